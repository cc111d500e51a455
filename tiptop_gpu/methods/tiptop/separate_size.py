"""IncreaseSamples for separate bounds: predicting the cheapest round that will pass.

Epsilon has to cover four losses: the cover solver's gap, the margin of the upper bound, the amount by which
the seeds overfit the search samples, and Verify's margin. More search samples shrink the middle two, and
leave more for the last.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.bounds import deviations
from tiptop_gpu.certificate.estimators import Estimator
from tiptop_gpu.certificate.verify import samples_to_refute
from tiptop_gpu.methods.tiptop.parameters import Parameters

GROWTHS = 2 ** np.arange(0.5, 44, 0.125)


class Plan(NamedTuple):
    search_samples: float
    work: float  # of the search and of Verify


@dataclass(frozen=True)
class Forecast:
    """What one round has shown. Benefits are shares of the total."""

    count: int
    mean_size: float
    share: float  # the seeds' coverage of the search samples
    overfit: float  # the part of that coverage that fresh samples do not show
    gap: float  # of the cover
    parameters: Parameters

    def error_at(self, count: float) -> float:
        """Return the relative standard error of the coverage."""
        return math.sqrt(max(1 - self.share, 1 / count) / (self.share * count))

    def overfit_at(self, count: float) -> float:
        return float(self.overfit * (self.count / count) ** self.parameters.separate.overfit_decay)

    def plan(
        self, estimator: Estimator, epsilon: float, upper_risk: float, lower_risk: float, verifies: float = 1
    ) -> Plan:
        """`verifies` is how many such estimators Verify runs."""
        best = Plan(math.inf, math.inf)
        errors = deviations(upper_risk) + 1 / 2  # with a little bad luck
        benefit = max(self.share * (1 - self.overfit), estimator.offset)
        for count in (self.count * GROWTHS).tolist():
            search_work = count * self.mean_size * self.parameters.rounds.storing
            if search_work >= best.work:
                break
            margin = errors * self.error_at(count) + errors**2 / (3 * self.share * count)
            upper = benefit / (1 - self.overfit_at(count)) * (1 + self.gap) * (1 + margin)
            work = search_work + verifies * estimator.work * samples_to_refute(
                estimator, benefit, (1 - epsilon) * upper, lower_risk
            )
            if work < best.work:
                best = Plan(count, work)
        return best


def next_round(samples: float, count: int, parameters: Parameters) -> tuple[float, bool]:
    """Return the size of the next round on the way to one of `samples`, and whether it is that one."""
    if samples <= parameters.separate.longest_leap * count:
        return samples, True
    growth = parameters.rounds.growth
    return min(growth * count, samples / growth), False
