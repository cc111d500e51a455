"""Reduced-cost fixing, which cuts the problem down to its *core*.

A set that holds a node of reduced cost -r, or lacks one of reduced cost r, falls short of the root LP's bound
by r. Where that leaves it no better than the incumbent, the node is fixed.
"""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import rounding_error
from tiptop_gpu.cover.model import CoverModel, knapsack
from tiptop_gpu.cover.pricing import Candidates
from tiptop_gpu.cover.rows import restrict
from tiptop_gpu.cover.state import CoverState, Source
from tiptop_gpu.support.arrays import Floats, Ints, Mask


class Core(NamedTuple):
    """A set that beats the incumbent holds `taken`, which covers `gained`, and has the rest from the core."""

    model: CoverModel  # on those of its nodes that are candidates
    least_dual: float  # no other node of it has a higher rate. 0 if there is none
    taken: Ints
    gained: float
    terms: int  # at least the number of rows that any weight here was summed from
    point: Floats  # of the LP
    dual: float

    def incumbent(self, state: CoverState) -> Mask:
        return np.isin(self.model.nodes, state.incumbent)

    def offer(self, state: CoverState, chosen: Mask, value: float, source: Source) -> None:
        state.offer(np.concatenate([self.taken, self.model.nodes[chosen]]), self.gained + value, source)

    def prove(self, state: CoverState, bound: float) -> None:
        """Turn a bound on the core into one on all sets. Those outside it do not beat the incumbent."""
        state.prove(max(state.value, self.gained + rounding_error(self.terms, self.gained) + bound))
        if state.goal.watch is not None:
            state.goal.watch(state.covered, state.total_bound)


def price_core(state: CoverState, candidates: Candidates, least_rate: float) -> None:
    """Make candidates of the nodes above this rate that cannot be fixed."""
    more = candidates.others(least_rate)
    if len(more := more[candidates.reduced_costs(more, state.root.dual) >= -_slack(state)]):
        candidates.add(more)


def cut_core(state: CoverState, candidates: Candidates) -> Core:
    """Fix what can be fixed. The incumbent stays feasible, so that every solver can start from it."""
    model, root, slack = candidates.model, state.root, _slack(state)
    # A node that has become a candidate since the LP was charged to its bound by its degree.
    reduced, point = candidates.reduced_costs(model.nodes, root.dual), np.zeros(len(model.nodes))
    _, columns, places = np.intersect1d(model.nodes, root.nodes, assume_unique=True, return_indices=True)
    reduced[columns] = root.scores[places] - root.dual * model.cost[columns]
    point[columns] = root.point[places]

    chosen = np.isin(model.nodes, state.incumbent)
    taken = (reduced > slack) & chosen
    rest = model.constraints.forcing(np.flatnonzero(taken))
    inside = np.flatnonzero(((reduced >= -slack) | chosen) & rest.open)
    rows, gained = restrict(model.rows, inside, taken)
    left = CoverModel(model.nodes[inside], rows, knapsack(model.cost[inside], rest.residual))
    least_dual, terms = candidates.best_rate_within(root.dual, slack), len(model.rows.weights)
    return Core(left, least_dual, model.nodes[taken], gained, terms, point[inside], root.dual)


def _slack(state: CoverState) -> float:
    return (state.root.bound - state.value) * (1 + 1e-9)
