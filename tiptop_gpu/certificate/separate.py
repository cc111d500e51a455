"""The certificate behind `epsilon`: a round's samples bound the optimum, and Verify's bound the seeds."""

from collections.abc import Sequence

import numpy as np

from tiptop_gpu.certificate.covering import best_cover, recalled
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.certificate.rounds import Rounds
from tiptop_gpu.certificate.single import SingleCertificate
from tiptop_gpu.cover.budgets import Budget, cover_each
from tiptop_gpu.cover.goal import Found, Goal, Hint
from tiptop_gpu.model.constraints import Constraints


def same_knapsack(rising: Sequence[Constraints]) -> bool:
    """Say whether these are plain constraints that differ only in their rising budgets."""
    last = rising[-1]
    return all(
        not each.counts
        and each.residual <= last.residual
        and np.array_equal(each.forced, last.forced)
        and np.array_equal(each.open, last.open & (each.cost <= each.residual))
        and (each.cost is last.cost or np.array_equal(each.cost, last.cost))
        for each in rising
    )


class SeparateCertificate(SingleCertificate):
    def __init__(self, rounds: Rounds, constraints: Constraints, risk: RiskBudget) -> None:
        super().__init__(rounds, constraints, risk, verify_share=1 / 2)

    def cover(self, goal: Goal, hint: Hint | None) -> Found:
        """Cover the round's samples, and bound the optimum. Raises `Stop` at a limit."""
        run, constraints, (pool,) = self.run, self.constraints, self._round.pools
        found: Found = recalled(
            run, lambda: best_cover(pool, constraints, goal, run.tools, hint), Found, constraints, *pool.name
        )
        self._read(found.bound)
        return found

    @staticmethod
    def cover_together(
        certificates: Sequence["SeparateCertificate"], gaps: Sequence[float], budget_dual: float
    ) -> list[Found]:
        """Cover for plain constraints that differ only in their rising budgets, from one projection."""
        largest = certificates[-1]
        assert same_knapsack([each.constraints for each in certificates])
        budgets = [
            Budget(each.constraints.residual, gap) for each, gap in zip(certificates, gaps, strict=True)
        ]
        covers = cover_each(
            largest._round.pools[0], largest.constraints, budgets, largest.run.tools, budget_dual
        )
        for certificate, found in zip(certificates, covers, strict=True):
            assert certificate._round is largest._round
            certificate._read(found.bound)
        return covers

    def _read(self, most_covered: float) -> None:
        """The event is about the optimal set alone, so several covers of one look share its risk."""
        self._bound_optimum(most_covered, self._round.count, self._risk * self._round.look_risk())
