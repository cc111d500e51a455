"""How a run ended."""

from collections.abc import Iterable
from enum import StrEnum


class Status(StrEnum):
    """Each member equals its string, and is stored and printed as that."""

    CERTIFIED = "certified"
    UNCERTIFIED = "uncertified"  # it finished, but the method or the given seeds carry no such guarantee
    STALLED = "stalled"
    TIME_LIMIT = "time-limit"
    MEMORY_LIMIT = "memory-limit"
    INTERRUPTED = "interrupted"

    __repr__ = str.__repr__


STOPPED_BECAUSE: dict[str, str] = {
    Status.TIME_LIMIT: "the time limit was reached",
    Status.MEMORY_LIMIT: "the memory limit was reached",
    Status.INTERRUPTED: "the run was interrupted",
    Status.STALLED: "no reasonable amount of work would close the gap",
}


def shortfall(statuses: Iterable[str]) -> str | None:
    """Return why a step ended short, if any did. An interrupt comes first, since it ends all that follows."""
    short = [status for status in statuses if status in STOPPED_BECAUSE]
    return Status.INTERRUPTED if Status.INTERRUPTED in short else next(iter(short), None)
