"""IncreaseSamples for the paired certificate: predicting a round's loss bound, and its best stake.

The bound has two terms from sampling. The risk costs ln(1 / risk) / (stake * hits). And other sets outscore
the seeds, by swapping a weak seed for a node that is nearly as good. Such a swap wins by the noise of both
samples, plus half the stake, by which the weights favour other nodes. Both the number of swaps that win and
what each wins grow with that sum, so the term is about its square.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tiptop_gpu.cover.goal import Found
from tiptop_gpu.methods.tiptop.parameters import PairedParameters
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats

STAKES = 0.6 * 2 ** -np.arange(0, 14, 1 / 3)
GROWTHS = 2 ** np.concatenate([np.arange(-1, 7, 1 / 8), np.arange(7, 44)])
STEPS = np.array([1.0, 2, 3, 4, 6, 8, 12, 16, 64, 1024, 2**20])  # growths to a round that only chooses
LEAST_SCALE = 0.005  # seeds that no set outscored may yet be outscored on other samples


@dataclass(frozen=True)
class LossForecast:
    """Losses are shares of the seeds' benefit. `goal` is ln(1 / risk)."""

    chosen_on: int  # the number of samples on which the seeds to test were chosen
    share: float  # of the samples, that the seeds meet
    weakest: float  # of the samples, that only one weak seed meets
    scale: float  # of the second term
    parameters: PairedParameters
    most_stake: float = 1.0
    tested: bool = False

    @classmethod
    def of(
        cls, count: int, hits: float, found: Found, constraints: Constraints, parameters: PairedParameters
    ) -> "LossForecast":
        """Forecast from a cover alone. The more of the coverage the weak seeds bring, the more swaps gain."""
        charges, covered = (
            np.maximum(constraints.charges(found.duals, found.nodes), 0.0),
            max(found.covered, 1.0),
        )
        charged = float(charges.sum())
        weakest = float(charges @ (charges / charged)) if charged else covered
        scale = max(parameters.scale * charged / covered, LEAST_SCALE)
        return cls(count, max(hits, 0.5) / count, max(weakest, 1.0) / count, scale, parameters)

    def fitted(self, before: "LossForecast", stake: float, outscored: float) -> "LossForecast":
        """Fit to a test of earlier seeds, which other sets outscored by so much.

        The fit says less where those seeds were chosen on few samples.
        """
        unit = float(self._outscored(np.array(before.chosen_on), np.array(self.chosen_on), np.array(stake)))
        scale = max(self.scale * outscored / unit, LEAST_SCALE)
        trust = 1 / (1 + self.parameters.doubt / math.sqrt(before.chosen_on * self.weakest))
        scale = scale**trust * self.scale ** (1 - trust)
        most_stake = min(before.most_stake, self.parameters.stake_growth * stake)
        return replace(self, scale=scale, most_stake=most_stake, tested=True)

    def best_stake(self, count: int, goal: float) -> tuple[float, float]:
        """Return the stake for a test on `count` samples, and the loss that it will likely prove."""
        losses = self._losses(np.array(self.chosen_on), np.array(count), goal)
        return float(STAKES[losses.argmin()]), float(losses.min())

    def falling(self, count: int, growth: float, stake: float) -> float:
        """Return the factor by which what other sets win falls, if a test of `count` samples is topped up."""
        now, later = self._outscored(
            np.array(self.chosen_on), np.array([count, growth * count]), np.array(stake)
        )
        return float(later / now)

    def plan(self, loss: float, goal: float) -> tuple[float, float]:
        """Return the next round's size, and the samples of all rounds up to one that proves `loss`.

        The next round is either that one, or one that gives better seeds for it.
        """
        choosing, testing = self.chosen_on * STEPS, self.chosen_on * GROWTHS
        enough = self._losses(choosing[:, None], testing, goal).min(axis=-1) <= loss
        needed = np.where(enough.any(axis=1), testing[enough.argmax(axis=1)], np.inf)
        in_all = needed + np.where(STEPS > 1, choosing + self.chosen_on / 2, 0)
        best = int(in_all.argmin()) if enough.any() else len(STEPS) - 1
        return float(choosing[best] if best else needed[0]), float(in_all[best])

    def _losses(self, chosen_on: Floats, count: Floats, goal: float) -> Floats:
        """The last axis is the stake."""
        chosen_on, count = chosen_on[..., None], count[..., None]
        losses: Floats = goal / (STAKES * count * self.share) + self._outscored(chosen_on, count, STAKES)
        return np.where(max(self.most_stake, STAKES[-1]) >= STAKES, losses, np.inf)

    def _outscored(self, chosen_on: Floats, count: Floats, stake: Floats) -> Floats:
        spread = np.sqrt((1 / chosen_on + 1 / count) / self.weakest)
        outscored: Floats = self.scale * (spread + stake / 2) ** 2
        return outscored
