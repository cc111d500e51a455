"""Finding a good set and a true bound on the best coverage. docs/cover.md describes it.

1. Candidates: only a node whose degree per cost is above the dual's price can raise the bound.
2. Project the hyperedges onto the candidates, and merge equal rows.
3. A good set: greedy, the best single node, swaps, and the rounded LP point.
4. The LP's bound: primal-dual steps.
5. If the gap is still too wide: the costly stages of `tightening.py`.
"""

import math

import numpy as np

from tiptop_gpu.cover.goal import Found, Goal, Hint, Tools
from tiptop_gpu.cover.heuristics.local_search import Picker, Selection
from tiptop_gpu.cover.lp.primal_dual import Dual
from tiptop_gpu.cover.parameters import SEARCH
from tiptop_gpu.cover.pricing import NO_NODES
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.cover.state import Relaxed, Standing
from tiptop_gpu.cover.tightening import Tightening
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status


def best_cover(
    samples: Samples, constraints: Constraints, goal: Goal, tools: Tools, hint: Hint | None = None
) -> Found:
    """At a limit, return what has been found. Raises `Stop` if that falls before the first bound.

    It also does if memory bars the costly stages or an exact answer, as `control` would not show that.
    """
    search = _Search(samples, constraints, goal, tools, hint)
    try:
        search.relax()
        if goal.work > 0 and search.falls_short:
            Tightening(search, search.relaxed, tools).run()
    except Stop as stop:
        barred = search.work == 0 or (goal.work == math.inf and goal.enough is None)
        if search.bound == math.inf or (stop.status == Status.MEMORY_LIMIT and barred):
            raise
    return search.result(search.relaxed.price)


def good_set(samples: Samples, constraints: Constraints, tools: Tools, hint: Hint | None = None) -> Found:
    """Find seeds by greedy and swaps, with no bound. Raises `Stop` at a limit."""
    search = _Search(samples, constraints, Goal(), tools, hint)
    search.pick()
    return search.result(search.relaxed.price)


class _Search(Standing):
    """Steps 1 to 4."""

    def __init__(
        self, samples: Samples, constraints: Constraints, goal: Goal, tools: Tools, hint: Hint | None
    ) -> None:
        super().__init__(samples, constraints, goal)
        hinted, (price, _), at_hand = hint or Hint(NO_NODES)
        self._tools, self._at_hand = tools, None if at_hand is None else np.sort(at_hand)
        self._hinted, self._priced = hinted[constraints.open[hinted]], price > 0
        self.relaxed = Relaxed(math.inf, price)
        first = self.outsiders(SEARCH.price_margin * price, among=self._at_hand) if self._priced else NO_NODES
        if constraints.cost[first].sum() <= self.room:
            first = self._strongest()
        self.widen(np.concatenate([first, self._hinted]))

    def pick(self) -> None:
        if len(self.nodes):
            picker = Picker(self.rows, self.cost, self.room)
            self._polish(picker, self._first_set(picker))

    def relax(self) -> None:
        """Widen the candidates until they hold every node that matters to the bound."""
        if len(self.nodes) == 0 and not self._widen_for(0.0, 0.0):
            self.bound, self.relaxed = 0.0, Relaxed(0.0, 0.0)
            return
        while True:
            picker = Picker(self.rows, self.cost, self.room)
            start = self._first_set(picker)
            next_rate = float(np.where(start.chosen, 0.0, start.gain / picker.cost).max())
            if not self._priced and self._widen_for(
                next_rate, self.goal.gap
            ):  # a rough price saves a descent
                continue
            dual = self._descend(picker, start)
            left = (dual.best.value - self.value) / max(self.granted + self.value, dual.best.value, 1e-300)
            if self.bound <= self._lp_aim() or not self._widen_for(dual.best.price, left / 8):
                return

    def _lp_aim(self) -> float:
        """Once a set covers more than is enough, no bound can pass, and a fair one will do."""
        goal = self.goal
        lost = goal.enough is not None and self.granted + self.value > goal.enough
        return self.aim(goal.lost_gap if lost else goal.gap)

    def _strongest(self) -> Ints:
        """Return the nodes of highest rate that fill a few budgets, and the best single node."""
        wanted, most = SEARCH.first_budgets * self.room, 256
        while True:
            nodes = self.outsiders(0.0, most, self._at_hand)
            spent = np.cumsum(self.constraints.cost[nodes])
            if len(nodes) < most or spent[-1] >= wanted:
                break
            most *= SEARCH.growth
        nodes, single = (
            nodes[: np.searchsorted(spent, wanted) + 1],
            self.samples.degrees.argmax(axis=0, keepdims=True),
        )
        return np.concatenate([nodes, single[self.constraints.open[single]]]) if len(nodes) else nodes

    def _widen_for(self, price: float, gap: float) -> bool:
        """Add candidates if, at this price, outsiders would take up much of the gap. Say if any were."""
        excess, covered = self.outsiders_excess(price), self.granted + self.value
        if excess <= gap / 4 * covered:
            return False
        most = SEARCH.growth * (len(self.nodes) + 1)
        more = self.outsiders(SEARCH.price_margin * price, most, self._at_hand)
        if not (self.rates(more) > price).any() and self._at_hand is not None:
            if self.bound < math.inf and excess <= self.goal.gap * covered:
                return False
            self._at_hand, more = None, self.outsiders(SEARCH.price_margin * price, most)
        if len(more):
            self.widen(more)
        return len(more) > 0

    def _first_set(self, picker: Picker) -> Selection:
        best, single = picker.greedy()[0], picker.index.degrees.argmax(axis=0, keepdims=True)
        strong = picker.index.degrees[single[0]] > SEARCH.strong_single * picker.value(best)
        if strong and not best.chosen[single[0]]:
            best = max(best, picker.greedy(single)[0], key=picker.value)
        self.offer(self.nodes[best.chosen], picker.value(best))
        return best

    def _polish(self, picker: Picker, start: Selection) -> None:
        """Swap from the better of this set and an earlier one."""
        earlier = self.columns_of(self._hinted if len(self._hinted) else self.chosen)
        if (earlier != start.chosen).any():
            start = max(start, picker.greedy(np.flatnonzero(earlier))[0], key=picker.value)
        self._swap(picker, start)

    def _swap(self, picker: Picker, selection: Selection) -> None:
        picker.improve(selection, self._tools.control)
        self.offer(self.nodes[selection.chosen], picker.value(selection))

    def _descend(self, picker: Picker, start: Selection) -> Dual:
        """Take dual steps until the gap is met or they stop paying."""
        dual = Dual(picker, start, self.room, self._tools.workers)
        try:
            dual.advance()
            if not (self._priced and self._step_until(dual, SEARCH.steps_before_swaps)):
                self._polish(picker, start)
                if not self._step_until(dual, SEARCH.most_steps):
                    order = np.argsort(-dual.point, kind="stable")
                    self._swap(picker, picker.greedy(order[: np.count_nonzero(dual.point > 0.5)])[0])
        finally:
            value, price, scores = dual.best
            self.relaxed = Relaxed(
                value + self.outsiders_excess(price), price, self.nodes, scores, dual.point
            )
            self.prove(self.relaxed.bound)
        return dual

    def _step_until(self, dual: Dual, most: int) -> bool:
        """Say whether the gap was met."""
        gaps, aim = [], self._lp_aim()
        while dual.best.value > aim:
            gaps.append(dual.best.value - self.value)
            if SEARCH.patience.is_spent(gaps[SEARCH.patience.steps :]) or dual.steps_taken >= most:
                return False
            self._tools.control.check()
            dual.advance()
        return True
