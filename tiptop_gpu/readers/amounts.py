"""Reading numbers as people write them: 0,25, 25%, $1,200.50 and 1.2M. What could be two is refused."""

import math
import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.columns import Column, pa, pc
from tiptop_gpu.support.wording import shown

_CURRENCY = (
    r"(?:(?:US|[ACR])?[$€£¥₹₩₽₺₪₫฿₴₦]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|BRL|SEK|NOK|DKK|PLN|kr\.?|zł)"
)
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?)(?P<before>{_CURRENCY})? ?(?P<inner_sign>-?)(?P<digits>[0-9.,][0-9.,' ]*?)"
    rf"(?P<exponent>[eE][-+]?[0-9]{{1,3}})? ?(?P<scale>(?i:[kmb]|bn|mio\.?|thousand|million|billion))?"
    rf" ?(?P<after>%|{_CURRENCY})?"
)
_GROUPS = r"[1-9][0-9]{{0,2}}(?:(?:[{0}' ][0-9]{{2}})*[{0}' ][0-9]{{3}}|(?:[{0}' ][0-9]{{3}})+)"
_DIGITS = {  # by decimal mark
    ".": re.compile(rf"(?:{_GROUPS.format(',')}|[0-9]+)(?:\.[0-9]*)?|\.[0-9]+"),
    ",": re.compile(rf"(?:{_GROUPS.format('.')}|[0-9]+)(?:,[0-9]+)?|,[0-9]+"),
}
_TWO_READINGS = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_GROUPED = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_POINT_CURRENCIES = ("$", "US$", "£", "USD", "GBP")  # $1,200 is never 1.2
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_SCALES = {"k": 3, "t": 3, "m": 6, "b": 9}  # powers of ten, as in 12.5K
_LONGEST = 100


def _parse(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    return _NUMBER.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-").replace("’", "'").strip())


def readings(text: str) -> dict[str, float]:
    """Return what `text` means under each decimal mark that it can have."""
    if text.casefold() in _TRUTH:
        return dict.fromkeys(_DIGITS, _TRUTH[text.casefold()])
    parts = _parse(text)
    if parts is None:
        return {}
    sign = "-" if "-" in parts["sign"] + parts["inner_sign"] else ""
    power = int((parts["exponent"] or "e0")[1:]) - 2 * (parts["after"] == "%")
    power += _SCALES.get((parts["scale"] or " ")[0].lower(), 0)
    marks = "." if parts["before"] in _POINT_CURRENCIES and _GROUPED.fullmatch(parts["digits"]) else ".,"
    return {
        mark: float(f"{sign}{re.sub(f'[^0-9{mark}]', '', parts['digits']).replace(',', '.')}e{power}")
        for mark in marks
        if _DIGITS[mark].fullmatch(parts["digits"])
    }


def is_number(text: str) -> bool:
    if text.isascii() and text.isdigit():
        return len(text) <= _LONGEST
    parts = _parse(text)  # 3M and 4b are more often names than amounts
    return parts is not None and not parts["scale"] and bool(readings(text))


class NumberReader:
    """Reads one column, batch by batch. A cell that is no number gives NaN.

    A cell such as 1,200 follows the decimal mark that the column's other cells show.
    """

    def __init__(self, *, decimal_comma: bool = False, fractions: bool = False) -> None:
        self._decimal_comma = decimal_comma
        self._fractions = fractions  # no value is above 1, so a mark never groups thousands
        self._marks: set[str] = set()
        self._currencies: dict[str, str] = {}
        self._guesses: dict[str, tuple[str, str]] = {}  # by the mark taken for decimal: a cell, and its place

    def read(self, column: Column, place: Callable[[int], str]) -> Floats:
        if columns.is_text(column):
            values = self._read_plain(column, place)
            if values is not None:
                return values
            distinct, codes = columns.dictionary_encode(column)
            return self._read_cells(columns.cells(distinct), lambda i: place(int(np.argmax(codes == i))))[
                codes
            ]
        if column.dtype.kind in "biuf":
            return column.astype(np.float64)
        return self._read_cells(column.tolist(), place)

    def _read_plain(self, text: Column, place: Callable[[int], str]) -> Floats | None:
        """Read digits with one kind of mark and nothing else, as nearly all big files have."""
        offsets, data = columns.text_buffers(text)
        commas, points = data == ord(","), data == ord(".")
        mark = "," if commas.any() else "."
        if mark == "," and points.any():
            return None
        pointed = text
        if mark == ",":
            pointed = columns.text_from_buffers(offsets, np.where(commas, np.uint8(ord(".")), data))
        try:
            values = columns.to_numpy(pc.cast(pointed, pa.float64()))
        except pa.ArrowInvalid:
            return None
        marked = np.count_nonzero(commas) + np.count_nonzero(points)
        if marked and not self._fractions and self._marks != {mark}:
            doubtful = np.flatnonzero(columns.matches(text, _TWO_READINGS))
            if len(doubtful) == marked and self._marks:
                return None
            if len(doubtful) < marked:
                self._marks.add(mark)
            if len(doubtful):
                self._guesses.setdefault(mark, (columns.cell(text, doubtful[0]), place(doubtful[0])))
        return values

    def _read_cells(self, cells: list[Any], place: Callable[[int], str]) -> Floats:
        options = [readings(cell) if isinstance(cell, str) else _as_given(cell) for cell in cells]
        self._marks.update(mark for option in options if len(option) == 1 for mark in option)
        values = np.full(len(cells), np.nan)
        for row, (cell, option) in enumerate(zip(cells, options, strict=True)):
            if isinstance(cell, str) and (parts := _parse(cell)):
                self._currencies.setdefault(parts["before"] or parts["after"] or "%", cell)
            if len(option) == 2 and option["."] != option[","] and isinstance(cell, str):
                values[row] = option[self._choose_mark(cell, place, row)]
            elif option:
                values[row] = next(iter(option.values()))
        return values

    def _choose_mark(self, cell: str, place: Callable[[int], str], row: int) -> str:
        written = "," if "," in cell else "."
        if self._fractions:
            return written
        mark = next(iter(self._marks)) if len(self._marks) == 1 else written
        if mark not in self._guesses:
            self._guesses[mark] = cell, place(row)
        return mark

    def doubt(self) -> str | None:
        """Say why the values read so far cannot be trusted, if there is a reason."""
        for mark, (cell, place) in self._guesses.items():
            usual = mark == "." and not self._decimal_comma and "€" not in cell
            if self._marks != {mark} and (self._marks or not usual):
                one, other = sorted(readings(cell).values())
                return (
                    f"{place}: {shown(cell)} could be {one:g} or {other:g}. "
                    "Write it without a thousands mark, or with other than three decimals"
                )
        return None

    def check(self, origin: str) -> None:
        if doubt := self.doubt():
            raise InputError(doubt)
        amounts = [cell for currency, cell in self._currencies.items() if currency != "%"]
        if len(amounts) > 1:
            raise InputError(f"{origin} mixes currencies: {shown(amounts[0])} and {shown(amounts[1])}")


def _as_given(value: Any) -> dict[str, float]:
    if not isinstance(value, Real | Decimal | np.bool_):
        return {}
    try:
        return dict.fromkeys(_DIGITS, float(value))
    except (OverflowError, ValueError):
        return dict.fromkeys(_DIGITS, math.inf)
