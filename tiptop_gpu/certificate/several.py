"""The certificate on several objectives: the worst group, the worst case, and floors.

The value of seeds is the least, over the *parts*, of their benefit over a *divisor*. Other objectives are
*floors*, which the best plan must meet. Each objective's samples bound what that one plan gets of it, at a
share of the risk, and the master program bounds what any plan covers of them all. docs/guarantee.md has the
proof.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.base import Certificate, Verified
from tiptop_gpu.certificate.bounds import least_count, rate_at_most
from tiptop_gpu.certificate.covering import recalled
from tiptop_gpu.certificate.estimators import Reverse, own_benefit
from tiptop_gpu.certificate.gift import UNKNOWN, Gift, Sentinels
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.certificate.rounds import Rounds
from tiptop_gpu.certificate.verify import Verification
from tiptop_gpu.cover.goal import Found, Goal, Hint
from tiptop_gpu.cover.master import MasterFound, Part, Requirement, solve_master
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import ratio_of
from tiptop_gpu.support.arrays import Floats


class FloorsOutOfReach(Exception):
    """No plan within these constraints meets every floor."""

    def __init__(self, constraints: Constraints) -> None:
        self.constraints = constraints


class Divisors(NamedTuple):
    """Bounds on what each part is divided by, and an estimate, as shares of that part's total benefit.

    A part whose divisor is proved to be 0 counts as met in full.
    """

    lower: Floats
    estimate: Floats
    upper: Floats
    most: float  # a value that no plan exceeds

    def value_at_least(self, shares: Floats) -> float:
        met = self.upper > 0
        return float(np.min(shares[met] / self.upper[met], initial=self.most))

    def value_at_most(self, shares: Floats) -> float:
        known = self.lower > 0
        return float(np.min(shares[known] / self.lower[known], initial=self.most))

    def value_near(self, shares: Floats) -> float:
        return self._replace(upper=self.estimate).value_at_least(shares)


class Shares(NamedTuple):
    """What some seeds get of each objective's total benefit."""

    lower: Floats
    estimate: Floats


class SeveralCertificate(Certificate):
    """The run's objectives are the parts, and then the floors. `upper` and `best` are about the value."""

    def __init__(
        self, rounds: Rounds, constraints: Constraints, risk: RiskBudget, divisors: Divisors, floors: Floats
    ) -> None:
        super().__init__(rounds, constraints, risk, verify_share=1 / 2)
        self.divisors, self.floors, self.upper = divisors, floors, divisors.most
        self.num_parts, self.num_objectives = len(divisors.upper), len(rounds.objectives)
        assert self.num_objectives == self.num_parts + len(floors)
        self.shares = Shares(*np.zeros((2, self.num_objectives)))  # of the best seeds

    @property
    def ratio(self) -> float:
        return self._ratio_of(self.shares.lower)

    def floors_met(self, shares: Floats) -> float:
        return float(np.min(shares[self.num_parts :] / self.floors, initial=1.0))

    def program(self) -> tuple[list[Part], list[Requirement]]:
        """Return the round's samples as the master takes them. A plan that meets a floor covers `rival`."""
        pools, risk = self._round.pools, self._objective_risk()
        scales = np.maximum(self.divisors.estimate, self.divisors.upper / 2).tolist()
        parts = [
            Part(pool, 0.0, pool.count * scale) for pool, scale in zip(pools, scales, strict=False) if scale
        ]
        needs = [
            least_count(floor, pool.count, risk)
            for pool, floor in zip(pools[self.num_parts :], self.floors.tolist(), strict=True)
        ]
        return parts, [
            Requirement(pool, need, need) for pool, need in zip(pools[self.num_parts :], needs, strict=True)
        ]

    def cover(self, goal: Goal, hint: Hint | None) -> MasterFound:
        """Cover the round's samples, and bound the best value. Raises `Stop` at a limit."""
        run, constraints, pools, risk = self.run, self.constraints, self._round.pools, self._objective_risk()
        parts, requirements = self.program()
        found: MasterFound = recalled(
            run,
            lambda: solve_master(parts, constraints, goal, run.tools, hint, requirements),
            *(MasterFound, constraints, goal.fair_gap, np.array([part.scale for part in parts])),
            *(
                np.array([each.rival for each in requirements]),
                *(item for pool in pools for item in pool.name),
            ),
        )
        if found.bound == -math.inf:
            raise FloorsOutOfReach(constraints)
        # The best plan covers at most scale * bound of some part, and nobody knows of which.
        active = np.flatnonzero(self.divisors.upper > 0).tolist()
        limits = [
            rate_at_most(part.scale * found.bound * (1 + 1e-12), pools[at].count, risk)
            for at, part in zip(active, parts, strict=True)
        ]
        with np.errstate(divide="ignore"):
            self.upper = min(self.upper, float(np.max(np.array(limits) / self.divisors.lower[active])))
        return found

    def verify(
        self,
        seeds: Found,
        sentinels: Sequence[Sentinels],
        risk: float,
        guesses: Floats,
        steer: Callable[[list[Verification], list[Gift]], None],
    ) -> Floats:
        """Bound each objective from below, for as long as `steer` draws samples. Return the estimates.

        `risk` is a share of what Verify has left. The bounds count even if a limit raises `Stop`.
        """
        self.run.control.check()
        nodes, name = self._checked(seeds).nodes, self.rounds.unused_name()
        each_risk, verifications, gifts = self._verify_risk.spend(risk) / self.num_objectives, [], []
        for run, tests, hubs, guess in zip(
            self.rounds.objectives, self.rounds.gifts, sentinels, guesses.tolist(), strict=True
        ):
            known = (gift := tests.to(nodes, hubs)) is not UNKNOWN
            estimator = Reverse(run, np.union1d(nodes, hubs.hubs) if known else nodes, 1.0)
            verifications.append(
                Verification(run, estimator, run.stream("verify", name), each_risk, guess, guess / 8)
            )
            gifts.append(gift if known else Gift())
        try:
            steer(verifications, gifts)
        finally:
            self.verify_samples += sum(each.seen.count for each in verifications)
            own = [
                own_benefit(run.network, nodes) / run.network.total_benefit for run in self.rounds.objectives
            ]
            bounds, estimates = np.array(gifts).T
            lower = np.maximum(np.array([each.lower for each in verifications]) - bounds, own)
            shares = Shares(
                lower, np.maximum(np.array([each.estimate for each in verifications]) - estimates, lower)
            )
            if all(each.seen.count for each in verifications):
                self._offer(seeds, shares)
        return shares.estimate

    def _offer(self, seeds: Found, shares: Shares) -> None:
        parts = slice(self.num_parts)
        lower, estimate = (
            self.divisors.value_at_least(shares.lower[parts]),
            self.divisors.value_near(shares.estimate[parts]),
        )
        if (self._ratio_of(shares.lower), lower) >= (self.ratio, self.best.lower):
            self.best, self.shares = Verified(seeds.nodes, seeds.gains, lower, estimate), shares

    def _ratio_of(self, lower: Floats) -> float:
        value = self.divisors.value_at_least(lower[: self.num_parts])
        return min(ratio_of(value, self.upper), self.floors_met(lower))

    def _objective_risk(self) -> float:
        return self._risk * self._round.look_risk() / self.num_objectives
