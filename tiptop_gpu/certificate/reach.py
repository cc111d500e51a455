"""Telling from the arcs that no plan can get anything, or that each leaves some group with nothing."""

import numpy as np

from tiptop_gpu.certificate.covering import best_cover
from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.model.objective import Criterion
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.wording import listed

WORK = 2.0  # of the cover solver. Where that does not settle it, sampling goes on


class GroupsOutOfReach(Exception):
    """Every plan within these constraints leaves some group with nothing."""

    def __init__(self, cause: str, advice: str, constraints: Constraints) -> None:
        super().__init__(cause)
        self.advice, self.constraints = advice, constraints


def reaches_nothing(run: Run, constraints: Constraints) -> bool:
    """Say whether it is certain that no feasible set has any benefit."""
    return _most_reached(run, [_reaching(run.network, constraints)], constraints) == 0


def require_every_group(run: Run, criterion: Criterion, constraints: Constraints) -> None:
    """Raise `GroupsOutOfReach` if the worst group's share is 0 under every plan."""
    rows = [_reaching(each.network, constraints) for each in criterion.objectives]
    if lost := [each.name for each, row in zip(criterion.objectives, rows, strict=True) if len(row) == 0]:
        cause = f"nobody who may be a seed can reach the group{'s' * (len(lost) > 1)} {listed(lost)}"
        raise GroupsOutOfReach(cause, "Give those nodes no group, or give the others floors", constraints)
    if (most := _most_reached(run, rows, constraints)) < len(rows):
        cause = f"no plan within the rules can reach more than {most} of the {len(rows)} groups"
        raise GroupsOutOfReach(cause, "Allow more seeds, or merge some groups", constraints)


def _most_reached(run: Run, rows: list[Ints], constraints: Constraints) -> int:
    """Bound how many of these sets of nodes a feasible set meets."""
    samples = FixedSamples(np.cumsum([0, *map(len, rows)]), np.concatenate(rows), run.network.num_nodes)
    goal = Goal(work=WORK, enough=len(rows) - 1)
    return int(best_cover(samples, constraints, goal, run.tools).bound + 1e-6)


def _reaching(network: Network, constraints: Constraints) -> Ints:
    """Return the possible seeds with a path to some benefit, short enough and of arcs that can be live."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    shape = (network.num_nodes, network.num_nodes)
    backward = csr_array(
        (1.0 * (network.arc_probabilities() > 0), network.arcs.sources, network.arcs.indptr), shape, copy=True
    )
    backward.eliminate_zeros()
    limit = np.inf if network.max_hops is None else network.max_hops
    hops = dijkstra(backward, indices=np.flatnonzero(network.node_benefits()), limit=limit, min_only=True)
    allowed = constraints.open.copy()
    allowed[constraints.forced] = True
    return np.flatnonzero(allowed & (hops < np.inf) & (network.node_acceptance() > 0))
