"""What a reader is asked for, and what it hands back."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any, Literal

from tiptop_gpu.errors import InputError
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Mask
from tiptop_gpu.support.columns import Column
from tiptop_gpu.support.wording import listed, shown

SEPARATORS = {"tsv": "\t", "semicolon": ";", "bar": "|", "csv": ",", "spaces": " "}  # by format name
SHAPES = ("matrix", "roster", "adjlist")  # formats that a table of any source may have
SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class Request:
    """The options of `load` that bear on reading."""

    format: str | None = None
    header: bool | None = None
    columns: Sequence[Hashable] | None = None
    probability: Any = None
    expected: Sequence[str] = ()  # names that the header must hold, which help to find it
    role: str = "edges"  # or "nodes", "seeds" or "actions"
    separator: str | None = None  # where the file itself has told it
    progress: bool | None = False  # a bar for a large file; None where someone is watching
    encoding: str | None = None
    network: int | str | None = None  # which of several in one file
    is_data: Callable[[Sequence[str]], bool] | None = None  # tells a row from a header, where the caller can
    tie: Hashable = None  # the column that says which rows are ties, or False if all are
    missing: Sequence[str] | None = None  # the cells that stand for nobody, beside blank ones
    split: str | Literal[False] | None = None  # what separates the nodes of one cell


@dataclass
class RowBatch:
    columns: Sequence[Column]
    lines: Any  # each row's number for messages: a range or an array
    sample: Callable[[int], Column] | None = None  # a column's first cells, where all would cost more


@dataclass(frozen=True)
class DeclaredCounts:
    """The counts that a file opens with."""

    nodes: int
    rows: int
    line: int
    kind: str  # "line" of its own, "comment", or "row" if it was read as the first edge and may be one


@dataclass
class Table:
    """Rows of cells. The batches of a file can be read once, while it is open."""

    origin: str
    names: list[str]  # "column 1", ... where there is no header
    batches: Iterable[RowBatch]
    named: bool = True
    unit: str = "row"  # what `RowBatch.lines` counts
    both_ways: bool | Mask | None = None  # whether the source calls its rows undirected; None if it is silent
    notes: list[str] = field(default_factory=list)
    decimal_comma: bool = False  # whether the separator hints that 1.234 may be a whole number
    from_text: bool = False  # whether all cells were text, so that "12" may well be an integer
    declared: DeclaredCounts | None = None
    labels: Sequence[Hashable] | None = None  # of a graph: its first two columns are positions in these
    attributes: dict[str, Column] = field(default_factory=dict)  # of a graph's nodes, in `labels` order
    has_orientation: bool = False  # whether `directed=True` can make arcs of a graph's undirected rows
    row_numbers: int | None = None  # the column that a frame's plain index has become
    ends: tuple[int, int] | None = None  # the source and target columns, where a reader has made them
    turned: str | None = None  # why influence runs from the second of them to the first, if it does
    people: "Table | None" = None  # what the source says of its nodes, with their labels first

    @cached_property
    def _first_batch(self) -> RowBatch | None:
        batches = iter(self.batches)
        first = next((batch for batch in batches if len(batch.lines)), None)
        self.batches = chain([first] if first else [], batches)
        return first

    def sample(self, index: int) -> Column:
        """Return the first cells of a column, and leave them to be read."""
        if (batch := self._first_batch) is None:
            return columns.text_column([])
        return batch.sample(index) if batch.sample else batch.columns[index][:SAMPLE_ROWS]

    def place(self, line: int) -> str:
        return f"{self.origin}, {self.unit} {line}"


def unnamed(width: int) -> list[str]:
    return [f"column {number + 1}" for number in range(width)]


def plain(name: object) -> str:
    """Reduce a column name to what matters: `Source ID` and `source_id` are the same."""
    return re.sub(r"[\W_]+", "", str(name)).casefold() or str(name)


def find_column(names: Sequence[str], wanted: object) -> int | None:
    for spell in (str, plain):
        found = [index for index, name in enumerate(names) if spell(name) == spell(wanted)]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named {shown(wanted)}: {listed(names)}")
        if found:
            return found[0]
    return None


def require_column(table: Table, wanted: object) -> int:
    """Find a column by its name, or by its position from 0."""
    index = find_column(table.names, wanted)
    if index is None and str(wanted) in map(str, range(len(table.names))):
        index = int(str(wanted))
    if index is None:
        raise InputError(f"{table.origin} has no column {shown(wanted)}. Its columns: {listed(table.names)}")
    return index
