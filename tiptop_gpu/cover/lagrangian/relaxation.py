"""The LP of one branch: the bound of `lp/primal_dual.py`, once some columns are taken and some are barred.

It bounds a model's objective over the sets of the branch. A search asks for thousands of these, each a small
move from its parent's, so the steps run on as little as they can:

1. Only the *active columns*, which have mass in the parent's point or nearly so, may move.
2. Only the *active rows*, which the point covers about once, have multipliers to tune. The others get 0 or 1.
3. One last pass scores the other columns at those multipliers, which makes the bound true for all of them.
"""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import excess, knapsack_dual, rounding_error
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.lagrangian.active_rows import (
    TILE,
    ActiveRows,
    Layout,
    Limits,
    StepRule,
    Tiles,
    add_scores,
    cut_tiles,
    descend,
    select_rows,
)
from tiptop_gpu.cover.model import CoverModel
from tiptop_gpu.cover.work import VISITS_PER_CALL
from tiptop_gpu.model.constraints import spendable
from tiptop_gpu.support.arrays import Floats, Ints


class Branch(NamedTuple):
    """The sets that hold `taken` and none of `barred`. The rest says where its LP ended, or is to start."""

    bound: float
    taken: tuple[int, ...]
    barred: tuple[int, ...]
    active: Ints
    point: Floats  # on the active columns
    step_size: float = 1.0
    dual: float = 0.0
    split: int | None = None  # the column to branch on, if any is free

    @classmethod
    def root(cls, point: Floats, also_active: Floats | float = 0.0) -> "Branch":
        active = np.flatnonzero(point + also_active)
        return cls(math.inf, (), (), active, point[active])

    def mass(self, width: int) -> Floats:
        """Return the point on all columns."""
        mass = np.zeros(width)
        mass[self.active] = self.point
        return mass


class BranchLP:
    """It changes nothing of its own, so threads may share it."""

    def __init__(self, model: CoverModel, tools: Tools) -> None:
        self._model, self._control, self._parameters = model, tools.control, tools.parameters
        self._rule = rule = StepRule(*(float(getattr(tools.parameters, name)) for name in StepRule._fields))
        self._wide_rule = rule._replace(active_width=tools.parameters.widening * rule.active_width)
        starts, row_ids, _ = model.index
        self._sizes, self._equal_costs = np.diff(starts[:-1]), model.cost.min() == model.cost.max()
        cuts = np.empty((math.ceil(len(model.rows.weights) / TILE) + 1, len(model.cost)), np.int64)
        cut_tiles(starts, row_ids, cuts)
        self._tiles = Tiles(cuts, row_ids, model.rows.weights)

    def solve(self, branch: Branch, best: float, aim: float, rows: ActiveRows) -> tuple[Branch, float]:
        """Bound a branch, down to `aim` if it can be. `best` is a known set's. Return also the visits."""
        model, parameters, tiles = self._model, self._parameters, self._tiles
        cost, toll, own, degrees = model.cost, model.toll, model.rows.own, model.index.degrees
        taken = np.array(branch.taken, np.int64)
        rest = model.constraints.forcing(taken)
        free, residual = rest.open, rest.residual + 4 * math.ulp(model.residual)
        free[list(branch.barred)] = False
        residual = spendable(residual, cost[0]) if self._equal_costs else residual
        gained = own[taken].sum() - toll * model.constraints.spend(taken)

        def knapsack(scores: Floats, cost: Floats) -> tuple[float, float]:
            dual = knapsack_dual(scores, cost, residual, toll)
            return dual, (dual - toll) * residual + excess(scores, cost, dual)

        is_root, stays = branch.bound == math.inf, free[branch.active]
        now = branch._replace(active=branch.active[stays], point=branch.point[stays])
        # The children start where the best solve ended, or where this branch did if every solve went astray.
        ending, ending_value = now, branch.bound + 2 * parameters.precision * abs(branch.bound - best)
        bound, visits, step_size = branch.bound, 0.0, min(1.0, parameters.recovery * branch.step_size)
        for attempt in range(parameters.branch_solves):
            self._control.check()
            rule = self._wide_rule if is_root or attempt else self._rule
            active, point, near, count = now.active, now.point.copy(), own[now.active], len(tiles.cuts) - 1
            layout = Layout(np.zeros(count + 1, np.int64), np.zeros(count * len(active) + 1, np.int64))
            settled = gained + select_rows(tiles, taken, active, point, rule, rows, layout, near)
            limits = Limits(residual, toll, aim - settled, best - settled, bound - settled)
            constant, steps, step_size = descend(
                rows, layout, point, near, cost[active], limits, step_size, rule
            )
            dual, among_active = knapsack(near, cost[active])

            scores = np.where(free, degrees, 0.0)  # a weak column's degree stands for its score
            scores[active] = 0.0
            others = np.flatnonzero(scores > parameters.branch_margin * dual * cost)
            scores[others], scores[active] = own[others], near
            add_scores(tiles, rows.paid, others, scores)
            dual, among_all = knapsack(scores, cost)
            value = settled + constant + among_all
            magnitude = abs(value) + scores.sum() + 2 * dual * model.residual
            before, bound = (
                bound,
                min(bound, value + rounding_error(len(tiles.weights) + len(cost), magnitude)),
            )
            visits += self._visits(active, others, layout, steps)

            mass = now._replace(point=point).mass(len(cost))
            active = np.flatnonzero((mass > 0) | (scores > parameters.branch_margin * dual * cost))
            now = now._replace(active=active, point=mass[active], dual=dual)
            if value < ending_value:
                ending, ending_value = now, value
            # A child that is above its parent had too few active rows. A root goes on while it gains.
            missed = parameters.negligible * (before - value) if is_root else value - branch.bound
            if bound <= aim or max(among_all - among_active, missed) <= parameters.precision * (bound - best):
                break
        # Both halves move furthest from a point that is undecided on a strong column.
        mass = ending.mass(len(cost))
        merit = np.where(free, (mass * (1.001 - mass) + 1e-9) * degrees, -1.0)
        split = int(merit.argmax()) if free.any() else None
        return ending._replace(bound=bound, step_size=step_size, split=split), visits

    def _visits(self, active: Ints, others: Ints, layout: Layout, steps: int) -> float:
        """Count one solve. The factors are measured, like those of `work.py`."""
        once = 3 * self._sizes[active].sum() + self._sizes[others].sum() + 4 * len(self._tiles.weights)
        each_step = 2 * (layout.starts[-1] + layout.firsts[-1] + 50 * len(active))
        return float(3 * VISITS_PER_CALL + once + steps * each_step)
