"""Numbers that stand for instants: counts since 1970 or another year, Excel's days, and dates as 20240131."""

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers.actions.dates import DAY, full_year, midnights
from tiptop_gpu.readers.actions.zones import SECOND, Cite
from tiptop_gpu.support.arrays import Floats, Ints

UNITS = {  # in nanoseconds
    "nanoseconds": 1,
    "microseconds": 10**3,
    "milliseconds": 10**6,
    "seconds": SECOND,
    "minutes": 60 * SECOND,
    "hours": 3600 * SECOND,
    "days": DAY,
    "weeks": 7 * DAY,
}
_EPOCH_RANGES = {  # 1973 to 2128, so that the four units cannot be confused
    unit: (10**8 * SECOND // UNITS[unit], 5 * 10**9 * SECOND // UNITS[unit])
    for unit in ("seconds", "milliseconds", "microseconds", "nanoseconds")
}
OTHER_EPOCHS = {  # a count's name, its unit in nanoseconds, and its value in 1970
    "ticks": (".NET ticks", 100, 621_355_968 * 10**9),
    "filetime": ("Windows file times", 100, 116_444_736 * 10**9),
    "webkit": ("WebKit's microseconds since 1601", 1000, 116_444_736 * 10**8),
}
_OTHER_RANGE = 631_152_000 * SECOND, 4_102_444_800 * SECOND  # 1990 to 2100
_COMPACT_DIGITS = (6, 8, 10, 12, 14, 17)  # from 202401 to the millisecond
_SHORT_YEAR_PATTERNS = {10: "%y%m%d%H%M", 12: "%y%m%d%H%M%S"}
_FIRST_LOOK = 1000  # rows, which nearly always settle it
_NO_CHANCE = 5  # distinct numbers; each is a valid date and time of day by a chance of about 1 in 200
_EXCEL_1970, _EXCEL_2100 = 25_569, 73_051

Numbers = Ints | Floats


def is_epoch(number: float) -> bool:
    return any(low <= number < high for low, high in _EPOCH_RANGES.values())


def in_nanoseconds(numbers: Numbers, unit: str, cite: Cite) -> Ints:
    """Fractions are kept to the microsecond, below which a float has only noise."""
    size = UNITS[unit]
    if not (valid := np.abs(numbers * float(size)) < 2**63).all():
        raise InputError(f"{cite(int(valid.argmin()))} is too large for a time in {unit}. Check time_format")
    if numbers.dtype.kind != "f":
        return numbers.astype(np.int64) * size
    whole, grain = np.floor(numbers), min(size, UNITS["microseconds"])
    grains = np.rint((numbers - whole) * (size / grain))
    return whole.astype(np.int64) * size + grains.astype(np.int64) * grain


def since_1970(numbers: Numbers, cite: Cite) -> tuple[Ints, list[str]] | None:
    """Return the instants and the units found, if each number's size tells its unit."""
    instants, units = np.full(len(numbers), -1), []
    for unit, (low, high) in _EPOCH_RANGES.items():
        if len(rows := np.flatnonzero((numbers >= low) & (numbers < high))):
            instants[rows] = in_nanoseconds(numbers[rows], unit, cite)
            units.append(unit)
    return (instants, units) if instants.min() >= 0 else None


def other_epoch(numbers: Numbers) -> str | None:
    """Name the count of `OTHER_EPOCHS` that puts all the numbers in our time, if one does."""
    least, most = int(numbers.min()), int(numbers.max())
    for name, (_, unit, origin) in OTHER_EPOCHS.items():
        if _OTHER_RANGE[0] <= (least - origin) * unit and (most - origin) * unit < _OTHER_RANGE[1]:
            return name
    return None


def from_other_epoch(numbers: Numbers, name: str, cite: Cite) -> Ints:
    reading, unit, origin = OTHER_EPOCHS[name]
    if not (valid := np.abs((numbers - float(origin)) * unit) < 2**62).all():
        raise InputError(f"{cite(int(valid.argmin()))} is out of range for {reading}. Check time_format")
    return (numbers.astype(np.int64) - origin) * unit


def may_be_excel_days(numbers: Numbers) -> bool:
    return bool(numbers.min() >= _EXCEL_1970 and numbers.max() < _EXCEL_2100)


def from_excel_days(numbers: Numbers, cite: Cite) -> Ints:
    milliseconds = np.rint((numbers - _EXCEL_1970) * (DAY / UNITS["milliseconds"]))  # all that Excel keeps
    return in_nanoseconds(milliseconds, "milliseconds", cite)


def from_compact_dates(numbers: Numbers) -> Ints | None:
    """Read 202401, 20240131, 2024013118 and so on, if all the numbers are such dates."""
    least, most = numbers.min(), numbers.max()
    for digits in _COMPACT_DIGITS:
        if 1970 * 10 ** (digits - 4) <= least and most < 2100 * 10 ** (digits - 4):
            return _compact(numbers, digits)
    return None


def refuse_short_years(numbers: Numbers, cite: Cite) -> None:
    """2401311830 may be a date with a year of two digits, or a time since 1970."""
    least, most = numbers.min(), numbers.max()
    for digits, pattern in _SHORT_YEAR_PATTERNS.items():
        days = 10 ** (digits - 6)
        if 10 ** (digits - 1) <= least and most < 10**digits and most - least > days:
            samples = numbers[:_FIRST_LOOK], numbers
            dated = (n + full_year(n // 10 ** (digits - 2)) // 100 * 10**digits for n in samples)
            valid = all(_compact(each, digits + 2) is not None for each in dated)
            if valid and len(np.unique(numbers % days)) >= _NO_CHANCE:
                unit = "seconds" if digits == 10 else "milliseconds"
                raise InputError(
                    f"{cite(0)} is ambiguous: all the times could be dates with a year of two digits, or "
                    f"{unit} since 1970. Pass time_format={pattern!r} or {unit!r} (--time-format)"
                )


def _compact(numbers: Numbers, digits: int) -> Ints | None:
    if (numbers % 1).any():
        return None
    padded = numbers.astype(np.int64) * 10 ** (_COMPACT_DIGITS[-1] - digits)
    day, clock = np.divmod(padded, 10**9)
    instants, valid = midnights(day // 10**4, day // 100 % 100, day % 100 + (digits < 8))
    hour, minute, milliseconds = clock // 10**7, clock // 10**5 % 100, clock % 10**5
    if not (valid & (clock <= 24 * 10**7) & (minute < 60) & (milliseconds < 60_000)).all():
        return None
    return instants + (hour * 60 + minute) * 60 * SECOND + milliseconds * UNITS["milliseconds"]
