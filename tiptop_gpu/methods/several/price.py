"""What a fair or robust plan gives up: estimates for it and for the plain plan. No bound rests on them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tiptop_gpu.methods.gains import marginal_gains
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.solve import solve_all
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.progress import Progress
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Pace, Stop

PLAIN_EPSILON = 0.03  # its seeds are then within about 1% of the best
PLAIN_WORK = 2.0  # for the cover's costly stages, which improve the bound far more than the seeds
TIME_SHARE = 0.1  # of a time limit, for the plain plans and their estimates
FIRST_SAMPLES = 256
HITS = 20_000  # for a standard error of at most 0.7%
MOST_SAMPLES = 2**20  # a rare hit's share is then known to within 0.02 percentage points
CLOSING_SECONDS = 0.5


def plain_plans(run: Run, rising: Sequence[Constraints], parameters: Parameters) -> list[Ints]:
    """Return the seeds that get the most benefit within each of these constraints."""
    plain = replace(
        run.apart("plain"), epsilon=max(run.epsilon, PLAIN_EPSILON), paired=True, progress=Progress(False)
    )
    hurried = replace(
        parameters, goals=replace(parameters.goals, most_work=PLAIN_WORK, first_work=PLAIN_WORK / 4)
    )
    with run.control.ending_in(TIME_SHARE * run.control.seconds_left()):
        return [outcome.nodes for outcome in solve_all(plain, rising, hurried)]


def shares_of(runs: Sequence[Run], nodes: Ints) -> Floats:
    """Estimate the share of each run's total benefit that the seeds get. A limit only makes it rougher."""
    hits, counts = np.zeros((2, len(runs)))
    paces = [Pace(run.control, FIRST_SAMPLES, engine=run.engine) for run in runs]

    def draw(count: int) -> None:
        for at, (run, pace) in enumerate(zip(runs, paces, strict=True)):
            if hits[at] < HITS:
                for first, size in pace.batches(int(counts[at]), count - int(counts[at])):
                    hits[at] += run.engine.count_hits(run.stream("shares"), first, size, nodes)
                    counts[at] += size

    with runs[0].control.shielded():
        draw(count := FIRST_SAMPLES)
    with suppress(Stop):
        while (count := 8 * count) <= MOST_SAMPLES:
            draw(count)
    shares: Floats = hits / counts
    return shares


def with_benefit_and_gains(run: Run, outcome: Outcome, benefit: float | None = None) -> Outcome:
    """Put the expected benefit, and each seed's part of it, beside an outcome's value."""
    control = run.control
    with control.grace(
        CLOSING_SECONDS if control.reason_to_stop() else max(control.seconds_left(), CLOSING_SECONDS)
    ):
        if benefit is None:
            benefit = run.network.total_benefit * float(shares_of([run.apart("benefit")], outcome.nodes)[0])
        return replace(outcome, benefit=benefit, gains=marginal_gains(run, outcome.nodes, benefit))
