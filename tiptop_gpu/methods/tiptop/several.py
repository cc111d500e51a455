"""Steering several objectives: each round solves the master program, and Verify bounds every objective.

A round's size is that of its neediest objective. Forecasts are about that one, and the others get as many
samples as give them the same relative error.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self

import numpy as np

from tiptop_gpu.certificate.covering import good_set, recalled
from tiptop_gpu.certificate.estimators import Reverse
from tiptop_gpu.certificate.gift import NO_SENTINELS, Gift, Sentinels
from tiptop_gpu.certificate.several import SeveralCertificate
from tiptop_gpu.certificate.verify import Verification
from tiptop_gpu.cover import master
from tiptop_gpu.cover.goal import Found, Goal, Hint
from tiptop_gpu.methods.tiptop import stalls
from tiptop_gpu.methods.tiptop.forecasting import ForecastSearch
from tiptop_gpu.methods.tiptop.goals import Aim, for_the_master
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.search import Step, timing
from tiptop_gpu.methods.tiptop.separate_size import Forecast, Plan
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Stop


class SeveralSearch(ForecastSearch):
    """`when_nothing_covers` is called once, if a round's best plan misses some part entirely."""

    certificate: SeveralCertificate
    needs_costly_stages, sampling_share = True, 1 / 2

    def __init__(
        self,
        certificate: SeveralCertificate,
        parameters: Parameters,
        when_nothing_covers: Callable[[], None] | None,
    ) -> None:
        super().__init__(certificate, for_the_master(parameters, several=True))
        self._fair_gap = parameters.goals.fair_gap
        divisors, epsilon = certificate.divisors, certificate.run.epsilon
        known = divisors.upper > 0
        self._blur = float(np.min(divisors.lower[known] / divisors.upper[known], initial=1.0))
        self.aim = Aim(max(1 - (1 - epsilon) / max(self._blur, 1e-9), epsilon / 3), parameters.goals)
        self._reachable, self._when_nothing_covers = self.aim.epsilon, when_nothing_covers
        self._rates = np.ones(certificate.num_objectives)  # the share of its samples that each has to meet
        self._met = np.ones(certificate.num_objectives)  # and the share that the newest seeds met
        self._weights = np.zeros(certificate.num_objectives)  # the LP's, on a share of each one's samples
        self._sentinels: Sequence[Sentinels] = [NO_SENTINELS] * certificate.num_objectives

    def allotment(self) -> Floats:
        variances = (1 - self._rates + 0.1) / self._rates
        shares: Floats = variances / variances.max()
        return shares

    @classmethod
    def examine(cls, searches: Sequence[Self], step: Step) -> None:
        for place, search in enumerate(searches):
            search._examine(step, len(searches) - place)

    @property
    def _ratio(self) -> float:
        """What is not known of the divisors is beyond the rounds' reach, and is left out."""
        return min(self.certificate.ratio / max(self._blur, 1e-9), 1.0)

    def _examine(self, step: Step, budgets_left: int) -> None:
        certificate, control, goal = self.certificate, self._run.control, self._goal(step)
        self._sentinels = [draw.sentinels for draw in step.drawn.draws]
        if not certificate.divisors.upper.any():
            return self._settle_for(
                good_set(self._benefit_samples(step), self.constraints, self._run.tools).nodes
            )
        # Verify takes about as long as the round's own samples did, and must fit after the cover.
        verifying = 2 * self.seconds.get("sample", 0.0) * budgets_left + self._parameters.rounds.grace_seconds
        seconds = control.seconds_left() / budgets_left
        with timing("cover", self), control.ending_in(max(seconds - verifying, seconds / 2)):
            found = self._cover(step, goal)
        self.spent, self.has_news = self.spent + (found.work if found.exhausted else 0.0), True
        self._take(step, found)
        if found.level <= 0 and (check := self._when_nothing_covers):
            self._when_nothing_covers = None
            check()
        with suppress(Stop):
            self._choose(step, found)
        level = max(found.level, 1e-300)
        forecast = self._forecast_from(step, level, max(found.bound, level))
        self._verify(step, forecast)
        self._revise_aim(step, level, max(found.bound, level), goal.gap)
        if self._ratio >= 1 - self.aim.asked and not self.passes:
            self.stall(stalls.unknown_optima(1 - self._blur))

    def _cover(self, step: Step, goal: Goal) -> master.MasterFound:
        """A good gap saves many samples, and mostly comes at once. Only an unfair one gets all the work."""
        brief = min(goal.work, self._parameters.goals.first_work)
        found = self.certificate.cover(replace(goal, work=brief), self._master_hint(step))
        fair_gap = self._fair_gap * self.aim.epsilon
        if goal.work > brief and found.exhausted and found.bound > found.level * (1 + fair_gap):
            with suppress(Stop):
                hint = Hint(found.nodes, found.duals, step.pool.shortlist)
                again = self.certificate.cover(replace(goal, fair_gap=fair_gap), hint)
                found = again._replace(bound=min(found.bound, again.bound))
        return found

    def _settle_for(self, nodes: Ints) -> None:
        self.seeds, self.has_news = Found(nodes, np.zeros(len(nodes)), 0.0, math.inf), True
        self._probe(self.seeds, NO_SENTINELS, 0, self._parameters.rounds.pilot_risk)

    def _goal(self, step: Step) -> Goal:
        """Without a time limit, a run that falls short should say so within about a minute."""
        goal = super()._goal(step)
        if not step.final:
            return goal
        timed = self._run.paired and self._run.control.seconds_left() < math.inf
        return replace(goal, work=math.inf if timed else goal.work * self.sampling_share)

    def _master_hint(self, step: Step) -> Hint | None:
        return None if self.seeds is None else Hint(self.seeds.nodes, self.duals, step.pool.shortlist)

    def _take(self, step: Step, found: master.MasterFound) -> None:
        """Keep the master's set and duals, and the rate that each objective has to reach."""
        certificate, counts = self.certificate, np.array([pool.count for pool in step.drawn.pools])
        active = np.append(certificate.divisors.upper > 0, np.ones(len(certificate.floors), bool))
        needed = np.append(found.level * certificate.divisors.estimate, certificate.floors)
        self._met = np.ones(len(counts))
        self._met[active] = np.maximum(found.covered, 0.5) / counts[active]
        is_floor = np.arange(len(counts)) >= certificate.num_parts
        self._rates = np.clip(
            np.where(is_floor | ~active, np.maximum(needed, self._met), needed), 0.5 / counts, 1.0
        )
        self._weights = np.zeros(len(counts))
        self._weights[active] = found.weights * counts[active]
        self.duals, self.share, self._unverified = found.duals, float(self._rates.min()), True
        gains = np.full(len(found.nodes), self.share * step.count / max(len(found.nodes), 1))
        self.seeds = Found(found.nodes, gains, found.level, found.bound)

    def _choose(self, step: Step, rival: master.MasterFound) -> None:
        """Pay for the anchors, and then spend whatever the objective does not need on more benefit."""
        run, (parts, requirements) = self._run, self.certificate.program()
        held, name = (
            self.holding(step.sentinels.anchors),
            [item for pool in step.drawn.pools for item in pool.name],
        )
        hint = Hint(rival.nodes, rival.duals, step.pool.shortlist)

        def choose() -> master.MasterFound:
            chosen = rival
            if held is not None and held is not self.constraints:
                chosen = master.good_plan(parts, held, run.tools, hint, requirements)
            if requirements:
                return chosen
            benefit = self._benefit_samples(step)
            nodes = master.improve_ties(parts, benefit, held or self.constraints, chosen.nodes, run.tools)
            return chosen._replace(nodes=nodes)

        with timing("cover", self):
            found = recalled(
                run, choose, master.MasterFound, self.constraints, "seeds", np.sort(rival.nodes), *name
            )
        self._take(step, found._replace(duals=rival.duals, weights=rival.weights))
        covered = self.share * step.count
        self._note_anchor_loss(step, covered * (rival.level / max(found.level, 1e-300) - 1), covered)

    def _benefit_samples(self, step: Step) -> Pool:
        """These only break ties, so a few will do."""
        pool = Pool(self._run, self._run.stream("ties", step.drawn.number), step.sentinels.hubs)
        most = self._parameters.rounds.brief_visits / 4
        while pool.count < step.count and max(pool.members, pool.count) < most:
            pool.grow(
                int(min(step.count, 8 * pool.count + 16, most / pool.mean_size + 1 + pool.count / 8)) + 1
            )
        return pool

    def _planned(self, forecast: Forecast, overhead: float) -> Plan:
        assert self._estimator is not None
        count, share = self.certificate.num_objectives, self._parameters.rounds.final_risk
        upper_risk, lower_risk = (share * left / count for left in self.certificate.risks_left)
        forecast = replace(forecast, gap=forecast.gap + overhead)
        return forecast.plan(
            self._estimator, self._reachable, upper_risk, lower_risk, float(self.allotment().sum())
        )

    def _verify(self, step: Step, forecast: Forecast) -> None:
        """Each objective stops once it passes. One that cannot is measured as well as the round merits."""
        assert self.seeds is not None
        certificate, rounds, divisors = self.certificate, self._parameters.rounds, self.certificate.divisors
        self._estimator = Reverse(self._run, self.seeds.nodes, step.visits / float(self.allotment().sum()))
        value = (1 - self._reachable) * self._blur * certificate.upper
        targets = np.append(value * divisors.upper, (1 - self._reachable) * certificate.floors) * (1 + 1e-12)
        counts = [pool.count for pool in step.drawn.pools]

        def steer(verifications: list[Verification], gifts: list[Gift]) -> None:
            for verification, count in zip(verifications, counts, strict=True):
                verification.probe(count // 64)  # so that a stop leaves none without a bound
            for verification, gift, target, count in zip(
                verifications, gifts, targets.tolist(), counts, strict=True
            ):
                if step.final:
                    verification.refute(target + gift.bound, rounds.growth / 2 * count)
                if verification.lower < target + gift.bound or not step.final:
                    verification.probe(count * 2 if step.final else count // 2)

        risk = rounds.final_risk if step.final else rounds.final_risk / 8
        with timing("verify", self):
            guesses = self._met * (1 - forecast.overfit)
            estimates = certificate.verify(self.seeds, self._sentinels, risk, guesses, steer)
        self._unverified = False
        binding = self._met <= self._rates * (1 + 8 * forecast.error_at(step.count))
        binding |= not binding.any()
        kept = np.sort((estimates / self._met)[binding])  # the worst part is one that overfits more than most
        self._conclude(forecast, forecast.share * float(kept[len(kept) // 4]))

    def _probe(self, seeds: Found, sentinels: Sentinels, count: int, risk: float) -> None:
        def steer(verifications: list[Verification], _: list[Gift]) -> None:
            for size in (0, count):
                for verification, share in zip(verifications, self.allotment().tolist(), strict=True):
                    verification.probe(int(size * share))

        hubs = self._sentinels if len(sentinels.hubs) else [NO_SENTINELS] * len(self._rates)
        with timing("verify", self):
            self.certificate.verify(seeds, hubs, risk, np.minimum(self._rates, 1 / 2), steer)

    def _lucky_scores(self, step: Step, luck: float) -> Floats:
        """The LP's weighted degrees. An objective that does not bind yet still counts a little."""
        weights = self._weights + self._weights.mean() / 4
        pools, largest = step.drawn.pools, 0.0
        scores = np.zeros(self._run.network.num_nodes)
        for weight, pool in zip(weights.tolist(), pools, strict=True):
            scores += weight / pool.count * pool.degrees
            largest = max(largest, weight / pool.count)
        lucky: Floats = (np.sqrt(scores) + luck * math.sqrt(largest)) ** 2 * step.count
        return lucky
