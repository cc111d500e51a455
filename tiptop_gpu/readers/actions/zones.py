"""Time zones: local times in a named zone, and abbreviations, both by the zone database."""

from collections.abc import Callable
from datetime import datetime, timedelta, timezone, tzinfo
from re import fullmatch
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.wording import shown

FIXED = {  # in minutes: UTC, and the abbreviations that the database does not have
    **dict.fromkeys(("Z", "UT", "UTC", "GMT"), 0),
    **{"MEZ": 60, "MESZ": 120, "BRT": -180, "SGT": 480},
}
_ABBREVIATIONS = {  # where each is mostly meant. Not CST, IST or BST, which each have several such places
    "Pacific/Honolulu": "HST",
    "America/Anchorage": "AKST AKDT",
    "America/Los_Angeles": "PST PDT",
    "America/Denver": "MST MDT",
    "America/Chicago": "CDT",
    "America/New_York": "EST EDT",
    "Europe/Lisbon": "WET WEST",
    "Europe/Berlin": "CET CEST",
    "Europe/Athens": "EET EEST",
    "Europe/Moscow": "MSK MSD",
    "Africa/Lagos": "WAT",
    "Africa/Johannesburg": "SAST",
    "Africa/Nairobi": "EAT",
    "Asia/Hong_Kong": "HKT",
    "Asia/Tokyo": "JST",
    "Asia/Seoul": "KST",
    "Australia/Perth": "AWST",
    "Australia/Sydney": "AEST AEDT",
    "Pacific/Auckland": "NZST NZDT",
}
HOMES = {name: zone for zone, names in _ABBREVIATIONS.items() for name in names.split()}

SECOND = 10**9  # instants are nanoseconds since 1970
_SLOT = 900  # seconds; clocks change on a quarter of an hour
_SEASONS = [timedelta(days=days) for days in (-91, 91, -182, 182)]  # to where PST in July is found

Cite = Callable[[int], str]  # a row's place and its cell, for a message


def within(cite: Cite, rows: Ints) -> Cite:
    return lambda index: cite(int(rows[index]))


def zone_named(name: object) -> tzinfo:
    if isinstance(name, tzinfo):
        return name
    if str(name).upper() in ("UTC", "Z", "GMT"):
        return timezone(timedelta(0))
    if offset := fullmatch(r"([-+])([01][0-9]):?([0-5][0-9])", str(name)):
        return timezone(int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3])))
    try:
        return ZoneInfo(str(name))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"the time zone {shown(name)} is unknown. Give one such as 'UTC', '+05:30' or 'Europe/Berlin' "
            "(on Windows, names need the package tzdata)"
        ) from None


def is_zone_key(name: str) -> bool:
    try:
        return bool(zone_named(name))
    except InputError:
        return False


def _offsets(shown_time: datetime, zone: tzinfo, abbreviation: str) -> set[timedelta | None]:
    readings = (shown_time.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    return {each.utcoffset() for each in readings if abbreviation in ("", each.tzname())}


def _meanings(shown_time: datetime, zone: tzinfo | None, abbreviation: str) -> set[timedelta | None]:
    """Ask the user's zone, and then the abbreviation's usual one, in any season."""
    if zone is not None and (found := _offsets(shown_time, zone, abbreviation)):
        return found
    if abbreviation in HOMES:
        home = zone_named(HOMES[abbreviation])
        for shift in (timedelta(0), *_SEASONS):
            if found := _offsets(shown_time + shift, home, abbreviation):
                return found
    return set()


def to_utc(local: Ints, zone: tzinfo | None, abbreviation: str, cite: Cite) -> Ints:
    """Convert what the clocks of `zone` showed. An `abbreviation` must be that zone's, or be in `HOMES`."""
    slots, firsts, slot_of_row = np.unique(local // (_SLOT * SECOND), return_index=True, return_inverse=True)
    offsets, known = np.empty(len(slots), np.int64), zone or zone_named(HOMES[abbreviation])
    for index, slot in enumerate(slots.tolist()):
        shown_time = datetime(1970, 1, 1) + timedelta(seconds=slot * _SLOT)
        found = _meanings(shown_time, zone, abbreviation)
        if not found:
            raise InputError(
                f"{cite(firsts[index])} is in {abbreviation}, but {known} was in "
                f"{known.tzname(shown_time.replace(tzinfo=known))} then. Pass the right timezone= "
                "(--timezone), or write the offsets, such as +01:00"
            )
        if len(found) > 1:
            raise InputError(
                f"{cite(firsts[index])} is ambiguous: the clocks of {known} changed then, and showed it "
                "twice or never. Write its offset, such as +01:00"
            )
        offsets[index] = (found.pop() or timedelta(0)) // timedelta(seconds=1)
    return local - SECOND * offsets[slot_of_row]
