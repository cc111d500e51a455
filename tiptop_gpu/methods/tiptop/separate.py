"""The certificate behind `epsilon`: the search samples bound the optimum, and Verify's bound the seeds.

Each budget of a sweep has its own risk and its own bounds. They share a projection and Verify's samples.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self

import numpy as np

from tiptop_gpu.certificate.bounds import RiskBudget
from tiptop_gpu.certificate.estimators import Estimator, Reverse, own_benefit
from tiptop_gpu.certificate.shared import SharedHits, SharedReverse
from tiptop_gpu.certificate.verify import Verification, cheaper_estimator, samples_to_refute
from tiptop_gpu.cover.budgets import Budget, cover_each
from tiptop_gpu.cover.goal import Found, Goal
from tiptop_gpu.cover.pricing import priced_in
from tiptop_gpu.engines.base import Stream
from tiptop_gpu.methods.tiptop.goals import GOALS, final_goal, pilot_goal, surplus_gap
from tiptop_gpu.methods.tiptop.parameters import PLANS, RISKS, ROUNDS
from tiptop_gpu.methods.tiptop.plan import Forecast, Plan
from tiptop_gpu.methods.tiptop.search import BudgetSearch, Drawn, Verified, Wanted, timing
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Control, Stop
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.status import Status


class SeparateSearch(BudgetSearch):
    def __init__(self, run: Run, constraints: Constraints, delta: float, name: int) -> None:
        super().__init__(run, constraints, name)
        self._upper_risk, self._lower_risk = RiskBudget(delta / 2), RiskBudget(delta / 2)
        self._aim = run.epsilon  # larger than `_epsilon` once the cover's gap blocks that
        self._forecast: Forecast | None = None
        self._plan = Plan(0.0, 0.0)
        self._shared: tuple[SharedHits, int] | None = None
        self._verified = 0

    @classmethod
    def covers(cls, searches: Sequence[Self], drawn: Drawn) -> Iterable[Found]:
        searches[0]._shared = None
        if len(searches) == 1:
            return super().covers(searches, drawn)
        with timing("cover", *searches):
            quick = cls._quick_covers([search for search in searches if search.constraints.open.any()], drawn)
        covers = [search._refined(drawn, quick.get(search)) for search in searches]
        run, seed_sets = searches[0]._run, [found.nodes for found in covers]
        shared = SharedHits(run, run.stream("team", drawn.number), seed_sets, drawn.pool.mean_size)
        for index, search in enumerate(searches):
            search._shared = shared, index
        return covers

    def cover(self, drawn: Drawn) -> Found:
        return self._cover(drawn.pool, self._goal(drawn))

    def verify(self, drawn: Drawn, found: Found) -> None:
        self._bound_optimum_on(drawn, found)
        self._verified = 0
        try:
            with timing("verify", self):
                self._verify(drawn, found)
        except Stop:
            # With a checkpoint, the risk that is left belongs to the resumed run.
            in_grace = self._shared is not None and self._shared[0].after_stop
            if self.best.nodes is not found.nodes and not self._run.memo.lasting and not in_grace:
                self._verify_after_stop(found, drawn.pool)
            raise
        finally:
            self.last = found
            self._record(drawn, self._verified)
            if self.ratio >= 1 - self._run.epsilon:
                self.status = Status.CERTIFIED
            elif 1 - self._aim <= self.ratio < 1 - self._epsilon:
                self.status = Status.STALLED

    def wanted(self, drawn: Drawn) -> Wanted:
        samples, count = self._plan.search_samples, drawn.pool.count
        if samples <= PLANS.longest_leap * count:
            return Wanted(samples, True, samples)
        return Wanted(min(PLANS.pilot_growth * count, PLANS.pilot_share * samples), False, samples)

    @classmethod
    def _quick_covers(cls, searches: list[Self], drawn: Drawn) -> dict[Self, Found]:
        """Cover from one projection. The smallest budget is quicker on its own if it has few candidates."""
        if not searches:
            return {}
        pool, largest = drawn.pool, searches[-1]
        if drawn.final and 12 * searches[0]._candidates_on(pool) < largest._candidates_on(pool):
            del searches[0]
        top = largest.constraints
        if pool.sentinel is not None and top.open[pool.sentinel]:
            top = top.granting(pool.sentinel, top.residual)
        budgets = [search._budget(drawn) for search in searches]
        covers = cover_each(pool, top, budgets, largest._run.tools, largest.price_on(pool))
        return dict(zip(searches, covers, strict=True))

    def _candidates_on(self, pool: Pool) -> int:
        return int(np.count_nonzero(priced_in(pool.degrees, self.constraints, self.price_on(pool))))

    def _budget(self, drawn: Drawn) -> Budget:
        constraints, sentinel, count = self.constraints, drawn.pool.sentinel, drawn.pool.count
        planned = self._plan.search_samples if drawn.final else count
        gap = surplus_gap(self._goal(drawn), self._epsilon, planned, count)
        reserved = constraints.cost[sentinel] if sentinel is not None and constraints.open[sentinel] else 0.0
        return Budget(constraints.residual, gap, float(reserved))

    def _refined(self, drawn: Drawn, quick: Found | None) -> Found:
        """Take the quick cover if its gap is fair, and otherwise search in full."""
        if quick is None:
            return self.cover(drawn)
        if quick.bound > (1 + self._goal(drawn).fair_gap) * quick.covered:
            with suppress(Stop):
                return self.cover(drawn)
        return quick

    def _goal(self, drawn: Drawn) -> Goal:
        if drawn.final:
            return final_goal(self._epsilon, self._spent)
        error = 8 * self._forecast.error_at(drawn.pool.count) if self._forecast else 1.0
        return pilot_goal(max(self._epsilon, error))

    def _bound_optimum_on(self, drawn: Drawn, found: Found) -> None:
        risk = self._upper_risk.spend(RISKS.final if drawn.final else RISKS.pilot)
        self._bound_optimum(found.bound, drawn.pool.count, risk)

    def _likely_gap(self, drawn: Drawn, found: Found) -> float:
        """Predict the gap of the next final round. A pilot shows it only if it fell short of its goal."""
        gap, epsilon = found.bound / found.covered - 1 if found.covered else 0.0, self._epsilon
        if drawn.final:
            return gap
        if gap <= self._goal(drawn).gap:
            return min(gap, GOALS.good_gap * epsilon)
        return min(GOALS.gap_kept * gap, GOALS.fair_gap * epsilon)

    def _verify(self, drawn: Drawn, found: Found) -> None:
        """Try to pass if that is cheaper than another round. Otherwise only measure the overfit."""
        run, epsilon, count = self._run, self._epsilon, drawn.pool.count
        gap, goal = self._likely_gap(drawn, found), self._goal(drawn)
        if drawn.final:
            blocked = gap > GOALS.blocking_gap * epsilon and not run.control.reason_to_stop()
            reachable = min(0.99, gap / (1 + gap) + PLANS.stalled_margin * epsilon)
            self._aim = max(epsilon, reachable) if blocked else epsilon
        overfit = self._forecast.overfit_at(count) if self._forecast else 0.5
        forecast = Forecast(count, drawn.mean_visits, max(found.covered, 0.5) / count, overfit, gap)
        guess = forecast.share * (1 - overfit)
        guess_error = guess * math.hypot(forecast.error_at(count), overfit / 2)
        search_work = count * drawn.mean_visits * PLANS.storing_work
        estimator = self._estimator(found.nodes, guess, drawn.mean_visits, search_work / 12)

        target = (1 - self._aim) * self.upper / self._total * (1 + 1e-12)
        most = min(self._planned(forecast, estimator).work, 16 * search_work + 1e5) / estimator.work
        needed = samples_to_refute(
            estimator, guess + guess_error / 2, target, RISKS.final * self._lower_risk.left
        )
        trying = self._forecast is not None and needed <= most
        logger.debug("gap %.3g; %s Verify, meant to pass: %s", gap, estimator.direction, trying)
        risk = self._lower_risk.spend(
            RISKS.final if trying else RISKS.final / 3 if drawn.final else RISKS.pilot
        )
        verification = Verification(run, estimator, self._stream("verify"), risk, guess, guess_error)
        try:
            if trying:
                verification.refute(target, most)
            else:
                large = search_work > PLANS.large_pilot  # a stop may make it the last round
                verification.probe(int(search_work / (1 if large else 4) / estimator.work))
        finally:
            self._keep_if_best(found, verification)
        overfit = max(1 - verification.estimate / forecast.share, 0.0) + forecast.error_at(count) / 4
        if self._revise_epsilon(found, goal.gap, drawn.final):
            self._aim, gap = self._epsilon, GOALS.fair_gap * self._epsilon
        self._forecast = replace(forecast, overfit=min(0.9, overfit), gap=gap)
        self._plan = self._planned(self._forecast, estimator)

    def _estimator(self, seeds: Ints, guess: float, mean_size: float, spare: float) -> Estimator:
        """Forward cascades cannot be shared, so they are tried only until one budget does without them."""
        if self._shared is None or self._shared[0].count == 0:
            estimator = cheaper_estimator(self._run, seeds, guess, mean_size, self._aim / 2, spare)
            if self._shared is None or not isinstance(estimator, Reverse):
                return estimator
        return SharedReverse(self._run, seeds, mean_size, *self._shared)

    def _verify_after_stop(self, found: Found, pool: Pool) -> None:
        """The run has been stopped with seeds in hand that are likely the best yet: give them a moment."""
        run = replace(self._run, control=Control(ROUNDS.grace_seconds))
        estimator, share = Reverse(run, found.nodes, pool.mean_size), max(found.covered, 0.5) / pool.count
        if self._shared is not None:
            self._shared[0].restart(self._stream("haste"), run.control)
            estimator = SharedReverse(run, found.nodes, pool.mean_size, *self._shared)
        risk = self._lower_risk.spend(RISKS.final)
        verification = Verification(run, estimator, self._stream("haste"), risk, share, share / 10)
        with suppress(Stop):
            verification.probe(min(2 * pool.count, int(ROUNDS.grace_work / estimator.work)))
        self._keep_if_best(found, verification)

    def _keep_if_best(self, found: Found, verification: Verification) -> None:
        self._verified += verification.seen.count
        lower = max(self._total * verification.lower, own_benefit(self._run.network, found.nodes))
        if verification.seen.count and lower >= self.best.lower:
            self.best = Verified(found.nodes, found.gains, lower, self._total * verification.estimate)

    def _planned(self, forecast: Forecast, estimator: Estimator) -> Plan:
        if self._shared is not None:
            forecast = replace(forecast, mean_size=PLANS.sharing_work * forecast.mean_size)
        risks = (RISKS.final * budget.left for budget in (self._upper_risk, self._lower_risk))
        return forecast.plan(estimator, self._aim, *risks)

    def _stream(self, purpose: str) -> Stream:
        return self._run.stream(purpose, self._name, len(self.rounds))
