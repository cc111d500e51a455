"""The plans that someone without this tool might make under the same rules."""

import numpy as np

from tiptop_gpu.cover.heuristics.filling import filled
from tiptop_gpu.methods.explain.parameters import EXPLAIN
from tiptop_gpu.methods.explain.swaps import SwapRules
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints

BEST_CONNECTED, RANDOM = "best-connected", "random"


def simple_plans(run: Run, constraints: Constraints, start: Ints) -> dict[str, list[Ints]]:
    """Return the plans of each baseline. `start` is the cheapest feasible set."""
    nodes = run.network.num_nodes
    ties = np.bincount(run.network.arcs.sources, minlength=nodes) + 1.0  # each reaches itself too
    with np.errstate(divide="ignore"):
        connected = [in_order_of(each, constraints, start) for each in (ties, ties / constraints.cost)]
    rng = np.random.default_rng(run.stream("explain", "random plans").key)
    return {
        BEST_CONNECTED: [max(connected, key=lambda plan: ties[plan].sum())],
        RANDOM: [in_order_of(rng.random(nodes), constraints, start) for _ in range(EXPLAIN.random_plans)],
    }


def in_order_of(priority: Floats, constraints: Constraints, start: Ints) -> Ints:
    """Fill the places that the quotas require, and then all others, with the first nodes that fit."""
    plan = start.copy()
    required = np.flatnonzero(~np.isin(start, constraints.forced))
    order = np.argsort(-priority, kind="stable") if len(required) else required
    for place in required.tolist():
        for node in SwapRules(constraints, plan).first_allowed(int(plan[place]), order, 1).tolist():
            if priority[node] > priority[plan[place]]:
                plan[place] = node
    cost = constraints.cost  # `filled` divides by it
    return filled(constraints, plan, np.where(cost > 0, priority, 0) * cost)
