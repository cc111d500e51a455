"""The root LP: primal-dual steps on the candidates, with the heuristics and the pricing around them."""

import math

import numpy as np

from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.heuristics.construction import construct, improve
from tiptop_gpu.cover.heuristics.rounding import rounded
from tiptop_gpu.cover.lp.primal_dual import PrimalDual
from tiptop_gpu.cover.model import NO_NODES, CoverModel
from tiptop_gpu.cover.pricing import Candidates
from tiptop_gpu.cover.selection import Selection
from tiptop_gpu.cover.state import CoverState, RootSolution, Source
from tiptop_gpu.cover.work import VISITS_PER_CALL
from tiptop_gpu.support.arrays import Ints


def solve_root(state: CoverState, candidates: Candidates, tools: Tools) -> None:
    """Solve the LP, and add candidates until they hold every node that matters to its bound."""
    negligible = tools.parameters.negligible

    def entering(dual: float, tolerance: float) -> Ints:
        allowed = state.goal.gap * state.covered if state.bound < math.inf else 0.0
        return candidates.entering(dual, negligible * tolerance, allowed)

    def solve(model: CoverModel) -> Ints:
        start = construct(state, model)
        if candidates.hinted_dual == 0:  # greedy's next rate is a rough dual, which can save a whole solve
            next_rate = float(np.where(start.chosen, 0.0, start.gain / model.cost).max(initial=0.0))
            if len(more := entering(next_rate, state.goal.gap * state.covered)):
                return more
        restricted = solve_restricted(state, candidates, model, start, tools)
        if state.bound <= state.root_aim:
            return NO_NODES
        # The goal is missed, so these candidates go on to the costly stages. Hence the finer tolerance.
        return entering(state.root.dual, negligible * max(restricted - state.value, 0.0))

    candidates.generate(solve)


def solve_restricted(
    state: CoverState, candidates: Candidates, model: CoverModel, start: Selection, tools: Tools
) -> float:
    """Solve the LP on a model of the candidates. Return its bound, before the other nodes are charged.

    Swaps and rounding run only while the gap is open. Given a hinted dual, greedy alone is often within it.
    """
    parameters, lp = tools.parameters, PrimalDual(model, start, tools)
    try:
        lp.advance()
        if not (candidates.hinted_dual > 0 and _descend(lp, state, tools, parameters.patience_steps)):
            improve(state, model, start, candidates.hinted, tools)
            if not _descend(lp, state, tools, math.inf):
                selection, visits = rounded(model, lp.point, parameters.swap_passes, tools.control)
                state.count_root(visits)
                state.offer_selection(model, selection, Source.LP_ROUNDING)
    finally:
        bound, dual, scores = lp.best
        state.root = RootSolution(bound + candidates.excess(dual), dual, model.nodes, scores, lp.point)
        state.prove(state.root.bound)
        state.count_root((1 + lp.steps_taken) * (2 * model.members + VISITS_PER_CALL))
    return bound


def _descend(lp: PrimalDual, state: CoverState, tools: Tools, most_steps: float) -> bool:
    """Step until the gap is met, and say so, or until steps stall. The first ones swing, and do not count."""
    gaps, aim, parameters = [], state.root_aim, tools.parameters
    while lp.best.value > aim:
        gaps.append(lp.best.value - state.value)
        if lp.steps_taken >= most_steps or parameters.has_stalled(gaps[parameters.patience_steps :]):
            return False
        tools.control.check()
        lp.advance()
    return True
