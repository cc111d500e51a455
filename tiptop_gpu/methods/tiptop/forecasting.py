"""For separate bounds: a forecast of the round that will pass, and when to give up."""

from dataclasses import replace

import numpy as np

from tiptop_gpu.certificate.base import Certificate
from tiptop_gpu.certificate.estimators import Estimator
from tiptop_gpu.certificate.rounds import BoundPlan
from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.methods.tiptop import stalls
from tiptop_gpu.methods.tiptop.goals import final_goal, pilot_goal
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.search import Search, Step, Wanted
from tiptop_gpu.methods.tiptop.separate_size import Forecast, Plan, next_round


class ForecastSearch(Search):
    """Each round bounds the optimum, and its seeds are then verified on samples of their own."""

    def __init__(self, certificate: Certificate, parameters: Parameters) -> None:
        super().__init__(certificate, parameters)
        self._reachable = self.aim.epsilon  # larger than the aim once the cover's gap blocks that
        self._forecast: Forecast | None = None
        self._estimator: Estimator | None = None

    def plan(self, count: int, final: bool, last: bool, overhead: float) -> BoundPlan:
        risks = self._parameters.rounds
        return BoundPlan(risks.final_risk if final or last else risks.pilot_risk)

    def wanted(self, step: Step, overhead: float) -> Wanted:
        assert self._forecast is not None
        samples = self._planned(self._forecast, overhead).search_samples
        return Wanted(*next_round(samples, step.count, self._parameters), samples)

    @property
    def _ratio(self) -> float:
        """The one that the aim is about."""
        return self.certificate.ratio

    def _planned(self, forecast: Forecast, overhead: float) -> Plan:
        assert self._estimator is not None
        risks = (self._parameters.rounds.final_risk * left for left in self.certificate.risks_left)
        return replace(forecast, gap=forecast.gap + overhead).plan(self._estimator, self._reachable, *risks)

    def _goal(self, step: Step) -> Goal:
        goals = self._parameters.goals
        if step.final:
            return final_goal(goals, self.aim.epsilon, self.spent)
        error = self._forecast.error_at(step.count) / goals.good_gap if self._forecast else 1.0
        return pilot_goal(goals, max(self.aim.epsilon, error))

    def _forecast_from(self, step: Step, covered: float, bound: float) -> Forecast:
        """Predict the gap of the next final round. A pilot shows it only if it fell short of its goal."""
        goals, epsilon, gap = (
            self._parameters.goals,
            self.aim.epsilon,
            bound / covered - 1 if covered else 0.0,
        )
        if not step.final:
            gap = min(gap, (goals.good_gap if gap <= self._goal(step).gap else goals.fair_gap) * epsilon)
        else:  # a blocked run still works its sampling error down to about half of epsilon
            blocked = gap > self._parameters.separate.blocking_gap * epsilon
            reachable = min(0.99, gap / (1 + gap) + (1 - goals.fair_gap) * epsilon)
            stopped = self._run.control.reason_to_stop()
            self._reachable = max(epsilon, reachable) if blocked and not stopped else epsilon
        assert self.seeds is not None
        gains = np.minimum(self.seeds.gains, step.count)  # at first, allow two standard errors for each seed
        luck = 2 * np.sqrt(gains * (1 - gains / step.count)).sum() / (self.share * step.count)
        overfit = self._forecast.overfit_at(step.count) if self._forecast else min(float(luck), 1 / 2)
        return Forecast(step.count, step.visits, self.share, overfit, gap, self._parameters)

    def _conclude(self, forecast: Forecast, estimate: float) -> None:
        """Keep the forecast, with the overfit that Verify saw. Stall if all that can be had is had."""
        overfit = max(1 - estimate / forecast.share, 0.0) + forecast.error_at(forecast.count) / 4
        self._forecast, self.gap = replace(forecast, overfit=min(0.9, overfit)), forecast.gap
        if 1 - self._reachable <= self._ratio < 1 - self.aim.epsilon:
            self.stall(stalls.wide_gap(self.certificate.ratio, timed_helps=self._run.paired))

    def _revise_aim(self, step: Step, covered: float, bound: float, goal_gap: float) -> None:
        if self._forecast and self.aim.revise(self._ratio, covered, bound, goal_gap, step.final):
            self._reachable, self.status = self.aim.epsilon, None
            self._forecast = replace(self._forecast, gap=self._parameters.goals.fair_gap * self.aim.epsilon)
