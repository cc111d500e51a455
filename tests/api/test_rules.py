"""Head counts, quotas and acceptance through the public calls, against brute force.

Each run has delta = 1e-7, so the false-alarm rate of this file is below 0.0001.
"""

import json
import math

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.certificate.test_any_tuning import scramble
from tests.certificate.test_paired import holds
from tests.exact import Exact, network_of, random_network
from tests.rules import feasible_sets, keeps, random_rules
from tests.tuning import random_sentinels
from tiptop_gpu.engines.cpu import CpuEngine

RUN = {"delta": 1e-7, "threads": 1}
TOWNS = {0: "north", 1: "north", 2: "north", 3: "south", 4: "south", 5: "west"}
STARS = [(0, 1), (0, 2), (3, 4)]


def cases(numbers):
    for case in numbers:
        rng = np.random.default_rng(case)
        network = random_network(rng, most_arcs=7, acceptance=case % 3 == 0)
        rules = random_rules(rng, network)
        yield case, rng, network, rules, feasible_sets(network, **rules)


@pytest.mark.parametrize(
    ("first", "ask"), [(0, {"ratio": 0.95}), (100, {"epsilon": 0.1})], ids=["ratio", "epsilon"]
)
def test_the_certificate_is_against_the_best_plan_that_keeps_the_rules(first, ask):
    refused = useless = 0
    for case, _, network, rules, feasible in cases(range(first, first + 70)):
        options = {**rules, **ask, **RUN, "rng": case, "solver": "highs" if case % 2 else "auto"}
        if not feasible:
            with pytest.raises(tt.InputError):
                tt.solve(network, **options)
            refused += 1
            continue
        plan, exact = tt.solve(network, **options), Exact(network)
        assert plan.status == "certified" and keeps(plan.seeds, network, **rules), case
        assert holds(plan, exact, max(map(exact.benefit, feasible))), case
        useless += min(plan.gains, default=1) == 0
    assert 5 < refused < 35 and useless > 0


@pytest.mark.filterwarnings("ignore::tiptop_gpu.TipTopWarning")
def test_bounds_hold_under_any_tuning_sentinels_and_stop(monkeypatch):
    random_sentinels(monkeypatch, np.random.default_rng(0))
    for case, rng, network, rules, feasible in cases(range(200, 260)):
        if feasible:
            scramble(monkeypatch, rng)
            ask = [{"ratio": 0.95}, {"epsilon": 0.1}, {"ratio": 0.99, "time_limit": 1e-9}][case % 3]
            plan, exact = tt.solve(network, **rules, **ask, **RUN, rng=case), Exact(network)
            assert keeps(plan.seeds, network, **rules) and holds(
                plan, exact, max(map(exact.benefit, feasible))
            ), case


def test_quotas_hold_under_a_target():
    solved = 0
    for case, rng, network, rules, _ in cases(range(300, 350)):
        rules, exact, cost = {"quotas": rules["quotas"]}, Exact(network), network.node_costs()
        plans = [
            (math.fsum(cost[list(seeds)]), exact.benefit(seeds)) for seeds in feasible_sets(network, **rules)
        ]
        if rules["quotas"] and (most := max((benefit for _, benefit in plans), default=0)) > 0.1:
            target = rng.uniform(0.2, 0.95) * most
            plan, solved = tt.solve(network, target=target, epsilon=0.1, rng=case, **rules, **RUN), solved + 1
            assert plan.status == "certified" and keeps(plan.seeds, network, **rules), case
            assert all(benefit < target + 1e-7 for spend, benefit in plans if spend < plan.cost - 1e-8), case
            assert 0.9 * target <= plan.lower_bound <= exact.benefit(plan.seeds) + 1e-7, case
    assert solved > 15
    with pytest.raises(tt.InputError, match="out of reach: seeds that keep the quotas"):
        tt.solve(network_of(6, STARS, 1.0), target=5.5, quotas=tt.Quota(TOWNS, at_most={"south": 0}))


def test_sweeps_and_audits_keep_the_rules():
    for case, rng, network, rules, _ in cases(range(400, 440)):
        rules.pop("budget", None)
        exact, budgets = Exact(network), [4.0, 6.0, 2.5]
        if not (feasible := feasible_sets(network, **rules, budget=2.5)):
            continue
        ask = {"ratio": 0.9} if case % 2 else {"epsilon": 0.15}
        for plan in tt.sweep(network, budgets, rng=case, **ask, **rules, **RUN):
            optimum = max(map(exact.benefit, feasible_sets(network, **rules, budget=plan.budget)))
            assert keeps(plan.seeds, network, **rules, budget=plan.budget) and holds(plan, exact, optimum), (
                case
            )
        seeds, optimum = feasible[rng.integers(len(feasible))], max(map(exact.benefit, feasible))
        verdict = tt.audit(network, seeds, budget=2.5, epsilon=0.2, rng=case, **rules, **RUN)
        assert verdict.ratio * optimum - 1e-7 <= exact.benefit(seeds) <= verdict.max_ratio * optimum + 1e-7, (
            case
        )


def test_the_result_shows_each_rule_and_its_use():
    network = network_of(6, STARS, 1.0, cost=[5, 0, 0, 5, 1, 1])
    quota = tt.Quota(TOWNS, at_least={"west": 1}, at_most={"north": 1})
    plan = tt.solve(network, k=2, budget=6, quotas=quota, rng=0)
    assert (sorted(plan.seeds), plan.k, plan.budget) == ([0, 5], 2, 6)  # the free nodes would take a place
    uses = [(rule.group, rule.at_least, rule.at_most, rule.used) for rule in plan.rules]
    assert uses == [(None, 0, 2, 2), ("north", 0, 1, 1), ("west", 1, None, 1)]
    assert json.loads(plan.to_json())["quotas"][0]["at_least"] == [["west", 1]]


def test_a_network_in_which_nobody_accepts_or_nothing_spreads():
    assert tt.solve(network_of(6, STARS, 1.0, acceptance=0.0), k=2, rng=0).upper_bound == 0
    idle = network_of(6, [], benefit=[9, 8, 7, 1, 2, 3], acceptance=[0.1, 1, 1, 1, 1, 0.5])
    plan = tt.solve(idle, k=3, quotas=tt.Quota(TOWNS, at_least=1), rng=0)
    assert (sorted(plan.seeds), plan.lower_bound, plan.ratio) == ([1, 4, 5], 11.5, pytest.approx(1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 2, "quotas": tt.Quota(TOWNS, at_least=1)}, "3 .* need a seed each, but k is 2"),
        ({"k": 4, "quotas": tt.Quota(TOWNS, at_least={"west": 2})}, "west"),
        (
            {"k": 4, "quotas": tt.Quota(TOWNS, at_least=2, at_most=1)},
            "at least 2 seeds, but may have at most 1",
        ),
        ({"k": 2, "quotas": tt.Quota(TOWNS, at_least={"nroth": 1})}, "no group 'nroth'.*'north'"),
        ({"k": 2, "quotas": tt.Quota("town")}, "no column 'town'"),
        ({"k": 2, "quotas": {"north": 1}}, "quotas takes a Quota"),
        (
            {"k": 2, "quotas": tt.Quota(TOWNS, 0, 1), "method": "imm"},
            "quotas is an option of method 'tiptop'",
        ),
        ({"k": 2, "budget": 3, "method": "degree"}, "k together with budget"),
        ({"k": 2, "method": "t-saa"}, "acceptance"),
    ],
)
def test_bad_rules_are_named_before_any_sampling(monkeypatch, options, message):
    monkeypatch.setattr(CpuEngine, "__init__", None)
    with pytest.raises(tt.InputError, match=message):
        tt.solve(network_of(6, STARS, 1.0, cost=[3, 1, 1, 2, 1, 1], acceptance=0.5), **options)


@pytest.mark.parametrize("limit", [-1, 1.5, "2", {"north": -1}])
def test_a_quota_counts_in_whole_numbers(limit):
    with pytest.raises(tt.InputError, match="Quota's at_least"):
        tt.Quota(TOWNS, at_least=limit)


def test_an_audit_refuses_seeds_that_break_a_rule():
    network = network_of(6, STARS, 1.0, cost=[3, 1, 1, 2, 1, 1])
    with pytest.raises(tt.InputError, match="0 from group 'west', and its quota needs at least 1"):
        tt.audit(network, [0, 3], k=3, quotas=tt.Quota(TOWNS, at_least=1))
    with pytest.raises(tt.InputError, match="1 more than k = 2"):
        tt.audit(network, [1, 2, 4], k=2, budget=9)


def test_a_checkpoint_knows_its_rules(village, tmp_path, monkeypatch):
    network = tt.load(village, acceptance=0.7)
    groups, path = {node: node % 3 for node in range(60)}, tmp_path / "run"
    options = {"k": 5, "ratio": 0.9, "checkpoint": path}
    first = tt.solve(network, quotas=tt.Quota(groups, at_least=1), **options)
    with pytest.raises(tt.InputError, match="other quotas"):
        tt.solve(network, quotas=tt.Quota(groups, at_most=2), **options)
    monkeypatch.setattr(CpuEngine, "draw", None)
    assert tt.solve(network, quotas=tt.Quota(groups, at_least=1), **options) == first


def test_a_sweep_whose_budgets_all_leave_only_the_head_count():
    curve = tt.sweep(network_of(6, STARS, 1.0, cost=[50, 1, 1, 1, 1, 1]), [10, 100], k=2, rng=0)
    assert [0 in plan.seeds for plan in curve] == [False, True]


def test_an_audit_under_a_head_count_takes_any_costs():
    verdict = tt.audit(network_of(3, [(0, 1)], 0.5, cost=[0.1, 0.7, 1.1]), [0, 1, 2], k=3, rng=0)
    assert (verdict.ratio, verdict.budget) == (1, None)
