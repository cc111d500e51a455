"""Spending what is left of a budget on nodes in a given order, without a look at any hyperedge."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats, Ints


def filled(constraints: Constraints, nodes: Ints, priority: Floats) -> Ints:
    """Return the feasible set `nodes`, and after it the best others that fit, until none does.

    Nodes are ranked by their `priority`, such as their degree, per unit of cost. A priority of 0 is taken
    too, as a node that no sample has met may still add benefit.
    """
    rest, added = _after(constraints, nodes[constraints.open[nodes]]), [nodes]
    while len(others := np.flatnonzero(rest.open)):
        cost = rest.cost[others]
        rates = np.divide(priority[others], cost, out=np.full(len(cost), np.inf), where=cost > 0)
        weaker = max(len(others) - 4 ** len(added) * len(others).bit_length(), 0)  # left out of the sort
        best = np.flatnonzero(rates >= np.partition(rates, weaker)[weaker])
        taken, rest = _in_turn(rest, others[best[np.lexsort((cost[best], -rates[best]))]])
        added.append(taken)
    return np.concatenate(added)


def first_that_fit(constraints: Constraints, order: Ints) -> Ints:
    """Return the forced nodes, and each open node of `order` that fits when its turn comes."""
    return np.concatenate([constraints.forced, _in_turn(constraints, order)[0]])


def fitting_count(constraints: Constraints, order: Ints) -> int:
    """Return the length of the longest prefix of `order` that is feasible."""
    most = 1
    while most < len(order) and constraints.fits(order[:most]):
        most *= 2
    lengths = range(1, min(most, len(order)) + 1)
    return bisect_left(lengths, True, most // 2, key=lambda length: not constraints.fits(order[:length]))


def _in_turn(constraints: Constraints, order: Ints) -> tuple[Ints, Constraints]:
    """Take each node that fits when its turn comes. Return those, and the constraints that they leave."""
    taken = [order[:0]]
    while len(order := order[constraints.open[order]]):
        count = fitting_count(constraints, order)
        assert count > 0, "the forced nodes are no feasible set"
        taken.append(order[:count])
        constraints = _after(constraints, order[:count])
    return np.concatenate(taken), constraints


def _after(constraints: Constraints, nodes: Ints) -> Constraints:
    """Force these nodes, and close the groups that are then full."""
    rest = constraints.forcing(nodes)
    for counts in rest.counts:
        has_place = np.append(counts.of(rest.forced) < counts.at_most, True)
        rest = replace(rest, open=rest.open & has_place[counts.group])
    return rest
