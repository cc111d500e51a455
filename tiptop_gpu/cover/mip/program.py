"""The coverage ILP of the paper, on any rows, with the budget rechecked outside the solver's tolerance."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.model import knapsack
from tiptop_gpu.cover.rows import Rows, is_covered
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cover.solvers.model import Effort, Model
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats, Mask
from tiptop_gpu.support.control import Control

MOST_TRIES = 6  # where the solver's work is limited
NEGLIGIBLE = 1e-3  # of the dearest cost: less may vanish in the tolerance of the budget's row


class BoundedSet(NamedTuple):
    chosen: Mask
    value: float
    bound: float  # on the coverage of any affordable set of these columns; may be infinite


def coverage(rows: Rows, chosen: Mask) -> float:
    return float(rows.weights[is_covered(rows, chosen)].sum() + rows.own[chosen].sum())


def cover_model(rows: Rows, cost: Floats, residual: float) -> Model:
    """Maximise own.x + weights.y, where x is binary, y_j <= the sum of row j's x, and cost.x <= residual."""
    width, height = len(cost), len(rows.weights)
    ends = rows.indptr[1:]
    indices = np.insert(rows.columns.astype(np.int64), ends, width + np.arange(height))
    values = np.insert(np.full(len(rows.columns), -1.0), ends, 1.0)
    model = Model(
        objective=np.concatenate([rows.own, rows.weights]),
        integer=np.arange(width + height) < width,
        indptr=rows.indptr + np.arange(height + 1),
        indices=indices,
        values=values,
        upper=np.zeros(height),
    )
    scale = float(cost.max(initial=0.0)) or 1.0
    return model.with_row(np.arange(width), cost / scale, residual / scale)


def solve_rows(
    rows: Rows, cost: Floats, residual: float, start: Mask, effort: Effort, solver: Solver, control: Control
) -> BoundedSet:
    """Solve from the affordable set `start`. What comes back is affordable and no worse."""
    best = BoundedSet(start, coverage(rows, start), math.inf)
    if len(cost) == 0:
        return best._replace(bound=0.0)
    model, constraints = cover_model(rows, cost, residual), knapsack(cost, residual)
    hint = np.concatenate([start, is_covered(rows, start)]).astype(np.float64)
    left = effort.work
    for _ in range(MOST_TRIES) if left < math.inf else itertools.count():
        answer = solver.solve(model, hint, effort._replace(work=left), control)
        left = max(left - answer.work, 0.0)
        best = best._replace(bound=min(best.bound, answer.bound))
        if answer.values is None:
            return best
        chosen = answer.values[: len(cost)] > 0.5
        if constraints.fits(np.flatnonzero(chosen)):
            value = coverage(rows, chosen)
            return BoundedSet(chosen, value, best.bound) if value > best.value else best
        if not answer.finished:
            break
        model = _barring(model, chosen, constraints)
    return best


def _barring(model: Model, chosen: Mask, constraints: Constraints) -> Model:
    """Cut off a set over the budget that the solver's tolerance let in, and all that are like it."""
    members, cost, residual = np.flatnonzero(chosen), constraints.cost, constraints.residual
    members = members[np.argsort(-cost[members], kind="stable")]
    while not constraints.fits(members[:-1]):
        members = members[:-1]
    # No affordable set has as many of these members, or of columns that cost as much as their dearest.
    barred = np.union1d(members, np.flatnonzero(cost >= cost[members[0]]))
    model = model.with_row(barred, np.ones(len(barred)), len(members) - 1.0)

    # Costs that vanish beside the dearest get a budget row of their own, which binds if the others are taken.
    dear = members[cost[members] > NEGLIGIBLE * cost[members[0]]]
    cheap = np.flatnonzero(cost <= NEGLIGIBLE * cost[members[0]])
    if len(dear) == len(members):
        return model
    left, unit = residual - math.fsum(cost[dear]) + 4 * math.ulp(residual), float(cost[cheap].max())
    release = math.fsum(cost[cheap])
    values = np.concatenate([cost[cheap], np.full(len(dear), release)]) / unit
    return model.with_row(np.concatenate([cheap, dear]), values, (left + release * len(dear)) / unit)
