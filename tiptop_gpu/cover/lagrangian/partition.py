"""Choosing blocks: groups of columns that hold most of the LP's gap, and are small enough to search.

Rounding the LP's point at random would miss some of each row that the LP counts. That loss is put down to the
pairs of fractional columns in the row, and average linkage on it follows the network's communities. The tree
of merges is then cut where searches of a given reach would close the most. A block's size is the sum of
x(1 - x) over its columns. Any choice gives a true bound.
"""

import numpy as np
from scipy.sparse import csr_array

from tiptop_gpu.cover.parameters import CoverParameters
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.support.arrays import Floats, Ints

NOISE = 2e-3  # of the primal-dual steps, in x(1 - x) and in a block's share of the gap


def partition(rows: Rows, point: Floats, reach: float, parameters: CoverParameters) -> Ints:
    """Return each column's block. A search closes most of the gap of a block whose size is `reach`."""
    if len(rows.weights) == 0 or np.count_nonzero(point * (1 - point) > NOISE) < 2:
        return np.zeros(len(point), np.int64)
    return _Hierarchy(rows, point, parameters).cut(reach, parameters.whole_merit)


class _Hierarchy:
    """Cluster c < len(leaves) is the column `leaves[c]`. Each later one is a merge of two before it."""

    def __init__(self, rows: Rows, point: Floats, parameters: CoverParameters) -> None:
        spread = point * (1 - point)
        leaves = np.argsort(-spread, kind="stable")[: parameters.clustered_columns]
        self._leaves = leaves = leaves[spread[leaves] > NOISE]
        stride = 1 + len(rows.columns) // parameters.clustered_members
        arrays = np.ones(len(rows.columns), np.int8), rows.columns, rows.indptr
        self._matrix = csr_array(arrays, (len(rows.weights), len(point)))[::stride]
        weights = rows.weights[::stride]
        mass, missed = self._matrix @ point, np.exp(self._matrix @ np.log1p(-point * (1 - 1e-9)))
        pairs = np.maximum(mass**2 - self._matrix @ point**2, 1e-12)
        loss = weights * np.maximum(np.minimum(mass, 1) - 1 + missed, 0)
        masses = (self._matrix[:, leaves] * point[leaves]).tocsr()
        self._votes = (masses * (weights / np.maximum(mass, 1) ** 2)[:, None]).tocsr()
        self._sizes, self._gaps = spread[leaves].tolist(), [0.0] * len(leaves)
        self._merges: list[tuple[int, int]] = []
        self._link((masses.T @ (masses * (loss / pairs)[:, None]).tocsr()).toarray())

    def cut(self, reach: float, whole_merit: float) -> Ints:
        count = len(self._leaves)
        merits = np.array(self._gaps) / np.hypot(1.0, np.array(self._sizes) / reach)
        whole = np.ones(len(merits), bool)
        for cluster, halves in enumerate(self._merges, count):
            apart = merits[list(halves)].sum()
            # One block for all needs no toll and no multipliers, which always lose something.
            enough = whole_merit if cluster == len(merits) - 1 else 1 - NOISE
            whole[cluster] = merits[cluster] >= enough * apart
            merits[cluster] = max(merits[cluster], apart)
        tops = np.arange(len(merits))
        for cluster in reversed(range(count, len(merits))):
            if tops[cluster] != cluster or whole[cluster]:
                tops[list(self._merges[cluster - count])] = tops[cluster]
        blocks, labels = np.unique(tops[:count], return_inverse=True)
        if len(blocks) <= 1:
            return np.zeros(self._matrix.shape[1], np.int64)
        # Mass moves to other columns once these are searched, so each joins the block that it overlaps most.
        votes = self._matrix.T @ (self._votes @ csr_array((np.ones(count), (np.arange(count), labels))))
        block_of: Ints = votes.tocsr().argmax(axis=1).astype(np.int64)
        block_of[self._leaves] = labels
        return block_of

    def _link(self, shared: Floats) -> None:
        """Follow nearest neighbours until two are each other's, and merge those."""
        sizes, names = np.array(self._sizes), list(range(len(shared)))
        np.fill_diagonal(shared, -np.inf)
        chain = [0]
        while len(self._merges) < len(names) - 1:
            last = chain[-1]
            closeness = shared[last] / sizes
            nearest = int(closeness.argmax())
            if nearest not in chain:
                chain.append(nearest)
                continue
            other = chain[-2]
            chain = chain[:-2] or [last]
            self._merges.append((names[last], names[other]))
            self._gaps.append(self._gaps[names[last]] + self._gaps[names[other]] + 2 * shared[last, other])
            sizes[last] += sizes[other]
            self._sizes.append(sizes[last])
            names[last] = len(self._sizes) - 1
            shared[last] = shared[:, last] = shared[last] + shared[other]
            shared[:, other] = -np.inf
