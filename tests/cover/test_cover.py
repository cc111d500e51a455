"""The cover solver against brute force, under both ILP solvers."""

import math
from collections import Counter

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.cover.tuning import random_parameters
from tests.exact import affordable_sets, hyperedges_of
from tiptop_gpu.cover.budgets import Budget, cover_each
from tiptop_gpu.cover.goal import Goal, Hint, Tools
from tiptop_gpu.cover.lagrangian import level
from tiptop_gpu.cover.mip.turns import SolverTurns
from tiptop_gpu.cover.rows import LONG_ROW, UNWEIGHTED, Merger, Rows, by_length
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.cover.solve import best_cover, good_set
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cover.state import CoverState, Source
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.model.constraints import Counts, Duals, make_constraints
from tiptop_gpu.support.control import Control


@pytest.fixture(params=["highs", "gurobi", "blocks"])
def solver(request, monkeypatch):
    """The way in which the core is closed. These cores are so small that the ILP would take them all."""
    if request.param == "blocks":
        monkeypatch.setattr(SolverTurns, "take", lambda *_: None)
        return "auto"
    monkeypatch.delattr(level, "Level")
    return request.param


def plain_tools():
    return Tools(Solver(), Workers(1), Control())


def samples_of(rows, num_nodes, weights=None):
    hyperedges = hyperedges_of([sorted(set(row)) for row in rows], num_nodes)
    return FixedSamples(hyperedges.indptr, hyperedges.nodes, num_nodes, weights)


def random_instance(rng, most_nodes=11):
    n = int(rng.integers(1, most_nodes + 1))
    popularity = rng.dirichlet(np.full(n, rng.choice([0.5, 50])))
    sizes = rng.integers(*((2, 4) if rng.random() < 0.5 else (0, 6)), size=rng.integers(0, 80))
    rows = [rng.choice(n, size, p=popularity).tolist() for size in sizes]  # some repeat a node
    if rng.random() < 0.4:
        return rows, np.ones(n), float(rng.integers(1, 5))
    return rows, np.round(rng.random(n) * 3, 1) * (rng.random(n) < 0.9), round(rng.random() * 5, 1)


def covered(rows, nodes):
    return sum(not set(nodes).isdisjoint(row) for row in rows)


@pytest.mark.parametrize("count", [0, 1, 300])
def test_ordering_rows_by_length_is_a_stable_sort(count):
    rng = np.random.default_rng(count)
    lengths, weights = rng.integers(2, 2 * LONG_ROW, count), rng.random(count)
    indptr, columns = np.append(0, lengths.cumsum()), rng.integers(500, size=lengths.sum(), dtype=np.uint32)

    def listed(rows):
        return [
            (rows.columns[slice(*rows.indptr[i : i + 2])].tolist(), rows.weights[i]) for i in range(count)
        ]

    rows = Rows(indptr, columns, weights, np.zeros(500))
    assert listed(by_length(rows)) == sorted(listed(rows), key=lambda row: min(len(row[0]), LONG_ROW))


def check(rows, cost, budget, gap, solver):
    best = max(covered(rows, nodes) for nodes in affordable_sets(cost, budget))
    cover = tt.max_coverage(hyperedges_of(rows, len(cost)), budget=budget, cost=cost, gap=gap, solver=solver)
    assert math.fsum(cost[cover.nodes]) <= budget * (1 + 1e-9)
    assert len(set(cover.nodes)) == len(cover.nodes)
    assert covered(rows, cover.nodes) == cover.covered <= best <= cover.upper_bound
    assert cover.upper_bound <= cover.covered * (1 + gap)


@pytest.mark.parametrize("gap", [0, 0.03, 0.5])
def test_against_brute_force(solver, gap):
    for case in range(100):
        check(*random_instance(np.random.default_rng(case)), gap, solver)


def test_no_parameters_and_no_hint_make_a_bound_false():
    """Half of the cases start from a single candidate. Granted weight counts in every figure."""
    with Solver() as solver:
        for case in range(100, 250):
            rng = np.random.default_rng(case)
            rows, cost, budget = random_instance(rng)
            samples, constraints = samples_of(rows, len(cost)), make_constraints(len(cost), cost, budget)
            samples.granted = granted = float(rng.choice([0, 7, 300]))
            best = granted + max(covered(rows, nodes) for nodes in affordable_sets(cost, budget))
            parameters = random_parameters(rng, **{"first_budgets": 0.0} if case % 2 else {})
            tools, gap = Tools(solver, Workers(1), Control(), parameters), rng.choice([0, 0.02, 0.2])
            some, dual = np.flatnonzero(rng.random(len(cost)) < 0.4), rng.choice([0, 3, 1000])
            hint = Hint(some[:2], Duals(dual), some) if case % 3 else None
            budgets = [Budget(constraints.residual, gap)] * 2
            for found in [
                *cover_each(samples, constraints, budgets, tools, dual),
                good_set(samples, constraints, tools, hint),
                best_cover(samples, constraints, Goal(gap), tools, hint),
            ]:
                assert constraints.fits(found.nodes), case
                assert granted + covered(rows, found.nodes.tolist()) == found.covered <= best <= found.bound
            assert found.bound <= found.covered * (1 + gap), case


def test_granted_weight_counts_in_the_gap():
    samples, constraints = samples_of(greedy_trap(6), 12), make_constraints(12, None, 6)
    budgets = [Budget(constraints.residual, 0.01)] * 2
    for samples.granted, greedy_will_do in [(0.0, False), (1e7, True)]:
        covers = cover_each(samples, constraints, budgets, plain_tools(), 1.0)
        covers.append(
            best_cover(samples, constraints, Goal(0.01), plain_tools(), Hint(np.arange(0), Duals(1.0)))
        )
        assert [found.source == Source.GREEDY for found in covers] == [greedy_will_do] * 3


def test_an_incumbent_must_be_feasible_and_keeps_its_source():
    state = CoverState(make_constraints(4, None, 2, exclude=np.array([3])), Goal(), 0.0, True)
    state.offer(np.array([0, 1]), 5.0, Source.GREEDY)
    for nodes, value in [([0, 1, 2], 9.0), ([3], 9.0), ([2], 5.0)]:
        state.offer(np.array(nodes), value, Source.SWAPS)
    found = state.found(None)
    assert (found.nodes.tolist(), found.covered, found.source) == ([0, 1], 5.0, "greedy")


def test_a_dear_node_is_tried_first_where_cheap_ones_crowd_it_out():
    samples = samples_of([[0]] * 50 + [[1], [1], [2], [2]], 3)
    found = good_set(samples, make_constraints(3, np.array([100.0, 1, 1]), 100), plain_tools())
    assert (found.nodes.tolist(), found.source) == ([0], Source.BEST_NODE)


def test_counts_are_refused():
    constraints = make_constraints(2, None, 2, counts=[Counts.head_count(2, 1)])
    with pytest.raises(AssertionError, match="counts"):
        best_cover(samples_of([[0, 1]], 2), constraints, Goal(), plain_tools())


def test_weights_includes_and_excludes_against_brute_force(solver):
    tools = Tools(Solver(solver), Workers(1), Control())
    for case in range(100):
        rng = np.random.default_rng(case)
        rows, cost, budget = random_instance(rng, most_nodes=9)
        rows, weights = (
            [sorted(set(row)) for row in rows],
            rng.random(len(rows)) * 10.0 ** rng.integers(-9, 9),
        )
        include, exclude = rng.permutation(len(cost))[:1], np.arange(len(cost))[1:2]
        exclude, budget = np.setdiff1d(exclude, include), budget + cost[include].sum()

        def weight(nodes, rows=rows, weights=weights):
            return sum(w for row, w in zip(rows, weights, strict=True) if not set(nodes).isdisjoint(row))

        best = max(map(weight, affordable_sets(cost, budget, include.tolist(), exclude.tolist())))
        hyperedges = hyperedges_of(rows, len(cost))
        samples = FixedSamples(hyperedges.indptr, hyperedges.nodes, len(cost), weights)
        terms = make_constraints(len(cost), cost, budget, include, exclude)
        found = best_cover(samples, terms, Goal(), tools)
        assert set(include) <= set(found.nodes) and set(exclude).isdisjoint(found.nodes)
        assert [found.covered, found.gains.sum(), weight(found.nodes)] == pytest.approx([best] * 3, rel=1e-6)
        assert found.bound >= best * (1 - 1e-12)


def greedy_trap(k):
    """The k rows of a grid cover it all, but at each step a decoy across them covers a little more."""
    rows, left = [], 2000
    for decoy in range(k, 2 * k):
        share = left // k + 1
        rows += [[line, decoy] for line in range(k) for _ in range(share)]
        left -= share
    return rows + [[line] for line in range(k) for _ in range(left)]


def test_an_instance_that_traps_greedy(solver):
    rows, picks = greedy_trap(6), []
    for _ in range(6):
        picks.append(max(range(12), key=lambda node: covered(rows, [*picks, node])))
    assert covered(rows, picks) < 0.7 * len(rows)
    cover = tt.max_coverage(hyperedges_of(rows, 12), k=6, solver=solver)
    assert (sorted(cover.nodes), cover.covered) == (list(range(6)), len(rows))


def test_the_budget_is_not_bent_by_a_solvers_tolerance(solver):
    rows = [[0]] * 10 + [[1]] * 10 + [[2]] * 7 + [[3]] * 6
    check(rows, np.array([0.5, 0.5 + 2e-8, 0.45, 0.44]), 1.0, 0, solver)
    check(rows, np.array([0.1, 0.2, 1, 1]), 0.3, 0, solver)


@pytest.mark.parametrize("time_limit", [1e-9, 0.3])
def test_a_time_limit_returns_the_best_set_with_a_true_bound(time_limit):
    """Unstopped, this takes hours."""
    rng = np.random.default_rng(0)
    rows = [rng.choice(300, 12, replace=False).tolist() for _ in range(1600)]
    with pytest.warns(tt.TipTopWarning, match="time-limit"):
        cover = tt.max_coverage(hyperedges_of(rows, 300), k=20, time_limit=time_limit, threads=1)
    assert len(cover.nodes) == 20
    assert 1000 < covered(rows, cover.nodes) == cover.covered < cover.upper_bound


def test_merging_equals_a_counter():
    rng = np.random.default_rng(0)
    rows = [rng.choice(30, rng.integers(0, 7), replace=False) for _ in range(20_000)]
    nodes = rng.permutation(30)[:14]
    column_of = {node: column for column, node in enumerate(nodes)}
    expected = Counter(frozenset(column_of[node] for node in row if node in column_of) for row in rows)
    del expected[frozenset()]
    merger = Merger(nodes, 30)
    for start in range(0, len(rows), 3000):
        piece = hyperedges_of(rows[start : start + 3000], 30)
        merger.add([(piece.indptr, piece.nodes, UNWEIGHTED)])
    merged = merger.rows()
    sets = [frozenset(row.tolist()) for row in np.split(merged.columns, merged.indptr[1:-1])]
    sets += [frozenset([column]) for column in range(14)]
    assert len(sets) == len(expected)
    assert dict(zip(sets, [*merged.weights, *merged.own], strict=True)) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one"),
        ({"k": 1, "cost": [1, 2]}, "give a budget"),
        ({"budget": 1, "cost": [1]}, "one value for each"),
        ({"budget": 1, "cost": [1, -1]}, "node 1 costs -1"),
        ({"k": 1, "gap": -0.1}, "gap"),
        ({"k": 1, "time_limit": 0}, "time_limit"),
        ({"k": 1, "threads": 0}, "threads"),
        ({"k": 1, "solver": "cplex"}, "solver"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(tt.InputError, match=message):
        tt.max_coverage(hyperedges_of([[0, 1]], 2), **options)


@pytest.mark.parametrize(
    "arrays", [([0, 2], [0]), ([1, 1], [0]), ([0, 2, 1], [0]), ([0, 1], [2]), ([0, 1], [-1]), ([0, 1], [0.5])]
)
def test_bad_hyperedges(arrays):
    with pytest.raises(tt.InputError):
        tt.Hyperedges(*arrays, 2)


@pytest.mark.parametrize("spare", [0, 3])
def test_costs_that_vanish_beside_the_dearest(solver, spare):
    rows = [[0]] * 45 + [[node] for node in range(1, 31)]
    cost = [1e8] + [1] * 30
    cover = tt.max_coverage(hyperedges_of(rows, 31), budget=1e8 + spare, cost=cost, solver=solver)
    assert (cover.covered, cover.upper_bound) == (45 + spare, 45 + spare)
