"""A time in several columns: a date and a time of day, or a year, a month, a day, an hour and so on."""

import re
from collections.abc import Callable, Collection, Mapping

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers.actions.dates import DAY, full_year, midnights
from tiptop_gpu.readers.actions.spellings import month_named
from tiptop_gpu.readers.actions.times import as_written
from tiptop_gpu.readers.table import plain
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.columns import Column, pa, pc
from tiptop_gpu.support.wording import shown

MIDNIGHT = r"[T ]00:00:00(\.0+)?$"  # which a spreadsheet adds to a date
CLOCK_PARTS = {"hour": 3600, "minute": 60, "second": 1}  # in seconds
_WORDS = {
    "year": "year|yr|yyyy|yy|y",
    "quarter": "quarter|qtr",
    "month": "month|mon|mo|m",
    "week": "week|isoweek|wk",
    "day": "day|dd|d|dom|doy",
    "hour": "hour|hours|hr|hh",
    "minute": "minute|minutes|min",
    "second": "second|seconds|sec|ss",
}
_AROUND = "(?:date|time|created|event|action|adoption)?(?:{})(?:of(?:the)?(?:year|month|day)|num|number|no)?"
_DAYS = (  # the parts that can name a day, the fullest first
    ("date",),
    ("year", "month", "day"),
    ("year", "month"),
    ("month", "day"),
    ("year", "week"),
    ("year", "day"),
    ("year", "quarter"),
    ("week", "day"),
    ("day",),
)
_LEAP_YEAR = 2000  # stands in where there is no year


def part_named(name: str) -> str | None:
    return next(
        (part for part, word in _WORDS.items() if re.fullmatch(_AROUND.format(word), plain(name))), None
    )


def usable(parts: Collection[str]) -> tuple[str, ...]:
    """Return those of `parts` that together make a time, if that takes more than one."""
    days = next((each for each in _DAYS if set(each) <= set(parts)), ())
    clock = [part for part in CLOCK_PARTS if part in parts] if "hour" in parts else []
    whole_day = "day" in days or "date" in days
    found = days + (() if not whole_day else ("clock",) if "clock" in parts else tuple(clock))
    return found if len(found) > 1 else ()


def joined(parts: Mapping[str, Column], place: Callable[[int], str], notes: list[str]) -> Column:
    """Return one column of written dates, or of durations where the days are only counted."""

    def number(part: str, absent: int) -> Floats:
        return _numbers(parts[part], part, place) if part in parts else np.full(rows, float(absent))

    def counted_days() -> Floats:
        days = number("day", 0)
        return days + 7 * number("week", 0) * (days.max() <= 7)  # else the days are counted through

    rows = len(next(iter(parts.values())))
    if "date" in parts:
        days = pc.replace_substring_regex(_text(parts["date"]), MIDNIGHT, "")
    elif "year" in parts or "month" in parts:
        if "year" not in parts:
            notes.append("the log has months and days but no year, so all are taken to be in one year")
        days = _text_of(_calendar_days(parts, number, place).astype("M8[D]"))
    elif "clock" in parts:
        days = _text_of(counted_days().astype(np.int64).astype("M8[D]"))
    else:
        seconds = 86_400 * counted_days() + sum(size * number(p, 0) for p, size in CLOCK_PARTS.items())
        return np.rint(seconds * 1e6).astype("m8[us]")
    if "clock" in parts:
        return _side_by_side(" ", days, _clock(_text(parts["clock"])))
    if "hour" in parts:
        fields = (columns.to_arrow(number(part, 0)).cast(pa.large_string()) for part in CLOCK_PARTS)
        return _side_by_side(" ", days, _side_by_side(":", *fields))
    return days


def _calendar_days(
    parts: Collection[str], number: Callable[[str, int], Floats], place: Callable[[int], str]
) -> Ints:
    """Return days since 1970. Without a month, a day is one of the year. A week is ISO's."""

    def whole(part: str, absent: int = 1) -> Ints:
        return number(part, absent).clip(-1, 10**6).astype(np.int64)

    year, day, week = whole("year", _LEAP_YEAR), whole("day"), whole("week")
    month = whole("month") + 3 * (whole("quarter") - 1)
    instants, valid = midnights(
        np.where(year < 100, full_year(year), year), month, day if "month" in parts else day * 0 + 1
    )
    days = instants // DAY
    if "week" in parts:  # the first one has the year's first Thursday, as 1 January 1970 was
        days, valid = days + -days % 7 - 3 + 7 * (week - 1), valid & (week >= 0) & (week <= 53)
    elif "month" not in parts:
        days, valid = days + day - 1, valid & (day >= 1) & (day <= 366)
    if not valid.all():
        row = int(valid.argmin())
        given = ", ".join(
            f"{part} {number(part, 0)[row]:g}" for part in parts if part not in ("clock", *CLOCK_PARTS)
        )
        raise InputError(
            f"{place(row)}: {given} is no day of the calendar. If those columns are not the time, name the "
            "right ones with columns= (--log-columns)"
        )
    return days


def _numbers(column: Column, part: str, place: Callable[[int], str]) -> Floats:
    distinct, codes = columns.dictionary_encode(columns.spelled(column))
    values = []
    for code, cell in enumerate(columns.cells(distinct)):
        if re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", cell):
            values.append(float(cell))
        elif part == "month" and (month := month_named(cell.rstrip("."))):
            values.append(month)
        elif re.fullmatch(f"{part[0]}[0-9]{{1,2}}", cell, re.IGNORECASE):  # Q1, W05
            values.append(float(cell[1:]))
        else:
            raise InputError(f"{place(int((codes == code).argmax()))}: {shown(cell)} is no {part}")
    return np.array(values, np.float64)[codes]


def _clock(text: Column) -> Column:
    """Spell out hours, or times of day such as 930 and 93000, where the column has only digits."""
    if not columns.matches(text, "^[0-9]{1,6}$").all():
        return text
    width = 2 * -(-pc.max(pc.utf8_length(text)).as_py() // 2)
    return pc.utf8_lpad(text, width, "0")


def _text(column: Column) -> Column:
    if columns.is_text(column) or column.dtype.kind in "iuf":
        return columns.spelled(column)
    return columns.text_column(map(as_written, column))


def _text_of(days: Ints) -> Column:
    return pa.array(days).cast(pa.large_string())


def _side_by_side(separator: str, *texts: Column) -> Column:
    return pc.binary_join_element_wise(*texts, columns.text_column([separator])[0])
