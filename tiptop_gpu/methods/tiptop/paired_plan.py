"""IncreaseSamples for the paired certificate: predicting a round's loss bound, and its best stake.

The bound has two terms from sampling. The risk costs ln(1 / risk) / (stake * hits). And other sets outscore
the seeds, by swapping a weak seed for a node that is nearly as good. Such a swap wins by the noise of both
samples, `spread`, plus the stake's bias against the seeds. Both the number of swaps that win and what each
wins grow with that sum, so the term is about its square. Nothing here bears on the bounds' truth.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tiptop_gpu.cover.goal import Found
from tiptop_gpu.methods.tiptop.parameters import PAIRED
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats

STAKES = 0.6 * 2 ** -np.arange(0, 14, 1 / 3)
GROWTHS = 2 ** np.concatenate([np.arange(-1, 7, 1 / 8), np.arange(7, 44)])
STEPS = np.array([1.0, 2, 3, 4, 6, 8, 12, 16, 64, 1024, 2**20])  # growths to a round that only chooses


@dataclass(frozen=True)
class LossForecast:
    """Losses are shares of the seeds' benefit. `goal` is ln(1 / risk)."""

    chosen_on: int  # the number of samples on which the seeds to test were chosen
    share: float  # of the samples, that the seeds meet
    weakest: float  # of the samples, that only one weak seed meets
    scale: float  # of the second term
    most_stake: float = 1.0
    tested: bool = False

    @classmethod
    def of(cls, count: int, hits: int, found: Found, constraints: Constraints) -> "LossForecast":
        """Forecast from a cover alone. The more of the coverage the weak seeds bring, the more swaps gain."""
        cost = constraints.cost[found.nodes]
        spend = float(cost.sum())
        weakest = found.duals.budget * float(cost @ (cost / spend)) if spend else 0.0
        scale = PAIRED.scale * found.duals.budget * spend / max(found.covered, 1.0)
        covered = max(found.covered, 1.0)
        return cls(
            count,
            max(hits, 0.5) / count,
            max(weakest or covered, 1.0) / count,
            max(scale, PAIRED.least_scale),
        )

    @property
    def spread(self) -> float:
        """The relative error of a weak seed's gain."""
        return float((self.chosen_on * self.weakest) ** -0.5)

    def fitted(self, before: "LossForecast", stake: float, outscored: float) -> "LossForecast":
        """Fit to a test of earlier seeds, which other sets outscored by so much.

        The fit says less where those seeds were chosen on few samples.
        """
        unit = float(self._outscored(np.array(before.chosen_on), np.array(self.chosen_on), np.array(stake)))
        scale = max(self.scale * outscored / unit, PAIRED.least_scale)
        trust = 1 / (1 + PAIRED.doubt / math.sqrt(before.chosen_on * self.weakest))
        scale = scale**trust * self.scale ** (1 - trust)
        most_stake = min(before.most_stake, PAIRED.stake_growth * stake)
        return replace(self, scale=scale, most_stake=most_stake, tested=True)

    def best_stake(self, count: int, goal: float) -> tuple[float, float]:
        """Return the stake for a test on `count` samples, and the loss that it will likely prove."""
        losses = self._losses(np.array(self.chosen_on), np.array(count), goal)
        return float(STAKES[losses.argmin()]), float(losses.min())

    def plan(self, loss: float, goal: float) -> tuple[float, float]:
        """Return the next round's size, and the samples of all rounds up to one that proves `loss`.

        The next round is either that one, or one that gives better seeds for it.
        """
        choosing, testing = self.chosen_on * STEPS, self.chosen_on * GROWTHS
        enough = self._losses(choosing[:, None], testing, goal).min(axis=-1) <= loss
        needed = np.where(enough.any(axis=1), testing[enough.argmax(axis=1)], np.inf)
        in_all = needed + np.where(STEPS > 1, choosing + self.chosen_on * PAIRED.round_cost, 0)
        best = int(in_all.argmin()) if enough.any() else len(STEPS) - 1
        return float(choosing[best] if best else needed[0]), float(in_all[best])

    def _losses(self, chosen_on: Floats, count: Floats, goal: float) -> Floats:
        """The last axis is the stake."""
        chosen_on, count = chosen_on[..., None], count[..., None]
        losses: Floats = goal / (STAKES * count * self.share) + self._outscored(chosen_on, count, STAKES)
        return np.where(max(self.most_stake, STAKES[-1]) >= STAKES, losses, np.inf)

    def _outscored(self, chosen_on: Floats, count: Floats, stake: Floats) -> Floats:
        spread = np.sqrt((1 / chosen_on + 1 / count) / self.weakest)
        outscored: Floats = self.scale * (spread + PAIRED.bias * stake) ** 2
        return outscored
