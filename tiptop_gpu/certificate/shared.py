"""Verify for several seed sets on one stream, so that they cost what the neediest of them costs.

docs/guarantee.md says why each set's bound still holds.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from tiptop_gpu.certificate.estimators import Reverse, Tally
from tiptop_gpu.cover.rows import UNWEIGHTED, Merger, is_covered
from tiptop_gpu.engines.base import Stream
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Pace

BATCH_SHARE = 1 / 64  # of the memory limit


class SharedHits:
    """How many of a stream's first samples each set hits. A sample stops at a seed that all sets have."""

    def __init__(self, run: Run, stream: Stream, seed_sets: Sequence[Ints], mean_size: float) -> None:
        self._run = run
        self._common = reduce(np.intersect1d, seed_sets)
        self._nodes = np.setdiff1d(np.concatenate(seed_sets), self._common)
        self._members = [np.isin(self._nodes, seeds) for seeds in seed_sets]
        self._bytes_per_sample = 8 + 4 * mean_size
        self._stream, self.count = stream, 0
        self.hits_by_count = {0: np.zeros(len(self._members), np.int64)}
        self._pace = Pace(run.control, engine=run.engine)
        self._pace.most = BATCH_SHARE * self._run.control.memory_limit / self._bytes_per_sample

    def draw(self, count: int) -> None:
        """Draw `count` more. Raises `Stop` at a limit, and then none of them counts."""
        run, nodes, stopped = self._run, self._nodes, 0
        degrees, merger = np.zeros(run.network.num_nodes), Merger(nodes, run.network.num_nodes)
        for batch in self._pace.batches(self.count, count):
            parts = run.engine.project(self._stream, *batch, nodes, self._common)
            merger.add([(part.indptr, part.nodes, UNWEIGHTED) for part in parts], run.workers)
            for part in parts:
                part.add_degrees_to(degrees)
                stopped += part.stopped
        rows = merger.rows()
        in_rows = np.bincount(rows.columns, np.repeat(rows.weights, np.diff(rows.indptr)), len(nodes))
        alone = degrees[nodes] - in_rows
        met = [int(rows.weights[is_covered(rows, own)].sum() + alone[own].sum()) for own in self._members]
        hits = self.hits_by_count[self.count] + stopped + met
        self.count += count
        self.hits_by_count[self.count] = hits


class SharedReverse(Reverse):
    """One set's view of shared hits. Its first batch is all that was drawn for the sets before it."""

    def __init__(self, run: Run, seeds: Ints, mean_size: float, shared: SharedHits, index: int) -> None:
        super().__init__(run, seeds, mean_size)
        self._shared, self._index = shared, index

    def measure(self, stream: Stream, first: int, count: int) -> Tally:
        shared = self._shared
        if first == shared.count:
            shared.draw(count)
        hits = int((shared.hits_by_count[shared.count] - shared.hits_by_count[first])[self._index])
        return Tally(shared.count - first, hits, hits)
