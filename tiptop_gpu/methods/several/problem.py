"""Opening a criterion's objectives for sampling, and finding what each is divided by."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiptop_gpu.certificate.rounds import Rounds
from tiptop_gpu.certificate.several import Divisors
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.solve import solve_all
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.objective import Criterion, Kind, Objective
from tiptop_gpu.runtime.outcome import bounds_of
from tiptop_gpu.runtime.progress import Progress
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats

OPTIMA_SHARE = 0.45  # of epsilon, of delta and of the time, for the scenarios' own optima


def open_objectives(run: Run, criterion: Criterion) -> list[Run]:
    """Return the run as each objective sees it. Under floors, the total benefit comes first."""
    views = [_view(run, each, criterion.kind, at) for at, each in enumerate(criterion.objectives)]
    return [run.apart("total"), *views] if criterion.kind is Kind.FLOORS else views


def _view(run: Run, objective: Objective, kind: Kind, place: int) -> Run:
    network = objective.network
    if kind is not Kind.WORST_CASE:
        engine = run.engine.rooted(network)
    elif network is run.network:
        engine = run.engine
    else:
        from tiptop_gpu.runtime.checkpoint.samples import on_journal_of

        assert run.engine_for is not None
        engine = on_journal_of(run.engine, run.engine_for(network), network)
    return replace(run.apart("objective", place), network=network, engine=engine)


def floors_of(criterion: Criterion) -> Floats:
    return np.array(
        [each.floor for each in criterion.objectives if criterion.kind is Kind.FLOORS], np.float64
    )


def divisors_of(
    rounds: Rounds, criterion: Criterion, rising: Sequence[Constraints], parameters: Parameters
) -> list[Divisors]:
    """Return each budget's divisors. A scenario's is its optimum, which takes a certified solve."""
    run = rounds.run
    if criterion.kind is Kind.FLOORS:
        total = run.network.total_benefit
        unit = np.array([1 / total])
        return [Divisors(unit, unit, unit, total)] * len(rising)
    if criterion.kind is Kind.WORST_GROUP:
        shares = np.array([each.floor or 1.0 for each in criterion.objectives])
        return [Divisors(shares, shares, shares, 1 / float(shares.max()))] * len(rising)
    figures, count = [], len(rounds.objectives)
    hurried = replace(
        parameters, goals=replace(parameters.goals, most_work=parameters.goals.most_work / 2 / count)
    )
    for place, view in enumerate(rounds.objectives):
        share = OPTIMA_SHARE / (count - place * OPTIMA_SHARE)
        alone = rounds.lend(view, share, "optimum")
        alone = replace(alone, epsilon=OPTIMA_SHARE * run.epsilon, paired=False, progress=Progress(False))
        run.progress.say(f"finding the best plan for scenario {place + 1} of {count}")
        with run.control.ending_in(share * run.control.seconds_left()):
            outcomes = solve_all(alone, rising, hurried)
        total = view.network.total_benefit
        figures.append(
            [np.array([bounds_of(each)[0], each.benefit, bounds_of(each)[1]]) / total for each in outcomes]
        )
    return [Divisors(lower, near, upper, 1.0) for lower, near, upper in np.transpose(figures, (1, 2, 0))]
