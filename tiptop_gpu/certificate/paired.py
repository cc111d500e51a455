"""The paired bound on the seeds' loss, OPT - B(seeds), from one weighted cover bound.

Good seeds and the optimum meet nearly the same hyperedges, so their difference has little noise.
The seeds, the number of samples, the stake and the risk must all be fixed before the samples are drawn.
docs/guarantee.md has the proof.
"""

import math

import numpy as np

from tiptop_gpu.cover.rows import Rows, is_covered, restrict
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.support.arrays import Ints

ROUNDING = 1 + 1e-12


class PairedSamples:
    """Hyperedges that weigh 1 where the seeds miss them, and `discount` where the seeds meet them."""

    whole, granted = False, 0.0

    def __init__(self, samples: Samples, count: int, seeds: Ints, stake: float, risk: float) -> None:
        self._samples, self._count, self._seeds = samples, count, seeds
        self._stake, self._goal = stake, -math.log(risk)
        self._missed_weight = -math.log1p(-stake)
        self.discount = math.log1p(stake) / self._missed_weight
        self.name = np.sort(seeds), self.discount  # all that the weights follow from
        self.degrees = samples.degrees  # at least the weighted ones, which is all that a bound needs
        rows = samples.project(seeds)
        self.hits = round(rows.weights.sum() + rows.own.sum())

    def project(self, nodes: Ints) -> Rows:
        columns = np.concatenate([nodes, self._seeds[~np.isin(self._seeds, nodes)]])
        rows, is_seed = self._samples.project(columns), np.isin(columns, self._seeds)
        rows = rows._replace(
            weights=rows.weights * np.where(is_covered(rows, is_seed), self.discount, 1.0),
            own=rows.own * np.where(is_seed, self.discount, 1.0),
        )
        if len(columns) > len(nodes):
            rows, _ = restrict(rows, np.arange(len(nodes)), np.zeros(len(columns), bool))
        return rows

    def loss_at_most(self, bound: float) -> float:
        """Bound the loss, as a share of all benefit, given that no feasible set covers more than `bound`."""
        surplus = max(bound * ROUNDING - self.discount * self.hits, 0.0)
        return (self._goal + self._missed_weight * surplus) / (self._stake * self._count) * ROUNDING

    def bound_for(self, loss: float) -> float:
        """Return a cover bound that is just low enough to prove this loss."""
        surplus = (loss * self._stake * self._count - self._goal) / self._missed_weight
        return (self.discount * self.hits + surplus) / ROUNDING**8

    def unweighted(self, bound: float) -> float:
        """Bound the number of hyperedges that a set meets, given a bound on their weight."""
        return (bound + (1 - self.discount) * self.hits) * ROUNDING
