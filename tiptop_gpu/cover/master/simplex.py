"""A dense dual simplex for the small linear programs of a depth-first search.

A branch copies its parent's tableau, takes a few pivots, and drops the columns that it has fixed. That takes
microseconds, where a library's call takes a millisecond. Nothing here is trusted: the search only takes
multipliers from the tableau, and checks them against the rows themselves.

The variables are the columns, then the *surplus* of level that is maximized, then the value of each row.
"""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.cpu_fallback.jit import vectorized
from tiptop_gpu.support.arrays import Floats, Ints

FEASIBLE = 1e-9  # how far a variable may be beyond its limits
LEAST_PIVOT = 1e-7
DUAL_SLACK = 1e-10  # of Harris's ratio test
OPTIMAL, CUT_OFF = -1, 0  # how a solve ends, unless it names a row of the tableau that cannot be met


class Tableaux(NamedTuple):
    """One tableau per depth. Entry (i, j) is how basic variable i moves with nonbasic variable j.

    Row 0 is the objective's. A row of the program is a cut or rule of the pool, with its scores capped.
    """

    entries: Floats
    basic: Ints
    nonbasic: Ints
    shape: Ints  # the rows and columns in use
    value: Floats  # per variable
    lower: Floats
    upper: Floats
    source: Ints  # per row of the program: its place in the pool, or -1 if it is not in use
    cap: Floats

    @classmethod
    def empty(cls, depths: int, height: int, width: int) -> "Tableaux":
        def per_depth(size: int, kind: type = np.float64) -> np.ndarray:
            return np.zeros((depths, size), kind)

        return cls(
            np.empty((depths, height + 1, width + 1)),
            per_depth(height + 1, np.int64),
            per_depth(width + 1, np.int64),
            per_depth(2, np.int64),
            per_depth(width + 1 + height),
            per_depth(width + 1 + height),
            per_depth(width + 1 + height),
            per_depth(height, np.int64),
            per_depth(height),
        )


@vectorized
def add_multiple(target: Floats, factor: float, source: Floats, size: int) -> None:
    for at in range(size):
        target[at] += factor * source[at]


@vectorized
def _copy(target: np.ndarray, source: np.ndarray, size: int) -> None:
    for at in range(size):
        target[at] = source[at]


@vectorized
def copy_down(lp: Tableaux, depth: int) -> None:
    height, width, below = lp.shape[depth, 0], lp.shape[depth, 1], depth + 1
    lp.shape[below, 0], lp.shape[below, 1] = height, width
    for row in range(height):
        _copy(lp.entries[below, row], lp.entries[depth, row], width)
    for numbers in (lp.value, lp.lower, lp.upper, lp.cap):
        _copy(numbers[below], numbers[depth], numbers.shape[1])
    for places in (lp.basic, lp.nonbasic, lp.source):
        _copy(places[below], places[depth], places.shape[1])


@vectorized
def _shift(lp: Tableaux, depth: int, column: int, step: float) -> None:
    value = lp.value[depth]
    value[lp.nonbasic[depth, column]] += step
    for row in range(1, lp.shape[depth, 0]):
        value[lp.basic[depth, row]] += step * lp.entries[depth, row, column]


@vectorized
def narrow(lp: Tableaux, depth: int, variable: int, lower: float, upper: float) -> None:
    lp.lower[depth, variable], lp.upper[depth, variable] = lower, upper
    step = min(max(lp.value[depth, variable], lower), upper) - lp.value[depth, variable]
    for column in range(lp.shape[depth, 1]):
        if lp.nonbasic[depth, column] == variable:
            _shift(lp, depth, column, step)


@vectorized
def solve(lp: Tableaux, depth: int, most_pivots: np.int64, direction: Floats) -> tuple[int, int]:
    """Pivot until the point is feasible or the surplus is below 0. Return the ending, and the pivots."""
    entries, basic, nonbasic = lp.entries[depth], lp.basic[depth], lp.nonbasic[depth]
    value, lower, upper = lp.value[depth], lp.lower[depth], lp.upper[depth]
    height, width, surplus, costs = lp.shape[depth, 0], lp.shape[depth, 1], len(nonbasic) - 1, entries[0]
    for column in range(width):
        variable = nonbasic[column]
        rising = value[variable] - lower[variable] < upper[variable] - value[variable]
        direction[column] = 0.0 if lower[variable] == upper[variable] else 1.0 if rising else -1.0
    for pivots in range(most_pivots):
        if value[surplus] < -1e3 * FEASIBLE:
            return CUT_OFF, pivots
        leaving, steepest, wanted = 0, 0.0, 0.0
        for row in range(1, height):
            variable = basic[row]
            change = min(max(value[variable], lower[variable]), upper[variable]) - value[variable]
            if abs(change) > FEASIBLE:
                norm, line = 1e-12, entries[row]
                for column in range(width):
                    norm += (line[column] * direction[column]) ** 2
                if change * change > steepest * norm:
                    leaving, steepest, wanted = row, change * change / norm, change
        if leaving == 0:
            return OPTIMAL, pivots
        line, sign = entries[leaving], 1.0 if wanted > 0 else -1.0
        slope, room = 0.0, 1.0  # of the column whose reduced cost reaches 0 first
        for column in range(width):
            helps, cost = sign * direction[column] * line[column], abs(costs[column]) + DUAL_SLACK
            if (helps * room > slope * cost) & (helps > LEAST_PIVOT):
                slope, room = helps, cost
        entering, largest = -1, LEAST_PIVOT
        for column in range(width):
            helps = sign * direction[column] * line[column]
            if (helps * room >= slope * abs(costs[column])) & (helps > largest):
                entering, largest = column, helps
        if entering < 0:
            return leaving, pivots
        pivot, variable = line[entering], basic[leaving]
        _shift(lp, depth, entering, wanted / pivot)
        value[variable] = lower[variable] if wanted > 0 else upper[variable]
        direction[entering] = 0.0 if lower[variable] == upper[variable] else sign
        basic[leaving], nonbasic[entering] = nonbasic[entering], variable
        line[entering] = -1.0
        for column in range(width):
            line[column] *= -1 / pivot
        for row in range(height):
            factor = entries[row, entering]
            if row != leaving and factor != 0:
                entries[row, entering] = 0.0
                add_multiple(entries[row], factor, line, width)
    return OPTIMAL, int(most_pivots)


@vectorized
def add_row(lp: Tableaux, depth: int, slot: int, scores: Floats, cap: float, on_surplus: float) -> None:
    """Bring a row of the program into the tableau, as a basic variable. The caller sets its limits."""
    entries, value, surplus = lp.entries[depth], lp.value[depth], len(scores)
    height, width, total = lp.shape[depth, 0], lp.shape[depth, 1], 0.0
    line = entries[height]
    for column in range(width):
        variable = lp.nonbasic[depth, column]
        line[column] = (
            min(scores[variable], cap) if variable < surplus else on_surplus * (variable == surplus)
        )
    for row in range(1, height):
        variable = lp.basic[depth, row]
        if variable <= surplus:
            add_multiple(
                line, min(scores[variable], cap) if variable < surplus else on_surplus, entries[row], width
            )
    for variable in range(surplus):
        total += (scores[variable] if scores[variable] < cap else cap) * value[variable]
    value[surplus + 1 + slot] = total + on_surplus * value[surplus]
    lp.basic[depth, height], lp.shape[depth, 0], lp.cap[depth, slot] = surplus + 1 + slot, height + 1, cap


@vectorized
def shrink(lp: Tableaux, depth: int, first_cut: int, idle: float) -> None:
    """Drop the fixed columns, and the cuts that are more than `idle` from binding."""
    entries, basic, nonbasic = lp.entries[depth], lp.basic[depth], lp.nonbasic[depth]
    height, width, surplus = lp.shape[depth, 0], lp.shape[depth, 1], len(nonbasic) - 1
    for row in range(height - 1, 0, -1):
        variable = basic[row]
        if variable > surplus + first_cut and lp.value[depth, variable] > lp.lower[depth, variable] + idle:
            height -= 1
            lp.source[depth, variable - surplus - 1], basic[row] = -1, basic[height]
            _copy(entries[row], entries[height], width)
    for column in range(width - 1, -1, -1):
        variable = nonbasic[column]
        if variable < surplus and lp.lower[depth, variable] == lp.upper[depth, variable]:
            width -= 1
            nonbasic[column] = nonbasic[width]
            for row in range(height):
                entries[row, column] = entries[row, width]
    lp.shape[depth, 0], lp.shape[depth, 1] = height, width
