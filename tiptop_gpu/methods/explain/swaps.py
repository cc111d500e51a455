"""Which nodes may replace a seed under every rule, and which of them look best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tiptop_gpu.methods.explain.parameters import EXPLAIN
from tiptop_gpu.methods.explain.passes import SeedPass, pass_of
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats, Ints, Mask


class SwapRules:
    """`Constraints.fits` for all swaps of one set at once. A free seed may go too: no rule holds it."""

    def __init__(self, constraints: Constraints, seeds: Ints) -> None:
        self._constraints, self._included = constraints, set(constraints.included)
        self.outside: Mask = constraints.open.copy()  # the nodes that may come in
        self.outside[constraints.forced], self.outside[seeds] = True, False
        self._unspent = (
            constraints.residual + constraints.spend(constraints.forced) - constraints.spend(seeds)
        )
        self._used = [counts.of(seeds) for counts in constraints.counts]

    def is_included(self, seed: int) -> bool:
        return seed in self._included

    def allowed(self, seed: int, nodes: Ints) -> Ints:
        """Return those of `nodes` that may replace the seed, in the same order."""
        cost = self._constraints.cost
        fits = (
            self.outside[nodes] & (cost[nodes] <= self._unspent + cost[seed]) & (not self.is_included(seed))
        )
        for counts, used in zip(self._constraints.counts, self._used, strict=True):
            left = used - counts.of(np.array([seed]))
            missing = np.maximum(counts.at_least - left, 0)
            if missing.sum() > 1 or (left > counts.at_most).any():
                return nodes[:0]
            welcome = (
                np.append(missing > 0, False) if missing.any() else np.append(left < counts.at_most, True)
            )
            fits &= welcome[counts.group[nodes]]
        return nodes[fits]

    def first_allowed(self, seed: int, order: Ints, count: int) -> Ints:
        """Return the first `count` nodes of `order` that may replace the seed, with no look at the rest."""
        looked = 4 * count
        while len(found := self.allowed(seed, order[:looked])) < count and looked < len(order):
            looked *= 8
        return found[:count]


class ChosenSubstitutes(NamedTuple):
    nodes: Ints
    below_floor: bool = False  # no swap keeps the floors, and this one comes nearest
    searched: bool = True


class Chooser:
    """Picks substitutes by their change in the least of the `maximized` figures, keeping the floors.

    Each figure has its passes, and its present level.
    """

    def __init__(
        self, rules: SwapRules, passes: Sequence[Sequence[SeedPass]], levels: Floats, maximized: Mask
    ) -> None:
        self._rules, self._passes, self._levels, self._maximized = rules, passes, levels, maximized
        self._floors = np.minimum([each[0].measure.floor for each in passes], levels)
        self._orders = [_by_falling_count(*each[0].holders(each[0].uncovered)) for each in passes]
        self._outside = np.flatnonzero(rules.outside)
        self._each = max(EXPLAIN.candidates // len(passes) * (len(passes) > 1), EXPLAIN.substitutes)

    def choose(self, place: int, seed: int) -> ChosenSubstitutes:
        nodes = self._candidates(place, seed)
        after = np.empty((len(self._passes), len(nodes)))
        for figure, passes in enumerate(self._passes):
            counted = pass_of(passes, place)
            gained, lost = counted.swap(place, nodes)
            after[figure] = self._levels[figure] + (gained - lost) * counted.unit
        maximized = after[self._maximized]
        short = np.maximum(self._floors[:, None] - after, 0)[~self._maximized].max(axis=0, initial=0)
        best = np.lexsort((-maximized.sum(axis=0), -maximized.min(axis=0), short))[: EXPLAIN.substitutes]
        if len(best) and short[best[0]] > 0:
            return ChosenSubstitutes(nodes[best[:1]], below_floor=True)
        return ChosenSubstitutes(nodes[best[short[best] == 0]])

    def _candidates(self, place: int, seed: int) -> Ints:
        """Return each figure's best allowed nodes, and a few others in case no sample has met any."""
        rules = self._rules
        found = [rules.first_allowed(seed, self._outside, EXPLAIN.substitutes)]
        for passes, order in zip(self._passes, self._orders, strict=True) if len(found[0]) else ():
            counted = pass_of(passes, place)
            near = rules.allowed(seed, counted.holders(place)[0])
            found.append(_by_falling_count(near, np.subtract(*counted.swap(place, near)))[: self._each])
            found.append(rules.first_allowed(seed, order, self._each))
        return np.unique(np.concatenate(found))


def _by_falling_count(nodes: Ints, counts: Ints) -> Ints:
    return nodes[np.argsort(-counts, kind="stable")]
