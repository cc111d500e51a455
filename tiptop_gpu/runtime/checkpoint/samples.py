"""An engine that writes its samples to a journal, and takes them from there when it has them.

Batches are cut by the clock, so a resumed run asks for other ranges than those that were written.
"""

from bisect import bisect_right

import numpy as np

from tiptop_gpu.cpu_fallback.thinning import listed_mask, project_whole
from tiptop_gpu.engines.base import NO_NODES, Cascades, Engine, Stream, tables_of
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.projection import Projection
from tiptop_gpu.kernels.tables import Tables
from tiptop_gpu.model.fingerprint import fingerprint
from tiptop_gpu.model.hyperedges import Piece
from tiptop_gpu.model.network import Network
from tiptop_gpu.runtime.checkpoint.journal import Entry, Journal, key_of
from tiptop_gpu.support.arrays import Ints

_ORIGIN = Entry(0, 0, 0)


class JournaledEngine(Engine):
    """Records of hyperedges are (first, count), with all their sizes and then all their members, as uint32.

    Records of hits are (index, the hits before that index). `scope` keeps apart the records of engines that
    share a journal, and is empty for the run's own.
    """

    def __init__(self, engine: Engine, journal: Journal, tables: Tables, scope: tuple[str, ...] = ()) -> None:
        self._engine, self._journal, self._scope = engine, journal, scope
        self._num_nodes, self._may_decline = len(tables.heads), len(tables.acceptance) > 0
        self._last_read: tuple[Entry, Piece] | None = None

    @property
    def name(self) -> str:
        return self._engine.name

    @property
    def reason(self) -> str:
        return self._engine.reason

    @property
    def least_batch(self) -> int:
        return self._engine.least_batch

    def view(self, tables: Tables) -> Engine:
        roots = key_of(tables.roots, tables.root_limits, tables.columns).hex()
        return JournaledEngine(self._engine.view(tables), self._journal, tables, (*self._scope, roots))

    def beside(self, engine: Engine, network: Network) -> Engine:
        """Put another network's engine on the same journal."""
        return JournaledEngine(engine, self._journal, tables_of(network), (fingerprint(network),))

    def draw(self, stream: Stream, first: int, count: int, stop_at: Ints = NO_NODES) -> list[Piece]:
        key = key_of("hyperedges", *stream, np.sort(stop_at), *self._scope)
        entries, end, pieces = self._journal.entries(key), first + count, []
        while first < end:
            before, after = _neighbours(entries, first)
            if first < before.position + before.amount:
                reached = min(end, before.position + before.amount)
                pieces.append(self._read(before, first - before.position, reached - before.position))
                first = reached
                continue
            gap = min(end, after.position if after else end) - first
            for indptr, nodes in self._engine.draw(stream, first, gap, stop_at):
                payload = np.concatenate([np.diff(indptr), nodes], dtype="<u4", casting="unsafe").tobytes()
                if len(indptr) > 1:
                    self._journal.append(key, first, len(indptr) - 1, payload)
                pieces.append((indptr, nodes))
                first += len(indptr) - 1
        return pieces

    def project(
        self, stream: Stream, first: int, count: int, shortlist: Ints | None, stop_at: Ints = NO_NODES
    ) -> list[Projection]:
        """The journal holds whole hyperedges, since a resumed run may have another shortlist."""
        listed = listed_mask(shortlist, self._num_nodes)
        parts = []
        for indptr, nodes in self.draw(stream, first, count, stop_at):
            stopped = int(np.count_nonzero(indptr[1:] == indptr[:-1])) if len(stop_at) else 0
            if len(stop_at) and self._may_decline:  # a row may be empty for that reason instead
                stopped = self.count_hits(stream, first, len(indptr) - 1, stop_at)
            parts.append(project_whole(indptr, nodes, listed, stopped))
            first += len(indptr) - 1
        return parts

    def count_hits(self, stream: Stream, first: int, count: int, seeds: Ints) -> int:
        key, end = key_of("hits", *stream, np.sort(seeds), *self._scope), first + count
        entries = self._journal.entries(key)
        start = _neighbours(entries, first)[0]
        if start.position != first:  # not a continuation, so there is no running total to add to
            return self._count(stream, first, end, seeds)
        before, after = _neighbours(entries, end)
        if before.position == end:
            return before.amount - start.amount
        if after and after.position - end < end - before.position:
            total = after.amount - self._count(stream, end, after.position, seeds)
        else:
            total = before.amount + self._count(stream, before.position, end, seeds)
        self._journal.append(key, end, total)
        return total - start.amount

    def cascades(self, stream: Stream, first: int, count: int, seeds: Ints, arcs: OutArcs) -> Cascades:
        """Only the sums of cascades are worth their bytes. The estimator saves those, through `Run.memo`."""
        return self._engine.cascades(stream, first, count, seeds, arcs)

    def close(self) -> None:
        """The engine and the journal are closed by those who opened them."""

    def _count(self, stream: Stream, first: int, end: int, seeds: Ints) -> int:
        return self._engine.count_hits(stream, first, end - first, seeds)

    def _read(self, entry: Entry, start: int, end: int) -> Piece:
        if self._last_read is None or self._last_read[0] != entry:
            self._last_read = entry, self._decode(entry)
        indptr, nodes = self._last_read[1]
        return indptr[start : end + 1] - indptr[start], nodes[indptr[start] : indptr[end]].astype(np.int32)

    def _decode(self, entry: Entry) -> Piece:
        payload = self._journal.payload(entry)
        words = np.frombuffer(payload, "<u4", len(payload) // 4)
        indptr = np.concatenate([[0], np.cumsum(words[: entry.amount], dtype=np.int64)])
        nodes = words[entry.amount :]
        if entry.amount + int(indptr[-1]) != len(words) or nodes.max(initial=0) >= self._num_nodes:
            raise self._journal.damaged("it holds hyperedges that do not fit the network")
        return indptr, nodes


def on_journal_of(first: Engine, engine: Engine, network: Network) -> Engine:
    """Return another network's engine, on the journal of `first` if that has one."""
    return first.beside(engine, network) if isinstance(first, JournaledEngine) else engine


def _neighbours(entries: list[Entry], position: int) -> tuple[Entry, Entry | None]:
    """Return the last entry up to `position`, and the first beyond it."""
    place = bisect_right(entries, position, key=lambda entry: entry.position)
    return entries[place - 1] if place else _ORIGIN, entries[place] if place < len(entries) else None
