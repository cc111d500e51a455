"""What every certificate keeps: the best seeds that it has verified, and a bound on the optimum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.bounds import rate_at_most
from tiptop_gpu.certificate.estimators import Estimator, Reverse, benefit_in_reach, own_benefit
from tiptop_gpu.certificate.gift import UNKNOWN, Gift, Sentinels
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.certificate.rounds import BoundPlan, Drawn, Rounds
from tiptop_gpu.certificate.shared import SharedHits, SharedReverse
from tiptop_gpu.certificate.verify import Verification, cheaper_estimator
from tiptop_gpu.cover.goal import Found
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.results.solution import Round
from tiptop_gpu.runtime.outcome import Outcome, ratio_of
from tiptop_gpu.support.arrays import Floats, Ints


class Verified(NamedTuple):
    """Seeds, with what is known of them. Benefits are in the user's units."""

    nodes: Ints
    gains: Floats
    lower: float
    estimate: float
    loss: float = math.inf  # a paired bound on what the optimum gets beyond them


@dataclass(frozen=True)
class _Proposal:
    seeds: Found
    gift: Gift
    estimator: Estimator  # of the seeds with the hubs, which `gift` corrects for


class Certificate:
    """The bounds of one budget. They hold together at the risk that it was given.

    A subclass says what a round's samples prove. Any of them can also verify seeds on samples of their own:
    first `propose`, and then `verify`.
    """

    def __init__(
        self, rounds: Rounds, constraints: Constraints, risk: RiskBudget, verify_share: float
    ) -> None:
        self.rounds, self.run, self.constraints = rounds, rounds.run, constraints
        self.total = self.upper = rounds.run.network.total_benefit
        self.best = Verified(constraints.forced, np.zeros(len(constraints.forced)), -math.inf, 0.0)
        self._verify_risk, self._round_risk = risk.split(verify_share), risk
        self._drawn: Drawn | None = None
        self._risk = 0.0  # of the round under way
        self._proposal: _Proposal | None = None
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

    def release(self) -> None:
        """Let go of the round's samples."""
        self._drawn = None

    def admits(self, nodes: Ints) -> bool:
        """Say whether these nodes may be returned as the seeds."""
        constraints = self.constraints
        distinct = len(set(nodes.tolist())) == len(nodes)
        return distinct and bool(np.isin(constraints.forced, nodes).all()) and constraints.fits(nodes)

    def propose(
        self, seeds: Found, sentinels: Sentinels, choose: "EstimatorChoice"
    ) -> tuple[Estimator, Gift]:
        """Name the seeds to verify. Their samples stop at the hubs too, and the bound loses the gift."""
        nodes, gift = self._with_hubs(seeds, sentinels)
        estimator: Estimator = Reverse(self.run, nodes, choose.mean_size)
        if choose.spare_work:
            estimator = cheaper_estimator(self.run, nodes, *choose)
        self._proposal = _Proposal(seeds, gift, estimator)
        return estimator, gift

    @staticmethod
    def propose_together(
        proposals: Sequence[tuple["Certificate", Found]], sentinels: Sentinels, mean_size: float
    ) -> list[tuple[Estimator, Gift]]:
        """Name several budgets' seeds, which then take turns on one stream of hyperedges."""
        rounds = proposals[0][0].rounds
        measured = [certificate._with_hubs(seeds, sentinels) for certificate, seeds in proposals]
        stream = rounds.run.stream("verify", rounds.unused_name())
        shared, estimators = SharedHits(rounds.run, stream, [nodes for nodes, _ in measured], mean_size), []
        for index, ((certificate, seeds), (nodes, gift)) in enumerate(zip(proposals, measured, strict=True)):
            estimator: Estimator = SharedReverse(rounds.run, nodes, mean_size, shared, index)
            certificate._proposal = _Proposal(seeds, gift, estimator)
            estimators.append((estimator, gift))
        return estimators

    def verify(
        self, risk: float, guess: float, guess_error: float, steer: Callable[[Verification], None]
    ) -> float:
        """Bound the proposed seeds from below, for as long as `steer` draws samples. Return their estimate.

        `risk` is a share of what Verify has left, and the rest are shares of all benefit. The bound counts
        even if a limit raises `Stop`.
        """
        assert self._proposal is not None
        (seeds, gift, estimator), self._proposal = vars(self._proposal).values(), None
        stream = self.run.stream("verify", self.rounds.unused_name())
        verification = Verification(
            self.run, estimator, stream, self._verify_risk.spend(risk), guess, guess_error
        )
        try:
            steer(verification)
        finally:
            self.verify_samples += verification.seen.count
            if verification.seen.count:
                lower, estimate = verification.lower - gift.bound, verification.estimate - gift.estimate
                self._offer(seeds, self.total * lower, self.total * estimate)
        return verification.estimate

    def extend(self, nodes: Ints) -> None:
        """Add seeds to the best ones. That cannot lower their benefit, so their bounds stand."""
        added = nodes[~np.isin(nodes, self.best.nodes)]
        nodes = np.concatenate([self.best.nodes, added])
        if self.admits(nodes):
            gains = np.append(self.best.gains, np.zeros(len(added)))
            lower = max(self.best.lower, own_benefit(self.run.network, nodes))
            self.best = self.best._replace(nodes=nodes, gains=gains, lower=lower)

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

    def _with_hubs(self, seeds: Found, sentinels: Sentinels) -> tuple[Ints, Gift]:
        """Hubs are left out where nothing is known of their gift."""
        gift = self.rounds.gifts[0].to(self._checked(seeds).nodes, sentinels)
        if gift is UNKNOWN or len(sentinels.hubs) == 0:
            return seeds.nodes, Gift()
        return np.union1d(seeds.nodes, sentinels.hubs), gift

    def _offer(self, seeds: Found, lower: float, estimate: float, loss: float = math.inf) -> None:
        """Keep the seeds if they have the greatest ratio so far."""
        lower = max(lower, own_benefit(self.run.network, seeds.nodes))
        best = self.best
        if (ratio_of(lower, self.upper, loss), lower) >= (self.ratio, best.lower):
            self.best = Verified(seeds.nodes, seeds.gains, lower, estimate, loss)

    def _bound_optimum(self, most_covered: float, count: int, risk: float) -> None:
        self.upper = min(self.upper, self.total * rate_at_most(most_covered, count, risk))
        if most_covered == 0:
            anyone = np.concatenate([self.constraints.forced, np.flatnonzero(self.constraints.open)])
            self.upper = min(self.upper, benefit_in_reach(self.run.network, anyone))


class EstimatorChoice(NamedTuple):
    """What the choice between hyperedges and forward cascades rests on. It bears only on speed."""

    share: float  # of all benefit, that the seeds are expected to get
    mean_size: float
    error: float = 0.0
    spare_work: float = 0.0  # for trying forward cascades. With 0 they are not tried
