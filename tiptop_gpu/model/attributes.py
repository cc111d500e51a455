"""What is known of each node beside its terms, such as a name or a region. Decoded on demand."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tiptop_gpu.model.labels import in_order, native
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.columns import Column

_DECODED_AT_ONCE = 2**16
_SHOWN = 20

Cells = tuple[Column, Ints]  # cells in any order, and for each node the row of its cell, or -1


class Attribute(Sequence[Any]):
    """A plain Python value for each node, in the order of the labels, and None where a node has none."""

    def __init__(self, length: int, fetch: Callable[[], Cells], conflict: str | None = None) -> None:
        self._length = length
        self._fetch = fetch
        self.conflict = conflict  # a message, if the source gives some node two values

    @classmethod
    def of(cls, cells: Column, rows: Ints | None = None, conflict: str | None = None) -> "Attribute":
        found = np.arange(len(cells)) if rows is None else rows
        return cls(len(found), lambda: (cells, found), conflict)

    @property
    def cells(self) -> Cells:
        cells = self._fetch()
        self._fetch = lambda: cells  # which frees the cells as they were read
        return cells

    def at(self, nodes: Ints) -> list[Any]:
        """Decode the values of many nodes at once."""
        cells, rows = self.cells
        rows = rows[nodes]
        values = iter(columns.cells(columns.take(cells, rows[rows >= 0])))
        return [_plain(next(values)) if row >= 0 else None for row in rows.tolist()]

    def distinct(self) -> tuple[list[Hashable], Ints]:
        """Return the values that occur, sorted, and each node's position among them, or -1."""
        cells, rows = self.cells
        nodes = np.flatnonzero(rows >= 0)
        used = columns.take(cells, rows[nodes])
        if columns.is_text(used):
            used, codes = columns.dictionary_encode(used)
        elif used.dtype != object:
            used, codes = np.unique(used, return_inverse=True)
        else:
            codes = np.arange(len(used))
        values = [_plain(value) for value in columns.cells(used)]
        names = list(in_order([value for value in dict.fromkeys(values) if value is not None])[0])
        position = {name: number for number, name in enumerate(names)}
        of_node = np.full(self._length, -1, np.int32)
        of_node[nodes] = np.array([position.get(value, -1) for value in values], np.int32)[codes]
        return names, of_node

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, slice) and np.ndim(index):
            return self.at(np.asarray(index))
        nodes = range(self._length)[index]
        if isinstance(nodes, int):
            return self.at(np.array([nodes]))[0]
        return self.at(np.arange(nodes.start, nodes.stop, nodes.step))

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, self._length, _DECODED_AT_ONCE):
            yield from self[start : start + _DECODED_AT_ONCE]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        values = list(self)
        numeric = all(type(value) in (int, float, bool) for value in values)
        return np.asarray(values if numeric else columns.object_column(values), dtype)

    def __eq__(self, other: object) -> Any:
        """Compare with a whole column, or mark the nodes that have one value, as NumPy would."""
        if isinstance(other, Attribute | list | tuple):
            return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))
        return np.asarray(self) == other

    def __ne__(self, other: object) -> Any:
        equal = self == other
        return not equal if isinstance(equal, bool) else ~equal

    def __reduce__(self) -> tuple[Any, ...]:
        return Attribute.of, (*self.cells, self.conflict)

    def __repr__(self) -> str:
        first = repr(self[:_SHOWN])
        return first if len(self) <= _SHOWN else f"{first[:-1]}, ... ({len(self):,} in all)]"


class Attributes(Mapping[str, Attribute]):
    """A read-only mapping from a column's name to its `Attribute`."""

    def __init__(self, named: Mapping[str, Attribute] | None = None, table_rows: Ints | None = None) -> None:
        self._named = dict(named or {})
        self.table_rows = table_rows  # each node's row in the node table, from 0, or -1

    def __getitem__(self, name: str) -> Attribute:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def __repr__(self) -> str:
        return f"<Attributes: {', '.join(map(repr, self)) or 'none'}>"


def _plain(cell: Any) -> Any:
    return None if columns.is_blank(cell) else native(cell)
