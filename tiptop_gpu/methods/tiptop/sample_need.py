"""How many samples a search needs, given the *overhead*: the part of its allowed loss that sentinels take.

Losses are shares of the seeds' benefit.
"""

import math
from typing import NamedTuple

from tiptop_gpu.methods.tiptop.search import Search, Step

# Shares of the loss that the cover's gap leaves
FITTED_OVERHEAD = 0.6  # forecasts of more would count on the cover's costly stages
MOST_OVERHEAD = 0.9  # sampling needs the rest


def samples_needed(step: Step, search: Search, overhead: float) -> float:
    return min(search.wanted(step, overhead).in_all, 1e18)


class SampleNeed(NamedTuple):
    """A power of the loss that is left, fitted to two forecasts, as one for each overhead would be slow."""

    spare: float  # the loss that the cover's gap leaves
    fewest: float  # samples, with no overhead
    power: float

    @classmethod
    def of(cls, step: Step, search: Search) -> "SampleNeed":
        spare = max(search.aim.asked - search.gap, search.aim.asked / 4)
        fewest, most = (samples_needed(step, search, share * spare) for share in (0.0, FITTED_OVERHEAD))
        return cls(spare, fewest, min(math.log(most / fewest) / math.log1p(-FITTED_OVERHEAD), -1.0))

    def samples(self, overhead: float) -> float:
        if overhead > MOST_OVERHEAD * self.spare:
            return math.inf
        return self.fewest * math.pow(1 - overhead / self.spare, self.power)

    def shortfall(self, samples: float, overhead: float) -> float:
        """Return by how much the loss that so many samples prove is above the allowed one."""
        return overhead + self.spare * (math.pow(max(samples, 1.0) / self.fewest, 1 / self.power) - 1)
