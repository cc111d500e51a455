"""Strong cuts from primal-dual steps (Pock and Chambolle, 2011), where Kelley's method would need hundreds.

A step moves a fractional set toward a higher least level under the present cuts, within the rules. Then it
raises the multipliers of the rows that the set leaves short, and lowers the others. Any multipliers give true
cuts, so the steps may be longer than the theory allows. They shrink whenever the bound rises.
"""

import numpy as np

from tiptop_gpu.cover.arithmetic import sum_at
from tiptop_gpu.cover.master.objectives import Objectives
from tiptop_gpu.cover.master.program import Cuts, MasterProgram, RuleRows
from tiptop_gpu.cover.master.relaxation import SHORTFALL_PRICE
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats

ROW_STEP = 2.0  # over the square root of the row's length
SHRINK, SHORTEST = 0.7, 0.15  # of the step size. The shortest is about what the theory allows
INACTIVE, WELL_COVERED, STEPS_PER_WAKING = -1.0, 1.5, 4  # such a row has no multiplier, and is seldom read
MOST_SWEEPS = 30  # over the rules and cuts, in one step


class PrimalDualSteps:
    """The variables are the columns and then the level. The rows are the rules and then one cut each."""

    def __init__(
        self, program: MasterProgram, objectives: Objectives, point: Floats, workers: Workers
    ) -> None:
        self._program, self._objectives, self._workers = program, objectives, workers
        self.point, self._step_size, self._steps_taken = np.array(point, float), 1.0, 0
        self._multipliers = [np.full(len(each.weights), 0.5) for each in program.rows]
        self._degrees = program.cuts(0 * self.point, workers).scores / objectives.sizes[:, None]
        self._pass(self.point, ROW_STEP)
        count, width, rules = len(objectives), program.width + 1, program.rules.matrix(program.upper)
        self._first, self._is_part = len(rules.upper), objectives.scales > 0
        self._rows = rules._replace(
            indptr=np.append(rules.indptr, rules.indptr[-1] + width * np.arange(1, count + 1)),
            indices=np.append(rules.indices, np.tile(np.arange(width), count)).astype(np.uint32),
            values=np.append(rules.values, np.zeros(count * width)),
            lower=np.append(rules.lower, np.full(count, -np.inf)),
            upper=np.append(rules.upper, np.zeros(count)),
        )
        self._duals = np.append(np.zeros(self._first), self._is_part / objectives.num_parts)
        self._level = objectives.level(self.cuts.at(self.point)) / objectives.unit
        self._limits = np.append(np.zeros(program.width), -np.inf), np.append(program.upper, np.inf)

    def advance(self) -> None:
        objectives, rows, count = self._objectives, self._rows, len(self._objectives)
        scores = self.cuts.scores / objectives.sizes[:, None]
        rows.values[rows.indptr[self._first] :] = np.column_stack([-scores, self._is_part]).ravel()
        rows.upper[self._first :] = (self.cuts.constants - objectives.offsets) / objectives.sizes
        pulls = np.einsum("i,ij->j", self._duals[self._first :] + 0.1 / count, self._degrees)
        steps = self._step_size / np.maximum(pulls, 1e-3 * pulls.max(initial=0.0) or 1.0)
        steps = np.append(steps, max(float((pulls * self.point).sum()), float(pulls.max(initial=0.0))) or 1.0)
        moved = np.append(self.point, self._level + steps[-1])
        _project(rows, *self._limits, steps, self._duals, moved)
        self._steps_taken += 1
        self._pass(2 * moved[:-1] - self.point, ROW_STEP * self._step_size**0.5)
        self.point, self._level = moved[:-1], float(moved[-1])

    def shorten(self) -> None:
        self._step_size = max(SHORTEST, SHRINK * self._step_size)

    def _pass(self, point: Floats, step: float) -> None:
        rows, waking = self._program.rows, self._steps_taken % STEPS_PER_WAKING == 0
        scores = np.array([each.own for each in rows])

        def cut(owner: int) -> float:
            return _move_multipliers(
                rows[owner], point, step, waking, self._multipliers[owner], scores[owner]
            )

        constants = self._program.each(cut, len(rows), self._workers)
        self.cuts = Cuts(np.arange(len(rows)), self._program.base + constants, scores)


@compiled
def _move_multipliers(
    rows: Rows, point: Floats, step: float, waking: bool, multipliers: Floats, scores: Floats
) -> float:
    """Take a step in each row's multiplier, and add up the scores. Return the cut's constant."""
    constant = 0.0
    for row in range(len(multipliers)):
        multiplier = multipliers[row]
        if multiplier >= 0.0 or waking:
            start, end = u64(rows.indptr[row]), u64(rows.indptr[row + 1])
            held = sum_at(point, rows.columns, start, end)
            multiplier = min(1.0, max(0.0, multiplier) + step * (1.0 - held) / np.sqrt(end - start))
            if multiplier > 0.0:
                score = multiplier * rows.weights[row]
                for at in range(start, end):
                    scores[rows.columns[u64(at)]] += score
            else:
                multiplier = INACTIVE if held >= WELL_COVERED else 0.0
            multipliers[row] = multiplier
        constant += rows.weights[row] * (1.0 - max(0.0, multiplier))
    return constant


@compiled
def _project(
    rows: RuleRows, lower: Floats, upper: Floats, steps: Floats, duals: Floats, point: Floats
) -> None:
    """Move the point to about the nearest one that meets the rows, by Hildreth's method from the last duals.

    Each row in turn gets the dual at which it holds, by Newton's method within a bracket.
    """
    for row in range(len(duals)):
        for at in range(u64(rows.indptr[row]), u64(rows.indptr[row + 1])):
            point[rows.indices[u64(at)]] -= duals[row] * rows.values[u64(at)] * steps[rows.indices[u64(at)]]
    for _ in range(MOST_SWEEPS):
        worst = 0.0
        for row in range(len(duals)):
            low, high, change = -SHORTFALL_PRICE * (rows.lower[row] > -np.inf), SHORTFALL_PRICE, 0.0
            for attempt in range(8):
                value = slope = steepest = 0.0
                for at in range(u64(rows.indptr[row]), u64(rows.indptr[row + 1])):
                    column, entry = rows.indices[u64(at)], rows.values[u64(at)]
                    point[column] = wish = point[column] - change * entry * steps[column]
                    within = min(max(wish, lower[column]), upper[column])
                    value += entry * within
                    slope += entry * entry * steps[column] * (within == wish)
                    steepest = max(steepest, entry * entry * steps[column])
                dual = duals[row]
                over = value - rows.upper[row] if dual > 0 or (dual == 0 and value > rows.upper[row]) else 0.0
                over = (
                    value - rows.lower[row] if dual < 0 or (dual == 0 and value < rows.lower[row]) else over
                )
                worst = max(worst, abs(over))
                if abs(over) <= 0.2 * worst or attempt == 7 or steepest == 0:
                    break
                low, high = (dual, high) if over > 0 else (low, dual)
                guess = dual + over / max(slope, steepest)
                guess = 0.0 if guess * dual < 0 else guess
                duals[row] = guess if low <= guess <= high else (low + high) / 2
                change = duals[row] - dual
        if worst < 1e-3:
            break
    for column in range(len(point)):
        point[column] = min(max(point[column], lower[column]), upper[column])
