"""Reading a column of times: written dates, dates of a frame, numbers, or dates and numbers mixed."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta, tzinfo

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers.actions import epochs
from tiptop_gpu.readers.actions.dates import FIRST_YEAR, LAST_YEAR, ORDERS, DateColumn, shapes_of
from tiptop_gpu.readers.actions.epochs import UNITS, Numbers
from tiptop_gpu.readers.actions.spellings import shape_of, spelling_of
from tiptop_gpu.readers.actions.zones import Cite, to_utc, within
from tiptop_gpu.readers.amounts import NumberReader, is_number
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.columns import Column, pa, pc
from tiptop_gpu.support.wording import listed, shown

TIME_FORMATS = (*ORDERS, *UNITS, "excel", *epochs.OTHER_EPOCHS)
_ROUNDED_BY_SPREADSHEET = r"^[0-9]([.,][0-9]{1,5})?E\+(09|1[0-9])$"
_INT64_DIGITS = 19


@dataclass(frozen=True)
class Times:
    """Nanoseconds if `dated`, else the log's own numbers. Only their differences mean anything."""

    values: Floats
    dated: bool


def check_time_format(name: object) -> None:
    if name is not None and not (isinstance(name, str) and (name in TIME_FORMATS or "%" in name)):
        raise InputError(
            f"time_format must be one of {listed(TIME_FORMATS)}, or a pattern such as '%d.%m.%Y %H:%M', "
            f"not {shown(name)}"
        )


def is_date(cell: object) -> bool:
    if isinstance(cell, str):
        return not is_number(cell) and spelling_of(shape_of(cell)) is not None
    return isinstance(cell, date | timedelta | np.datetime64 | np.timedelta64)


def as_written(cell: object) -> str:
    """Spell a Python value as a file would."""
    return cell.isoformat() if isinstance(cell, date) else str(cell).strip()


@dataclass
class TimeReader:
    """Reads one column without blanks. With `need_unit`, numbers that can be Excel's days are those."""

    time_format: str | None = None
    zone: tzinfo | None = None
    need_unit: bool = False
    decimal_comma: bool = False
    notes: list[str] = field(default_factory=list)
    _in_utc: bool = False  # whether some times have come as counts since 1970

    def read(self, column: Column, place: Callable[[int], str]) -> Times:
        def cite(row: int) -> str:
            cell = columns.cell(column, row) if columns.is_text(column) else as_written(column[row])
            return f"{place(row)}: {shown(cell)}"

        values, dated = self._values(column, place, cite)
        if values.dtype.kind == "f":
            return Times(values.astype(np.float64, copy=False), dated)
        return Times((values - values.min()).view(np.uint64).astype(np.float64), dated)

    def _values(self, column: Column, place: Cite, cite: Cite) -> tuple[Numbers, bool]:
        pattern = self.time_format if "%" in (self.time_format or "") else None
        if not columns.is_text(column):
            if column.dtype == object and all(isinstance(c, timedelta | np.timedelta64) for c in column):
                column = column.astype("m8[us]")
            kind = column.dtype.kind
            if kind in "Mm":
                return _nanoseconds(column, cite), True
            if kind in "iuf" and not pattern:
                return self._numbers(column.astype(np.float64 if kind == "f" else np.int64), cite)
            column = columns.text_column(map(as_written, column.tolist()))
        text = _respelled(column, pattern, cite) if pattern else column
        shapes, codes = shapes_of(text)
        numeric = np.array([is_number(shape) for shape in shapes])
        if numeric.all():
            return self._numbers(self._parsed(text, shapes, place, cite), cite)
        if not numeric.any():
            return self._dates(text, shapes, codes, cite), True
        return self._mixed(text, numeric[codes], place, cite), True

    def _mixed(self, text: Column, numeric: Mask, place: Cite, cite: Cite) -> Ints:
        instants, self.need_unit = np.empty(len(text), np.int64), True
        counts, written = np.flatnonzero(numeric), np.flatnonzero(~numeric)
        values, dated = self._values(columns.take(text, counts), within(place, counts), within(cite, counts))
        dates = columns.take(text, written)
        instants[written] = self._dates(dates, *shapes_of(dates), within(cite, written))
        if not dated:
            raise InputError(f"{cite(counts[0])} is a plain number among dates, as in {cite(written[0])}")
        instants[counts] = values
        return instants

    def _dates(self, text: Column, shapes: list[str], codes: Ints, cite: Cite) -> Ints:
        spellings = []
        for code, shape in enumerate(shapes):
            if (spelling := spelling_of(shape)) is None:
                raise InputError(
                    f"{cite(int((codes == code).argmax()))} is not a time. Write a number or a whole date, "
                    "such as 2024-01-31 18:30, or pass a pattern such as '%H:%M' as time_format= "
                    "(--time-format). If it means that the user never acted, pass it as missing= "
                    "(--log-missing)"
                )
            spellings.append(spelling)
        column = DateColumn(text, spellings, codes, cite)
        order = self.time_format if self.time_format in ORDERS else None
        instants = column.instants(order, self.zone, beside_utc=self._in_utc)
        self.notes += column.notes
        return instants

    def _parsed(self, text: Column, shapes: list[str], place: Cite, cite: Cite) -> Numbers:
        if all(shape.isdigit() and len(shape) <= _INT64_DIGITS for shape in shapes):
            whole = columns.to_numpy(pc.cast(text, pa.uint64()))
            return whole.view(np.int64) if whole.max() < 2**63 else whole.astype(np.float64)
        if any("E+" in shape for shape in shapes):
            for row in np.flatnonzero(columns.matches(text, _ROUNDED_BY_SPREADSHEET))[:1]:
                raise InputError(f"{cite(row)} was rounded by a spreadsheet, and has lost its last digits")
        reader = NumberReader(decimal_comma=self.decimal_comma)
        numbers = reader.read(text, place)
        reader.check("the log")
        return numbers

    def _numbers(self, numbers: Numbers, cite: Cite) -> tuple[Numbers, bool]:
        if not (finite := np.isfinite(numbers)).all():
            raise InputError(f"{cite(int(finite.argmin()))} is not a time")
        if self.time_format in UNITS:
            self._in_utc = True
            return epochs.in_nanoseconds(numbers, self.time_format, cite), True
        if self.time_format == "excel" or (self.need_unit and epochs.may_be_excel_days(numbers)):
            return self._local(epochs.from_excel_days(numbers, cite), "Excel's serial days", cite), True
        counted = self.time_format if self.time_format in epochs.OTHER_EPOCHS else epochs.other_epoch(numbers)
        if counted:
            instants, reading = (
                epochs.from_other_epoch(numbers, counted, cite),
                epochs.OTHER_EPOCHS[counted][0],
            )
            if counted == "ticks":  # which count on the local clock
                return self._local(instants, reading, cite), True
            self.notes.append(f"times are read as {reading}")
            self._in_utc = True
            return instants, True
        if (local := epochs.from_compact_dates(numbers)) is not None:
            return self._local(local, "dates without separators, year first", cite), True
        epochs.refuse_short_years(numbers, cite)
        if found := epochs.since_1970(numbers, cite):
            self.notes.append(f"times are read as {' and '.join(found[1])} since 1970")
            self._in_utc = True
            return found[0], True
        return numbers, False

    def _local(self, instants: Ints, reading: str, cite: Cite) -> Ints:
        self.notes.append(f"times are read as {reading}")
        return instants if self.zone is None else to_utc(instants, self.zone, "", cite)


def _respelled(text: Column, pattern: str, cite: Cite) -> Column:
    """Spell in ISO form the cells that a `strptime` pattern describes."""
    distinct, codes = columns.dictionary_encode(text)
    spelled = []
    for code, cell in enumerate(columns.cells(distinct)):
        try:
            spelled.append(datetime.strptime(cell, pattern).isoformat())
        except (ValueError, re.error) as error:
            row = int((codes == code).argmax())
            raise InputError(f"{cite(row)} does not fit time_format: {error}") from None
    return columns.take(columns.text_column(spelled), codes)


def _nanoseconds(column: Column, cite: Cite) -> Ints:
    if column.dtype.kind == "M":
        years = column.astype("M8[Y]").view(np.int64) + 1970
        if not (valid := (years >= FIRST_YEAR) & (years <= LAST_YEAR)).all():
            raise InputError(f"{cite(int(valid.argmin()))} is not between {FIRST_YEAR} and {LAST_YEAR}")
    return column.astype(f"{column.dtype.kind}8[ns]").view(np.int64)
