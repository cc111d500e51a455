"""Numbering the labels at the two ends of each row, batch by batch, in an order that ignores the rows'."""

from collections.abc import Hashable, Sequence

import numpy as np

from tiptop_gpu.model.labels import INTEGER, Labels
from tiptop_gpu.readers import limits, threads
from tiptop_gpu.readers.labelling import spelling
from tiptop_gpu.readers.labelling.coders import IntegerCoder, ObjectCoder, TextCoder
from tiptop_gpu.readers.labelling.integers import DENSE_SPAN_PER_ID, number_close_integers
from tiptop_gpu.readers.scratch import ScratchSpace, Spool
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column, pa, pc

_THREADED_FROM_ROWS, _THREADED_PASS_FROM_ROWS = 5000, 200_000  # to code text, and to pass over integers

Coder = IntegerCoder | TextCoder | ObjectCoder
Numbered = tuple[Sequence[Hashable], Ints, Ints]  # labels, and the positions of the sources and targets


def _plain_integers(text: Column) -> Ints | None:
    """Return a text column as int64 if each cell is exactly how its integer is written: not 007 or +7."""
    offsets, data = columns.text_buffers(text)
    if data.max(initial=0) > ord("9"):  # a cast that fails is slow
        return None
    try:
        numbers = columns.to_numpy(pc.cast(text, pa.int64()))
    except pa.ArrowInvalid:
        return None
    unusual = np.flatnonzero(data[offsets[:-1]] < ord("1"))  # a sign or a 0 comes first
    if len(unusual) and not columns.matches(columns.take(text, unusual), f"^{INTEGER}$").all():
        return None
    return numbers


def _whole_floats(column: Column, origin: str) -> Column:
    if columns.is_text(column) or column.dtype.kind != "f":
        return column
    if not (np.isfinite(column).all() and (column == np.trunc(column)).all()):
        return column
    if len(column) and (largest := np.abs(column).max()) >= 2.0 ** (np.finfo(column.dtype).nmant + 1):
        raise spelling.lost_digits(largest, origin)
    return column.astype(np.int64)


def _as_integers(column: Column, from_text: bool) -> Ints | None:
    if columns.is_text(column):
        return _plain_integers(column) if from_text else None
    fits = column.dtype.kind == "i" or (column.dtype.kind == "u" and column.max(initial=0) < 2**63)
    return column if fits else None


class Numbering:
    """Takes ids as integers while it can, then as text, and failing that as any Python objects.

    With `from_text`, text that spells integers throughout gives integer labels.
    """

    def __init__(self, origin: str, space: ScratchSpace, *, from_text: bool) -> None:
        self._origin, self._space, self._from_text = origin, space, from_text
        self._ends = [space.spool(np.int64) for _ in range(2)]  # ids, or codes once there is a coder
        self._coder: Coder | None = None
        self.notes: list[str] = []

    def add(self, ends: Sequence[Column]) -> None:
        ends = [_whole_floats(end, self._origin) for end in ends]
        all_text = self._from_text or all(map(columns.is_text, ends))
        if self._coder is None:
            integers = [_as_integers(end, self._from_text) for end in ends]
            if integers[0] is not None and integers[1] is not None:
                self._ends[0].append(integers[0])
                self._ends[1].append(integers[1])
                return
            self._start_coding(TextCoder() if all_text else ObjectCoder(self._origin))
        shared = isinstance(self._coder, TextCoder) and len(ends[0]) >= _THREADED_FROM_ROWS
        threads.parallel_map(self._encode, ends, self._ends, large=shared)

    def _encode(self, end: Column, spool: Spool) -> None:
        assert self._coder is not None
        for part in chunks(end):
            spool.append(self._coder.encode(part))

    def _start_coding(self, coder: Coder) -> None:
        self._coder = coder
        for end, integers in enumerate(self._ends):
            self._ends[end] = self._space.spool(np.int32)
            for part in integers:
                self._ends[end].append(coder.encode(part))

    def finish(self) -> Numbered:
        rows = self._ends[0].length
        large = rows > _THREADED_PASS_FROM_ROWS
        max_span = rows // 2 if self._space.on_disk else DENSE_SPAN_PER_ID * 2 * rows
        labels: Sequence[Hashable]
        if self._coder is None and (close := number_close_integers(self._ends, max_span, threaded=large)):
            labels, positions = Labels.of(close[0]), close[1]
        else:
            if self._coder is None:
                self._start_coding(IntegerCoder())
            assert self._coder is not None
            labels, moved_to, self.notes = spelling.cleaned(
                self._coder.labels(), self._origin, from_text=self._from_text
            )
            self._coder, positions = None, moved_to.take
        limits.check_node_count(len(labels), self._origin)
        sources, targets = threads.parallel_map(
            lambda ids: self._space.collect(map(positions, ids), np.int32, rows),
            self._ends,
            large=large,
        )
        self._ends = []
        return labels, sources, targets
