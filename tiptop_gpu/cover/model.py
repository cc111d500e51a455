"""The problem that every stage works on: rows, columns and one knapsack. It never changes once it is made."""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import sum_at
from tiptop_gpu.cover.rows import Rows, restrict
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats, Ints

NO_NODES: Ints = np.zeros(0, np.int64)


class Index(NamedTuple):
    """The rows that hold column c are `row_ids[starts[c]:starts[c + 1]]`. They weigh `degrees[c]`."""

    starts: Ints
    row_ids: Ints
    degrees: Floats


def knapsack(cost: Floats, residual: float) -> Constraints:
    """Return the constraints on columns of these costs, of which none is forced or excluded."""
    cost = np.array(cost, np.float64)
    return Constraints(cost, residual, NO_NODES, np.ones(len(cost), bool), residual).forcing(NO_NODES)


class CoverModel:
    """Choose columns that fit `constraints`, to maximise the weight that they cover, less `toll` times cost.

    Column c stands for `nodes[c]`, and costs more than 0. Only a block has a toll: the budget's multiplier.
    """

    def __init__(
        self, nodes: Ints, rows: Rows, constraints: Constraints, toll: float = 0.0, index: Index | None = None
    ) -> None:
        self.nodes, self.rows, self.constraints, self.toll = nodes, rows, constraints, toll
        self.cost, self.residual, self._index = constraints.cost, constraints.residual, index

    @property
    def members(self) -> int:
        return len(self.rows.columns)

    @property
    def index(self) -> Index:
        if self._index is None:
            starts = np.zeros(len(self.cost) + 2, np.int64)
            index = Index(starts, np.empty(self.members, np.uint32), self.rows.own.copy())
            _transpose(self.rows, index)
            self._index = index
        return self._index

    def with_residual(self, residual: float) -> "CoverModel":
        """Return the model for a smaller budget, without the columns that it cannot buy."""
        constraints = knapsack(self.cost, residual)
        if constraints.open.all():
            return CoverModel(self.nodes, self.rows, constraints, self.toll, self.index)
        columns = np.flatnonzero(constraints.open)
        rows, _ = restrict(self.rows, columns, np.zeros(len(self.cost), bool))
        return CoverModel(self.nodes[columns], rows, knapsack(self.cost[columns], residual), self.toll)

    def with_weights(self, weights: Floats, toll: float) -> "CoverModel":
        rows, index = self.rows._replace(weights=weights), self.index._replace(degrees=self.rows.own.copy())
        _add_degrees(weights, index)
        return CoverModel(self.nodes, rows, self.constraints, toll, index)


@compiled
def _transpose(rows: Rows, index: Index) -> None:
    starts = index.starts  # shifted by two while counting and by one while filling, so that it ends right
    for column in rows.columns:
        starts[column + u64(2)] += 1
    for place in range(2, len(starts)):
        starts[place] += starts[place - 1]
    for row in range(len(rows.weights)):
        for at in range(rows.indptr[row], rows.indptr[row + 1]):
            column = rows.columns[u64(at)]
            index.row_ids[u64(starts[column + u64(1)])] = row
            starts[column + u64(1)] += 1
            index.degrees[column] += rows.weights[u64(row)]


@compiled
def _add_degrees(weights: Floats, index: Index) -> None:
    for column in range(len(index.degrees)):
        start, end = u64(index.starts[column]), u64(index.starts[column + 1])
        index.degrees[column] += sum_at(weights, index.row_ids, start, end)
