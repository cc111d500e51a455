"""The block bound. Split the columns into blocks, and take any share s_j in [0, 1] of each row, and a price.

A row that a set meets counts 1 <= (1 - s_j) + s_j * (the blocks in which the set meets it). So no affordable
set covers more than

    sum_j w_j (1 - s_j)  +  price * room  +  sum_blocks max_A (sum_{j met by A} w_j s_j - price * cost(A)),

where A is an affordable subset of the block. With a block for each column that is the LP's bound, and with
one block it is the problem itself. Each maximum is bounded by a search tree that may stop at any moment. The
trees of separate communities add up, where one tree for all of them would multiply.
"""

import heapq
import math
from queue import SimpleQueue
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import rounding_error
from tiptop_gpu.cover.heuristics.local_search import Picker
from tiptop_gpu.cover.lagrangian.active_rows import Band, make_band
from tiptop_gpu.cover.lagrangian.branching import Searched, Tree
from tiptop_gpu.cover.lagrangian.relaxation import Branch
from tiptop_gpu.cover.parameters import BLOCKS, BRANCHES
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.control import Control, Stop
from tiptop_gpu.support.status import Status


class Decomposition(NamedTuple):
    parts: list[tuple[Ints, Rows]]  # each block's columns, and its rows with their weights times their shares
    unshared: float
    price: float
    terms: int  # at least the number of rows that any of those weights was summed from


class BlockBound:
    """`bound` is true at any moment. The search takes no more than `memory` bytes beyond the rows."""

    def __init__(
        self,
        decomposition: Decomposition,
        cost: Floats,
        room: float,
        point: Floats,
        chosen: Mask,
        memory: float,
    ) -> None:
        parts, unshared, price, self._terms = decomposition
        self._columns, self._width = [columns for columns, _ in parts], len(cost)
        self._unshared, self._charge, self.bound = unshared, price * room, math.inf
        self._trees = [
            Tree(Picker(rows, cost[columns], room, price), room, chosen[columns], point[columns])
            for columns, rows in parts
        ]
        height, members = (
            max(len(rows.weights) for _, rows in parts),
            max(len(rows.columns) for _, rows in parts),
        )
        self._band_size, self._memory = (height, members), memory
        self._bands: SimpleQueue[Band] = SimpleQueue()

    @property
    def floor(self) -> float:
        """No search could bring the bound below this."""
        return self._unshared + self._charge + sum(tree.profit for tree in self._trees)

    @property
    def is_open(self) -> bool:
        return any(tree.gap > 0 for tree in self._trees)

    @property
    def chosen(self) -> Mask:
        """The blocks' best sets, which together may cost too much or too little."""
        chosen = np.zeros(self._width, bool)
        for columns, tree in zip(self._columns, self._trees, strict=True):
            chosen[columns] = tree.chosen
        return chosen

    def advance(self, aim: float, workers: Workers, control: Control) -> float:
        """Search a batch of branches, which does not depend on the threads. Return the reads.

        After a `Stop`, `bound` is still true, but the search cannot go on.
        """
        trees, started = self._trees, self.bound < math.inf
        if sum(len(tree.open) for tree in trees) * BRANCHES.bytes_each > self._memory / 2:
            raise Stop(Status.MEMORY_LIMIT)
        if self._bands.empty():
            self._make_bands(workers.threads)
        gaps = np.array([tree.gap if started else 1.0 for tree in trees])
        slacks = max(aim - self.floor, 0.0) * gaps / gaps.sum()
        aims = [tree.profit + slack for tree, slack in zip(trees, slacks.tolist(), strict=True)]

        def search(task: tuple[int, Branch, bool]) -> Searched:
            (index, branch, rounding), band = task, self._bands.get()
            try:
                return trees[index].search(branch, rounding, aims[index], band, control)
            finally:
                self._bands.put(band)

        tasks = self._batch(aims) if started else [(index, *tree.pop()) for index, tree in enumerate(trees)]
        results = workers.map(search, tasks)
        for (index, _, _), searched in zip(tasks, results, strict=True):
            trees[index].keep(searched)
        bound = self._unshared + self._charge + sum(tree.bound for tree in trees)
        self.bound = bound + rounding_error(2 * self._terms + self._width, bound + len(trees) * self._charge)
        return sum(searched.reads for searched in results)

    def _make_bands(self, threads: int) -> None:
        """Threads for which there is no room wait their turn."""
        height, members = self._band_size
        fitting = self._memory / 2 / (44 * height + 2 * members + 1)
        for _ in range(int(max(1, min(fitting, threads, BLOCKS.batch)))):
            self._bands.put(make_band(height, members))

    def _batch(self, aims: list[float]) -> list[tuple[int, Branch, bool]]:
        """A tree's gap falls with the logarithm of its work, so each gets work in proportion to its gap."""
        trees, tasks = self._trees, list[tuple[int, Branch, bool]]()
        size = min(2 + sum(tree.branches for tree in trees) // 8, BLOCKS.batch)
        turns = [(tree.reads / tree.gap, index) for index, tree in enumerate(trees) if tree.gap > 0]
        heapq.heapify(turns)
        while turns and len(tasks) < size:
            turn, index = heapq.heappop(turns)
            tree = trees[index]
            tasks.append((index, *tree.pop()))
            if tree.gap > max(aims[index] - tree.profit, 0.0):
                heapq.heappush(turns, (turn + tree.reads / tree.branches / tree.gap, index))
        return tasks
