"""`explain` under quotas, objectives and floors, against exact values."""

import json
from dataclasses import replace

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import Exact, network_of

QUICK = {"threads": 1, "backend": "cpu", "rng": 0}
ARCS = [(0, 1), (0, 2), (0, 3), (1, 4), (4, 5), (5, 6), (6, 7), (7, 2)]
SIDES = dict(enumerate([1, 1, 1, 1, 2, 2, 2, 3]))  # numbers, which a JSON key would turn into text
NETWORK = network_of(8, ARCS, 0.6, cost=[3, 1, 1, 1, 2, 2, 1, 1], acceptance=0.8)
SHARES = {
    side: Exact(replace(NETWORK, benefit=np.array([float(s == side) for s in SIDES.values()])))
    for side in (1, 2, 3)
}


def share(side, seeds):
    return SHARES[side].benefit(seeds) / SHARES[side].network.total_benefit


def explained(plan, **options):
    return tt.explain(NETWORK, json.loads(plan.to_json()), samples=30_000, **options, **QUICK)


def assert_true_swaps(explanation, value, fits, noise):
    """Twice the margin is 5 standard errors: a false alarm in 100,000 for all swaps of a test."""
    seeds = {entry.seed for entry in explanation}
    for entry in explanation:
        swaps = {v: seeds - {entry.seed} | {v} for v in set(range(8)) - seeds}
        true = {v: value(swap) - value(seeds) for v, swap in swaps.items() if fits(swap)}
        assert len(entry.substitutes) == min(3, len(true))
        assert all(abs(change - true[v]) <= 2 * margin < 4 * noise for v, change, margin in entry.substitutes)
        assert not true or true[entry.substitutes[0].label] > max(true.values()) - noise
    assert any(entry.substitutes for entry in explanation)


def test_substitutes_and_baselines_keep_the_count_the_budget_and_the_quotas():
    def fits(seeds):
        sides = [SIDES[seed] for seed in seeds]
        return len(seeds) <= 3 and NETWORK.cost[list(seeds)].sum() <= 5 and 3 in sides and sides.count(1) <= 1

    quota = tt.Quota(SIDES, at_least={3: 1}, at_most={1: 1})
    explanation = explained(tt.solve(NETWORK, k=3, budget=5, quotas=quota, epsilon=0.2, **QUICK))
    assert_true_swaps(explanation, Exact(NETWORK).benefit, fits, 0.1)
    for baseline in explanation.baselines.values():
        assert fits(baseline.seeds) and len(baseline.seeds) == 3
    assert 0 in explanation.baselines["best-connected"].seeds
    assert all(SIDES[entry.seed] in entry.brings for entry in explanation)


def test_changes_are_in_the_worst_groups_share():
    def worst(seeds):
        return min(share(side, seeds) for side in SHARES)

    explanation = explained(tt.solve(NETWORK, k=2, objective=tt.WorstGroup(SIDES), epsilon=0.2, **QUICK))
    assert_true_swaps(explanation, worst, lambda seeds: True, 0.03)
    connected = explanation.baselines["best-connected"]
    assert abs(connected.value - worst(connected.seeds)) < 2 * connected.value_margin and " points" in str(
        explanation
    )


@pytest.mark.parametrize("method", ["tiptop", "saturate"])
def test_changes_are_in_the_worst_scenarios_share(method):
    cases = {p: replace(NETWORK, probability=p) for p in (0.1, 0.9)}
    plan = tt.solve(NETWORK, k=2, objective=tt.WorstCase(cases), method=method, epsilon=0.2, **QUICK)
    exact = list(zip(map(Exact, cases.values()), plan.objective["optima"], strict=True))
    explanation = explained(plan, scenarios=cases)
    assert_true_swaps(
        explanation, lambda seeds: min(e.benefit(seeds) / best for e, best in exact), lambda seeds: True, 0.06
    )
    assert tt.explain(NETWORK, plan, samples=30_000, **QUICK) == explanation
    with pytest.raises(tt.InputError, match="give exactly these again"):
        explained(plan)


def test_substitutes_keep_the_floors_or_say_that_they_do_not():
    """Only node 7 itself gives its side 70%. The other seed is free to go."""
    plan = tt.solve(NETWORK, k=2, floors=tt.Floor(SIDES, {3: 0.7}), epsilon=0.05, **QUICK)
    entries = {entry.seed: entry for entry in explained(plan)}
    needed, (other,) = entries.pop(7), entries.values()
    assert (needed.below_floor, needed.replaceable, [each.label for each in needed.substitutes]) == (
        True,
        False,
        [6],
    )
    assert not other.below_floor and len(other.substitutes) == 3
