"""Whole runs on tiny networks, against exact enumeration."""

import math

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import Exact, network_of, random_network
from tiptop_gpu.certificate import estimation
from tiptop_gpu.certificate.estimators import Forward

ROUNDING = 1e-9


def holds(solution, exact, budget):
    slack = ROUNDING * exact.network.total_benefit
    return (
        solution.lower_bound <= exact.benefit(solution.seeds) + slack
        and exact.optimum(budget) <= solution.upper_bound + slack
    )


def go_forward(monkeypatch):
    """Tiny networks would never be worth forward cascades."""

    def for_verify(run, seeds, *_):
        return Forward(run, seeds, 500)

    def for_evaluate(run, seeds, *_):
        estimator = Forward(run, seeds, 500)
        return estimator, estimator.trial.mean

    monkeypatch.setattr("tiptop_gpu.certificate.single.cheaper_estimator", for_verify)
    monkeypatch.setattr(estimation, "_choose", for_evaluate)


def check_random_networks(cases, epsilon):
    """With delta = 1e-7, true bounds fail somewhere in this file's 1,000 runs once in 10,000."""
    for case in cases:
        rng = np.random.default_rng(case)
        network = random_network(rng)
        budget = float(rng.integers(1, 4)) if network.cost is None else round(rng.random() * 4, 1)
        solution = tt.solve(network, budget=budget, epsilon=epsilon, delta=1e-7, rng=case, threads=1)
        assert holds(solution, Exact(network), budget), case
        assert solution.status == "certified" and solution.ratio >= 1 - epsilon, case
        assert solution.cost == math.fsum(network.node_costs()[solution.seeds]) <= budget * (1 + 1e-9), case
        assert solution.lower_bound <= solution.benefit <= solution.upper_bound, case
        assert sum(solution.gains) == pytest.approx(solution.benefit), case
        assert solution.gains == sorted(solution.gains, reverse=True), case


@pytest.mark.parametrize(("first", "epsilon"), [(0, 0.3), (150, 0.1), (300, 0.03)])
def test_bounds_hold_on_random_networks(first, epsilon):
    check_random_networks(range(first, first + 150), epsilon)


def test_bounds_hold_with_forward_verify(monkeypatch):
    go_forward(monkeypatch)
    check_random_networks(range(500, 650), 0.05)


@pytest.mark.parametrize("forward", [False, True])
def test_the_failure_rate_stays_under_a_large_delta(forward, monkeypatch):
    """One best seed makes the upper bound tight. At the rate seen, 0.12, a false alarm is below 1e-15."""
    if forward:
        go_forward(monkeypatch)
    network = network_of(6, [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (5, 4)], 0.4)
    exact, runs, delta = Exact(network), 120, 0.5
    solutions = (tt.solve(network, k=1, epsilon=0.05, delta=delta, rng=run, threads=1) for run in range(runs))
    failures = sum(not holds(solution, exact, 1) for solution in solutions)
    assert 0 < failures <= delta * runs  # some do fail, so this test can see a failure


@pytest.mark.parametrize("forward", [False, True])
def test_evaluate_brackets_the_exact_benefit(forward, monkeypatch):
    if forward:
        go_forward(monkeypatch)
    for case in range(120):
        rng = np.random.default_rng(case)
        network = random_network(rng)
        seeds = rng.permutation(network.num_nodes)[: rng.integers(0, 3)].tolist()
        found = tt.evaluate(network, seeds, epsilon=0.05, delta=1e-7, rng=case, threads=1)
        assert found.lower_bound - ROUNDING <= Exact(network).benefit(seeds) <= found.upper_bound + ROUNDING
        assert 0.95 * found.benefit <= found.lower_bound + ROUNDING, case
        assert found.upper_bound <= 1.05 * found.benefit + ROUNDING, case


def test_solve_escapes_a_greedy_trap():
    """Greedy takes the decoy and reaches 16 of the 20 targets."""
    arcs = [(0, target) for target in range(3, 13)] + [(1, target) for target in range(13, 23)]
    arcs += [(2, target) for target in range(7, 19)]
    solution = tt.solve(network_of(23, arcs, 1.0, benefit=np.arange(23) >= 3), k=2, epsilon=0.02, rng=0)
    assert sorted(solution.seeds) == [0, 1]
