"""The compiled depth-first search for a set that reaches a target level.

It branches on columns, and on the number of seeds in a group of columns. A branch is dropped, or a column
fixed, only by `_slack`, which adds up rows with the tableau's multipliers and allows for its own rounding.
"""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.master.simplex import OPTIMAL, Tableaux, add_row, copy_down, narrow, shrink, solve
from tiptop_gpu.cpu_fallback.jit import compiled, vectorized
from tiptop_gpu.support.arrays import Floats, Ints

EXHAUSTED, PAUSED, FRACTIONAL, WHOLE, TOO_DEEP = range(5)  # why the search hands back
INHERITED, SPOILT, REBUILT = range(3)  # a branch's tableau
NEAR_WHOLE = 1e-6
ROUNDING = 1e-11  # relative: above the error of any sum here, which has under 20,000 terms
MOST_PIVOTS = 20_000  # at one branch, against cycling
READS_PER_STEP = 5e7  # of one solve, or of one branch's trials, so that a limit is soon answered
RELIABLE, TRIAL_PIVOTS = 8, 12  # a variable is tried so many times, briefly, before its pseudocosts count
ROUNDS, MOST_ROUNDS = 2, 50  # of cuts from the pool at a branch: as a rule, and where more depends on them
VIOLATION, IDLE = 1e-3, 0.05  # a cut enters the tableau when broken by this, and leaves when met by that
COUNTS_FIRST = 100.0  # a count's advantage over a column, as a variable to branch on

CURSOR = np.dtype(
    [
        ("depth", np.int64),
        ("tableau", np.int64),
        ("rounds", np.int64),
        ("pivots", np.int64),
        ("asked", np.int64),  # for fresh cuts, at this branch
        ("judged", np.int64),  # the whole point at hand has been
        ("branches", np.int64),
        ("reads", np.float64),
        ("ask_from", np.float64),  # fresh cuts for a fractional point wait until so many reads
        ("pause_at", np.float64),
    ]
)


class CutPool(NamedTuple):
    """The budget and the counts come first, and are in every tableau. Then scores[c] @ x >= needs[c]."""

    first_cut: int
    scores: Floats
    by_column: Floats  # the same transposed, in single precision, to find the cuts that a point breaks
    needs: Floats
    owners: Ints
    last_used: Ints
    largest: Floats  # per cut: its largest score, or infinity for a requirement


class Pseudocosts(NamedTuple):
    """How much the surplus has fallen per unit of a variable."""

    falls: Floats  # their sum and their number, per variable, downward and upward
    pending: Floats  # per depth: the variable, side, distance and surplus of a branch that is not yet solved


class TreeScratch(NamedTuple):
    direction: Floats
    reduced: Floats
    per_cut: Floats
    worst: Ints  # per objective


@vectorized
def _slack(lp: Tableaux, depth: int, row: int, pool: CutPool, reduced: Floats) -> float:
    """Add up the program's rows with the multipliers in a row of the tableau.

    Return the most by which any point within the limits meets that sum. `reduced` gets its coefficients.
    """
    lower, upper, width = lp.lower[depth], lp.upper[depth], len(reduced)
    own = lp.basic[depth, row]
    sign = -1.0 if row > 0 and lp.value[depth, own] > upper[own] else 1.0
    for column in range(width):
        reduced[column] = 0.0
    slack = magnitude = 0.0
    for column in range(lp.shape[depth, 1] + (row > 0)):
        is_own = column == lp.shape[depth, 1]
        variable = own if is_own else lp.nonbasic[depth, column]
        multiplier = sign if is_own else -sign * lp.entries[depth, row, column]
        limit = lower[variable] if multiplier > 0 else upper[variable]
        if variable > width and multiplier != 0 and abs(limit) < np.inf:
            scores, cap = (
                pool.scores[lp.source[depth, variable - width - 1]],
                lp.cap[depth, variable - width - 1],
            )
            for at in range(width):
                score = scores[at] if scores[at] < cap else cap
                reduced[at] += multiplier * score
                magnitude += abs(multiplier) * score * upper[at]
            slack -= multiplier * limit
            magnitude += abs(multiplier * limit)
    for column in range(width):
        slack += reduced[column] * (upper[column] if reduced[column] > 0 else lower[column])
    return slack + ROUNDING * magnitude


@vectorized
def _fix(lp: Tableaux, depth: int, reduced: Floats, slack: float) -> None:
    """Fix each column at its limit, if one step away from there would use up the slack."""
    value, lower, upper = lp.value[depth], lp.lower[depth], lp.upper[depth]
    for column in range(len(reduced)):
        if reduced[column] < -slack and value[column] == lower[column]:
            upper[column] = lower[column]
        elif reduced[column] > slack and value[column] == upper[column]:
            lower[column] = upper[column]


@vectorized
def _add_cuts(
    lp: Tableaux, depth: int, pool: CutPool, scratch: TreeScratch, violation: float, now: int
) -> int:
    """Add the most broken cut of each objective. Return how many there were.

    No column can do more for a cut than what the fixed ones leave of its need, so scores are capped there.
    A cut that one column can meet asks for no surplus. It could often give none, and hide the others'.
    """
    value, lower, width, size = lp.value[depth], lp.lower[depth], len(scratch.reduced), len(pool.needs)
    left, reached, worst = scratch.per_cut[0], scratch.per_cut[1], scratch.worst
    for cut in range(size):
        left[cut], reached[cut] = pool.needs[cut], 0
    for column in range(width):
        if lower[column] > 0:
            scores, amount = pool.by_column[column], np.float32(lower[column])
            for cut in range(size):
                left[cut] -= amount * scores[cut]
    for column in range(width):
        if value[column] > lower[column] + NEAR_WHOLE:
            scores, amount = pool.by_column[column], np.float32(value[column] - lower[column])
            for cut in range(size):
                reached[cut] += amount * (scores[cut] if scores[cut] < left[cut] else left[cut])
    for owner in range(len(worst)):
        worst[owner] = -1
    for cut in range(pool.first_cut, size):
        owner = pool.owners[cut]
        reached[cut] -= left[cut] + (left[cut] > pool.largest[cut]) * value[width]
        if left[cut] > 0 and reached[cut] < (-violation if worst[owner] < 0 else reached[worst[owner]]):
            worst[owner] = cut
    added, slot = 0, pool.first_cut
    for owner in range(len(worst)):
        while slot < lp.source.shape[1] and lp.source[depth, slot] >= 0:
            slot += 1
        cut = worst[owner]
        if cut >= 0 and slot < lp.source.shape[1]:
            exact, held, capped = pool.scores[cut], 0.0, 0.0
            for column in range(width):
                held += exact[column] * lower[column]
            cap = max(pool.needs[cut] - held * (1 + ROUNDING), 0.0)
            for column in range(width):
                capped += (exact[column] if exact[column] < cap else cap) * lower[column]
            add_row(lp, depth, slot, exact, cap, -1.0 * (left[cut] > pool.largest[cut]))
            lower[width + 1 + slot], lp.upper[depth, width + 1 + slot] = cap + capped, np.inf
            lp.source[depth, slot], pool.last_used[cut] = cut, now
            added += 1
    return added


@vectorized
def _split(lp: Tableaux, depth: int, variable: int, floor: float, side: int) -> None:
    lower, upper = lp.lower[depth, variable], lp.upper[depth, variable]
    narrow(lp, depth, variable, floor + 1 if side else lower, upper if side else floor)


@vectorized
def _is_fractional(lp: Tableaux, depth: int, variable: int, first_cut: int) -> bool:
    """Say whether this is a column or a count, and lies between two whole numbers that it may take."""
    surplus, value = lp.nonbasic.shape[1] - 1, lp.value[depth, variable]
    floor = np.floor(value)
    return bool(
        (variable < surplus or surplus + 1 < variable <= surplus + first_cut)
        and lp.lower[depth, variable] <= floor < lp.upper[depth, variable]
        and NEAR_WHOLE < value - floor < 1 - NEAR_WHOLE
    )


@vectorized
def _record(falls: Floats, variable: int, side: int, distance: float, fall: float) -> None:
    falls[0, variable, side] += max(fall, 0.0) / max(distance, 0.05)
    falls[1, variable, side] += 1


@vectorized
def _choose(
    lp: Tableaux, depth: int, first_cut: int, falls: Floats, direction: Floats, most: int
) -> tuple[int, int]:
    """Return the variable to branch on, and the pivots that trials took.

    That is the fractional one that lowers the surplus most on both sides, or a free column, or else -1.
    """
    width, best, best_score, pivots = len(direction) - 1, -1, 0.0, 0
    surplus = max(lp.value[depth, width], 1e-9)
    for place in range(width + first_cut + 1):
        variable = width + first_cut - place
        if variable == width and best_score >= surplus**2:  # no column can do better
            break
        if not _is_fractional(lp, depth, variable, first_cut):
            continue
        score, floor = COUNTS_FIRST if variable > width else 1.0, np.floor(lp.value[depth, variable])
        for side in range(2):
            distance = abs(floor + side - lp.value[depth, variable])
            fall = distance * falls[0, variable, side] / max(falls[1, variable, side], 1.0)
            if falls[1, variable, side] < RELIABLE and pivots < most:
                copy_down(lp, depth)
                _split(lp, depth + 1, variable, floor, side)
                ending, taken = solve(lp, depth + 1, np.int64(TRIAL_PIVOTS), direction)
                fall = max(surplus - lp.value[depth + 1, width], 0.0) if ending == OPTIMAL else surplus
                _record(falls, variable, side, distance, fall)
                pivots += taken + 2
            score *= min(fall, surplus) + 1e-3 * surplus
        if best < 0 or score > best_score:
            best, best_score = variable, score
    for column in range(width * (best < 0)):
        lower, upper = lp.lower[depth, column], lp.upper[depth, column]
        if lower < upper and (best < 0 or lp.value[depth, column] > lower + 0.5):
            best = column
    return best, pivots


@vectorized
def _rebuild(lp: Tableaux, depth: int, pool: CutPool) -> None:
    """Start a tableau afresh, from the variables' limits and the rules."""
    width, value, costs = lp.nonbasic.shape[1] - 1, lp.value[depth], lp.entries[depth, 0]
    lp.shape[depth, 0], lp.shape[depth, 1] = 1, width + 1
    for column in range(width):
        lp.nonbasic[depth, column], value[column] = column, lp.lower[depth, column]
        costs[column] = -1e-9 * (1 + column * 0.618 % 1)  # so that no two columns tie
    lp.nonbasic[depth, width], value[width], costs[width] = width, lp.upper[depth, width], 1
    for slot in range(lp.source.shape[1]):
        lp.source[depth, slot] = slot if slot < pool.first_cut else -1
        if slot < pool.first_cut:
            add_row(lp, depth, slot, pool.scores[slot], np.inf, 0.0)


@compiled
def search(lp: Tableaux, pool: CutPool, costs: Pseudocosts, scratch: TreeScratch, cursors: np.ndarray) -> int:
    """Go on from where the cursor is, and say why it has stopped."""
    cursor, width = cursors[0], len(scratch.reduced)
    while cursor.depth >= 0:
        depth = cursor.depth
        if cursor.reads >= cursor.pause_at:
            return PAUSED
        if depth + 1 == len(lp.shape):
            return TOO_DEEP
        if cursor.tableau == SPOILT:
            cursor.tableau, cursor.rounds, cursor.judged = REBUILT, 0, 0
            _rebuild(lp, depth, pool)
        pivot_reads = (lp.shape[depth, 0] + 20) * (lp.shape[depth, 1] + 20) / 6
        most = int(min(READS_PER_STEP / pivot_reads + 1, MOST_PIVOTS))
        ending, pivots = solve(lp, depth, np.int64(most), scratch.direction)
        cursor.reads += (pivots + 2) * pivot_reads + 6 * width + 3 * len(pool.needs)
        cursor.judged &= pivots == 0
        cursor.pivots += pivots
        if pivots == most and cursor.pivots < MOST_PIVOTS:
            continue
        slack = _slack(lp, depth, max(ending, 0), pool, scratch.reduced)
        surplus, pending = lp.value[depth, width], costs.pending[depth]
        if pending[2] > 0:
            fall = pending[3] - (surplus if ending == OPTIMAL else 0.0)
            _record(costs.falls, int(pending[0]), int(pending[1]), pending[2], fall)
            pending[2] = 0
        variable = -1
        if not slack < 0:
            if ending != OPTIMAL and cursor.tableau == INHERITED:  # the rows do not bear the tableau out
                cursor.tableau = SPOILT
                continue
            _fix(lp, depth, scratch.reduced, slack)
            shrink(lp, depth, pool.first_cut, IDLE)
            whole = True
            for row in range(1, lp.shape[depth, 0]):
                whole &= not _is_fractional(lp, depth, lp.basic[depth, row], pool.first_cut)
            if cursor.rounds < (
                MOST_ROUNDS if whole or cursor.asked or cursor.tableau == REBUILT else ROUNDS
            ):
                cursor.rounds += 1
                if _add_cuts(
                    lp, depth, pool, scratch, VIOLATION / 100 if whole else VIOLATION, cursor.branches
                ):
                    continue
            if whole and not cursor.judged:
                cursor.judged, cursor.rounds = 1, 0
                return WHOLE
            if not whole and not cursor.asked and cursor.reads >= cursor.ask_from:
                cursor.asked = 1
                return FRACTIONAL
            variable, pivots = _choose(lp, depth, pool.first_cut, costs.falls, scratch.direction, most)
            cursor.reads += pivots * pivot_reads
        cursor.tableau, cursor.rounds, cursor.asked, cursor.judged = INHERITED, 0, 0, 0
        cursor.branches, cursor.pivots = cursor.branches + 1, 0
        if variable < 0:
            cursor.depth -= 1
            continue
        value, is_fractional = lp.value[depth, variable], _is_fractional(lp, depth, variable, pool.first_cut)
        floor = np.floor(value) if is_fractional else lp.lower[depth, variable]
        copy_down(lp, depth)
        for side in range(2):  # the upper side goes first, and the lower takes its parent's place
            _split(lp, depth + side, variable, floor, side)
            pending = costs.pending[depth + side]
            pending[0], pending[1], pending[3] = variable, side, surplus
            pending[2] = abs(floor + side - value) if is_fractional else 0.0
        cursor.depth += 1
    return EXHAUSTED
