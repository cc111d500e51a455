"""The block bound. Split the columns into blocks, and take a toll and for each row a multiplier in [0, 1].

A row that a set meets counts 1 <= (1 - m_j) + m_j * (the blocks in which the set meets it). So no affordable
set covers more than

    sum_j w_j (1 - m_j)  +  toll * residual  +  sum_blocks max_A (sum_{j met by A} w_j m_j - toll * cost(A)),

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
from tiptop_gpu.cover.fixing import Core
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.lagrangian.active_rows import ActiveRows, make_active_rows
from tiptop_gpu.cover.lagrangian.branching import Searched, Tree
from tiptop_gpu.cover.lagrangian.relaxation import Branch
from tiptop_gpu.cover.model import CoverModel
from tiptop_gpu.cover.work import BYTES_PER_BRANCH
from tiptop_gpu.support.arrays import Mask
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status


class Decomposition(NamedTuple):
    blocks: list[CoverModel]  # with weights times multipliers and one toll. Their `nodes` are core columns
    constant: float  # the first sum of the bound
    chosen: Mask  # good sets for the blocks


class BlockBound:
    """`bound` is true at any moment. The search takes no more than `memory` bytes beyond the rows."""

    def __init__(self, decomposition: Decomposition, core: Core, memory: float, tools: Tools) -> None:
        blocks, self._constant, chosen = decomposition
        self._terms, self._width, self._memory, self._tools = core.terms, len(chosen), memory, tools
        self._charge, self.bound = blocks[0].toll * core.model.residual, math.inf
        self._trees = [Tree(block, chosen[block.nodes], core.point[block.nodes], tools) for block in blocks]

        # Half of the memory is for scratch arrays. Threads for which there are none wait their turn.
        size = max(len(block.rows.weights) for block in blocks), max(block.members for block in blocks)
        self._scratch: SimpleQueue[ActiveRows] = SimpleQueue()
        self._scratch.put(first := make_active_rows(*size))
        fitting = memory / 2 / sum(array.nbytes for array in first)
        for _ in range(1, int(min(fitting, tools.workers.threads, tools.parameters.batch))):
            self._scratch.put(make_active_rows(*size))

    @property
    def floor(self) -> float:
        """No search could bring the bound below this."""
        return self._constant + self._charge + sum(tree.value for tree in self._trees)

    @property
    def is_open(self) -> bool:
        return any(tree.gap > 0 for tree in self._trees)

    @property
    def chosen(self) -> Mask:
        """The blocks' best sets, which together may cost too much or too little."""
        chosen = np.zeros(self._width, bool)
        for tree in self._trees:
            chosen[tree.model.nodes] = tree.chosen
        return chosen

    def advance(self, aim: float) -> float:
        """Search a batch of branches, which does not depend on the threads. Return the visits.

        After a `Stop`, `bound` is still true, but the search cannot go on.
        """
        trees, started = self._trees, self.bound < math.inf
        if sum(len(tree.open) for tree in trees) * BYTES_PER_BRANCH > self._memory / 2:
            raise Stop(Status.MEMORY_LIMIT)
        gaps = np.array([tree.gap if started else 1.0 for tree in trees])
        slacks = max(aim - self.floor, 0.0) * gaps / gaps.sum()
        aims = [tree.value + slack for tree, slack in zip(trees, slacks.tolist(), strict=True)]

        def search(task: tuple[int, Branch]) -> Searched:
            (index, branch), scratch = task, self._scratch.get()
            try:
                return trees[index].search(branch, aims[index], scratch)
            finally:
                self._scratch.put(scratch)

        tasks = self._batch(aims) if started else [(index, tree.pop()) for index, tree in enumerate(trees)]
        results = self._tools.workers.map(search, tasks)
        for (index, _), searched in zip(tasks, results, strict=True):
            trees[index].keep(searched)
        bound = self._constant + self._charge + sum(tree.bound for tree in trees)
        self.bound = bound + rounding_error(2 * self._terms + self._width, bound + len(trees) * self._charge)
        return sum(searched.visits for searched in results)

    def _batch(self, aims: list[float]) -> list[tuple[int, Branch]]:
        """A tree's gap falls with the logarithm of its work, so each gets work in proportion to its gap.

        A batch is a small part of the search so far, so that little is searched out of turn.
        """
        trees, tasks, parameters = self._trees, list[tuple[int, Branch]](), self._tools.parameters
        size = min(2 + int(parameters.precision * sum(tree.branches for tree in trees)), parameters.batch)
        turns = [(tree.visits / tree.gap, index) for index, tree in enumerate(trees) if tree.gap > 0]
        heapq.heapify(turns)
        while turns and len(tasks) < size:
            turn, index = heapq.heappop(turns)
            tree = trees[index]
            tasks.append((index, tree.pop()))
            if tree.gap > max(aims[index] - tree.value, 0.0):
                heapq.heappush(turns, (turn + tree.visits / tree.branches / tree.gap, index))
        return tasks
