"""Finding a good set and a true bound on the best coverage. docs/cover.md describes the stages."""

import math

from tiptop_gpu.cover.core_search import search_core
from tiptop_gpu.cover.goal import Found, Goal, Hint, Tools
from tiptop_gpu.cover.heuristics.construction import construct, improve
from tiptop_gpu.cover.lp.root import solve_root
from tiptop_gpu.cover.pricing import Candidates
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.cover.state import CoverState, RootSolution
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status


def best_cover(
    samples: Samples, constraints: Constraints, goal: Goal, tools: Tools, hint: Hint | None = None
) -> Found:
    """At a limit, return what has been found. Raises `Stop` if that falls before the first bound.

    It also does if memory bars the costly stages or an exact answer, as `control` would not show that.
    """
    candidates = Candidates(samples, constraints, tools.parameters, hint)
    state = CoverState(constraints, goal, candidates.granted, samples.whole)
    try:
        solve_root(state, candidates, tools)
        search_core(state, candidates, tools)
    except Stop as stop:
        barred = state.work == 0 or (goal.work == math.inf and goal.enough is None)
        if state.bound == math.inf or (stop.status == Status.MEMORY_LIMIT and barred):
            raise
    return state.found(candidates.ranked(state.incumbent) if goal.ranked else None)


def good_set(samples: Samples, constraints: Constraints, tools: Tools, hint: Hint | None = None) -> Found:
    """Find seeds by greedy and swaps, with no bound. Raises `Stop` at a limit."""
    candidates = Candidates(samples, constraints, tools.parameters, hint)
    state = CoverState(constraints, Goal(), candidates.granted, samples.whole)
    state.root = RootSolution(dual=candidates.hinted_dual)
    improve(state, candidates.model, construct(state, candidates.model), candidates.hinted, tools)
    return state.found(candidates.ranked(state.incumbent))
