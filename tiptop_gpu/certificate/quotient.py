"""Bounding B(seeds) / B(reference) from both sides, on samples that the two sets share.

A hyperedge that both meet says next to nothing against either, so similar sets need few samples. The bounds
hold wherever the sampling stops. docs/guarantee.md has the proof.
"""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.bounds import LARGEST_STAKE, nearest_refuted
from tiptop_gpu.certificate.shared import SharedHits
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status

FIRST_SAMPLES = 1024
TRIAL_MEMBERS = 2**20
HITS_TO_JUDGE_BY = 200
SWAPPED = [0, 2, 1]


class Quotient(NamedTuple):
    lower: float
    estimate: float
    upper: float
    status: str
    samples: int


class QuotientEvidence:
    """A lower bound on the quotient of two sets' benefits. Hits are counted as (both, first, second only)."""

    def __init__(self, risk: float) -> None:
        self.goal = -math.log(risk)
        self._stakes: list[float] = []
        self._hits: list[Floats] = []

    def add(self, hits: Floats, stake: float) -> None:
        """Add a batch. Its `stake` must have been chosen before it was drawn."""
        self._stakes.append(stake)
        self._hits.append(hits)

    def lower(self) -> float:
        stakes, hits = np.array(self._stakes)[:, None], np.array(self._hits).reshape(-1, 3)

        def is_refuted(quotient: float) -> bool:
            return bool((hits * np.log1p(stakes * _payoffs(quotient))).sum() >= self.goal * (1 + 1e-9))

        return nearest_refuted(is_refuted, 0.0, 1.0 + float(hits.sum()))


def bound_quotients(
    run: Run,
    seed_sets: Sequence[Ints],
    reference: Ints,
    factor: float,
    delta: float,
    most_work: Sequence[float],
) -> list[Quotient]:
    """Sample until each set has lower >= factor * min(upper, 1), each at a risk of `delta`, on one stream.

    A set stalls as soon as that would take more visits than its `most_work`.
    """
    unions = [np.union1d(seeds, reference) for seeds in seed_sets]
    with run.control.shielded():
        size = _mean_size(run, reduce(np.intersect1d, seed_sets, reference))
    shared = SharedHits(run, run.stream("quotient"), [*seed_sets, *unions, reference], 4 * size)
    sides = [_BothSides(factor, delta, most / size) for most in most_work]
    stopped: str = Status.STALLED
    try:
        while needs := [needed for side in sides if (needed := side.plan())]:
            run.progress.stage("comparing", shared.count, int(min(max(needs), 2**63)))
            batch = min(max((min(needs) - shared.count) / 2, shared.count / 16), 2 * shared.count)
            shared.draw(int(max(batch, min(FIRST_SAMPLES, TRIAL_MEMBERS / size), 1)))
            *hits, second = shared.hits_by_count[shared.count].tolist()
            for side, first, either in zip(sides, hits, hits[len(sides) :], strict=False):
                side.add(np.array([first + second - either, either - second, either - first]), shared.count)
    except Stop as stop:
        stopped = stop.status
    return [side.quotient(stopped) for side in sides]


def _mean_size(run: Run, common: Ints) -> float:
    """Estimate the work of a sample. Giant ones are drawn whole, unless a common seed stops them."""
    count = members = 0
    while count < FIRST_SAMPLES and members < TRIAL_MEMBERS:
        pieces = run.engine.draw(run.stream("quotient", "trial"), count, count + 4, common)
        count, members = 2 * count + 4, members + sum(len(nodes) for _, nodes in pieces)
    return max(members / count, 4.0)


class _BothSides:
    """The evidence on one quotient, from below and from above."""

    def __init__(self, factor: float, delta: float, most_samples: float) -> None:
        self._factor, self._most = factor, most_samples
        self._below, self._above = QuotientEvidence(delta / 2), QuotientEvidence(delta / 2)
        self._seen: Floats = np.zeros(3)
        self._count, self._lower, self._upper = 0, 0.0, math.inf
        self._stakes = 0.0, 0.0
        self._status: str | None = None

    def plan(self) -> float:
        """Choose the stakes for the next batch. Return the samples that it takes in all, or 0 at the end."""
        if self._status is not None:
            return 0.0
        chances = (self._seen + 1) / (self._count + 3)
        high = _quotient(chances) / math.sqrt(self._factor)
        stake_below, growth_below = _bet(chances, self._factor * min(high, 1.0))
        stake_above, growth_above = _bet(chances[SWAPPED], 1 / high)
        needed = self._below.goal / (min(growth_below, growth_above) if high < 1 else growth_below)
        if self._count > self._most or (self._seen.sum() >= HITS_TO_JUDGE_BY and needed > self._most):
            self._status = Status.STALLED
            return 0.0
        self._stakes = stake_below, stake_above
        return needed

    def add(self, seen: Floats, count: int) -> None:
        """Take in the hits of the first `count` samples."""
        if self._status is None:
            batch, self._seen, self._count = seen - self._seen, seen, count
            self._below.add(batch, self._stakes[0])
            self._above.add(batch[SWAPPED], self._stakes[1])
            self._lower, inverse = max(self._lower, self._below.lower()), self._above.lower()
            self._upper = min(self._upper, 1 / inverse if inverse else math.inf)
            if self._lower >= self._factor * min(self._upper, 1.0):
                self._status = Status.CERTIFIED

    def quotient(self, stopped: str) -> Quotient:
        estimate = _quotient(self._seen + 1e-9)
        return Quotient(self._lower, estimate, self._upper, self._status or stopped, self._count)


def _quotient(hits: Floats) -> float:
    return float((hits[0] + hits[1]) / (hits[0] + hits[2]))


def _payoffs(quotient: float) -> Floats:
    """Return [the first meets it] / quotient - [the second does], whose mean is 0 at the true quotient."""
    return np.array([1 / quotient - 1, 1 / quotient, -1.0])


def _bet(chances: Floats, refuted: float) -> tuple[float, float]:
    """Return about the best stake against a quotient that is too low, and the log-wealth per sample."""
    payoffs = _payoffs(refuted)
    edge = max(float(chances @ payoffs), 0.0)
    stake = min(edge / (edge + float(chances @ payoffs**2)), LARGEST_STAKE)
    return stake, max(float(chances @ np.log1p(stake * payoffs)), 1e-300)
