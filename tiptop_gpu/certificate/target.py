"""The certificate behind `target`: which budgets are too small for it, and what the seeds get.

In a round, one count of hyperedges is too low for any set that reaches the target. Each budget whose cover
bound stays within that count is proved short, all on the same samples and at one risk. Seeds may be returned
only if every cheaper budget is proved short. docs/guarantee.md has the proof.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tiptop_gpu.certificate.bounds import least_count, rate_at_most
from tiptop_gpu.certificate.covering import best_cover, recalled
from tiptop_gpu.certificate.estimation import estimate
from tiptop_gpu.certificate.estimators import benefit_in_reach, own_benefit
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.certificate.rounds import Rounds
from tiptop_gpu.certificate.single import SingleCertificate
from tiptop_gpu.cover.goal import Found, Goal, Hint
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.constraints import BUDGET_SLACK, Constraints
from tiptop_gpu.results.solution import Round
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.text import at_least, at_most

SIDE_RISK = 0.05  # each for calling the target out of reach, and for bounding the optimum at the seeds' cost
MOST_DECIMALS = 4  # costs with more are taken to have no common step


class TargetCertificate(SingleCertificate):
    """Its budget buys everyone. `upper` is the target, so `ratio` is the seeds' share of that."""

    def __init__(self, rounds: Rounds, everyone: Constraints, risk: RiskBudget, target: float) -> None:
        self._reach_risk, self._optimum_risk = risk.split(SIDE_RISK), risk.split(SIDE_RISK)
        super().__init__(rounds, everyone, risk, verify_share=1 / 2)
        self.upper = target * (1 - 1e-12)  # so that benefits of 0.1 and 0.7 reach 0.8
        self._optimum = -math.inf, self.total  # a cost, and what no set of at most that cost exceeds
        cost = everyone.cost[everyone.open & (everyone.cost > 0)]
        self.step, self.cheapest_seed = _common_step(cost), float(cost.min()) if len(cost) else 0.0
        self.cheapest_plan = everyone.forced
        if everyone.counts:
            from tiptop_gpu.cover.master import cheapest_plan

            with self.run.control.shielded():
                self.cheapest_plan = cheapest_plan(everyone, self.run.tools)
        self.least = everyone.spend(self.cheapest_plan)
        self.short_at = -math.inf  # no set within this budget reaches the target
        plain, forced = len(cost) and not everyone.counts, everyone.forced
        if plain and (len(forced) == 0 or benefit_in_reach(self.run.network, forced) < self.upper):
            self.short_at = max(self.below(self.least + self.cheapest_seed), self.least)

    def require_reach(self, errors: tuple[float, float]) -> None:
        """Raise `InputError` if estimates with these errors show that everyone together falls short."""
        anyone = np.union1d(self.constraints.forced, np.flatnonzero(self.constraints.open))
        if own_benefit(self.run.network, anyone) < self.upper:
            for share, error in zip((1 / 2, 1), errors, strict=True):
                name = f"reach {self.rounds.unused_name()}"
                reach = estimate(self.run, anyone, error, self._reach_risk.spend(share), name)
                if reach.upper_bound < self.upper:
                    raise self._out_of_reach(reach.lower_bound, reach.upper_bound)
                if reach.lower_bound >= self.upper:
                    return

    def short_count(self) -> int:
        """Return the most hyperedges of this round that are too few for a set that reaches the target."""
        risk = self._risk * self._round.look_risk()
        return least_count(self.upper / self.total * (1 - 1e-15), self._round.count, risk) - 1

    def cover_at(self, budget: float, goal: Goal, hint: Hint | None) -> Found:
        """Cover within a budget of at least `least`, and note if that proves it short. Raises `Stop`."""
        run, constraints, (pool,) = self.run, self.constraints.with_budget(budget), self._round.pools
        goal = replace(goal, enough=(short := self.short_count()))
        found: Found = recalled(
            run, lambda: best_cover(pool, constraints, goal, run.tools, hint), Found, constraints, *pool.name
        )
        if found.bound <= short:
            self.short_at = max(self.short_at, budget)
            if budget >= self.constraints.budget:
                raise self._out_of_reach(max(self.best.lower, 0.0), self.upper)
        return found

    def below(self, cost: float) -> float:
        """Return a budget that admits every set that is cheaper, beyond rounding."""
        return min(cost - self.step, cost * (1 - 3 * BUDGET_SLACK))

    def admits(self, nodes: Ints) -> bool:
        """Seeds must also be such that nothing cheaper reaches the target."""
        cost = self.constraints.spend(nodes)
        cheapest = cost <= self.least * (1 + BUDGET_SLACK) or self.below(cost) <= self.short_at * (
            1 + BUDGET_SLACK / 2
        )
        return cheapest and super().admits(nodes)

    def bound_optimum_at_cost(self, count: int, hubs: Ints, goal: Goal, hint: Hint) -> None:
        """Bound what any set gets for the cost of the best seeds, on fresh samples unless that is known."""
        run, cost = self.run, self.constraints.spend(self.best.nodes)
        self._optimum = cost, self.upper if cost <= self.short_at else self.total
        if cost > self.short_at:
            risk, pool = self._optimum_risk.spend(1), Pool(run, run.stream("optimum"), hubs)
            with suppress(Stop):
                pool.grow(count)
                found = best_cover(pool, self.constraints.with_budget(cost), goal, run.tools, hint)
                self._optimum = cost, self.total * rate_at_most(found.bound, count, risk)

    def bounds(self) -> tuple[float, None, None]:
        """On the way to a target, rounds are about other budgets."""
        return max(self.best.lower, 0.0), None, None

    def outcome(self, status: str, rounds: list[Round]) -> Outcome:
        nodes, gains, lower, estimate, _ = self.best
        upper = max(
            self._optimum[1] if self.constraints.spend(nodes) <= self._optimum[0] else self.total, lower
        )
        return Outcome(
            nodes=nodes, gains=gains, benefit=min(max(estimate, lower), upper), status=status,
            lower_bound=lower, upper_bound=upper, rounds=rounds,
        )  # fmt: skip

    def _out_of_reach(self, lower: float, upper: float) -> InputError:
        reach = f"{upper:,.10g}" if lower == upper else f"between {at_least(lower)} and {at_most(upper)}"
        who = "all who may be seeds together get"
        if self.constraints.counts:
            who, reach = "seeds that keep the quotas get", f"at most {at_most(upper)}"
        return InputError(
            f"a target of {self.upper:,.10g} is out of reach: {who} an expected benefit of {reach}"
        )


def _common_step(cost: Floats) -> float:
    """Return an amount of which every cost is a multiple, such as a cent, or 0 if there is none."""
    if len(cost) and cost.min() == cost.max():
        return float(cost[0])
    for digits in range(MOST_DECIMALS + 1 if len(cost) else 0):
        scaled = cost * 10**digits
        if scaled.max() < 2**53 and np.all(np.abs(scaled - np.rint(scaled)) <= 1e-13 * scaled):
            return float(np.gcd.reduce(np.rint(scaled).astype(np.int64))) / 10**digits
    return 0.0
