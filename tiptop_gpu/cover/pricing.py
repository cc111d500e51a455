"""Pricing: choosing the few nodes onto which the hyperedges are projected.

This is column generation. Only a node whose *rate*, its degree per cost, is above the budget dual can raise
the bound. A node that is no candidate is charged to the bound by its degree, so the bound is true whoever
the candidates are. The other nodes are looked at a stretch at a time, and nothing is kept for them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tiptop_gpu.cover.goal import Hint
from tiptop_gpu.cover.heuristics.filling import fitting_count
from tiptop_gpu.cover.heuristics.local_search import rank
from tiptop_gpu.cover.model import NO_NODES, CoverModel, knapsack
from tiptop_gpu.cover.parameters import CoverParameters
from tiptop_gpu.cover.rows import by_length, restrict
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.model.constraints import Constraints, spendable
from tiptop_gpu.support.arrays import Floats, Ints, Mask, among

STRETCH = 1 << 16  # nodes, so that no array but the degrees is as long as the network


def priced_in(degrees: Floats, constraints: Constraints, dual: float, stretch: slice = slice(None)) -> Mask:
    """Mark the open nodes whose rate is above the budget dual."""
    above: Mask = constraints.open[stretch] & (degrees[stretch] > dual * constraints.cost[stretch])
    return above


class Candidates:
    """`model` is the problem on the candidates. What every set covers is not in it, but in `granted`."""

    model: CoverModel
    granted: float

    def __init__(
        self,
        samples: Samples,
        constraints: Constraints,
        parameters: CoverParameters,
        hint: Hint | None = None,
    ) -> None:
        """Start from the hinted nodes, and those near the hinted dual or else the strongest."""
        assert not constraints.counts, "cover/master/ serves constraints with counts"
        self.samples, self.constraints, self._parameters = samples, constraints, parameters
        hinted, duals, self._at_hand = hint or Hint(NO_NODES)
        self.hinted, self.hinted_dual = hinted[constraints.open[hinted]], duals.budget
        self._nodes, self._unit, first = NO_NODES, _common_cost(constraints), NO_NODES
        if self.hinted_dual > 0:
            first = self.others(parameters.dual_margin * self.hinted_dual, within=self._at_hand)
        self.add(np.concatenate([self._strongest() if constraints.fits(first) else first, self.hinted]))

    def add(self, more: Ints) -> None:
        """Project onto these nodes too. If that raises `Stop`, nothing has changed."""
        nodes, forced = self._by_rate(np.union1d(self._nodes, more)), self.constraints.forced
        rows = with_forced = by_length(self.samples.project(np.concatenate([nodes, forced])))
        covered = 0.0
        if len(forced):
            rows, covered = restrict(rows, np.arange(len(nodes)), np.arange(len(rows.own)) >= len(nodes))
        constraints = knapsack(self.constraints.cost[nodes], self.spendable(self.constraints.residual))
        self.model, self.granted = CoverModel(nodes, rows, constraints), self.samples.granted + covered
        self._nodes, self._with_forced = nodes, with_forced

    def generate(self, solve: Callable[[CoverModel], Ints]) -> None:
        """Solve and add in turn. `solve` returns the nodes that it misses, best first, or none at last."""
        while len(missed := solve(self.model)):
            self.add(missed[: self._most_entering])

    def entering(self, dual: float, tolerance: float, tolerance_at_hand: float = 0.0) -> Ints:
        """Return the nodes to add at this dual: none, if their excess is within the tolerance.

        Nodes that are not at hand cost a new draw of the samples, so they may have a wider tolerance.
        """
        excess, least = self.excess(dual), self._parameters.dual_margin * dual
        if excess <= tolerance:
            return NO_NODES
        more = self.others(least, self._most_entering, self._at_hand)
        if self._at_hand is None or (self._rates(more) > dual).any():
            return more
        if excess <= tolerance_at_hand:
            return NO_NODES
        self._at_hand = None
        return self.others(least, self._most_entering)

    def others(self, dual: float, most: float = math.inf, within: Ints | None = None) -> Ints:
        """Return the strongest nodes above this dual that are no candidates, by falling rate."""
        kept, size = NO_NODES, len(self.constraints.open)
        for nodes in self._others(dual):
            kept = np.concatenate([kept, nodes if within is None else nodes[among(nodes, within, size)]])
            if len(kept) > most:
                rates = self._rates(kept)
                kept = kept[rates >= np.partition(rates, -int(most))[-int(most)]]
                kept = self._by_rate(kept)[: int(most)]
        return self._by_rate(kept)

    def reduced_costs(self, nodes: Ints, dual: float) -> Floats:
        """Bound the reduced costs of any nodes from above, as a score is at most the degree."""
        reduced: Floats = self.samples.degrees[nodes] - dual * self.constraints.cost[nodes]
        return reduced

    def excess(self, dual: float) -> float:
        """Return what the nodes that are no candidates add to a bound at this dual."""
        return sum(float(self.reduced_costs(nodes, dual).sum()) for nodes in self._others(dual)) * (1 + 1e-9)

    def best_rate_within(self, dual: float, slack: float) -> float:
        """Return the highest rate of a node that is no candidate, among reduced costs of -`slack` or more."""
        near = (nodes[self.reduced_costs(nodes, dual) >= -slack] for nodes in self._others(0.0))
        return max(float(self._rates(nodes).max(initial=0.0)) for nodes in near) * (1 + 1e-12)

    def spendable(self, residual: float) -> float:
        return residual if self._unit is None else spendable(residual, self._unit)

    def ranked(self, nodes: Ints) -> tuple[Ints, Floats]:
        """Return the forced nodes and those of these candidates that add anything, with falling gains."""
        everyone, width = np.concatenate([self._nodes, self.constraints.forced]), len(self._nodes)
        chosen = np.ones(len(everyone), bool)
        chosen[:width] = among(self._nodes, nodes, len(self.constraints.open))
        order, gains = rank(self._with_forced, chosen)
        needed = (gains > 0) | (order >= width)
        return everyone[order[needed]], gains[needed]

    @property
    def _most_entering(self) -> int:
        return self._parameters.growth * (len(self._nodes) + 1)

    def _strongest(self) -> Ints:
        """Return the nodes of highest rate that fill a few budgets, and the node of highest degree."""
        constraints, most = self.constraints, math.isqrt(STRETCH)
        several = replace(constraints, residual=self._parameters.first_budgets * constraints.residual)
        while len(nodes := self.others(0.0, most, self._at_hand)) == most and several.fits(nodes):
            most += self._parameters.growth * most
        nodes, single = (
            nodes[: fitting_count(several, nodes) + 1],
            self.samples.degrees.argmax(axis=0, keepdims=True),
        )
        return np.concatenate([nodes, single[constraints.open[single]]]) if len(nodes) else nodes

    def _rates(self, nodes: Ints) -> Floats:
        rates: Floats = self.samples.degrees[nodes] / self.constraints.cost[nodes]
        return rates

    def _by_rate(self, nodes: Ints) -> Ints:
        return nodes[np.argsort(-self._rates(nodes), kind="stable")]

    def _others(self, dual: float) -> Iterator[Ints]:
        for stretch in _stretches(self.constraints):
            above = priced_in(self.samples.degrees, self.constraints, dual, stretch)
            inside = (self._nodes >= stretch.start) & (self._nodes < stretch.stop)
            above[self._nodes[inside] - stretch.start] = False
            yield np.flatnonzero(above) + stretch.start


def _stretches(constraints: Constraints) -> Iterator[slice]:
    return (slice(first, first + STRETCH) for first in range(0, len(constraints.open), STRETCH))


def _common_cost(constraints: Constraints) -> float | None:
    """Return what each open node costs, if that is the same for all."""
    is_open, cost = constraints.open, constraints.cost
    if not is_open.any():
        return None
    unit = float(cost[is_open.argmax()])
    differ = ((is_open[part] & (cost[part] != unit)).any() for part in _stretches(constraints))
    return None if any(differ) else unit
