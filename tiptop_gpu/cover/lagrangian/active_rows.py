"""The compiled passes of `relaxation.py`. Each goes column by column through a tile of rows that stays in the
cache, so no loop's length depends on a row's."""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import adapt_steps, excess, fit_budget, knapsack_dual, sum_at
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats, Ints

TILE = 1 << 13  # rows
MEMBER, UNIT = 1 << 16, 1 << 8  # a row's tally: its active members times the one, and its mass in the other
NEWTON_STEPS = 4  # solve for a step's `push`, which is piecewise linear


class Tiles(NamedTuple):
    """In tile t, column c is in the rows `row_ids[cuts[t, c]:cuts[t + 1, c]]`."""

    cuts: Ints
    row_ids: Ints
    weights: Floats


class ActiveRows(NamedTuple):
    """Scratch arrays. All but the first and the last have a slot for each active row."""

    paid: Floats  # for every row: its weight times its multiplier
    ids: Ints
    multipliers: Floats
    weights: Floats
    steps: Floats
    best: Floats  # the multipliers that gave the least bound
    entries: Ints  # the active columns' slots, counted from their tile's first


class Layout(NamedTuple):
    firsts: Ints  # each tile's first slot
    starts: Ints  # where the entries of active column a in tile t start, at t * len(active) + a


class Limits(NamedTuple):
    """The last three are bounds on the active rows and columns alone."""

    residual: float
    toll: float
    aim: float  # there is no need to go lower
    best: float  # a known set has this
    known: float  # the branch is known to have no more


class StepRule(NamedTuple):
    """The fields of `CoverParameters` that compiled code reads, under the same names."""

    active_width: float
    branch_long_row: float
    row_step: float
    least_weight: float
    shrink: float
    least_step: float
    step_growth: float
    precision: float
    foresight: float
    branch_steps: float


def make_active_rows(rows: int, members: int) -> ActiveRows:
    paid, multipliers, weights, steps, best = np.empty((5, rows + 1))
    entries = np.empty(members + 1, np.uint16)
    return ActiveRows(paid, np.empty(rows + 1, np.uint32), multipliers, weights, steps, best, entries)


@compiled
def select_rows(
    tiles: Tiles,
    taken: Ints,
    active: Ints,
    point: Floats,
    rule: StepRule,
    rows: ActiveRows,
    layout: Layout,
    scores: Floats,
) -> float:
    """Choose the active rows, and add to `scores` what the rows outside pay. Return what they do not."""
    tallies, slots = np.empty(TILE, np.int32), np.empty(TILE, np.int32)
    least, most = max(1, int((1 - rule.active_width) * UNIT)), int((1 + rule.active_width) * UNIT)
    long_tally = int(2 * rule.branch_long_row) * MEMBER  # the mass of so long a row moves less
    constant, count, tail = 0.0, u64(0), u64(0)
    for tile in range(len(tiles.cuts) - 1):
        base, first = u64(tile * TILE), count
        tallies[:] = 0
        for place in range(len(active)):
            tally = MEMBER + int(point[place] * UNIT)
            for at in range(tiles.cuts[tile, active[place]], tiles.cuts[tile + 1, active[place]]):
                tallies[u64(tiles.row_ids[u64(at)]) - base] += tally
        for column in taken:
            for at in range(tiles.cuts[tile, column], tiles.cuts[tile + 1, column]):
                tallies[u64(tiles.row_ids[u64(at)]) - base] = MEMBER - 1
        for signed_row in range(min(TILE, len(tiles.weights) - tile * TILE)):
            row = u64(signed_row)
            tally, weight = tallies[row], tiles.weights[base + row]
            mass = tally & (MEMBER - 1)
            covered = mass > (most if tally < long_tally else (most + UNIT) // 2)
            inside = (mass >= least) & (tally >= 2 * MEMBER) & ~covered
            constant += weight * covered
            rows.paid[base + row] = weight * ~(covered | inside)
            slots[row] = (np.int64(count - first) + 1) * inside - 1
            rows.ids[count] = base + row
            count += u64(inside)
        for signed_slot in range(first, count):
            slot = u64(signed_slot)
            tally = tallies[u64(rows.ids[slot]) - base]
            shortfall = 1.0 - (tally & (MEMBER - 1)) / UNIT
            length = float(tally >> 16)
            damping = max(1.0, length / rule.branch_long_row)
            multiplier = min(damping, 2.0) * shortfall + 0.5 / damping
            rows.multipliers[slot] = min(1.0, max(0.0, multiplier))
            rows.weights[slot] = tiles.weights[rows.ids[slot]]
            rows.steps[slot] = rule.row_step / np.sqrt(length * damping)
        layout.firsts[tile + 1] = count
        for place in range(len(active)):
            start, end = tiles.cuts[tile, active[place]], tiles.cuts[tile + 1, active[place]]
            for at in range(start, end):
                entry = slots[u64(tiles.row_ids[u64(at)]) - base]
                rows.entries[tail] = entry
                tail += u64(entry >= 0)
            layout.starts[tile * len(active) + place + 1] = tail
            scores[place] += sum_at(rows.paid, tiles.row_ids, u64(start), u64(end))
    return constant


@compiled
def _step(
    rows: ActiveRows, layout: Layout, point: Floats, moving: bool, buffer: Floats, scores: Floats
) -> float:
    """Raise the multipliers of rows that `point` leaves short, and add up scores. Return sum w (1 - m)."""
    constant, width = 0.0, len(point)
    for tile in range(len(layout.firsts) - 1):
        first, end = layout.firsts[tile], layout.firsts[tile + 1]
        multipliers, weights, steps = (
            rows.multipliers[first:end],
            rows.weights[first:end],
            rows.steps[first:end],
        )
        if moving:
            buffer[: end - first] = 1.0
            for place in range(width):
                mass = point[place]
                if mass != 0.0:
                    for at in range(
                        layout.starts[tile * width + place], layout.starts[tile * width + place + 1]
                    ):
                        buffer[rows.entries[u64(at)]] -= mass
            for slot in range(len(multipliers)):
                multipliers[slot] = min(1.0, max(0.0, multipliers[slot] + steps[slot] * buffer[slot]))
        for slot in range(len(multipliers)):
            buffer[slot] = weights[slot] * multipliers[slot]
        for slot in range(len(multipliers)):
            constant += weights[slot] - buffer[slot]
        for place in range(width):
            start, stop = layout.starts[tile * width + place], layout.starts[tile * width + place + 1]
            scores[place] += sum_at(buffer, rows.entries, u64(start), u64(stop))
    return constant


@compiled
def descend(
    rows: ActiveRows,
    layout: Layout,
    point: Floats,
    scores: Floats,
    cost: Floats,
    limits: Limits,
    step_size: float,
    rule: StepRule,
) -> tuple[float, int, float]:
    """Tune the multipliers until the bound on the active columns is at `aim`, or clearly will not be.

    Update `point`, `scores` and `rows.paid`. Return the active rows' constant, the number of steps, and
    their size at the end.
    """
    width, (residual, toll, aim, best, known) = len(point), limits
    outside, latest, ahead = scores.copy(), np.empty(width), np.empty(width)
    steps, pulls, moves, stretch = np.zeros(width), np.zeros(width), np.zeros(width), np.ones(width)
    buffer, bounds = np.empty(TILE), np.empty(int(rule.branch_steps) + 1)
    stiffness = 1 / max(_weigh_rows(rows, layout, buffer, steps, pulls), 1e-300)
    for place in range(width):
        steps[place] = step_size / max(steps[place], rule.least_weight * outside[place], 1e-300)
    least, constant, dual, count = np.inf, 0.0, toll, 0
    for count in range(int(rule.branch_steps) + 1):
        for place in range(width):
            latest[place] = outside[place]
        left = _step(rows, layout, ahead, count > 0, buffer, latest)
        tight = knapsack_dual(latest, cost, residual, toll)
        bound = bounds[count] = left + (tight - toll) * residual + excess(latest, cost, tight)
        if bound < least:
            least, constant = bound, left
            for place in range(width):
                scores[place] = latest[place]
            for slot in range(layout.firsts[-1]):
                rows.best[u64(slot)] = rows.multipliers[u64(slot)]
        if bound <= aim:
            break
        precision = rule.precision * (min(least, known) - best)
        if count > 1 and bound > bounds[count - 1] + precision and step_size > rule.least_step:
            step_size *= rule.shrink
            for place in range(width):
                steps[place] *= rule.shrink
        # Slow progress ends a solve, but not at its start, nor while it is still above the parent's bound.
        if count > 3 and least < known + precision:
            swing = abs(bounds[count - 2] - bounds[count - 1]) + abs(bounds[count - 1] - bound)
            if rule.foresight * swing < min(least - aim, precision):
                break
        dual = dual if count else tight
        dual = _move(point, latest, steps * stretch, pulls, stiffness, cost, residual, toll, dual, ahead)
        adapt_steps(ahead - point, moves, stretch, rule.step_growth, rule.shrink, rule.least_step)
    for slot in range(layout.firsts[-1]):
        rows.paid[rows.ids[u64(slot)]] = rows.weights[u64(slot)] * rows.best[u64(slot)]
    return constant, count + 1, step_size


@compiled
def _move(
    point: Floats,
    scores: Floats,
    steps: Floats,
    pulls: Floats,
    stiffness: float,
    cost: Floats,
    residual: float,
    toll: float,
    dual: float,
    ahead: Floats,
) -> float:
    """Move `point` toward high scores, set `ahead` to twice as far, and return the new dual.

    Where rows are long, a move of all columns together changes the multipliers far more than any other.
    `push` resists a move in that direction, which is `pulls`, so that the steps can stay long in the others.
    """
    wish, push = np.empty(len(point)), 0.0
    for _ in range(NEWTON_STEPS):
        for place in range(len(point)):
            wish[place] = point[place] + steps[place] * (scores[place] - push * pulls[place])
        dual = fit_budget(wish, steps, cost, residual, toll, dual, ahead)
        moved, slope = 0.0, 0.0
        for place in range(len(point)):
            moved += pulls[place] * (ahead[place] - point[place])
            slope += steps[place] * pulls[place] * pulls[place] * (ahead[place] != point[place])
        push += (stiffness * moved - push) / (1 + stiffness * slope)
    for place in range(len(point)):
        point[place], ahead[place] = ahead[place], 2 * ahead[place] - point[place]
    return dual


@compiled
def _weigh_rows(rows: ActiveRows, layout: Layout, buffer: Floats, weights: Floats, pulls: Floats) -> float:
    """Sum each column's weights, and its weights times steps. Return that second sum over all rows."""
    total, width = 0.0, len(weights)
    for tile in range(len(layout.firsts) - 1):
        first = layout.firsts[tile]
        for slot in range(layout.firsts[tile + 1] - first):
            buffer[slot] = rows.weights[first + slot] * rows.steps[first + slot]
            total += buffer[slot]
        for place in range(width):
            start, stop = (
                u64(layout.starts[tile * width + place]),
                u64(layout.starts[tile * width + place + 1]),
            )
            weights[place] += sum_at(rows.weights[first:], rows.entries, start, stop)
            pulls[place] += sum_at(buffer, rows.entries, start, stop)
    return total


@compiled
def add_scores(tiles: Tiles, paid: Floats, columns: Ints, scores: Floats) -> None:
    for tile in range(len(tiles.cuts) - 1):
        for column in columns:
            start, end = u64(tiles.cuts[tile, column]), u64(tiles.cuts[tile + 1, column])
            scores[column] += sum_at(paid, tiles.row_ids, start, end)


@compiled
def cut_tiles(starts: Ints, row_ids: Ints, cuts: Ints) -> None:
    for column in range(cuts.shape[1]):
        at = starts[column]
        for tile in range(len(cuts)):
            while at < starts[column + 1] and row_ids[at] < tile * TILE:
                at += 1
            cuts[tile, column] = at
