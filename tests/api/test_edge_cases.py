"""The edges of the problem, and options that must be refused."""

import sys

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import network_of
from tests.tuning import tuned, use
from tiptop_gpu.methods.tiptop import loop

pytestmark = pytest.mark.filterwarnings("error")

CHAIN = [(0, 1), (1, 2), (2, 3), (4, 3)]


def solve(network, **options):
    solution = tt.solve(network, **{"epsilon": 0.02, "delta": 1e-6, "rng": 0, **options})
    assert solution.status == "certified"
    return solution


def assert_brackets(solution, benefit):
    assert 0.98 * benefit <= solution.lower_bound <= benefit + 1e-9
    assert benefit - 1e-9 <= solution.upper_bound <= benefit / 0.98


@pytest.mark.parametrize("k", [5, 6, 10**30])
def test_k_at_least_n(k):
    solution = solve(network_of(5, CHAIN, 0.5), k=k)
    assert (sorted(solution.seeds), solution.benefit, solution.ratio) == ([0, 1, 2, 3, 4], 5, 1)


def test_one_seed():
    solution = solve(network_of(5, CHAIN, 0.5), k=1)
    assert solution.seeds == [0]
    assert_brackets(solution, 1.875)


@pytest.mark.parametrize("budget", [0, 1.99])
@pytest.mark.parametrize("probability", [0.0, 0.5])
def test_a_budget_below_every_cost(budget, probability):
    solution = solve(network_of(5, CHAIN, probability, cost=[2, 3, 4, 5, 6]), budget=budget)
    assert (solution.seeds, solution.gains, solution.cost) == ([], [], 0)
    assert (solution.benefit, solution.upper_bound, solution.ratio) == (0, 0, 1)


def test_all_nodes_free():
    solution = solve(network_of(5, CHAIN, 0.5, cost=np.zeros(5)), budget=0)
    assert (len(solution.seeds), solution.cost, solution.lower_bound, solution.upper_bound) == (5, 0, 5, 5)


@pytest.mark.parametrize(
    ("arcs", "terms"), [([], {}), (CHAIN, {"probability": 0.0}), (CHAIN, {"max_hops": 0})]
)
def test_without_spread_it_is_a_knapsack(arcs, terms):
    network = network_of(5, arcs, cost=[3, 2, 2, 5, 1], benefit=[7, 4, 4, 1, 0], **terms)
    solution = solve(network, budget=4)
    assert (sorted(solution.seeds), solution.lower_bound, solution.upper_bound) == ([1, 2], 8, 8)


@pytest.mark.parametrize("model", ["ic", "lt"])
def test_certain_arcs(model):
    solution = solve(network_of(5, CHAIN[:3], 1.0, model=model), k=1)
    assert solution.seeds == [0]
    assert_brackets(solution, 4)


def test_a_single_target():
    network = network_of(5, CHAIN, [0.5, 0.5, 0.5, 0.2], benefit=[0, 0, 0, 9, 0], cost=[1, 1, 1, 5, 1])
    assert solve(network, budget=5).benefit == 9
    solution = solve(network, budget=2)
    assert sorted(solution.seeds) == [2, 4]
    assert_brackets(solution, 9 * 0.6)


def test_a_target_that_nothing_affordable_reaches():
    solution = solve(network_of(5, CHAIN, 0.5, benefit=[1, 0, 0, 0, 0], cost=[9, 1, 1, 1, 1]), budget=2)
    assert (solution.benefit, solution.upper_bound, solution.ratio) == (0, 0, 1)


def test_a_benefit_too_rare_to_sample_ends_as_stalled(monkeypatch):
    monkeypatch.setattr(loop, "HOPELESS_WORK", 2**30)
    use(monkeypatch, tuned(rounds={"patient_visits": 2**15}))
    network = network_of(2, [(0, 1)], 1e-14, benefit=[0, 1], cost=[1, 9])
    with pytest.warns(tt.TipTopWarning, match="stalled.*so little of the total benefit"):
        solution = tt.solve(network, budget=1, rng=0)
    assert solution.lower_bound <= 1e-14 <= solution.upper_bound


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_units_do_not_matter(unit):
    cost, benefit = np.array([2, 1, 1, 1, 1.5]), np.array([1, 2, 3, 4, 5.0])
    plain = solve(network_of(5, CHAIN, 0.5, cost=cost, benefit=benefit), budget=2.5)
    scaled = solve(network_of(5, CHAIN, 0.5, cost=cost * unit, benefit=benefit * unit), budget=2.5 * unit)
    assert scaled.seeds == plain.seeds
    assert scaled.benefit / unit == pytest.approx(plain.benefit, rel=0.02)


def test_a_tenth_and_two_tenths_fit_three_tenths():
    assert sorted(solve(network_of(3, [], cost=[0.1, 0.2, 1]), budget=0.3).seeds) == [0, 1]


@pytest.mark.parametrize(
    "options",
    [
        {"k": None},
        {"target": 3},
        *({"k": k} for k in (0, -1, 2.5, "3", True)),
        *({"k": None, "budget": budget} for budget in (-1, np.nan, np.inf, "5")),
        *({name: value} for name in ("epsilon", "delta") for value in (0, 1, -0.1, np.nan, "0.1")),
        *({name: value} for name in ("threads", "time_limit", "memory_limit") for value in (0, -1, "1")),
        *({name: "other"} for name in ("method", "backend", "solver", "rng", "progress")),
        {"rng": -1},
        {"rng": 0.5},
    ],
    ids=str,
)
def test_a_bad_option_is_named_before_the_network_is_read(options):
    with pytest.raises(tt.InputError, match=rf"\b{list(options)[-1]}\b") as caught:
        tt.solve("no such file", **{"k": 2, **options})
    assert "no such file" not in str(caught.value)


def test_k_on_a_network_with_costs_limits_only_the_count():
    plan = solve(network_of(5, CHAIN, 0.5, cost=[90, 0, 0, 4, 5]), k=1)
    assert (plan.seeds, plan.cost, plan.k, plan.budget) == ([0], 90, 1, None)


@pytest.mark.parametrize("cheap", [1e-6, 1e-30])
def test_costs_of_very_different_sizes(cheap):
    network = network_of(4, CHAIN[:3], 0.5, cost=[cheap, 5000, 5000, 5000])
    for solution in [solve(network, budget=5001), tt.sweep(network, [5001, 10001], rng=0)[0]]:
        assert (solution.status, sorted(solution.seeds)) == ("certified", [0, 2])


def test_a_hopeless_epsilon_ends_as_stalled_behind_a_sentinel(monkeypatch):
    use(monkeypatch, tuned(rounds={"patient_visits": 2**19}))
    ring = network_of(64, [(node, (node + 1) % 64) for node in range(64)], 1.0)
    with pytest.warns(tt.TipTopWarning, match="stalled.*a loss of only 1e-13"):
        solution = tt.solve(ring, k=2, epsilon=1e-13, rng=0)
    assert solution.lower_bound <= 64 == solution.upper_bound
    assert solution.search_samples < 10**6


def test_the_largest_budget_buys_everyone():
    network = network_of(5, CHAIN, 0.5, cost=[1, 2, 3, 4, 5])
    assert sorted(solve(network, budget=sys.float_info.max, exclude=[0]).seeds) == [1, 2, 3, 4]
