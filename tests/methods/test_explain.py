"""`explain`, against exact benefits on tiny networks."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom, poisson

import tiptop_gpu as tt
from tests.exact import Exact, network_of, random_network
from tiptop_gpu.methods.explain import passes, sampling
from tiptop_gpu.methods.explain.margins import change_of_least, count_margin
from tiptop_gpu.methods.explain.parameters import EXPLAIN
from tiptop_gpu.methods.explain.swaps import SwapRules
from tiptop_gpu.model.constraints import Counts, make_constraints

QUICK = {"threads": 1, "backend": "cpu"}
FALSE_ALARM = 1e-4  # of each statistical test below, were its seeds drawn afresh


@pytest.fixture(scope="module")
def plan_of():
    """Make a plan of any seeds, without a search."""
    some = tt.solve([(0, 1)], k=1, rng=0, **QUICK)

    def make(seeds, budget, **fields):
        ones = [1.0] * len(seeds)
        return replace(
            some,
            seeds=list(seeds),
            gains=ones,
            seed_costs=ones,
            budget=budget,
            k=None,
            rules=[],
            terms=None,
            **fields,
        )

    return make


@pytest.mark.parametrize("halves", [False, True])
def test_figures_match_exact_ones_and_margins_cover(plan_of, monkeypatch, halves):
    """One interval is drawn from each network, so that the misses are independent."""
    for module in (passes, sampling):
        monkeypatch.setattr(
            module, "EXPLAIN", replace(EXPLAIN, giant_size=0 if halves else 1e9, pilot_work=16)
        )
    rng, misses = np.random.default_rng(int(halves)), []
    for case in range(60):
        network = random_network(rng, 6, 7, acceptance=case % 2)
        nodes, cost, exact = set(range(network.num_nodes)), network.node_costs(), Exact(network).benefit
        seeds = rng.permutation(len(nodes))[: rng.integers(1, min(4, len(nodes)))].tolist()
        budget, noise = cost[seeds].sum() + rng.random(), 0.05 * network.total_benefit  # 6 standard errors
        explanation = tt.explain(network, plan_of(seeds, budget), samples=4000, rng=case, **QUICK)
        assert [entry.seed for entry in explanation] == seeds
        covered = []
        for entry in explanation:
            rest = set(seeds) - {entry.seed}
            assert abs(entry.unique - (exact(seeds) - exact(rest))) < noise
            assert abs(entry.alone - exact([entry.seed])) < 2 * noise
            true = {
                v: exact(rest | {v}) - exact(seeds)
                for v in nodes - set(seeds)
                if cost[[*rest, v]].sum() <= budget
            }
            labels, changes = (
                [each.label for each in entry.substitutes],
                [each.change for each in entry.substitutes],
            )
            assert len(set(labels)) == min(3, len(true)) and changes == sorted(changes, reverse=True)
            assert not true or max(map(true.get, labels)) > max(true.values()) - noise
            covered += [
                abs(change - true[label]) <= margin for label, change, margin in sorted(entry.substitutes)
            ]
        misses += [not each for each in covered[:1]]
        if len(seeds) > 1:
            both = exact(seeds[:1]) + exact(seeds[1:2]) - exact(seeds[:2])
            assert abs(explanation.overlap[0][1] - both) < 2 * noise
    assert len(misses) > 40 and sum(misses) <= binom.isf(FALSE_ALARM, len(misses), 0.01)


@pytest.mark.parametrize("means", [(0.5, 0), (3, 0), (6.7, 0), (12, 1), (5, 5), (40, 3), (200, 150)])
def test_a_margin_covers_99_in_100_and_is_not_wasteful(means):
    """Exactly, for rare counts, where the normal approximation is at its worst."""
    gained, lost = np.ogrid[:400, :400]
    chances = poisson.pmf(gained, means[0]) * poisson.pmf(lost, means[1])
    inside = abs(gained - lost - (means[0] - means[1])) <= count_margin(gained, lost, 10**9)
    assert 0.989 <= chances[inside].sum() <= (0.992 if sum(means) > 300 else 1 + 1e-9)


def test_where_nothing_differs_no_substitute_seems_better(plan_of):
    """The best of 59 equal rivals leads by 2.3 standard errors on the samples that chose it."""
    network = network_of(180, [(3 * hub, 3 * hub + fan) for hub in range(60) for fan in (1, 2)], 0.8)
    plan = plan_of([0], 1.0, candidates=list(range(0, 180, 3)))
    entries = [tt.explain(network, plan, samples=12_000, rng=rng, **QUICK)[0] for rng in range(40)]
    errors = np.array([[each.change / each.margin * 2.6 for each in sorted(e.substitutes)] for e in entries])
    assert abs(errors.mean()) < 4 / np.sqrt(len(entries))  # in standard errors: a false alarm in 10,000
    assert (abs(errors[:, 0]) > 2.6).sum() <= binom.isf(FALSE_ALARM, len(entries), 0.01)
    assert sum(entry.replaceable for entry in entries) >= len(entries) - 3


def test_the_margin_of_a_least_figure_holds_whenever_its_parts_do():
    rng = np.random.default_rng(0)
    for _ in range(500):
        levels, level_margins, changes, margins = rng.random((4, rng.integers(1, 5))) * rng.random((4, 1))
        change, margin = change_of_least(levels, level_margins, changes - 0.3, margins)
        true = levels + level_margins * rng.choice([-1, 0, 1], (50, len(levels)))
        moved = true + changes - 0.3 + margins * rng.choice([-1, 1], true.shape)
        assert abs(moved.min(axis=1) - true.min(axis=1) - change).max() <= margin + 1e-12


def test_the_swaps_allowed_are_those_that_fit():
    rng, found = np.random.default_rng(0), 0
    for _ in range(150):
        seeds, cost, everyone = rng.permutation(8)[:3], rng.integers(0, 4, 8) * 1.0, np.arange(8)
        counts = [Counts.head_count(8, 3)]
        for group in rng.integers(-1, 3, (2, 8)):
            used = np.bincount(group[seeds] + 1, minlength=4)[1:]
            counts.append(
                Counts("c", "xyz", group, used - rng.integers(2, size=3), used + rng.integers(2, size=3))
            )
        barred = np.setdiff1d(everyone, seeds)[:1]
        rules = make_constraints(
            8, cost, cost[seeds].sum() + rng.integers(2), seeds[:1], barred, None, counts
        )
        assert not len(SwapRules(rules, seeds).allowed(seeds[0], everyone))
        for seed in seeds[1:]:
            fitting = [
                v for v in everyone if v not in seeds and rules.fits(np.where(seeds == seed, v, seeds))
            ]
            assert SwapRules(rules, seeds).allowed(seed, everyone).tolist() == fitting
            found += len(fitting)
    assert found > 100


def test_a_stored_plan_is_explained_alike_at_any_thread_count(stars, tmp_path):
    plan, path = tt.solve(stars, k=2, include="c", exclude="b", rng=0, **QUICK), tmp_path / "plan.json"
    path.write_text(plan.to_json())
    groups = {"a": "hub", "a0": "fan", "a1": "fan"}
    first, *others = (
        tt.explain(stars, source, groups=groups, samples=20_000, rng=1, threads=threads)
        for source, threads in [
            (plan, 1),
            (path, 2),
            (str(path), 1),
            (json.loads(plan.to_json()), 1),
            (plan.to_json(), 1),
        ]
    )
    assert all(other == first for other in others)
    a, c = first
    assert {name: round(benefit) for name, benefit in a.brings.items()} == {"fan": 2, "hub": 1}
    assert "b" not in [each.label for each in a.substitutes] and not a.replaceable
    assert (c.included, c.substitutes) == (True, []) and "none: must be in the plan" in str(first)
    assert sorted(first.baselines["best-connected"].seeds) == ["a", "c"]
    assert "c" in first.baselines["random"].seeds and first.baselines["random"].benefit < 7
    assert first.to_frame()["substitute_1"].isna().tolist() == [False, True]
    assert json.loads(first.to_json())["contributions"][0]["substitutes"][0] == list(a.substitutes[0])


def test_a_limit_leaves_true_but_wide_figures(stars, plan_of):
    with pytest.warns(tt.TipTopWarning, match="time-limit"):
        (entry,) = explanation = tt.explain(stars, plan_of(["a"], 1.0), time_limit=1e-9, rng=0, **QUICK)
    assert (
        abs(entry.unique - 6) < entry.unique_margin
        and entry.substitutes
        and "time-limit after" in str(explanation)
    )
    assert len(tt.explain(stars, plan_of([], 0.0), samples=10, **QUICK)) == 0


def test_what_is_no_plan_of_this_network_is_refused(stars, stars_file, plan_of):
    for plan, message in [
        (["a"], "must be a result"),
        (stars_file, "is not the JSON"),
        (tt.sweep(stars, [1], rng=0, **QUICK), "one of its plans"),
        (plan_of(["aa"], 1.0), "'aa' is not a node"),
    ]:
        with pytest.raises(tt.InputError, match=message):
            tt.explain(stars, plan)
    with pytest.raises(tt.InputError, match="this one was not"):
        tt.explain(stars, plan_of(["a"], 1.0), scenarios={"one": stars})
    with pytest.warns(tt.TipTopWarning, match="model was IC, and now is LT"):
        tt.explain(tt.load(stars, model="lt"), tt.solve(stars, k=1, rng=0, **QUICK), samples=10)
