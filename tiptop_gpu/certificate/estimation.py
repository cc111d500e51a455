"""Estimating a seed set's benefit to a relative error, with bounds on both sides.

The upper bound is `Evidence` on what each sample falls short of its ceiling. Both bounds hold wherever the
sampling stops.
"""

import math
from typing import NamedTuple

from tiptop_gpu.certificate.bounds import Evidence, best_bet
from tiptop_gpu.certificate.estimators import (
    Estimator,
    Forward,
    Reverse,
    Tally,
    benefit_in_reach,
    may_go_forward,
    own_benefit,
    spreads,
)
from tiptop_gpu.certificate.verify import FEWEST_SAMPLES, HOPELESS_WORK, TRIAL_SHARE
from tiptop_gpu.engines.base import NO_NODES
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Pace, Stop
from tiptop_gpu.support.status import Status

PILOT_HITS = 30
PILOT_WORK = 2**21
PATIENT_WORK = 2**27  # spent before a run is called hopeless


class Interval(NamedTuple):
    benefit: float
    lower_bound: float
    upper_bound: float
    status: str
    samples: int
    direction: str
    work: float = 0.0


def estimate(run: Run, seeds: Ints, epsilon: float, delta: float, name: str = "evaluate") -> Interval:
    """Sample until both bounds are within `epsilon` of the estimate. At a limit, return wider ones."""
    network = run.network
    own, most = own_benefit(network, seeds), network.total_benefit
    if len(seeds) == 0 or own >= most or not spreads(network):
        return Interval(own, own, own, Status.CERTIFIED, 0, "exact")
    sampler: _Sampler | None = None
    try:
        estimator, guess = _choose(run, seeds, epsilon, delta, name)
        if guess == 0 or estimator.ceiling == 0:
            most = min(most, benefit_in_reach(network, seeds))
            if most <= own:
                return Interval(own, own, own, Status.CERTIFIED, 0, "exact")
        sampler = _Sampler(estimator, guess, epsilon, delta)
        status = sampler.narrow(run, name)
    except Stop as stop:
        status = stop.status
    if sampler is None:
        return Interval(own, own, most, status, 0, "reverse")
    benefit, lower, upper = (network.total_benefit * share for share in sampler.shares())
    lower, upper = min(max(lower, own), most), min(max(upper, own), most)
    return Interval(
        min(max(benefit, lower), upper),
        lower,
        upper,
        status,
        sampler.seen.count,
        estimator.direction,
        sampler.seen.count * estimator.work,
    )


def _choose(run: Run, seeds: Ints, epsilon: float, delta: float, name: str) -> tuple[Estimator, float]:
    """Return the cheaper estimator, and a first guess at the mean of its samples."""
    stream, pace = run.stream(name, "pilot"), Pace(run.control, engine=run.engine)
    count = hits = members = 0
    while hits < PILOT_HITS and max(members, count) < PILOT_WORK:
        for batch in pace.batches(count, max(count, FEWEST_SAMPLES)):
            for part in run.engine.project(stream, *batch, NO_NODES, seeds):
                count, members, hits = count + part.samples, members + part.members, hits + part.stopped
    share = max(hits, 1) / count
    reverse = Reverse(run, seeds, 1.0)
    reverse.work = max(members, count - hits) / count + 2 * share  # a root is visited even if it declines
    reverse_work = reverse.work * _Sampler(reverse, share, epsilon, delta).needed()
    if may_go_forward(run.network, reverse_work):
        forward = Forward(run, seeds, min(TRIAL_SHARE * reverse_work, PILOT_WORK))
        if forward.work * _Sampler(forward, forward.trial.mean, epsilon, delta).needed() < reverse_work:
            return forward, forward.trial.mean
    return reverse, hits / count


class _Sampler:
    def __init__(self, estimator: Estimator, guess: float, epsilon: float, delta: float) -> None:
        self._estimator, self._guess, self._epsilon = estimator, guess, epsilon
        self._below, self._above = Evidence(delta / 2), Evidence(delta / 2)
        self.seen = Tally()

    def shares(self) -> tuple[float, float, float]:
        """Return the estimate, the lower bound and the upper bound."""
        offset, ceiling = self._estimator.offset, self._estimator.ceiling
        return offset + self.seen.mean, offset + self._below.lower(), offset + ceiling - self._above.lower()

    def needed(self) -> float:
        """Predict the samples that it takes in all."""
        return max(FEWEST_SAMPLES, *(self._below.goal / growth for _, growth in self._bets()))

    def narrow(self, run: Run, name: str) -> str:
        while True:
            seen, needed = self.seen, self.needed()
            benefit, lower, upper = self.shares()
            if (
                seen.count
                and lower >= (1 - self._epsilon) * benefit
                and upper <= (1 + self._epsilon) * benefit
            ):
                return Status.CERTIFIED
            patient = seen.count * self._estimator.work >= PATIENT_WORK
            if patient and (
                needed * self._estimator.work > HOPELESS_WORK or not seen.total + self._estimator.offset
            ):
                return Status.STALLED
            run.progress.stage("sampling", seen.count, int(min(needed, 2**63)))
            size = min(
                max((needed - seen.count) / 2, seen.count / 32), 2 * seen.count, self._estimator.largest_batch
            )
            self._step(run, name, int(max(size, FEWEST_SAMPLES)))

    def _step(self, run: Run, name: str, count: int) -> None:
        (stake_below, _), (stake_above, _) = self._bets()
        batch = self._estimator.measure(run.stream(name), self.seen.count, count)
        ceiling = self._estimator.ceiling
        shortfall = count * ceiling - batch.total
        rounding = 1 + 1e-13  # the terms nearly cancel, and too small a sum of squares would overstate
        shortfall_squares = count * ceiling**2 * rounding - 2 * ceiling * batch.total + batch.squares
        self._below.add(count, batch.total, batch.squares, stake_below)
        self._above.add(count, shortfall, shortfall_squares, stake_above)
        self.seen.add(batch)

    def _bets(self) -> list[tuple[float, float]]:
        """Return each side's stake and growth. A side with nothing to prove still stakes a little."""
        estimator, seen = self._estimator, self.seen
        weight = PILOT_HITS / self._guess if self._guess else 1.0
        mean = (max(self._guess * weight, 0.5 * estimator.ceiling) + seen.total) / (weight + seen.count)
        variance = estimator.variance(mean, seen)
        margin = self._epsilon * (estimator.offset + mean)
        sides = (mean, estimator.ceiling - mean)
        bets = [
            best_bet(side, variance, side - margin) if side > margin else (0.1, math.inf) for side in sides
        ]
        return [(stake, max(growth, 1e-300)) for stake, growth in bets]
