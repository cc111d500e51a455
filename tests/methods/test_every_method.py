"""What each of the published methods owes its caller: the terms, the edges of the problem, and the limits."""

import json
import signal
import warnings
from dataclasses import replace

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import Exact, network_of
from tiptop_gpu.cli import main
from tiptop_gpu.errors import TipTopWarning
from tiptop_gpu.methods import METHODS, incumbent
from tiptop_gpu.support.control import Control

PLAIN = [name for name in METHODS if name != "saturate"]  # which needs an objective
OTHERS = [name for name in PLAIN if name != "tiptop"]
BOUNDED = {"tiptop-paper", "t-exact", "e-exact"}
ARCS = [(0, 1), (0, 2), (1, 2), (2, 1), (3, 4)]
SMALL = network_of(5, ARCS, 0.5)

EDGES = {
    "k above n": (SMALL, {"k": 9}),
    "one node": (network_of(1, []), {"k": 1}),
    "no arcs": (network_of(3, [], benefit=[1, 5, 2]), {"k": 1}),
    "p = 0": (network_of(5, ARCS, 0.0), {"k": 2}),
    "p = 1": (network_of(5, ARCS, 1.0), {"k": 1}),
    "nothing affordable": (network_of(5, ARCS, 0.5, cost=[2] * 5), {"budget": 1}),
    "only free nodes": (network_of(5, ARCS, 0.5, cost=[0, 1, 1, 0, 1]), {"budget": 0}),
    "free and priced nodes": (network_of(5, ARCS, 0.5, cost=[1, 0.9, 1, 0, 1]), {"budget": 1}),
    "all excluded": (SMALL, {"k": 2, "exclude": [0, 1, 2, 3, 4]}),
    "include fills k": (SMALL, {"k": 1, "include": [4]}),
    "include and exclude": (network_of(5, ARCS, 1.0), {"k": 2, "include": [4], "exclude": [0]}),
    "no target in reach": (network_of(5, ARCS, 0.5, benefit=[0, 0, 0, 1, 0]), {"k": 1, "exclude": [3]}),
    "targets cannot be seeds": (network_of(5, ARCS, 0.5, benefit=[0, 0, 0, 0, 1]), {"k": 1, "exclude": [4]}),
    "linear threshold": (network_of(5, ARCS, model="lt"), {"k": 1}),
}


@pytest.fixture(autouse=True)
def small_fallback(monkeypatch):
    monkeypatch.setattr(incumbent, "SAMPLING", replace(incumbent.SAMPLING, fallback_members=2**13))


def check(solution, network, include=(), exclude=()):
    """Check what holds for any status, and return the seeds' true benefit and the optimum."""
    exact = Exact(network)
    benefit, optimum = exact.benefit(solution.seeds), exact.optimum(solution.budget, include, exclude)
    assert len(set(solution.seeds)) == len(solution.seeds) and solution.cost <= solution.budget
    assert set(include) <= set(solution.seeds) and not set(exclude) & set(solution.seeds)
    assert sum(solution.gains) == pytest.approx(solution.benefit)
    assert solution.benefit == pytest.approx(benefit, rel=0.1)
    if solution.method in BOUNDED:
        assert solution.lower_bound - 1e-9 <= benefit <= optimum <= solution.upper_bound + 1e-9
    else:
        assert (solution.lower_bound, solution.upper_bound, solution.ratio) == (None, None, None)
    assert json.loads(solution.to_json())["method"] == solution.method
    return benefit, optimum


@pytest.mark.parametrize("method", OTHERS)
def test_the_edges_of_the_problem(method):
    """False alarms: at most 9 · 14 delta over all methods, which is about 0.1%."""
    for name, (network, options) in EDGES.items():
        solution = tt.solve(network, method=method, epsilon=0.2, delta=1e-5, rng=0, threads=1, **options)
        benefit, optimum = check(solution, network, options.get("include", ()), options.get("exclude", ()))
        assert benefit == pytest.approx(optimum), name
        assert solution.status == ("certified" if method in BOUNDED else "uncertified"), name


@pytest.mark.parametrize(
    ("method", "own"),
    [(name, {}) for name in PLAIN]
    + [(name, {"plain_ilp": True}) for name in METHODS if "plain_ilp" in METHODS[name].options],
)
def test_only_nodes_for_hire_become_seeds(method, own):
    """Node 0 would be a strong seed, but is closed. It still counts, and passes influence on."""
    arcs, inf = [(0, 1), (0, 2), (0, 3), (4, 5), (6, 0)], np.inf
    for cost, options, seeds, benefit in (
        (None, {"k": 1, "candidates": [1, 4]}, {4}, 2),
        (None, {"k": 3, "candidates": [1, 4]}, {1, 4}, 3),
        (None, {"k": 2, "candidates": [5, 6], "include": [1]}, {1, 6}, 5),
        ([0, 1, 1, 1, 1, 1, 1], {"budget": 1, "candidates": [1, 4]}, {4}, 2),
        ([inf, 1, 1, 1, 1, 1, inf], {"budget": 1}, {4}, 2),
        ([inf, inf, inf, inf, 1, inf, inf], {"budget": 9}, {4}, 2),
    ):
        network = network_of(7, arcs, 1.0, cost=cost)
        options |= {"method": method, "epsilon": 0.4, "delta": 1e-5, "rng": 0, "threads": 1, **own}
        solution = tt.solve(network, **options)
        assert set(solution.seeds) == seeds and solution.benefit == pytest.approx(benefit, rel=0.1)
        assert solution.status == ("certified" if METHODS[method].certifies else "uncertified")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TipTopWarning)
            assert 0 not in tt.solve(network, **options, time_limit=1e-9).seeds


@pytest.mark.parametrize("method", ["tiptop-paper", "t-saa", "t-exact", "imm", "ssa", "bct"])
def test_a_deadline_changes_the_answer(method):
    arcs = [(0, 1), (1, 2), (2, 3), (3, 4), (5, 6), (5, 7)]
    for hops, seed in ((None, 0), (1, 5)):
        network = network_of(8, arcs, 1.0, max_hops=hops)
        assert tt.solve(network, 1, method=method, epsilon=0.2, rng=0, threads=1).seeds == [seed]


@pytest.mark.parametrize("method", OTHERS)
def test_a_stop_at_any_moment_leaves_good_seeds_and_true_bounds(method, monkeypatch):
    looks, limit = 0, np.inf

    def reason_to_stop(control):
        nonlocal looks
        looks += not control._shielded
        return "time-limit" if looks > limit and not control._shielded else None

    def solve():
        return tt.solve(SMALL, 1, method=method, epsilon=0.3, delta=1e-5, rng=0, threads=1, solver="highs")

    monkeypatch.setattr(Control, "reason_to_stop", reason_to_stop)
    solve()
    for limit in np.unique(np.linspace(0, 0.7 * looks, 6).astype(int)):
        looks = 0
        with warnings.catch_warnings(record=True, action="always") as caught:
            solution = solve()
        assert check(solution, SMALL)[0] >= 1.5
        if (
            limit == 0 or method != "t-exact" or solution.ratio < 1
        ):  # its LP may have proved the optimum by then
            assert solution.status == "time-limit"
            assert [(each.category, "time-limit" in str(each.message)) for each in caught] == [
                (TipTopWarning, True)
            ]


@pytest.mark.parametrize("method", ["tiptop-paper", "imm", "ssa", "bct", "t-saa", "e-saa", "degree"])
def test_ctrl_c_returns_the_seeds_so_far(village, method, keyboard):
    options = {"realizations": 2} if "saa" in method else {}
    sent = []

    def press_once(_):
        if not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    with pytest.warns(TipTopWarning, match="interrupted"):
        solution = tt.solve(village, 2, method=method, epsilon=0.2, rng=0, progress=press_once, **options)
    assert solution.status == "interrupted" and len(solution.seeds) == 2 and solution.benefit > 2


def test_a_stop_during_the_estimate_keeps_the_methods_own_seeds():
    misleading = network_of(8, [(0, 1), (0, 2), (3, 4), (4, 5), (5, 6)], 1.0)
    with pytest.warns(TipTopWarning, match="time-limit"):
        assert tt.solve(misleading, 1, method="degree", time_limit=1e-9).seeds == [0]


@pytest.mark.parametrize("method", [name for name in OTHERS if name != "degree"])
def test_a_memory_limit_ends_the_run(method):
    with pytest.warns(TipTopWarning, match="memory-limit"):
        solution = tt.solve(SMALL, 1, method=method, memory_limit=64, epsilon=0.4, rng=0, threads=1)
    assert check(solution, SMALL)[0] >= 1.5


@pytest.mark.parametrize("method", ["tiptop-paper", "imm", "ssa", "bct"])
def test_a_run_that_could_never_end_stalls(method, monkeypatch):
    with pytest.warns(TipTopWarning, match="stalled"):
        assert tt.solve(SMALL, 1, method=method, epsilon=1e-200, rng=0).seeds == [0]
    monkeypatch.setattr(incumbent, "SAMPLING", replace(incumbent.SAMPLING, patient_members=2**16))
    faint = network_of(3, [(0, 2), (1, 2)], 1e-13, benefit=[0, 0, 1])
    with pytest.warns(TipTopWarning, match="stalled"):
        tt.solve(faint, 1, exclude=[2], method=method, epsilon=0.3, rng=0)


@pytest.mark.parametrize("method", ["tiptop-paper", "imm", "ssa", "bct", "t-saa"])
def test_threads_and_a_tight_memory_do_not_change_the_answer(village, method):
    first, second = (
        tt.solve(village, 1, method=method, epsilon=0.3, rng=1, **options)
        for options in ({"threads": 1}, {"threads": 3, "memory_limit": 2e7 if "saa" in method else 4e5})
    )
    assert first == second


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"realizations": 5}, "realizations is an option of method 't-saa', 'e-saa', not of 'tiptop'"),
        ({"method": "imm", "plain_ilp": True}, "plain_ilp is an option of method 'tiptop-paper'"),
        ({"method": "t-saa", "realizations": 0}, "realizations must be at least 1"),
        ({"method": "t-saa", "realizations": 2.5}, "realizations must be a whole number"),
        ({"method": "t-saa", "plain_ilp": "yes"}, "plain_ilp must be True or False"),
    ],
)
def test_a_methods_own_options_are_checked(options, message):
    with pytest.raises(tt.InputError, match=message):
        tt.solve(SMALL, 1, **options)


def test_the_command_line_passes_them_on(tmp_path, capsys):
    (tmp_path / "arcs.txt").write_text("a b\na c\nd e\n")
    words = ["solve", str(tmp_path / "arcs.txt"), "-k", "1", "--json", "--realizations", "7", "--plain-ilp"]
    assert main([*words, "--method", "t-saa"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["seeds"], result["search_samples"], result["status"]) == (["a"], 7, "uncertified")
    assert main([*words, "--method", "bct"]) == 2
    assert "is an option of method" in capsys.readouterr().err
