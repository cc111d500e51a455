"""`simulate`, held against exact enumeration and against CyNetDiff."""

import array
import json
import math
import pickle
import signal
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import tiptop_gpu as tt
from tests.exact import network_of, random_network, realizations
from tiptop_gpu.cpu_fallback import forward
from tiptop_gpu.engines.base import Stream, out_arcs_of
from tiptop_gpu.engines.observer import Observer

RUNS = 20_000
SLACK = math.sqrt(math.log(2 / 1e-8) / (2 * RUNS))  # Hoeffding: a mean in [0, 1] errs by more once in 1e8


def exact(network, seeds):
    """Return the chance of reaching each node at each hop, and that of each total benefit."""
    at_hop, outcomes = np.zeros((network.num_nodes + 1, network.num_nodes)), defaultdict(float)
    for chance, live in realizations(network):
        reached, level, hop = set(), set(seeds), 0
        while level and (network.max_hops is None or hop <= network.max_hops):
            at_hop[hop, list(level)] += chance
            reached |= level
            level, hop = {v for u, v in live if u in level} - reached, hop + 1
        outcomes[network.node_benefits()[list(reached)].sum()] += chance
    return at_hop, outcomes


@pytest.mark.parametrize("case", range(40))
def test_outcomes_reach_and_hops_match_enumeration(case):
    """Under 10,000 comparisons in all, so the false-alarm rate is below 0.0001."""
    rng = np.random.default_rng(case)
    network = random_network(rng)
    seeds = rng.choice(network.num_nodes, rng.integers(1, 3), replace=False).tolist()
    simulation, (at_hop, outcomes) = tt.simulate(network, seeds, RUNS, rng=case), exact(network, seeds)
    assert list(simulation.reach.values()) == pytest.approx(at_hop.sum(axis=0), abs=SLACK)
    by_hop = np.pad(simulation.by_hop, (0, len(at_hop) - len(simulation.by_hop)))
    assert by_hop == pytest.approx(at_hop @ network.node_benefits(), abs=SLACK * network.total_benefit)
    assert at_hop[len(simulation.by_hop) - 1].any()
    for edge in np.array(list(outcomes)) + 1e-9:
        true = sum(chance for benefit, chance in outcomes.items() if benefit <= edge)
        assert np.mean(simulation.benefits <= edge) == pytest.approx(true, abs=SLACK)


@pytest.mark.parametrize("case", range(20))
def test_the_traces_add_up_to_the_figures(case):
    network = random_network(np.random.default_rng(case), 12, 30)
    worth, arcs = network.node_benefits(), set(zip(network.arcs.sources, network.arc_targets(), strict=True))
    simulation = tt.simulate(network, [1, 0], 30, rng=case)
    visits, by_hop = np.zeros(network.num_nodes), np.zeros(len(simulation.by_hop))
    for run, benefit in enumerate(simulation.benefits):
        hop_of = {0: 0, 1: 0}
        for hop, source, target in simulation.trace(run):
            assert (source, target) in arcs and hop_of[source] == hop - 1 and target not in hop_of
            hop_of[target] = hop
        assert worth[list(hop_of)].sum() == pytest.approx(benefit)
        visits[list(hop_of)] += 1
        np.add.at(by_hop, list(hop_of.values()), worth[list(hop_of)])
    assert list(simulation.reach.values()) == (visits / 30).tolist()
    assert simulation.by_hop == pytest.approx(by_hop / 30)
    assert sum(simulation.by_hop) == pytest.approx(simulation.benefit)


@pytest.mark.parametrize("model", ["ic", "lt"])
def test_it_agrees_with_cynetdiff(village, model):
    """CyNetDiff's LT draws thresholds, not live arcs. About 200 comparisons, each false once in 1e8."""
    models, network = pytest.importorskip("cynetdiff.models"), tt.load(village, model=model)
    order = np.argsort(network.arcs.sources, kind="stable")
    starts = array.array("I", np.searchsorted(network.arcs.sources[order], np.arange(60)).tolist())
    targets = array.array("I", network.arc_targets()[order].tolist())
    chances = array.array("f", network.arc_probabilities()[order].tolist())
    if model == "ic":
        other = models.IndependentCascadeModel(starts, targets, activation_probs=chances, rng=0)
    else:
        other = models.LinearThresholdModel(starts, targets, influence=chances, rng=0)
    other.set_seeds([0, 1, 2])
    visits, sizes, early = np.zeros(60), [], []
    for _ in range(RUNS):
        other.reset_model()
        other.advance_model()
        other.advance_model()
        early.append(other.get_num_activated_nodes())
        other.advance_until_completion()
        visits[list(other.get_activated_nodes())] += 1
        sizes.append(other.get_num_activated_nodes())
    simulation = tt.simulate(network, [0, 1, 2], RUNS, rng=0)
    assert list(simulation.reach.values()) == pytest.approx(visits / RUNS, abs=1.5 * SLACK)
    for size in range(60):
        theirs = np.mean(np.array(sizes) <= size)
        assert np.mean(simulation.benefits <= size) == pytest.approx(theirs, abs=1.5 * SLACK)
    assert sum(simulation.by_hop[:3]) == pytest.approx(
        np.mean(early), abs=6 * np.std(early) * (2 / RUNS) ** 0.5
    )


def test_it_runs_the_cascades_that_estimates_use(village):
    key, seeds = Stream.named(5, "simulate").key, np.array([3, 4])
    beyond = forward.cascades(out_arcs_of(village), seeds, key, 0, 500)[0]
    assert tt.simulate(village, [4, 3], 500, rng=5).benefits.tolist() == (beyond + 2).tolist()


def test_no_digit_depends_on_threads_or_batches(village, monkeypatch):
    network = tt.load(village, benefit="random")
    one = tt.simulate(network, [0, 1], 3000, rng=1, threads=1)
    monkeypatch.setattr(forward, "LEVELS_AT_ONCE", 7)
    assert (
        one
        == tt.simulate(network, [0, 1], 3000, rng=1, threads=5)
        != tt.simulate(network, [0, 1], 3000, rng=2)
    )
    assert tt.simulate(network, [0, 1], 10, rng=1).benefits.tolist() == one.benefits[:10].tolist()
    assert pickle.loads(pickle.dumps(one, protocol=5)).trace(7) == one.trace(7)


def test_a_long_chain_and_no_seeds_and_no_hops():
    chain = network_of(300, [(node, node + 1) for node in range(299)], 1.0)
    simulation = tt.simulate(chain, [0], 500)
    assert simulation.by_hop == [1] * 300 and simulation.trace(499)[-1] == (299, 298, 299)
    assert "12 to 299" in str(simulation) and "exactly 300" in str(simulation)
    for nothing in (tt.simulate(chain, [], 5), tt.simulate(tt.load(chain, max_hops=0), [0], 5)):
        assert nothing.by_hop == [len(nothing.seeds)] and nothing.trace(0) == []


@pytest.mark.parametrize("runs", [1, 9, 10, 11, 1000])
def test_the_likely_range_holds_8_of_10_runs_and_little_more(village, runs):
    simulation = tt.simulate(tt.load(village, benefit="random"), range(10), runs, rng=0)
    low, high = simulation.likely_range
    assert 0.8 * runs <= np.sum((low <= simulation.benefits) & (simulation.benefits <= high)) < 0.8 * runs + 2


def test_groups_come_as_a_mapping_a_series_or_a_list(stars):
    network = tt.load(stars)
    mapping = {label: label[0] for label in network.labels if label[0] != "c"}
    for groups in (mapping, pd.Series(mapping), [mapping.get(label, math.nan) for label in network.labels]):
        found = tt.simulate(network, ["a", "b0"], 5, groups=groups).groups
        assert [tuple(vars(group).values()) for group in found] == [
            ("a", 6, 1, 6),
            ("b", 4, 0.25, 1),
            (None, 2, 0, 0),
        ]


def test_json_and_the_frame_are_exact(village):
    simulation = tt.simulate(village, [7], 333, rng=0)
    stored, frame = json.loads(simulation.to_json()), simulation.to_frame()
    assert (stored["benefits"], stored["by_hop"]) == (simulation.benefits.tolist(), simulation.by_hop)
    assert stored["reach"] == {str(label): chance for label, chance in simulation.reach.items()}
    assert dict(zip(frame["node"], frame["reach"], strict=True)) == simulation.reach
    assert frame["reach"].is_monotonic_decreasing


@pytest.mark.parametrize("limit", ["time_limit", "memory_limit"])
def test_a_limit_returns_the_runs_so_far(village, limit):
    with pytest.warns(tt.TipTopWarning, match="ended after"):
        short = tt.simulate(village, [0], 10**13, rng=0, **{limit: 1e-9 if limit == "time_limit" else 4800})
    whole = tt.simulate(village, [0], short.runs, rng=0)
    assert short.status == limit.replace("_", "-") and short.status in str(short)
    assert (short.benefits.tolist(), short.reach, short.by_hop) == (
        whole.benefits.tolist(),
        whole.reach,
        whole.by_hop,
    )


@pytest.mark.filterwarnings("ignore:interrupted")
def test_control_c_returns_or_raises_the_runs_so_far(village, keyboard, monkeypatch):
    run = Observer.run

    def pressing(self, first, count):
        if first == 1:
            signal.raise_signal(signal.SIGINT)
        return run(self, first, count)

    monkeypatch.setattr(Observer, "run", pressing)
    returned = tt.simulate(village, [0], rng=0)
    with pytest.raises(KeyboardInterrupt) as raised:
        tt.simulate(village, [0], rng=0, on_interrupt="raise")
    assert (returned.status, returned.runs, raised.value.result) == ("interrupted", 9, returned)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"runs": 0}, "runs must be at least 1"),
        ({"runs": 2.5}, "whole number"),
        ({"seeds": ["zed"]}, "zed"),
        ({"groups": {"zed": 1}}, "zed"),
        ({"groups": "city"}, "has no column 'city'"),
        ({"groups": [1, 2]}, "each of 12 nodes"),
        ({"groups": {"a": [1]}}, "text or a number"),
    ],
)
def test_bad_input_is_named(stars, options, cause):
    with pytest.raises(tt.InputError, match=cause):
        tt.simulate(stars, **{"seeds": ["a"], **options})


@pytest.mark.parametrize("run", [-1, 5, 0.5])
def test_only_a_run_that_was_made_has_a_trace(stars, run):
    with pytest.raises(tt.InputError, match="run must be"):
        tt.simulate(stars, ["a"], 5).trace(run)


def test_groups_come_as_a_column_and_doubtful_spellings_are_pointed_out():
    people = pd.DataFrame({"node": ["ann", "bob", "cy"], "city": ["Oslo", "Oslo", None]})
    network = tt.load([("ann", "bob"), ("cy", "ann")], nodes=people)
    found = tt.simulate(network, ["ann"], 5, groups="city").groups
    assert [(group.name, group.nodes, group.reach) for group in found] == [("Oslo", 2, 1), (None, 1, 0)]
    with pytest.warns(tt.TipTopWarning, match="oslo"):
        tt.simulate(network, ["ann"], 5, groups={"ann": "Oslo", "bob": "oslo"})
