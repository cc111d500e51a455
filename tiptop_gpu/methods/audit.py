"""Measuring given seeds against the optimum. docs/guarantee.md has the proof."""

from dataclasses import replace

from tiptop_gpu.certificate.reference import Measurement, ShareBounds, searching, step_of
from tiptop_gpu.methods import run_method
from tiptop_gpu.methods.gains import marginal_gains
from tiptop_gpu.methods.tiptop.options import hubs_beside
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.results.campaigns import Audit
from tiptop_gpu.runtime.outcome import Outcome, bounds_of, describe
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.status import Status, shortfall


def run_audit(run: Run, constraints: Constraints, nodes: Ints, precision: float) -> Audit:
    measured = Measurement(run, nodes, precision, run.delta / 2, "audit", hubs_beside)
    gains = marginal_gains(step_of(run), nodes, measured.worth.benefit)
    search = searching(step_of(run) if run.paired else run, min(precision, run.epsilon))
    found = run_method(search, constraints, "tiptop")
    if run.paired:
        Measurement.pair_all([measured], found)

    lower, (found_lower, upper) = measured.worth.lower_bound, bounds_of(found)
    share, upper = measured.share(found, max(lower, found_lower)), max(upper, lower)
    wide = share.ratio < (1 - precision) * share.max_ratio and (run.paired or share.ratio < 1 - precision)
    given = Outcome(
        nodes=nodes, gains=gains, benefit=share.benefit, status=found.status,
        lower_bound=lower, upper_bound=upper, rounds=found.rounds, cause=found.cause,
    )  # fmt: skip
    short = shortfall([found.status, measured.status]) if wide else None
    return audit_of(run, constraints, given, found, share, short, measured.samples)


def audit_of(
    run: Run,
    constraints: Constraints,
    given: Outcome,
    found: Outcome,
    share: ShareBounds,
    short: str | None,
    samples: int,
) -> Audit:
    """Set the given seeds beside the best ones found. `short` is the limit that left their share unclear."""
    status = short or (Status.CERTIFIED if share.ratio >= 1 - run.epsilon else Status.UNCERTIFIED)
    solution = describe(run, constraints, replace(given, status=status), "tiptop")
    solution = replace(solution, ratio=share.ratio, max_loss=share.max_loss)
    if not any(part.floor for part in found.parts.values()):  # seeds that break a floor may get more
        found = replace(found, upper_bound=given.upper_bound)
    if found.ratio >= 1 - run.epsilon:  # the search aimed higher than was asked
        found = replace(found, status=Status.CERTIFIED)
    best = describe(run, constraints, found, "tiptop")
    wins = share.ratio >= found.ratio and (
        solution.value >= best.value or set(given.nodes) == set(found.nodes)
    )
    return Audit(
        **vars(replace(solution, method="audit", verify_samples=solution.verify_samples + samples)),
        max_ratio=share.max_ratio,
        best=solution if wins else best,
    )
