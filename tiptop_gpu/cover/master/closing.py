"""The integer stage: searches for ever lower targets, and tabu search from the points that they visit.

The targets fall so that each search takes a few times the work of the one before (Korf's iterative
deepening). So little is lost in starting again, or in a search that a limit cuts short.
"""

import math

from tiptop_gpu.cover.master.core import MasterCore
from tiptop_gpu.cover.master.local_search import LocalSearch
from tiptop_gpu.cover.master.mip import solve_core
from tiptop_gpu.cover.master.relaxation import LpSolution
from tiptop_gpu.cover.master.state import MasterState
from tiptop_gpu.cover.master.tree import BranchAndCut
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.log import logger

MOST_COLUMNS = 15_000  # of a dense tableau
TURN = 0.05  # of work, before tabu search gets its share
LEAST_WORK = 0.02  # a quicker search says little about the next
RESTART_MOVES = 40
GROWTH = 4.0  # of the work, from one search to the next
PATIENCE = 5  # a search is given up for a higher target once it takes this many times the work expected


def close_gap(core: MasterCore, lp: LpSolution, state: MasterState) -> Floats | None:
    """Lower the state's bound. Return a point that uses stand-ins, if that is what keeps the bound up."""
    program, parameters = core.program, state.parameters
    rules = len(program.rules.matrix(program.upper).upper)
    if rules > parameters.most_rules or not 0 < program.width <= MOST_COLUMNS:
        return solve_core(core, state)
    tree, local = BranchAndCut(program, core.cuts, lp.weights, state), None
    lowest = state.objectives.level(program.base) - state.objectives.unit
    step, last_work, credit = (state.bound - max(state.fair_aim, lowest)) / 3, LEAST_WORK, 0.0
    while state.wants_bound and state.bound > core.outside and state.work_left > 0:
        aim, expected = max(state.fair_aim, lowest), GROWTH * last_work
        if state.work_left < 2 * expected:  # one last search, sized to end in time
            step *= max(math.log(state.work_left / 1.5 / last_work, GROWTH), 0.25)
        tree.start(state.bound - step if state.bound - 1.3 * step > aim else aim)
        work, finished = 0.0, False
        while not finished and work < PATIENCE * expected and state.work_left > 0 and state.wants_bound:
            before = state.work
            finished = tree.run(min(TURN, state.work_left))
            work += state.work - before
            if tree.blocking is not None:
                return tree.blocking
            if tree.too_deep:
                return solve_core(core, state)
            if finished:
                inside = state.fair_aim if tree.target <= lowest else tree.target
                state.prove(max(inside, core.outside, state.rival_level))
            credit += parameters.restart_share * (state.work - before)
            while credit > 0 and tree.visited and state.wants_bound:
                local = local or LocalSearch(program, state)
                spent = local.run(tree.visited.pop(), lp, RESTART_MOVES)
                credit, state.work = credit - spent, state.work + spent
            state.report()
        logger.debug(
            "master: level %g, target %g, bound %g, %d branches",
            state.level,
            tree.target,
            state.bound,
            tree.branches,
        )
        if finished:
            rise = max(work, LEAST_WORK) / last_work
            step *= min(max(math.log(GROWTH) / math.log(max(rise, 1.01)), 0.5), 1.5)
            last_work = max(work, LEAST_WORK)
        else:
            step, last_work = (state.bound - tree.target) / 2, work / GROWTH
    return None
