"""What the cover solver asks of a collection of hyperedges, and the simplest such collection."""

from typing import Protocol

import numpy as np

from tiptop_gpu.cover.rows import UNWEIGHTED, Merger, Rows
from tiptop_gpu.support.arrays import Floats, Ints


class Samples(Protocol):
    degrees: Floats  # per node: at least the weight of the hyperedges that hold it
    whole: bool  # all weights are whole numbers, so bounds may be rounded down
    granted: float  # the weight that counts as covered by every set, and is in no row or degree

    def project(self, nodes: Ints) -> Rows:
        """Return the merged rows that the hyperedges leave on `nodes`."""


class FixedSamples:
    """Hyperedges held in one CSR, with weights or with 1 each. A hyperedge repeats no node."""

    granted = 0.0

    def __init__(self, indptr: Ints, nodes: Ints, num_nodes: int, weights: Floats | None = None) -> None:
        self._piece = (
            np.require(indptr, np.int64, ["C", "W"]),
            np.require(nodes, np.int32, ["C", "W"]),
            UNWEIGHTED if weights is None else np.require(weights, np.float64, ["C", "W"]),
        )
        spread = None if weights is None else np.repeat(weights, np.diff(indptr))
        self.degrees: Floats = np.bincount(self._piece[1], spread, num_nodes).astype(np.float64)
        self.whole = weights is None or bool(np.all(weights == np.rint(weights)))

    def project(self, nodes: Ints) -> Rows:
        merger = Merger(nodes, len(self.degrees))
        merger.add([self._piece])
        return merger.rows()
