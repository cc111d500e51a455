"""Steering a `target`: each round searches for the budget at which the target is met."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Self

from tiptop_gpu.certificate.gift import NO_SENTINELS
from tiptop_gpu.certificate.rounds import Rounds
from tiptop_gpu.certificate.target import TargetCertificate
from tiptop_gpu.cover.goal import Found, Hint
from tiptop_gpu.methods.tiptop import parameters as tuning
from tiptop_gpu.methods.tiptop.goals import for_the_master, pilot_goal
from tiptop_gpu.methods.tiptop.loop import Loop
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.search import Step, timing
from tiptop_gpu.methods.tiptop.separate import VerifyingSearch
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.log import logger

ROUGH_ERROR = 0.02  # tells most targets from what everyone together reaches


def solve_target(
    run: Run, everyone: Constraints, target: float, parameters: Parameters | None = None
) -> Outcome:
    """`everyone` has a budget that buys every node for hire. Raises `InputError` if that falls short."""
    parameters = parameters or tuning.default_parameters()
    parameters = for_the_master(parameters) if everyone.counts else parameters
    # The bound gives the anchors away, so a second one would keep small budgets from being proved short.
    parameters = replace(parameters, sentinels=replace(parameters.sentinels, most_anchors=1))
    rounds = Rounds(replace(run, cover_parameters=parameters.cover))
    certificate = TargetCertificate(rounds, everyone, rounds.risks(1)[0], target)
    certificate.require_reach((ROUGH_ERROR, run.epsilon / 4))
    search = TargetSearch(certificate, parameters)
    loop = Loop(rounds, [search], parameters)
    loop.run()
    count = max(search.rounds[-1].search_samples // 4, 16)  # the target needs no tight bound on this
    hint = Hint(certificate.best.nodes, search.duals.scaled(count))
    certificate.bound_optimum_at_cost(count, search.hubs, pilot_goal(parameters.goals, 2 * run.epsilon), hint)
    return loop.outcomes()[0]


class TargetSearch(VerifyingSearch):
    """`constraints` have the budget of the newest seeds, once there are any."""

    certificate: TargetCertificate

    def __init__(self, certificate: TargetCertificate, parameters: Parameters) -> None:
        super().__init__(certificate, parameters)
        self._everyone, self.hubs = certificate.constraints, NO_SENTINELS.hubs
        self._budget_to_try = certificate.least + certificate.cheapest_seed

    @classmethod
    def examine(cls, searches: Sequence[Self], step: Step) -> None:
        (search,) = searches
        short, rival = search._cover(step)
        search.hubs, search.seeds = step.sentinels.hubs, search._anchored(step, rival)
        if not search.certificate.admits(search.seeds.nodes):  # paying for the anchors made them dearer
            search.seeds, search.anchor_loss = rival, 1.0
        forecast = search._forecast_from(step, rival.covered, max(short, rival.covered))
        search._verify(step, forecast, *search._propose(step, forecast))

    def finish(self, strength: Floats) -> None:
        """The cheapest plan is not filled up."""
        if not self.certificate.has_seeds:
            nodes = self.certificate.cheapest_plan
            self._fall_back_on(Found(nodes, strength[nodes], 0.0, math.inf))

    def _cover(self, step: Step) -> tuple[int, Found]:
        """Return the count that falls short of the target, and the best set that is proved cheapest."""
        certificate, short = self.certificate, self.certificate.short_count()
        tried: dict[float, Found] = {}
        with suppress(Stop):
            self._try_budgets(step, short, tried)
        logger.debug("%d budgets tried; short up to %.6g", len(tried), certificate.short_at)
        if (best := self._best_of(tried)) is None:
            self._run.control.check()
            best = self._cover_at(max(certificate.short_at, certificate.least), step, None)
        self.duals, self.has_news = best.duals.scaled(1 / step.count), True
        budget = max(self._everyone.spend(best.nodes), self._admitted(step))
        self.constraints = self._everyone.with_budget(budget)
        self._budget_to_try = max(budget, certificate.least + certificate.cheapest_seed)
        return short, best

    def _admitted(self, step: Step) -> float:
        """Return the largest budget whose seeds are sure to be the cheapest."""
        certificate = self.certificate
        spare = certificate.step if len(step.sentinels.anchors) else 0.0
        return min(max(certificate.short_at + spare, certificate.least), self._everyone.budget)

    def _try_budgets(self, step: Step, short: int, tried: dict[float, Found]) -> None:
        """Close in on the budget at which the coverage passes `short`, by Newton's method in a bracket."""
        certificate, goal, most = self.certificate, self._goal(step), self._parameters.separate.most_budgets
        budget, high, gap, found = min(self._budget_to_try, self._everyone.budget), math.inf, goal.gap, None
        for attempt in range(most if step.final else max(most // 3, 1)):
            found = tried[budget] = self._cover_at(budget, step, found and found.nodes)
            if found.covered > short:
                high = min(high, self._everyone.spend(found.nodes))
            elif (
                found.bound > short
            ):  # leave room for the cover's gap, but no more than makes its costly stages run
                gap = min(max(gap, found.bound / max(found.covered, 1.0) - 1), 1.05 * goal.fair_gap)
                near = found.covered * (1 + gap + goal.gap) >= short
                high = min(high, self._everyone.spend(found.nodes) if near else budget)
            low, best, unit = (
                max(certificate.short_at, certificate.least),
                self._best_of(tried),
                certificate.step,
            )
            if best is not None and best.covered > short:
                return
            if best is not None and best.covered * (1 + gap + goal.gap) >= short:
                if unit < certificate.cheapest_seed or low + unit in tried or high <= low + unit:
                    return
                budget = low + unit  # one more seed is still the cheapest, and may reach the target
            else:
                budget = self._within(
                    self._newton(budget, found, short / (1 + gap)), low, high, attempt, tried
                )
            if (budget := min(budget, self._everyone.budget)) in tried:
                return

    def _newton(self, budget: float, found: Found, aim: float) -> float:
        """Take the coverage for a power of the spend, whose slope is the budget's dual."""
        least, leap = self.certificate.least, math.log(self._parameters.rounds.growth)
        spend, covered = budget - least, max(found.covered, 0.5)
        elasticity = min(max(found.duals.budget * spend / covered, 0.05), 1.0)
        growth = min(max(math.log(max(aim, 0.5) / covered) / elasticity, -leap), leap)
        return least + max(spend, self.certificate.cheapest_seed) * math.exp(growth)

    def _within(
        self, guess: float, low: float, high: float, attempt: int, tried: dict[float, Found]
    ) -> float:
        """Return a budget between those that are short and not. Just under `high` would settle a jump."""
        least, unit, top = self.certificate.least, self.certificate.step, self.certificate.below(high)
        if high < math.inf and (not low < guess < top or attempt % 3 == 2):
            guess = top if attempt % 2 and top not in tried else (low + top) / 2
        if unit:
            guess = least + unit * math.floor((guess - least) / unit + 1e-6)
        return max(min(max(guess, low + unit), top), least)

    def _best_of(self, tried: dict[float, Found]) -> Found | None:
        """Return the best seeds than which nothing cheaper reaches the target."""
        admitted = (found for found in tried.values() if self.certificate.admits(found.nodes))
        return max(admitted, key=lambda found: found.covered, default=None)

    def _cover_at(self, budget: float, step: Step, start: Ints | None) -> Found:
        hint = self._hint(step)
        if hint is not None and start is not None:
            hint = hint._replace(nodes=start)
        with timing("cover", self):
            found = self.certificate.cover_at(budget, self._goal(step), hint)
        self.spent += found.work if found.exhausted else 0.0
        return found
