"""A set of columns, with the counts and gains that stay up to date as it changes a column at a time."""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.model import CoverModel, Index
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.cpu_fallback.jit import helper, prefetch
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats, Ints, Mask

ONE = u64(1)


class Selection(NamedTuple):
    chosen: Mask
    times_covered: Ints  # per row
    gain: Floats  # per column that is not chosen: what taking it would add

    @classmethod
    def empty(cls, model: CoverModel) -> "Selection":
        times_covered = np.zeros(len(model.rows.weights), np.int32)
        return cls(np.zeros(len(model.cost), bool), times_covered, model.index.degrees.copy())

    def value(self, model: CoverModel) -> float:
        """Return the model's objective: the weight that is covered, less any toll."""
        covered = (model.rows.weights * (self.times_covered > 0)).sum() + model.rows.own[self.chosen].sum()
        return float(covered - model.toll * model.cost[self.chosen].sum())


@helper
def flip(rows: Rows, index: Index, selection: Selection, column: int) -> int:
    """Take a column, or drop it if it is chosen. Return the visits."""
    taking = not selection.chosen[column]
    selection.chosen[column] = taking
    change, turning_point = (1, 0) if taking else (-1, 1)
    visits, last = index.starts[column + 1] - index.starts[column], index.starts[column + 1] - 1
    for place in range(index.starts[column], last + 1):
        far = u64(index.row_ids[u64(min(place + 16, last))])
        near = u64(index.row_ids[u64(min(place + 8, last))])
        prefetch(selection.times_covered, far)
        prefetch(rows.indptr, far)
        prefetch(rows.weights, near)
        prefetch(rows.columns, u64(rows.indptr[near]))
        row = u64(index.row_ids[u64(place)])
        if selection.times_covered[row] == turning_point:
            weight = change * rows.weights[row]
            visits += rows.indptr[row + ONE] - rows.indptr[row]
            for at in range(rows.indptr[row], rows.indptr[row + ONE]):
                selection.gain[rows.columns[u64(at)]] -= weight
        selection.times_covered[row] += change
    return int(visits)
