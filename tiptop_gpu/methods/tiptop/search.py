"""One budget's search for certified seeds: the steps that the loop asks of it, and what they share."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from tiptop_gpu.certificate.base import Certificate
from tiptop_gpu.certificate.covering import credited, good_set, recalled
from tiptop_gpu.certificate.gift import NO_SENTINELS, Sentinels
from tiptop_gpu.certificate.rounds import BoundPlan, Drawn
from tiptop_gpu.certificate.single import EstimatorChoice, SingleCertificate
from tiptop_gpu.cover.goal import Found, Hint
from tiptop_gpu.cover.heuristics.filling import filled
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.tiptop.goals import Aim
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.model.constraints import Constraints, Duals
from tiptop_gpu.results.solution import Round
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.support.arrays import Floats, Ints, Mask, among
from tiptop_gpu.support.status import Status


@dataclass(frozen=True)
class Step:
    """A round, as the searches see it. Its size is that of its largest pool."""

    drawn: Drawn
    final: bool  # it is meant to pass; otherwise it is a pilot
    sentinels: Sentinels
    unstored: float  # per sample: the visits of those that stopped
    anchored_visits: float  # of a sample that stops only at the anchors
    is_last: bool = False  # the time limit leaves no room for another round as large

    @property
    def pool(self) -> Pool:
        return self.drawn.pools[0]

    @property
    def count(self) -> int:
        return max(pool.count for pool in self.drawn.pools)

    @property
    def visits(self) -> float:
        """Per unit of `count`."""
        stored = sum(pool.count * pool.mean_size for pool in self.drawn.pools)
        return max((stored + self.unstored * self.drawn.count) / max(self.count, 1), 1.0)


class Wanted(NamedTuple):
    """The next round that a search asks for."""

    samples: float
    final: bool
    in_all: float  # the samples that it expects to take from here on


class Search(ABC):
    """A subclass steers one kind of certificate: what a round tests, and how many samples that will take."""

    tests_in_rounds = False  # seeds are tested by the round after the one that chose them
    needs_costly_stages = False  # so a round that a limit makes the last one gets them too
    sampling_share = 1.0  # of the time that a round may take, as the rest is kept for the costly stages

    def __init__(self, certificate: Certificate, parameters: Parameters) -> None:
        self.certificate, self.constraints = certificate, certificate.constraints
        self._run, self._parameters = certificate.run, parameters
        self.aim = Aim(certificate.run.epsilon, parameters.goals)
        self.seeds: Found | None = None  # the newest
        self.duals = Duals()  # of the last cover, per sample
        self.share = 1.0  # of the last round's samples, that the seeds met
        self.anchor_loss = 0.0  # of that, which they would have gained with the last anchors for free
        self.gap = 0.0  # that the cover solver seems unable to close
        self.spent = 0.0  # the work of covers that did not reach their goal
        self.seconds: dict[str, float] = {}  # of the round under way, by stage
        self.rounds: list[Round] = []
        self.status: str | None = None
        self.cause: str | None = None  # of a stall
        self._unverified = False  # a stop came between the choice of the newest seeds and their Verify
        self.has_news = False  # a cover has ended since the last record

    @abstractmethod
    def plan(self, count: int, final: bool, last: bool, overhead: float) -> BoundPlan:
        """Plan the bound of a round. `last` says that a limit allows no larger one.

        `overhead` is the loss that its sentinels are expected to cause, as a share of the seeds' benefit.
        """

    @classmethod
    @abstractmethod
    def examine(cls, searches: Sequence[Self], step: Step) -> None:
        """Cover the samples for each of these rising budgets, and verify. Raises `Stop` at a limit."""

    def top_up(self, step: Step) -> float | None:
        """Return a later look at which this round would probably pass, if there is one."""
        return None

    def learn(self, step: Step) -> None:  # noqa: B027
        """Take in a round that did not pass."""

    @abstractmethod
    def wanted(self, step: Step, overhead: float) -> Wanted:
        """Size the next round."""

    def allotment(self) -> Floats:
        """Return each objective's samples, as a share of a round's size."""
        return np.ones(1)

    def stall(self, cause: str) -> None:
        self.status, self.cause = Status.STALLED, cause

    def record(self, search_samples: int) -> None:
        """Close a round."""
        self.rounds.append(Round(search_samples, 0, None, None, None, {}))
        self.amend()

    def amend(self) -> None:
        """Bring the last round's record up to date."""
        certificate, last = (
            self.certificate,
            self.rounds.pop() if self.rounds else Round(0, 0, None, None, None, {}),
        )
        drawn = certificate.verify_samples + sum(gifts.samples for gifts in certificate.rounds.gifts)
        verified = drawn - sum(each.verify_samples for each in self.rounds)
        seconds = {
            stage: last.seconds.get(stage, 0.0) + self.seconds.get(stage, 0.0)
            for stage in last.seconds | self.seconds
        }
        self.rounds.append(Round(last.search_samples, verified, *certificate.bounds(), seconds))
        self.seconds, self.has_news = {}, False
        if self.passes:
            self.status, self.cause = Status.CERTIFIED, None

    @property
    def passes(self) -> bool:
        return self.certificate.has_seeds and self.certificate.ratio >= 1 - self._run.epsilon

    def holding(self, anchors: Ints) -> Constraints | None:
        """Return the constraints of the seeds that hold these anchors, or None if no seeds can."""
        constraints = self.constraints
        added = anchors[~among(anchors, constraints.forced, len(constraints.open))]
        if len(added) == 0:
            return constraints
        if not constraints.open[added].all() or constraints.spend(added) > constraints.residual:
            return None
        held = constraints.forcing(added)
        if held.counts:
            from tiptop_gpu.cover.master import check_feasible

            try:
                check_feasible(held, self._run.solver)
            except InputError:
                return None
        return held

    def prepare(self, step: Step, sentinels: Sentinels) -> None:  # noqa: B027
        """Get ready for a round with these sentinels."""

    def charges(self) -> Floats:
        """Return what each node must cover to matter, up to a factor. It is infinite if it cannot."""
        constraints = self.constraints
        known = self.duals.budget > 0 or self.duals.counts
        charges = np.where(constraints.open, constraints.charges(self.duals if known else Duals(1.0)), np.inf)
        charges[constraints.forced] = 0.0
        return charges

    def shortlist(self, step: Step, count: float) -> Mask:
        """Mark the nodes that a cover of `count` more samples like these may ask about."""
        constraints, luck = self.constraints, 2 * math.sqrt(1 + step.count / count)  # four standard errors
        needed = self._parameters.rounds.shortlist_charge * step.count * constraints.charges(self.duals)
        likely: Mask = constraints.open & (self._lucky_scores(step, luck) > needed)
        likely[constraints.forced] = True
        if self.seeds is not None:
            likely[self.seeds.nodes] = True
        return likely

    @classmethod
    def verify_newest(cls, searches: Sequence[Self], sentinels: Sentinels, visits: float) -> None:
        """After a stop, verify seeds that have not had their turn. Each budget gets a share of the moment."""
        for search in searches:
            seeds, rounds = search.seeds, search._parameters.rounds
            if seeds is not None and (search._unverified or seeds.nodes is not search.certificate.best.nodes):
                count = int(4 * rounds.brief_visits / visits / len(searches))
                search._probe(seeds, sentinels, count, rounds.final_risk)

    def finish(self, strength: Floats) -> None:
        """After a stop, spend what is left of the budget. Fall back on the strongest nodes."""
        certificate = self.certificate
        if certificate.has_seeds:
            return certificate.extend(filled(self.constraints, certificate.best.nodes, strength))
        start = self.constraints.forced if self.seeds is None else self.seeds.nodes
        if not self.constraints.fits(start):
            from tiptop_gpu.cover.master import cheapest_plan

            start = cheapest_plan(self.constraints, self._run.tools)
        nodes = filled(self.constraints, start, strength)
        self._fall_back_on(Found(nodes, strength[nodes], 0.0, math.inf))

    def _fall_back_on(self, seeds: Found) -> None:
        self.share = 1 / 2
        self._probe(seeds, NO_SENTINELS, 0, self._parameters.rounds.final_risk)

    def _probe(self, seeds: Found, sentinels: Sentinels, count: int, risk: float) -> None:
        """Verify on about `count` hyperedges, for the best bound that they give."""
        assert isinstance(self.certificate, SingleCertificate)
        with timing("verify", self):
            self.certificate.propose(seeds, sentinels, EstimatorChoice(self.share, 1.0))
            self.certificate.verify(
                risk, self.share, self.share / 2, lambda verification: verification.probe(count)
            )

    def _lucky_scores(self, step: Step, luck: float) -> Floats:
        scores: Floats = (np.sqrt(step.pool.degrees) + luck) ** 2
        return scores

    def _hint(self, step: Step) -> Hint | None:
        if self.seeds is None:
            return None
        return Hint(self.seeds.nodes, self.duals.scaled(step.count), step.pool.shortlist)

    def _note_cover(self, step: Step, found: Found) -> None:
        self.duals, self.has_news = found.duals.scaled(1 / step.count), True
        self.spent += found.work if found.exhausted else 0.0

    def _good_set(self, step: Step, constraints: Constraints, start: Ints) -> Found:
        run, pool = self._run, step.pool
        hint = Hint(start, self.duals.scaled(step.count), pool.shortlist)
        with timing("cover", self):
            found: Found = recalled(
                run,
                lambda: good_set(pool, constraints, run.tools, hint),
                Found,
                constraints,
                "seeds",
                *pool.name,
                np.sort(start),
            )
        return found

    def _anchored(self, step: Step, rival: Found) -> Found:
        """Return seeds that pay for the round's anchors, given good ones that had them for free."""
        held, seeds = self.holding(step.sentinels.anchors), rival
        if held is None:  # then the stopped samples are not theirs
            seeds = rival._replace(covered=rival.covered - step.pool.granted)
        elif held is not self.constraints:
            seeds = self._good_set(step, held, rival.nodes)
        self.share, self._unverified = max(seeds.covered, 0.5) / step.count, True
        self._note_anchor_loss(step, rival.covered - seeds.covered, seeds.covered)
        return credited(seeds, step.sentinels, step.pool.granted)

    def _note_anchor_loss(self, step: Step, lost: float, covered: float) -> None:
        """Weak seeds overfit, so each anchor's part is lowered by two standard errors."""
        anchors = max(len(step.sentinels.anchors), 1)
        self.anchor_loss = (
            anchors * max(math.sqrt(max(lost, 0.0) / anchors) - 1, 0.0) ** 2 / max(covered, 1.0)
        )


@contextmanager
def timing(stage: str, *searches: Search) -> Iterator[None]:
    """Share out the time of a stage among the searches that it serves."""
    started = time.perf_counter()
    try:
        yield
    finally:
        share = (time.perf_counter() - started) / len(searches)
        for search in searches:
            search.seconds[stage] = search.seconds.get(stage, 0.0) + share
