"""TipTop (Li, Smith, Dinh and Thai): sample hyperedges, cover them, verify the seeds, and sample more.

The numbers in the margin are the lines of the paper's Algorithm 1. Here each round has a stream of its own,
and a plan that is settled before its first sample. Small pilot rounds size a final round that probably
passes, and several budgets share each round's samples.
"""

import math
import time
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.rounds import BoundPlan, Draw, Opens, RoundPlan, Rounds
from tiptop_gpu.certificate.verify import HOPELESS_WORK
from tiptop_gpu.engines.base import tables_of
from tiptop_gpu.methods.tiptop import stalls
from tiptop_gpu.methods.tiptop.hubs import strengths
from tiptop_gpu.methods.tiptop.limits import RoundLimits
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.search import Search, Step, timing
from tiptop_gpu.methods.tiptop.sentinels import SentinelChoice
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.status import Status

FEWEST_SAMPLES = 16


class NextRound(NamedTuple):
    samples: float
    final: bool = False
    last: bool = False  # a limit allows no larger one
    shortlist: Ints | None = None  # the nodes on which rows are kept


class Loop:
    def __init__(self, rounds: Rounds, searches: Sequence[Search], parameters: Parameters) -> None:
        self._rounds, self._run, self._searches, self._parameters = (
            rounds,
            rounds.run,
            searches,
            parameters.rounds,
        )
        self._sentinels, self._limits = (
            SentinelChoice(rounds, parameters),
            RoundLimits(rounds.run, parameters.rounds),
        )
        self._step: Step | None = (
            None  # the last round that was examined, until the next one needs its memory
        )
        self._planned: NextRound | None = None
        self._last_count = 0
        self._stopped: str = Status.STALLED

    def run(self) -> None:
        """Play rounds until every search has passed or stalled, or a limit is reached."""
        try:
            self._tiptop()
        except Stop as stop:
            self._stopped = stop.status
        except (KeyboardInterrupt, MemoryError) as error:  # a second Ctrl-C, or the machine's own limit
            if not all(search.rounds and search.certificate.has_seeds for search in self._searches):
                raise
            self._stopped = Status.MEMORY_LIMIT if isinstance(error, MemoryError) else Status.INTERRUPTED
            return
        if self._open:
            self._close()

    def outcomes(self) -> list[Outcome]:
        return [
            replace(
                search.certificate.outcome(search.status or self._stopped, search.rounds), cause=search.cause
            )
            for search in self._searches
        ]

    @property
    def _open(self) -> list[Search]:
        return [search for search in self._searches if search.status is None]

    def _tiptop(self) -> None:
        control = self._run.control
        with control.shielded():
            self._sentinels.start(self._searches)
        planned, brief = self._first_round()  # 1 to 3
        for number in range(self._parameters.most):  # 5
            try:
                with control.shielded() if number == 0 and brief else nullcontext():
                    step = self._play(planned)  # 4 and 6 to 8
            except Stop as stop:
                planned = self._within_memory(planned, stop)
                continue
            if not self._open:  # 10
                return  # 11
            control.check()
            planned = self._planned = self._increase_samples(step)  # 9
            del step
        for search in self._open:
            search.stall(stalls.TOO_MANY_ROUNDS)

    def _first_round(self) -> tuple[NextRound, bool]:
        """Return a small round, and whether it is brief enough to ignore the limits, so that seeds exist."""
        constraints, parameters = self._searches[-1].constraints, self._parameters
        for_hire = np.append(np.flatnonzero(constraints.open), constraints.forced)
        visits = (
            self._sentinels.visits(self._sentinels.current)
            * len(self._searches)
            * len(self._rounds.objectives)
        )
        fitting = parameters.brief_visits / visits
        wanted = min(
            max(parameters.first_visits / visits, parameters.first_samples / 4), parameters.first_samples
        )
        samples = max(min(wanted, fitting), FEWEST_SAMPLES)
        shortlist = None if constraints.for_hire is None else for_hire
        return NextRound(samples, shortlist=shortlist), fitting >= 4 * FEWEST_SAMPLES

    def _play(self, planned: NextRound) -> Step:
        """Draw a round, examine it, and top it up if that should make it pass."""
        searches, limits, started = self._open, self._limits, time.perf_counter()
        self._release()
        step, spent = self._start(planned, searches), sum(search.spent for search in searches)
        visits = max(step.drawn.counts_at(1)) * self._visits()
        examined = False
        try:
            with timing("sample", *searches):
                sampling_seconds = limits.draw(step.drawn, visits)
            self._step = step = replace(step, is_last=limits.is_last(sampling_seconds))
            type(searches[0]).examine(searches, step)
            examined = True
            while (look := self._top_up(step, searches)) and limits.has_time_for(
                step.drawn, look, sampling_seconds
            ):
                with timing("sample", *searches):
                    step.drawn.grow(look)
                with timing("verify", *searches):
                    self._sentinels.test_briefly(step.count)
                type(searches[0]).examine([search for search in searches if not search.passes], step)
        except Stop as stop:
            limits.note_memory(step.drawn, overflowed=stop.status == Status.MEMORY_LIMIT)
            raise
        finally:
            if examined or any(search.has_news for search in searches):
                self._record(step, searches)
        self._last_count = step.count
        for search in self._open:
            search.learn(step)
        limits.note_memory(step.drawn, overflowed=False)
        if sum(search.spent for search in searches) == spent and step.drawn.look <= 1:
            limits.note_time(sampling_seconds, time.perf_counter() - started)
        return step

    def _start(self, planned: NextRound, searches: Sequence[Search]) -> Step:
        """Freeze the plan. Where there are enough small samples, take every root in turn.

        Weak nodes then differ by their influence alone, and not by how often they happened to be the root.
        """
        parameters, choice, draws = self._parameters, self._sentinels, []
        option = choice.current
        size = option.stored + option.unstored
        allotment = np.max([search.allotment() for search in searches], axis=0)
        for index, (run, share) in enumerate(zip(self._rounds.objectives, allotment.tolist(), strict=True)):
            count, roots = max(int(planned.samples * share), FEWEST_SAMPLES), tables_of(run.network).columns
            small = size <= min(parameters.most_turn_size, 8 * parameters.brief_visits / roots)
            in_turn = small and count >= parameters.fewest_turns * roots
            count = math.ceil(count / roots) * roots if in_turn else count
            draws.append(
                Draw(count, in_turn, choice.of_objective(index), planned.shortlist, searches[-1].charges)
            )
        count = max(draw.samples for draw in draws)
        bounds: dict[Opens, BoundPlan] = {
            search.certificate: search.plan(count, planned.final, planned.last, choice.overhead(search))
            for search in searches
        }
        drawn = self._rounds.start(RoundPlan(tuple(draws), bounds))
        return Step(drawn, planned.final, option.sentinels, option.unstored, option.test_visits)

    def _top_up(self, step: Step, searches: Sequence[Search]) -> float | None:
        looks = [search.top_up(step) for search in searches if not search.passes]
        if not looks or None in looks or self._run.control.reason_to_stop():
            return None
        look = max(filter(None, looks))
        return look if max(step.drawn.counts_at(look)) <= self._limits.most_in_memory else None

    def _record(self, step: Step, searches: Sequence[Search]) -> None:
        for search in searches:
            search.record(step.drawn.count)
        self._run.progress.round(min(searches, key=lambda search: search.certificate.ratio).rounds[-1])

    def _release(self) -> None:
        self._step = None
        for search in self._searches:
            search.certificate.release()

    def _visits(self) -> float:
        """Return the work of a round, per unit of its size."""
        return self._sentinels.visits(self._sentinels.current) * self._allotted()

    def _allotted(self) -> float:
        """Return the samples of all objectives, per unit of a round's size."""
        return float(np.max([search.allotment() for search in self._searches], axis=0).sum())

    def _within_memory(self, planned: NextRound, stop: Stop) -> NextRound:
        """If memory stopped a round, plan it again at a size that fits. Otherwise pass the stop on."""
        most = self._limits.most_in_memory
        if stop.status != Status.MEMORY_LIMIT or most < max(self._last_count / 2, 16 * FEWEST_SAMPLES):
            raise stop
        return planned._replace(samples=most, last=True, final=False)

    def _increase_samples(self, step: Step) -> NextRound:
        """Plan the next round. Raises `Stop` if no round of use fits within the limits."""
        searches, choice, limits = self._open, self._sentinels, self._limits
        if limits.memory_is_used_up:
            raise Stop(Status.MEMORY_LIMIT)
        choice.revise(step, searches, limits.most_in_time(self._allotted(), searches[0].sampling_share))
        for _ in range(self._parameters.most):
            wishes = [search.wanted(step, choice.overhead(search)) for search in searches]
            wanted, final = max(wish.samples for wish in wishes), all(wish.final for wish in wishes)
            self._require_hope(step, max(wish.in_all for wish in wishes))
            in_time = limits.most_in_time(self._visits(), searches[0].sampling_share)
            if in_time < min(wanted, step.count) / 2:
                raise Stop(Status.TIME_LIMIT)
            samples = min(wanted, in_time, limits.most_in_memory)
            last = samples < wanted and (samples == in_time or limits.has_overflowed)
            with timing("verify", *searches):
                if choice.test_gift(step, searches, samples, final and samples == wanted):
                    break
        for search in searches:
            search.prepare(step, choice.current.sentinels)
        logger.debug("next: %d samples; final: %s; last: %s", samples, final, last)
        final = (final and samples == wanted) or (last and searches[0].needs_costly_stages)
        return NextRound(samples, final, last, self._shortlist(step, samples))

    def _require_hope(self, step: Step, samples: float) -> None:
        run, searches = self._run, self._open
        patient = searches[0].tests_in_rounds and run.control.seconds_left() < math.inf
        hopeless = samples * step.visits > HOPELESS_WORK / 8
        if hopeless and step.count * step.visits >= self._parameters.patient_visits and not patient:
            for search in searches:
                search.cause = stalls.too_many_samples(search.share, run.epsilon, search.tests_in_rounds)
            raise Stop(Status.STALLED)

    def _shortlist(self, step: Step, samples: float) -> Ints | None:
        """Without the hubs of this round, their degrees are not known, so a change keeps every node."""
        searches = self._open
        if step.sentinels is not self._sentinels.current.sentinels:
            return self._first_round()[0].shortlist
        listed = np.flatnonzero(
            reduce(np.logical_or, (search.shortlist(step, samples) for search in searches))
        )
        kept = sum(pool.degrees[listed].sum() for pool in step.drawn.pools)
        saving = kept < self._parameters.shortlist_charge * sum(pool.members for pool in step.drawn.pools)
        return listed if saving or searches[-1].constraints.for_hire is not None else None

    def _close(self) -> None:
        """After a stop, give the newest seeds a brief test, and spend what is left of the budget."""
        control, searches = self._run.control, self._open
        for search in searches:
            search.certificate.close_early()
        if self._stopped != Status.STALLED:
            with suppress(Stop, KeyboardInterrupt), control.grace(self._parameters.grace_seconds):
                if searches[0].tests_in_rounds:
                    self._brief_round()
                else:
                    type(searches[0]).verify_newest(
                        searches, self._sentinels.current.sentinels, self._visits()
                    )
        self._release()
        with control.shielded():
            for search in self._open:
                search.finish(strengths(self._run.network)[0])
                search.amend()

    def _brief_round(self) -> None:
        """A brief test can only win against seeds that had a small one."""
        parameters, step = self._parameters, self._step
        visits, limits = self._visits(), self._limits
        samples = min(2 * parameters.brief_visits / visits, limits.most_in_memory)
        samples = min(samples, limits.most_in_time(visits, 1.0))
        count = max(self._last_count, step.count if step else 0)
        if samples >= count / 2 > 0:
            shortlist = self._planned and self._planned.shortlist
            if step is not None:
                for search in self._open:
                    search.learn(step)
                    search.prepare(step, self._sentinels.current.sentinels)
                self._sentinels.test_briefly(samples)
                shortlist = self._shortlist(step, samples)
            del step
            self._play(NextRound(min(samples, parameters.growth * count), last=True, shortlist=shortlist))
