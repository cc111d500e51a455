"""Reading the rows of a text table, block by block: all at once where it is regular, else by line."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits, threads
from tiptop_gpu.readers.amounts import is_number
from tiptop_gpu.readers.delimited import regular
from tiptop_gpu.readers.delimited.layout import TextLayout
from tiptop_gpu.readers.delimited.records import SPACES, OpenQuoteError, Record, records
from tiptop_gpu.readers.streams.decoding import LineBlock
from tiptop_gpu.readers.table import RowBatch
from tiptop_gpu.support import columns
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import shown

# Once glibc has freed a chunk of this size, it reuses the memory of smaller ones. Until then, each block's
# working arrays are mapped afresh, and the page faults take a third of the time.
_KEPT_BYTES = 2**23


class Body:
    """Iterates over the batches, and then adds to `notes` what it has skipped."""

    def __init__(
        self, blocks: Iterable[LineBlock], layout: TextLayout, origin: str, notes: list[str]
    ) -> None:
        self._blocks, self._layout, self._origin, self._notes = blocks, layout, origin, notes
        self._width = layout.margin + len(layout.names)
        self._skipped: dict[str, tuple[int, int]] = {}  # by kind: how many lines, and the first

    def __iter__(self) -> Iterator[RowBatch]:
        unfinished: LineBlock | None = None
        for block, parsed in _with_parsed(self._blocks, self._layout):
            if unfinished:
                block, parsed = LineBlock.of(unfinished.data + block.data, unfinished.first_line), None
            if parsed is None:
                batch, unfinished = self._read_by_line(block)
            else:
                batch = parsed.batch
                if parsed.comments:
                    self._skip("comment line", parsed.first_comment, parsed.comments)
            yield RowBatch(batch.columns[self._layout.margin :], batch.lines)
        if unfinished:
            raise OpenQuoteError(self._origin, unfinished.first_line)
        for kind, (count, first) in self._skipped.items():
            self._notes.append(f"{counted(count, kind)} skipped in {self._origin}, the first on line {first}")

    def _skip(self, kind: str, line: int, count: int = 1) -> None:
        earlier, first = self._skipped.get(kind, (0, line))
        self._skipped[kind] = earlier + count, first

    def _read_by_line(self, block: LineBlock) -> tuple[RowBatch, LineBlock | None]:
        """Return the block's rows, and its last lines if they end inside a quoted cell."""
        rows, unfinished = [], None
        try:
            for record in records(block.lines(), self._layout.separator, self._origin):
                if self._is_row(record):
                    rows.append(record)
        except OpenQuoteError as error:
            unfinished = block.from_line(error.line)
        limits.check_memory(len(rows) * self._width * 16, self._origin)
        found = [
            columns.text_column(row.cells[index] if index < len(row.cells) else "" for row in rows)
            for index in range(self._width)
        ]
        return RowBatch(found, np.array([row.line for row in rows], np.int64)), unfinished

    def _is_row(self, record: Record) -> bool:
        layout, place = self._layout, f"{self._origin}, line {record.line}"
        if not record.cells or (record.is_marked and self._is_comment(record, place)):
            self._skip("comment line", record.line)
            return False
        if layout.header and layout.named and record.cells == layout.header.cells:
            self._skip("repeated header", record.line)
            return False
        if len(record.cells) > self._width or any(record.cells[: layout.margin]):
            has_counts = layout.separator == SPACES and layout.declared and layout.declared.nodes > 2
            metis = ". If the first line has the counts of a METIS file, pass format='metis'" * bool(
                has_counts
            )
            raise InputError(
                f"{place} has {len(record.cells)} cells where the table has {self._width}: "
                f"{shown(record.text)}. Put quotes around a cell that holds the separator. "
                "If each row lists whom a node influences, pass format='adjlist' (--format), or if it lists "
                "whom a person has named, format='roster'" + metis
            )
        return True

    def _is_comment(self, record: Record, place: str) -> bool:
        layout = self._layout
        if not min(2, self._width) <= len(record.cells) <= self._width:
            return True
        switched_off = all(is_number(cell.lstrip("#%")) for cell in record.cells[:2])
        if layout.numeric and (switched_off or not layout.marked_rows_are_data):
            return True
        if layout.marked_rows_are_data:
            return False
        raise InputError(
            f"{place}: {shown(record.text)} could be a comment or a row. If it is a row, add a header "
            "or pass header=False (--no-header). If it is a comment, put a space after its first character"
        )


def _with_parsed(
    blocks: Iterable[LineBlock], layout: TextLayout
) -> Iterator[tuple[LineBlock, regular.Parsed | None]]:
    """Try the fast path on the blocks ahead, in threads, while the caller works on this one."""
    blocks, count = iter(blocks), threads.count()
    first_two = list(islice(blocks, 2))
    if len(first_two) == 2:
        np.empty(_KEPT_BYTES, np.uint8)
    blocks = chain(first_two, blocks)
    if count == 1 or len(first_two) < 2:  # most files are one block, and start no thread
        yield from ((block, regular.parse(block, layout)) for block in blocks)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    ahead: deque[tuple[LineBlock, Future[regular.Parsed | None]]] = deque()
    with ThreadPoolExecutor(count) as pool:
        for block in blocks:
            ahead.append((block, pool.submit(regular.parse, block, layout)))
            if len(ahead) > 2 * count:
                yield ahead[0][0], ahead.popleft()[1].result()
        for block, parsed in ahead:
            yield block, parsed.result()
