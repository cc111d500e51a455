"""Choosing each round's sentinels: hubs at which samples stop, so that giant ones are never drawn whole.

A round takes the option that promises the least work, given what has been measured so far: the gift of its
hubs, and what its anchors cost the bound. `certificate/gift.py` defines those words. Losses are shares of the
seeds' benefit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.gift import COUNTS, NO_SENTINELS, Sentinels
from tiptop_gpu.certificate.rounds import GIFT_RISK, Rounds
from tiptop_gpu.methods.tiptop.options import Option, find_options
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.sample_need import SampleNeed, samples_needed
from tiptop_gpu.methods.tiptop.search import Search, Step
from tiptop_gpu.methods.tiptop.trial import PROBE_SAMPLES, TrialSamples
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.log import logger

WORTH_A_CHANGE = 1.3  # a change of option costs a new test and new seeds
TEST_SIZES = range(-3, 4)  # the gift's test may be so many of its `COUNTS` below or above the usual one


class SizedOption(NamedTuple):
    """An option, with the size of its test."""

    option: Option
    test_samples: float = 0  # of the gift's test, for a round that is meant to pass


class SentinelChoice:
    def __init__(self, rounds: Rounds, parameters: Parameters) -> None:
        self._rounds, self._parameters = rounds, parameters
        self._options: list[Option] = []  # the first of which is not to stop
        self._stopping = [False] * len(rounds.objectives)  # the objectives whose samples are giant
        self._choice = SizedOption(Option(NO_SENTINELS, 1.0))
        self._measured: Option | None = None  # that of the last round which had anchors
        self._work_in_time = math.inf

    @property
    def current(self) -> Option:
        return self._choice.option

    def of_objective(self, index: int) -> Sentinels:
        return self.current.sentinels if self._stopping[index] else NO_SENTINELS

    def start(self, searches: Sequence[Search]) -> None:
        """Choose for the first round, from a few whole samples of each objective."""
        trials = [TrialSamples(run) for run in self._rounds.objectives]
        for trial in trials:
            trial.grow(PROBE_SAMPLES, self._parameters.rounds.brief_visits / 16 / len(trials))
        sizes = [trial.mean_size for trial in trials]
        self.current.stored = sum(sizes) / len(trials)
        if max(sizes) >= self._parameters.sentinels.giant_size:
            self._look_for_options(sizes, searches, trials)
            option = min(self._options, key=self.visits)
            self._choice = SizedOption(option, self._test_sizes(searches, option)[len(TEST_SIZES) // 2])

    def revise(self, step: Step, searches: Sequence[Search], work_in_time: float) -> None:
        """Choose for the round after this one. The time limit leaves room for so many visits."""
        current, pools, self._work_in_time = self.current, step.drawn.pools, work_in_time
        current.stored = sum(pool.members for pool in pools) / step.drawn.count
        if not self._options and self._is_worth_a_trial(step, searches):
            trials = [TrialSamples(run) for run in self._rounds.objectives]
            self._look_for_options([pool.mean_size for pool in pools], searches, trials)
        for option in self._options:
            if np.array_equal(option.sentinels.anchors, current.sentinels.anchors):
                option.anchor_losses |= {search: search.anchor_loss for search in searches}
        self._measured = current if len(current.sentinels.anchors) else self._measured
        self._choose(step, searches, current)

    def test_gift(self, step: Step, searches: Sequence[Search], samples: float, final: bool) -> bool:
        """Bound the gift for a round of this size. Say whether the choice stands, now that it is measured.

        A pilot's test is brief.
        """
        option, gifts = self.current, self._rounds.gifts
        if not option.needs_test:
            return True
        tested = [each for each, stopping in zip(gifts, self._stopping, strict=True) if stopping]
        for share in (1 / 8, 1):
            count = self._choice.test_samples if final else self._brief_samples(samples)
            for each in tested:
                each.test(option.sentinels, max(share * count, 1))
            seen = max(each.to(option.sentinels.anchors, option.sentinels).estimate for each in tested)
            done = self._tested(option)
            option.gift = (seen * done + option.gift * COUNTS[4]) / (done + COUNTS[4])
            self._choose(step, searches, option)
            if self.current is not option:
                return False
        if final:
            self._choice = SizedOption(option, self._tested(option))
        return True

    def test_briefly(self, samples: float) -> None:
        """Narrow the gift's bound, with at most half the work of a round of this size."""
        option = self.current
        for gifts, stopping in zip(self._rounds.gifts, self._stopping, strict=True):
            if stopping and option.needs_test:
                gifts.test(option.sentinels, self._brief_samples(samples))

    def overhead(self, search: Search) -> float:
        """Predict what the sentinels add to the loss of a round that is meant to pass."""
        return self._anchor_loss(self.current, search) + self._gift_bound(self._choice, search)

    def visits(self, option: Option) -> float:
        """Return the work of one search sample."""
        return self._parameters.rounds.storing * max(option.stored, 1.0) + option.unstored

    def _is_worth_a_trial(self, step: Step, searches: Sequence[Search]) -> bool:
        """Rare giants may hold most members, though the mean is modest. A long run can afford to look."""
        size, giant = max(pool.mean_size for pool in step.drawn.pools), self._parameters.sentinels.giant_size
        if size >= giant or size < giant / 4:
            return size >= giant
        samples = max(samples_needed(step, search, 0.0) for search in _ends(searches))
        return samples * step.visits > 8 * self._parameters.rounds.brief_visits

    def _look_for_options(
        self, sizes: list[float], searches: Sequence[Search], trials: list[TrialSamples]
    ) -> None:
        runs, lead = self._rounds.objectives, int(np.argmax(sizes))
        self._options = [self.current, *find_options(runs[lead], trials[lead], searches, self._parameters)]
        self._stopping = [
            size >= self._parameters.sentinels.giant_size or _spread_alike(run.network, runs[lead].network)
            for size, run in zip(sizes, runs, strict=True)
        ]

    def _choose(self, step: Step, searches: Sequence[Search], before: Option) -> None:
        """Choose an option and the size of its test together: a longer test leaves more to the search.

        If none can pass in time, take the one that would prove the most by then.
        """
        if len(self._options) < 2:
            return
        needs = {search: SampleNeed.of(step, search) for search in _ends(searches)}
        choices, works, shortfalls = list[SizedOption](), list[float](), list[float]()
        for option in self._options:
            losses, tested = [self._anchor_loss(option, search) for search in needs], self._tested(option)
            change = 1 if option is before else WORTH_A_CHANGE
            for count in {max(count, tested) for count in self._test_sizes(searches, option)}:
                choices.append(choice := SizedOption(option, count))
                testing, visits = (count - tested) * option.test_visits * change, self.visits(option) * change
                overheads = [
                    (need, loss + self._gift_bound(choice, search))
                    for (search, need), loss in zip(needs.items(), losses, strict=True)
                ]
                works.append(testing + visits * max(need.samples(lost) for need, lost in overheads))
                in_time = (self._work_in_time - testing) / visits
                shortfalls.append(max(need.shortfall(in_time, lost) for need, lost in overheads))
        self._choice = choices[np.argmin(works if min(works) <= self._work_in_time else shortfalls)]
        logger.debug(
            "sentinels: %d anchors and %d hubs, for %.3g visits and a loss of %.3g",
            *(len(self.current.sentinels.anchors), len(self.current.sentinels.hubs)),
            *(self.visits(self.current), self.overhead(searches[0])),
        )

    def _anchor_loss(self, option: Option, search: Search) -> float:
        """Scale the latest measure by what the anchors use up. An option's own may be higher."""
        constraints, latest = search.constraints, self._measured

        def used(each: Option) -> float:
            anchors = each.sentinels.anchors[constraints.open[each.sentinels.anchors]]
            return float(np.maximum(constraints.charges(search.duals, anchors), 0.0).sum())

        if len(option.sentinels.anchors) == 0:
            return 0.0
        if latest is None:
            return used(option) / search.share
        scaled = latest.anchor_losses.get(search, 0.0) * used(option) / (used(latest) or math.inf)
        return max(option.anchor_losses.get(search, 0.0), scaled)

    def _gift_bound(self, choice: SizedOption, search: Search) -> float:
        """Predict the test's bound, from a close fit to the binomial limit for few hits."""
        if not choice.option.needs_test:
            return 0.0
        gift, margin = choice.option.gift, self._surprise() / max(choice.test_samples, 1)
        return (gift + margin + math.sqrt(1.3 * gift * margin)) / search.share

    def _test_sizes(self, searches: Sequence[Search], option: Option) -> list[int]:
        """The usual test bounds a gift of nothing to within `gift_share` of the allowed loss."""
        if not option.needs_test:
            return [0] * len(TEST_SIZES)
        margin = self._parameters.sentinels.gift_share * min(
            each.aim.epsilon * each.share for each in searches
        )
        usual = int(np.searchsorted(COUNTS, self._surprise() / margin))
        return [COUNTS[min(max(usual + shift, 0), len(COUNTS) - 1)] for shift in TEST_SIZES]

    def _tested(self, option: Option) -> int:
        gifts = zip(self._rounds.gifts, self._stopping, strict=True)
        return min(each.tested_on(option.sentinels) for each, stopping in gifts if stopping)

    def _brief_samples(self, samples: float) -> float:
        option, most = self._choice
        return min(most, samples * self.visits(option) / option.test_visits / 2)

    def _surprise(self) -> float:
        """Return ln(1 / risk) of one look at the first test."""
        return -math.log(GIFT_RISK * self._rounds.run.delta / 2 / len(COUNTS) / len(self._stopping))


def _ends(searches: Sequence[Search]) -> list[Search]:
    """Sentinels cost the least budget most, and the largest mostly needs the most samples."""
    return list(dict.fromkeys([searches[0], searches[-1]]))


def _spread_alike(one: Network, other: Network) -> bool:
    return one.arcs is other.arcs and one.probability is other.probability and one.model == other.model
