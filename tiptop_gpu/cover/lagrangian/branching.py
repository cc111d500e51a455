"""Best-first branch and bound on one block: the most that a set of its columns covers, less its price.

The open branches hold every set that might beat the best one, so `Tree.bound` is true whenever no branch is
out being searched.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.heuristics.local_search import Picker
from tiptop_gpu.cover.lagrangian.active_rows import Band
from tiptop_gpu.cover.lagrangian.relaxation import Branch, Relaxation
from tiptop_gpu.cover.parameters import BLOCKS
from tiptop_gpu.support.arrays import Floats, Mask
from tiptop_gpu.support.control import Control


class Searched(NamedTuple):
    branch: Branch
    reads: float
    chosen: Mask | None = None  # a set that its point led to
    profit: float = -math.inf
    rounding_reads: float = 0.0


class Tree:
    """`pop` hands out a branch, `search` bounds it on any thread, and `keep` takes it back."""

    def __init__(self, picker: Picker, room: float, start: Mask, point: Floats) -> None:
        self._picker, self._room, self._relaxation = picker, room, Relaxation(picker, room, picker.price)
        first = picker.greedy(np.flatnonzero(start))[0]
        self.chosen, self.profit = first.chosen, picker.profit(first)
        active, self._numbers = np.flatnonzero((point > 0) | first.chosen), itertools.count(1)
        self.open = [(-math.inf, 0, Branch(math.inf, (), (), active, point[active]))]
        self._closed = 0.0  # the most of any branch that had no column left to split on
        self.reads, self.branches, self._rounding_reads, self._is_rounding = 0.0, 0, 0.0, False

    @property
    def gap(self) -> float:
        """What more searching could take off the bound."""
        return max(-self.open[0][0] - self.profit, 0.0) if self.open else 0.0

    @property
    def bound(self) -> float:
        return max(self.profit, self._closed, -self.open[0][0] if self.open else 0.0)

    def pop(self) -> tuple[Branch, bool]:
        """Return the branch with the highest bound, and whether it is its turn to look for a better set."""
        rounding = self._rounding_reads <= BLOCKS.rounding_share * self.reads and not self._is_rounding
        self._is_rounding |= rounding
        return heapq.heappop(self.open)[2], rounding

    def search(self, branch: Branch, rounding: bool, aim: float, band: Band, control: Control) -> Searched:
        branch, reads = self._relaxation.solve(branch, self.profit, aim, band, control)
        nearly_whole = np.minimum(branch.point, 1 - branch.point).sum() < 0.5
        if not rounding and not (nearly_whole and branch.bound > aim):
            return Searched(branch, reads)
        picker, order = self._picker, np.argsort(-branch.point, kind="stable")
        first = np.array(
            [*branch.taken, *branch.active[order[: np.count_nonzero(branch.point > 0.4)]]], np.int64
        )
        selection = picker.greedy(first)[0]
        spent = picker.greedy_reads + (picker.improve(selection, control) if rounding else 0.0)
        return Searched(branch, reads + spent, selection.chosen, picker.profit(selection), spent * rounding)

    def keep(self, searched: Searched) -> None:
        branch, column = searched.branch, searched.branch.split
        self.reads, self.branches = self.reads + searched.reads, self.branches + 1
        self._rounding_reads, self._is_rounding = self._rounding_reads + searched.rounding_reads, False
        if searched.chosen is not None and searched.profit > self.profit:
            self.chosen, self.profit = searched.chosen, searched.profit
        if column is None:
            self._closed = max(self._closed, branch.bound)
        elif branch.bound > self.profit:
            self._push(branch._replace(barred=(*branch.barred, column)))
            if math.fsum(self._picker.cost[[*branch.taken, column]]) <= self._room:
                self._push(branch._replace(taken=(*branch.taken, column)))

    def _push(self, branch: Branch) -> None:
        heapq.heappush(self.open, (-branch.bound, next(self._numbers), branch))
