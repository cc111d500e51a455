"""Choosing each round's sentinels: hubs at which samples stop, so that giant ones are never drawn whole.

A round takes the option that promises the least work, given what has been measured so far: the gift of its
hubs, and what its anchors cost the bound. `certificate/gift.py` defines those words. Losses are shares of the
seeds' benefit.
"""

import math
from collections.abc import Sequence

import numpy as np

from tiptop_gpu.certificate.gift import COUNTS, NO_SENTINELS, Sentinels
from tiptop_gpu.certificate.rounds import GIFT_RISK, Rounds
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.search import Search, Step
from tiptop_gpu.methods.tiptop.trial import PROBE_SAMPLES, Option, TrialSamples, find_options
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.log import logger

MOST_OVERHEAD = 0.7  # of the loss that the cover's gap leaves. Sampling needs the rest
WORTH_A_CHANGE = 1.3  # a change of option costs a new test and new seeds


class SentinelChoice:
    def __init__(self, rounds: Rounds, parameters: Parameters) -> None:
        self._rounds, self._parameters = rounds, parameters
        self._options: list[Option] = []
        self._stopping = [False] * len(rounds.objectives)  # the objectives whose samples are giant
        self.current = Option(NO_SENTINELS, 1.0)

    def of_objective(self, index: int) -> Sentinels:
        return self.current.sentinels if self._stopping[index] else NO_SENTINELS

    def start(self, searches: Sequence[Search]) -> None:
        """Choose for the first round, from a few whole samples of each objective."""
        trials = [TrialSamples(run) for run in self._rounds.objectives]
        for trial in trials:
            trial.grow(PROBE_SAMPLES, self._parameters.rounds.brief_visits / 16 / len(trials))
        self.current.stored = sum(trial.mean_size for trial in trials) / len(trials)
        self._look_for_options([trial.mean_size for trial in trials], searches, trials)
        self.current = min([self.current, *self._options], key=self.visits)

    def revise(self, step: Step, searches: Sequence[Search]) -> None:
        """Choose for the round after this one."""
        current, pools = self.current, step.drawn.pools
        current.stored = sum(pool.members for pool in pools) / step.drawn.count
        if not self._options:
            trials = [TrialSamples(run) for run in self._rounds.objectives]
            self._look_for_options([pool.mean_size for pool in pools], searches, trials)
        for option in self._options:
            if np.array_equal(option.sentinels.anchors, current.sentinels.anchors):
                option.anchor_loss = max(search.anchor_loss for search in searches)
        self._choose(step, searches, current)

    def test_gift(self, step: Step, searches: Sequence[Search], samples: float, final: bool) -> bool:
        """Bound the gift for a round of this size. Say whether the choice stands, now that it is measured.

        A pilot's test is brief.
        """
        option, gifts = self.current, self._rounds.gifts
        if not option.needs_test:
            return True
        count = self._test_samples(searches) if final else self._brief_samples(searches, samples)
        tested = [each for each, stopping in zip(gifts, self._stopping, strict=True) if stopping]
        for part in (count / 8, count):
            for each in tested:
                each.test(option.sentinels, max(part, 1))
            seen = max(each.to(option.sentinels.anchors, option.sentinels).estimate for each in tested)
            done = min(each.tested_on(option.sentinels) for each in tested)
            option.gift = (seen * done + option.gift * COUNTS[4]) / (done + COUNTS[4])
            self._choose(step, searches, option)
            if self.current is not option:
                return False
        return True

    def test_briefly(self, searches: Sequence[Search], samples: float) -> None:
        """Narrow the gift's bound, with at most half the work of a round of this size."""
        option = self.current
        for gifts, stopping in zip(self._rounds.gifts, self._stopping, strict=True):
            if stopping and option.needs_test:
                gifts.test(option.sentinels, self._brief_samples(searches, samples))

    def overhead(self, searches: Sequence[Search], option: Option | None = None) -> float:
        """Predict what an option's sentinels add to the loss of a round that is meant to pass."""
        option, share = option or self.current, min(search.share for search in searches)
        margin = self._margin(searches) if option.needs_test else 0.0
        return self._anchor_loss(option, searches[0]) + (1 + 1 / 2) * option.gift / share + margin

    def visits(self, option: Option) -> float:
        """Return the work of one search sample."""
        return self._parameters.rounds.storing * max(option.stored, 1.0) + option.unstored

    def _look_for_options(
        self, sizes: list[float], searches: Sequence[Search], trials: list[TrialSamples]
    ) -> None:
        giant, lead = self._parameters.sentinels.giant_size, int(np.argmax(sizes))
        if sizes[lead] >= giant:
            runs = self._rounds.objectives
            self._options = find_options(runs[lead], trials[lead], searches, self._parameters)
            self._options[0] = self.current
            self._stopping = [
                size >= giant or _spread_alike(run.network, runs[lead].network)
                for size, run in zip(sizes, runs, strict=True)
            ]

    def _choose(self, step: Step, searches: Sequence[Search], before: Option) -> None:
        asked = self._rounds.run.epsilon
        spare = max(asked - max(search.gap for search in searches), asked / 4)

        def work(option: Option) -> float:
            overhead = self.overhead(searches, option)
            if overhead > MOST_OVERHEAD * spare:
                return math.inf
            samples = max(search.wanted(step, overhead).in_all for search in (searches[0], searches[-1]))
            untested = self._test_samples(searches) - self._rounds.gifts[
                self._stopping.index(True)
            ].tested_on(option.sentinels)
            testing = max(untested, 0) * option.test_visits * option.needs_test
            return (min(samples, 1e18) * self.visits(option) + testing) * (
                1 if option is before else WORTH_A_CHANGE
            )

        if len(self._options) > 1:
            option = min(self._options, key=work)
            logger.debug(
                "sentinels: %d anchors and %d hubs, for %.3g visits and a loss of %.3g",
                *(len(option.sentinels.anchors), len(option.sentinels.hubs)),
                *(self.visits(option), self.overhead(searches, option)),
            )
            self.current = option

    def _anchor_loss(self, option: Option, search: Search) -> float:
        """Unless it was measured, take it to grow with what the anchors use up."""
        if option.anchor_loss is not None or len(option.sentinels.anchors) == 0:
            return option.anchor_loss or 0.0
        constraints = search.constraints

        def used(each: Option) -> float:
            anchors = np.setdiff1d(each.sentinels.anchors, constraints.forced)
            return float(np.maximum(constraints.charges(search.duals, anchors), 0.0).sum())

        known = max((each for each in self._options if each.anchor_loss), key=used, default=None)
        return (known.anchor_loss or 0.0) * used(option) / used(known) if known and used(known) else 0.0

    def _brief_samples(self, searches: Sequence[Search], samples: float) -> float:
        return min(
            self._test_samples(searches), samples * self.visits(self.current) / self.current.test_visits / 2
        )

    def _margin(self, searches: Sequence[Search]) -> float:
        return self._parameters.sentinels.gift_share * min(search.aim.epsilon for search in searches)

    def _test_samples(self, searches: Sequence[Search]) -> float:
        """Predict the samples that bound a small gift to within its margin."""
        risk = GIFT_RISK * self._rounds.run.delta / 2 / len(COUNTS) / len(self._stopping)
        return -math.log(risk) / (self._margin(searches) * min(search.share for search in searches))


def _spread_alike(one: Network, other: Network) -> bool:
    return one.arcs is other.arcs and one.probability is other.probability and one.model == other.model
