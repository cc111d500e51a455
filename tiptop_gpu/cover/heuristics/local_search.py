"""Good sets: lazy greedy by gain per cost, and swaps that drop one column and refill.

Every column here costs more than 0.
"""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import sum_at
from tiptop_gpu.cover.parameters import SEARCH
from tiptop_gpu.cover.rows import Rows, restrict
from tiptop_gpu.cpu_fallback.jit import compiled, helper, prefetch
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.control import Control

NOISE = 1e-12  # relative: what running float sums may be off by
ONE = u64(1)


class Index(NamedTuple):
    """The rows that hold column c are `row_ids[starts[c]:starts[c + 1]]`. They weigh `degrees[c]`."""

    starts: Ints
    row_ids: Ints
    degrees: Floats


class Selection(NamedTuple):
    chosen: Mask
    times_covered: Ints  # per row
    gain: Floats  # per column that is not chosen: what taking it would add


class Picker:
    """Builds and improves sets over fixed rows, costs and room. Each unit of cost is charged `price`."""

    def __init__(self, rows: Rows, cost: Floats, room: float, price: float = 0.0) -> None:
        self.price = price
        self.rows, self.cost, self.room = rows, np.array(cost, np.float64), room * (1 - NOISE)
        width = len(rows.own)
        self.index = Index(
            np.zeros(width + 2, np.int64), np.empty(len(rows.columns), np.uint32), rows.own.copy()
        )
        _transpose(rows, self.index)
        self._least_gain = NOISE * float(self.index.degrees.max(initial=0.0))

    @property
    def greedy_reads(self) -> float:
        return 2.0 * len(self.rows.columns) + 5e4

    def nothing(self) -> Selection:
        times_covered = np.zeros(len(self.rows.weights), np.int32)
        return Selection(np.zeros(len(self.cost), bool), times_covered, self.index.degrees.copy())

    def reweigh(self, weights: Floats, price: float) -> None:
        self.rows, self.price = self.rows._replace(weights=weights), price
        _weigh_columns(self.rows, self.index)

    def greedy(self, first: Ints | None = None) -> tuple[Selection, Ints, Floats]:
        """Take those of `first` that fit, then the best by gain per cost. Return also the order and gains."""
        width, selection = len(self.cost), self.nothing()
        rates = selection.gain / self.cost
        if first is not None:
            rates[first] = np.finfo(np.float64).max / np.arange(1, len(first) + 1)
        heap = np.argsort(-rates, kind="stable")
        order, gains = np.empty(width, np.int64), np.empty(width)
        ahead = 0 if first is None else len(first)
        arguments = (self.rows, self.index, selection, self.cost, self.room, self.price, self._least_gain)
        taken = _fill(*arguments, heap, rates[heap], ahead, order, gains)
        return selection, order[:taken], gains[:taken]

    def improve(self, selection: Selection, control: Control) -> float:
        """Swap until no swap helps, within a bounded amount of work. Return the members read."""
        effort, reads = SEARCH.swap_passes * len(self.rows.columns) + 300_000, 0.0
        for _ in range(SEARCH.swap_rounds):
            control.check()
            members = np.flatnonzero(selection.chosen)
            members = members[np.argsort(self.index.degrees[members] / self.cost[members], kind="stable")]
            room = self.room - self.cost[members].sum()
            arguments = (self.rows, self.index, selection, self.cost, room, self.price, self._least_gain)
            improved, left = _swap(*arguments, members, np.empty(len(self.cost), np.int64), effort)
            reads += 2 * (effort - left)  # undoing a swap costs as much again
            if not improved:
                break
        return reads

    def profit(self, selection: Selection) -> float:
        return self.value(selection) - self.price * float(self.cost[selection.chosen].sum())

    def value(self, selection: Selection) -> float:
        return float(
            (self.rows.weights * (selection.times_covered > 0)).sum() + self.rows.own[selection.chosen].sum()
        )


def rank(rows: Rows, chosen: Mask) -> tuple[Ints, Floats]:
    """Order the chosen columns greedily, and return them with their marginal gains."""
    members = np.flatnonzero(chosen)
    among, _ = restrict(rows, members, np.zeros(len(chosen), bool))
    _, order, gains = Picker(among, np.ones(len(members)), math.inf).greedy()
    idle = np.delete(members, order)
    return np.concatenate([members[order], idle]), np.concatenate([gains, np.zeros(len(idle))])


@compiled
def _transpose(rows: Rows, index: Index) -> None:
    starts = index.starts  # shifted by two while counting and by one while filling, so that it ends right
    for column in rows.columns:
        starts[column + u64(2)] += 1
    for place in range(2, len(starts)):
        starts[place] += starts[place - 1]
    for row in range(len(rows.weights)):
        for at in range(rows.indptr[row], rows.indptr[row + 1]):
            column = rows.columns[u64(at)]
            index.row_ids[u64(starts[column + ONE])] = row
            starts[column + ONE] += 1
            index.degrees[column] += rows.weights[u64(row)]


@compiled
def _weigh_columns(rows: Rows, index: Index) -> None:
    for column in range(len(rows.own)):
        start, end = u64(index.starts[column]), u64(index.starts[column + 1])
        index.degrees[column] = rows.own[column] + sum_at(rows.weights, index.row_ids, start, end)


@helper
def _flip(rows: Rows, index: Index, selection: Selection, column: int) -> int:
    taking = not selection.chosen[column]
    selection.chosen[column] = taking
    change, turning_point = (1, 0) if taking else (-1, 1)
    work, last = index.starts[column + 1] - index.starts[column], index.starts[column + 1] - 1
    for place in range(index.starts[column], last + 1):
        far = u64(index.row_ids[u64(min(place + 16, last))])
        near = u64(index.row_ids[u64(min(place + 8, last))])
        prefetch(selection.times_covered, far)
        prefetch(rows.indptr, far)
        prefetch(rows.weights, near)
        prefetch(rows.columns, u64(rows.indptr[near]))
        row = u64(index.row_ids[u64(place)])
        if selection.times_covered[row] == turning_point:
            weight = change * rows.weights[row]
            work += rows.indptr[row + ONE] - rows.indptr[row]
            for at in range(rows.indptr[row], rows.indptr[row + ONE]):
                selection.gain[rows.columns[u64(at)]] -= weight
        selection.times_covered[row] += change
    return int(work)


@compiled
def _fill(
    rows: Rows,
    index: Index,
    selection: Selection,
    cost: Floats,
    room: float,
    price: float,
    least_gain: float,
    heap: Ints,
    rates: Floats,
    ahead: int,
    order: Ints,
    gains: Floats,
) -> int:
    """Pop a max-heap of columns whose `rates` may be stale. Its first `ahead` pops are taken as they come."""
    size, taken = len(heap), 0
    while size:
        column = heap[0]
        gain = selection.gain[column]
        rate = gain / cost[column]
        useful = cost[column] <= room and gain > least_gain + price * cost[column]
        if not useful or ahead > 0 or rate >= rates[0]:
            if useful:
                order[taken], gains[taken] = column, gain
                taken += 1
                room -= cost[column]
                _flip(rows, index, selection, column)
            size, ahead = size - 1, ahead - 1
            column, rate = heap[size], rates[size]
        hole = 0
        while 2 * hole + 1 < size:
            child = 2 * hole + 1
            child += child + 1 < size and rates[child + 1] > rates[child]
            if rates[child] <= rate:
                break
            heap[hole], rates[hole], hole = heap[child], rates[child], child
        heap[hole], rates[hole] = column, rate
    return taken


@helper
def _best_addition(selection: Selection, cost: Floats, room: float, barred: int) -> tuple[int, float]:
    best, best_rate = -1, 0.0
    for column in range(len(cost)):
        at = u64(column)
        better = selection.gain[at] > best_rate * cost[at]
        if better and cost[at] <= room and not selection.chosen[at] and column != barred:
            best, best_rate = column, selection.gain[at] / cost[at]
    return best, best_rate


@compiled
def _swap(
    rows: Rows,
    index: Index,
    selection: Selection,
    cost: Floats,
    room: float,
    price: float,
    least_gain: float,
    members: Ints,
    added: Ints,
    effort: int,
) -> tuple[bool, int]:
    """Drop each member in turn and refill greedily, keeping the change if it gains.

    Return whether any did, and the effort that is left.
    """
    improved = False
    for member in members:
        effort -= _flip(rows, index, selection, member)
        shortfall = selection.gain[member] - price * cost[member] + least_gain
        left, count = room + cost[member], 0
        while effort > 0:
            column, rate = _best_addition(selection, cost, left, member)
            effort -= len(cost)
            profit = selection.gain[column] - price * cost[column]
            if column < 0 or profit <= least_gain or (rate - price) * left <= shortfall:
                break
            shortfall, left = shortfall - profit, left - cost[column]
            effort -= _flip(rows, index, selection, column)
            added[count] = column
            count += 1
        if shortfall < 0:
            improved, room = True, left
        else:
            added[count] = member
            for undo in range(count + 1):
                _flip(rows, index, selection, added[undo])
        if effort <= 0:
            break
    return improved, effort
