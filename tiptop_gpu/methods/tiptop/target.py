"""The cheapest plan for a wanted benefit: the loop with separate bounds, whose cover also finds the budget.

In a round, one count of hyperedges is too low for any set that reaches the target. Each budget whose cover
bound stays within that count is proved short, all on the same samples and at one risk. Seeds may be returned
if every cheaper budget is proved short. docs/guarantee.md has the proof.
"""

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tiptop_gpu.certificate.bounds import rate_at_most
from tiptop_gpu.certificate.estimation import estimate
from tiptop_gpu.certificate.estimators import benefit_in_reach, own_benefit
from tiptop_gpu.cover.goal import Found, Hint
from tiptop_gpu.cover.solve import best_cover
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.tiptop.goals import pilot_goal
from tiptop_gpu.methods.tiptop.loop import run_searches
from tiptop_gpu.methods.tiptop.parameters import RISKS, TARGETS
from tiptop_gpu.methods.tiptop.search import Drawn
from tiptop_gpu.methods.tiptop.separate import SeparateSearch
from tiptop_gpu.model.constraints import BUDGET_SLACK, Constraints, Duals
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.text import at_least, at_most


def solve_target(run: Run, everyone: Constraints, target: float) -> Outcome:
    """`everyone` has a budget that buys every node for hire. Raises `InputError` if that falls short."""
    side_risk = TARGETS.side_risk * run.delta
    target *= 1 - 1e-12  # so that benefits of 0.1 and 0.7 reach 0.8
    anyone = np.union1d(everyone.forced, np.flatnonzero(everyone.open))
    if own_benefit(run.network, anyone) < target:
        for error in (TARGETS.rough_error, run.epsilon / 4):
            reach = estimate(run, anyone, error, side_risk / 2, f"reach {error}")
            if reach.upper_bound < target:
                raise _out_of_reach(target, reach.lower_bound, reach.upper_bound)
            if reach.lower_bound >= target:
                break
    search = TargetSearch(run, everyone, target, run.delta - 2 * side_risk)
    (outcome,) = run_searches(run, [search])
    upper = max(search.optimum_at_cost(side_risk), search.best.lower)
    return replace(
        outcome, upper_bound=upper, benefit=min(max(search.best.estimate, search.best.lower), upper)
    )


def _out_of_reach(target: float, lower: float, upper: float) -> InputError:
    reach = f"{upper:,.10g}" if lower == upper else f"between {at_least(lower)} and {at_most(upper)}"
    return InputError(
        f"a target of {target:,.10g} is out of reach: all who may be seeds together get an expected "
        f"benefit of {reach}"
    )


class TargetSearch(SeparateSearch):
    """`upper` is the target, so Verify passes at 1 - epsilon of it. Its budget is the last one tried."""

    def __init__(self, run: Run, everyone: Constraints, target: float, delta: float) -> None:
        super().__init__(run, everyone, delta, 0)
        self._everyone, self.upper = everyone, target
        cost = everyone.cost[everyone.open]
        self._least = everyone.spend(everyone.forced)
        self._step, self._cheapest = _common_step(cost), float(cost.min()) if len(cost) else 0.0
        self._short_at = -math.inf  # no set within this budget reaches the target
        if len(cost) and (
            len(everyone.forced) == 0 or benefit_in_reach(run.network, everyone.forced) < target
        ):
            self._short_at = max(self._below(self._least + self._cheapest), self._least)
        self._budget_to_try = self._least + self._cheapest
        self._sentinel: int | None = None

    def cover(self, drawn: Drawn) -> Found:
        count, target, self._sentinel = drawn.pool.count, self.upper, drawn.pool.sentinel
        risk = self._upper_risk.spend(RISKS.final if drawn.final else RISKS.pilot)
        short = (
            bisect_left(range(count + 1), target, key=lambda c: self._total * rate_at_most(c, count, risk))
            - 1
        )
        tried: dict[float, Found] = {}
        with suppress(Stop):
            self._try_budgets(drawn, short, tried)
        logger.debug("%d budgets tried; short up to %.6g", len(tried), self._short_at)
        if (best := self._best_of(tried)) is None:
            self._run.control.check()
            best = self._cover_at(max(self._short_at, self._least), drawn, short)
        self.constraints = self._everyone.with_budget(max(self._everyone.spend(best.nodes), self._short_at))
        self._budget_to_try = max(self.constraints.budget, self._least + self._cheapest)
        return best._replace(bound=max(short, best.covered))

    def optimum_at_cost(self, risk: float) -> float:
        """Bound what any set gets for the cost of the best seeds, on fresh samples unless that is known."""
        run, cost = self._run, self._everyone.spend(self.best.nodes)
        if cost <= self._short_at:
            return self.upper
        with suppress(Stop):
            pool = Pool(run, run.stream("optimum"), self._sentinel)
            pool.grow(max(int(TARGETS.closing_share * self.rounds[-1].search_samples), 16))
            goal, hint = pilot_goal(2 * run.epsilon), Hint(self.best.nodes, Duals(self.price_on(pool)))
            self.constraints = self._everyone.with_budget(cost)
            found = best_cover(pool, self._rival_constraints(pool), goal, run.tools, hint)
            return self._total * rate_at_most(found.bound, pool.count, risk)
        return self._total

    def _bound_optimum_on(self, drawn: Drawn, found: Found) -> None:
        """`cover` has spent this round's risk on the budgets that fall short."""

    def _revise_epsilon(self, found: Found, goal_gap: float, final: bool) -> bool:
        """The distance from a cover to the target is no gap of the LP's."""
        return False

    def _record(self, drawn: Drawn, verify_samples: int) -> None:
        super()._record(drawn, verify_samples)
        self.rounds[-1] = replace(self.rounds[-1], upper_bound=None, ratio=None)

    def _try_budgets(self, drawn: Drawn, short: int, tried: dict[float, Found]) -> None:
        """Close in on the budget at which the coverage passes `short`, by Newton's method in a bracket."""
        goal = self._goal(drawn)
        budget, high, gap = self._budget_to_try, math.inf, goal.gap
        for attempt in range(TARGETS.most_tries if drawn.final else TARGETS.most_pilot_tries):
            found = tried[budget] = self._cover_at(budget, drawn, short)
            self.last = self.last and self.last._replace(nodes=found.nodes)
            if found.bound <= short:
                self._short_at = max(self._short_at, budget)
                if budget >= self._everyone.budget:
                    raise _out_of_reach(self.upper, max(self.best.lower, 0.0), self.upper)
            elif found.covered > short:
                high = min(high, self._everyone.spend(found.nodes))
            else:  # leave room for the cover's gap, but no more than makes its costly stages run
                gap = min(max(gap, found.bound / max(found.covered, 1.0) - 1), 1.05 * goal.fair_gap)
                near = found.covered * (1 + gap + goal.gap) >= short
                high = min(high, self._everyone.spend(found.nodes) if near else budget)
            low, best = max(self._short_at, self._least), self._best_of(tried)
            if best is not None and best.covered > short:
                return
            if best is not None and best.covered * (1 + gap + goal.gap) >= short:
                if self._step < self._cheapest or low + self._step in tried or high <= low + self._step:
                    return
                budget = low + self._step  # one more seed is still the cheapest, and may reach the target
            else:
                guess = self._newton(budget, found, short / (1 + gap))
                budget = self._within(guess, low, high, attempt, tried)
            if (budget := min(budget, self._everyone.budget)) in tried:
                return

    def _newton(self, budget: float, found: Found, aim: float) -> float:
        """Take the coverage for a power of the spend, whose slope is the cover's price."""
        spend, covered = budget - self._least, max(found.covered, 0.5)
        elasticity = min(max(found.duals.budget * spend / covered, 0.05), 1.0)
        growth = min(max(math.log(max(aim, 0.5) / covered) / elasticity, -TARGETS.leap), TARGETS.leap)
        return self._least + max(spend, self._cheapest) * math.exp(growth)

    def _within(
        self, guess: float, low: float, high: float, attempt: int, tried: dict[float, Found]
    ) -> float:
        """Return a budget between those that are short and not. Just under `high` would settle a jump."""
        top = self._below(high)
        if high < math.inf and (not low < guess < top or attempt % 3 == 2):
            guess = top if attempt % 2 and top not in tried else (low + top) / 2
        if self._step:
            guess = self._least + self._step * math.floor((guess - self._least) / self._step + 1e-6)
        return max(min(max(guess, low + self._step), top), self._least)

    def _below(self, cost: float) -> float:
        """Return a budget that admits every set that is cheaper, beyond rounding."""
        return min(cost - self._step, cost * (1 - 3 * BUDGET_SLACK))

    def _best_of(self, tried: dict[float, Found]) -> Found | None:
        """Return the best seeds than which nothing cheaper reaches the target."""

        def is_cheapest(found: Found) -> bool:
            cost = self._everyone.spend(found.nodes)
            return cost <= self._least or self._below(cost) <= self._short_at * (1 + BUDGET_SLACK / 2)

        return max(filter(is_cheapest, tried.values()), key=lambda found: found.covered, default=None)

    def _cover_at(self, budget: float, drawn: Drawn, short: int) -> Found:
        self.constraints = self._everyone.with_budget(budget)
        return self._cover(drawn.pool, replace(self._goal(drawn), enough=short))


def _common_step(cost: Floats) -> float:
    """Return an amount of which every cost is a multiple, such as a cent, or 0 if there is none."""
    if len(cost) and cost.min() == cost.max():
        return float(cost[0])
    for digits in range(TARGETS.most_decimals + 1 if len(cost) else 0):
        scaled = cost * 10**digits
        if scaled.max() < 2**53 and np.all(np.abs(scaled - np.rint(scaled)) <= 1e-13 * scaled):
            return float(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / 10**digits
    return 0.0
