"""Two ways to sample a seed set's benefit, and the choice of the cheaper one.

A reverse sample is a hit or a miss, so it says little when hits are rare. A forward cascade costs more but
varies less. Values are shares of the total benefit. Work is counted in visited nodes, never timed, so the
choice is the same on every machine.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tiptop_gpu.engines.base import Cascades, Stream, out_arcs_of, reachable_benefit
from tiptop_gpu.model.network import Network
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Pace


@dataclass(frozen=True)
class ForwardTuning:
    """What forward cascades cost, in the work of one visited node of a reverse sample."""

    most_arcs: int = 20_000_000  # out-arcs take 12 to 20 bytes each, and more while they are built
    work_per_arc: float = 0.2  # trying an arc is one draw, with no cache miss
    work_to_turn_an_arc: float = 6  # building the out-arcs is a sort
    work_to_start: float = 1e7  # loading or compiling the kernel
    fewest_trials: int = 32  # fewer say too little of the variance
    most_trials: int = 1 << 14  # more do not change the choice


FORWARD = ForwardTuning()


@dataclass
class Tally:
    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    def add(self, other: "Tally") -> None:
        self.count += other.count
        self.total += other.total
        self.squares += other.squares

    @property
    def mean(self) -> float:
        return self.total / max(self.count, 1)

    @property
    def variance(self) -> float:
        return max(0.0, self.squares / max(self.count, 1) - self.mean**2)

    @classmethod
    def of(cls, values: Floats) -> "Tally":
        return cls(len(values), float(values.sum()), float(np.square(values).sum()))


class Estimator(ABC):
    """Independent samples in [0, ceiling], whose mean plus `offset` is the seeds' share of all benefit."""

    direction: str
    offset = 0.0
    ceiling = 1.0
    work: float  # per sample
    largest_batch: int

    @abstractmethod
    def variance(self, mean: float, seen: Tally) -> float:
        """Estimate the variance of one sample."""

    @abstractmethod
    def measure(self, stream: Stream, first: int, count: int) -> Tally:
        """Draw a range of samples. Raises `Stop` at a limit."""


class Reverse(Estimator):
    direction = "reverse"
    largest_batch = 1 << 28

    def __init__(self, run: Run, seeds: Ints, mean_size: float) -> None:
        self._run, self._seeds, self._pace = run, seeds, Pace(run.control, engine=run.engine)
        # The large samples meet a seed early, unless there are only a few seeds.
        self.work = min(mean_size, max(1.5 * math.sqrt(mean_size), mean_size / (1 + len(seeds))))

    def variance(self, mean: float, seen: Tally) -> float:
        return max(0.0, mean * (1 - mean))

    def measure(self, stream: Stream, first: int, count: int) -> Tally:
        batches = self._pace.batches(first, count)
        hits = sum(self._run.engine.count_hits(stream, *batch, self._seeds) for batch in batches)
        return Tally(count, hits, hits)


class Forward(Estimator):
    """A sample is what a cascade reaches beyond the seeds that take part, whose mean benefit is `offset`."""

    direction = "forward"
    largest_batch = 1 << 20

    def __init__(self, run: Run, seeds: Ints, trial_work: float) -> None:
        """Learn the cost and variance of a cascade from trials that do about `trial_work`."""
        network = run.network
        self._run, self._seeds, self._pace = run, seeds, Pace(run.control, first_size=8, engine=run.engine)
        self._tried = 0
        self.offset = own_benefit(network, seeds) / network.total_benefit
        self.ceiling = _most_beyond(network, seeds, on_average=False) / network.total_benefit
        self.trial = Tally()
        more = FORWARD.fewest_trials
        while more >= FORWARD.fewest_trials:
            self.trial.add(self.measure(run.stream("trial"), self.trial.count, more))
            self.work = 0.5 * len(seeds) + FORWARD.work_per_arc * self._tried / self.trial.count + 0.5
            more = int(min(FORWARD.most_trials, trial_work / self.work)) - self.trial.count

    def variance(self, mean: float, seen: Tally) -> float:
        count = self.trial.count + seen.count
        return (self.trial.variance * self.trial.count + seen.variance * seen.count) / count

    def measure(self, stream: Stream, first: int, count: int) -> Tally:
        name = "cascades", self._seeds, stream.key, first, count
        total, squares, tried = self._run.memo.recall(lambda: self._spread(stream, first, count), *name)
        self._tried += int(tried)
        return Tally(count, total, squares)

    def _spread(self, stream: Stream, first: int, count: int) -> list[float]:
        network, batches = self._run.network, self._pace.batches(first, count)
        arcs, engine = out_arcs_of(network), self._run.engine
        found = Cascades.joined([engine.cascades(stream, *batch, self._seeds, arcs) for batch in batches])
        tally = Tally.of(found.benefits / network.total_benefit)
        return [tally.total, tally.squares, found.arcs_tried]


def own_benefit(network: Network, seeds: Ints) -> float:
    """Return the expected benefit of the seeds that take part. Their whole expected benefit is no less."""
    if network.acceptance is not None:
        return float(np.sum(_worth(network, np.sort(seeds)) * network.node_acceptance()[np.sort(seeds)]))
    return float(len(seeds) if network.benefit is None else network.benefit[np.sort(seeds)].sum())


def _worth(network: Network, nodes: Ints) -> Floats:
    return np.ones(len(nodes)) if network.benefit is None else network.benefit[nodes]


def _most_beyond(network: Network, seeds: Ints, *, on_average: bool) -> float:
    """Bound what a cascade reaches beyond the seeds that take part, on average or in every case.

    A seed that declines may be reached in its turn.
    """
    if network.acceptance is None:
        return reachable_benefit(network, seeds)
    chance = network.node_acceptance()
    willing = seeds[chance[seeds] > 0]
    entered = network.arcs.indptr[willing + 1] > network.arcs.indptr[willing]
    unsure = willing[entered & (chance[willing] < 1) & spreads(network)]
    weights = 1 - chance[unsure] if on_average else 1.0
    return reachable_benefit(network, willing) + float(np.sum(_worth(network, unsure) * weights))


def may_go_forward(network: Network, work_ahead: float) -> bool:
    """Say whether enough work lies ahead to pay for the out-arcs."""
    size = network.num_edges + network.num_nodes
    return (
        size <= FORWARD.most_arcs
        and work_ahead > 2 * FORWARD.work_to_turn_an_arc * size + FORWARD.work_to_start
    )


def benefit_in_reach(network: Network, seeds: Ints) -> float:
    """Return a benefit that the expected benefit of these seeds, or of some of them, cannot exceed."""
    if network.num_edges > FORWARD.most_arcs:
        return network.total_benefit
    return own_benefit(network, seeds) + _most_beyond(network, seeds, on_average=True)


def spreads(network: Network) -> bool:
    """Say whether influence can cross any arc at all."""
    if network.num_edges == 0 or network.max_hops == 0:
        return False
    return network.probability is None or bool(np.any(network.probability))
