"""The 99% interval of a swap's change in value. It rests on the normal approximation, so it is no proof."""

from statistics import NormalDist
from typing import Any

import numpy as np

from tiptop_gpu.support.arrays import Floats

RISK = 0.01


def count_margin(gained: Any, lost: Any, samples: Any, risk: float = RISK) -> Floats:
    """Return the half-width of an interval for the mean of `gained - lost`, two disjoint counts of samples.

    The square of the quantile is added to the variance, which keeps the coverage where the counts are near 0.
    """
    quantile = NormalDist().inv_cdf(1 - risk / 2)
    variance = gained + lost - np.square(gained - lost, dtype=np.float64) / samples
    margin: Floats = quantile * np.sqrt(variance + quantile**2)
    return margin


def change_of_least(
    levels: Floats, level_margins: Floats, changes: Floats, margins: Floats
) -> tuple[float, float]:
    """Return the change in the least of several figures, and a margin that holds whenever all given ones do.

    That change is the least, over the figures, of a figure's own change plus its lead over the least figure.
    """
    low, high = levels - level_margins, levels + level_margins
    least_lead, most_lead = np.maximum(low - _least_other(high), 0), np.maximum(high - _least_other(low), 0)
    lower = (changes - margins + least_lead).min()
    # The figure that is truly least has no lead, and it is among those that may have none.
    upper = min((changes + margins + most_lead).min(), (changes + margins)[least_lead == 0].max())
    change = (changes + levels - levels.min()).min()
    return float(change), float(max(change - lower, upper - change))


def _least_other(values: Floats) -> Floats:
    first, second = np.sort(np.append(values, np.inf))[:2]
    others: Floats = np.where(np.equal(values, first), float(second), float(first))
    return others
