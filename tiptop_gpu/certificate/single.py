"""Certificates on one expected benefit: verifying seeds, and bounding the optimum from a cover."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.base import Certificate, Verified
from tiptop_gpu.certificate.bounds import rate_at_most
from tiptop_gpu.certificate.estimators import Estimator, Reverse, benefit_in_reach, own_benefit
from tiptop_gpu.certificate.gift import UNKNOWN, Gift, Sentinels
from tiptop_gpu.certificate.reach import reaches_nothing
from tiptop_gpu.certificate.shared import SharedHits, SharedReverse
from tiptop_gpu.certificate.verify import Verification, cheaper_estimator
from tiptop_gpu.cover.goal import Found
from tiptop_gpu.runtime.outcome import ratio_of
from tiptop_gpu.support.arrays import Ints


class EstimatorChoice(NamedTuple):
    """What the choice between hyperedges and forward cascades rests on. It bears only on speed."""

    share: float  # of all benefit, that the seeds are expected to get
    mean_size: float
    error: float = 0.0
    spare_work: float = 0.0  # for trying forward cascades. With 0 they are not tried


@dataclass(frozen=True)
class _Proposal:
    seeds: Found
    gift: Gift
    estimator: Estimator  # of the seeds with the hubs, which `gift` corrects for


class SingleCertificate(Certificate):
    """To verify seeds, first `propose` them, and then `verify`."""

    _proposal: _Proposal | None = None

    def propose(self, seeds: Found, sentinels: Sentinels, choose: EstimatorChoice) -> tuple[Estimator, Gift]:
        """Name the seeds to verify. Their samples stop at the hubs too, and the bound loses the gift."""
        nodes, gift = self._with_hubs(seeds, sentinels)
        estimator: Estimator = Reverse(self.run, nodes, choose.mean_size)
        if choose.spare_work:
            estimator = cheaper_estimator(self.run, nodes, *choose)
        self._proposal = _Proposal(seeds, gift, estimator)
        return estimator, gift

    @staticmethod
    def propose_together(
        proposals: Sequence[tuple["SingleCertificate", Found]], sentinels: Sentinels, mean_size: float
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
        self.run.control.check()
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
        super().extend(nodes)
        own = own_benefit(self.run.network, self.best.nodes)
        self.best = self.best._replace(lower=max(self.best.lower, own))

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
            if self.constraints.counts and reaches_nothing(self.run, self.constraints):
                self.upper = 0.0
