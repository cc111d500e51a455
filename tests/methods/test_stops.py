"""A run that a limit or Ctrl-C stops returns the best that it had in hand."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from tests.tuning import tuned, use
from tiptop_gpu.certificate.paired import PairedCertificate
from tiptop_gpu.certificate.rounds import Drawn
from tiptop_gpu.engines.cpu import CpuEngine
from tiptop_gpu.methods.tiptop.limits import RoundLimits
from tiptop_gpu.support.control import Control

pytestmark = pytest.mark.filterwarnings("ignore::tiptop_gpu.TipTopWarning")

NETWORK = power_law(3000, 12_000)


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    """The grace after a stop is bounded by counted work too, so a busy machine changes nothing."""
    use(monkeypatch, tuned(rounds={"grace_seconds": 60}))


def worth(network, plan):
    return tt.evaluate(network, plan.seeds, epsilon=0.01, rng=9).benefit


def control_c_after(count):
    rounds = []

    def hear(finished):
        rounds.append(finished)
        if len(rounds) == count:
            os.kill(os.getpid(), signal.SIGINT)

    return hear


def test_a_memory_limit_gives_no_less_than_a_lower_request(graphs):
    network = tt.load(graphs / "wiki-Vote.txt")
    plan = tt.solve(network, k=50, ratio=0.999, memory_limit=5 * 2**20, rng=1)
    assert plan.status == "memory-limit" and plan.ratio >= 0.93 and worth(network, plan) >= 650


def test_control_c_after_the_second_round_tests_the_newest_seeds(graphs, keyboard):
    network = tt.load(graphs / "wiki-Vote.txt")
    plan = tt.solve(network, k=50, ratio=0.999, progress=control_c_after(2), rng=1)
    assert plan.status == "interrupted" and plan.ratio >= 0.93 and worth(network, plan) >= 650


@pytest.mark.parametrize("ask", [{"ratio": 0.9999}, {"epsilon": 0.001}], ids=str)
@pytest.mark.parametrize("stop", ["memory", "control-c"])
def test_a_stop_keeps_up_with_a_modest_request(keyboard, ask, stop):
    limit = {"memory_limit": 3 * 2**20} if stop == "memory" else {"progress": control_c_after(2)}
    plan, modest = tt.solve(NETWORK, k=20, rng=1, **ask, **limit), tt.solve(NETWORK, k=20, ratio=0.9, rng=1)
    assert plan.status != "certified" and len(plan.seeds) == 20 and plan.ratio > 0.85
    assert worth(NETWORK, plan) >= 0.98 * worth(NETWORK, modest)


def test_a_round_that_time_would_cut_off_ends_at_an_earlier_look(monkeypatch):
    grow, left = Drawn.grow, [1e9]

    def run_short_of_time(drawn, look):
        grow(drawn, look)
        if drawn.number == 2 and look == 1 / 2:
            left[0] = 1e-9

    monkeypatch.setattr(Drawn, "grow", run_short_of_time)
    monkeypatch.setattr(Control, "seconds_left", lambda _: left[0])
    rounds = []
    monkeypatch.setattr(Control, "reason_to_stop", lambda _: "time-limit" if len(rounds) == 3 else None)
    whole = tt.solve(NETWORK, k=20, ratio=0.999, rng=1, progress=rounds.append).rounds
    assert whole[2].ratio > whole[1].ratio and whole[2].search_samples <= 9 * whole[1].search_samples


@pytest.mark.parametrize("limit", [{"time_limit": 1e-9}, {"memory_limit": 1}], ids=str)
@pytest.mark.parametrize("probability", [0.3, 0.9])
def test_the_first_round_is_small_and_the_budget_is_spent(monkeypatch, limit, probability):
    network, members = power_law(30_000, 300_000), []
    network = tt.load(network, probability=probability, cost=np.where(np.arange(30_000) % 2, 1.0, 2.0))
    project = CpuEngine.project

    def counting(*arguments):
        parts = project(*arguments)
        members.extend(part.members for part in parts)
        return parts

    monkeypatch.setattr(CpuEngine, "project", counting)
    plan = tt.solve(network, budget=50, ratio=0.9999, rng=1, threads=1, **limit)
    assert plan.cost == 50 and plan.lower_bound > 0.8 * plan.benefit and sum(members) < 2**22


def test_a_first_round_that_cannot_be_small_obeys_the_limits():
    """No seed that the budget buys is in the giant samples, so nothing can stop them."""
    ring = np.arange(50_000)
    network = tt.load(
        np.column_stack([np.append(ring, 50_000), np.append(np.roll(ring, 1), 50_001)]),
        probability=1.0,
        cost=np.append(np.full(50_000, 9.0), [1, 1]),
    )
    plan = tt.solve(network, budget=2, rng=1, threads=1, time_limit=1e-9)
    assert (plan.status, plan.cost, plan.lower_bound, plan.search_samples) == ("time-limit", 2, 2, 0)


def test_a_target_that_is_next_to_nothing_costs_one_seed(village):
    for target in (1e-160, 5e-324):
        plan = tt.solve(village, target=target, rng=0)
        assert (plan.status, plan.cost) == ("certified", 1)


def test_a_sweep_refuses_more_budgets_than_the_command_does(village):
    with pytest.raises(tt.InputError, match="at most 1,000"):
        tt.sweep(village, range(10**9))


@pytest.mark.parametrize("is_last", [False, True])
def test_a_timed_runs_last_cover_is_not_cut_short_for_rounds_that_cannot_follow(monkeypatch, is_last):
    """On a ring with even ties, the cover's gap blocks the ratio. The run ends after four covers."""
    ring = [(node, (node + step) % 60) for node in range(60) for step in (-3, -2, -1, 1, 2, 3)]
    goals, cover = [], PairedCertificate.cover

    def noting(certificate, goal, hint):
        goals.append(goal)
        return cover(certificate, replace(goal, work=0.0), hint)

    monkeypatch.setattr(PairedCertificate, "cover", noting)
    monkeypatch.setattr(RoundLimits, "is_last", lambda *_: is_last)
    monkeypatch.setattr(Control, "reason_to_stop", lambda _: "time-limit" if len(goals) >= 4 else None)
    tt.solve(tt.load(ring, model="lt"), k=6, ratio=0.995, time_limit=1e6, rng=1)
    assert (goals[3].work == np.inf and goals[3].least_slack == -1) == is_last
