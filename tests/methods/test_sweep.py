"""The work that a sweep's budgets share, held against doing it for each alone."""

from pathlib import Path

import numpy as np
import pytest

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from tests.exact import affordable_sets, hyperedges_of
from tests.tuning import tuned, use
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.certificate import single
from tiptop_gpu.certificate.estimators import Forward, Reverse
from tiptop_gpu.certificate.shared import SharedHits, SharedReverse
from tiptop_gpu.cover.budgets import Budget, cover_each
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.model.constraints import make_constraints

FOLLOWS = Path(__file__).parents[2] / "examples" / "follows.csv"


@pytest.fixture(scope="module")
def follows():
    return tt.load(FOLLOWS)


@pytest.fixture
def run(follows):
    with Settings(rng=0, threads=2).start(follows) as run:
        yield run


def test_quick_covers_are_feasible_and_their_bounds_true(run):
    """The guessed price and the gap are often absurd, which may only widen the bounds."""
    rng = np.random.default_rng(0)
    for _ in range(100):
        n = int(rng.integers(2, 9))
        rows = [set(rng.choice(n, rng.integers(1, 4)).tolist()) for _ in range(rng.integers(1, 40))]
        hyperedges = hyperedges_of(rows, n)
        cost = np.full(n, 0.7) if rng.random() < 0.5 else np.round(rng.random(n) * 3, 1)
        include, exclude = (np.flatnonzero(rng.random(1) < 0.3) + node for node in (0, 1))
        budgets = cost[include].sum() + np.sort(rng.choice(40, 4, replace=False)) / 10
        all_terms = [make_constraints(n, cost, budget, include, exclude) for budget in budgets]
        gap, price = rng.choice([1e-3, 0.1, 50]), rng.choice([0, 3, 1000])
        shares = [Budget(terms.residual, gap) for terms in all_terms]
        samples = FixedSamples(hyperedges.indptr, hyperedges.nodes, n)

        def coverage(seeds, rows=rows):
            return sum(not row.isdisjoint(seeds) for row in rows)

        covers = cover_each(samples, all_terms[-1], shares, run.tools, price)
        for found, budget in zip(covers, budgets, strict=True):
            feasible, seeds = list(affordable_sets(cost, budget, include, exclude)), found.nodes.tolist()
            assert set(seeds) in feasible and cost[seeds].sum() <= budget * (1 + 1e-8)
            assert found.covered == coverage(seeds)
            assert found.bound >= max(map(coverage, feasible))
            assert found.gains.cumsum().tolist() == [coverage(seeds[: end + 1]) for end in range(len(seeds))]


@pytest.mark.parametrize("seed_sets", [[[3, 9], [9, 3, 40], [9, 7]], [[], [5], [6, 5]], [[8], [8]]], ids=str)
def test_shared_hits_equal_each_sets_own_count(run, seed_sets):
    stream, seed_sets = run.stream("test"), [np.array(seeds, np.int64) for seeds in seed_sets]
    shared = SharedHits(run, stream, seed_sets, 20.0)
    for index, seeds in enumerate(seed_sets):
        estimator, first = SharedReverse(run, seeds, 20.0, shared, index), 0
        for asked in (700, 1300):
            tally = estimator.measure(stream, first, asked)
            assert tally.total == run.engine.count_hits(stream, first, tally.count, seeds)
            first += tally.count
    assert shared.count == 2000 + 1300 * (len(seed_sets) - 1)


def test_a_stop_during_verify_still_credits_every_budget_with_its_new_seeds(follows, monkeypatch):
    prepare, made = SharedHits.__init__, []

    def interrupt_the_second_full_round(shared, run, stream, seed_sets, mean_size):
        prepare(shared, run, stream, seed_sets, mean_size)
        made.append(len(seed_sets))
        if made.count(4) == 2:
            run.control.interrupt()

    monkeypatch.setattr(SharedHits, "__init__", interrupt_the_second_full_round)
    use(monkeypatch, tuned(rounds={"grace_seconds": 60, "brief_visits": 2**18}))
    with pytest.warns(tt.TipTopWarning, match="interrupted"):
        sweep = tt.sweep(follows, [2, 4, 6, 8], epsilon=0.02, rng=0)
    for solution in sweep:
        assert solution.rounds[-1].search_samples == sweep[0].rounds[-1].search_samples
        assert solution.rounds[-1].verify_samples > 0 and solution.ratio > solution.rounds[0].ratio


def test_a_sweep_agrees_with_single_solves_on_a_real_graph(graphs):
    """Each interval holds the optimum, so they overlap. The false-alarm rate is below 0.001."""
    network = tt.load(graphs / "wiki-Vote.txt", cost="random", benefit="random-targets")
    for swept in tt.sweep(network, [0.5, 2, 8], epsilon=0.1, rng=0):
        alone = tt.solve(network, budget=swept.budget, epsilon=0.1, rng=1)
        assert swept.status == "certified" and swept.cost <= swept.budget
        assert max(swept.lower_bound, alone.lower_bound) <= min(swept.upper_bound, alone.upper_bound)


def test_larger_budgets_share_verify_even_if_the_least_takes_forward_cascades(monkeypatch):
    def forward_for_one_seed(run, seeds, _share, mean_size, *_):
        return Forward(run, seeds, 1000.0) if len(seeds) == 1 else Reverse(run, seeds, mean_size)

    shared, share = [], single.SharedHits
    monkeypatch.setattr(single, "cheaper_estimator", forward_for_one_seed)
    monkeypatch.setattr(single, "SharedHits", lambda *a: shared.append(list(map(len, a[2]))) or share(*a))
    plans = tt.sweep(power_law(500, 2000), [1, 4, 8], epsilon=0.05, rng=1)
    assert {plan.status for plan in plans} == {"certified"} and shared[0] == [4, 8]
