"""Verify: bounding a seed set's benefit on samples that had no part in choosing it.

Samples come in steps, and each step's stake and size follow from the steps before it. The bounds hold
wherever this stops. Values are shares of the total benefit.
"""

import math

from tiptop_gpu.certificate.bounds import Evidence, best_bet
from tiptop_gpu.certificate.estimators import Estimator, Forward, Reverse, Tally, may_go_forward
from tiptop_gpu.engines.base import Stream
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints

FEWEST_SAMPLES = 256
HOPELESS_WORK = 2.0**40  # visited nodes: hours on any CPU
TRIAL_SHARE = 0.02
NEGLIGIBLE = 1e-100  # a smaller share would underflow when squared


def samples_to_refute(estimator: Estimator, share: float, refuted: float, risk: float) -> float:
    """Predict how many samples show that seeds whose benefit is `share` have more than `refuted`."""
    mean, refuted = share - estimator.offset, refuted - estimator.offset
    if refuted <= NEGLIGIBLE:
        return FEWEST_SAMPLES
    growth = best_bet(mean, estimator.variance(mean, Tally()), refuted)[1]
    return -math.log(risk) / growth if growth > 0 else math.inf


def cheaper_estimator(
    run: Run, seeds: Ints, share: float, mean_size: float, error: float, spare: float
) -> Estimator:
    """Return the estimator that needs less work for a relative `error`, spending `spare` work to tell."""

    def work(estimator: Estimator, share: float) -> float:
        return estimator.work * samples_to_refute(estimator, share, share * (1 - error), run.delta)

    reverse = Reverse(run, seeds, mean_size)
    reverse_work = work(reverse, share)
    if spare < run.network.num_edges or not may_go_forward(run.network, reverse_work):
        return reverse
    forward = Forward(run, seeds, min(spare, TRIAL_SHARE * reverse_work))
    return forward if work(forward, forward.offset + forward.trial.mean) < 0.7 * reverse_work else reverse


class Verification:
    """One stream's evidence on one seed set. `guess` is worth `guess_error` as a standard error."""

    def __init__(
        self, run: Run, estimator: Estimator, stream: Stream, risk: float, guess: float, guess_error: float
    ) -> None:
        self._run, self._estimator, self._stream = run, estimator, stream
        self._evidence = Evidence(risk)
        self._guess = min(max(guess - estimator.offset, 0.0), estimator.ceiling)
        self._guess_weight = max(1.0, estimator.variance(self._guess, Tally()) / guess_error**2)
        self.seen = Tally()

    @property
    def lower(self) -> float:
        return self._estimator.offset + self._evidence.lower()

    @property
    def estimate(self) -> float:
        return self._estimator.offset + self.seen.mean

    def probe(self, count: int) -> None:
        """Draw about `count` samples, staking so as to end with the best bound."""
        count = max(count, FEWEST_SAMPLES)
        while self.seen.count < count:
            mean, variance, _ = self._belief()
            margin = (
                math.sqrt(2 * self._evidence.goal * variance / count) + self._evidence.goal * mean / count
            )
            self._step(min(count - self.seen.count, max(count // 4, 1)), mean - margin, count)

    def refute(self, share: float, most: float) -> None:
        """Sample until `lower` reaches `share`, or that would take over `most` samples even with luck."""
        refuted = share - self._estimator.offset
        if refuted <= NEGLIGIBLE:
            return self.probe(FEWEST_SAMPLES)
        while self.lower < share and self.seen.count < 2 * most:
            mean, variance, error = self._belief()
            missing = self._evidence.goal - self._evidence.against(refuted)
            if self.seen.count and best_bet(mean + error, variance, refuted)[1] * most < missing:
                return
            needed = missing / max(best_bet(mean, variance, refuted)[1], self._evidence.goal / most)
            planned = self.seen.count + needed
            least_margin = math.sqrt(2 * self._evidence.goal * variance / most) + mean / most
            size = min(max(needed / 2, planned / 24), max(self.seen.count, planned / 8))
            self._step(int(max(size, FEWEST_SAMPLES)), min(refuted, mean - least_margin), int(planned))

    def _belief(self) -> tuple[float, float, float]:
        """Return the likely mean, the variance of a sample, and the standard error of that mean."""
        weight = self._guess_weight + self.seen.count
        mean = (self._guess * self._guess_weight + self.seen.total) / weight
        variance = self._estimator.variance(mean, self.seen)
        return mean, variance, math.sqrt(variance / weight)

    def _step(self, count: int, refuted: float, planned: int) -> None:
        mean, variance, _ = self._belief()
        stake = best_bet(mean, variance, max(refuted, mean / 4))[0] if mean > 0 else 0.0
        self._run.progress.stage("verifying", self.seen.count, planned)
        batch = self._estimator.measure(
            self._stream, self.seen.count, min(count, self._estimator.largest_batch)
        )
        self._evidence.add(batch.count, batch.total, batch.squares, stake)
        self.seen.add(batch)
