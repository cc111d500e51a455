"""What every certificate keeps: the best seeds that it has verified, and a bound on the optimum."""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.certificate.rounds import BoundPlan, Drawn, Rounds
from tiptop_gpu.cover.goal import Found
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.results.solution import Round
from tiptop_gpu.runtime.outcome import Outcome, ratio_of
from tiptop_gpu.support.arrays import Floats, Ints, among

RESERVE = 0.02  # of the risk, for the brief tests after all the stops of a run that has a checkpoint


class Verified(NamedTuple):
    """Seeds, with what is known of them. Benefits are in the user's units."""

    nodes: Ints
    gains: Floats
    lower: float
    estimate: float
    loss: float = math.inf  # a paired bound on what the optimum gets beyond them


class Certificate:
    """The bounds of one budget. They hold together at the risk that it was given.

    A subclass says what a round's samples prove, and how seeds are verified on samples of their own.
    """

    def __init__(
        self, rounds: Rounds, constraints: Constraints, risk: RiskBudget, verify_share: float
    ) -> None:
        self.rounds, self.run, self.constraints = rounds, rounds.run, constraints
        self.total = self.upper = rounds.run.network.total_benefit
        self.best = Verified(constraints.forced, np.zeros(len(constraints.forced)), -math.inf, 0.0)
        self._reserve = risk.split(RESERVE)
        self._verify_risk, self._round_risk = risk.split(verify_share), risk
        self._drawn: Drawn | None = None
        self._risk = 0.0  # of the round under way
        self.verify_samples = 0

    @property
    def ratio(self) -> float:
        return ratio_of(max(self.best.lower, 0.0), self.upper, self.best.loss)

    @property
    def has_seeds(self) -> bool:
        return self.best.lower >= 0

    @property
    def risks_left(self) -> tuple[float, float]:
        """For the rounds, and for Verify."""
        return self._round_risk.left, self._verify_risk.left

    def open(self, plan: BoundPlan, drawn: Drawn) -> None:
        if drawn.count:
            raise ValueError("a round's risk is taken before its samples")
        self._drawn, self._risk = drawn, self._round_risk.spend(plan.risk)

    def close_early(self) -> None:
        """If a stopped run may be resumed, the risk that is left belongs to the resumed run."""
        if self.run.memo.lasting:
            stops = self.rounds.count_stop()
            closing = self._reserve.split(1 / (stops * (stops + 1)))
            self._verify_risk, self._round_risk = closing.split(1 / 2), closing

    def release(self) -> None:
        """Let go of the round's samples."""
        self._drawn = None

    def admits(self, nodes: Ints) -> bool:
        """Say whether these nodes may be returned as the seeds."""
        constraints = self.constraints
        distinct = np.diff(np.sort(nodes)).all()
        return bool(
            distinct
            and among(constraints.forced, nodes, len(constraints.open)).all()
            and constraints.fits(nodes)
        )

    def extend(self, nodes: Ints) -> None:
        """Add seeds to the best ones. That cannot lower their benefit, so their bounds stand."""
        added = nodes[~np.isin(nodes, self.best.nodes)]
        nodes = np.concatenate([self.best.nodes, added])
        if self.admits(nodes):
            gains = np.append(self.best.gains, np.zeros(len(added)))
            self.best = self.best._replace(nodes=nodes, gains=gains)

    def bounds(self) -> tuple[float, float | None, float | None]:
        """Return the lower bound, the upper bound and the ratio, as a `Round` records them."""
        lower = max(self.best.lower, 0.0)
        return lower, max(self.upper, lower), self.ratio

    def outcome(self, status: str, rounds: list[Round]) -> Outcome:
        assert self.has_seeds
        nodes, gains, lower, estimate, loss = self.best
        upper = max(self.upper, lower)
        return Outcome(
            nodes=nodes, gains=gains, benefit=min(max(estimate, lower), upper), status=status,
            lower_bound=lower, upper_bound=upper, loss=loss, rounds=rounds,
        )  # fmt: skip

    @property
    def _round(self) -> Drawn:
        assert self._drawn is not None
        return self._drawn

    def _checked(self, seeds: Found) -> Found:
        if not self.admits(seeds.nodes):
            raise ValueError("the proposed seeds break a constraint")
        return seeds
