"""The edges of the problem at which sampling is needless or would never end."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.cover.solve import best_cover
from tiptop_gpu.methods.tiptop.goals import GOALS
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.results.solution import Round
from tiptop_gpu.runtime.outcome import Outcome, ratio_of
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status


def buying_all_targets(network: Network, constraints: Constraints) -> Constraints:
    """If the budget buys every node that has a benefit, force them all: nothing can do better."""
    lacking = np.ones(network.num_nodes, bool) if network.benefit is None else network.benefit > 0
    lacking[constraints.forced] = False
    if (lacking & ~constraints.open).any() or constraints.cost.sum(where=lacking) > constraints.residual * (
        1 - 1e-12
    ):
        return constraints
    forced = np.union1d(constraints.forced, np.flatnonzero(lacking))
    return replace(constraints, forced=forced, open=np.zeros_like(constraints.open), residual=0.0)


def solve_knapsack(run: Run, constraints: Constraints) -> Outcome:
    """Solve a network in which nothing spreads. Its bounds are certain."""
    nodes = np.arange(run.network.num_nodes + 1)
    samples = FixedSamples(nodes, nodes[:-1], len(nodes) - 1, run.network.node_benefits())
    goal = Goal(GOALS.good_gap * run.epsilon, work=GOALS.most_work)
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
