"""The M-step of the arcs, in which each probability is shrunk toward a model of its source and its target.

The model gives an arc the odds

    overall x (its source's out-degree class) x (its target's in-degree class) x source x target,

and so a probability m. Each factor has a Gamma(k, k) prior, which pulls it toward 1 as k successes would.
The arc itself has a Beta prior with mean m and k successes, so that with n settled tries and s successes

    p = (s + k) / (n + k / m).

An arc that was never tried gets m. A step moves each kind of factor
toward its posterior mode, and sets p anew.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.methods.learning.parameters import PARAMETERS
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.arrays import Floats, Ints

LEAST, MOST = 1e-9, 1 - 1e-6  # probabilities stay within these, so that no outcome is impossible


class Shrinkage(NamedTuple):
    """The strength of each prior, in successes."""

    source: float
    target: float
    arc: float


@dataclass(frozen=True, eq=False)
class Design:
    """Which factors each arc has: `groups[kind, arc]` is a place among the `size` factors of all kinds."""

    groups: Ints
    size: int

    @classmethod
    def of(cls, network: Network) -> "Design":
        sources, targets = network.arcs.sources, network.arc_targets()
        classes = [np.frexp(np.bincount(ends))[1][ends] for ends in (sources, targets)]  # by powers of two
        groups = np.stack([np.zeros_like(targets), *classes, sources, targets], dtype=np.int32)
        size = 0
        for kind in groups:
            kind += size
            size = int(kind.max()) + 1
        return cls(groups, size)

    def among(self, arcs: Ints) -> "Design":
        return Design(self.groups.take(arcs, axis=1), self.size)


@dataclass(frozen=True, eq=False)
class Posterior:
    """The overall odds at the start, the factors on top of them, and the arcs' odds and probabilities."""

    base: float
    factors: Floats
    odds: Floats
    p: Floats

    @classmethod
    def constant(cls, design: Design, p: float) -> "Posterior":
        arcs = design.groups.shape[1]
        return cls(p / (1 - p), np.ones(design.size), np.full(arcs, p / (1 - p)), np.full(arcs, p))

    def untried(self, design: Design) -> Floats:
        """Return the probabilities that arcs get without any trial of their own."""
        odds = np.full(design.groups.shape[1], self.base)
        for kind in design.groups:
            odds *= self.factors[kind]
        return np.clip(odds / (1 + odds), LEAST, MOST)

    def improved(self, design: Design, shrinkage: Shrinkage, won: Floats, settled: Floats) -> "Posterior":
        classes = PARAMETERS.class_prior
        priors = np.array([PARAMETERS.overall_prior, classes, classes, shrinkage.source, shrinkage.target])
        factors, odds, p = self.factors.copy(), self.odds.copy(), np.empty_like(self.p)
        _maximize(design.groups, priors, shrinkage.arc, settled, won, factors, odds, p)
        return Posterior(self.base, factors, odds, p)


@compiled
def _maximize(
    groups: Ints,
    priors: Floats,
    arc_prior: float,
    trials: Floats,
    won: Floats,
    factors: Floats,
    odds: Floats,
    p: Floats,
) -> None:
    """Update `factors`, `odds` and `p` in place."""
    observed, expected = np.zeros(len(factors)), np.zeros(len(factors))
    for kind in range(len(groups)):
        group, least, most = groups[kind], len(factors), 0
        for arc in range(len(p)):
            # The weight k / (k + n m) keeps an arc with many trials from speaking for its whole node.
            scale = arc_prior / (arc_prior * (1 + odds[arc]) + trials[arc] * odds[arc])
            observed[np.uint32(group[arc])] += scale * (1 + odds[arc]) * won[arc]
            expected[np.uint32(group[arc])] += scale * odds[arc] * trials[arc]
            least, most = min(least, group[arc]), max(most, group[arc])
        for factor in range(least, most + 1):  # `observed` becomes the step
            observed[factor] += priors[kind]
            observed[factor] /= expected[factor] + priors[kind] * factors[factor]
            factors[factor] *= observed[factor]
        for arc in range(len(p)):
            odds[arc] *= observed[np.uint32(group[arc])]
    for arc in range(len(p)):
        new = (won[arc] + arc_prior) * odds[arc] / (trials[arc] * odds[arc] + arc_prior * (1 + odds[arc]))
        p[arc] = min(max(new, LEAST), MOST)
