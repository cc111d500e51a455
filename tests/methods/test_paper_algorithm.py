"""Algorithms 1 to 3, against the pseudocode worked through one sample at a time."""

import itertools
import math

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import Exact, network_of, random_network
from tiptop_gpu.methods.choices import log_choices, most_seeds
from tiptop_gpu.methods.paper import loop
from tiptop_gpu.methods.paper.constants import Constants
from tiptop_gpu.methods.paper.verify import Verdict, verify
from tiptop_gpu.methods.stopping_rule import HitCounter
from tiptop_gpu.model.constraints import make_constraints
from tiptop_gpu.support.control import Pace


def hyperedges(run, stream):
    for first in itertools.count(0, 4096):
        for indptr, nodes in run.engine.draw(stream, first, 4096):
            members = nodes.tolist()
            yield from (set(members[a:b]) for a, b in itertools.pairwise(indptr.tolist()))


def printed_verify(samples, seeds, epsilon, delta, t_max, cap, covered, searched):
    """Algorithm 2. Returns passed, ε₁ and the number of samples."""
    count, cov, e1 = 0, 0, math.inf
    for i in range(6):
        e2 = min(epsilon, 1) / 2**i
        e, d = e2 / (1 - e2), delta / 4 / (6 * t_max)
        while cov < 1 + (2 + 2 / 3 * e) * (1 + e) * math.log(2 / d) / e**2:
            count, cov = count + 1, cov + bool(next(samples) & seeds)
            if count > cap:
                return False, e1, count
        e1 = 1 - (cov / count) / (covered / searched)
        if e1 > epsilon:
            return False, e1, count
        e3 = math.sqrt(3 * math.log(t_max / (delta / 4)) / ((1 - e1) * (1 - e2) * covered))
        if (1 - e1) * (1 - e2) * (1 - e3) > 1 - epsilon:
            return True, e1, count
    return False, e1, count


def test_constants_match_values_worked_out_with_bc():
    constants = Constants(0.1, 0.01, 105, log_choices(make_constraints(105, None, 5)))
    assert constants.first_samples == pytest.approx(1204.484147995, rel=1e-11)
    assert constants.t_max == 94
    assert constants.most_coverage == pytest.approx(11398.626801888, rel=1e-11)
    assert constants.samples(7) == pytest.approx(1204.484147995 * 2.013752707470, rel=1e-11)
    assert constants.verify_hits(0.05) == pytest.approx(10069.541690555, rel=1e-11)
    assert constants.epsilon_3(0.02, 0.05, 5000) == pytest.approx(0.082397321435, rel=1e-10)


def test_with_costs_the_cap_counts_seeds_and_not_the_budget():
    cost = np.concatenate([np.full(7, 0.25), np.ones(98)])
    terms = make_constraints(105, cost, 2.0)
    assert most_seeds(terms) == 7
    assert Constants(0.1, 0.01, 105, log_choices(terms)).most_coverage == pytest.approx(17851.274606614)
    assert log_choices(make_constraints(105, cost, 50.0)) == 105


@pytest.mark.parametrize(
    ("epsilon_1", "step"),
    [(math.inf, 20), (0.9, 20), (0.2, 14), (-0.2, 14), (0.11, 2), (0.1, 1), (0.01, 1), (0.0, 1)],
)
def test_increase_samples(epsilon_1, step):
    assert Constants(0.1, 0.01, 105, 1.0).increase_samples(3, epsilon_1) == 3 + step


@pytest.mark.parametrize("batch", [1, 7, 1000, 50_000, None])
def test_verify_is_the_printed_loop_at_any_batch_size(village, open_run, monkeypatch, batch):
    def fixed(_, first, count):
        return ((start, min(batch, first + count - start)) for start in range(first, first + count, batch))

    if batch:
        monkeypatch.setattr(Pace, "batches", fixed)
    run, seeds, constants = open_run(village), np.arange(8), Constants(0.5, 0.1, 60, 1.0)
    share = run.engine.count_hits(run.stream("share"), 0, 20_000, seeds) / 20_000
    endings = set()
    cases = [(1, 4000, 10**4), (1, 600, 10**4), (1, 100, 900), (2.4, 400, 900), (1, 400, 20)]
    for number, (overfit, searched, cap) in enumerate(cases):
        stream, covered = run.stream(number), round(overfit * share * searched)
        counter = HitCounter(run, stream, seeds)
        verdict = verify(counter, constants, covered, searched, cap)
        passed, epsilon_1, count = printed_verify(
            hyperedges(run, stream), set(range(8)), 0.5, 0.1, 17, cap, covered, searched
        )
        assert (verdict.passed, verdict.epsilon_1, counter.samples) == (
            passed,
            pytest.approx(epsilon_1),
            count,
        )
        endings.add((passed, count > cap, epsilon_1 > 0.5))
    assert len(endings) == 4  # a pass, too large an ε₁, and the cap before and after a first estimate


@pytest.mark.parametrize("plain_ilp", [False, True])
def test_the_loop_is_algorithm_1(open_run, plain_ilp):
    epsilon, delta, hub = 0.5, 0.1, network_of(60, [(9, v) for v in range(10, 60)], 0.2)
    run = open_run(hub, rng=4)
    first = (1 + epsilon) * (2 + 2 / 3 * epsilon) / epsilon**2 * math.log(2 / delta)
    stream, search, t, sizes, passed = hyperedges(run, run.stream("search")), [], 1, [], False
    while not passed:
        added = math.ceil(first * math.exp(epsilon * t)) - len(search)
        search += itertools.islice(stream, added)
        degrees = np.bincount([node for members in search for node in members])
        best = int(degrees.argmax())
        assert (degrees == degrees[best]).sum() == 1
        fresh = hyperedges(run, run.stream("verify", t))
        passed, e1, count = printed_verify(
            fresh, {best}, epsilon, delta, 17, 64 * len(search), degrees[best], len(search)
        )
        sizes.append((added, count))
        t += 4 if e1 == math.inf else min(max(math.ceil(math.log(e1**2 / epsilon**2) / epsilon), 1), 4)
    solution = tt.solve(
        hub, 1, method="tiptop-paper", epsilon=epsilon, delta=delta, rng=4, plain_ilp=plain_ilp, threads=1
    )
    assert [(each.search_samples, each.verify_samples) for each in solution.rounds] == sizes
    assert len(sizes) > 2 and solution.seeds == [best]
    assert solution.status == "certified" and solution.ratio > 1 - epsilon


@pytest.mark.parametrize("ending", ["as it comes", "at the cap"])
def test_the_bounds_are_true_on_tiny_networks(ending, monkeypatch):
    """False alarms: at most 10 delta, which is 0.1%."""
    if ending == "at the cap":
        monkeypatch.setattr(loop._TipTop, "_verify", lambda *_: Verdict(epsilon_1=0.0))
    rng, closed = np.random.default_rng(1), 0
    for number in range(10):
        network, budget = random_network(rng), float(rng.integers(1, 4))
        solution = tt.solve(
            network, budget=budget, method="tiptop-paper", epsilon=0.3, delta=1e-4, rng=number, threads=1
        )
        exact = Exact(network)
        assert solution.status == "certified" and solution.ratio >= 0.7
        assert solution.lower_bound <= exact.benefit(solution.seeds) + 1e-9
        assert solution.upper_bound >= exact.optimum(budget) - 1e-9
        closed += len(solution.rounds) > 1 and solution.rounds[-1].search_samples == 0
    assert closed >= 4 or ending == "as it comes"


def test_verify_is_not_called_beyond_t_max():
    """The seeds earn so little that N_t passes Λ n² before Verify can pass."""
    network = network_of(3, [(0, 1)], 0.5, benefit=[1, 1, 150])
    solution = tt.solve(network, 1, exclude=[2], method="tiptop-paper", epsilon=0.5, rng=0, threads=1)
    t_max, first = 5, 14 * math.log(200)
    drawn = np.cumsum([each.search_samples for each in solution.rounds])
    late = [
        each
        for each, count in zip(solution.rounds, drawn, strict=True)
        if count > first * math.exp(t_max / 2) + 1
    ]
    assert len(late) > 1 and all(each.verify_samples == 0 for each in late[:-1])
    assert solution.status == "certified" and solution.seeds == [0]
    assert solution.lower_bound <= 1.5 <= solution.upper_bound
