"""Filling a budget, against a loop over the nodes."""

import numpy as np

from tiptop_gpu.cover.heuristics.filling import filled
from tiptop_gpu.model.constraints import Counts, make_constraints


def test_filling_takes_each_node_that_fits_in_order_of_priority_per_cost():
    for case in range(60):
        rng = np.random.default_rng(case)
        n = int(rng.integers(3, 120))
        cost = [np.ones(n), np.round(rng.lognormal(0, 1.5, n), 1)][case % 2]
        priority = rng.poisson(1.0, n).astype(float)
        quota = Counts("side", "ab", rng.integers(-1, 2, n), np.zeros(2), np.array([3, n]))
        budget, counts = cost[:2].sum() + rng.random() * n, [quota] * (case % 3 == 0)
        constraints = make_constraints(n, cost, budget, np.array([0]), np.array([2]), counts=counts)
        start = np.union1d(constraints.forced, [1])
        expected = start.tolist()
        for node in sorted(range(n), key=lambda v: (-priority[v] / cost[v] if cost[v] else -np.inf, cost[v])):
            if node not in expected and constraints.fits(np.array([*expected, node])):
                expected.append(node)
        assert filled(constraints, start, priority).tolist() == expected
