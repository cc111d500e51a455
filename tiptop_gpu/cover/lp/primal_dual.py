"""An upper bound on coverage from the dual of its linear program.

For any share s_j in [0, 1] of each row's weight w_j, and any price >= 0, no affordable set covers more than

    sum_j w_j (1 - s_j)  +  price * room  +  sum_v max(0, score_v - price * cost_v),

where score_v is the sum of w_j s_j over the rows that hold v. The shares are tuned by diagonally scaled
primal-dual steps (Pock and Chambolle, 2011). The bound is true wherever they stop, so the steps may be bolder
than the theory allows: they start long, and shrink whenever the bound rises. A row that is well covered
sleeps, with a share of 0, and is looked at only now and then.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import excess, fit_budget, knapsack_price, rounding_error, sum_at
from tiptop_gpu.cover.heuristics.local_search import Picker, Selection
from tiptop_gpu.cover.parameters import DUAL
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats

ASLEEP = -1.0  # stands for a share of 0
WELL_COVERED = DUAL.well_covered  # compiled code reads only plain numbers


class Bound(NamedTuple):
    value: float
    price: float
    scores: Floats


class Dual:
    """The state of the primal-dual steps: a fractional set `point`, and a share for each row."""

    def __init__(self, picker: Picker, start: Selection, room: float, workers: Workers) -> None:
        self._rows, self._cost, self._room, self._workers = picker.rows, picker.cost, room, workers
        self.point: Floats = start.chosen.astype(np.float64)
        self._shares = np.array([1.0, DUAL.first_share, ASLEEP]).take(start.times_covered, mode="clip")
        self._price, self._boldness, self.steps_taken = 0.0, 1.0, 0
        members = len(self._rows.columns)
        parts = min(DUAL.most_parts, 1 << (members // DUAL.members_per_part).bit_length() >> 1 or 1)
        cuts = np.searchsorted(self._rows.indptr, np.linspace(0, members, parts + 1))
        self._parts = list(pairwise(cuts.tolist()))
        self._covered = picker.value(start)
        self._pass(self.point, 0.0, waking=False)
        degrees = picker.index.degrees
        awake = np.clip(
            (self._scores - self._rows.own) / DUAL.first_share + self._rows.own, degrees / 20, degrees
        )
        self._steps = 1 / np.maximum(awake, 1e-9 * degrees.max() + 1e-300)
        self.best = self._latest = self._bound()

    def advance(self) -> None:
        self.steps_taken += 1
        moved, steps = np.empty_like(self.point), self._boldness * self._steps
        wish = self.point + steps * self._scores
        self._price = fit_budget(wish, steps, self._cost, self._room, 0.0, self._price, moved)
        row_step = DUAL.row_step * self._boldness**0.5
        self._pass(2 * moved - self.point, row_step, waking=self.steps_taken % DUAL.steps_per_waking == 0)
        self.point, bound = moved, self._bound()
        if bound.value - self._latest.value > DUAL.swing * (self.best.value - self._covered):
            self._boldness = max(DUAL.least_boldness, DUAL.shrink * self._boldness)
        self._latest, self.best = bound, min(self.best, bound, key=lambda bound: bound.value)

    def _pass(self, point: Floats, step: float, *, waking: bool) -> None:
        def work(part: tuple[int, int]) -> tuple[float, Floats]:
            scores = np.zeros(len(point))
            return _update_shares(self._rows, *part, point, step, waking, self._shares, scores), scores

        self._unshared, self._scores = 0.0, self._rows.own.copy()
        for unshared, scores in self._workers.map(work, self._parts):
            self._unshared += unshared
            self._scores += scores

    def _bound(self) -> Bound:
        price = knapsack_price(self._scores, self._cost, self._room, 0.0)
        value = self._unshared + price * self._room + excess(self._scores, self._cost, price)
        error = rounding_error(len(self._rows.weights) + len(self._cost), value + self._scores.sum())
        return Bound(value + error, price, self._scores)


@compiled
def _update_shares(
    rows: Rows,
    first: int,
    last: int,
    point: Floats,
    step: float,
    waking: bool,
    shares: Floats,
    scores: Floats,
) -> float:
    """Raise the shares of rows that `point` leaves short, and add up scores. Return the unshared weight."""
    unshared = 0.0
    for signed_row in range(first, last):
        row = u64(signed_row)
        share = shares[row]
        if share >= 0.0 or waking:
            start, end = rows.indptr[row], rows.indptr[row + u64(1)]
            covered = sum_at(point, rows.columns, u64(start), u64(end))
            share = min(1.0, max(0.0, share) + step * (1.0 - covered) / np.sqrt(end - start))
            if share > 0.0:
                for at in range(start, end):
                    scores[rows.columns[u64(at)]] += share * rows.weights[row]
            else:
                share = ASLEEP if covered >= WELL_COVERED else 0.0
            shares[row] = share
        unshared += rows.weights[row] * (1.0 - max(0.0, share))
    return unshared
