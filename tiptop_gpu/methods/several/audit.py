"""Measuring given seeds against the best plan for a criterion. docs/guarantee.md has the proof."""

from dataclasses import replace

import numpy as np

from tiptop_gpu.certificate.reference import SeveralMeasurement, searching, step_of
from tiptop_gpu.certificate.several import Shares
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.audit import audit_of
from tiptop_gpu.methods.several.problem import floors_of
from tiptop_gpu.methods.several.solve import solve_several
from tiptop_gpu.methods.tiptop.options import hubs_beside
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.objective import Criterion, Kind
from tiptop_gpu.results.campaigns import Audit
from tiptop_gpu.runtime.outcome import Outcome, bounds_of
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.status import shortfall


def audit_several(
    run: Run, criterion: Criterion, constraints: Constraints, nodes: Ints, precision: float
) -> Audit:
    search = searching(step_of(run), min(precision, run.epsilon))
    spare = searching(search.apart("raised"), 2 * search.epsilon) if criterion.kind is Kind.FLOORS else None
    ((found, scoring),) = solve_several(
        search if spare is None else replace(search, delta=spare.delta), criterion, [constraints]
    )
    least = bounds_of(found)[0]
    if spare is not None and found.floors_met < 1:
        least = _with_floors_met(replace(spare, control=step_of(run).control), criterion, constraints)
    objectives = [replace(each, control=run.control) for each in scoring.objectives]
    measured = SeveralMeasurement(
        run, objectives, nodes, precision, scoring.divisors, floors_of(criterion), hubs_beside
    )
    share = measured.share(least, bounds_of(found)[1])
    upper = max(bounds_of(found)[1], measured.lower)
    given = Outcome(
        nodes=nodes, gains=np.zeros(len(nodes)), benefit=min(share.benefit, upper), status=found.status,
        lower_bound=measured.lower, upper_bound=upper, rounds=found.rounds, cause=found.cause,
    )  # fmt: skip
    given = replace(scoring, run=run).described(given, Shares(*measured.shares[:2]))
    short = shortfall([found.status, measured.status])
    return audit_of(
        run,
        constraints,
        given,
        found,
        share,
        short if share.ratio < (1 - precision) * share.max_ratio else None,
        measured.samples,
    )


def _with_floors_met(run: Run, criterion: Criterion, constraints: Constraints) -> float:
    """Return a benefit that some plan gets while it meets every floor, from a solve with higher floors."""
    floors = floors_of(criterion).tolist()
    raised = (
        replace(each, floor=min(floor / (1 - run.epsilon), 1.0))
        for each, floor in zip(criterion.objectives, floors, strict=True)
    )
    try:
        ((found, _),) = solve_several(run, Criterion(Kind.FLOORS, tuple(raised)), [constraints])
    except InputError:
        return 0.0
    met = all(part.lower_bound >= floor for part, floor in zip(found.parts.values(), floors, strict=True))
    return bounds_of(found)[0] * met
