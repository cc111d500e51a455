"""What is left to choose. Published sample bounds count the choices, and need a floor on OPT."""

import math

import numpy as np

from tiptop_gpu.certificate.estimators import benefit_in_reach, own_benefit
from tiptop_gpu.certificate.verify import HOPELESS_WORK
from tiptop_gpu.cover.heuristics.filling import filled, first_that_fit, fitting_count
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.arrays import Floats, Ints


def costs_are_equal(constraints: Constraints) -> bool:
    cost = constraints.cost[constraints.open]
    return bool(len(cost) == 0 or cost.min() == cost.max())


def most_seeds(constraints: Constraints) -> int:
    """Return the paper's k_max: how many open nodes fit at most."""
    nodes = np.flatnonzero(constraints.open)
    return fitting_count(constraints, nodes[np.argsort(constraints.cost[nodes], kind="stable")])


def log_choices(constraints: Constraints) -> float:
    """Bound the logarithm of the number of seed sets that a method can return."""
    n, k = int(np.count_nonzero(constraints.open)), most_seeds(constraints)
    if costs_are_equal(constraints):
        return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
    return min(k * math.log(n), n)


def of_full_size(constraints: Constraints, nodes: Ints, merit: Floats) -> Ints:
    """Under equal costs, add the best other nodes until there are k: only such sets are counted above."""
    return filled(constraints, nodes, merit) if costs_are_equal(constraints) else nodes


def certain_share(network: Network, constraints: Constraints) -> float:
    """Return a share of all benefit that seeds get with no spread at all: k / n in the classic problem.

    It is never below a share so small that a run would stall before it came to rely on it.
    """
    nodes = np.flatnonzero(constraints.open)
    order = nodes[np.argsort(-network.node_benefits()[nodes] / constraints.cost[nodes], kind="stable")]
    return max(
        own_benefit(network, first_that_fit(constraints, order)) / network.total_benefit, 1 / HOPELESS_WORK
    )


def evident_optimum(network: Network, constraints: Constraints) -> Ints | None:
    """Return optimal seeds if there is nothing to decide: every node fits, or none can earn anything."""
    everyone = np.concatenate([constraints.forced, np.flatnonzero(constraints.open)])
    if constraints.fits(everyone):
        return everyone
    if own_benefit(network, everyone) == 0 and benefit_in_reach(network, everyone) == 0:
        return constraints.forced
    return None
