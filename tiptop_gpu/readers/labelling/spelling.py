"""One spelling for each label, item or group: joining what is surely one, and noting what may be."""

import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import (
    HANDLE,
    INTEGER,
    WHOLE_NUMBER,
    Labels,
    as_column,
    as_handle,
    as_seen,
    in_order,
    whole_number,
)
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.columns import Column, pc
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

_EXACT_FLOAT = 2**53
_MAYBE_THOUSANDS = r"^[1-9][0-9]{0,2}\.000$"
_ROUNDED_BY_SPREADSHEET = r"^[0-9]([.,][0-9]{1,5})?E\+(1[1-9]|[2-9][0-9])$"
_MAX_COMPARED = 2**20  # beyond this, the working copies would outweigh the labels


class Spelled(NamedTuple):
    labels: Sequence[Hashable]  # distinct and sorted
    moved_to: Ints  # where each of the labels given is now
    notes: list[str]  # on what was merged


def cleaned(found: Sequence[Hashable], origin: str, *, from_text: bool, noun: str = "label") -> Spelled:
    """Join and sort distinct labels. With `from_text`, text that is all integers gives integers."""
    notes: list[str] = []
    column = as_column(found) if len(found) else None
    respelled: Sequence[Hashable] | None = None
    if column is None:
        respelled = _one_type(found, origin)
    elif columns.is_text(column):
        respelled = _integers_written_as_floats(column, origin) if from_text else None
        if respelled is None and (text := same_text(column, notes, noun)) is not column:
            respelled = columns.cells(text)
    if respelled is None:
        return Spelled(*in_order(found), notes)
    code_of: dict[Hashable, int] = {}
    codes = [code_of.setdefault(label, len(code_of)) for label in respelled]
    labels, moved_to = in_order(list(code_of))
    return Spelled(labels, moved_to[codes], notes)


def same_text(text: Column, notes: list[str], noun: str = "label") -> Column:
    """Give one spelling to distinct texts that are surely the same. Return `text` itself if none are."""
    return _same_handles(_same_looks(text, notes, noun), notes, noun)


def _same_looks(text: Column, notes: list[str], noun: str) -> Column:
    """Join é as one character and as two, or two kinds of space."""
    if columns.is_ascii(text):
        return text
    distinct, codes = columns.dictionary_encode(seen := as_seen(text))
    if len(distinct) == len(text):
        return text
    labels = columns.cells(text)
    for row in np.flatnonzero(np.bincount(codes)[codes] > 1).tolist():
        labels[row] = unicodedata.normalize("NFC", columns.cell(seen, row))
    notes.append(
        f"{counted(len(text) - len(distinct), noun)} merged with the same text in other code points, "
        "such as a no-break space"
    )
    return columns.text_column(labels)


def _same_handles(text: Column, notes: list[str], noun: str) -> Column:
    """Join `@Omar` with `omar`: an account's handle is the same without its @, and in any letter case."""
    if not (columns.text_buffers(text)[1] == ord("@")).any():
        return text
    handles = columns.matches(text, HANDLE)
    if not handles.any():
        return text
    codes = columns.dictionary_encode(as_handle(text))[1]
    rows = np.flatnonzero(((np.bincount(codes) > 1) & (np.bincount(codes, handles) > 0))[codes])
    labels, spellings = columns.cells(text), dict[int, set[str]]()
    for row in rows.tolist():
        spellings.setdefault(codes[row], set()).add(labels[row])
    if not (merged := sum(len(same) - 1 for same in spellings.values())):
        return text
    for row in rows.tolist():
        labels[row] = min(spellings[codes[row]], key=lambda label: (label.startswith("@"), label))
    example = min(sorted(same) for same in spellings.values() if len(same) > 1)
    notes.append(f"{counted(merged, noun)} merged with another spelling of one handle: {listed(example, 3)}")
    return columns.text_column(labels)


def _integers_written_as_floats(text: Column, origin: str) -> Sequence[Hashable] | None:
    """Read ids such as 12.0 and 1.2e+01, as pandas, NumPy and R write them, if all ids are whole numbers."""
    for row in np.flatnonzero(columns.matches(text, _ROUNDED_BY_SPREADSHEET))[:1]:
        raise lost_digits(columns.cell(text, row), origin)
    if not columns.matches(text, f"^(?:{WHOLE_NUMBER})$").all():
        return None
    spellings = columns.cells(text)
    numbers = [number for number in map(whole_number, spellings) if number is not None]
    if len(numbers) < len(text):
        return None
    grouped = columns.matches(text, _MAYBE_THOUSANDS)
    if grouped.any() and not columns.matches(text, r"\.000$").all():
        return None
    for spelling, number in zip(spellings, numbers, strict=True):
        if abs(number) >= _EXACT_FLOAT and spelling != str(number):
            raise lost_digits(spelling, origin)
    return numbers


def lost_digits(label: object, origin: str) -> InputError:
    return InputError(
        f"{origin}: the id {label} was held as a rounded number, and has lost its last digits. "
        "Keep long ids as text or integers"
    )


def _one_type(labels: Sequence[Any], origin: str) -> Sequence[Hashable] | None:
    """Make 12.0 an integer, and refuse to guess whether 12 and "12" are one node."""
    texts = {label for label in labels if isinstance(label, str)}
    numbers = [whole_number(label) if isinstance(label, int | float) else None for label in labels]
    for label, number in zip(labels, numbers, strict=True):
        if number is not None and str(number) in texts:
            raise InputError(
                f"{origin} has both {number} and '{number}' as labels. "
                "Give all ids one type, as a frame's astype(str) does"
            )
        if isinstance(label, float) and abs(label) >= _EXACT_FLOAT:
            raise lost_digits(label, origin)
    if any(
        isinstance(label, float) and number is None for label, number in zip(labels, numbers, strict=True)
    ):
        return None
    return [n if isinstance(label, float) else label for label, n in zip(labels, numbers, strict=True)]


def is_placeholder(text: Column) -> Mask:
    return columns.to_numpy(pc.is_in(text, value_set=columns.text_column(vocabulary.PLACEHOLDERS)))


def label_notes(labels: Sequence[Hashable], *, from_text: bool) -> Iterator[str]:
    if not isinstance(labels, Labels) or not columns.is_text(text := labels.column):
        return
    if placeholders := _where(text, is_placeholder(text)):
        yield f"read as labels, not as missing values: {listed(placeholders)}"
    integers = columns.matches(text, f"^{INTEGER}$")
    if from_text and len(text) / 2 < np.count_nonzero(integers) < len(text):
        odd = _where(text, ~integers)
        yield f"the ids are read as text, because of {counted(len(odd), 'non-integer')}: {listed(odd, 3)}"
    yield from look_alikes(text, "a node")


def _where(text: Column, mask: Mask) -> list[str]:
    return columns.cells(columns.take(text, np.flatnonzero(mask)))


def look_alikes(text: Column, what: str, column: str | None = None) -> Iterator[str]:
    """Point out distinct texts that differ only in case, padding or form. Each is `what`: "a node"."""
    if len(text) > _MAX_COMPARED:
        return
    if columns.is_ascii(text):
        folded = pc.ascii_trim_whitespace(pc.ascii_lower(text))
    else:
        folded = pc.utf8_trim_whitespace(pc.utf8_lower(pc.utf8_normalize(text, "NFKD")))
    if folded.equals(text):
        return
    codes = columns.dictionary_encode(folded)[1]
    shared = np.flatnonzero(np.bincount(codes) > 1)
    if len(shared):
        where = "" if column is None else f"column {shown(column)} has "
        yield (
            f"{where}{counted(len(shared), 'name')} in several spellings, each read as {what} of its own: "
            f"{listed(_where(text, codes == shared[0]), 3)}"
        )
