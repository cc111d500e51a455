"""T-EXACT, E-EXACT, T-SAA and E-SAA, against brute force and against each other."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import Exact, affordable_sets, network_of, random_network, realizations
from tiptop_gpu.methods.programs import two_stage
from tiptop_gpu.methods.programs.edge_based import Program, solve_edge_based
from tiptop_gpu.methods.programs.realizations import ArcGroups, enumerated, sampled
from tiptop_gpu.methods.programs.two_stage import ancestor_rows, solve_two_stage
from tiptop_gpu.model.constraints import make_constraints

SOLVERS = ["highs", "gurobi"]
RING = [(0, 1), (1, 2), (2, 3), (3, 0)]
CYCLIC = {
    "2-cycles": [(0, 1), (1, 0), (2, 3), (3, 2), (4, 5), (5, 4), (1, 2)],
    "long cycles": [*RING, (4, 5), (5, 6), (6, 4), (3, 7)],
    "cycles that share arcs": [*RING, (2, 0), (1, 0), *itertools.permutations((4, 5, 6), 2), (7, 4)],
}


def live_arcs(held):
    """Return each realization's set of arcs."""
    n = held.network.num_nodes
    arcs = [set() for _ in held.weights]
    for tail, head in zip(held.tails.tolist(), held.heads.tolist(), strict=True):
        arcs[head // n].add((tail % n, head % n))
    return [frozenset(each) for each in arcs]


def mean_benefit(held, all_arcs, seeds):
    total = 0.0
    for weight, arcs in zip(held.weights, all_arcs, strict=True):
        reached = set(seeds)
        while more := {v for u, v in arcs if u in reached} - reached:
            reached |= more
        total += weight * held.network.node_benefits()[list(reached)].sum()
    return total / held.weights.sum()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("method", "plain_ilp"), [("t-exact", False), ("t-exact", True), ("e-exact", False)])
def test_the_exact_methods_equal_brute_force(method, plain_ilp, solver):
    rng = np.random.default_rng(2)
    for number in range(20):
        network, budget = random_network(rng, 6, 6), float(rng.integers(1, 4))
        network = replace(network, max_hops=None) if method == "e-exact" else network
        include = [0] if number % 4 == 0 and network.node_costs()[0] <= budget else []
        exclude = [1] if number % 3 == 0 else []
        solution = tt.solve(
            network, budget=budget, include=include, exclude=exclude,
            method=method, plain_ilp=plain_ilp, solver=solver, threads=1,
        )  # fmt: skip
        exact = Exact(network)
        optimum = pytest.approx(exact.optimum(budget, include, exclude), rel=1e-8, abs=1e-12)
        assert exact.benefit(solution.seeds) == optimum
        assert (solution.benefit, solution.lower_bound, solution.upper_bound) == (optimum,) * 3
        assert (solution.status, solution.ratio) == ("certified", 1.0)
        assert set(include) <= set(solution.seeds) and not set(exclude) & set(solution.seeds)
        if solution.seeds:
            assert solution.gains[0] == pytest.approx(max(exact.benefit([seed]) for seed in solution.seeds))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("model", ["ic", "lt"])
@pytest.mark.parametrize("shape", CYCLIC)
def test_both_programs_reach_the_best_objective_on_the_same_realizations(open_run, shape, model, solver):
    rng = np.random.default_rng(len(shape))
    cost, benefit = rng.integers(2, 5, 8) / 2, rng.random(8) * 3
    network = network_of(
        8, CYCLIC[shape], 0.8 if model == "ic" else None, model=model, cost=cost, benefit=benefit
    )
    run = open_run(network, solver=solver)
    held = sampled(run, 12)
    arcs = live_arcs(held)
    for budget in (1.5, 3.0):
        terms = make_constraints(8, cost, budget)
        best = max(mean_benefit(held, arcs, seeds) for seeds in affordable_sets(cost, budget))
        for found in (
            solve_edge_based(run, terms, held),
            solve_two_stage(run, terms, held),
            solve_two_stage(run, terms, held, plain_ilp=True),
        ):
            reached = mean_benefit(held, arcs, found.nodes.tolist())
            assert (reached, found.covered, found.bound) == pytest.approx((best,) * 3, rel=1e-6)
            assert terms.spend(found.nodes) <= budget


def test_the_point_that_breaks_the_printed_program_is_cut_off(open_run):
    """Two live arcs a ⇄ b at y = ½ meet the paper's cycle constraint, and earn 1 with no seed."""
    held = sampled(open_run(network_of(2, [(0, 1), (1, 0)], 1.0)), 1)
    program, point = Program(make_constraints(2, None, 1), held), np.array([0, 0, 0.5, 0.5])

    def admits(point):
        model = program.model(whole=True)
        return np.all(np.add.reduceat(model.values * point[model.indices], model.indptr[:-1]) <= model.upper)

    assert admits(point) and program.model(whole=True).objective @ point == 1
    assert program.cut_cycles(point) and not admits(point)
    assert admits(program.forest(np.array([0]))) and not program.cut_cycles(program.forest(np.array([0])))


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_edge_program_keeps_to_a_budget_within_the_solvers_tolerance(solver):
    network = network_of(3, [(0, 1)], 0.5, cost=[0.5, 0.5 + 2e-8, 0.5 + 1e-8], benefit=[2, 2, 2])
    assert tt.solve(network, budget=1, method="e-exact", solver=solver).seeds == [0]


def test_one_rng_gives_both_saa_methods_the_same_realizations(village):
    t, e = (
        tt.solve(village, 1, method=name, realizations=3, rng=5, threads=1) for name in ("t-saa", "e-saa")
    )
    assert t.seeds == e.seeds and t.search_samples == e.search_samples == 3
    assert (t.status, t.lower_bound, t.upper_bound, t.ratio) == ("uncertified", None, None, None)


def test_realizations_have_their_true_chances(open_run):
    """False alarms: under 0.1%, from at most 20 · 32 frequencies held to 5 standard errors."""
    rng = np.random.default_rng(4)
    for _ in range(20):
        network = random_network(rng, 5, 5)
        run, truth = open_run(network), {frozenset(arcs): chance for chance, arcs in realizations(network)}
        listed, drawn = enumerated(network, ArcGroups(network), run.control), sampled(run, 4000)
        assert dict(zip(live_arcs(listed), listed.weights, strict=True)) == pytest.approx(truth)
        counts = Counter(dict(zip(live_arcs(drawn), drawn.weights, strict=True)))
        assert counts.keys() <= truth.keys() and counts.total() == 4000
        assert all(abs(counts[arcs] - 4000 * p) <= 5 * (4000 * p) ** 0.5 + 3 for arcs, p in truth.items())


def test_rows_do_not_depend_on_the_size_of_a_step(village, open_run, monkeypatch):
    run = open_run(village)
    whole = ancestor_rows(sampled(run, 5), run.control)
    tuning = replace(two_stage.PROGRAMS, step_cells=3)
    monkeypatch.setattr(two_stage, "PROGRAMS", tuning)
    monkeypatch.setattr("tiptop_gpu.methods.programs.realizations.PROGRAMS", tuning)
    assert all(map(np.array_equal, whole, ancestor_rows(sampled(run, 5), run.control)))


@pytest.mark.parametrize("method", ["t-exact", "e-exact"])
def test_a_large_network_is_refused_with_what_to_use(village, method):
    with pytest.raises(tt.InputError, match=rf"about 10\^\d+, .* Use method 'tiptop' .* '{method[0]}-saa'"):
        tt.solve(village, 2, method=method)


def test_e_exact_points_to_t_exact_where_that_fits():
    with pytest.raises(tt.InputError, match=r"32,768, .* Use method 't-exact'"):
        tt.solve(network_of(16, [(u, u + 1) for u in range(15)], 0.5), 2, method="e-exact")


def test_certain_arcs_add_no_realizations():
    path = network_of(200, [(u, u + 1) for u in range(199)], [0.5, 0.0, *[1.0] * 197])
    solution = tt.solve(path, 2, method="t-exact")
    assert (solution.seeds, solution.benefit, solution.search_samples) == ([2, 0], 199.5, 2)


@pytest.mark.parametrize("kind", ["saa", "exact"])
def test_the_edge_program_refuses_a_deadline(kind):
    with pytest.raises(tt.InputError, match=f"max_hops. Use method 't-{kind}'"):
        tt.solve(network_of(4, RING, 0.5, max_hops=2), 1, method=f"e-{kind}")


def test_tiptop_is_within_two_percent_of_t_saa_on_polbooks(graphs):
    network = tt.load(graphs / "polbooks.gml", cost="random")
    ours, theirs = (
        tt.evaluate(network, tt.solve(network, budget=1, rng=0, **options).seeds, epsilon=0.01, rng=1).benefit
        for options in ({"epsilon": 0.02}, {"method": "t-saa", "realizations": 5000})
    )
    assert ours >= 0.98 * theirs
