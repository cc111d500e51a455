"""Best-first branch and bound on one block.

The open branches hold every set that might beat the best one, so `Tree.bound` is true whenever no branch is
out being searched.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.heuristics.local_search import greedy
from tiptop_gpu.cover.heuristics.rounding import rounded
from tiptop_gpu.cover.lagrangian.active_rows import ActiveRows
from tiptop_gpu.cover.lagrangian.relaxation import Branch, BranchLP
from tiptop_gpu.cover.model import CoverModel
from tiptop_gpu.support.arrays import Floats, Mask


class Searched(NamedTuple):
    branch: Branch
    visits: float
    chosen: Mask | None = None  # a set that its point led to
    value: float = -math.inf


class Tree:
    """`pop` hands out a branch, `search` bounds it on any thread, and `keep` takes it back."""

    def __init__(self, model: CoverModel, start: Mask, point: Floats, tools: Tools) -> None:
        self.model, self._lp, self._control = model, BranchLP(model, tools), tools.control
        first = greedy(model, np.flatnonzero(start)).selection
        self.chosen, self.value = first.chosen, first.value(model)
        self.open = [(-math.inf, 0, Branch.root(point, 1.0 * first.chosen))]
        self._closed = 0.0  # the most of any branch that had no column left to split on
        self._numbers, self.visits, self.branches = itertools.count(1), 0.0, 0

    @property
    def gap(self) -> float:
        """What more searching could take off the bound."""
        return max(-self.open[0][0] - self.value, 0.0) if self.open else 0.0

    @property
    def bound(self) -> float:
        return max(self.value, self._closed, -self.open[0][0] if self.open else 0.0)

    def pop(self) -> Branch:
        return heapq.heappop(self.open)[2]

    def search(self, branch: Branch, aim: float, scratch: ActiveRows) -> Searched:
        """Bound a branch. If it stays above the aim with a nearly whole point, that may be a better set."""
        branch, visits = self._lp.solve(branch, self.value, aim, scratch)
        if branch.bound <= aim or np.minimum(branch.point, 1 - branch.point).sum() >= 1 / 2:
            return Searched(branch, visits)
        point = branch.mass(len(self.chosen))
        point[list(branch.taken)] = 1.0
        selection, spent = rounded(self.model, point, 0.0, self._control)
        return Searched(branch, visits + spent, selection.chosen, selection.value(self.model))

    def keep(self, searched: Searched) -> None:
        branch, column = searched.branch, searched.branch.split
        self.visits, self.branches = self.visits + searched.visits, self.branches + 1
        if searched.chosen is not None and searched.value > self.value:
            self.chosen, self.value = searched.chosen, searched.value
        if column is None:
            self._closed = max(self._closed, branch.bound)
        elif branch.bound > self.value:
            self._push(branch._replace(barred=(*branch.barred, column)))
            self._push(branch._replace(taken=(*branch.taken, column)))

    def _push(self, branch: Branch) -> None:
        heapq.heappush(self.open, (-branch.bound, next(self._numbers), branch))
