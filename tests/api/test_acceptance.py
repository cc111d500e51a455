"""Seeds that may decline, against exact enumeration. Each test says how often a right build would fail it."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import Exact, network_of, outcomes, random_network
from tiptop_gpu.certificate import estimation
from tiptop_gpu.certificate.estimators import Forward, benefit_in_reach, own_benefit
from tiptop_gpu.engines.base import out_arcs_of

CASES = range(30)


def case_of(case):
    rng = np.random.default_rng(7000 + case)
    network = random_network(rng, most_nodes=6, most_arcs=7, acceptance=True)
    seeds = np.sort(rng.choice(network.num_nodes, rng.integers(1, min(4, network.num_nodes + 1)), False))
    return network, seeds, Exact(network).benefit(seeds.tolist())


def near(found, expected, count, most=1.0):
    """Hoeffding's bound for the mean of `count` values in [0, most]. It fails once in 10**8."""
    return np.all(np.abs(np.subtract(found, expected)) <= most * math.sqrt(math.log(2e8) / 2 / count))


@pytest.mark.parametrize("case", CASES)
def test_samples_and_simulations_have_the_exact_means(case):
    network, seeds, benefit = case_of(case)
    worth, count = network.node_benefits(), 40_000
    reach, by_hop = np.zeros(network.num_nodes), defaultdict(float)
    for chance, hops in outcomes(network, seeds.tolist()):
        for node, hop in hops.items():
            reach[node] += chance
            by_hop[hop] += chance * worth[node]
    assert reach @ worth == pytest.approx(benefit)

    hyperedges = tt.sample(network, count, rng=case, threads=1)
    rows = np.repeat(np.arange(count), np.diff(hyperedges.indptr))
    assert near(len(np.unique(rows[np.isin(hyperedges.nodes, seeds)])) / count, benefit / worth.sum(), count)

    found = tt.simulate(network, seeds.tolist(), count, rng=case, threads=1)
    assert near([found.reach.get(node, 0) for node in range(len(reach))], reach, count)
    assert near(found.by_hop, [by_hop[hop] for hop in range(len(found.by_hop))], count, worth.sum())
    assert found.benefit == pytest.approx(sum(found.by_hop)) and near(
        found.benefit, benefit, count, worth.sum()
    )


@pytest.mark.parametrize("case", CASES)
def test_the_certain_bounds_are_true(case, open_run):
    network, seeds, benefit = case_of(case)
    assert own_benefit(network, seeds) - 1e-12 <= benefit <= benefit_in_reach(network, seeds) + 1e-12
    run, count = open_run(network), 20_000
    forward = Forward(run, seeds, 0)
    values = run.engine.cascades(run.stream("a"), 0, count, seeds, out_arcs_of(network)).benefits
    values /= network.total_benefit
    assert values.max() <= forward.ceiling + 1e-12
    assert near(
        forward.offset + values.mean(), benefit / network.total_benefit, count, forward.ceiling + 1e-9
    )


@pytest.mark.parametrize("forward", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_evaluate_brackets_the_exact_benefit(case, forward, monkeypatch):
    """Each case fails once in a million."""
    monkeypatch.setattr(estimation, "may_go_forward", lambda *_: forward)
    network, seeds, benefit = case_of(case)
    found = tt.evaluate(network, seeds.tolist(), epsilon=0.1, delta=1e-6, rng=case, threads=1)
    assert found.status == "certified" and found.lower_bound - 1e-12 <= benefit <= found.upper_bound + 1e-12


def test_the_exact_shortcuts():
    pair = network_of(2, [(0, 1)], 1.0, acceptance=[1.0, 0.25])
    everyone = tt.evaluate(pair, [0, 1], rng=0)
    assert everyone.lower_bound <= 2 == pytest.approx(everyone.upper_bound) and everyone.benefit > 1.9
    for network, benefit in [(replace(pair, probability=0.0), 1.25), (replace(pair, acceptance=0.0), 0)]:
        found = tt.evaluate(network, [0, 1], rng=0)
        assert (found.direction, found.lower_bound, found.upper_bound) == ("exact", benefit, benefit)


def test_one_who_declines_is_reached_and_passes_the_message_on():
    chain = network_of(3, [(0, 1), (1, 2)], 1.0, acceptance=[0.5, 0.0, 1.0])
    simulation = tt.simulate(chain, [0, 1], 50, rng=0)
    assert set(simulation.benefits.tolist()) == {0, 3}
    for run, benefit in enumerate(simulation.benefits):
        assert simulation.trace(run) == ([(1, 0, 1), (2, 1, 2)] if benefit else [])
