"""The confidence bounds on a mean. docs/guarantee.md proves them."""

import math
from bisect import bisect_left
from collections.abc import Callable
from statistics import NormalDist

LARGEST_STAKE = 0.9


def rate_at_most(covered: float, count: int, risk: float) -> float:
    """Bound from above the mean chance of `count` independent trials, of which at most `covered` succeeded.

    It inverts Zubkov and Serov's bound on the binomial tail, and so is within one success of the
    Clopper-Pearson limit. It is never below (covered + 1) / count, so it holds also where the chances differ.
    """
    rate = (math.floor(covered) + 1) / count
    if rate >= 1:
        return 1.0
    needed = max(deviations(risk), 0.0) ** 2 / (2 * count) * (1 + 1e-9)

    def is_refuted(mean: float) -> bool:
        step = mean - rate
        return (1 - rate) * -math.log1p(-step / (1 - rate)) - rate * math.log1p(step / rate) >= needed

    return min(1.0, nearest_refuted(is_refuted, 1.0, rate) * (1 + 1e-13))


def rate_at_least(covered: int, count: int, risk: float) -> float:
    """Bound from below the mean chance of `count` independent trials, of which `covered` succeeded."""
    return max(0.0, 1 - rate_at_most(count - covered, count, risk) - 1e-15)


def least_count(rate: float, count: int, risk: float) -> int:
    """Return the fewest successes among `count` trials whose upper limit reaches `rate`."""
    return bisect_left(range(count + 1), rate, key=lambda covered: rate_at_most(covered, count, risk))


def deviations(risk: float) -> float:
    """Return the point that a standard normal variable exceeds with this chance."""
    return -NormalDist().inv_cdf(risk)


def nearest_refuted(is_refuted: Callable[[float], bool], refuted: float, plausible: float) -> float:
    """Bisect between two values, and return one near the border that is still on the side of `refuted`."""
    for _ in range(100):
        middle = (refuted + plausible) / 2
        if abs(refuted - plausible) <= 1e-12 * middle:
            break
        refuted, plausible = (middle, plausible) if is_refuted(middle) else (refuted, middle)
    return refuted


class Evidence:
    """A lower bound on the mean of a non-negative quantity, which holds whenever one chooses to stop.

    Against each possible mean m, a betting martingale is multiplied by 1 + stake * (x / m - 1) at each
    sample x. If m is the true mean, the chance that this wealth ever reaches 1 / risk is at most `risk`. The
    log-wealth is at least a / m - b / m**2 - c, so three running sums are enough.
    """

    def __init__(self, risk: float) -> None:
        self.goal = -math.log(risk)
        self._a = self._b = self._c = 0.0

    def add(self, count: int, total: float, squares: float, stake: float) -> None:
        """Add a batch. Its `stake` must have been chosen before it was drawn."""
        penalty = _penalty(stake)
        self._a += (stake + 2 * penalty) * total
        self._b += penalty * squares
        self._c += (stake + penalty) * count

    def against(self, mean: float) -> float:
        """Return the log-wealth against a mean, which is refuted when this reaches `goal`."""
        return (self._a - self._b / mean) / mean - self._c

    def lower(self) -> float:
        needed = self._c + self.goal
        discriminant = self._a**2 - 4 * self._b * needed
        return (self._a + math.sqrt(discriminant)) / (2 * needed) * (1 - 1e-14) if discriminant > 0 else 0.0


def best_bet(mean: float, variance: float, refuted: float) -> tuple[float, float]:
    """Return the stake that refutes a lower mean soonest, and the log-wealth that each sample then brings."""
    edge = mean / refuted - 1
    if edge <= 0:
        return 0.0, 0.0
    spread = variance / refuted**2 + edge**2
    stake = min(edge / (edge + spread), LARGEST_STAKE)
    return stake, stake * edge - _penalty(stake) * spread


def _penalty(stake: float) -> float:
    return -stake - math.log1p(-stake)
