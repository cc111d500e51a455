"""TipTop (Li, Smith, Dinh and Thai): sample hyperedges, cover them, verify the seeds, and sample more.

The numbers in the margin are the lines of the paper's Algorithm 1. Here each round has a stream of its own,
whose size is settled before its first sample. Small pilot rounds size a final round that probably passes,
and several budgets share each round's samples. `separate.py` and `paired.py` are the two ways to verify, and
docs/guarantee.md proves both.
"""

import math
import time
from collections.abc import Sequence
from contextlib import nullcontext
from functools import reduce
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.estimators import spreads
from tiptop_gpu.certificate.verify import HOPELESS_WORK
from tiptop_gpu.engines.base import tables_of
from tiptop_gpu.methods.tiptop.exact import buying_all_targets, solve_knapsack
from tiptop_gpu.methods.tiptop.paired import PairedSearch
from tiptop_gpu.methods.tiptop.parameters import ROUNDS
from tiptop_gpu.methods.tiptop.search import BudgetSearch, Drawn, timing
from tiptop_gpu.methods.tiptop.sentinel import Sentinel, choose_sentinel
from tiptop_gpu.methods.tiptop.separate import SeparateSearch
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.status import Status


class NextRound(NamedTuple):
    samples: int
    final: bool = False
    sentinel: Sentinel | None = None
    mean_visits: float = 1.0  # in the round before
    shortlist: Ints | None = None  # the nodes on which rows are kept


def solve(run: Run, constraints: Constraints) -> Outcome:
    return solve_all(run, [constraints])[0]


def solve_all(run: Run, all_constraints: Sequence[Constraints]) -> list[Outcome]:
    """Certify each of several rising budgets. All bounds hold together, at 1 - delta."""
    if not spreads(run.network):
        return [solve_knapsack(run, constraints) for constraints in all_constraints]
    certificate = PairedSearch if run.paired else SeparateSearch
    searches = [
        certificate(run, buying_all_targets(run.network, constraints), run.delta / len(all_constraints), name)
        for name, constraints in enumerate(all_constraints)
    ]
    return run_searches(run, searches)


def run_searches(run: Run, searches: Sequence[BudgetSearch]) -> list[Outcome]:
    """Run the loop, and return what each search has, also after a stop."""
    unfinished: str = Status.STALLED
    try:
        _tiptop(run, searches)
    except Stop as stop:
        unfinished = stop.status
    except (KeyboardInterrupt, MemoryError) as error:
        if not all(search.rounds and search.best.lower >= 0 for search in searches):
            raise
        unfinished = Status.MEMORY_LIMIT if isinstance(error, MemoryError) else Status.INTERRUPTED
    return [search.outcome(unfinished) for search in searches]


def _tiptop(run: Run, searches: Sequence[BudgetSearch]) -> None:
    planned = _first_round(run, searches)  # 1 to 3
    for number in range(ROUNDS.most):  # 5
        with run.control.shielded() if number == 0 else nullcontext():  # so that there are seeds to return
            started, stop = time.perf_counter(), None
            drawn = _sample(run, searches, number, planned)  # 4 and 6
            for search, found in zip(searches, type(searches[0]).covers(searches, drawn), strict=True):  # 7
                try:
                    search.verify(drawn, found)  # 8
                except Stop as reached:  # the other budgets still get the credit for their new seeds
                    stop = reached
            run.progress.round(min(searches, key=lambda search: search.ratio).rounds[-1])
            if not (searches := [search for search in searches if not search.status]):  # 10
                return  # 11
            if stop is not None:
                raise stop
            planned = _increase_samples(
                run, searches, drawn, planned.sentinel, time.perf_counter() - started
            )  # 9
            del drawn  # its memory is for the next round


def _first_round(run: Run, searches: Sequence[BudgetSearch]) -> NextRound:
    worst_work, constraints = (
        (run.network.num_nodes + run.network.num_edges) * len(searches),
        searches[-1].constraints,
    )
    for_hire = (
        None
        if constraints.for_hire is None
        else np.append(np.flatnonzero(constraints.open), constraints.forced)
    )
    return NextRound(min(ROUNDS.first_samples, max(16, ROUNDS.first_work // worst_work)), shortlist=for_hire)


def _sample(run: Run, searches: Sequence[BudgetSearch], number: int, planned: NextRound) -> Drawn:
    """Where there are enough samples, take every root in turn, a whole number of times.

    Weak nodes then differ by their influence alone, and not by how often they happened to be the root.
    """
    stream, count, roots = run.stream("search", number), planned.samples, tables_of(run.network).columns
    small = planned.mean_visits <= min(ROUNDS.most_cycled_size, ROUNDS.most_cycle_work / roots)
    if small and count >= ROUNDS.fewest_cycles * roots:
        stream, count = stream._replace(in_turn_from=0), math.ceil(count / roots) * roots
    sentinel, hidden_size = planned.sentinel or (None, 0.0)
    pool = Pool(run, stream, sentinel, planned.shortlist)
    with timing("sample", *searches):
        pool.grow(count)
    return Drawn(number, pool, planned.final, pool.mean_size + hidden_size)


def _increase_samples(
    run: Run, searches: Sequence[BudgetSearch], drawn: Drawn, sentinel: Sentinel | None, seconds: float
) -> NextRound:
    """Plan the next round, after one that took `seconds`. Raises `Stop` if none could pass."""
    count, visits = drawn.pool.count, drawn.mean_visits
    samples, finals, in_all = zip(*(search.wanted(drawn) for search in searches), strict=True)
    wanted, final = max(samples), all(finals)
    patient = run.paired and run.control.seconds_left() < math.inf
    if max(in_all) * visits > HOPELESS_WORK / 8 and count * visits >= ROUNDS.patient_work and not patient:
        raise Stop(Status.STALLED)
    # A round that the time limit would cut off is of no use, unless a checkpoint carries it on.
    if count * visits > ROUNDS.timed_work and not run.memo.lasting:
        affordable = max(ROUNDS.time_share * run.control.seconds_left() * count / seconds, 1.5 * count)
        wanted, final = min(wanted, affordable), final and wanted <= affordable
    sentinel = choose_sentinel(run, searches, drawn.pool, sentinel, final)
    shortlist = np.flatnonzero(
        reduce(np.logical_or, (search.shortlist(drawn.pool, wanted) for search in searches))
    )
    logger.debug("next: %d samples on %d nodes; final: %s; %s", wanted, len(shortlist), final, sentinel)
    saving = drawn.pool.degrees[shortlist].sum() < ROUNDS.longest_shortlist * drawn.pool.members
    listed = shortlist if saving or searches[-1].constraints.for_hire is not None else None
    return NextRound(int(wanted), final, sentinel, visits, listed)
