"""Which passes a measure needs, and how many samples each of them takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tiptop_gpu.engines.base import NO_NODES
from tiptop_gpu.methods.explain.margins import count_margin
from tiptop_gpu.methods.explain.parameters import EXPLAIN
from tiptop_gpu.methods.explain.passes import HitPass, Measure, Pass, SeedPass, mean_size
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints, Mask


@dataclass(frozen=True)
class SampleCount:
    """How many samples a pass takes: `exactly` these, or those of the plan within the limits on work."""

    planned: int
    exactly: int | None = None
    share: float = 1.0

    def samples(self, size: float) -> int:
        work = min(max(self.planned * size, EXPLAIN.least_work), EXPLAIN.most_work)
        return self.exactly or int(self.share * work / size)


class Audience(NamedTuple):
    """Whole hyperedges say which seeds meet together. Where those are giant they are few, and then only
    split the plan's benefit, which `level` measures cheaply."""

    whole: SeedPass
    level: HitPass | None

    @property
    def passes(self) -> list[Pass]:
        return [self.whole] if self.level is None else [self.whole, self.level]

    @property
    def unit(self) -> float:
        """What one covered hyperedge of `whole` stands for."""
        if self.level is None or not self.whole.covered:
            return self.whole.unit
        return self.level.value / self.whole.covered

    def shared(self, place: int) -> tuple[float, float]:
        """Return the benefit that the seed reaches together with another, and its margin."""
        whole, level = self
        count = int(whole.met[place] - whole.own[place])
        if level is None or not whole.covered:
            return count * whole.unit, whole.margin(count)
        of_share = float(count_margin(count, 0, whole.covered)) * self.unit
        return count * self.unit, math.hypot(of_share, level.margin(level.hits) * count / whole.covered)


class Sampling:
    """The passes of one measure, sized before any of their samples is seen.

    Where hyperedges are giant, each half of the seeds gets a pass that stops at the other half. That loses
    nothing about a swap, and spares most of the giant searches.
    """

    def __init__(
        self,
        run: Run,
        measure: Measure,
        name: str,
        seeds: Ints,
        places: Ints,
        effort: SampleCount,
    ) -> None:
        self.measure, self._run, self._name, self._places, self._effort = measure, run, name, places, effort
        pilot = run.stream("explain", name, "pilot")
        self._whole: tuple[Ints, float] = NO_NODES, mean_size(measure, pilot)
        self._halves: list[tuple[Ints, float]] = [self._whole]
        if self._whole[1] > EXPLAIN.giant_size and len(seeds) > 1:
            others = np.sort(seeds[1::2]), np.sort(seeds[::2])
            self._halves = [(stop_at, mean_size(measure, pilot, stop_at)) for stop_at in others]

    def seed_passes(self, purpose: str, watched: Mask | None = None, share: float = 1.0) -> list[SeedPass]:
        """Return the passes, of which `pass_of` picks a seed's."""
        return [self._seed_pass(purpose, *half, watched, share) for half in self._halves]

    def audience(self, passes: Sequence[SeedPass], seeds: Ints) -> Audience:
        """Return what measures the seeds' shared hyperedges: the one of these passes, if it is whole."""
        if len(passes) == 1:
            return Audience(passes[0], None)
        stream, size = self._run.stream("explain", self._name, "whole"), self._whole[1]
        wanted = self._effort.exactly or int(EXPLAIN.least_work / size)
        level = HitPass(self.measure, self._run.stream("explain", self._name, "all"), passes[0].wanted, seeds)
        return Audience(SeedPass(self.measure, stream, wanted, size, self._places), level)

    def hit_pass(self, purpose: str, nodes: Ints, share: float = 1.0) -> HitPass:
        wanted = int(share * self._effort.samples(self._whole[1]))
        return HitPass(self.measure, self._run.stream("explain", self._name, purpose), wanted, nodes)

    def _seed_pass(
        self, purpose: str, stop_at: Ints, size: float, watched: Mask | None, share: float = 1.0
    ) -> SeedPass:
        # A search that stops leaves no members, so its work does not show in the size.
        cost = max(size, EXPLAIN.stopped_work) if len(stop_at) else size
        stream, wanted = self._run.stream("explain", self._name, purpose), self._effort.samples(cost)
        return SeedPass(self.measure, stream, int(share * wanted), size, self._places, stop_at, watched)
