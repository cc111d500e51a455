"""The integer stage: branch and cut, the surrogate relaxation and tabu search take turns on a core.

The tree's targets fall so that each search takes a few times the work of the one before (Korf's iterative
deepening). So little is lost in starting again, or in a search that a limit cuts short.
"""

import math
from functools import cached_property

from tiptop_gpu.cover.master.core import MasterCore
from tiptop_gpu.cover.master.local_search import LocalSearch
from tiptop_gpu.cover.master.mip import solve_core
from tiptop_gpu.cover.master.relaxation import LpSolution
from tiptop_gpu.cover.master.state import READS_PER_WORK, MasterState
from tiptop_gpu.cover.master.surrogate import PASSES, Surrogate
from tiptop_gpu.cover.master.tree import BranchAndCut
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.log import logger

MOST_COLUMNS = 15_000  # of a dense tableau
TURN = 0.05  # of the tree's work, before the others get their share
LEAST_WORK = 0.02  # a quicker search says little about the next
GROWTH = 4.0  # of the work, from one search to the next
PATIENCE = 5  # a search is given up for a higher target once it takes this many times the work expected
RESTART_MOVES = 40
MOST_STEPS = 50  # of the target, between the bound and the aim


class IntegerStage:
    def __init__(self, core: MasterCore, lp: LpSolution, state: MasterState) -> None:
        self._core, self._lp, self._state = core, lp, state
        self._tree_work = self._restart_work = self._surrogate_work = 0.0
        members = core.program.members  # the surrogate goes first, but on a small core or with little work
        is_first = (
            state.tools.parameters.small_core < members < state.work_left * READS_PER_WORK / (4 * PASSES)
        )
        self._surrogate_due = 0.0 if is_first else 10 * TURN

    def run(self) -> Floats | None:
        """Lower the state's bound. Return a point that uses stand-ins, if that is what keeps it up."""
        state, program = self._state, self._core.program
        self._surrogate_turn()
        rules = len(program.rules.matrix(program.upper).upper)
        if self._is_open and rules <= state.parameters.most_rules and 0 < program.width <= MOST_COLUMNS:
            tree = BranchAndCut(program, self._core.cuts, self._lp.weights, state)
            self._deepen(tree)
            if not tree.too_deep:
                return tree.blocking
        return solve_core(self._core, state)

    @property
    def _is_open(self) -> bool:
        state = self._state
        return state.wants_bound and state.bound > self._core.outside and state.work_left > 0

    @cached_property
    def _local(self) -> LocalSearch:
        return LocalSearch(self._core.program, self._state)

    @cached_property
    def _surrogate(self) -> Surrogate:
        return Surrogate(self._core, self._lp, self._state)

    def _deepen(self, tree: BranchAndCut) -> None:
        state = self._state
        lowest = state.objectives.level(self._core.program.base) - state.objectives.unit  # below every set
        step, last_work = (state.bound - max(state.fair_aim, lowest)) / 3, LEAST_WORK
        while self._is_open and not tree.is_stuck:
            aim, expected, before = max(state.fair_aim, lowest), GROWTH * last_work, self._tree_work
            if last_work > LEAST_WORK and state.work_left < 2 * expected:  # a last search, to end in time
                step *= max(math.log(state.work_left / 1.5 / last_work, GROWTH), 0.25)
            step = max(step, (state.bound - aim) / MOST_STEPS)
            tree.start(state.bound - step if state.bound > state.bound - 1.3 * step > aim else aim)
            finished = self._search(tree, PATIENCE * expected)
            work = max(self._tree_work - before, LEAST_WORK)
            if finished:
                inside = state.fair_aim if tree.target <= lowest else tree.target
                state.prove(max(inside, self._core.outside, state.rival_level))
                step *= min(max(math.log(GROWTH) / math.log(max(work / last_work, 1.01)), 0.5), 1.5)
                last_work = work
            elif tree.target < state.bound:
                step, last_work = (state.bound - tree.target) / 2, max(last_work, work / GROWTH)
            state.report()
            logger.debug("master: level %g, bound %g, %d branches", state.level, state.bound, tree.branches)

    def _search(self, tree: BranchAndCut, work: float) -> bool:
        """Say whether the tree's search has ended within this much work."""
        state, end = self._state, self._tree_work + work
        while self._tree_work < end and self._is_open and not tree.is_stuck:
            before = state.work
            finished = tree.run(min(TURN, state.work_left))
            self._tree_work += state.work - before
            if finished:
                return True
            while self._restart_work < state.parameters.restart_share * self._tree_work and self._is_open:
                start = tree.visited.pop() if tree.visited else self._core.program.point_of(state.nodes)
                self._restart_work += self._improve(start, RESTART_MOVES)
            self._surrogate_turn()
            state.report()
            if tree.target >= state.bound:
                break
        return False

    def _improve(self, start: Floats | None, moves: int) -> float:
        work = self._local.run(start, self._lp, moves) if start is not None and self._is_open else 0.0
        self._state.work += work
        return work

    def _surrogate_turn(self) -> None:
        """It has a turn whenever the tree's work has grown, if it may close most of what is to be closed.

        Where it can close only some, it waits until the tree has had a fair chance.
        """
        state = self._state
        if not (state.parameters.surrogate and self._is_open and self._tree_work >= self._surrogate_due):
            return
        self._surrogate_due = max(GROWTH * self._tree_work, 10 * TURN)
        surrogate, work = self._surrogate, min(4 * self._surrogate_due, 0.8 * state.work_left)
        start = surrogate.guess() if surrogate.lowest == -math.inf else None
        share = 0.2 if self._tree_work else 0.5
        if (
            state.bound - surrogate.lowest > share * (state.bound - state.fair_aim)
            and work > self._surrogate_work
        ):
            self._improve(start, state.parameters.moves // 4)
            if self._is_open:
                self._improve(surrogate.tighten(work), state.parameters.moves)
            self._surrogate_work = 2 * work  # it starts afresh, so a turn that is not much longer is lost
            state.report()
