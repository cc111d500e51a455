"""Finding a good set, and a true bound on the least level of any set. docs/master.md describes it.

1. A shortlist, from an LP on the nodes' degrees alone.
2. The LP over cuts. The shortlist grows while outsiders add much to its bound.
3. A good set: tabu search from the rounded LP point.
4. If the gap is still too wide: reduced-cost fixing, and the integer master on the core that is left.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiptop_gpu.cover.goal import Found, Goal, Hint, Tools
from tiptop_gpu.cover.heuristics.local_search import rank
from tiptop_gpu.cover.master.closing import IntegerStage
from tiptop_gpu.cover.master.core import core_above
from tiptop_gpu.cover.master.feasibility import some_plan
from tiptop_gpu.cover.master.local_search import LocalSearch
from tiptop_gpu.cover.master.objectives import MasterFound, Objectives, Part, Requirement
from tiptop_gpu.cover.master.pricing import NO_NODES, Outsiders, duals_of
from tiptop_gpu.cover.master.primal_dual import PrimalDualSteps
from tiptop_gpu.cover.master.program import Cuts, MasterProgram
from tiptop_gpu.cover.master.relaxation import LpSolution, MasterLp
from tiptop_gpu.cover.master.state import MasterState
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.model.constraints import Constraints, Duals
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.log import logger

ROUGH = Goal(gap=0.005, work=0)  # for a set without a bound
MOST_ROUNDS = 40  # of cuts or of columns in one LP
STEPS_PER_ROUND = 8
SEEDS_OF_LEAST_SHORTLIST = 64  # with more, it grows in proportion
REQUIREMENTS_WORK = 4.0  # the most for finding a first set that meets them
LEAST_PRECISION = 1e-4  # relative, of the LP


def solve_master(
    parts: Sequence[Part],
    constraints: Constraints,
    goal: Goal,
    tools: Tools,
    hint: Hint | None = None,
    requirements: Sequence[Requirement] = (),
) -> MasterFound:
    """At a limit, return what has been found. Raises `Stop` if that falls before the first bound."""
    state = MasterState(Objectives(parts, requirements), constraints, goal, tools)
    found = _MasterSearch(state, hint).run()
    differ = any(each.seeds != each.rival for each in requirements)
    if differ and found.exhausted and state.work_left > 0 and not tools.control.reason_to_stop():
        # The bound is as low as it gets, but the integer stage has not yet looked for sets that meet `seeds`.
        strict = [each._replace(rival=each.seeds) for each in requirements]
        goal = replace(goal, work=state.work_left, enough=None, watch=None)
        try:
            again = solve_master(parts, constraints, goal, tools, _hint_from(found, hint), strict)
        except Stop:
            return found
        state.offer(np.setdiff1d(again.nodes, constraints.forced), again.covered, again.source)
        state.work += again.work
        return _result(state, found.duals, found.weights)
    return found


def good_plan(
    parts: Sequence[Part],
    constraints: Constraints,
    tools: Tools,
    hint: Hint | None = None,
    requirements: Sequence[Requirement] = (),
) -> MasterFound:
    """Find a set by tabu search from a rough LP, with no bound. Raises `Stop` at a limit before any set."""
    strict = [each._replace(rival=each.seeds) for each in requirements]
    state = MasterState(Objectives(parts, strict), constraints, ROUGH, tools)
    return _MasterSearch(state, hint, beyond_hand=False).run()._replace(bound=math.inf)


def best_cover(
    samples: Samples, constraints: Constraints, goal: Goal, tools: Tools, hint: Hint | None = None
) -> Found:
    """The plain solver's `best_cover`, for constraints with counts."""
    found = solve_master([Part(samples)], constraints, goal, tools, hint)
    return _as_found(found, samples, constraints, ranked=goal.ranked)


def good_set(samples: Samples, constraints: Constraints, tools: Tools, hint: Hint | None = None) -> Found:
    """The plain solver's `good_set`, for constraints with counts."""
    return _as_found(good_plan([Part(samples)], constraints, tools, hint), samples, constraints, ranked=True)


def _as_found(found: MasterFound, samples: Samples, constraints: Constraints, *, ranked: bool) -> Found:
    """Rank the seeds, and leave out those that add nothing and that no rule needs."""
    nodes = found.nodes
    gains: Floats = np.zeros(len(nodes))
    if ranked and len(nodes):
        order, ordered_gains = rank(samples.project(nodes), np.ones(len(nodes), bool))
        nodes, kept = nodes[order], np.ones(len(nodes), bool)
        idle = np.flatnonzero((ordered_gains <= 0) & ~np.isin(nodes, constraints.forced))
        for place in idle[np.argsort(-constraints.cost[nodes[idle]], kind="stable")]:
            kept[place] = False
            kept[place] = not constraints.fits(nodes[kept])
        nodes, gains = nodes[kept], ordered_gains[kept]
    return Found(
        nodes, gains, found.level, found.bound, found.duals, found.work, found.exhausted, found.source
    )


def _hint_from(found: MasterFound, earlier: Hint | None) -> Hint:
    return Hint(found.nodes, found.duals, earlier.at_hand if earlier else None)


def _result(state: MasterState, duals: Duals, weights: Floats) -> MasterFound:
    nodes, bound = (
        np.concatenate([state.nodes, state.constraints.forced]),
        max(state.bound, state.rival_level),
    )
    exhausted = state.goal.work > 0 and state.falls_short
    return MasterFound(
        nodes, state.covered, state.level, bound, duals, weights, state.work, exhausted, state.source
    )


class _MasterSearch:
    """The steps of one search. With `beyond_hand` false, it never asks for nodes that are not at hand."""

    _program: MasterProgram
    _cuts: Cuts
    _point: Floats  # the best fractional set
    _relaxed: LpSolution

    def __init__(self, state: MasterState, hint: Hint | None, *, beyond_hand: bool = True) -> None:
        self._state, self._hint, self._beyond_hand = state, hint or Hint(NO_NODES), beyond_hand
        self._at_hand: Mask | None = None
        if self._hint.at_hand is not None:
            self._at_hand = np.zeros(len(state.constraints.open), bool)
            self._at_hand[self._hint.at_hand] = True

    def run(self) -> MasterFound:
        state = self._state
        try:
            self._start()
            self._relax()
            if state.share_met < 1 and state.work_left > 0 and state.bound > -math.inf:
                self._meet_requirements()
            while state.work_left > 0 and state.wants_bound and self._close():
                self._relax()
        except Stop:
            if state.bound == math.inf:
                raise
        return _result(state, duals_of(self._relaxed, state.constraints), self._relaxed.weights)

    def _start(self) -> None:
        state, constraints = self._state, self._state.constraints
        hinted = np.unique(self._hint.nodes[constraints.open[self._hint.nodes]]).astype(np.int64)
        feasible = hinted if constraints.fits(hinted) else some_plan(constraints, state.tools, self._at_hand)
        nodes = self._first_shortlist(np.union1d(hinted, feasible))
        self._program = program = MasterProgram.projected(state.objectives, constraints, nodes, state.tools)
        point = program.point_of(feasible)
        state.offer(feasible, program.covered(point), "hint" if feasible is hinted else "cheapest set")
        self._cuts = program.cuts(np.zeros(program.width), state.tools.workers)
        self._point = program.point_of(hinted)

    def _first_shortlist(self, nodes: Ints) -> Ints:
        """Generate columns for the LP on degrees, and add the nodes that come near to paying at its duals."""
        state, objectives, constraints = self._state, self._state.objectives, self._state.constraints
        least = state.parameters.least_shortlist
        even = objectives.even_weights
        outsiders = Outsiders(objectives, constraints, nodes, even, Duals())
        more = outsiders.strongest(least + 1, among=self._at_hand)
        if len(more) <= least:
            return np.union1d(nodes, more)
        needed, more = nodes, outsiders.strongest(least // 4 + 1, among=self._at_hand)
        for _ in range(MOST_ROUNDS):
            program = MasterProgram.on_degrees(objectives, constraints, np.union1d(nodes, more))
            cuts = program.cuts(np.zeros(program.width), state.tools.workers)
            nodes, relaxed = program.nodes, MasterLp(program, objectives, cuts).solve(state.tools.control)
            duals = duals_of(relaxed, constraints)
            outsiders = Outsiders(objectives, constraints, nodes, relaxed.weights, duals)
            if not len(more := outsiders.strongest(len(nodes) // 2 + 1, among=self._at_hand)):
                break
        nodes = np.union1d(needed, nodes[relaxed.point > 0])
        outsiders = Outsiders(objectives, constraints, nodes, relaxed.weights + 0.1 * even, duals)
        most = self._width_for(relaxed.point)
        return np.union1d(nodes, outsiders.strongest(most, state.parameters.price_margin, self._at_hand))

    def _width_for(self, point: Floats) -> int:
        return int(self._state.parameters.least_shortlist * max(1.0, point.sum() / SEEDS_OF_LEAST_SHORTLIST))

    def _outsiders(self) -> Outsiders:
        state, relaxed = self._state, self._relaxed
        duals = duals_of(relaxed, state.constraints)
        return Outsiders(state.objectives, state.constraints, self._program.nodes, relaxed.weights, duals)

    def _relax(self) -> None:
        """Solve the LP and look for sets. Widen the shortlist until it holds every node that matters."""
        while self._descend():
            pass
        if not self._point.any():
            self._point = self._relaxed.point
        if self._state.bound > self._state.lp_aim:
            self._improve()

    def _widen_for(self, excess: float, size: float) -> bool:
        state, outsiders = self._state, self._outsiders()
        most, margin = 7 * self._program.width + 1, state.parameters.price_margin
        if self._at_hand is not None and not len(outsiders.strongest(1, among=self._at_hand)):
            if excess <= state.goal.gap / 2 * size or not self._beyond_hand:
                return False
            self._at_hand = None
        paying = len(outsiders.strongest(most, among=self._at_hand))
        return self._widen(
            outsiders.strongest(min(most, 2 * paying + self._program.width // 2), margin, self._at_hand)
        )

    def _widen(self, more: Ints) -> bool:
        """The cuts stay true if each new column scores its degree."""
        if not len(more):
            return False
        state, cuts = self._state, self._cuts
        nodes = np.concatenate([self._program.nodes, more])
        self._program = program = MasterProgram.projected(
            state.objectives, state.constraints, nodes, state.tools
        )
        self._point = np.append(self._point, np.zeros(len(more)))
        fresh = program.cuts(np.zeros(program.width), state.tools.workers)
        scores = np.hstack([cuts.scores, fresh.scores[cuts.owners, len(nodes) - len(more) :]])
        self._cuts = cuts._replace(scores=scores)
        return True

    def _descend(self) -> bool:
        """Add cuts until the bound is low enough or nears the LP's value. Say if the shortlist has grown."""
        state, program, objectives = self._state, self._program, self._state.objectives
        lp, workers = MasterLp(program, objectives, self._cuts), state.tools.workers
        steps, bounds, reached = None, [], -math.inf
        precision = max(state.goal.gap / 8, LEAST_PRECISION)
        while True:
            self._relaxed = relaxed = lp.solve(state.tools.control)
            self._cuts, excess = lp.cuts, self._outsiders().excess()
            state.prove(relaxed.bound + excess)
            bounds.append(relaxed.bound)
            size = max(abs(relaxed.bound), abs(state.level))
            left = min(relaxed.bound - reached, bounds[-3] - relaxed.bound if len(bounds) > 3 else math.inf)
            logger.debug(
                "master LP: %d columns, between %g and %g + %g", program.width, reached, relaxed.bound, excess
            )
            if state.bound <= state.lp_aim:
                return False
            settled = left <= precision * size or len(bounds) > MOST_ROUNDS or relaxed.bound <= state.lp_aim
            if excess > max(precision * size, 0 if settled else left) and self._widen_for(excess, size):
                return True
            if settled:
                return False
            if steps is None:
                start = self._point if self._point.any() else relaxed.point
                steps = PrimalDualSteps(program, objectives, start, workers)
            for _ in range(STEPS_PER_ROUND):
                state.tools.control.check()
                steps.advance()
            self._point, exact = steps.point, program.cuts(steps.point, workers)
            covered = exact.at(steps.point)
            missed = np.maximum(objectives.offsets - covered, 0) * (objectives.scales == 0)
            level = objectives.level(covered) - float((relaxed.weights * missed).sum())
            if level < reached:
                steps.shorten()
            reached = max(reached, level)
            lp.add(steps.cuts)

    def _improve(self) -> None:
        """Run tabu search from the LP's point, among the columns with the best reduced costs."""
        state, program, point = self._state, self._program, self._point
        most = self._width_for(point)
        if program.width > 2 * most:
            merit = np.where(point + program.point_of(state.nodes) > 0, np.inf, self._relaxed.reduced)
            keep = np.flatnonzero(merit >= np.partition(merit, -most)[-most])
            program, point = program.restricted(keep, np.zeros(program.width, bool)), point[keep]
        moves = int(state.parameters.moves * (1 + (point * (1 - point)).sum() / 50))
        LocalSearch(program, state).run(point, self._relaxed, moves)

    def _meet_requirements(self) -> None:
        """Tabu search has failed to. So maximize the least share of them, and go on from that set."""
        state, objectives, constraints = self._state, self._state.objectives, self._state.constraints
        required = zip(objectives.samples[objectives.num_parts :], objectives.seeds.tolist(), strict=True)
        parts = [Part(samples, scale=seeds) for samples, seeds in required if seeds > 0]
        goal = Goal(state.goal.gap, work=min(state.work_left / 2, REQUIREMENTS_WORK))
        found = solve_master(parts, constraints, goal, state.tools, self._hint._replace(nodes=state.nodes))
        state.work += found.work
        nodes = np.setdiff1d(found.nodes, constraints.forced)
        if self._widen(np.setdiff1d(nodes, self._program.nodes)):
            self._relax()
        point = self._program.point_of(nodes)
        state.offer(nodes, self._program.covered(point), found.source)
        LocalSearch(self._program, state).run(point, self._relaxed, state.parameters.moves)

    def _close(self) -> bool:
        """Run the integer stage. Say whether it has widened the shortlist, and should run again."""
        state = self._state
        core = core_above(state.fair_aim, state, self._program, self._cuts, self._relaxed, self._outsiders())
        point = IntegerStage(core, self._relaxed, state).run()
        if point is None or not state.wants_bound or state.work_left <= 0:
            return False
        members, classes = core.stand_ins[:2]
        used = members[point[len(core.program.nodes) :][classes] > 0]
        self._at_hand = None
        return self._widen(np.union1d(used[: self._program.width + 1], members[: self._program.width + 1]))
