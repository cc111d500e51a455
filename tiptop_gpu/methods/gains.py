"""Splitting the benefit of given seeds among them."""

from contextlib import suppress

import numpy as np

from tiptop_gpu.certificate.estimators import spreads
from tiptop_gpu.cover.heuristics.local_search import rank
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Stop

# The gains only split the benefit among the seeds, so a rough figure will do.
HITS_PER_SEED = 1000
MOST_MEMBERS = 2**22


def marginal_gains(run: Run, nodes: Ints, benefit: float) -> Floats:
    """Return what each node adds to the stronger ones, on any scale."""
    gains = run.network.node_benefits()[nodes]
    if len(nodes) < 2 or benefit == 0 or not spreads(run.network):
        return gains
    wanted = HITS_PER_SEED * len(nodes) * run.network.total_benefit / benefit
    pool = Pool(run, run.stream("gains"), shortlist=np.sort(nodes))
    with suppress(Stop):
        while pool.count < wanted and max(pool.members, pool.count) < MOST_MEMBERS:
            pool.grow(2 * pool.count + 16)
        order, ranked = rank(pool.project(nodes), np.ones(len(nodes), bool))
        gains[order] = ranked
    return gains
