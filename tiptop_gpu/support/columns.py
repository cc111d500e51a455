"""A column of cells: an Arrow array for text (blank where missing), and a NumPy array for all else.

Arrow's own conversions import pandas, which takes longer than reading most files. These go by buffer.
"""

from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tiptop_gpu.errors import InputError
from tiptop_gpu.support.arrays import Ints, Mask

Column = Any  # pa.LargeStringArray | np.ndarray


class _OnFirstUse:
    """A part of Arrow. A small file of integers needs none, and is read before one is imported."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return vars(self).setdefault(name, getattr(import_module(self._module), name))


pa, pc = _OnFirstUse("pyarrow"), _OnFirstUse("pyarrow.compute")


def is_text(column: Column) -> bool:
    return not isinstance(column, np.ndarray) and isinstance(column, pa.Array)


def to_numpy(array: Column) -> NDArray[Any]:
    """View an Arrow array of numbers or booleans that has no nulls."""
    if pa.types.is_boolean(array.type):
        return to_numpy(array.cast(pa.uint8())).view(np.bool_)
    dtype = {"halffloat": "float16", "float": "float32"}.get(str(array.type), str(array.type))
    return np.frombuffer(array.buffers()[1] or b"", dtype, array.offset + len(array))[array.offset :]


def to_arrow(numbers: NDArray[Any]) -> Column:
    buffer = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, buffer])


def text_from_buffers(offsets: Ints, data: Any) -> Column:
    return pa.Array.from_buffers(
        pa.large_string(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    )


def _offsets(text: Column) -> Ints:
    return np.frombuffer(text.buffers()[1], np.int64, len(text) + 1, text.offset * 8)


def text_buffers(text: Column) -> tuple[Ints, Ints]:
    """Return the offsets, from 0, and the UTF-8 bytes of a text column."""
    offsets, data = _offsets(text), text.buffers()[2]
    return offsets - offsets[0], np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]


def text_column(strings: Iterable[str]) -> Column:
    try:
        encoded = [string.encode() for string in strings]
    except UnicodeEncodeError as error:
        raise InputError(f"{error.object!r} is not valid Unicode text") from error
    offsets = np.zeros(len(encoded) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded)), out=offsets[1:])
    return text_from_buffers(offsets, b"".join(encoded))


def as_text(column: Column) -> Column:
    """Spell out a column of a text file that was parsed as integers on the way in."""
    return column if is_text(column) else to_arrow(column).cast(pa.large_string())


def spelled(column: Column) -> Column:
    """Return any column as text, with blanks empty and 12.0 as 12."""
    if is_text(column) or column.dtype.kind in "iu":
        return as_text(column)
    return text_column(
        "" if is_blank(cell) else str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        for cell in column.tolist()
    )


def object_column(values: Sequence[Any]) -> NDArray[Any]:
    return np.fromiter(values, object, len(values))


def cells(column: Column) -> list[Any]:
    return column.to_pylist() if is_text(column) else column.tolist()


def cell(column: Column, row: int) -> Any:
    return cells(column[row : row + 1])[0]


def take(column: Column, rows: Ints) -> Column:
    return column.take(to_arrow(rows)) if is_text(column) else column[rows]


def concatenate(parts: Sequence[Column]) -> Column:
    if not parts:
        return object_column([])
    if all(map(is_text, parts)):
        return pa.concat_arrays(parts)
    return np.concatenate([object_column(cells(part)) if is_text(part) else part for part in parts])


def is_blank(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return bool(np.isnan(value))
    if isinstance(value, str):
        return not value
    return value is None or type(value).__name__ in ("NAType", "NaTType")  # pandas' own blanks


def blanks(column: Column) -> Mask:
    if is_text(column):
        return (offsets := _offsets(column))[1:] == offsets[:-1]
    if column.dtype == object:
        return np.fromiter(map(is_blank, column), bool, len(column))
    return np.zeros(len(column), bool) if column.dtype.kind in "biu" else column != column


def is_ascii(text: Column) -> bool:
    return bool(text_buffers(text)[1].max(initial=0) < 128)


def matches(text: Column, pattern: str) -> Mask:
    return to_numpy(pc.match_substring_regex(text, pattern))


def dictionary_encode(text: Column) -> tuple[Column, Ints]:
    """Return the distinct values in order of appearance, and each cell's index among them."""
    encoded = text.dictionary_encode()
    return encoded.dictionary, to_numpy(encoded.indices)
