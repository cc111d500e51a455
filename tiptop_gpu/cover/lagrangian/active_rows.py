"""The compiled passes of `relaxation.py`. Each goes column by column through a tile of rows that stays in the
cache, so no loop's length depends on a row's."""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import excess, fit_budget, knapsack_price, sum_at
from tiptop_gpu.cover.parameters import BandTuning
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats, Ints

TILE = 1 << 13  # rows
MEMBER, UNIT = 1 << 16, 1 << 8  # a row's tally: its active members times the one, and its mass in the other


class Tiles(NamedTuple):
    """In tile t, column c is in the rows `row_ids[cuts[t, c]:cuts[t + 1, c]]`."""

    cuts: Ints
    row_ids: Ints
    weights: Floats


class Band(NamedTuple):
    """Scratch arrays. All but the first and the last have a slot for each row of the band."""

    paid: Floats  # for every row: its weight times its share
    rows: Ints
    shares: Floats
    weights: Floats
    steps: Floats
    best: Floats  # the shares that gave the least bound
    entries: Ints  # the active columns' slots, counted from their tile's first


class Layout(NamedTuple):
    firsts: Ints  # each tile's first slot
    starts: Ints  # where the entries of active column a in tile t start, at t * len(active) + a


class Limits(NamedTuple):
    """The last three are bounds on the band and the active columns alone."""

    room: float
    least_price: float
    aim: float  # there is no need to go lower
    best: float  # a known set has this
    known: float  # the branch is known to have no more


def make_band(rows: int, members: int) -> Band:
    paid, shares, weights, steps, best = np.empty((5, rows + 1))
    entries = np.empty(members + 1, np.uint16)
    return Band(paid, np.empty(rows + 1, np.uint32), shares, weights, steps, best, entries)


@compiled
def select_band(
    tiles: Tiles,
    taken: Ints,
    active: Ints,
    point: Floats,
    tuning: BandTuning,
    band: Band,
    layout: Layout,
    scores: Floats,
) -> float:
    """Fill the band, and add to `scores` what the rows outside it pay. Return the weight that they do not."""
    tallies, slots = np.empty(TILE, np.int32), np.empty(TILE, np.int32)
    least, most = int(tuning.least_mass * UNIT), int(tuning.most_mass * UNIT)
    long_tally = int(2 * tuning.long_row) * MEMBER  # the mass of a long row moves less
    unshared, count, tail = 0.0, u64(0), u64(0)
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
            unshared += weight * covered
            band.paid[base + row] = weight * ~(covered | inside)
            slots[row] = (np.int64(count - first) + 1) * inside - 1
            band.rows[count] = base + row
            count += u64(inside)
        for signed_slot in range(first, count):
            slot = u64(signed_slot)
            tally = tallies[u64(band.rows[slot]) - base]
            shortfall = 1.0 - (tally & (MEMBER - 1)) / UNIT
            length = float(tally >> 16)
            excess_length = max(1.0, length / tuning.short_row)
            share = tuning.slope * min(excess_length, 2.0) * shortfall + 0.5 / excess_length
            band.shares[slot] = min(1.0, max(0.0, share))
            band.weights[slot] = tiles.weights[band.rows[slot]]
            band.steps[slot] = tuning.row_step / np.sqrt(length * max(1.0, length / tuning.long_row))
        layout.firsts[tile + 1] = count
        for place in range(len(active)):
            start, end = tiles.cuts[tile, active[place]], tiles.cuts[tile + 1, active[place]]
            for at in range(start, end):
                entry = slots[u64(tiles.row_ids[u64(at)]) - base]
                band.entries[tail] = entry
                tail += u64(entry >= 0)
            layout.starts[tile * len(active) + place + 1] = tail
            scores[place] += sum_at(band.paid, tiles.row_ids, u64(start), u64(end))
    return unshared


@compiled
def _step(band: Band, layout: Layout, point: Floats, moving: bool, buffer: Floats, scores: Floats) -> float:
    """Raise the shares of rows that `point` leaves short, and add up scores. Return the unshared weight."""
    unshared, width = 0.0, len(point)
    for tile in range(len(layout.firsts) - 1):
        first, end = layout.firsts[tile], layout.firsts[tile + 1]
        shares, weights, steps = band.shares[first:end], band.weights[first:end], band.steps[first:end]
        if moving:
            buffer[: end - first] = 1.0
            for place in range(width):
                mass = point[place]
                if mass != 0.0:
                    for at in range(
                        layout.starts[tile * width + place], layout.starts[tile * width + place + 1]
                    ):
                        buffer[band.entries[u64(at)]] -= mass
            for slot in range(len(shares)):
                shares[slot] = min(1.0, max(0.0, shares[slot] + steps[slot] * buffer[slot]))
        for slot in range(len(shares)):
            buffer[slot] = weights[slot] * shares[slot]
        for slot in range(len(shares)):
            unshared += weights[slot] - buffer[slot]
        for place in range(width):
            start, stop = layout.starts[tile * width + place], layout.starts[tile * width + place + 1]
            scores[place] += sum_at(buffer, band.entries, u64(start), u64(stop))
    return unshared


@compiled
def descend(
    band: Band,
    layout: Layout,
    point: Floats,
    scores: Floats,
    cost: Floats,
    limits: Limits,
    boldness: float,
    tuning: BandTuning,
) -> tuple[float, int, float]:
    """Tune the band's shares until the bound on the active columns is at `aim`, or clearly will not be.

    Update `point`, `scores` and `band.paid`. Return the band's unshared weight, the number of steps, and
    their boldness at the end.
    """
    width, (room, least_price, aim, best, known) = len(point), limits
    outside, latest, ahead = scores.copy(), np.empty(width), np.empty(width)
    steps, pulls = np.zeros(width), np.zeros(width)
    buffer, bounds = np.empty(TILE), np.empty(tuning.most_steps + 1)
    stiffness = 1 / max(_weigh_band(band, layout, buffer, steps, pulls), 1e-300)
    for place in range(width):
        steps[place] = boldness * tuning.column_step / max(steps[place], 0.2 * outside[place], 1e-300)
    least, unshared, price, count = np.inf, 0.0, least_price, 0
    for count in range(tuning.most_steps + 1):
        for place in range(width):
            latest[place] = outside[place]
        left = _step(band, layout, ahead, count > 0, buffer, latest)
        tight = knapsack_price(latest, cost, room, least_price)
        bound = bounds[count] = left + (tight - least_price) * room + excess(latest, cost, tight)
        if bound < least:
            least, unshared = bound, left
            for place in range(width):
                scores[place] = latest[place]
            for slot in range(layout.firsts[-1]):
                band.best[u64(slot)] = band.shares[u64(slot)]
        if bound <= aim:
            break
        precision = tuning.precision * (min(least, known) - best)
        if count > 1 and bound > bounds[count - 1] + precision and boldness > tuning.least_boldness:
            boldness *= tuning.shrink
            for place in range(width):
                steps[place] *= tuning.shrink
        if count >= tuning.fewest_steps:
            swing = abs(bounds[count - 2] - bounds[count - 1]) + abs(bounds[count - 1] - bound)
            if tuning.foresight * swing < min(least - aim, precision):
                break
        price = _move(
            point, latest, steps, pulls, stiffness, cost, room, least_price, price if count else tight, ahead
        )
    for slot in range(layout.firsts[-1]):
        band.paid[band.rows[u64(slot)]] = band.weights[u64(slot)] * band.best[u64(slot)]
    return unshared, count + 1, boldness


@compiled
def _move(
    point: Floats,
    scores: Floats,
    steps: Floats,
    pulls: Floats,
    stiffness: float,
    cost: Floats,
    room: float,
    least_price: float,
    price: float,
    ahead: Floats,
) -> float:
    """Move `point` toward high scores, set `ahead` to twice as far, and return the new price.

    Where rows are long, a move of all columns together changes the shares far more than any other. `push`
    resists a move in that direction, which is `pulls`, so that the steps can stay long in the others.
    """
    wish, push = np.empty(len(point)), 0.0
    for _ in range(4):
        for place in range(len(point)):
            wish[place] = point[place] + steps[place] * (scores[place] - push * pulls[place])
        price = fit_budget(wish, steps, cost, room, least_price, price, ahead)
        moved, slope = 0.0, 0.0
        for place in range(len(point)):
            moved += pulls[place] * (ahead[place] - point[place])
            slope += steps[place] * pulls[place] * pulls[place] * (ahead[place] != point[place])
        push += (stiffness * moved - push) / (1 + stiffness * slope)
    for place in range(len(point)):
        point[place], ahead[place] = ahead[place], 2 * ahead[place] - point[place]
    return price


@compiled
def _weigh_band(band: Band, layout: Layout, buffer: Floats, weights: Floats, pulls: Floats) -> float:
    """Sum each column's weights, and its weights times steps. Return that second sum over all rows."""
    total, width = 0.0, len(weights)
    for tile in range(len(layout.firsts) - 1):
        first = layout.firsts[tile]
        for slot in range(layout.firsts[tile + 1] - first):
            buffer[slot] = band.weights[first + slot] * band.steps[first + slot]
            total += buffer[slot]
        for place in range(width):
            start, stop = (
                u64(layout.starts[tile * width + place]),
                u64(layout.starts[tile * width + place + 1]),
            )
            weights[place] += sum_at(band.weights[first:], band.entries, start, stop)
            pulls[place] += sum_at(buffer, band.entries, start, stop)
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
