"""The search samples of one stream: their degrees, and their rows on whichever nodes are asked for.

The engine counts degrees and cuts each hyperedge down to a shortlist as it draws. What is left is stored, in
half of the memory limit. The stream is repeatable, so whatever a projection needs beyond that is drawn again.
The results are the same either way.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tiptop_gpu.cover.rows import UNWEIGHTED, Merger, Rows, restrict
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.engines.base import NO_NODES, Stream
from tiptop_gpu.kernels.projection import Projection
from tiptop_gpu.model.hyperedges import Piece
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.runtime.store import RowStore
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Pace, Stop
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.status import Status


@dataclass(frozen=True)
class MemoryPlan:
    """How a pool spends the memory limit."""

    store_share: float = 1 / 2  # the rest is for the cover
    batch_share: float = 1 / 32  # small, as a batch exists several times over
    copies_of_batch: int = 6  # the one before it, the sampler's spare room, and the projection's scratch
    copies_of_rows: int = 4  # the cover solver also holds them by length, an index, and a restriction
    least_limit: int = 1 << 15  # bytes: below it, batches would be too small to get anywhere
    members_per_step: int = 1 << 22  # between two looks at the limits
    first_work: int = 1 << 27  # a first batch is short even if each of its samples reads every arc
    widening: int = 8  # a shortlist that proves too short grows this many times, so that it happens once
    few_members: int = 1 << 23  # up to here it is dropped instead: whole hyperedges cost little


MEMORY = MemoryPlan()


class Pool:
    """`shortlist` has the nodes that `project` is expected to be asked about. It changes no result.

    A hyperedge that meets one of the `hubs` stops there, which makes giant ones cheap. It is then only
    counted, in `granted`. `charges` tells which nodes to keep rows on when memory is short, and
    `memory_share` is the part of the run's limit that this pool may use.
    """

    whole = True

    def __init__(
        self,
        run: Run,
        stream: Stream,
        hubs: Ints = NO_NODES,
        shortlist: Ints | None = None,
        charges: Callable[[], Floats] | None = None,
        memory_share: float = 1.0,
    ) -> None:
        self._run, self._stream, self.hubs = run, stream, hubs
        self._charges, self._memory_share = charges or run.network.node_costs, memory_share
        largest = run.network.num_nodes + run.network.num_edges
        self._pace = Pace(run.control, max(64, MEMORY.first_work // largest), engine=run.engine)
        self.shortlist, self._store = shortlist, RowStore(shortlist)
        self._short_of_room = False
        self._last: tuple[Ints, Rows] | None = None
        self.count = self.members = 0
        self.granted = 0.0
        self.redraws = 0  # the times that the shortlist proved too short
        self.capacity = math.inf  # the samples whose merged rows would fill the memory, at the rate seen
        self.degrees: Floats = np.zeros(run.network.num_nodes)

    @property
    def name(self) -> tuple[object, ...]:
        """All that the hyperedges follow from, beside the network."""
        return *self._stream, self.hubs, self.count

    @property
    def _limit(self) -> float:
        return self._memory_share * self._run.control.memory_limit

    @property
    def mean_size(self) -> float:
        return max(1.0, self.members / max(self.count, 1))

    def grow(self, count: int) -> None:
        """Draw until there are `count` hyperedges. Raises `Stop` at a limit."""
        store, room = self._store, MEMORY.store_share * self._limit
        for parts in self._draw(self.count, count):
            self._last = None
            for part in parts:
                if store.count == self.count:
                    store.append(part)
                part.add_degrees_to(self.degrees)
                self.granted += part.stopped
                self.count, self.members = self.count + part.samples, self.members + part.members
            if store.nbytes > room:
                self._short_of_room = True
                store.narrow(min(1 / 2, 0.7 * self.count / count), self._rates())
                self._make_room(0)

    def project(self, nodes: Ints) -> Rows:
        """Return the merged rows on distinct `nodes`. Do not alter them: they are handed out again."""
        if (rows := self._from_last(nodes)) is not None:
            return rows
        self._last = None
        met = nodes[self.degrees[nodes] > 0]
        if not self._store.lists(met):
            self._widen(nodes)
        merger = Merger(nodes, len(self.degrees))
        capacity = math.inf
        try:
            for pieces, done in self._replay():
                merger.add([(*piece, UNWEIGHTED) for piece in pieces], self._run.workers)
                needed = MEMORY.copies_of_rows * merger.nbytes
                capacity = done * self._usable() / max(needed, 1)
                self._make_room(needed)
        finally:
            self.capacity = min(self.capacity, capacity)
        rows = merger.rows()._replace(own=self.degrees[nodes])
        _subtract_rows(rows.indptr, rows.columns, rows.weights, rows.own)
        self._last = nodes.copy(), rows
        return rows

    def _from_last(self, nodes: Ints) -> Rows | None:
        """Derive the rows from the last ones that took a pass, if those have all of the nodes."""
        if self._last is None or not 0 < len(nodes) <= len(self._last[0]):
            return None
        known, rows = self._last
        if np.array_equal(known, nodes):
            return rows
        order = np.argsort(known)
        columns = order[np.minimum(np.searchsorted(known, nodes, sorter=order), len(known) - 1)]
        if not np.array_equal(known[columns], nodes):
            return None
        return restrict(rows, columns, np.zeros(len(known), bool))[0]

    def _rates(self) -> Floats:
        """Return each node's degree per charge, which is infinite for a node that is charged nothing."""
        charges = self._charges()
        rates: Floats = np.divide(self.degrees, charges, out=np.full(len(charges), np.inf), where=charges > 0)
        return rates

    def _usable(self) -> float:
        return (1 - MEMORY.copies_of_batch * MEMORY.batch_share) * self._limit

    def _widen(self, nodes: Ints) -> None:
        """Start an empty store, whose shortlist has `nodes` and, room allowing, many of the next best."""
        assert self._store.shortlist is not None
        wanted: Ints | None = np.union1d(self._store.shortlist, nodes)
        if wanted is not None and not self._short_of_room:
            room = MEMORY.store_share * self._limit
            others = len(self.degrees) - MEMORY.widening * len(wanted)
            if self.members <= min(MEMORY.few_members, room / 16) or others <= 0:
                wanted = None
            else:
                wanted = np.concatenate([wanted, np.argpartition(self._rates(), others)[others:]])
        logger.debug("drawing %d samples again, as the cover asks for nodes beyond the shortlist", self.count)
        self._store, self.redraws = RowStore(wanted), self.redraws + 1

    def _make_room(self, needed: int) -> None:
        """Let stored rows go, the last first, until they keep to their share and `needed` fits."""
        room = min(MEMORY.store_share * self._limit, self._usable() - needed)
        while self._store.nbytes > room:
            if not self._store.pieces:
                raise Stop(Status.MEMORY_LIMIT)
            self._store.pop()

    def _replay(self) -> Iterator[tuple[list[Piece], int]]:
        """Yield all rows in order, a few pieces at a time, with the samples so far. The store may dwindle."""
        store, step = (
            self._store,
            min(MEMORY.members_per_step, MEMORY.batch_share / 4 * self._limit),
        )
        taken = done = 0
        while taken < len(store.pieces):
            self._run.control.check()
            first, members = taken, 0
            while taken < len(store.pieces) and members < step:
                members += len(store.pieces[taken][1])
                taken, done = taken + 1, store.ends[taken]
            yield store.pieces[first:taken], done
        for parts in self._draw(done, self.count):
            for part in parts:
                if store.count == done:
                    store.append(part)
                done += part.samples
            yield [(part.indptr, part.nodes) for part in parts], done

    def _draw(self, first: int, end: int) -> Iterator[list[Projection]]:
        self._limit_batches()
        for batch in self._pace.batches(first, end - first):
            self._run.progress.stage("sampling", batch[0], end)
            yield self._run.engine.project(self._stream, *batch, self._store.shortlist, self.hubs)
            self._limit_batches()

    def _limit_batches(self) -> None:
        """Allow for one more hyperedge, unseen so far, that holds every node."""
        if self._limit < MEMORY.least_limit:
            raise Stop(Status.MEMORY_LIMIT)
        size = (self.members + len(self.degrees)) / (self.count + 1)
        self._pace.most = MEMORY.batch_share * self._limit / (8 + 4 * size)


@compiled
def _subtract_rows(indptr: Ints, columns: Ints, weights: Floats, degrees: Floats) -> None:
    """Leave in `degrees` the weight of the hyperedges that hold no other column."""
    for row in range(len(weights)):
        for at in range(indptr[row], indptr[row + 1]):
            degrees[columns[np.uint64(at)]] -= weights[row]
