"""Nothing that the default method decides can make a bound false.

Each run has random parameters and random sentinels, and is held against exact optima. With delta = 1e-7, true
bounds fail somewhere in this file less than once in 10,000.
"""

import math

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.certificate.test_paired import holds
from tests.exact import Exact, affordable_sets, network_of, random_network
from tests.tuning import random_sentinels, scrambled, tuned, use
from tiptop_gpu.certificate.paired import PairedCertificate
from tiptop_gpu.certificate.rounds import BoundPlan, Draw, RoundPlan, Rounds
from tiptop_gpu.cover.goal import Found, Goal
from tiptop_gpu.model.constraints import make_constraints

pytestmark = pytest.mark.filterwarnings("ignore::tiptop_gpu.TipTopWarning")


def scramble(monkeypatch, rng):
    """Few, small rounds keep a badly tuned run short."""
    giant = 0 if rng.random() < 0.6 else 32
    rounds = {"most": 4, "first_samples": int(rng.integers(16, 500)), "growth": rng.uniform(1.5, 6)}
    changes = {"sentinels": {"giant_size": giant}, "separate": {"longest_leap": rng.uniform(1, 6)}}
    changes["goals"] = {"most_work": 0.05, "first_work": 0.02}
    use(monkeypatch, tuned(scrambled(rng), rounds=rounds, **changes))


@pytest.mark.parametrize("ask", [{"ratio": 0.95}, {"epsilon": 0.08}], ids=str)
def test_bounds_hold_for_a_budget_and_a_sweep(monkeypatch, ask):
    used = random_sentinels(monkeypatch, np.random.default_rng(0))
    for case in range(70):
        rng = np.random.default_rng(case)
        network = random_network(rng, acceptance=case % 4 == 0)
        scramble(monkeypatch, rng)
        exact, budgets = Exact(network), rng.integers(1, 5, 3 if case % 3 == 0 else 1) * 0.9
        for plan in tt.sweep(network, budgets, delta=1e-7, rng=case, threads=1, **ask):
            assert holds(plan, exact, exact.optimum(plan.budget)), case
            assert plan.cost <= plan.budget * (1 + 1e-9), case
    assert sum(len(each.hubs) > len(each.anchors) for each in used) > 50


def test_nothing_cheaper_reaches_a_target(monkeypatch):
    used = random_sentinels(monkeypatch, np.random.default_rng(0))
    for case in range(40):
        rng = np.random.default_rng(case)
        network = random_network(rng, most_arcs=8)
        scramble(monkeypatch, rng)
        exact, cost, slack = Exact(network), network.node_costs(), 1e-7 * network.total_benefit
        target = rng.uniform(0.2, 0.9) * network.total_benefit
        plan = tt.solve(network, target=target, epsilon=0.1, delta=1e-7, rng=case, threads=1)
        cheaper = (
            seeds for seeds in affordable_sets(cost, 1e9) if math.fsum(cost[list(seeds)]) < plan.cost - 1e-7
        )
        assert all(exact.benefit(seeds) < target + slack for seeds in cheaper), case
        assert plan.lower_bound <= exact.benefit(plan.seeds) + slack, case
        assert plan.upper_bound >= exact.optimum(plan.cost) - slack, case
    assert any(len(each.hubs) for each in used)


def test_a_plan_that_breaks_the_rules_of_the_proof_is_refused(open_run):
    rounds = Rounds(open_run(network_of(3, [(0, 1)], 0.5), epsilon=0.1))
    certificate = PairedCertificate(rounds, make_constraints(3, None, 1), *rounds.risks(1))

    def start(risk=0.1, nodes=(0,), stake=0.1):
        seeds = Found(np.array(nodes), np.ones(len(nodes)), 0.0, math.inf)
        return rounds.start(RoundPlan((Draw(100),), {certificate: BoundPlan(risk, seeds, stake)}))

    for fault, message in [
        ({"risk": 1.5}, "share"),
        ({"nodes": (0, 2)}, "constraint"),
        ({"stake": 1.0}, "stake"),
    ]:
        with pytest.raises(ValueError, match=message):
            start(**fault)
    drawn = start()
    drawn.grow(1.0)
    with pytest.raises(ValueError, match="before its samples"):
        certificate.open(BoundPlan(0.1), drawn)
    drawn.pools[0].grow(101)
    with pytest.raises(ValueError, match="sizes that its plan fixed"):
        certificate.cover(Goal(), None)
