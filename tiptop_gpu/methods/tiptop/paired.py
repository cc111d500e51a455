"""Steering a `ratio`: each round tests the seeds of the round before, and then chooses new ones.

Losses are shares of the seeds' benefit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from tiptop_gpu.certificate.gift import Sentinels
from tiptop_gpu.certificate.paired import PairedCertificate, Reading
from tiptop_gpu.certificate.rounds import LOOKS, BoundPlan
from tiptop_gpu.cover.goal import Found, Goal
from tiptop_gpu.methods.tiptop import stalls
from tiptop_gpu.methods.tiptop.goals import last_goal, paired_goal, pilot_goal
from tiptop_gpu.methods.tiptop.paired_size import LossForecast
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.search import Search, Step, Wanted, timing
from tiptop_gpu.support.log import logger


class Expectation(NamedTuple):
    """What a test was planned for."""

    final: bool = False
    stake: float = 0.0
    loss: float = math.inf  # from sampling
    overhead: float = 0.0


class Losses(NamedTuple):
    """A test's loss, by its cause. The gift is left out."""

    risk: float
    rivals: float  # other sets that outscored the seeds, those with the anchors for free among them
    gap: float  # of the cover
    goal_gap: float  # that the cover was asked for


@dataclass(frozen=True)
class Setbacks:
    """What the rounds for the present aim have met with."""

    failures: int = 0  # rounds that were meant to pass, and sampled too little
    blocked: int = 0  # those that sampled enough, and whose cover fell short
    gap: float = 0.0  # that the cover solver could not close


class PairedSearch(Search):
    """`seeds` are the ones to test next."""

    certificate: PairedCertificate
    tests_in_rounds = True

    def __init__(self, certificate: PairedCertificate, parameters: Parameters) -> None:
        super().__init__(certificate, parameters)
        self._paired, self._setbacks, self._expected = parameters.paired, Setbacks(), Expectation()
        self._forecast: LossForecast | None = None
        self._result: tuple[Found, Losses | None] | None = None  # of the last cover, until it is learned from

    def plan(self, count: int, final: bool, last: bool, overhead: float) -> BoundPlan:
        forecast, paired, risks = self._forecast, self._paired, self._parameters.rounds
        if forecast is None or self.seeds is None:
            return BoundPlan(risks.pilot_risk)
        miss = forecast.best_stake(count, self._goal_at(self._final_risk()))[1] / self._allowance(overhead)
        final = forecast.tested and miss <= paired.long_shot
        risk = self._final_risk() if final or last else risks.pilot_risk
        self._expected = Expectation(final, *forecast.best_stake(count, self._goal_at(risk)), overhead)
        return BoundPlan(risk, self.seeds, self._expected.stake)

    @classmethod
    def examine(cls, searches: Sequence[Self], step: Step) -> None:
        for search in searches:
            if search.seeds is None:
                search._choose_first(step)
            else:
                search._test(step)

    def top_up(self, step: Step) -> float | None:
        if self._result is None or self._forecast is None or (losses := self._result[1]) is None:
            return None
        if self._result[0].work > self._parameters.goals.pilot_work:  # a costly search would be lost
            return None
        found = self._result[0]
        stuck = self.aim.is_stuck(found.covered, found.bound, losses.goal_gap)
        fixed = self.certificate.read().gift.bound / self.share + losses.gap * (1 if stuck else 1 / 2)
        for look in LOOKS:
            growth = look / step.drawn.look
            if growth > 1 and look <= self._paired.most_top_up:
                falling = self._forecast.falling(step.count, growth, self._expected.stake)
                anchors = min(self.anchor_loss, losses.rivals)
                loss = losses.risk / growth + (losses.rivals - anchors) * falling + anchors + fixed
                if loss <= self._allowed:
                    return look if self.aim.epsilon == self.aim.asked else None
        return None

    def learn(self, step: Step) -> None:
        """Fit the forecast to this round, and choose the next seeds."""
        if self._result is None or self.seeds is None:
            return
        (found, losses), before = self._result, self._forecast
        tested = self.share * step.count
        if losses is not None:
            self._choose_next(step, found)
        forecast = LossForecast.of(step.count, tested, found, self.constraints, self._paired)
        self._forecast, self._result = forecast, None
        if losses is not None and before is not None:
            stake = self._expected.stake
            logger.debug("stake %.3g; %s; anchors %.3g", stake, losses, self.anchor_loss)
            self._forecast = forecast.fitted(before, stake, max(losses.rivals - self.anchor_loss, 0.0))
            self._note_setbacks(found, losses)

    def wanted(self, step: Step, overhead: float) -> Wanted:
        assert self._forecast is not None
        most = self._parameters.rounds.growth * step.count
        samples, in_all = self._forecast.plan(self._allowance(overhead), self._goal_at(self._final_risk()))
        if not self._forecast.tested:
            small = self._parameters.rounds.brief_visits / 32 / (step.visits + step.anchored_visits)
            return Wanted(min(max(small, most / 2), most), False, in_all)
        least = step.count * self._paired.least_growth * 1.25 ** min(self._setbacks.failures, 3)
        return Wanted(min(max(samples, least), most), most >= samples >= in_all, in_all)

    def prepare(self, step: Step, sentinels: Sentinels) -> None:
        """The seeds under test must hold the anchors."""
        if self.seeds is None or len(sentinels.anchors) == 0:
            return
        held = self.holding(sentinels.anchors)
        if held is not None and not np.isin(sentinels.anchors, self.seeds.nodes).all():
            both = self.holding(np.union1d(sentinels.anchors, step.sentinels.anchors))
            self.seeds = self._good_set(step, both or held, self.seeds.nodes)

    @property
    def _allowed(self) -> float:
        return _relative(self.aim.epsilon)

    @property
    def _is_blocked(self) -> bool:
        """The cover's gap takes much of the allowed loss."""
        return self._setbacks.gap > self._allowed / 2

    def _choose_first(self, step: Step) -> None:
        """The first round has no seeds to test, so its own are verified on other samples."""
        with timing("cover", self):
            found = self.certificate.cover(replace(pilot_goal(self._parameters.goals, 1.0), work=0.0), None)
        self._note_cover(step, found)
        self.seeds, self._result = self._anchored(step, found), (found, None)
        count = 0 if len(step.sentinels.hubs) else step.count  # without a gift test, these are long
        self._probe(self.seeds, step.sentinels, count, self._paired.blocked_risk)

    def _test(self, step: Step) -> None:
        with timing("verify", self):
            reading = self.certificate.read()
        self.share, enough = max(reading.samples.hits, 0.5) / step.count, reading.bound_for(self._allowed)
        goal = self._goal(reading, enough, step.is_last)
        with timing("cover", self):
            found = self.certificate.cover(goal, self._hint(step))
        self._note_cover(step, found)
        floor, reached, proved = (
            reading.samples.loss_at_most(covered) / self.share
            for covered in (0.0, found.covered, found.bound)
        )
        goal_gap = goal.lost_gap if found.covered > (goal.enough or enough) else goal.gap
        self._result = found, Losses(floor, reached - floor, proved - reached, goal_gap)

    def _goal(self, reading: Reading, enough: float, is_last: bool) -> Goal:
        (final, _, expected, overhead), allowed = self._expected, self._allowed
        expected += overhead
        if is_last and self._is_blocked:  # no later round could use the time, so the search may have it all
            asked = reading.bound_for(_relative(self.aim.asked))
            return replace(last_goal(self._parameters.goals, max(allowed, expected), asked), ranked=False)
        if not final and (not self._is_blocked or expected > self._paired.near * allowed):
            return replace(pilot_goal(self._parameters.goals, max(allowed, expected)), ranked=False)
        goal = paired_goal(self._parameters, allowed, expected, final, enough, self.spent, self._is_timed())
        goal = replace(goal, ranked=False)
        if self.aim.asked == self.aim.epsilon or not goal.enough:
            return goal
        # A search that has certified an interim epsilon goes on, until its gap is fair for these samples.
        lower = reading.bound_for(_relative(self.aim.asked))
        fair_gap = max(goal.fair_gap, min(self._parameters.goals.stuck * expected, goal.least_slack))
        slack = (1 + goal.least_slack) * lower / enough - 1
        return replace(goal, fair_gap=fair_gap, enough=lower, least_slack=slack)

    def _choose_next(self, step: Step, found: Found) -> None:
        """Swap from the cover's set. Its weights are against the tested seeds, which may yet be better."""
        assert self.seeds is not None
        hits, tested = self.share * step.count, self.seeds.nodes
        seeds = self._anchored(step, self._good_set(step, self.constraints, found.nodes))
        if seeds.covered < hits - 1:
            seeds = self._anchored(step, self._good_set(step, self.constraints, tested))
        self.seeds = seeds

    def _note_setbacks(self, found: Found, losses: Losses) -> None:
        """Stall if only the cover's gap is left, with no work for it."""
        (final, *_, overhead), paired = self._expected, self._paired
        if self.aim.revise(self.certificate.ratio, found.covered, found.bound, losses.goal_gap, final):
            final, self._setbacks = False, Setbacks()
        failures, blocked_rounds, known = vars(self._setbacks).values()
        settled = (
            losses.risk + losses.rivals - self.anchor_loss <= self._allowance(overhead) * paired.long_shot
        )
        blocked, allowed = final and found.exhausted, self._allowed

        # A gap that the costly stages have not tried may yet close. One that they closed still needs room.
        gap = losses.gap * self.aim.is_stuck(found.covered, found.bound, losses.goal_gap)
        untried = max(known, (1 - paired.least_allowance) * allowed)
        gap = max(
            gap if blocked else min(gap, untried), min(known, (1 - paired.decisive_loss) * allowed * 2 / 3)
        )
        gap = max(gap, min(paired.gap_kept * losses.gap, allowed / 2))
        blocked_rounds += blocked and settled
        tired = blocked_rounds >= self._parameters.rounds.most / 6  # a cover may give up early each time
        self._setbacks = Setbacks(
            failures + (final and not (blocked and settled)) + 3 * tired, blocked_rounds, gap
        )
        self.gap = gap
        spent = self.spent >= self._parameters.goals.most_work
        if blocked and settled and (tired or spent) and not self._is_timed():
            self.stall(stalls.wide_gap(self.certificate.ratio, timed_helps=True))

    def _allowance(self, overhead: float) -> float:
        """Return the loss to leave to sampling. Where the gap blocks the ratio, a share of the gap."""
        gap, least = self._setbacks.gap, self._paired.least_allowance
        return max(self._allowed - gap - overhead, least * max(self._allowed, gap / self._paired.near))

    def _final_risk(self) -> float:
        return self._paired.blocked_risk if self._is_blocked else self._parameters.rounds.final_risk

    def _goal_at(self, share: float) -> float:
        return -math.log(self.certificate.paired_risk(share))

    def _is_timed(self) -> bool:
        return self._run.control.seconds_left() < math.inf


def _relative(epsilon: float) -> float:
    """Turn a loss as a share of the optimum into a share of the seeds' benefit."""
    return epsilon / (1 - epsilon)
