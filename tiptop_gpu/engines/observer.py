"""Forward cascades watched node by node, on this machine's cores. They need no reverse tables."""

from collections.abc import Callable
from functools import partial

import numpy as np

from tiptop_gpu.cpu_fallback import forward
from tiptop_gpu.cpu_fallback.workers import Workers, split
from tiptop_gpu.engines.base import Stream, out_arcs_of
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.arrays import Floats, Ints


class Observer:
    """Adds up one stream's cascades from one seed set. No sum depends on the threads or on the batches.

    The seeds themselves are left out of every sum, unless they may decline.
    """

    def __init__(self, network: Network, seeds: Ints, stream: Stream, threads: int) -> None:
        self._cascades = out_arcs_of(network), np.sort(seeds), stream.key
        self._workers, self.least_batch = Workers(threads), threads
        self._recorders: list[forward.Recorder] = []  # one for each thread at work
        self.replay: Callable[[int], tuple[Ints, Ints, Ints]] = partial(forward.trace, *self._cascades)
        self.by_hop: Floats = np.zeros(1)  # the benefit that all runs so far added at hop 0, 1, ...

    def run(self, first: int, count: int) -> Floats:
        """Add those cascades, and return the benefit that each reached."""
        ranges = split(first, count, self._workers.threads)
        self._recorders += [forward.Recorder(*self._cascades) for _ in ranges[len(self._recorders) :]]
        parts = self._workers.map(lambda part: self._recorders[part].run(*ranges[part]), range(len(ranges)))
        benefits, hops, added = map(np.concatenate, zip(*parts, strict=True))
        self.by_hop = np.pad(self.by_hop, (0, max(0, hops.max(initial=0) + 1 - len(self.by_hop))))
        np.add.at(self.by_hop, hops, added)  # one by one, in the order of the runs
        return benefits

    def visits(self) -> Ints:
        """Return how many of the runs so far reached each node."""
        return sum((each.visits for each in self._recorders[1:]), self._recorders[0].visits)

    def close(self) -> None:
        self._workers.close()
