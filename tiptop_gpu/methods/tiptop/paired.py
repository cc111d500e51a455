"""The certificate behind `ratio`: each round tests the seeds of the round before, and then chooses new ones.

One weighted cover bounds the seeds' loss, and their hits on the same samples bound their benefit. So Verify
draws nothing of its own.
"""

import math
from dataclasses import replace

import numpy as np

from tiptop_gpu.certificate.bounds import RiskBudget, rate_at_least
from tiptop_gpu.certificate.estimators import own_benefit
from tiptop_gpu.certificate.paired import PairedSamples
from tiptop_gpu.cover.goal import Found, Goal, Hint
from tiptop_gpu.methods.tiptop.goals import GOALS, first_goal, paired_goal, pilot_goal
from tiptop_gpu.methods.tiptop.paired_plan import LossForecast
from tiptop_gpu.methods.tiptop.parameters import PAIRED, RISKS
from tiptop_gpu.methods.tiptop.search import BudgetSearch, Drawn, Verified, Wanted, timing
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import ratio_of
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.status import Status


class PairedSearch(BudgetSearch):
    """`last` holds the seeds to test. Losses are shares of the seeds' benefit, unless they are `Verified`."""

    def __init__(self, run: Run, constraints: Constraints, delta: float, name: int) -> None:
        super().__init__(run, constraints, name)
        self._risk = RiskBudget(delta)
        self._final, self._failures = False, 0  # the rounds that were meant to pass, and sampled too little
        self._blocked_rounds = 0  # those that sampled enough, and whose cover fell short
        self._gap = 0.0  # that the cover solver could not close
        self._forecast: LossForecast | None = None
        self._test: PairedSamples | None = None
        self._side_risk = self._lower = self._stake = self._goal_gap = 0.0  # of the round under way

    @property
    def _allowed(self) -> float:
        return self._epsilon / (1 - self._epsilon)

    def cover(self, drawn: Drawn) -> Found:
        pool, forecast = drawn.pool, self._forecast
        if forecast is None or self.last is None:
            self._side_risk = self._risk.spend(RISKS.pilot) / 2
            return self._cover(pool, first_goal())
        # Up to the cover, nothing may depend on this round's samples but for their number.
        expected = forecast.best_stake(pool.count, self._final_goal())[1]
        final = self._final = forecast.tested and expected <= self._sampling_allowance() * PAIRED.long_shot
        near = forecast.tested and expected <= self._sampling_allowance() * PAIRED.near
        risk = self._risk.spend(self._final_share() if final else PAIRED.near_risk if near else RISKS.pilot)
        self._side_risk = PAIRED.side_risk * risk
        risk -= 2 * self._side_risk
        stake, expected = forecast.best_stake(pool.count, -math.log(risk))
        with timing("verify", self):
            test = self._test = PairedSamples(pool, pool.count, self.last.nodes, stake, risk)
        self._lower = self._lower_bound(self.last.nodes, test.hits, pool.count)

        enough = test.bound_for(self._allowed * self._lower / self._total)
        goal = self._goal(test, expected, enough, pool.members)
        goal = replace(
            goal, ranked=drawn.number < PAIRED.rough_rounds, watch=lambda _, bound: self._show(test, bound)
        )
        found = self._cover(pool, goal, test)
        lost = found.covered > (goal.enough or enough)
        self._stake, self._goal_gap = stake, goal.lost_gap if lost else goal.gap
        return found

    def verify(self, drawn: Drawn, found: Found) -> None:
        run, count, test = self._run, drawn.pool.count, self._test
        if test is None or self.last is None:  # the first seeds are verified on samples of their own
            with timing("verify", self):
                hits = run.engine.count_hits(run.stream("verify", self._name, 0), 0, count, found.nodes)
            seeds, lower, loss = found, self._lower_bound(found.nodes, hits, count), math.inf
            self._bound_optimum(found.bound, count, self._side_risk)
        else:
            seeds, hits, lower = self.last, test.hits, self._lower
            loss = self._total * test.loss_at_most(found.bound)
            self._bound_optimum(test.unweighted(found.bound), count, self._side_risk)
        if self.best.lower < 0 or ratio_of(lower, self.upper, loss) >= self.ratio:
            self.best = Verified(seeds.nodes, seeds.gains, lower, self._total * hits / count, loss)
        self._record(drawn, count if test is None else 0)
        self._test = None
        if self.ratio >= 1 - run.epsilon:
            self.status = Status.CERTIFIED
            return
        self._learn(drawn, found, test, hits)
        if self.status is None:
            run.control.check()
            self.last = self._next_seeds(drawn, found, test)

    def wanted(self, drawn: Drawn) -> Wanted:
        assert self._forecast is not None
        count = drawn.pool.count
        cheap = min(PAIRED.cheap_work / drawn.mean_visits, PAIRED.cheap_growth * count)
        if not self._forecast.tested:
            return Wanted(max(PAIRED.first_growth * count, cheap), False, 0.0)
        growth = PAIRED.tight_growth if self._allowed < PAIRED.tight else PAIRED.most_growth
        samples, in_all = self._forecast.plan(PAIRED.caution * self._sampling_allowance(), self._final_goal())
        retrying = self._failures > 1 or self._blocked_rounds >= PAIRED.most_blocked_rounds
        least = count * (PAIRED.retry_growth if retrying else PAIRED.least_growth)
        return Wanted(min(max(samples, least), growth * count), samples >= in_all, in_all)

    def may_stop_at(self, nodes: Ints) -> Mask:
        """The seeds under test must meet every hyperedge that is cut short."""
        assert self.last is not None
        return np.isin(nodes, self.last.nodes)

    def _goal(self, test: PairedSamples, expected: float, enough: float, members: int) -> Goal:
        allowed, asked = self._allowed, self._run.epsilon / (1 - self._run.epsilon)
        if not self._final and (self._gap <= allowed / 2 or expected > PAIRED.near * allowed):
            return pilot_goal(max(allowed, expected))
        goal = paired_goal(allowed, expected, self._final, enough, self._spent, members, self._is_timed())
        if asked == allowed or not goal.enough:
            return goal
        # A search that has certified an interim epsilon goes on, until its gap is fair for these samples.
        lower = test.bound_for(asked * self._lower / self._total)
        fair_gap = max(goal.fair_gap, min(GOALS.past_interim * expected, goal.least_slack))
        slack = (1 + goal.least_slack) * lower / enough - 1
        return replace(goal, fair_gap=fair_gap, enough=lower, least_slack=slack)

    def _next_seeds(self, drawn: Drawn, found: Found, test: PairedSamples | None) -> Found:
        """Swap from the cover's set. Its weights are against the tested seeds, which may yet be better."""
        assert self._forecast is not None
        pool, hint = drawn.pool, Hint(found.nodes, found.duals, drawn.pool.shortlist)
        rough = drawn.number < PAIRED.rough_rounds and self._forecast.spread > max(PAIRED.rough, self._stake)
        if rough and (test is None or self._rival_constraints(pool) is self.constraints):
            return found
        seeds = self._good_set(pool, hint)
        if test is None or self.last is None or seeds.covered >= test.hits:
            return seeds
        return self._good_set(pool, hint._replace(nodes=self.last.nodes))

    def _learn(self, drawn: Drawn, found: Found, test: PairedSamples | None, hits: int) -> None:
        """Fit the forecast to this round, and stall if only the cover's gap is left, with no work for it."""
        count, before = drawn.pool.count, self._forecast
        share = max(hits, 0.5) / count
        self._forecast = LossForecast.of(count, hits, found, self.constraints)
        if test is None or before is None:
            return
        floor, reached, proved = (
            test.loss_at_most(covered) / share for covered in (0.0, found.covered, found.bound)
        )
        self._forecast = self._forecast.fitted(before, self._stake, reached - floor)
        logger.debug(
            "stake %.3g; loss %.3g from the risk, %.3g from other sets and %.3g from the cover's gap",
            self._stake, floor, reached - floor, proved - reached,
        )  # fmt: skip
        if self._revise_epsilon(found, self._goal_gap, self._final):
            self._final, self._failures, self._blocked_rounds, self._gap = False, 0, 0, 0.0
        settled = reached <= self._sampling_allowance() * PAIRED.long_shot
        blocked = self._final and found.exhausted
        if self._final and not (blocked and settled):
            self._failures += 1
            if reached > PAIRED.rash * floor:
                self._forecast = replace(self._forecast, most_stake=0.7 * self._stake)

        # A gap that the costly stages have not tried may yet close. One that they closed still needs room.
        stuck = found.bound > found.covered * (1 + GOALS.stuck * self._goal_gap)
        gap = (proved - reached) * stuck
        untried = max(self._gap, (1 - PAIRED.least_allowance) * self._allowed)
        self._gap = max(
            gap if blocked else min(gap, untried), min(self._gap, PAIRED.closed_gap * self._allowed)
        )
        self._blocked_rounds += blocked and settled
        tired = self._spent >= GOALS.most_work or self._blocked_rounds >= PAIRED.most_blocked_rounds
        if blocked and settled and tired and not self._is_timed():
            self.status = Status.STALLED

    def _sampling_allowance(self) -> float:
        """Return the loss to leave to sampling. Where the gap blocks the ratio, a share of the gap."""
        least = max(PAIRED.least_allowance * self._allowed, PAIRED.gap_allowance * self._gap)
        return max(self._allowed - self._gap, least)

    def _final_share(self) -> float:
        return PAIRED.blocked_risk if self._gap > self._allowed / 2 else RISKS.final

    def _final_goal(self) -> float:
        return -math.log(self._final_share() * self._risk.left * (1 - 2 * PAIRED.side_risk))

    def _is_timed(self) -> bool:
        return self._run.control.seconds_left() < math.inf

    def _lower_bound(self, seeds: Ints, hits: int, count: int) -> float:
        sampled = self._total * rate_at_least(hits, count, self._side_risk)
        return max(sampled, own_benefit(self._run.network, seeds))

    def _show(self, test: PairedSamples, bound: float) -> None:
        ratio = ratio_of(self._lower, self.upper, self._total * test.loss_at_most(bound))
        self._run.progress.rising(max(ratio, self.ratio))
