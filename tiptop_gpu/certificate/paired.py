"""The certificate behind `ratio`: a bound on the seeds' loss, OPT - B(seeds), from one weighted cover.

Good seeds and the optimum meet nearly the same hyperedges, so their difference has little noise. A round
tests the seeds that its plan names, and their hits on the same samples bound their benefit.
docs/guarantee.md has the proof.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.bounds import rate_at_least
from tiptop_gpu.certificate.covering import best_cover, recalled
from tiptop_gpu.certificate.estimators import own_benefit
from tiptop_gpu.certificate.gift import Gift
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.certificate.rounds import BoundPlan, Drawn, Rounds
from tiptop_gpu.certificate.single import SingleCertificate
from tiptop_gpu.cover.goal import Found, Goal, Hint
from tiptop_gpu.cover.rows import Rows, is_covered, restrict
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import ratio_of
from tiptop_gpu.support.arrays import Ints, among

SIDE_RISK = 0.05  # of a round's, for each of the two plain bounds, which need no precision
VERIFY_RISK = 0.02  # of all, for seeds that no round has tested
ROUNDING = 1 + 1e-12


class PairedSamples:
    """Hyperedges that weigh 1 where the seeds miss them, and `discount` where the seeds meet them."""

    whole = False

    def __init__(self, samples: Samples, count: int, seeds: Ints, stake: float, risk: float) -> None:
        self._samples, self._count, self._seeds = samples, count, seeds
        self._stake, self._goal = stake, -math.log(risk)
        self._missed_weight = -math.log1p(-stake)
        self.discount = math.log1p(stake) / self._missed_weight
        self.name = np.sort(seeds), self.discount  # all that the weights follow from
        self.degrees = samples.degrees  # at least the weighted ones, which is all that a bound needs
        rows = samples.project(seeds)
        self.granted = self.discount * samples.granted  # the seeds are taken to hold every hub
        self.hits = round(rows.weights.sum() + rows.own.sum() + samples.granted)

    def project(self, nodes: Ints) -> Rows:
        columns = np.concatenate([nodes, self._seeds[~among(self._seeds, nodes, len(self.degrees))]])
        rows, is_seed = self._samples.project(columns), among(columns, self._seeds, len(self.degrees))
        rows = rows._replace(
            weights=rows.weights * np.where(is_covered(rows, is_seed), self.discount, 1.0),
            own=rows.own * np.where(is_seed, self.discount, 1.0),
        )
        if len(columns) > len(nodes):
            rows, _ = restrict(rows, np.arange(len(nodes)), np.zeros(len(columns), bool))
        return rows

    def loss_at_most(self, bound: float) -> float:
        """Bound the loss, as a share of all benefit, given that no feasible set covers more than `bound`."""
        surplus = max(bound * ROUNDING - self.discount * self.hits, 0.0)
        return (self._goal + self._missed_weight * surplus) / (self._stake * self._count) * ROUNDING

    def bound_for(self, loss: float) -> float:
        """Return a cover bound that is just low enough to prove this loss."""
        surplus = (loss * self._stake * self._count - self._goal) / self._missed_weight
        return (self.discount * self.hits + surplus) / ROUNDING**8

    def unweighted(self, bound: float) -> float:
        """Bound the number of hyperedges that a set meets, given a bound on their weight."""
        return (bound + (1 - self.discount) * self.hits) * ROUNDING


class Reading(NamedTuple):
    """The tested seeds at one look of a round. `lower` and the gift are shares of all benefit."""

    samples: PairedSamples
    lower: float
    gift: Gift

    def loss_at_most(self, bound: float) -> float:
        return self.samples.loss_at_most(bound) + self.gift.bound

    def bound_for(self, relative_loss: float) -> float:
        """Return a cover bound that proves a loss of at most this share of the seeds' benefit."""
        return self.samples.bound_for(relative_loss * self.lower - self.gift.bound)


class PairedCertificate(SingleCertificate):
    def __init__(self, rounds: Rounds, constraints: Constraints, risk: RiskBudget) -> None:
        super().__init__(rounds, constraints, risk, VERIFY_RISK)
        self._plan = BoundPlan(0.0)
        self._reading: tuple[int, Reading] | None = None

    def paired_risk(self, share: float) -> float:
        """Return the risk that the paired bound would have in a round that takes this share."""
        return share * self._round_risk.left * (1 - 2 * SIDE_RISK)

    def open(self, plan: BoundPlan, drawn: Drawn) -> None:
        super().open(plan, drawn)
        if plan.seeds is not None:
            if not 0 < plan.stake < 1:
                raise ValueError(f"a stake must be in (0, 1), not {plan.stake}")
            plan = plan._replace(seeds=self._checked(plan.seeds._replace(nodes=plan.seeds.nodes.copy())))
        self._plan, self._reading = plan, None

    def release(self) -> None:
        super().release()
        self._reading = None

    def read(self) -> Reading:
        """Count the tested seeds' hits. The paired bound holds at all looks together, with no more risk."""
        drawn, (_, seeds, stake) = self._round, self._plan
        assert seeds is not None
        side_risk, (pool,) = SIDE_RISK * self._risk * drawn.look_risk(), drawn.pools
        if self._reading is None or self._reading[0] != pool.count:
            samples = PairedSamples(pool, pool.count, seeds.nodes, stake, (1 - 2 * SIDE_RISK) * self._risk)
            gift = self.rounds.gifts[0].to(seeds.nodes, drawn.draws[0].sentinels)
            sampled = rate_at_least(samples.hits, pool.count, side_risk) - gift.bound
            lower = max(sampled, own_benefit(self.run.network, seeds.nodes) / self.total)
            self._reading = pool.count, Reading(samples, lower, gift)
        return self._reading[1]

    def cover(self, goal: Goal, hint: Hint | None) -> Found:
        """Cover the round's samples, weighted against the tested seeds if there are any. Raises `Stop`."""
        run, constraints, seeds, (pool,) = self.run, self.constraints, self._plan.seeds, self._round.pools
        side_risk = SIDE_RISK * self._risk * self._round.look_risk()
        reading = None if seeds is None else self.read()
        samples: Samples = pool if reading is None else reading.samples
        if reading is not None:
            goal = replace(goal, watch=lambda _, bound: self._show(reading, bound))
        name = *pool.name, *(() if reading is None else reading.samples.name)
        found: Found = recalled(
            run, lambda: best_cover(samples, constraints, goal, run.tools, hint), Found, constraints, *name
        )
        if seeds is None or reading is None:
            self._bound_optimum(found.bound, pool.count, side_risk)
        else:
            self._bound_optimum(reading.samples.unweighted(found.bound), pool.count, side_risk)
            estimate, loss = (
                reading.samples.hits / pool.count - reading.gift.estimate,
                reading.loss_at_most(found.bound),
            )
            self._offer(seeds, self.total * reading.lower, self.total * estimate, self.total * loss)
        return found

    def _show(self, reading: Reading, bound: float) -> None:
        ratio = ratio_of(reading.lower, self.upper / self.total, reading.loss_at_most(bound))
        self.run.progress.rising(max(ratio, self.ratio))
