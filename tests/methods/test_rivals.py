"""IMM, SSA, BCT and the degree baseline: each one's published schedule, and the greedy that they share."""

import math
from dataclasses import replace

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import Exact, hyperedges_of, network_of, random_network
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.methods import greedy
from tiptop_gpu.methods.rivals import ssa
from tiptop_gpu.model.constraints import make_constraints
from tiptop_gpu.model.hyperedges import join

RATIO = 1 - 1 / math.e


def textbook_greedy(weights, rows, terms):
    def covered(seeds):
        return sum(weight for weight, row in zip(weights, rows, strict=True) if not seeds.isdisjoint(row))

    forced, others = set(terms.forced.tolist()), np.flatnonzero(terms.open).tolist()
    seeds, room = set(forced), terms.residual
    while fitting := [node for node in others if node not in seeds and terms.cost[node] <= room]:
        base = covered(seeds)
        best = max(fitting, key=lambda node: (covered(seeds | {node}) - base) / terms.cost[node])
        seeds, room = seeds | {best}, room - terms.cost[best]
    return max(map(covered, [seeds, *(forced | {node} for node in others)]))


def greedy_coverage(run, stream, count, k):
    indptr, nodes = join(run.engine.draw(stream, 0, count))
    nodes, covered = greedy.greedy_cover(FixedSamples(indptr, nodes, 60), make_constraints(60, None, k))
    return covered, nodes


@pytest.mark.parametrize("first_budgets", [1, 8])
def test_greedy_on_candidates_is_greedy_on_all_nodes(monkeypatch, first_budgets):
    tuning = replace(greedy.SAMPLING, first_budgets=first_budgets, widening=first_budgets)
    monkeypatch.setattr(greedy, "SAMPLING", tuning)
    rng = np.random.default_rng(0)
    for number in range(60):
        rows = [rng.choice(25, rng.integers(1, 6), replace=False).tolist() for _ in range(40)]
        weights, cost = rng.random(40), rng.random(25) ** 2 * (rng.random(25) < 0.97)
        cost = np.ones(25) if number % 3 == 0 else cost
        terms = make_constraints(
            25, cost, cost[0] + rng.random() ** 2 * 4, np.arange(number % 2), np.array([1])
        )
        held = hyperedges_of(rows, 25)
        nodes, covered = greedy.greedy_cover(FixedSamples(held.indptr, held.nodes, 25, weights), terms)
        assert covered == pytest.approx(textbook_greedy(weights, rows, terms))
        assert covered == pytest.approx(sum(weights[[bool(set(row) & set(nodes)) for row in rows]]))


def test_imm_follows_its_paper_and_draws_the_final_samples_afresh(village, open_run):
    n, k, epsilon, run = 60, 2, 0.2, open_run(village)
    level, choices, wide = 1 + math.log(2) / math.log(n), math.log(math.comb(n, k)), math.sqrt(2) * epsilon
    guessing = (2 + 2 / 3 * wide) * (choices + level * math.log(n) + math.log(math.log2(n))) * n / wide**2
    alpha = math.sqrt(level * math.log(n) + math.log(2))
    beta = math.sqrt(RATIO * (choices + level * math.log(n) + math.log(2)))
    sizes = []
    for i in range(1, 5):
        sizes.append(math.ceil(guessing / (n / 2**i)))
        spread = n * greedy_coverage(run, run.stream("search", "guess"), sizes[-1], k)[0] / sizes[-1]
        if spread >= (1 + wide) * n / 2**i:
            break
    theta = math.ceil(2 * n * (RATIO * alpha + beta) ** 2 / epsilon**2 / (spread / (1 + wide)))
    solution = tt.solve(village, k, method="imm", epsilon=epsilon, delta=1 / n, rng=0, threads=1)
    assert [each.search_samples for each in solution.rounds] == [*np.diff([0, *sizes]), theta]
    assert set(solution.seeds) == set(greedy_coverage(run, run.stream("search", "final"), theta, k)[1])
    assert 1 < len(sizes) < 4 and solution.verify_samples == 0


@pytest.mark.parametrize("epsilon", [0.01, 0.1, 0.6])
def test_ssa_splits_epsilon_so_that_the_parts_make_the_whole(epsilon):
    e1, e2, e3 = ssa.schedule(epsilon, 0.01, 10.0, 0.1)[:3]
    assert min(e1, e2, e3) > 0
    assert RATIO * (e1 + e2 + e1 * e2 + e3) / ((1 + e1) * (1 + e2)) == pytest.approx(epsilon)


def test_ssa_follows_its_paper(village, open_run):
    n, k, epsilon, delta, run = 60, 2, 0.2, 0.01, open_run(village)

    def upsilon(error, risk):
        return (2 + 2 / 3 * error) * math.log(1 / risk) / error**2

    e1, e2, e3 = ssa.schedule(epsilon, delta, 1.0, 1.0)[:3]
    most = 8 * RATIO / (2 + 2 * epsilon / 3) * upsilon(epsilon, delta / 6 / math.comb(n, k)) * n / k
    risk = delta / 3 / math.ceil(math.log2(2 * most / upsilon(epsilon, delta / 3)))
    count, rounds, hits = math.ceil(upsilon(epsilon, risk)), [], 1 + (1 + e2) * upsilon(e2, risk)
    while True:
        count *= 2
        covered, seeds = greedy_coverage(run, run.stream("search"), count, k)
        rounds.append((count, 0))
        if covered >= (1 + e1) * (1 + e2) * upsilon(e3, risk):
            indptr, _ = join(run.engine.draw(run.stream("stare", count), 0, 2 * count, seeds))
            stared = np.flatnonzero(np.diff(indptr) == 0)[math.ceil(hits) - 1] + 1
            rounds[-1] = (count, stared)
            if covered / count <= (1 + e1) * hits / stared:
                break
    solution = tt.solve(village, k, method="ssa", epsilon=epsilon, rng=0, threads=1)
    totals = np.cumsum([each.search_samples for each in solution.rounds])
    assert list(zip(totals, (each.verify_samples for each in solution.rounds), strict=True)) == rounds
    assert len(rounds) > 1 and set(solution.seeds) == set(seeds)


def test_ssa_ends_at_its_cap_if_no_stare_agrees(village, monkeypatch):
    monkeypatch.setattr(ssa, "_stare", lambda *_: False)
    most = 8 * RATIO * math.log(600 * math.comb(60, 2)) / 0.2**2 * 30
    assert most <= tt.solve(village, 2, method="ssa", epsilon=0.2, rng=0).search_samples < 2 * most


def test_ssa_refuses_an_epsilon_that_leaves_no_guarantee(village):
    with pytest.raises(tt.InputError, match=r"below 0\.632"):
        tt.solve(village, 2, method="ssa", epsilon=0.7)


def test_bct_doubles_until_the_seeds_cover_its_threshold(village, open_run):
    epsilon, delta, sets, run = 0.2, 0.01, math.comb(60, 2), open_run(village)
    alpha, beta = math.sqrt(math.log(2 / delta)), math.sqrt(RATIO * math.log(2 * sets / delta))
    e2 = epsilon * beta / (RATIO * alpha + beta)
    threshold = (1 + e2) * (2 + 2 / 3 * e2) * math.log(6 * sets / delta) / e2**2
    sizes = [math.ceil(threshold)]
    while greedy_coverage(run, run.stream("search"), sizes[-1], 2)[0] < threshold:
        sizes.append(2 * sizes[-1])
    solution = tt.solve(village, 2, method="bct", epsilon=epsilon, rng=0, threads=1)
    assert np.cumsum([each.search_samples for each in solution.rounds]).tolist() == sizes
    assert len(sizes) > 2


@pytest.mark.parametrize("method", ["imm", "ssa", "bct"])
def test_the_guarantee_holds_and_the_benefit_is_honest(method):
    """False alarms: at most 2 · 20 delta, which is 0.4%."""
    rng = np.random.default_rng(5)
    for number in range(20):
        network, budget = random_network(rng), float(rng.integers(1, 3))
        solution = tt.solve(network, budget=budget, method=method, delta=1e-4, rng=number, threads=1)
        exact = Exact(network)
        ratio = RATIO if network.cost is None else 1 - math.exp(-0.5)
        assert exact.benefit(solution.seeds) >= (ratio - 0.05) * exact.optimum(budget)
        assert exact.benefit(solution.seeds) == pytest.approx(solution.benefit, rel=0.02)
        assert (solution.status, solution.ratio) == ("uncertified", None)


@pytest.mark.parametrize("method", ["imm", "ssa", "bct"])
def test_a_cheap_node_does_not_crowd_out_the_best_single_one(method):
    star = network_of(12, [(0, v) for v in range(1, 10)], 1.0, cost=[10, *[11] * 10, 0.5])
    assert tt.solve(star, budget=10, method=method, rng=0).seeds == [0]


def test_degree_ranks_by_out_arcs_per_cost_weighted_by_benefit():
    network = network_of(6, [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (4, 5)], 0.1)

    def seeds(budget, **terms):
        terms = {name: np.array(values, float) for name, values in terms.items()}
        return sorted(tt.solve(replace(network, **terms), budget=budget, method="degree", rng=0).seeds)

    assert seeds(2) == [0, 1]
    assert seeds(4, cost=[4, 1, 9, 9, 1, 9]) == [1, 4]
    assert seeds(0.4, cost=[0.3, 0.2, 9, 9, 0.1, 9]) == [0, 4]  # equal rates; 1 no longer fits
    assert seeds(1, benefit=[0, 0, 0, 1, 0, 5]) == [4]
