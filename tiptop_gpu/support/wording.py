"""Pieces of notes and error messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from tiptop_gpu.errors import InputError, TipTopError

_SEARCHED_LABELS = 200_000
_COMPARED_CHARACTERS = 100


def shown(value: object) -> str:
    """Quote a user's value, cut to a length that fits a message."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."


def listed(values: Iterable[object], limit: int = 20) -> str:
    first = [shown(value) for value in islice(values, limit + 1)]
    return ", ".join(first[:limit] + ["..."] * (len(first) > limit)) or "none"


def nearest(name: object, names: Iterable[object]) -> list[object]:
    """Return up to three of `names` that are spelled much like `name`, the nearest first."""
    from difflib import get_close_matches

    wanted = str(name).casefold()[:_COMPARED_CHARACTERS]
    spellings = {
        str(known).casefold()[:_COMPARED_CHARACTERS]: known for known in islice(names, _SEARCHED_LABELS)
    }
    return [spellings[match] for match in get_close_matches(wanted, spellings, cutoff=0.5)]


def did_you_mean(name: object, names: Iterable[object]) -> str:
    """Return a sentence that offers the nearest name, with a space after it, or nothing if none is near."""
    near = nearest(name, names)
    return f"Did you mean {shown(near[0])}? " if near else ""


def unknown_label(label: object, labels: Iterable[object], role: str) -> str:
    """Say that `label` is no node, and which labels are near it."""
    near = nearest(label, labels)
    hint = f"Near matches: {listed(near)}" if near else f"Its labels are like {listed(labels, 3)}"
    return f"{role}: {shown(label)} is not a node of the network. {hint}"


@contextmanager
def failing_as_input(origin: str, what: str) -> Iterator[None]:
    """Report another library's failure on users' bytes, whatever it raises, as the fault of those bytes."""
    try:
        yield
    except (TipTopError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{origin} is {what}: {str(error)[:200] or type(error).__name__}") from error
