"""From a table to rows between numbered nodes."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import in_order
from tiptop_gpu.readers import limits, vocabulary
from tiptop_gpu.readers.building import probabilities
from tiptop_gpu.readers.building.cleaning import Array
from tiptop_gpu.readers.building.ends import end_columns
from tiptop_gpu.readers.building.spare_columns import SpareColumns
from tiptop_gpu.readers.building.tie_kinds import TieKinds, attention_kinds
from tiptop_gpu.readers.labelling.numbering import Numbering
from tiptop_gpu.readers.scratch import ScratchSpace
from tiptop_gpu.readers.table import Request, RowBatch, Table, plain
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column, pc
from tiptop_gpu.support.wording import shown

_BYTES_PER_ROW = 32  # what numbering and cleaning will still need


@dataclass
class Edges:
    """Rows between positions in `labels`, not yet cleaned. The arrays belong to the namespace `xp`."""

    origin: str
    labels: Sequence[Hashable]
    sources: Array  # int32
    targets: Array  # int32
    values: Array | None = None  # float64, checked: probabilities, or weights for normalized-weight
    value_name: str = "the values"
    both_ways: bool | Array | None = None  # for all rows, or per row; None where the source is silent
    has_orientation: bool = True  # False for an undirected graph whose rows point in no meaningful way
    attributes: dict[str, Column] = field(default_factory=dict)  # in `labels` order
    notes: list[str] = field(default_factory=list)
    row_name: Callable[[int], str] = lambda row: f"row {row + 1}"
    end_names: tuple[str, str] | None = None  # of the two columns, where a header names them
    from_text: bool = False  # whether labels and attributes were written as text
    declares_nodes: bool = True  # False where the labels are only what the cells hold
    has_blank_ends: bool = False  # whether a blank end stands for nobody
    blank_end: InputError | None = None  # to raise, if the table has no other fault that explains it
    turned: str | None = None  # why influence runs from the second column to the first, if it does
    spare: SpareColumns | None = None  # of the table, until they are accounted for
    xp: Any = np

    def on_host(self) -> "Edges":
        """Return the same rows in NumPy's arrays."""
        return self if self.xp is np else replace(self, xp=np, **self._each_array(self.xp.asnumpy))

    def at(self, rows: Ints) -> "Edges":
        """Return some of the rows, in NumPy's arrays and among the same nodes."""
        to_host, picked = np.asarray if self.xp is np else self.xp.asnumpy, self.xp.asarray(rows)
        arrays = self._each_array(lambda array: to_host(array[picked]))
        return replace(self, xp=np, row_name=lambda row: self.row_name(int(rows[row])), **arrays)

    def _each_array(self, change: Callable[[Array], Array]) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in ("sources", "targets", "values", "both_ways")}
        return {name: change(array) for name, array in arrays.items() if not isinstance(array, bool | None)}

    def renumbered(self, labels: Sequence[Hashable], moved_to: Ints, space: ScratchSpace) -> "Edges":
        """Return the same rows among `labels`, where node i has moved to `moved_to[i]`."""

        def move(ends: Array) -> Array:
            if self.xp is not np:
                return self.xp.asarray(moved_to)[ends]
            return space.collect(map(moved_to.take, chunks(ends)), np.int32, len(ends))

        def move_attribute(column: Column) -> Column:
            moved = np.full(len(labels), None, object)
            moved[moved_to] = columns.object_column(columns.cells(column))
            return moved

        attributes = {name: move_attribute(column) for name, column in self.attributes.items()}
        return replace(
            self, labels=labels, sources=move(self.sources), targets=move(self.targets), attributes=attributes
        )


class _RowNames:
    """Remembers on which line each row stood, as runs of consecutive lines."""

    def __init__(self, unit: str, space: ScratchSpace) -> None:
        self._unit = unit
        self._run_starts, self._shifts = space.spool(np.int64), space.spool(np.int64)
        self.count = 0

    def add(self, lines: Any) -> None:
        rows = np.arange(1 if isinstance(lines, range) else len(lines))
        shifts = np.asarray(lines[: len(rows)]) - rows
        starts = np.flatnonzero(np.diff(shifts, prepend=shifts[0] - 1))
        self._run_starts.append(self.count + starts)
        self._shifts.append(shifts[starts] - self.count)
        self.count += len(lines)

    def __call__(self, row: int) -> str:
        return f"{self._unit} {row + self._shifts.whole()[bisect_right(self._run_starts.whole(), row) - 1]}"


def _blank_end(table: Table, batch: RowBatch, ends: Sequence[int]) -> InputError | None:
    for index, end in zip(ends, ("source", "target"), strict=True):
        if (blank := columns.blanks(batch.columns[index])).any():
            return InputError(
                f"{table.place(batch.lines[np.argmax(blank)])}: the {end} is missing. "
                "If such a row is for a node without ties, pass missing='' (--missing '')"
            )
    return None


def _with_one_blank(column: Column) -> Column:
    """Make all blanks None, since no NaN equals another."""
    if columns.is_text(column) or not (blank := columns.blanks(column)).any():
        return column
    return np.where(blank, np.array(None), column.astype(object))


def _is_nobody(column: Column, request: Request) -> Mask:
    words = columns.text_column(["", *(request.missing or ())])
    return columns.to_numpy(pc.is_in(columns.spelled(column), value_set=words))


def _note_ends(table: Table, ends: Sequence[int]) -> None:
    source, target = (table.names[index] for index in ends)
    usual = [plain(source), plain(target)] == ["source", "target"] or table.ends is not None
    if table.named and not usual and vocabulary.follower_first(source, target) is None:
        table.notes.append(f"the source is column {shown(source)}, and the target is column {shown(target)}")


def edges_of(table: Table, request: Request, space: ScratchSpace) -> Edges:
    """Read the table to its end."""
    is_graph = table.labels is not None
    ends = (0, 1) if is_graph else table.ends or end_columns(table, request.columns)
    spare = SpareColumns(table, ends, request, space)
    blank_ends = request.missing is not None or table.people is not None
    values = probabilities.choose_column(table, ends, request.probability, space)
    kinds = None if is_graph else TieKinds.of(table, ends, space)
    numbering = Numbering(table.origin, space, from_text=table.from_text)
    positions = [space.spool(np.int32), space.spool(np.int32)]
    row_names = _RowNames(table.unit, space)
    next_check, blank_end = 0, None
    for batch in table.batches:
        if not len(batch.lines):
            continue
        row_names.add(batch.lines)
        if not space.on_disk and row_names.count > next_check:
            next_check = row_names.count * 9 // 8
            advice = ". `tiptop-gpu convert` reads an edge list in far less"
            limits.check_memory(row_names.count * _BYTES_PER_ROW, table.origin, advice)
        is_tie = spare.add(batch)
        if not is_graph and not blank_ends and (blank_end := _blank_end(table, batch, ends)):
            if not spare.samples or row_names.count > len(batch.lines):
                raise blank_end
            blank_ends = True  # the spare columns may show that this is a roster, which is the better message
        if is_graph:
            positions[0].append(batch.columns[0])
            positions[1].append(batch.columns[1])
        elif blank_ends:
            cells = [_with_one_blank(batch.columns[index]) for index in ends]
            numbering.add(cells)
            has_ends = ~(_is_nobody(cells[0], request) | _is_nobody(cells[1], request))
            is_tie = has_ends if is_tie is None else is_tie & has_ends
        else:
            numbering.add([batch.columns[index] for index in ends])
        if values:
            values.add(batch, is_tie)
        if kinds:
            kinds.add(batch)
    if table.labels is None:
        edges = Edges(table.origin, *numbering.finish(), declares_nodes=False, has_blank_ends=blank_ends)
        table.notes += numbering.notes
    else:
        edges = Edges(table.origin, table.labels, positions[0].whole(), positions[1].whole())
        edges.attributes, edges.has_orientation = table.attributes, table.has_orientation
        edges = edges.renumbered(*in_order(table.labels), space)
    edges.notes, edges.row_name, edges.both_ways = table.notes, row_names, table.both_ways
    edges.from_text, edges.blank_end = table.from_text, blank_end
    if values and row_names.count:
        edges.values, edges.value_name = values.finish(), values.name
    if kinds and (mutual := kinds.finish()) is not None:
        edges.both_ways = mutual
    if table.named and not is_graph:
        edges.end_names = table.names[ends[0]], table.names[ends[1]]
    spare.used |= {values.index if values else None, kinds.index if kinds else None}
    edges.spare, edges.turned = spare, table.turned or attention_kinds(table, spare, request)
    _note_ends(table, ends)
    return edges
