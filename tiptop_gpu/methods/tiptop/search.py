"""One budget's search for certified seeds: what it has so far, and the steps that the loop asks of it."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import numpy as np

from tiptop_gpu.certificate.bounds import rate_at_most
from tiptop_gpu.certificate.estimators import benefit_in_reach
from tiptop_gpu.certificate.paired import PairedSamples
from tiptop_gpu.cover.goal import Found, Goal, Hint
from tiptop_gpu.cover.solve import best_cover, good_set
from tiptop_gpu.methods.tiptop.goals import GOALS
from tiptop_gpu.methods.tiptop.parameters import ROUNDS
from tiptop_gpu.model.constraints import Constraints, Duals
from tiptop_gpu.results.solution import Round
from tiptop_gpu.runtime.outcome import Outcome, ratio_of
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints, Mask


class Drawn(NamedTuple):
    """A round's search samples."""

    number: int
    pool: Pool
    final: bool  # the round is meant to pass; otherwise it is a pilot
    mean_visits: float


class Verified(NamedTuple):
    """Seeds, with what Verify found. Benefits are in the user's units."""

    nodes: Ints
    gains: Floats
    lower: float
    estimate: float
    loss: float = math.inf  # a paired bound on what the optimum gets beyond them


class Wanted(NamedTuple):
    """The next round that a search asks for."""

    samples: float
    final: bool
    in_all: float  # the samples that it expects to take from here on


class BudgetSearch(ABC):
    """A subclass is a certificate: it says how seeds are verified, and how many samples that will take."""

    def __init__(self, run: Run, constraints: Constraints, name: int) -> None:
        self._run, self.constraints, self._name = run, constraints, name
        self._total = run.network.total_benefit
        self._spent = 0.0  # the work of covers that did not reach their goal
        self._epsilon = run.epsilon  # what the rounds aim at: the one asked for, or a larger interim one
        self._reached_interim = False
        self.seconds: dict[str, float] = {}  # of the round under way, by stage
        self.best = Verified(constraints.forced, np.zeros(len(constraints.forced)), -math.inf, 0.0)
        self.upper = self._total
        self.last: Found | None = None
        self.rounds: list[Round] = []
        self.status: str | None = None

    @classmethod
    def covers(cls, searches: Sequence[Self], drawn: Drawn) -> Iterable[Found]:
        """Cover the samples for each of these rising budgets. Raises `Stop` at a limit."""
        return (search.cover(drawn) for search in searches)

    @abstractmethod
    def cover(self, drawn: Drawn) -> Found:
        """Find seeds, and a bound on what any seeds cover. Raises `Stop` at a limit."""

    @abstractmethod
    def verify(self, drawn: Drawn, found: Found) -> None:
        """Bring `best`, `upper`, `status` and `rounds` up to date, even if a limit then raises `Stop`."""

    @abstractmethod
    def wanted(self, drawn: Drawn) -> Wanted:
        """Plan the next round."""

    def may_stop_at(self, nodes: Ints) -> Mask:
        """Mark those of the nodes that the next round could have as its sentinel."""
        return np.ones(len(nodes), bool)

    def shortlist(self, pool: Pool, count: float) -> Mask:
        """Mark the nodes that a cover of `count` more samples like these may ask about."""
        constraints, luck = self.constraints, ROUNDS.shortlist_luck * math.sqrt(1 + pool.count / count)
        needed = ROUNDS.shortlist_price * self.price_on(pool) * constraints.cost
        likely: Mask = constraints.open & ((np.sqrt(pool.degrees) + luck) ** 2 > needed)
        likely[constraints.forced] = True
        if self.last is not None:
            likely[self.last.nodes] = True
        return likely

    @property
    def ratio(self) -> float:
        return ratio_of(self.best.lower, self.upper, self.best.loss)

    def outcome(self, unfinished: str) -> Outcome:
        nodes, gains, lower, estimate, loss = self.best
        upper = max(self.upper, lower)
        benefit, status = min(max(estimate, lower), upper), self.status or unfinished
        return Outcome(
            nodes=nodes, gains=gains, benefit=benefit, status=status,
            lower_bound=lower, upper_bound=upper, loss=loss, rounds=self.rounds,
        )  # fmt: skip

    def price_on(self, pool: Pool) -> float:
        return (
            0.0 if self.last is None else self.last.duals.budget * pool.count / self.rounds[-1].search_samples
        )

    def _revise_epsilon(self, found: Found, goal_gap: float, final: bool) -> bool:
        """Where the LP's gap is far above epsilon, certify larger ones first. Say whether the aim changed.

        Otherwise a run would spend its time on samples, whose error is lost in that gap, and a limit would
        leave it with less than a run that asked for less.
        """
        asked, before = self._run.epsilon, self._epsilon
        if before > asked and self.ratio >= 1 - before:
            self._reached_interim, interim = True, GOALS.next_interim * (1 - self.ratio)
        elif final or self._reached_interim:
            return False
        else:
            stuck = found.bound > found.covered * (1 + GOALS.stuck * goal_gap)
            interim = GOALS.first_interim * (1 - found.covered / found.bound) if stuck else 0.0
        self._epsilon = interim if interim > GOALS.least_interim * asked else asked
        return self._epsilon != before

    def _cover(self, pool: Pool, goal: Goal, weighted: PairedSamples | None = None) -> Found:
        """Cover the pool, or a weighting of it."""
        hint = (
            None if self.last is None else Hint(self.last.nodes, Duals(self.price_on(pool)), pool.shortlist)
        )
        rival, tools = self._rival_constraints(pool), self._run.tools

        def cover() -> Found:
            found = best_cover(weighted or pool, rival, goal, tools, hint)
            if weighted is not None or rival is self.constraints:
                return found
            nodes, gains, covered = self._seeds(pool, Hint(found.nodes, found.duals, pool.shortlist))[:3]
            return found._replace(nodes=nodes, gains=gains, covered=covered, bound=max(found.bound, covered))

        weights = () if weighted is None else weighted.name
        found = self._recalled(cover, "cover", self.constraints.residual, *pool.name, *weights)
        self._spent += found.work if found.exhausted else 0.0
        return found

    def _good_set(self, pool: Pool, hint: Hint) -> Found:
        return self._recalled(lambda: self._seeds(pool, hint), "seeds", *pool.name, np.sort(hint.nodes))

    def _rival_constraints(self, pool: Pool) -> Constraints:
        """The samples hide what else a hyperedge with the sentinel holds, so bounds give it away free."""
        constraints, sentinel = self.constraints, pool.sentinel
        return (
            constraints
            if sentinel is None or sentinel in constraints.forced
            else constraints.granting(sentinel, constraints.residual)
        )

    def _seeds(self, pool: Pool, hint: Hint) -> Found:
        """Seeds pay for the sentinel."""
        constraints, sentinel = self.constraints, pool.sentinel
        if sentinel is not None and constraints.open[sentinel]:
            constraints = constraints.granting(sentinel, constraints.residual - constraints.cost[sentinel])
        return good_set(pool, constraints, self._run.tools, hint)

    def _recalled(self, find: Callable[[], Found], *name: object) -> Found:
        """Keep what is found in the checkpoint, unless a stop cut it short."""
        run = self._run

        def as_lists() -> list[Any]:
            found = find()
            figures = found.covered, found.bound, found.duals.budget, found.work
            return [found.nodes.tolist(), found.gains.tolist(), *map(float, figures), bool(found.exhausted)]

        with timing("cover", self):
            if not run.memo.lasting:
                return find()
            stored = run.memo.recall(
                as_lists, self._name, *name, keep=lambda: not run.control.reason_to_stop()
            )
        nodes, gains, covered, bound, dual, *rest = stored
        return Found(np.array(nodes, np.int64), np.array(gains), covered, bound, Duals(dual), *rest)

    def _bound_optimum(self, most_covered: float, count: int, risk: float) -> None:
        self.upper = min(self.upper, self._total * rate_at_most(most_covered, count, risk))
        if most_covered == 0:
            anyone = np.concatenate([self.constraints.forced, np.flatnonzero(self.constraints.open)])
            self.upper = min(self.upper, benefit_in_reach(self._run.network, anyone))

    def _record(self, drawn: Drawn, verify_samples: int) -> None:
        bounds = self.best.lower, max(self.upper, self.best.lower), self.ratio
        self.rounds.append(Round(drawn.pool.count, verify_samples, *bounds, self.seconds))
        self.seconds = {}


@contextmanager
def timing(stage: str, *searches: BudgetSearch) -> Iterator[None]:
    """Share out the time of a stage among the searches that it serves."""
    started = time.perf_counter()
    try:
        yield
    finally:
        share = (time.perf_counter() - started) / len(searches)
        for search in searches:
            search.seconds[stage] = search.seconds.get(stage, 0.0) + share
