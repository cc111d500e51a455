"""Changes of problem that keep the optimum, and the problems that need no sample.

Each reduction leaves the nodes as they are, so seeds of the reduced problem are seeds of the original.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tiptop_gpu.certificate.covering import best_cover
from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.model.constraints import BUDGET_SLACK, Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.results.solution import Round
from tiptop_gpu.runtime.outcome import Outcome, ratio_of
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status


def one_knapsack(constraints: Constraints) -> Constraints:
    """Where a head count is the only other rule, and it or the budget cannot bind, make them plain."""
    if len(constraints.counts) != 1 or constraints.counts[0].column is not None:
        return constraints
    places = int(constraints.counts[0].at_most[0]) - len(constraints.forced)
    cost = np.sort(constraints.cost[constraints.open])
    if cost[max(len(cost) - places, 0) :].sum() <= constraints.residual * (1 - 1e-12):
        return replace(
            constraints,
            cost=np.broadcast_to(1.0, len(constraints.open)),
            budget=float(places + len(constraints.forced)),
            open=constraints.open & (places > 0),
            residual=min(places, len(cost)) * (1 + BUDGET_SLACK),
            counts=(),
        )
    if len(cost) <= places or cost[: places + 1].sum() > constraints.residual * (1 + 1e-12):
        return replace(constraints, counts=()).forcing(
            np.flatnonzero(constraints.open & (constraints.cost == 0))
        )
    return constraints


def buying_all_targets(network: Network, constraints: Constraints) -> Constraints:
    """If the budget buys every node that has a benefit, and each surely takes part, force them all."""
    if constraints.counts or network.acceptance is not None:
        return constraints
    lacking = np.ones(network.num_nodes, bool) if network.benefit is None else network.benefit > 0
    lacking[constraints.forced] = False
    affordable = constraints.cost.sum(where=lacking) <= constraints.residual * (1 - 1e-12)
    if not affordable or (lacking & ~constraints.open).any():
        return constraints
    forced = np.union1d(constraints.forced, np.flatnonzero(lacking))
    return replace(constraints, forced=forced, open=np.zeros_like(constraints.open), residual=0.0)


def solve_knapsack(run: Run, constraints: Constraints, goal: Goal) -> Outcome:
    """Solve a network in which nothing spreads. Its bounds are certain."""
    network, nodes = run.network, np.arange(run.network.num_nodes + 1)
    samples = FixedSamples(
        nodes, nodes[:-1], len(nodes) - 1, network.node_benefits() * network.node_acceptance()
    )
    with run.control.shielded():
        found = best_cover(samples, constraints, replace(goal, work=0.0), run.tools)
    if found.bound > found.covered * (1 + goal.gap) and not run.control.reason_to_stop():
        with suppress(Stop):
            found = best_cover(samples, constraints, goal, run.tools)
    ratio = ratio_of(found.covered, found.bound)
    only = Round(0, 0, found.covered, found.bound, ratio, {})
    run.progress.round(only)
    status = Status.CERTIFIED if ratio >= 1 - run.epsilon else run.control.reason_to_stop() or Status.STALLED
    return Outcome(
        nodes=found.nodes, gains=found.gains, benefit=found.covered, status=status,
        lower_bound=found.covered, upper_bound=found.bound, rounds=[only],
    )  # fmt: skip
