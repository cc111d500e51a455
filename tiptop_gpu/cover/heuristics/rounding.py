"""Rounding: from a fractional point, or a set that may not fit, to a feasible set."""

import numpy as np

from tiptop_gpu.cover.heuristics.local_search import greedy, swap
from tiptop_gpu.cover.model import CoverModel
from tiptop_gpu.cover.selection import Selection
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.control import Control


def rounded(
    model: CoverModel,
    point: Floats,
    swap_passes: float,
    control: Control,
    rng: np.random.Generator | None = None,
) -> tuple[Selection, float]:
    """Take the columns whose mass is above a threshold, fill up greedily, and swap. Return also the visits.

    The threshold is 1/2, or with `rng` a uniform draw for each column. Those furthest above it go first.
    """
    lead = point / (1 / 2 if rng is None else 1 - rng.random(len(point)))
    built = greedy(model, np.argsort(-lead, kind="stable")[: np.count_nonzero(lead > 1)])
    return built.selection, built.visits + swap(model, built.selection, swap_passes, control)
