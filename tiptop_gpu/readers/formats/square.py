"""An adjacency matrix written out as a table, with or without labels along its sides."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import whole_number
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.amounts import NumberReader
from tiptop_gpu.readers.formats.named_nodes import labels_from_text
from tiptop_gpu.readers.labelling.node_table import NodeTable
from tiptop_gpu.readers.labelling.spelling import is_placeholder
from tiptop_gpu.readers.objects.matrices import MATRIX_NOTE, WIDEST_EDGE_LIST, matrix_or_edges, matrix_table
from tiptop_gpu.readers.table import Request, Table, plain
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.columns import Column
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

_MOST_ROWS_MATCH = 0.8
_COLUMNS_LOOKED_AT = 50
_LONGEST_PREFIX = 200  # of a question that every heading repeats
_TICK = "^[xX✓✔]$"


def _texts(column: Column) -> list[str]:
    """Return the labels in a column, with ids such as 12.0 as 12."""
    texts = columns.cells(columns.spelled(column))
    numbers = [whole_number(text) for text in texts]
    return texts if None in numbers else list(map(str, numbers))


def _entries(column: Column, reader: NumberReader) -> tuple[Floats, Mask]:
    """Return a column's values, and which cells say NA or the like. Those and blanks are 0, a tick is 1."""
    values = reader.read(column, str)
    if not np.isnan(values).any():
        return values, np.zeros(len(values), bool)
    text = columns.spelled(column)
    unknown = is_placeholder(text) | columns.matches(text, r"^\.$")
    return np.where(
        unknown | columns.blanks(text), 0, np.where(columns.matches(text, _TICK), 1, values)
    ), unknown


def _sampled(table: Table, first: int) -> Floats:
    """Return the entries of the first rows and columns."""
    width = min(len(table.names), _COLUMNS_LOOKED_AT)
    cells = (table.sample(index)[:100] for index in range(first, width))
    return np.column_stack([_entries(column, NumberReader(fractions=True))[0] for column in cells])


def _row_of_each(headings: Sequence[str], side: Sequence[str]) -> list[int]:
    """Match headings to the rows' labels, or to -1. R writes `X101` and `Ann.Lee`, and forms `Q1 [Ann]`."""

    def match(names: Sequence[str], labels: Sequence[str]) -> list[int]:
        row_of = {label: row for row, label in enumerate(labels)}
        found = [row_of.get(name, -1) for name in names]
        matched = [row for row in found if row >= 0]
        return found if len(set(matched)) == len(matched) else [-1] * len(names)

    if min(exact := match(headings, side), default=0) >= 0:
        return exact
    names, labels = [plain(name) for name in headings], [plain(label) for label in side]
    shared = list(takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False)))
    spellings = [[name[cut:] for name in names] for cut in range(min(len(shared), _LONGEST_PREFIX) + 1)]
    spellings.append([name[name[:1] == "x" and name[1:2].isdigit() :] for name in names])
    return min([exact, *(match(one, labels) for one in spellings)], key=lambda found: found.count(-1))


def _is_binary(entries: Floats) -> bool:
    return bool(entries.size and np.isin(entries, (0, 1)).all())


def _all_fractions(entries: Floats) -> bool:
    return bool(((entries >= 0) & (entries <= 1)).all())


def recognises(table: Table) -> bool:
    names, side = table.names, _texts(table.sample(0))
    if len(side) < 2:
        return False
    if names[1] == "column 1" and side[: len(names)] == [str(number) for number in range(len(names) - 1)]:
        return len(side) > WIDEST_EDGE_LIST or _all_fractions(_sampled(table, 1))  # or it is pandas' index
    if not table.named or any(map(vocabulary.is_source, names[1:])):
        return False
    if side[: len(names)] == names[1 : len(side) + 1]:
        return True
    rows = np.array(_row_of_each(names[1:], side))
    if np.count_nonzero(rows >= 0) < max(_MOST_ROWS_MATCH * len(side), 2):
        return len(side) == len(names) and _is_binary(_sampled(table, 0))  # with labels only above
    entries = _sampled(table, 1)
    diagonal = [
        entries[row, at] for at, row in enumerate(rows[: entries.shape[1]]) if 0 <= row < len(entries)
    ]
    entries = entries[:, rows[: entries.shape[1]] >= 0]
    return not np.isnan(entries).any() and (_all_fractions(entries) or not any(diagonal))


def refuse_if_maybe_one(table: Table) -> None:
    """Refuse a table that is as wide as it is long, or has only zeros and ones beside its first column."""
    width, first = len(table.names), table.sample(0)
    if not len(first) or any(map(vocabulary.is_source, table.names)):
        return
    side = NumberReader(fractions=True).read(first, str)
    doubtful = False
    if len(first) == width or width >= 100:
        doubtful = (
            not np.isnan(side).any()
            if width > WIDEST_EDGE_LIST
            else not table.named and _all_fractions(_sampled(table, 0))
        )
    if len(first) > 2 and (width > 3 or np.isnan(side).all()) and len(set(_texts(first))) == len(first):
        doubtful |= _is_binary(_sampled(table, 1))
    if doubtful:
        raise InputError(matrix_or_edges(table.origin, width))


def _labels(
    table: Table, side: list[str], headings: list[str], has_loops: bool
) -> tuple[list[str], Ints, bool]:
    """Return the labels, the rows' first, each column's node, and whether there are two kinds of node."""
    rows = np.array(_row_of_each(headings, side))
    if (rows < 0).all() and len(side) == len(headings) and not has_loops:
        table.notes.append(
            "the columns are labelled unlike the rows, and are read as the same nodes in order"
        )
        return side, np.arange(len(side)), False
    new = [heading for heading, row in zip(headings, rows, strict=True) if row < 0]
    two_modes = len(new) == len(headings)
    if two_modes:
        table.notes.append("the rows and the columns are read as two kinds of node, whose ties are mutual")
    elif new and len(side) == len(headings):
        raise InputError(
            f"{table.origin}: the rows of the matrix are not labelled like its columns. "
            f"No row has the label {listed(new, 3)}"
        )
    elif new:
        table.notes.append(f"{counted(len(new), 'node')} with a column but no row: {listed(new, 5)}")
    rows[rows < 0] = len(side) + np.arange(len(new))
    return [*side, *new], rows, two_modes


def _without_answers(rows: NodeTable) -> list[int]:
    """Return all columns but those that hold other answers, such as an age or a total."""
    names = rows.table.names
    found = _row_of_each(names[1:], _texts(rows.columns[0]))
    unmatched = [index for index, row in enumerate(found, 1) if row < 0]
    if not unmatched or 2 * (len(found) - len(unmatched)) < len(rows.lines):
        return list(range(len(names)))
    entries = [_entries(column, NumberReader(fractions=True))[0] for column in rows.columns]
    largest = max(entries[index].max() for index, row in enumerate(found, 1) if row >= 0)
    others = [
        at for at in unmatched if vocabulary.is_total(names[at]) or not entries[at].max() <= max(largest, 1)
    ]
    if others:
        rows.table.notes.append(
            f"{counted(len(others), 'column')} beside the matrix not used: "
            f"{listed(names[at] for at in others)}"
        )
    return [index for index in range(len(names)) if index not in others]


def read(table: Table, _: Request) -> Table:
    rows = NodeTable.read(table)
    size, cells, reader = len(rows.lines), rows.columns, NumberReader(fractions=True)
    has_side = len(cells) != size or np.isnan(_entries(cells[0], reader)[0]).all()
    names = table.names
    if has_side and table.named:
        rows.refuse_totals(columns.cell(cells[0], size - 1))
        kept = _without_answers(rows)
        names, cells = [names[index] for index in kept], [cells[index] for index in kept]
    if len(cells) - has_side != size and not (table.named and len(cells) > 1):
        raise InputError(
            f"{table.origin} has {size:,} rows and {len(cells):,} columns, but a matrix is square"
        )
    reader = NumberReader(decimal_comma=table.decimal_comma, fractions=True)
    sources, weights, unknown = [], [], np.zeros(size, np.int64)
    for column in cells[int(has_side) :]:
        values, unanswered = _entries(column, reader)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise InputError(
                f"{rows.place(row)}: {shown(columns.cell(column, row))} in a matrix is not a number"
            )
        sources.append(np.flatnonzero(values))
        weights.append(values[sources[-1]])
        unknown += unanswered
    headings = names[int(has_side) :] if table.named else [str(number) for number in range(size)]
    side = _texts(cells[0]) if has_side else headings
    has_loops = any(at in found for at, found in enumerate(sources))
    names, nodes, two_modes = _labels(table, side, headings if table.named else side, has_loops)
    targets = np.repeat(nodes, [len(part) for part in sources])
    labels = labels_from_text(names, table.origin)
    matrix = matrix_table(table.origin, labels, np.concatenate(sources), targets, np.concatenate(weights))
    matrix.notes, matrix.both_ways = [*table.notes, MATRIX_NOTE], two_modes
    if silent := [labels[row] for row in np.flatnonzero(unknown >= max(len(sources) - 1, 2)).tolist()]:
        matrix.notes.append(
            f"{counted(len(silent), 'node')} did not answer, so their rows have no ties: {listed(silent, 5)}"
        )
    elif unknown.any() and (unknown != 1).any():  # one in each row is the diagonal
        matrix.notes.append(f"{counted(int(unknown.sum()), 'cell')} such as NA read as no tie")
    return matrix
