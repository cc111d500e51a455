"""What the master program is asked about, and what it gives back."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.model.constraints import Duals
from tiptop_gpu.support.arrays import Floats, Ints

WHOLE_SLACK = 1e-6  # of one hyperedge: more than a bound on a whole number loses in being scaled


class MasterPart(NamedTuple):
    """One of the objectives whose least *level*, (covered - offset) / scale, is maximized."""

    samples: Samples
    offset: float = 0.0
    scale: float = 1.0


Part = MasterPart


class Requirement(NamedTuple):
    samples: Samples
    rival: float  # the bound is over the sets that cover at least this
    seeds: float  # the set that is returned should cover at least this


class MasterFound(NamedTuple):
    nodes: Ints  # the forced ones too
    covered: Floats  # per part, then per requirement
    level: float  # the least over the parts
    bound: float  # on the level of each feasible set that meets every `rival`. -inf if there is none
    duals: Duals  # in units of level
    weights: Floats  # per part, then per requirement: the LP's multiplier on one unit of its coverage
    work: float = 0.0  # that the integer stage did
    exhausted: bool = False  # it had its turn, and the goal is still not met
    source: str = ""  # what found the set, for the record


class Objectives:
    """The parts and then the requirements, as arrays. Each says: covered >= offset + scale * level.

    So a requirement is an objective whose offset is `rival` and whose scale is 0.
    """

    def __init__(self, parts: Sequence[Part], requirements: Sequence[Requirement] = ()) -> None:
        self.samples = [part.samples for part in parts] + [each.samples for each in requirements]
        self.num_parts = len(parts)
        self.offsets: Floats = np.array([p.offset for p in parts] + [r.rival for r in requirements], float)
        self.scales: Floats = np.array([part.scale for part in parts] + [0.0] * len(requirements), float)
        self.seeds: Floats = np.array([each.seeds for each in requirements], float)
        self.granted: Floats = np.array([each.granted for each in self.samples], float)
        self.whole = all(part.samples.whole and float(part.samples.granted).is_integer() for part in parts)

        # Solvers' tolerances are absolute, so they see levels in `unit`s, and each coverage over its size.
        reach = self.granted + [each.degrees.max(initial=0.0) for each in self.samples]
        levels = reach[: len(parts)] / self.scales[: len(parts)]
        self.unit = float(levels[levels > 0].min()) if levels.any() else 1.0
        self.sizes: Floats = np.where(self.scales > 0, self.scales * self.unit, np.where(reach > 0, reach, 1))

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def even_weights(self) -> Floats:
        weights: Floats = self.unit / (self.sizes * len(self))
        return weights

    def levels(self, covered: Floats) -> Floats:
        parts = slice(self.num_parts)
        levels: Floats = (covered[parts] - self.offsets[parts]) / self.scales[parts]
        return levels

    def level(self, covered: Floats) -> float:
        return float(self.levels(covered).min())

    def share_met(self, covered: Floats) -> float:
        """Return the least share of any requirement's `seeds` that is covered, or 1 if all are met."""
        short = covered[self.num_parts :] < self.seeds
        return float((covered[self.num_parts :][short] / self.seeds[short]).min(initial=1.0))

    def admits_rival(self, covered: Floats) -> bool:
        """A sum that is short by no more than its rounding counts as meeting the requirement."""
        return bool(np.all(covered[self.num_parts :] * (1 + 1e-12) >= self.offsets[self.num_parts :]))

    def degrees(self, nodes: Ints) -> Floats:
        return np.array([each.degrees[nodes] for each in self.samples], float)

    def weighted_degrees(self, weights: Floats, nodes: Ints | slice) -> Floats:
        total = np.zeros(len(self.samples[0].degrees[nodes]))
        for index in np.flatnonzero(weights):
            total += weights[index] * self.samples[index].degrees[nodes]
        return total

    def rounded_down(self, bound: float) -> float:
        """Return the highest level up to `bound` that whole numbers of hyperedges can give."""
        if not (self.whole and math.isfinite(bound)):
            return bound
        return float(self.levels(np.floor(self.offsets + self.scales * bound + WHOLE_SLACK)).max())

    def rounded_up(self, level: float) -> float:
        """Return nearly the highest bound that rounds down to `level` or less."""
        if not (self.whole and math.isfinite(level)):
            return level
        above = np.floor(self.offsets + self.scales * level + WHOLE_SLACK) + 1
        return max(level, self.level(above - 100 * WHOLE_SLACK))
