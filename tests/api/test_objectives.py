"""The worst group, the worst case and floors through the public calls, against brute force.

Unless a test says otherwise, each run has delta = 1e-7, so false alarms come less than once in 10,000.
"""

import json
from dataclasses import replace

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.certificate.test_any_tuning import scramble
from tests.exact import Exact, network_of, random_network
from tests.rules import feasible_sets, keeps, of_group, random_groups, random_rules
from tests.tuning import random_sentinels
from tiptop_gpu.engines.cpu import CpuEngine

RUN = {"delta": 1e-7, "threads": 1}
SLACK = 1e-7
KINDS = ("group", "case", "floors")
TOWNS = {0: "north", 1: "north", 2: "north", 3: "south", 4: "south", 5: "west"}
STARS = [(0, 1), (0, 2), (3, 4)]


class Truth:
    """A random criterion of this kind: its options, and the exact value and parts of any seeds."""

    def __init__(self, kind, rng, network, feasible):
        self.benefit, self.floors = Exact(network).benefit, {}
        if kind == "case":
            other = replace(network, probability=float(rng.uniform(0.1, 0.9)), model="ic", max_hops=None)
            third = replace(
                network, benefit=rng.random(network.num_nodes) * (rng.random(network.num_nodes) < 0.7) + 1e-3
            )
            networks = {"given": network, "other": other, "third": third}
            self.options = {"objective": tt.WorstCase(networks)}
        else:
            groups = random_groups(rng, network.num_nodes)
            benefits = {name: of_group(network, groups, name) for name in sorted(set(groups.values()))}
            networks = {
                name: replace(network, benefit=worth) for name, worth in benefits.items() if worth.any()
            }
            self.options = {"objective": tt.WorstGroup(groups)}
        self.exacts = {name: Exact(each) for name, each in networks.items()}
        self.divisors = {
            name: max(map(exact.benefit, feasible)) if kind == "case" else exact.network.total_benefit
            for name, exact in self.exacts.items()
        }
        if kind == "floors":
            self.floors = {name: round(float(rng.uniform(0.05, 0.8)), 2) for name in networks}
            self.options = {"floors": tt.Floor(groups, self.floors)}
        admitted = [seeds for seeds in feasible if self.floors_met(seeds) >= 1 - 1e-9]
        self.optimum = max(map(self.value, admitted), default=None) if networks else None

    def parts(self, seeds):
        return {
            name: exact.benefit(seeds) / by if (by := self.divisors[name]) else 1.0
            for name, exact in self.exacts.items()
        }

    def value(self, seeds):
        return self.benefit(seeds) if self.floors else min(self.parts(seeds).values())

    def floors_met(self, seeds):
        parts = self.parts(seeds)
        return min([1.0, *(parts[name] / floor for name, floor in self.floors.items())])

    def bears_out(self, plan):
        value, parts, optimum = self.value(plan.seeds), self.parts(plan.seeds), self.optimum or 0.0
        return (
            plan.lower_bound <= value + SLACK
            and optimum <= plan.upper_bound + SLACK
            and optimum - value - SLACK <= plan.max_loss >= 0
            and plan.ratio * optimum <= value + SLACK
            and plan.ratio <= self.floors_met(plan.seeds) + SLACK
            and all(plan.parts[name].lower_bound <= share + SLACK for name, share in parts.items())
        )


def problems(kind, numbers):
    """Leave out those whose optimum is so small, or whose floors are so nearly met, that they take long."""
    for case in numbers:
        rng = np.random.default_rng(case)
        network = random_network(rng, most_nodes=6, most_arcs=6, acceptance=case % 4 == 0)
        rules = random_rules(rng, network, quotas=case % 2 == 0)
        if feasible := feasible_sets(network, **rules):
            truth = Truth(kind, rng, network, feasible)
            thin = 0 < min(truth.divisors.values(), default=0) < 0.05 or 0 < (truth.optimum or 0) < 0.05
            if truth.exacts and not thin:
                yield case, rng, network, rules, feasible, truth


@pytest.mark.parametrize("kind", KINDS)
def test_the_certificate_is_against_the_best_plan(kind):
    certified = refused = 0
    for case, _, network, rules, _, truth in problems(kind, range(45)):
        ask = {"ratio": 0.85} if case % 2 else {"epsilon": 0.15}
        try:
            plan = tt.solve(network, rng=case, **ask, **rules, **truth.options, **RUN)
        except tt.InputError:
            assert truth.optimum is None if kind == "floors" else truth.optimum == 0 and kind == "group", case
            refused += 1
            continue
        assert plan.status == "certified" and plan.ratio >= 0.85 and truth.bears_out(plan), case
        assert keeps(plan.seeds, network, **rules) and plan.lower_bound <= plan.value <= plan.upper_bound, (
            case
        )
        assert plan.benefit == pytest.approx(truth.benefit(plan.seeds), abs=0.1 * network.total_benefit), case
        certified += 1
    assert certified > 15 and (refused > 0 or kind == "case")


@pytest.mark.filterwarnings("ignore::tiptop_gpu.TipTopWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_under_any_tuning_sentinels_and_stop(kind, monkeypatch):
    random_sentinels(monkeypatch, np.random.default_rng(0))
    for case, rng, network, rules, _, truth in problems(kind, range(100, 125)):
        if truth.optimum:
            scramble(monkeypatch, rng)
            limit = {"time_limit": 1e-9} if case % 3 == 0 else {}
            plan = tt.solve(network, rng=case, epsilon=0.15, **limit, **rules, **truth.options, **RUN)
            assert truth.bears_out(plan) and keeps(plan.seeds, network, **rules), case


@pytest.mark.parametrize("kind", KINDS)
def test_false_claims_stay_under_a_large_delta(kind):
    """At a true rate of up to 0.15, which is above what is seen, a false alarm is below 1e-4."""
    network = network_of(6, [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4), (5, 4), (0, 5)], 0.4)
    feasible = feasible_sets(network, k=2)
    truth = next(
        each
        for seed in range(99)
        if (each := Truth(kind, np.random.default_rng(seed), network, feasible)).optimum
    )
    plans = [
        tt.solve(network, k=2, epsilon=0.1, delta=0.5, rng=run, threads=1, **truth.options)
        for run in range(20)
    ]
    assert sum(not truth.bears_out(plan) for plan in plans) <= 0.5 * 20
    too_bold = [replace(plan, lower_bound=plan.value * 1.03) for plan in plans]  # which the check must see
    assert sum(not truth.bears_out(plan) for plan in too_bold) > 0.5 * 20


@pytest.mark.parametrize("kind", KINDS)
def test_sweeps_and_audits(kind):
    for case, rng, network, rules, feasible, truth in problems(kind, range(200, 216)):
        if not truth.optimum:
            continue
        seeds = feasible[rng.integers(len(feasible))]
        verdict = tt.audit(network, seeds, epsilon=0.3, rng=case, **rules, **truth.options, **RUN)
        share = min(truth.value(seeds) / truth.optimum, truth.floors_met(seeds))
        assert verdict.ratio - SLACK <= share <= verdict.max_ratio + SLACK, case
        assert truth.bears_out(verdict) and truth.bears_out(verdict.best), case
        if budget := rules.pop("budget", None):
            curve = tt.sweep(
                network, [budget + 2, budget], ratio=0.8, rng=case, **rules, **truth.options, **RUN
            )
            assert truth.bears_out(curve[1]) and {plan.status for plan in curve} == {"certified"}, case


def test_a_fair_plan_shows_its_price_and_leaves_no_budget_idle():
    """The south can get only a half, so the third seed is free to add the most benefit."""
    network = network_of(9, [(0, 1), (0, 2), (6, 7), (6, 8)], 1.0)
    towns = {0: "north", 1: "north", 2: "north", 3: "south", 4: "south"}
    plan = tt.solve(network, k=3, exclude=[4], objective=tt.WorstGroup(towns), rng=0)
    assert (sorted(plan.seeds), round(plan.value, 1), round(plan.benefit)) == ([0, 3, 6], 0.5, 7)
    two = tt.solve(network, k=2, exclude=[4], objective=tt.WorstGroup(towns), rng=0)
    assert (round(two.benefit), round(two.plain_benefit), two.parts["south"].plain) == (4, 6, 0)
    assert json.loads(two.to_json())["objective"]["kind"] == "worst-group"
    plain = tt.solve(network, k=2, rng=0)
    assert (plain.parts, plain.value) == ({}, plain.benefit)


def test_one_group_and_a_group_with_no_benefit():
    network = network_of(6, STARS, 1.0, benefit=[1, 1, 1, 0, 0, 0])
    plan = tt.solve(network, k=1, objective=tt.WorstGroup(TOWNS), rng=0)
    assert (plan.seeds, list(plan.parts), plan.status) == ([0], ["north"], "certified")
    assert any("left out: 'south'" in note for note in plan.notes)


def test_a_scenario_whose_optimum_is_0_is_met_in_full():
    network = network_of(6, STARS, 1.0)
    cases = {"useful": network, "hopeless": replace(network, benefit=np.array([0.0, 0, 0, 0, 0, 1]))}
    for scenarios in (cases, {"hopeless": cases["hopeless"]}):
        plan = tt.solve(network, k=1, exclude=[5], objective=tt.WorstCase(scenarios), rng=0)
        assert (plan.status, plan.parts["hopeless"].lower_bound, plan.seeds) == ("certified", 1, [0])


def test_saturate_has_no_certificate(village):
    objective = tt.WorstGroup({node: node % 3 for node in range(60)})
    rival = tt.solve(village, k=6, objective=objective, method="saturate", rng=0)
    ours = tt.solve(village, k=6, objective=objective, rng=0, delta=1e-7)
    assert (rival.status, rival.ratio, rival.lower_bound, len(rival.parts)) == ("uncertified", None, None, 3)
    assert 0.8 * ours.value < rival.value < 1.02 * ours.upper_bound


MANY = network_of(200, [(0, 1)])


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (None, {"objective": tt.WorstGroup(TOWNS), "k": 3, "exclude": [5]}, "can reach the group 'west'"),
        (None, {"objective": tt.WorstGroup(TOWNS)}, "more than 2 of the 3 groups"),
        (None, {"floors": tt.Floor(TOWNS, {"north": 1, "south": 0.8}), "k": 1}, "out of reach.* is 0"),
        (
            None,
            {"floors": tt.Floor(TOWNS, 0.9), "k": 3, "exclude": [3]},
            r"out of reach.*share of (4[7-9]|50)",
        ),
        (None, {"floors": tt.Floor(TOWNS, {"sotuh": 0.1})}, "no group 'sotuh'.*'south'"),
        (MANY, {"objective": tt.WorstGroup({node: node for node in range(200)})}, "200 groups.*at most 64"),
        (None, {"objective": tt.WorstCase({"big": MANY})}, "scenario 'big' has other nodes"),
        (None, {"objective": tt.WorstCase({"dear": network_of(6, STARS, cost=[2] * 6)})}, "other costs"),
        (None, {"objective": "fair"}, "objective takes"),
        (None, {"objective": tt.WorstGroup(TOWNS), "floors": tt.Floor(TOWNS, 0.1)}, "do not combine"),
        (None, {"objective": tt.WorstGroup(TOWNS), "k": None, "target": 2}, "target does not combine"),
        (None, {"objective": tt.WorstGroup(TOWNS), "method": "imm"}, "not of 'imm'"),
        (None, {"method": "saturate"}, "for an objective"),
    ],
)
def test_what_cannot_be_planned_is_named(network, options, message):
    with pytest.raises(tt.InputError, match=message):
        tt.solve(network or network_of(6, STARS, 1.0), **{"k": 2, "rng": 0, **options})


def test_a_floor_is_a_share():
    with pytest.raises(tt.InputError, match=r"write 10% as 0\.1"):
        tt.Floor(TOWNS, 10)


@pytest.mark.parametrize("kind", ["group", "case"])
def test_a_checkpoint_resumes_every_objective(kind, village, tmp_path, monkeypatch):
    fair = tt.WorstGroup({node: node % 2 for node in range(60)})
    robust = tt.WorstCase({"given": village, "low": tt.load(village, probability=0.1)})
    ours, other = (fair, robust) if kind == "group" else (robust, fair)
    options = {"k": 3, "epsilon": 0.15, "rng": 1, "checkpoint": tmp_path / "run"}
    first = tt.solve(village, objective=ours, **options)
    assert tt.solve(village, objective=ours, **options | {"checkpoint": None}) == first
    with pytest.raises(tt.InputError, match="another objective"):
        tt.solve(village, objective=other, **options)
    monkeypatch.setattr(CpuEngine, "draw", None)
    assert tt.solve(village, objective=ours, **options) == first


def test_a_sweep_names_the_budget_at_fault():
    network = network_of(6, STARS, 1.0, cost=[100] * 6)
    with pytest.raises(tt.InputError, match="out of reach at a budget of 300"):
        tt.sweep(network, [300, 2000], k=2, floors=tt.Floor(TOWNS, 0.9), rng=0)
    with pytest.raises(tt.InputError, match="every plan at a budget of 200 gives"):
        tt.sweep(network, [200, 300], objective=tt.WorstGroup(TOWNS), rng=0)


def test_an_audit_under_a_floor_that_binds():
    """Seed 3 gets 2, and seed 4 gets 1. Both meet the floor, which seed 0 breaks to get 3."""
    network, options = (
        network_of(6, STARS, 1.0),
        {"k": 1, "floors": tt.Floor(TOWNS, {"south": 0.45}), "rng": 0},
    )
    weak, breaking = (tt.audit(network, [seed], **options, **RUN) for seed in (4, 0))
    assert 0.47 < weak.ratio <= 1 / 2 <= weak.max_ratio < 0.53
    assert (breaking.ratio, breaking.best.seeds) == (0, [3]) and breaking.best.ratio > 0.95
