"""What a published method has found so far, and how that becomes an outcome, also when it is cut short.

The methods themselves are written as their papers give them, and raise `Stop` at a limit.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from tiptop_gpu.certificate.bounds import rate_at_most
from tiptop_gpu.certificate.estimation import estimate
from tiptop_gpu.certificate.estimators import own_benefit
from tiptop_gpu.certificate.verify import HOPELESS_WORK
from tiptop_gpu.methods.choices import evident_optimum
from tiptop_gpu.methods.greedy import greedy_cover, marginal_gains
from tiptop_gpu.methods.parameters import SAMPLING
from tiptop_gpu.methods.stopping_rule import HitCounter
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.results.solution import Round
from tiptop_gpu.runtime.outcome import Outcome, ratio_of
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status

STOPPED_RISK = 1 / 8  # the share of delta for the lower bound of a run that is cut short


class Incumbent:
    """`bounded` says that the method proves `lower` and `upper`, so that its rounds and outcome show them."""

    def __init__(self, run: Run, constraints: Constraints, *, bounded: bool) -> None:
        self.run, self.constraints, self._bounded = run, constraints, bounded
        self.nodes: Ints = constraints.forced
        self.gains: Floats | None = None
        self.support = 0.0  # the number of hyperedges on which `nodes` were chosen
        self.lower, self.upper = 0.0, run.network.total_benefit
        self.rounds: list[Round] = []
        self.search_samples = self.verify_samples = 0  # drawn in the round under way
        self._seconds: dict[str, float] = {}

    def hold(self, nodes: Ints, support: float = 0) -> None:
        """Make these the seeds to return."""
        self.nodes, self.support, self.gains, self.lower = nodes, support, None, 0.0

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        try:
            yield
        finally:
            self._seconds[name] = self._seconds.get(name, 0.0) + time.perf_counter() - started

    def grow(self, pool: Pool, count: float) -> None:
        """Draw search samples until there are `count`, unless that would never end."""
        if count * pool.mean_size > HOPELESS_WORK:
            raise Stop(Status.STALLED)
        before = pool.count
        try:
            with self.stage("sample"):
                pool.grow(math.ceil(count))
        finally:
            self.search_samples += pool.count - before

    @contextmanager
    def verifying(self, *name: str | int) -> Iterator[HitCounter]:
        """Count the seeds' hits on the stream of this name."""
        counter = HitCounter(self.run, self.run.stream(*name), self.nodes)
        try:
            with self.stage("verify"):
                yield counter
        finally:
            self.verify_samples += counter.samples

    @property
    def status(self) -> str:
        """Of a run that no limit cuts short."""
        if not self._bounded:
            return Status.UNCERTIFIED
        enough = ratio_of(self.lower, self.upper) >= 1 - self.run.epsilon
        return Status.CERTIFIED if enough else Status.STALLED

    def close_round(self) -> None:
        ratio = ratio_of(self.lower, self.upper) if self._bounded else None
        self.rounds.append(
            Round(self.search_samples, self.verify_samples, *self._bounds(), ratio, self._seconds)
        )
        self.search_samples, self.verify_samples, self._seconds = 0, 0, {}
        self.run.progress.round(self.rounds[-1])

    def outcome(self, method: Callable[[], float]) -> Outcome:
        """Run the method, which returns its seeds' benefit. At a limit, fall back on a small sample."""
        try:
            benefit, status = method(), self.status
        except (Stop, MemoryError) as stop:
            benefit, status = None, stop.status if isinstance(stop, Stop) else Status.MEMORY_LIMIT
        if benefit is None:  # here the method's arrays have been let go
            with self.run.control.shielded(), self.stage("verify"):
                benefit = self._fall_back()
            self.close_round()
        if self.gains is None:
            with self.run.control.shielded():
                self.gains = marginal_gains(self._fallback_pool(), self.nodes)
        (lower, upper), benefit = self._bounds(), max(min(benefit, self.upper), self.lower)
        return Outcome(
            nodes=self.nodes, gains=self.gains, benefit=benefit, status=status,
            lower_bound=lower, upper_bound=upper, rounds=self.rounds,
        )  # fmt: skip

    def measure(self, error: float, risk: float) -> tuple[float, float]:
        """Raise `lower` with fresh samples. Return the seeds' benefit, and a bound on it from above."""
        interval = estimate(self.run, np.sort(self.nodes), error, risk)
        self.lower = max(self.lower, interval.lower_bound)
        if interval.status != Status.CERTIFIED:
            raise Stop(interval.status)
        return interval.benefit, interval.upper_bound

    def _bounds(self) -> tuple[float | None, float | None]:
        return (self.lower, max(self.upper, self.lower)) if self._bounded else (None, None)

    def _fallback_pool(self) -> Pool:
        pool, members = Pool(self.run, self.run.stream("glance")), SAMPLING.fallback_members
        while pool.members < members:
            pool.grow(min(4 * pool.count + 4, math.ceil(members / pool.mean_size) + 1))
        return pool

    def _fall_back(self) -> float:
        """Keep the seeds in hand, or greedy ones if those do better, and estimate their benefit."""
        run, pool = self.run, self._fallback_pool()

        def hits(name: str, nodes: Ints) -> int:
            return run.engine.count_hits(run.stream(name), 0, pool.count, nodes)

        if self.support < pool.count:
            rival = greedy_cover(pool, self.constraints)[0]
            if hits("choice", rival) > hits("choice", self.nodes):
                self.hold(rival)
        self.gains = marginal_gains(pool, self.nodes)
        found, total = hits("haste", self.nodes), run.network.total_benefit
        lower = total * (1 - rate_at_most(pool.count - found, pool.count, STOPPED_RISK * run.delta))
        self.lower = max(self.lower, lower, own_benefit(run.network, self.nodes))
        self.verify_samples += pool.count
        return total * found / pool.count


def uncertified(run: Run, constraints: Constraints, search: Callable[[Incumbent], None]) -> Outcome:
    """Run a method that proves no bounds, and estimate its seeds' benefit on samples of their own."""
    incumbent = Incumbent(run, constraints, bounded=False)

    def method() -> float:
        if (nodes := evident_optimum(run.network, constraints)) is None:
            search(incumbent)
        else:
            incumbent.hold(nodes)
            incumbent.close_round()
        incumbent.support = math.inf  # these are the method's seeds, even if the estimate is cut short
        return incumbent.measure(SAMPLING.estimate_error, run.delta)[0]

    return incumbent.outcome(method)


def require_reachable(epsilon: float) -> None:
    """Stall at once where 1 / epsilon² alone is more samples than can be drawn."""
    if epsilon**2 * HOPELESS_WORK < 1:
        raise Stop(Status.STALLED)


def require_progress(pool: Pool, covered: float, needed: float) -> None:
    """Stall if, at the rate seen on many samples, the coverage would never come to `needed`."""
    if pool.members >= SAMPLING.patient_members and needed * pool.members > covered * HOPELESS_WORK / 8:
        raise Stop(Status.STALLED)
