"""The surrogate relaxation (Glover, 1965): one weighted objective under one budget, for the plain solver.

With the LP's multipliers it has the same LP bound as the master. The plain solver's blocks then close the
part of the gap that comes from overlaps between nodes, where branch and cut is weak.
"""

import math

import numpy as np

from tiptop_gpu.cover.arithmetic import rounding_error
from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.cover.master.core import MasterCore
from tiptop_gpu.cover.master.program import ColumnRules
from tiptop_gpu.cover.master.relaxation import LpSolution
from tiptop_gpu.cover.master.state import READS_PER_WORK, MasterState
from tiptop_gpu.cover.rows import Merger, Rows
from tiptop_gpu.cover.solve import best_cover, good_set
from tiptop_gpu.model.constraints import make_constraints
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status

PASSES = 20  # over the rows: about what the plain solver's LP and heuristics take


class WeightedCore:
    """Samples on a core's nodes and then the outsiders behind its stand-ins, which share no hyperedge."""

    whole, granted = False, 0.0

    def __init__(self, core: MasterCore, weights: Floats, state: MasterState) -> None:
        program, width = core.program, len(core.program.nodes)
        self._pieces = [
            (*rows[:2], w * rows.weights) for w, rows in zip(weights, program.rows, strict=True) if w
        ]
        outside = state.objectives.weighted_degrees(weights, core.stand_ins.members)
        own = sum(w * rows.own[:width] for w, rows in zip(weights, program.rows, strict=True))
        scores = program.cuts(np.zeros(program.width), state.tools.workers).scores[:, :width]
        self._own, self.degrees = (
            np.append(own, outside),
            np.append(np.einsum("i,ij", weights, scores), outside),
        )

    def project(self, nodes: Ints) -> Rows:
        merger = Merger(nodes, len(self.degrees))
        merger.add(self._pieces)
        return merger.rows()._replace(own=merger.rows().own + self._own[nodes])


class Surrogate:
    """A set's level is at most `constant` plus its weighted coverage, and its charges fit the budget."""

    def __init__(self, core: MasterCore, lp: LpSolution, state: MasterState) -> None:
        program, objectives = core.program, state.objectives
        self._core, self._state, self._samples = core, state, WeightedCore(core, lp.weights, state)
        columns = ColumnRules.on(state.constraints, np.append(program.nodes, core.stand_ins.members))
        for duals in (lp.group_duals, np.maximum(lp.group_duals, 0)):  # without the minima, if need be
            cost = lp.budget_dual * columns.cost + duals[columns.groups].sum(axis=0)
            if cost.min(initial=1.0) > 0:
                break
        limits = np.where(duals > 0, program.rules.at_most, program.rules.at_least)
        terms = np.append(duals * limits, lp.budget_dual * program.rules.residual)
        budget = max(math.fsum(terms), 0.0) + 1e-9 * float(np.abs(terms).sum())
        self._constraints = make_constraints(len(cost), cost, budget)
        self._constant = math.fsum(lp.weights * (program.base - objectives.offsets))
        self._magnitude = float((lp.weights * (program.base + np.abs(objectives.offsets))).sum())
        self.lowest = -math.inf  # the bound cannot fall below this, or is not worth another turn if infinite

    def guess(self) -> Floats:
        """Find `lowest` by the plain heuristics. Return their set, as a point of the core."""
        found = good_set(self._samples, self._constraints, self._state.tools)
        return self._take(found.nodes, found.covered)

    def tighten(self, work: float) -> Floats | None:
        """Lower the state's bound. Return the best set of the relaxation, as a point of the core."""
        state = self._state
        enough = state.fair_aim - self._constant - 1e-9 * self._magnitude
        goal = Goal(
            state.fair_gap / 2, work=work, enough=max(enough, 0) * (1 - 1e-9), least_slack=-1, ranked=False
        )
        try:
            found = best_cover(self._samples, self._constraints, goal, state.tools)
        except Stop as stop:
            if stop.status != Status.MEMORY_LIMIT:
                raise
            self.lowest = math.inf
            return None
        state.work += found.work
        terms = sum(len(each.weights) + 1 for each in self._core.program.rows)
        bound = self._constant + found.bound + rounding_error(terms, self._magnitude + found.bound)
        state.prove(max(bound, self._core.outside))
        return self._take(found.nodes, found.covered if found.exhausted else math.inf)

    def _take(self, columns: Ints, covered: float) -> Floats:
        program = self._core.program
        self._state.work += PASSES * program.members / READS_PER_WORK
        self.lowest = max(self.lowest, self._constant + covered)
        return program.point_of(program.nodes[columns[columns < len(program.nodes)]])
