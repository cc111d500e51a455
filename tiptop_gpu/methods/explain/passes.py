"""Passes over a stream of hyperedges, and what each of them counts.

A hyperedge with no seed is *uncovered*, and one with a single seed is that seed's *own*. Swapping seed s for
node v gains the uncovered hyperedges that hold v, and loses those of s's own that do not. So one pass prices
every swap, and a hyperedge with two seeds plays no part in any.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.engines.base import NO_NODES, Engine, Stream
from tiptop_gpu.methods.explain.margins import RISK, count_margin
from tiptop_gpu.methods.explain.parameters import EXPLAIN
from tiptop_gpu.model.hyperedges import join
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.control import Control, Pace, Stop


@dataclass(frozen=True, eq=False)
class Measure:
    """A figure of a plan: `scale` times the chance that the plan meets a hyperedge of this engine."""

    name: Hashable
    engine: Engine
    scale: float
    floor: float = 0.0  # a swap should not take the figure below this


class Pass:
    """Counts something on the first `wanted` samples of a stream. A limit may leave `samples` lower."""

    def __init__(self, measure: Measure, stream: Stream, wanted: int, size: float) -> None:
        self.measure, self._stream, self.wanted, self._size = measure, stream, max(1, wanted), size
        self.samples = 0

    @property
    def unit(self) -> float:
        """What one sample stands for."""
        return self.measure.scale / self.samples

    def margin(self, count: int, risk: float = RISK) -> float:
        """Return how far `count * unit` may be off."""
        return float(count_margin(count, 0, self.samples, risk) * self.unit)

    def grow(self, samples: int, control: Control) -> None:
        most = max(1, int(EXPLAIN.batch_work / self._size))
        pace = Pace(
            control, min(most, 16 * max(self.samples, EXPLAIN.first_samples)), engine=self.measure.engine
        )
        pace.most = most
        for first, count in pace.batches(self.samples, min(samples, self.wanted) - self.samples):
            self._count(first, count)
            self.samples += count

    def _count(self, first: int, count: int) -> None:
        raise NotImplementedError


def run_passes(run: Run, passes: Iterable[Pass], stage: str) -> str | None:
    """Advance all passes together, so that a limit starves none. Return the status of a stop."""
    passes = list(passes)
    with run.control.shielded():
        for each in passes:
            each.grow(EXPLAIN.first_samples, run.control)
    try:
        for part in (32, 4, 1):
            for each in passes:
                each.grow(each.wanted // part, run.control)
                run.progress.stage(stage, sum(p.samples for p in passes), sum(p.wanted for p in passes))
    except Stop as stop:
        return stop.status
    return None


def mean_size(measure: Measure, stream: Stream, stop_at: Ints = NO_NODES) -> float:
    """Estimate the work of one sample, from a few that serve nothing else."""
    samples = work = 0
    while work < EXPLAIN.pilot_work:
        count = 3 * samples + 16
        work += count + sum(len(nodes) for _, nodes in measure.engine.draw(stream, samples, count, stop_at))
        samples += count
    return work / samples


class HitPass(Pass):
    """Estimates the measure of one set of nodes."""

    def __init__(self, measure: Measure, stream: Stream, wanted: int, nodes: Ints) -> None:
        super().__init__(measure, stream, wanted, 1)
        self._nodes, self.hits = np.sort(nodes), 0

    @property
    def value(self) -> float:
        return self.hits * self.unit

    def _count(self, first: int, count: int) -> None:
        if len(self._nodes):
            self.hits += self.measure.engine.count_hits(self._stream, first, count, self._nodes)


class SeedPass(Pass):
    """Counts what each seed covers, and which of the `watched` nodes would make up for it.

    Seeds are known by their place in the plan, and the place after the last stands for "uncovered".
    With `stop_at`, some of the seeds, the counts of the others' own hyperedges and of uncovered ones hold.
    """

    def __init__(
        self,
        measure: Measure,
        stream: Stream,
        wanted: int,
        size: float,
        places: Ints,
        stop_at: Ints = NO_NODES,
        watched: Mask | None = None,
    ) -> None:
        super().__init__(measure, stream, wanted, size)
        self._places, self._stop_at, self._watched = places, stop_at, watched
        self.uncovered = seeds = int(places.max(initial=-1)) + 1
        self.own, self.met = np.zeros(seeds, np.int64), np.zeros(seeds, np.int64)
        self.covered = 0
        self.together: Floats = np.zeros((min(seeds, EXPLAIN.overlapping_seeds),) * 2)
        self._keys: Ints = np.zeros(0, np.int64)  # place * nodes + node, ascending
        self._counts: Ints = np.zeros(0, np.int64)
        self._unmerged: list[Ints] = []
        self._holders: dict[int, tuple[Ints, Ints]] = {}

    def holders(self, place: int) -> tuple[Ints, Ints]:
        """Return the watched nodes in this seed's own hyperedges, ascending, and how many each is in."""
        self._merge()
        if place not in self._holders:
            first = place * len(self._places)
            part = slice(*self._keys.searchsorted([first, first + len(self._places)]))
            self._holders[place] = self._keys[part] - first, self._counts[part]
        return self._holders[place]

    def swap(self, place: int, nodes: Ints) -> tuple[Ints, Ints]:
        """Count the hyperedges gained and lost if each of these watched nodes replaces the seed."""
        return self._held(self.uncovered, nodes), self.own[place] - self._held(place, nodes)

    def _held(self, place: int, nodes: Ints) -> Ints:
        holders, counts = self.holders(place)
        if not len(holders):
            return np.zeros(len(nodes), np.int64)
        at = np.minimum(holders.searchsorted(nodes), len(holders) - 1)
        return counts[at] * (holders[at] == nodes)

    def _count(self, first: int, count: int) -> None:
        indptr, nodes = join(self.measure.engine.draw(self._stream, first, count, self._stop_at))
        at = np.flatnonzero((self._places >= 0).take(nodes))
        rows, places = np.searchsorted(indptr, at, "right") - 1, self._places[nodes[at]]
        single = np.bincount(rows, minlength=count)[rows] == 1
        self.covered += int(np.count_nonzero(np.diff(rows, prepend=-1)))
        self.met += np.bincount(places, minlength=self.uncovered)
        self.own += np.bincount(places[single], minlength=self.uncovered)
        self._count_pairs(rows[~single], places[~single])
        if self._watched is not None:
            owners = np.full(count, self.uncovered, np.int32)
            owners[rows] = np.where(single, places, -1)
            self._unmerged.append(_keys_of(indptr, nodes, owners, self._watched))
            if sum(map(len, self._unmerged)) > len(self._keys) + 8 * EXPLAIN.batch_work:
                self._merge()

    def _count_pairs(self, rows: Ints, places: Ints) -> None:
        strong = places < len(self.together)
        distinct, rows = np.unique(rows[strong], return_inverse=True)
        members = np.zeros((len(distinct), len(self.together)), np.float32)  # exact, for one batch
        members[rows, places[strong]] = 1
        self.together += members.T @ members

    def _merge(self) -> None:
        if self._unmerged:
            keys, counts = np.unique(np.concatenate(self._unmerged), return_counts=True)
            if len(self._keys):
                keys, inverse = np.unique(np.concatenate([self._keys, keys]), return_inverse=True)
                counts = np.bincount(inverse, np.concatenate([self._counts, counts])).astype(np.int64)
            self._keys, self._counts, self._unmerged, self._holders = keys, counts, [], {}


@compiled
def _keys_of(indptr: Ints, nodes: Ints, owners: Ints, watched: Mask) -> Ints:
    """Return owner * len(watched) + node for each watched member of a hyperedge that has an owner."""
    keys, count = np.empty(len(nodes), np.int64), 0
    for row in range(len(owners)):
        if owners[row] >= 0:
            for at in range(indptr[row], indptr[row + 1]):
                keys[count] = owners[row] * len(watched) + nodes[at]
                count += watched[nodes[at]]
    return keys[:count].copy()


def pass_of(passes: Sequence[SeedPass], place: int) -> SeedPass:
    return passes[place % len(passes)]
