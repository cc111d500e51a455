"""Measuring given seeds against the optimum. docs/campaigns.md has the proof."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tiptop_gpu.certificate.estimators import spreads
from tiptop_gpu.cover.heuristics.local_search import rank
from tiptop_gpu.methods import run_method
from tiptop_gpu.methods.yardstick import Measurement, searching, step_of
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.results.campaigns import Audit
from tiptop_gpu.runtime.outcome import Outcome, bounds_of, describe
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status, shortfall

# The gains only split the benefit among the seeds, so a rough figure will do.
HITS_PER_SEED = 1000
MOST_MEMBERS = 2**22


def run_audit(run: Run, constraints: Constraints, nodes: Ints, precision: float) -> Audit:
    measured = Measurement(run, nodes, precision, run.delta / 2, "audit")
    gains = _marginal_gains(step_of(run), nodes, measured.worth.benefit)
    search = searching(step_of(run) if run.paired else run, min(precision, run.epsilon))
    found = run_method(search, constraints, "tiptop")
    if run.paired:
        Measurement.pair_all([measured], found)

    lower, (found_lower, upper) = measured.worth.lower_bound, bounds_of(found)
    share, upper = measured.share(found, max(lower, found_lower)), max(upper, lower)
    short = shortfall([found.status, measured.status])
    if (
        short
        and share.ratio < (1 - precision) * share.max_ratio
        and (run.paired or share.ratio < 1 - precision)
    ):
        status = short
    else:
        status = Status.CERTIFIED if share.ratio >= 1 - run.epsilon else Status.UNCERTIFIED
    given = Outcome(
        nodes=nodes, gains=gains, benefit=share.benefit, status=status,
        lower_bound=lower, upper_bound=upper, rounds=found.rounds,
    )  # fmt: skip
    solution = replace(
        describe(run, constraints, given, "tiptop"), ratio=share.ratio, max_loss=share.max_loss
    )
    found = replace(found, upper_bound=upper)
    if found.ratio >= 1 - run.epsilon:  # the search aimed higher than was asked
        found = replace(found, status=Status.CERTIFIED)
    wins = share.ratio >= found.ratio and (given.benefit >= found.benefit or set(nodes) == set(found.nodes))
    return Audit(
        **vars(replace(solution, method="audit", verify_samples=solution.verify_samples + measured.samples)),
        max_ratio=share.max_ratio,
        best=solution if wins else describe(run, constraints, found, "tiptop"),
    )


def _marginal_gains(run: Run, nodes: Ints, benefit: float) -> Floats:
    """Return what each node adds to the stronger ones, on any scale."""
    gains = run.network.node_benefits()[nodes]
    if len(nodes) < 2 or benefit == 0 or not spreads(run.network):
        return gains
    wanted = HITS_PER_SEED * len(nodes) * run.network.total_benefit / benefit
    pool = Pool(run, run.stream("gains"))
    with suppress(Stop):
        while pool.count < wanted and max(pool.members, pool.count) < MOST_MEMBERS:
            pool.grow(2 * pool.count + 16)
        order, ranked = rank(pool.project(nodes), np.ones(len(nodes), bool))
        gains[order] = ranked
    return gains
