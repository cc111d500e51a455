"""Steering an `epsilon`: each round bounds the optimum, and then Verify bounds its seeds."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self

import numpy as np

from tiptop_gpu.certificate.estimators import Estimator, Reverse
from tiptop_gpu.certificate.gift import Gift
from tiptop_gpu.certificate.separate import SeparateCertificate, same_knapsack
from tiptop_gpu.certificate.shared import SharedReverse
from tiptop_gpu.certificate.single import EstimatorChoice, SingleCertificate
from tiptop_gpu.certificate.verify import Verification, samples_to_refute
from tiptop_gpu.cover.goal import Found, Goal
from tiptop_gpu.methods.tiptop.forecasting import ForecastSearch
from tiptop_gpu.methods.tiptop.search import Step, timing
from tiptop_gpu.methods.tiptop.separate_size import Forecast
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.log import logger


class VerifyingSearch(ForecastSearch):
    """A search on one expected benefit, whose Verify takes hyperedges or forward cascades."""

    certificate: SingleCertificate

    def _propose(self, step: Step, forecast: Forecast) -> tuple[Estimator, Gift]:
        assert self.seeds is not None
        # Verify stops at the hubs only once the gift is tested, and only for seeds that hold the anchors.
        stops = self._forecast and np.isin(step.sentinels.anchors, self.seeds.nodes).all()
        visits = step.visits if stops else max(step.visits, step.anchored_visits)
        spare = step.count * step.visits * self._parameters.rounds.storing / 12
        choice = EstimatorChoice(forecast.share * (1 - forecast.overfit), visits, self._reachable / 2, spare)
        with timing("verify", self):
            return self.certificate.propose(self.seeds, step.sentinels, choice)

    def _verify(self, step: Step, forecast: Forecast, estimator: Estimator, gift: Gift) -> None:
        """Try to pass if that is cheaper than another round. Otherwise only measure the overfit."""
        certificate, rounds, self._estimator = self.certificate, self._parameters.rounds, estimator
        guess = forecast.share * (1 - forecast.overfit)
        guess_error = guess * math.hypot(forecast.error_at(step.count), forecast.overfit / 2)
        search_work = step.count * step.visits * rounds.storing
        target = (1 - self._reachable) * certificate.upper / certificate.total * (1 + 1e-12) + gift.bound
        another = self._planned(forecast, self.anchor_loss + gift.bound / forecast.share).work
        most = min(another, rounds.growth * search_work + 1e5) / estimator.work
        risk = rounds.final_risk * certificate.risks_left[1]
        trying = samples_to_refute(estimator, guess + guess_error / 2, target, risk) <= most
        logger.debug("gap %.3g; %s Verify, meant to pass: %s", forecast.gap, estimator.direction, trying)

        def steer(verification: Verification) -> None:
            if trying:
                return verification.refute(target, most)
            large = search_work > 8 * rounds.brief_visits  # a stop may make it the last round
            verification.probe(int(search_work / (1 if large else 4) / estimator.work))

        share = rounds.final_risk if trying else rounds.final_risk / 3 if step.final else rounds.pilot_risk
        with timing("verify", self):
            estimate = certificate.verify(share, guess, guess_error, steer)
        self._unverified = False
        self._conclude(forecast, estimate)


class SeparateSearch(VerifyingSearch):
    """The budgets of a sweep share a projection of the samples, and Verify's stream."""

    certificate: SeparateCertificate

    @classmethod
    def examine(cls, searches: Sequence[Self], step: Step) -> None:
        quick, covers = cls._quick_covers(searches, step), []
        for search in searches:
            goal = search._goal(step)
            found = search._cover(step, goal, quick.get(search))
            search.seeds = search._anchored(step, found)
            covers.append((found, goal, search._forecast_from(step, found.covered, found.bound)))
        proposals = cls._proposals(searches, step, [forecast for *_, forecast in covers])
        for search, (found, goal, forecast), proposal in zip(searches, covers, proposals, strict=True):
            if isinstance(proposal[0], SharedReverse):  # each search sample is then covered for every budget
                forecast = replace(forecast, mean_size=search._parameters.rounds.storing * forecast.mean_size)
            search._verify(step, forecast, *proposal)
            search._revise_aim(step, found.covered, found.bound, goal.gap)

    @classmethod
    def _proposals(
        cls, searches: Sequence[Self], step: Step, forecasts: list[Forecast]
    ) -> list[tuple[Estimator, Gift]]:
        """Small budgets may take forward cascades. From the first that does not, all share hyperedges."""
        proposals: list[tuple[Estimator, Gift]] = []
        for place, (search, forecast) in enumerate(zip(searches, forecasts, strict=True)):
            proposal, rest = search._propose(step, forecast), searches[place:]
            if len(rest) > 1 and isinstance(proposal[0], Reverse):
                proposed = [(each.certificate, each.seeds) for each in rest if each.seeds is not None]
                return proposals + SingleCertificate.propose_together(proposed, step.sentinels, step.visits)
            proposals.append(proposal)
        return proposals

    @classmethod
    def _quick_covers(cls, searches: Sequence[Self], step: Step) -> dict[Self, Found]:
        """A budget that gets more samples than it would have asked for can spare some epsilon for its gap."""
        plain = [search for search in searches if search.constraints.open.any()]
        if len(plain) < 2 or not same_knapsack([search.constraints for search in plain]):
            return {}
        gaps = []
        for search in plain:
            goal, forecast = search._goal(step), search._forecast
            planned = search._planned(forecast, 0.0).search_samples if forecast and step.final else step.count
            surplus = 1 - math.sqrt(min(1.0, planned / step.count))
            gaps.append(min(goal.gap + surplus * search.aim.epsilon / 2, 0.9 * goal.fair_gap))
        with timing("cover", *plain):
            dual = plain[-1].duals.budget * step.count
            covers = SeparateCertificate.cover_together([search.certificate for search in plain], gaps, dual)
        return dict(zip(plain, covers, strict=True))

    def _cover(self, step: Step, goal: Goal, found: Found | None) -> Found:
        """Take the quick cover, if there is one and its gap is fair. Otherwise search in full."""
        with timing("cover", self):
            if found is None:
                found = self.certificate.cover(goal, self._hint(step))
            elif found.bound > (1 + goal.fair_gap) * found.covered:
                with suppress(Stop):
                    found = self.certificate.cover(goal, self._hint(step))
        self._note_cover(step, found)
        return found
