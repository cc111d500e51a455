"""An upper bound on coverage from the dual of its linear program.

For any multiplier m_j in [0, 1] of each row's weight w_j, and any budget dual >= 0, no affordable set covers
more than

    sum_j w_j (1 - m_j)  +  dual * residual  +  sum_v max(0, score_v - dual * cost_v),

where score_v is the sum of w_j m_j over the rows that hold v. The multipliers are tuned by diagonally scaled
primal-dual steps (Pock and Chambolle, 2011). The bound is true wherever they stop, so the steps may be longer
than the theory allows. They start long, and all shrink whenever the bound rises. Each column's step also
adapts by itself. Long steps circle around the optimum, so a running mean of the multipliers is tried as well.
A row that is well covered is inactive: it has a multiplier of 0, and is looked at only now and then.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import adapt_steps, excess, fit_budget, knapsack_dual, rounding_error, sum_at
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.model import CoverModel
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.cover.selection import Selection
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats

INACTIVE = -1.0  # stands for a multiplier of 0
FIRST_MULTIPLIERS = np.array([1.0, 1 / 2, INACTIVE])  # of a row that the start covers never, once and more
NEWEST_SHARE = 1 / 4  # of the running mean. It must be in (0, 1], or the mean is no set of multipliers
# Threads take parts of the rows. The parts follow from the rows alone, so no sum depends on the threads.
MEMBERS_PER_PART, MOST_PARTS = 100_000, 16


class DualBound(NamedTuple):
    value: float
    dual: float  # of the budget
    scores: Floats


class PrimalDual:
    """The iterate: a fractional set `point`, and a multiplier for each row. `best` is the least bound yet."""

    def __init__(self, model: CoverModel, start: Selection, tools: Tools) -> None:
        self._model, self._workers, self._parameters = model, tools.workers, tools.parameters
        self.point: Floats = start.chosen.astype(np.float64)
        self._multipliers = FIRST_MULTIPLIERS.take(start.times_covered, mode="clip")
        self._dual, self._step_size, self.steps_taken = 0.0, 1.0, 0
        parts = min(MOST_PARTS, 1 << (model.members // MEMBERS_PER_PART).bit_length() >> 1 or 1)
        cuts = np.searchsorted(model.rows.indptr, np.linspace(0, model.members, parts + 1))
        self._parts, self._covered = list(pairwise(cuts.tolist())), start.value(model)
        self._pass(self.point, 0.0, revisiting=False)
        degrees, own = model.index.degrees, model.rows.own
        active = (self._scores - own) / FIRST_MULTIPLIERS[1] + own
        active = np.clip(active, self._parameters.least_weight * degrees, degrees)
        self._steps = 1 / np.maximum(active, 1e-9 * degrees.max(initial=0.0) + 1e-300)
        self._stretch: Floats = np.ones(len(degrees))
        self._move: Floats = np.zeros(len(degrees))
        self._mean = self._constant, self._scores
        self.best = self._latest = self._bound(*self._mean)

    def advance(self) -> None:
        model, parameters = self._model, self._parameters
        self.steps_taken += 1
        moved, steps = np.empty_like(self.point), self._step_size * self._stretch * self._steps
        wish = self.point + steps * self._scores
        self._dual = fit_budget(wish, steps, model.cost, model.residual, 0.0, self._dual, moved)
        move, revisiting = moved - self.point, self.steps_taken % parameters.revisit == 0
        self._pass(moved + parameters.extrapolation * move, parameters.row_step, revisiting=revisiting)
        rule = float(parameters.step_growth), float(parameters.shrink), float(parameters.least_step)
        adapt_steps(move, self._move, self._stretch, *rule)
        self.point, bound = moved, self._bound(self._constant, self._scores)
        if bound.value - self._latest.value > parameters.swing * (self.best.value - self._covered):
            self._step_size = max(parameters.least_step, parameters.shrink * self._step_size)
        self._latest = bound
        self.best = min(self.best, bound, self._mean_bound(), key=lambda bound: bound.value)

    def _mean_bound(self) -> DualBound:
        """The constant and the scores are linear in the multipliers, so this takes no pass over the rows."""
        (constant, scores), share = self._mean, NEWEST_SHARE
        self._mean = constant + share * (self._constant - constant), scores + share * (self._scores - scores)
        return self._bound(*self._mean) if self.steps_taken > 1 / share else self.best

    def _pass(self, point: Floats, step: float, *, revisiting: bool) -> None:
        rows, well_covered = self._model.rows, 1.0 + self._parameters.active_width
        long_row = float(self._parameters.long_row)

        def update(part: tuple[int, int]) -> tuple[float, Floats]:
            scores = np.zeros(len(point))
            constant = _update_multipliers(
                rows, *part, point, step, long_row, revisiting, well_covered, self._multipliers, scores
            )
            return constant, scores

        self._constant, self._scores = 0.0, rows.own.copy()
        for constant, scores in self._workers.map(update, self._parts):
            self._constant += constant
            self._scores += scores

    def _bound(self, constant: float, scores: Floats) -> DualBound:
        cost, residual = self._model.cost, self._model.residual
        dual = knapsack_dual(scores, cost, residual, 0.0)
        value = constant + dual * residual + excess(scores, cost, dual)
        error = rounding_error(len(self._multipliers) + len(cost), value + scores.sum())
        return DualBound(value + error, dual, scores)


@compiled
def _update_multipliers(
    rows: Rows,
    first: int,
    last: int,
    point: Floats,
    step: float,
    long_row: float,
    revisiting: bool,
    well_covered: float,
    multipliers: Floats,
    scores: Floats,
) -> float:
    """Raise the multipliers of rows that `point` leaves short, and add up scores. Return sum w (1 - m)."""
    constant = 0.0
    for signed_row in range(first, last):
        row = u64(signed_row)
        multiplier = multipliers[row]
        if multiplier >= 0.0 or revisiting:
            start, end = rows.indptr[row], rows.indptr[row + u64(1)]
            mass = sum_at(point, rows.columns, u64(start), u64(end))
            length = float(end - start)
            change = step * (1.0 - mass) / np.sqrt(length * max(1.0, length / long_row))
            multiplier = min(1.0, max(0.0, multiplier) + change)
            if multiplier > 0.0:
                for at in range(start, end):
                    scores[rows.columns[u64(at)]] += multiplier * rows.weights[row]
            else:
                multiplier = INACTIVE if mass >= well_covered else 0.0
            multipliers[row] = multiplier
        constant += rows.weights[row] * (1.0 - max(0.0, multiplier))
    return constant
