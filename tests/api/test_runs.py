"""Repeating a run, watching it, and stopping it."""

import json
import os
import signal
import threading

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import network_of
from tests.tuning import tuned, use


def crowd(num_nodes=400, num_arcs=2400, probability=0.1):
    pairs = np.random.default_rng(0).integers(num_nodes, size=(num_arcs, 2)).tolist()
    return network_of(num_nodes, sorted({(u, v) for u, v in pairs if u != v}), probability)


def all_pairs(size):
    """Each pair of sources has a target. Half of the sources meet about 3/4 of them, but all in the LP."""
    pairs = [(u, v) for u in range(size) for v in range(u)]
    arcs = [(source, size + target) for target, pair in enumerate(pairs) for source in pair]
    is_target = np.arange(size + len(pairs)) >= size
    return network_of(len(is_target), arcs, 1.0, benefit=is_target, cost=1 + 99 * is_target)


def stopped(status, network, **options):
    with pytest.warns(tt.TipTopWarning, match=f"{status}.*epsilon = "):
        solution = tt.solve(network, **{"rng": 0, "delta": 1e-6, **options})
    fresh = tt.evaluate(network, solution.seeds, delta=1e-6, rng=1)
    assert solution.status == status
    assert 0 < solution.lower_bound <= fresh.upper_bound
    assert fresh.lower_bound <= solution.upper_bound
    return solution


@pytest.mark.parametrize("k", [1, 10])
def test_the_same_rng_gives_the_same_answer_on_any_threads(k):
    solutions = [tt.solve(crowd(), k=k, epsilon=0.04, rng=7, threads=threads) for threads in (1, 2, 5)]
    assert solutions[0] == solutions[1] == solutions[2]
    assert solutions[0].benefit != tt.solve(crowd(), k=k, epsilon=0.04, rng=8).benefit


@pytest.mark.parametrize("rng", [None, np.random.default_rng(3)])
def test_the_reported_seed_repeats_a_run(rng):
    first = tt.solve(crowd(), k=3, epsilon=0.2, rng=rng)
    assert tt.solve(crowd(), k=3, epsilon=0.2, rng=json.loads(first.to_json())["rng_seed"]) == first


def test_progress_shows_each_round_and_its_ratio(capsys):
    rounds = []
    solution = tt.solve(crowd(), k=5, rng=0, progress=rounds.append)
    assert rounds == solution.rounds
    assert [each.ratio for each in rounds] == sorted(each.ratio for each in rounds)
    assert capsys.readouterr() == ("", "")
    tt.solve(crowd(), k=5, rng=0, progress=True)
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("% of optimal")) == ("", len(rounds))


@pytest.mark.parametrize("seconds", [1e-9, 0.5])
def test_time_limit(seconds):
    stopped("time-limit", crowd(), k=5, epsilon=0.0005, time_limit=seconds)


@pytest.mark.parametrize("size", [1, 2**21])
def test_memory_limit(size):
    stopped("memory-limit", crowd(), k=20, epsilon=0.01, memory_limit=size)


def press_control_c(*_):
    os.kill(os.getpid(), signal.SIGINT)


def test_control_c(keyboard):
    solution = stopped("interrupted", crowd(), k=5, epsilon=0.0005, progress=press_control_c)
    assert len(solution.rounds) == 1


def test_control_c_inside_the_cover_solver(keyboard):
    """Under a time limit the cover would go on for all of it, on a gap that takes hours to close."""
    rounds = []

    def press_soon(finished):
        rounds.append(finished)
        if len(rounds) == 3:
            threading.Timer(0.5, press_control_c).start()

    with pytest.warns(tt.TipTopWarning, match="interrupted"):
        solution = tt.solve(all_pairs(60), budget=30, ratio=0.98, time_limit=1e4, rng=0, progress=press_soon)
    assert solution.lower_bound <= 1770 - 435 <= solution.upper_bound
    assert 0.7 < solution.ratio < 0.98


@pytest.mark.parametrize(
    ("ask", "advice"),
    [({"epsilon": 0.05}, "epsilon = .*nearly tie"), ({"ratio": 0.95}, "nearly tie.*time_limit")],
)
def test_a_gap_that_the_solver_cannot_close_ends_as_stalled(monkeypatch, ask, advice):
    use(monkeypatch, tuned(goals={"most_work": 0.2, "first_work": 0.1}))
    with pytest.warns(tt.TipTopWarning, match=f"stalled.*{advice}"):
        solution = tt.solve(all_pairs(60), budget=30, solver="highs", delta=1e-6, rng=0, **ask)
    assert solution.lower_bound <= 1770 - 435 <= solution.upper_bound
    assert 0.7 < solution.ratio < 0.95


@pytest.mark.parametrize("ask", [{"ratio": 0.9995}, {"epsilon": 0.002}])
def test_asking_for_far_more_than_the_lp_proves_passes_through_what_it_does_not(keyboard, ask):
    """The LP's gap is 4% here, so no number of samples proves 98% without the costly stages."""
    community = np.arange(60) // 20
    chances = np.triu(np.where(community[:, None] == community, 0.3, 0.02), 1)
    ties = np.argwhere(np.random.default_rng(1).random((60, 60)) < chances)
    network = tt.load(ties, directed=False, model="lt")

    def stop_early(finished):
        if finished.ratio > 0.98 or finished.search_samples > 500_000:
            press_control_c()

    with pytest.warns(tt.TipTopWarning, match="interrupted"):
        solution = tt.solve(network, k=6, rng=0, progress=stop_early, **ask)
    assert solution.ratio > 0.98


def test_the_ilp_closes_a_gap_that_the_lp_cannot():
    solution = tt.solve(all_pairs(8), budget=4, epsilon=0.05, delta=1e-6, rng=0)
    assert solution.status == "certified"
    assert solution.lower_bound <= 22 <= solution.upper_bound < 24


def test_evaluate_at_its_time_limit_gives_wide_true_bounds():
    network = network_of(2, [(0, 1)], 0.5, benefit=[0, 1])
    with pytest.warns(tt.TipTopWarning, match="time-limit"):
        estimate = tt.evaluate(network, [0], epsilon=1e-5, delta=1e-6, time_limit=0.2, rng=0)
    assert estimate.lower_bound <= 0.5 <= estimate.upper_bound


@pytest.mark.filterwarnings("ignore:interrupted")
@pytest.mark.parametrize("epsilon", [0.0005, 0.9])
def test_control_c_can_end_the_callers_loop(keyboard, epsilon):
    """Also where the round under way passes, so that the status does not show the interrupt."""
    with pytest.raises(KeyboardInterrupt) as caught:
        tt.solve(crowd(), k=5, epsilon=epsilon, rng=0, progress=press_control_c, on_interrupt="raise")
    assert isinstance(caught.value, tt.Interrupted)
    assert caught.value.result.status == ("interrupted" if epsilon < 0.5 else "certified")
    assert len(caught.value.result.seeds) == 5


def test_rounds_and_decisions_are_logged(caplog):
    with caplog.at_level("DEBUG", "tiptop_gpu"):
        solution = tt.solve(crowd(), k=5, rng=0, progress=False)
    rounds = [record for record in caplog.records if record.getMessage().startswith("round ")]
    assert [record.levelname for record in rounds] == ["INFO"] * len(solution.rounds)
    assert "DEBUG" in {record.levelname for record in caplog.records}
