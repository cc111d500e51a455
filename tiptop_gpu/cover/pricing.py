"""Candidates: the few nodes onto which the hyperedges are projected.

Only a node whose *rate*, its degree per cost, is above the dual's price can raise the bound. A node that
is no candidate is an outsider, and the bound charges it by its degree. Outsiders are looked at a stretch at a
time, and nothing is kept for them.
"""

import math
from collections.abc import Iterator

import numpy as np

from tiptop_gpu.cover.heuristics.local_search import rank
from tiptop_gpu.cover.parameters import SEARCH
from tiptop_gpu.cover.rows import by_length, restrict
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.model.constraints import Constraints, spendable
from tiptop_gpu.support.arrays import Floats, Ints, Mask

NO_NODES: Ints = np.zeros(0, np.int64)


def priced_in(degrees: Floats, constraints: Constraints, price: float, stretch: slice = slice(None)) -> Mask:
    """Mark the open nodes whose degree per cost is above the price."""
    above: Mask = constraints.open[stretch] & (degrees[stretch] > price * constraints.cost[stretch])
    return above


class Candidates:
    """Column c of `rows` is `nodes[c]`. The weight that forced nodes cover is not in them, but `granted`."""

    def __init__(self, samples: Samples, constraints: Constraints) -> None:
        self.samples, self.constraints, self.nodes = samples, constraints, NO_NODES
        self.cost: Floats = np.zeros(0)
        self._unit = _common_cost(constraints)

    @property
    def equal_costs(self) -> bool:
        return self._unit is not None

    def spendable(self, room: float) -> float:
        return room if self._unit is None else spendable(room, self._unit)

    def rates(self, nodes: Ints) -> Floats:
        rates: Floats = self.samples.degrees[nodes] / self.constraints.cost[nodes]
        return rates

    def outsiders(self, price: float, most: float = math.inf, among: Ints | None = None) -> Ints:
        """Return the strongest outsiders above the price, by falling rate."""
        kept = NO_NODES
        for nodes in self._outsiders(price):
            kept = np.concatenate([kept, nodes if among is None else nodes[np.isin(nodes, among)]])
            if len(kept) > most:
                rates = self.rates(kept)
                kept = kept[rates >= np.partition(rates, -int(most))[-int(most)]]
                kept = self._by_rate(kept)[: int(most)]
        return self._by_rate(kept)

    def outsiders_excess(self, price: float) -> float:
        degrees, cost = self.samples.degrees, self.constraints.cost
        total = sum(float((degrees[nodes] - price * cost[nodes]).sum()) for nodes in self._outsiders(price))
        return total * (1 + 1e-9)

    def best_rate_within(self, price: float, slack: float) -> float:
        """Return the highest rate of an outsider whose degree is within `slack` of its cost at the price."""
        degrees, cost = self.samples.degrees, self.constraints.cost
        near = (nodes[degrees[nodes] - price * cost[nodes] >= -slack] for nodes in self._outsiders(0.0))
        return max(float(self.rates(nodes).max(initial=0.0)) for nodes in near) * (1 + 1e-12)

    def widen(self, more: Ints) -> None:
        """Add candidates. If that raises `Stop`, nothing has changed."""
        nodes, forced = self._by_rate(np.union1d(self.nodes, more)), self.constraints.forced
        rows, width = by_length(self.samples.project(np.concatenate([nodes, forced]))), len(nodes)
        self.nodes, self.cost, self._all_rows, self.rows, self.granted = (
            nodes,
            self.constraints.cost[nodes],
            rows,
            rows,
            0.0,
        )
        if len(forced):
            self.rows, self.granted = restrict(rows, np.arange(width), np.arange(len(rows.own)) >= width)
        self.granted += self.samples.granted

    def columns_of(self, nodes: Ints) -> Mask:
        return np.isin(self.nodes, nodes)

    def total(self, bound: float) -> float:
        """Turn a bound on `rows` into one on all hyperedges."""
        total = self.granted + bound
        return math.floor(total + 1e-6) if self.samples.whole and total < math.inf else total

    def seeds(self, chosen: Mask) -> tuple[Ints, Floats]:
        """Return the forced nodes and the chosen columns that add anything, with their falling gains."""
        forced = self.constraints.forced
        order, gains = rank(self._all_rows, np.concatenate([chosen, np.ones(len(forced), bool)]))
        needed = (gains > 0) | (order >= len(chosen))
        return np.concatenate([self.nodes, forced])[order[needed]], gains[needed]

    def _by_rate(self, nodes: Ints) -> Ints:
        return nodes[np.argsort(-self.rates(nodes), kind="stable")]

    def _outsiders(self, price: float) -> Iterator[Ints]:
        for stretch in _stretches(self.constraints):
            above = priced_in(self.samples.degrees, self.constraints, price, stretch)
            above[self.nodes[(self.nodes >= stretch.start) & (self.nodes < stretch.stop)] - stretch.start] = (
                False
            )
            yield np.flatnonzero(above) + stretch.start


def _stretches(constraints: Constraints) -> Iterator[slice]:
    step = SEARCH.nodes_per_pass
    return (slice(first, first + step) for first in range(0, len(constraints.open), step))


def _common_cost(constraints: Constraints) -> float | None:
    """Return what each open node costs, if that is the same for all."""
    if not constraints.open.any():
        return None
    unit = float(constraints.cost[constraints.open.argmax()])
    others = (
        (constraints.open[part] & (constraints.cost[part] != unit)).any() for part in _stretches(constraints)
    )
    return None if any(others) else unit
