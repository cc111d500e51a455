"""The bound of one branch: the dual of `dual.py`, once some columns are taken and some are barred.

It bounds coverage less a price times cost, over the sets of the branch that fit the room. A search
asks for thousands of these, each a small move from its parent's, so the steps run on as little as they can:

1. Only the *active* columns, which have mass in the parent's point or nearly so, may move.
2. Only the *band* of rows that the point covers about once has shares to tune. The others get 0 or 1.
3. One last pass scores the other columns at those shares, which makes the bound true for all of them.
"""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import excess, knapsack_price, rounding_error
from tiptop_gpu.cover.heuristics.local_search import Picker
from tiptop_gpu.cover.lagrangian.active_rows import (
    TILE,
    Band,
    Layout,
    Limits,
    Tiles,
    add_scores,
    cut_tiles,
    descend,
    select_band,
)
from tiptop_gpu.cover.parameters import BAND, BRANCHES, WIDE_BAND
from tiptop_gpu.model.constraints import spendable
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Control


class Branch(NamedTuple):
    """The sets that hold `taken` and none of `barred`. The rest says where its LP ended, or is to start."""

    bound: float
    taken: tuple[int, ...]
    barred: tuple[int, ...]
    active: Ints
    point: Floats  # on the active columns
    boldness: float = 1.0
    price: float = 0.0
    split: int | None = None  # the column to branch on, if any is free


class Relaxation:
    """It changes nothing of its own, so threads may share it."""

    def __init__(self, picker: Picker, room: float, price: float) -> None:
        self._cost, self._own, self._room, self._least_price = (
            picker.cost,
            picker.rows.own,
            room,
            price,
        )
        starts, row_ids, self._degrees = picker.index
        self._sizes, self._equal_costs = np.diff(starts[:-1]), picker.cost.min() == picker.cost.max()
        cuts = np.empty((math.ceil(len(picker.rows.weights) / TILE) + 1, len(picker.cost)), np.int64)
        cut_tiles(starts, row_ids, cuts)
        self._tiles = Tiles(cuts, row_ids, picker.rows.weights)

    def solve(
        self, branch: Branch, best: float, aim: float, band: Band, control: Control
    ) -> tuple[Branch, float]:
        """Bound a branch, down to `aim` if it can be. `best` is a known set's. Return also the reads."""
        cost, least_price, height = self._cost, self._least_price, len(self._tiles.weights)
        taken = np.array(branch.taken, np.int64)
        spent = math.fsum(cost[taken])
        room = self._room - spent + 4 * math.ulp(self._room)
        free = cost <= room
        free[taken] = free[list(branch.barred)] = False
        room = spendable(room, cost[0]) if self._equal_costs else room
        active, point = branch.active[free[branch.active]], branch.point[free[branch.active]]
        # The children start where the best solve ended, or where this branch did if every solve went astray.
        mass = np.zeros(len(cost))
        mass[active] = point
        ending = branch.bound + 2 * BAND.precision * abs(branch.bound - best), mass, active, branch.price
        tuning = BAND if branch.bound < math.inf else WIDE_BAND
        bound, reads, boldness = branch.bound, 0.0, min(1.0, BRANCHES.recovery * branch.boldness)

        def knapsack(scores: Floats, cost: Floats) -> tuple[float, float]:
            price = knapsack_price(scores, cost, room, least_price)
            return price, (price - least_price) * room + excess(scores, cost, price)

        for _ in range(BRANCHES.most_solves):
            control.check()
            tiles, near = len(self._tiles.cuts) - 1, self._own[active]
            layout = Layout(np.zeros(tiles + 1, np.int64), np.zeros(tiles * len(active) + 1, np.int64))
            settled = select_band(self._tiles, taken, active, point, tuning, band, layout, near)
            settled += self._own[taken].sum() - least_price * spent
            limits = Limits(room, least_price, aim - settled, best - settled, bound - settled)
            unshared, steps, boldness = descend(
                band, layout, point, near, cost[active], limits, boldness, tuning
            )
            price, among_active = knapsack(near, cost[active])

            scores = np.where(free, self._degrees, 0.0)  # a weak column's degree stands for its score
            scores[active] = 0.0
            others = np.flatnonzero(scores > (1 - BRANCHES.nearness) * price * cost)
            scores[others], scores[active] = self._own[others], near
            add_scores(self._tiles, band.paid, others, scores)
            price, among_all = knapsack(scores, cost)
            value = settled + unshared + among_all
            error = rounding_error(height + len(cost), abs(value) + scores.sum() + 2 * price * (room + spent))
            before, bound = bound, min(bound, value + error)

            reads += (
                3 * self._sizes[active].sum() + self._sizes[others].sum() + 4 * height + BRANCHES.overhead
            )
            reads += 2 * steps * (layout.starts[-1] + layout.firsts[-1] + 50 * len(active))
            mass = np.zeros(len(cost))
            mass[active] = point
            active = np.flatnonzero((mass > 0) | (scores > (1 - BRANCHES.nearness) * price * cost))
            point = mass[active]
            if value < ending[0]:
                ending = value, mass, active, price
            # A child that is above its parent had too narrow a band. A root goes on while it gains.
            missed = value - branch.bound if branch.bound < math.inf else (before - value) / 4
            if bound <= aim or max(among_all - among_active, missed) <= BAND.precision * (bound - best):
                break
            tuning = WIDE_BAND
        _, mass, active, price = ending
        # Both halves move furthest from a point that is undecided on a strong column.
        merit = np.where(free, (mass * (1.001 - mass) + 1e-9) * self._degrees, -1.0)
        split = int(merit.argmax()) if free.any() else None
        return Branch(
            bound, branch.taken, branch.barred, active, mass[active], boldness, price, split
        ), float(reads)
