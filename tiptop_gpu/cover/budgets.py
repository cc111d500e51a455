"""Quick covers for several budgets, from one projection of the samples.

The largest budget settles the candidates. Each budget then gets a greedy set and a few dual steps on the same
rows, on a thread of its own. The bounds are true, but may be wide: `search.best_cover` does what this omits.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.goal import Found, Tools
from tiptop_gpu.cover.heuristics.local_search import NOISE, Picker, Selection
from tiptop_gpu.cover.lp.primal_dual import Dual
from tiptop_gpu.cover.parameters import BUDGETS
from tiptop_gpu.cover.pricing import Candidates
from tiptop_gpu.cover.rows import restrict
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.model.constraints import Constraints, Duals
from tiptop_gpu.support.arrays import Floats, Ints


class Budget(NamedTuple):
    """The bound is for sets that cost `room`, and the seeds leave `reserved` of that."""

    room: float
    gap: float
    reserved: float = 0.0


def cover_each(
    samples: Samples, top: Constraints, budgets: Sequence[Budget], tools: Tools, price: float
) -> list[Found]:
    """Cover budgets of rising room. `top` constrains the last, and `price` is a guess at its own, or 0."""
    candidates = Candidates(samples, top)
    while True:
        candidates.widen(candidates.outsiders(BUDGETS.price_margin * price))
        shared = _SharedRows(candidates, top, tools)
        last = shared.cover(budgets[-1], tools.workers)
        if candidates.outsiders_excess(last.duals.budget) <= budgets[-1].gap / 4 * last.covered:
            break
        price = max(last.duals.budget, price / 2)
    each = 1 + 2 * sum(array.nbytes for array in candidates.rows)  # the bytes that one cover may add
    lanes = int(min(max(BUDGETS.memory_share * tools.control.memory_limit / each, 1), len(budgets)))
    others, found = budgets[:-1], []
    for first in range(0, len(others), lanes):
        found += tools.workers.map(lambda one: shared.cover(one, Workers(1)), others[first : first + lanes])
    return [*found, last]


class _SharedRows:
    """The candidates' rows and their index, which serve every budget."""

    def __init__(self, candidates: Candidates, constraints: Constraints, tools: Tools) -> None:
        self._candidates, self._control, self._any_forced = (
            candidates,
            tools.control,
            len(constraints.forced) > 0,
        )
        self._picker = Picker(candidates.rows, candidates.cost, 0.0)
        self._greedy: tuple[Selection, Ints, Floats] | None = None

    def cover(self, budget: Budget, workers: Workers) -> Found:
        self._control.check()
        candidates = self._candidates
        room = candidates.spendable(budget.room)
        columns = np.flatnonzero(self._picker.cost <= room)
        if len(columns) == 0:
            price = float(candidates.rates(candidates.outsiders(0.0, most=1)).max(initial=0.0))
            price *= bool((candidates.constraints.cost <= room).any(where=candidates.constraints.open))
            return self._found(columns, np.zeros(0), 0.0, price * room * (1 + 1e-9), price)
        picker = self._picker_on(columns, budget.room - budget.reserved)
        selection, order, gains = self._good_set(picker)
        value = picker.value(selection)

        dual, gaps = Dual(picker, selection, room, workers), []
        while True:
            best = dual.best
            gaps.append(best.value - best.price * budget.reserved - value)
            if BUDGETS.patience.is_spent(gaps) or gaps[-1] <= budget.gap * (candidates.granted + value):
                break
            self._control.check()
            dual.advance()
        bound = best.value + candidates.outsiders_excess(best.price)
        return self._found(columns[order], gains, value, bound, best.price)

    def _good_set(self, picker: Picker) -> tuple[Selection, Ints, Floats]:
        """With equal costs, the first call's greedy order serves all the smaller budgets."""
        if not self._candidates.equal_costs:
            selection, _, gains = picker.greedy()
            picker.improve(selection, self._control)  # greedy leaves some of the budget unspent
            return selection, np.flatnonzero(selection.chosen), gains
        if self._greedy is None:
            self._greedy = picker.greedy()
            return self._greedy
        (largest, order, gains), count = self._greedy, int(picker.room // picker.cost[0])
        chosen, times_covered = largest.chosen.copy(), largest.times_covered.copy()
        starts, row_ids, _ = picker.index
        for column in order[count:].tolist():
            chosen[column] = False
            times_covered[row_ids[starts[column] : starts[column + 1]]] -= 1
        return Selection(chosen, times_covered, np.zeros(0)), order[:count], gains[:count]

    def _picker_on(self, columns: Ints, room: float) -> Picker:
        shared = self._picker
        if len(columns) < len(shared.cost):
            rows, _ = restrict(shared.rows, columns, np.zeros(len(shared.cost), bool))
            return Picker(rows, shared.cost[columns], room)
        picker = copy.copy(shared)  # with the same index
        picker.room = room * (1 - NOISE)
        return picker

    def _found(self, columns: Ints, gains: Floats, value: float, bound: float, price: float) -> Found:
        """Add the forced nodes. Without those, and with equal costs, greedy's order is already by gain."""
        candidates = self._candidates
        nodes = candidates.nodes[columns]
        if self._any_forced or not candidates.equal_costs:
            nodes, gains = candidates.seeds(np.isin(np.arange(len(self._picker.cost)), columns))
        covered = candidates.granted + value
        return Found(nodes, gains, covered, max(covered, candidates.total(bound)), Duals(price))
