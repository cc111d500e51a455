"""Samples that stop at hubs, on networks whose optima are known in closed form.

Each run has delta = 1e-6, so the false-alarm rate of this file is below 0.0001.
"""

import numpy as np
import pytest

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from tests.exact import Exact, network_of, random_network
from tests.tuning import tuned, use
from tiptop_gpu.certificate.estimation import estimate
from tiptop_gpu.certificate.gift import Gifts, Sentinels
from tiptop_gpu.certificate.reference import estimate_by_hubs
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.certificate.rounds import Rounds
from tiptop_gpu.cpu_fallback.lookahead import Stops
from tiptop_gpu.methods.tiptop import hubs as ranking

RUN = {"delta": 1e-6, "rng": 0, "threads": 1}
ASKS = pytest.mark.parametrize("ask", [{"ratio": 0.97}, {"epsilon": 0.04}], ids=str)


@pytest.fixture
def used(monkeypatch):
    """The sentinels of each round."""
    seen, start = [], Rounds.start
    monkeypatch.setattr(
        Rounds, "start", lambda rounds, plan: seen.append(plan.draws[0].sentinels) or start(rounds, plan)
    )
    return seen


def ring(first, size):
    return [(first + step, first + (step + 1) % size) for step in range(size)]


def lumpy():
    """Node 0 costs 1 and reaches a ring of 300 at 0.9. Node 1 costs 100 and reaches 100 others surely."""
    arcs = [(0, 2), *ring(2, 300), *((1, fan) for fan in range(302, 402))]
    return network_of(1002, arcs, [0.9] + [1.0] * 400, cost=[1, 100] + [1000] * 1000)


@ASKS
def test_a_sentinel_that_would_block_the_certificate_is_dropped(ask):
    plan = tt.solve(lumpy(), budget=100, **ask, **RUN)
    assert (plan.status, plan.seeds) == ("certified", [0])
    assert plan.lower_bound <= 271 <= plan.upper_bound


def test_a_sentinel_does_not_hide_what_a_target_costs():
    plan = tt.solve(lumpy(), target=370, **RUN)
    assert (plan.status, sorted(plan.seeds)) == ("certified", [0, 1])


@ASKS
def test_hubs_that_are_a_real_gift_are_not_given_away(ask):
    """Sixty hubs lead into a ring, and have three fans each whom nobody else reaches."""
    hubs = range(300, 360)
    fans = [(hub, 360 + 3 * (hub - 300) + fan) for hub in hubs for fan in range(3)]
    plan = tt.solve(
        network_of(540, ring(0, 300) + [(hub, hub - 300) for hub in hubs] + fans, 1.0), k=5, **ask, **RUN
    )
    benefit = 300 + 4 * sum(seed in hubs for seed in plan.seeds) + sum(seed >= 360 for seed in plan.seeds)
    assert plan.status == "certified" and plan.lower_bound <= benefit and plan.upper_bound >= 320
    assert benefit >= plan.ratio * 320 and 320 - benefit <= plan.max_loss


@ASKS
def test_anchors_that_often_fail_to_start_the_giant(ask, used):
    """Everyone declines half of the time, so k seeds in a ring reach it with a chance of 1 - 2^-k."""
    plan = tt.solve(network_of(400, ring(0, 300), 1.0, acceptance=0.5), k=9, **ask, **RUN)

    def benefit(inside):
        return 300 * (1 - 0.5**inside) + 0.5 * (9 - inside)

    ours, optimum = benefit(sum(seed < 300 for seed in plan.seeds)), max(map(benefit, range(10)))
    assert plan.status == "certified" and plan.lower_bound <= ours and optimum <= plan.upper_bound
    assert ours >= plan.ratio * optimum and len(used[-1].anchors) > 2


@pytest.mark.parametrize(
    "ask", [{"k": 20, "ratio": 0.98}, {"k": 20, "epsilon": 0.04}, {"target": 2400}], ids=str
)
def test_giant_samples_stop_at_many_hubs(ask, used):
    network = tt.load(power_law(4000, 40_000), probability=0.25)
    plan = tt.solve(network, **ask, **RUN)
    fresh = tt.evaluate(network, plan.seeds, epsilon=0.01, **RUN | {"rng": 1})
    assert plan.status == "certified" and len(used[-1].hubs) > 20
    assert plan.lower_bound <= fresh.upper_bound and fresh.lower_bound <= plan.upper_bound
    assert plan.gains[0] > plan.benefit / 2  # the anchor has the credit for the samples that stopped


def test_the_gifts_bound_fails_no_more_often_than_its_risk(open_run):
    """The tests are read at every count. Thirteen reads risk 0.065, so a false alarm is below 0.006."""
    wrong = gifts_seen = 0
    for case in range(60):
        network = random_network(np.random.default_rng(case), acceptance=case % 2 == 0)
        exact, gifts = Exact(network), Gifts(open_run(network, rng=case), RiskBudget(0.6))
        sentinels = Sentinels(np.array([0]), np.array([0, 1]))
        gifts.test(sentinels, 4000)
        truth = (exact.benefit({0, 1}) - exact.benefit({0})) / network.total_benefit
        gift = gifts.to(np.array([0]), sentinels)
        wrong, gifts_seen = wrong + (gift.bound < truth - 1e-9), gifts_seen + (truth > 0.1)
        assert gift.bound < truth + 0.07 and (truth > 0 or gift.estimate == 0)
        assert (
            gifts.to(np.array([0, 1]), sentinels).bound == 0 and gifts.to(np.array([1]), sentinels).bound == 1
        )
    assert wrong < 10 and gifts_seen > 20


@pytest.mark.parametrize(
    ("hubs", "by_gift"), [(range(5, 40), True), (range(300, 340), False)], ids=["idle", "gift"]
)
def test_given_seeds_are_measured_with_hubs_unless_those_are_a_gift(open_run, hubs, by_gift):
    """The seed surely reaches a ring of 300. Hubs in it add nothing, and others add themselves."""
    run = open_run(network_of(600, ring(0, 300), 1.0))
    found = estimate_by_hubs(run, np.array([0]), 0.02, 1e-6, "test", lambda *_: np.array(hubs))
    assert found.lower_bound <= 300 <= found.upper_bound and found.status == "certified"
    assert 0.98 * found.benefit <= found.lower_bound and found.upper_bound <= 1.02 * found.benefit
    assert (found != estimate(run, np.array([0]), 0.02, 1e-6 / 4, "test")) == by_gift


def test_an_audit_under_giant_cascades_brackets_the_share():
    """Seeds in the ring get 300, and the best ones 302."""
    verdict = tt.audit(network_of(600, ring(0, 300), 1.0), [0, 7, 9], k=3, precision=0.03, **RUN)
    assert 0.96 < verdict.ratio <= 300 / 302 <= verdict.max_ratio and verdict.lower_bound <= 300


@ASKS
def test_enough_anchors_make_up_for_seeds_who_mostly_decline(ask, used):
    """With 21 anchors, each of whom accepts once in four times, all decline with a chance of 0.24%."""
    network = tt.load(power_law(4000, 40_000), probability=0.25, acceptance=0.25)
    plan = tt.solve(network, k=50, **ask, **RUN)
    fresh = tt.evaluate(network, plan.seeds, epsilon=0.01, **RUN | {"rng": 1})
    assert plan.status == "certified" and len(used[-1].hubs) > len(used[-1].anchors) > 12
    assert plan.lower_bound <= fresh.upper_bound and fresh.lower_bound <= plan.upper_bound


def test_further_anchors_shorten_the_gifts_test_where_degrees_are_even(monkeypatch):
    """A search meets one given node only after a good part of the giant. Visits are counted, not timed."""
    network = tt.load(
        np.random.default_rng(0).integers(8000, size=(64_000, 2)), directed=False, probability=0.12
    )
    visits, add = [], Stops.add
    monkeypatch.setattr(Stops, "add", lambda stops, *counts: visits.append(counts[1]) or add(stops, *counts))

    def work(chosen):
        use(monkeypatch, chosen)
        visits.clear()
        assert tt.solve(network, k=50, ratio=0.98, backend="cpu", **RUN).status == "certified"
        return sum(visits)

    assert work(tuned()) < work(tuned(sentinels={"long_test": np.inf})) / 2


def test_the_least_budget_of_a_sweep_does_not_make_the_largest_draw_giants_whole(graphs, used):
    """The anchor costs 5 seeds 0.9%, and the cover's gap costs 80 seeds 1.2%, but no budget pays both."""
    network = tt.load(graphs / "NetHEPT-hep.txt", directed=False, probability=0.15)
    plans = tt.sweep(network, [5, 20, 80], ratio=0.98, rng=11, threads=1)
    assert {plan.status for plan in plans} == {"certified"} and all(len(each.anchors) for each in used)


def test_a_large_network_ranks_its_hubs_from_a_sample_of_the_arcs(monkeypatch):
    monkeypatch.setattr(ranking, "MOST_ARCS", 50_000)
    network = tt.load(power_law(4000, 200_000), probability=0.1)
    outward, inward = ranking.strengths(network)
    exact = 0.1 * np.bincount(network.arcs.sources)
    strongest = np.argsort(-exact)[:10]
    assert np.allclose(outward[strongest], exact[strongest], rtol=0.3) and not np.allclose(outward, exact)
    assert np.abs(inward - 0.1 * np.diff(network.arcs.indptr)).max() <= 0.5
    assert strongest[0] in ranking.ranked_hubs(network)[:5]


def test_a_target_that_takes_few_seeds_still_stops_its_samples(used):
    """With a second anchor for free, no budget would be proved short, and samples would be drawn whole."""
    network = tt.load(power_law(4000, 60_000), probability=0.25)
    giant = tt.solve(network, k=1, ratio=0.9, **RUN).benefit
    plan = tt.solve(network, target=1.02 * giant, **RUN)
    assert plan.status == "certified" and len(used[-1].anchors) == 1 < len(used[-1].hubs)
