"""Choosing a sentinel: one seed at which search samples stop, so that giant ones are never drawn whole.

The choice bears only on speed and tightness. docs/guarantee.md shows why the bound holds for any sentinel.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.solve import good_set
from tiptop_gpu.methods.tiptop.parameters import SENTINELS
from tiptop_gpu.methods.tiptop.search import BudgetSearch
from tiptop_gpu.model.hyperedges import join
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.control import Pace


class Sentinel(NamedTuple):
    node: int
    hidden_size: float  # per sample: the nodes that are visited before it stops, and are not stored


def choose_sentinel(
    run: Run, searches: Sequence[BudgetSearch], pool: Pool, current: Sentinel | None, final: bool
) -> Sentinel | None:
    """Return the node that cuts off the most sampling, of those that save much and cost the bound little."""

    most_loss = (SENTINELS.loss if final else SENTINELS.pilot_loss) * run.epsilon

    def bearable(
        nodes: Ints, loss_of: Callable[[BudgetSearch, Ints], Floats | float] = _loss_by_price
    ) -> Mask:
        fit = np.ones(len(nodes), bool)
        for search in searches:
            cheap = (
                search.constraints.open[nodes]
                & search.may_stop_at(nodes)
                & (loss_of(search, nodes) <= most_loss)
            )
            fit &= cheap | np.isin(nodes, search.constraints.forced)
        return fit

    def loss_by_cover(search: BudgetSearch, nodes: Ints) -> float:
        """With few seeds the price is that of the giant hyperedges, which a second seed cannot earn again."""
        assert search.last is not None
        rival = good_set(
            pool, search.constraints.granting(int(nodes[0]), search.constraints.residual), run.tools
        )
        return rival.covered / max(search.last.covered, 1.0) - 1

    if current is not None:
        return current if bearable(np.array([current.node]))[0] else None
    if pool.mean_size < SENTINELS.giant_size:
        return None
    trials = int(
        max(16, min(pool.count, SENTINELS.most_trials, SENTINELS.most_trial_members / pool.mean_size))
    )
    batches, stream = Pace(run.control).batches(0, trials), run.stream("sentinel")
    indptr, members = join([piece for batch in batches for piece in run.engine.draw(stream, *batch)])
    sizes = np.diff(indptr)
    later = np.repeat(indptr[1:], sizes) - np.arange(len(members)) - 1  # members are in the order found
    nodes, which = np.unique(members, return_inverse=True)
    unstored, unvisited = np.bincount(which, np.repeat(sizes, sizes)), np.bincount(which, later)
    saving = np.flatnonzero(
        bearable(nodes, lambda *_: 0.0) & (unstored >= SENTINELS.least_saving * len(members))
    )
    saving = saving[np.argsort(-unvisited[saving], kind="stable")]
    fit = saving[bearable(nodes[saving])]
    if len(fit) == 0 and len(saving) and pool.members <= SENTINELS.most_trial_members:
        fit = saving[:1][bearable(nodes[saving[:1]], loss_by_cover)]
    if len(fit) == 0:
        return None
    return Sentinel(int(nodes[fit[0]]), float(unstored[fit[0]] - unvisited[fit[0]]) / trials)


def _loss_by_price(search: BudgetSearch, nodes: Ints) -> Floats:
    """The bound's rival gets the sentinel free, which is worth its cost at the last cover's price."""
    assert search.last is not None
    return search.last.duals.budget * search.constraints.cost[nodes] / max(search.last.covered, 1.0)
