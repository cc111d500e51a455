"""Trial samples, on which anchors and hubs are chosen. `certificate/gift.py` defines those words."""

import numpy as np

from tiptop_gpu.engines.base import NO_NODES
from tiptop_gpu.model.hyperedges import Piece, join
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.control import Pace

PROBE_SAMPLES = 64  # they show a giant that one sample in twenty meets


class TrialSamples:
    """Samples of a stream that only this choice uses. It keeps those that miss the anchors, whole."""

    def __init__(self, run: Run, anchors: Ints = NO_NODES) -> None:
        self._run, self.anchors = run, anchors.astype(np.int64)
        self.credit: list[float] = []  # per anchor: the share of the samples that it was the first to stop
        self.missed: Piece = join([])
        self.count = self.stopped = 0

    @property
    def mean_size(self) -> float:
        return len(self.missed[1]) / max(self.count, 1)

    def grow(self, count: float, members: float) -> None:
        """Draw until there are `count` samples, or the kept ones have so many members."""
        run, stream = self._run, self._run.stream("sentinel")
        while self.count < int(count) and len(self.missed[1]) < members:
            size = (len(self.missed[1]) + run.network.num_nodes) / (self.count + 1)  # an unseen giant too
            fitting = (members - len(self.missed[1])) / max(size, 1.0)
            more = int(min(count - self.count, 7 * self.count + 2, fitting + 1))
            for batch in Pace(run.control, more, engine=run.engine).batches(self.count, more):
                indptr, nodes = join(run.engine.draw(stream, *batch, self.anchors))
                self.missed = join([self.missed, (indptr[np.diff(indptr, prepend=-1) > 0], nodes)])
                self.stopped += self._stopped_among(batch, indptr)
            self.count += more

    def add_anchor(self, node: int) -> None:
        nodes, sizes = self.missed[1], np.diff(self.missed[0])
        met = meeting(self.missed, nodes == node)
        self.missed = np.append(0, np.cumsum(sizes[~met])), nodes[np.repeat(~met, sizes)]
        self.anchors, self.stopped = np.append(self.anchors, node), self.stopped + int(met.sum())
        self.credit.append(float(met.sum() / self.count))

    def _stopped_among(self, batch: tuple[int, int], indptr: Ints) -> int:
        """A sample that stopped is empty. So is one in which everyone declined, and then hits are counted."""
        run = self._run
        if len(self.anchors) == 0:
            return 0
        if run.network.acceptance is None:
            return int(np.count_nonzero(np.diff(indptr) == 0))
        return run.engine.count_hits(run.stream("sentinel"), *batch, self.anchors)


def meeting(samples: Piece, marked: Mask) -> Mask:
    """Mark the samples that have a marked member."""
    met: Mask = np.diff(np.searchsorted(np.flatnonzero(marked), samples[0])) > 0
    return met
