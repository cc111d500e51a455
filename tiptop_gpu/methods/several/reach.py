"""Telling, from the arcs alone, that every plan must leave some group with nothing."""

import numpy as np

from tiptop_gpu.certificate.covering import best_cover
from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.model.objective import Criterion
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.wording import listed

WORK = 2.0  # of the cover solver. Where that does not settle it, sampling goes on


def require_every_group(run: Run, criterion: Criterion, constraints: Constraints) -> None:
    """Raise `InputError` if the worst group's share is 0 under every plan."""
    allowed = constraints.open.copy()
    allowed[constraints.forced] = True
    allowed &= run.network.node_acceptance() > 0
    rows = [nodes[allowed[nodes]] for nodes in (_reaching(each.network) for each in criterion.objectives)]
    advice = "Give those nodes no group, or give the other groups floors= in place of this objective"
    if lost := [each.name for each, row in zip(criterion.objectives, rows, strict=True) if len(row) == 0]:
        raise InputError(
            f"nobody who may be a seed can reach the group{'s' * (len(lost) > 1)} {listed(lost)}, so "
            f"every plan gives the worst group nothing. {advice}"
        )
    samples = FixedSamples(np.cumsum([0, *map(len, rows)]), np.concatenate(rows), run.network.num_nodes)
    most = int(best_cover(samples, constraints, Goal(work=WORK, enough=len(rows) - 1), run.tools).bound)
    if most < len(rows):
        raise InputError(
            f"no plan within the budget and the rules can reach more than {most} of the {len(rows)} groups, "
            "so every plan gives the worst group nothing. Allow more seeds, or merge some groups"
        )


def _reaching(network: Network) -> Ints:
    """Return the nodes with a path, short enough and of arcs that can be live, to a node with a benefit."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    shape = (network.num_nodes, network.num_nodes)
    backward = csr_array(
        (1.0 * (network.arc_probabilities() > 0), network.arcs.sources, network.arcs.indptr), shape, copy=True
    )
    backward.eliminate_zeros()
    limit = np.inf if network.max_hops is None else network.max_hops
    hops = dijkstra(backward, indices=np.flatnonzero(network.node_benefits()), limit=limit, min_only=True)
    return np.flatnonzero(hops < np.inf)
