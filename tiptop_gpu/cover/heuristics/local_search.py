"""Building a set by lazy greedy (Minoux, 1978), and improving it by swaps that drop a column and refill."""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.model import NO_NODES, CoverModel, Index, knapsack
from tiptop_gpu.cover.rows import Rows, restrict
from tiptop_gpu.cover.selection import Selection, flip
from tiptop_gpu.cover.work import VISITS_PER_CALL
from tiptop_gpu.cpu_fallback.jit import compiled, helper
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.control import Control

NOISE = 1e-12  # relative: what running float sums may be off by


class Built(NamedTuple):
    selection: Selection
    order: Ints  # its columns, as they were taken
    gains: Floats
    visits: float


def greedy(model: CoverModel, first: Ints = NO_NODES) -> Built:
    """Take those of `first` that fit and gain anything, and then the best by gain per cost."""
    width, selection = len(model.cost), Selection.empty(model)
    rates = selection.gain / model.cost
    rates[first] = np.finfo(np.float64).max / np.arange(1, len(first) + 1)
    heap = np.argsort(-rates, kind="stable")
    order, gains = np.empty(width, np.int64), np.empty(width)
    taken = _fill(*_arguments(model, selection), heap, rates[heap], len(first), order, gains)
    return Built(selection, order[:taken], gains[:taken], 2.0 * model.members + VISITS_PER_CALL)


def swap(model: CoverModel, selection: Selection, passes: float, control: Control) -> float:
    """Improve a selection until no swap helps, or `passes` over the members are spent. Return the visits."""
    left = allowed = int(passes * (model.members + VISITS_PER_CALL))
    improved = True
    while improved and left > 0:
        control.check()
        members = np.flatnonzero(selection.chosen)
        members = members[np.argsort(model.index.degrees[members] / model.cost[members], kind="stable")]
        added = np.empty(len(model.cost), np.int64)
        improved, left = _swap(*_arguments(model, selection), members, added, left)
    return 2.0 * (allowed - left)  # undoing a swap costs as much again


def rank(rows: Rows, chosen: Mask) -> tuple[Ints, Floats]:
    """Order the chosen columns greedily, and return them with their marginal gains."""
    members = np.flatnonzero(chosen)
    among, _ = restrict(rows, members, np.zeros(len(chosen), bool))
    _, order, gains, _ = greedy(CoverModel(members, among, knapsack(np.ones(len(members)), math.inf)))
    idle = np.delete(members, order)
    return np.concatenate([members[order], idle]), np.concatenate([gains, np.zeros(len(idle))])


def _arguments(
    model: CoverModel, selection: Selection
) -> tuple[Rows, Index, Selection, Floats, float, float, float]:
    """Both kernels keep clear of the budget's edge, and take no gain that may be rounding error."""
    residual = model.residual * (1 - NOISE) - float(model.cost[selection.chosen].sum())
    least_gain = NOISE * float(model.index.degrees.max(initial=0.0))
    return model.rows, model.index, selection, model.cost, residual, model.toll, least_gain


@compiled
def _fill(
    rows: Rows,
    index: Index,
    selection: Selection,
    cost: Floats,
    residual: float,
    toll: float,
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
        useful = cost[column] <= residual and gain > least_gain + toll * cost[column]
        if not useful or ahead > 0 or rate >= rates[0]:
            if useful:
                order[taken], gains[taken] = column, gain
                taken += 1
                residual -= cost[column]
                flip(rows, index, selection, column)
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
def _best_addition(selection: Selection, cost: Floats, residual: float, barred: int) -> tuple[int, float]:
    best, best_rate = -1, 0.0
    for column in range(len(cost)):
        at = u64(column)
        better = selection.gain[at] > best_rate * cost[at]
        if better and cost[at] <= residual and not selection.chosen[at] and column != barred:
            best, best_rate = column, selection.gain[at] / cost[at]
    return best, best_rate


@compiled
def _swap(
    rows: Rows,
    index: Index,
    selection: Selection,
    cost: Floats,
    residual: float,
    toll: float,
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
        effort -= flip(rows, index, selection, member)
        shortfall = selection.gain[member] - toll * cost[member] + least_gain
        left, count = residual + cost[member], 0
        while effort > 0:
            column, rate = _best_addition(selection, cost, left, member)
            effort -= len(cost)
            profit = selection.gain[column] - toll * cost[column]
            if column < 0 or profit <= least_gain or (rate - toll) * left <= shortfall:
                break
            shortfall, left = shortfall - profit, left - cost[column]
            effort -= flip(rows, index, selection, column)
            added[count] = column
            count += 1
        if shortfall < 0:
            improved, residual = True, left
        else:
            added[count] = member
            for undo in range(count + 1):
                flip(rows, index, selection, added[undo])
        if effort <= 0:
            break
    return improved, effort
