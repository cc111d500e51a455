"""Reading a column of written dates as instants. What could be two dates is refused."""

from collections.abc import Callable, Sequence
from datetime import tzinfo

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers.actions import zones
from tiptop_gpu.readers.actions.spellings import FIELDS, ONES, Spelling
from tiptop_gpu.readers.actions.zones import SECOND, Cite, within
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column

ORDERS = ("day-first", "month-first", "year-first")
FIRST_YEAR, LAST_YEAR = 1900, 2190  # their distance in nanoseconds fits 64 bits
DAY = 86_400 * SECOND
_CENTURY_PIVOT = 69  # as in POSIX: 68 is 2068, and 69 is 1969
_FRACTION_DIGITS = 9


def shapes_of(text: Column) -> tuple[list[str], Ints]:
    """Return the distinct shapes in order of appearance, and each cell's index among them."""
    shapes: dict[str, int] = {}
    codes = []
    for part in chunks(text):
        offsets, data = columns.text_buffers(part)
        masked = columns.text_from_buffers(offsets, data.tobytes().translate(ONES))
        distinct, indices = columns.dictionary_encode(masked)
        known = [shapes.setdefault(shape, len(shapes)) for shape in columns.cells(distinct)]
        codes.append(np.array(known, np.int32)[indices])
    return list(shapes), np.concatenate(codes)


def full_year(short: Ints) -> Ints:
    return short + np.where(short < _CENTURY_PIVOT, 2000, 1900)


def midnights(year: Ints, month: Ints, day: Ints) -> tuple[Ints, Mask]:
    """Return the instant at which each day starts, and whether there is such a day."""
    months = (
        np.arange(f"{FIRST_YEAR}-01", f"{LAST_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").view(np.int64)
    )
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    index = np.where(valid, (year - FIRST_YEAR) * 12 + month - 1, 0)
    return (months[index] + day - 1) * DAY, valid & (day <= np.diff(months)[index])


class DateColumn:
    """Cells that each have one of `spellings`, by `codes`."""

    def __init__(self, text: Column, spellings: Sequence[Spelling], codes: Ints, cite: Cite) -> None:
        self._offsets, self._bytes = columns.text_buffers(text)
        self._spellings, self._codes, self._cite = spellings, codes, cite
        self.notes: list[str] = []

    def instants(self, order: str | None, zone: tzinfo | None, *, beside_utc: bool) -> Ints:
        """With `beside_utc`, the log has other times that are known to be in UTC."""
        local = self._days(order) + self._time_of_day()
        hours, minutes = self._field("zone_hour"), self._field("zone_minute")
        self._require((hours <= 14) & (minutes < 60), "has an offset that no time zone has")
        offsets = self._each(lambda s: s.sign) * (60 * hours + minutes) + self._each(lambda s: s.offset)
        return self._on_one_clock(local - offsets.astype(np.int64) * (60 * SECOND), zone, beside_utc)

    def _each(self, value: Callable[[Spelling], int]) -> Ints:
        return np.array([value(spelling) for spelling in self._spellings], np.int16).take(self._codes)

    def _lengths(self, name: str) -> Ints:
        return self._each(lambda spelling: spelling.spans[FIELDS.index(name)][1])

    def _field(self, name: str, *, digits: int | None = None) -> Ints:
        """Read a field of every cell, or 0 where it has none. With `digits`, pad or cut it on the right."""
        starts, lengths = np.array([spelling.spans[FIELDS.index(name)] for spelling in self._spellings]).T
        digit = np.arange(lengths.max())[:, None]
        powers = (lengths if digits is None else digits) - 1 - digit
        worth = np.where((digit < lengths) & (powers >= 0), 10 ** powers.clip(0), 0).astype(np.int32)
        values = np.zeros(len(self._codes), np.int32)
        for total, codes, offsets in zip(
            *map(chunks, (values, self._codes, self._offsets[:-1])), strict=True
        ):
            places = offsets + starts.take(codes)
            for step, by_spelling in enumerate(worth):
                total += by_spelling.take(codes) * (self._bytes[step:].take(places, mode="clip") & 15)
        return values

    def _require(self, valid: Mask, fault: str) -> None:
        if not valid.all():
            raise InputError(f"{self._cite(int(valid.argmin()))} {fault}")

    def _time_of_day(self) -> Ints:
        hour, minute, second = map(self._field, ("hour", "minute", "second"))
        meridiem = self._each(lambda spelling: spelling.meridiem)
        valid = (minute < 60) & (second <= 60) & ((hour <= 12) | (meridiem != 1))
        hour = np.where((meridiem > 0) & (hour <= 12), hour % 12 + 12 * (meridiem == 2), hour)
        seconds = (hour * 60 + minute) * 60 + second
        self._require(valid & (seconds <= 86_400), "has a time of day that does not exist")
        return seconds.astype(np.int64) * SECOND + self._field("fraction", digits=_FRACTION_DIGITS)

    def _days(self, asked: str | None) -> Ints:
        """Read the days in the one order that fits all cells such as 01/02/2024."""
        loose, short = self._each(lambda spelling: spelling.loose) > 0, self._lengths("year") <= 2
        year, month = self._field("year"), self._field("month") + self._each(lambda spelling: spelling.month)
        day = self._field("day") + (self._lengths("day") == 0)

        def reading(order: str) -> tuple[Ints, Mask]:
            y, m, d = year, month, day
            if order == "month-first":
                m, d = np.where(loose, day, month), np.where(loose, month, day)
            elif order == "year-first":
                y, d = np.where(loose, day, year), np.where(loose, year, day)
            return midnights(np.where(short, full_year(y), y), m, d)

        orders = ORDERS[: 3 if (loose & short).any() else 2 if loose.any() else 1]
        readings = {order: reading(order) for order in ([asked] if asked else orders)}
        possible = np.logical_or.reduce([valid for _, valid in readings.values()])
        fault = f"is no day of the calendar from {FIRST_YEAR} to {LAST_YEAR}"
        self._require(possible, f"{fault}, if it is read {asked}" if asked else fault)
        fitting = {order: days for order, (days, valid) in readings.items() if valid.all()}
        if not fitting:
            first, second = (self._cite(int(readings[order][1].argmin())) for order in ORDERS[:2])
            raise InputError(
                f"the dates mix two orders: {first} cannot be day-first, and {second} cannot be month-first. "
                "Write them all one way, such as 2024-01-31"
            )
        order = self._only_order(fitting, loose)
        if loose.any():
            self.notes.append(f"dates are read {order}")
        return fitting[order]

    def _only_order(self, fitting: dict[str, Ints], loose: Mask) -> str:
        orders = list(fitting)
        if orders[1:] and orders[-1] == "year-first":  # 15/01/24 and 16/01/24 are a day apart, not a year
            spans = {order: np.ptp(days[loose]) for order, days in fitting.items()}
            orders = (
                orders[:-1] if spans["year-first"] >= min(map(spans.__getitem__, orders[:-1])) else orders
            )
        for other in orders[1:]:
            if len(rows := np.flatnonzero(fitting[other] != fitting[orders[0]])):
                days = (
                    np.datetime64(int(fitting[order][rows[0]] // DAY), "D") for order in (orders[0], other)
                )
                raise InputError(
                    f"{self._cite(rows[0])} is an ambiguous date: it could be {next(days)} or {next(days)}, "
                    "and no other date tells the order of day, month and year. Pass time_format="
                    f"{' or '.join(map(repr, orders))} (--time-format)"
                )
        return orders[0]

    def _on_one_clock(self, instants: Ints, default: tzinfo | None, beside_utc: bool) -> Ints:
        """Convert the times whose offset is not known yet. If all are on the same clock, any will do."""
        names = list(dict.fromkeys(spelling.zone for spelling in self._spellings))
        clocks = self._each(lambda spelling: names.index(spelling.zone))
        for clock, name in enumerate(names):
            alone = default is None and len(names) == 1 and not beside_utc
            if name is None:
                continue
            is_key = not (name.isalpha() and name.isupper()) and name != ""
            if alone and not is_key and name not in zones.HOMES:
                continue
            rows = np.flatnonzero(clocks == clock)
            try:
                zone = zones.zone_named(name) if is_key else default
            except InputError as error:
                raise InputError(f"{self._cite(rows[0])}: {error}") from None
            if zone is None and name not in zones.HOMES:
                fault = f"is in {name}, which does not tell one offset" if name else "has no time zone"
                raise InputError(
                    f"{self._cite(rows[0])} {fault}, while other times are on another clock, so their order "
                    "is ambiguous. Name its zone with timezone= (--timezone), such as 'UTC' or 'Asia/Tokyo'"
                )
            if zone is None and (beside_utc or len({zones.HOMES.get(each or "") for each in names}) > 1):
                self.notes.append(
                    f"{name} is read as in {zones.HOMES[name]}; if it is another zone's, pass timezone= "
                    "(--timezone)"
                )
            abbreviation = "" if is_key else name
            instants[rows] = zones.to_utc(instants[rows], zone, abbreviation, within(self._cite, rows))
        return instants
