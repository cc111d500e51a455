"""Keeping a node table's other columns, and a graph's node attributes, as the network's `attributes`.

The cells that reading has made are kept as they are, and cleaned when a column is first used.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from tiptop_gpu.model.attributes import Attribute, Attributes, Cells
from tiptop_gpu.readers.amounts import NumberReader
from tiptop_gpu.readers.labelling import spelling
from tiptop_gpu.readers.labelling.node_table import NodeTable
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.columns import Column, pa, pc
from tiptop_gpu.support.wording import shown

_ROWS_CHECKED = 2**13  # for look-alikes while loading. Groups are checked in full when they are used
_MOST_NOTES = 3
_INTEGER = r"^(?:0|-?[1-9][0-9]{0,17})$"
_DECIMAL = r"^-?(?:0|[1-9][0-9]{0,14})(?:[.,][0-9]+)?(?:[eE][-+][0-9]+)?$"  # not 007, which is a code


def of_graph(named: Mapping[str, Column], *, from_text: bool) -> Attributes:
    """Keep columns that are in the order of the labels."""
    rows = np.arange(len(next(iter(named.values()), ())), dtype=np.int32)
    return Attributes(
        {
            name: Attribute(len(rows), partial(_cleaned, cells, rows, from_text))
            for name, cells in named.items()
        }
    )


def with_table(
    earlier: Attributes, nodes: NodeTable, labels: Sequence[Hashable], notes: list[str]
) -> Attributes:
    """Add all columns but the key. They replace earlier ones of the same name."""
    table, found = nodes.table, nodes.nodes_among(labels)
    rows = np.full(len(labels) + 1, -1, np.int32)  # the last takes the rows that are for no node
    rows[found[::-1]] = np.arange(len(found) - 1, -1, -1, dtype=np.int32)
    rows = rows[:-1]
    has_repeats = np.count_nonzero(rows >= 0) < np.count_nonzero(found >= 0)
    named: dict[str, Attribute] = {}
    doubts: list[str] = []
    for index, (name, cells) in enumerate(zip(table.names, nodes.columns, strict=True)):
        if index == nodes.key or not name or (index == table.row_numbers):
            continue
        name = f"{name} {index + 1}" if name in named else name
        own_rows, conflict = _among_repeats(nodes, index, labels) if has_repeats else (rows, None)
        fetch = partial(_cleaned, cells, own_rows, table.from_text, table.decimal_comma)
        named[name] = Attribute(len(labels), fetch, conflict)
        doubts += [f"{conflict}. The first is kept"] if conflict else _look_alikes(name, cells)
    notes += [doubt for doubt in doubts[:_MOST_NOTES] if doubt not in notes]
    return Attributes({**earlier, **named}, rows)


def moved(attributes: Attributes, moved_to: Ints, num_nodes: int) -> Attributes:
    """Return the attributes among more nodes, where node i has moved to `moved_to[i]`."""

    def fetch(attribute: Attribute) -> Cells:
        rows = np.full(num_nodes, -1, np.int32)
        rows[moved_to] = attribute.cells[1]
        return attribute.cells[0], rows

    return Attributes(
        {name: Attribute(num_nodes, partial(fetch, old), old.conflict) for name, old in attributes.items()}
    )


def _look_alikes(name: str, cells: Column) -> Iterator[str]:
    text = _as_text(cells[:_ROWS_CHECKED])
    if columns.is_text(text):
        distinct = pc.unique(spelling.same_text(pc.unique(text), []))
        yield from spelling.look_alikes(distinct.take(pc.sort_indices(distinct)), "a group", name)


def _among_repeats(nodes: NodeTable, index: int, labels: Sequence[Hashable]) -> tuple[Ints, str | None]:
    """Return each node's first row with a value in a column, and a message if a later row has another."""
    cells, found = nodes.columns[index], nodes.nodes_among(labels)
    filled = np.flatnonzero(~columns.blanks(cells) & (found >= 0))
    rows = np.full(len(labels), -1, np.int32)
    rows[found[filled[::-1]]] = filled[::-1]
    later = filled[rows[found[filled]] != filled]
    pairs = zip(*(columns.cells(columns.take(cells, at)) for at in (rows[found[later]], later)), strict=True)
    for row, (first, other) in zip(later.tolist(), pairs, strict=True):
        if repr(first) != repr(other):
            return rows, (
                f"{nodes.place(row)}: {shown(labels[found[row]])} is in two groups, or has two values, of "
                f"column {shown(nodes.table.names[index])}: {shown(first)} and {shown(other)}"
            )
    return rows, None


def _as_text(cells: Column) -> Column:
    """Return objects that are all text or blank as a text column, and other cells as they are."""
    if columns.is_text(cells) or cells.dtype != object:
        return cells
    values = ["" if columns.is_blank(cell) else cell for cell in cells]
    return columns.text_column(values) if all(type(value) is str for value in values) else cells


def _cleaned(cells: Column, rows: Ints, from_text: bool, decimal_comma: bool = False) -> Cells:
    """Read a column of a text file as numbers if it holds nothing else, and give text one spelling."""
    if not columns.is_text(cells := _as_text(cells)):
        return cells, rows
    if from_text:
        filled = np.flatnonzero(~columns.blanks(cells) & ~spelling.is_placeholder(cells))
        numbers = _numbers(columns.take(cells, filled), decimal_comma) if len(filled) else None
        if numbers is not None:
            position = np.full(len(cells) + 1, -1, np.int32)
            position[filled] = np.arange(len(filled))
            return numbers, rows if len(filled) == len(cells) else position[rows]
    if columns.is_ascii(cells) and not columns.matches(cells, "^@").any():
        return cells, rows
    distinct, codes = columns.dictionary_encode(cells)
    return columns.take(spelling.same_text(distinct, []), codes), rows


def _numbers(text: Column, decimal_comma: bool) -> Column | None:
    if columns.matches(text, _INTEGER).all():
        return columns.to_numpy(pc.cast(text, pa.int64()))
    if not columns.matches(text, _DECIMAL).all():
        return None
    distinct, codes = columns.dictionary_encode(text)
    reader = NumberReader(decimal_comma=decimal_comma)
    numbers = reader.read(distinct, str)
    fractions = numbers[numbers != np.trunc(numbers)]
    are_codes = len(np.unique(fractions)) < len(fractions)  # as the classes 1.1 and 1.10 are
    return None if are_codes or reader.doubt() else numbers[codes]
