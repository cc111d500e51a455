"""The usual baseline: the nodes with the most out-arcs for their cost. It samples nothing to choose."""

import numpy as np

from tiptop_gpu.cover.heuristics.filling import first_that_fit
from tiptop_gpu.methods.incumbent import Incumbent, uncertified
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.run import Run

TIE_DIGITS = 9  # a cost in proportion to the degree makes all rates equal, up to rounding


def solve(run: Run, constraints: Constraints) -> Outcome:
    return uncertified(run, constraints, _search)


def _search(incumbent: Incumbent) -> None:
    """An arc counts as much as its target's benefit. Ties go to the higher degree, then the own benefit."""
    network, nodes = incumbent.run.network, np.flatnonzero(incumbent.constraints.open)
    with incumbent.stage("cover"):
        worth = None if network.benefit is None else network.benefit[network.arc_targets()]
        degrees = np.bincount(network.arcs.sources, worth, network.num_nodes)[nodes]
        cost = incumbent.constraints.cost[nodes]
        rates = degrees / cost
        levels = np.round(rates / (rates.max() or 1.0), TIE_DIGITS)
        order = np.lexsort((-network.node_benefits()[nodes] / cost, -degrees, -levels))
        incumbent.hold(first_that_fit(incumbent.constraints, nodes[order]))
    incumbent.close_round()
