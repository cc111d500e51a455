"""The fit: held against the definition of the likelihood, against planted probabilities, and for leaks.

The planted logs are seeded. Each limit is at least three standard deviations of its figure from the mean over
other seeds, so a false alarm has a chance below 1% in all.
"""

import math
from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import tiptop_gpu as tt
from benchmarks.planted_logs import Process, lognormal, one_step, planted, some_steps, steady
from benchmarks.powerlaw import power_law
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.methods.learning import evidence, validation
from tiptop_gpu.methods.learning.background import Rates
from tiptop_gpu.methods.learning.em import EM
from tiptop_gpu.methods.learning.evidence import gather
from tiptop_gpu.methods.learning.parameters import PARAMETERS
from tiptop_gpu.methods.learning.shrinkage import Design
from tiptop_gpu.methods.learning.timeline import Timeline
from tiptop_gpu.model.actions import Actions, stable_sort

NETWORK = power_law(300, 1500)


def timeline_of(network, user, item, time):
    return Timeline.of(Actions.of(network.num_nodes, *map(np.asarray, (user, item)), np.asarray(time, float)))


def em_of(network, timeline, folds, window=math.inf, threads=1):
    found = gather(network, timeline, window, folds, workers := Workers(threads))
    return EM(found, Design.of(network).among(found.tried), workers, lambda: None)


def with_p(model, p):
    return replace(model, arcs=replace(model.arcs, p=p))


def any_model(em, rng, heat=0.2):
    model = em.start(em.evidence.folds)
    return replace(
        with_p(model, rng.uniform(0.05, 0.9, len(model.p))),
        shares=rng.dirichlet(np.ones(len(model.shares))),
        heat=Rates(heat * rng.random(len(model.heat.values)), None),
        activity=Rates(rng.uniform(0.5, 2, len(model.activity.values)), None),
    )


@pytest.mark.parametrize("window", [math.inf, 5.0, 2.0])
def test_the_chances_of_all_outcomes_sum_to_one(window):
    """Node 0 acts first, and each other one at some step or never. A heat that saw the future would fail."""
    network = tt.load([(0, 1), (0, 2), (1, 2), (2, 1), (1, 3), (2, 3)])
    outcomes = list(product([*range(1, 7), None], repeat=3))
    rows = [
        (v, item, t) for item, each in enumerate(outcomes) for v, t in enumerate((0, *each)) if t is not None
    ]
    timeline = timeline_of(network, *zip(*rows, strict=True))
    em = em_of(network, timeline, np.arange(len(outcomes))[:, None], window)
    model = any_model(em, np.random.default_rng(0))
    for each in model, replace(model, arcs=None):
        assert sum(math.exp(em.log_likelihood(fold, each)) for fold in em.evidence.folds) == pytest.approx(1)


def naive(arcs, rows, window, p, law):
    """Return each arc's tries, the explained actions, and the log-likelihood of a model without background.

    An action that such a model rules out counts only for the wait before it.
    """
    items, end = {}, max(time for _, _, time in rows)
    for user, item, time in rows:
        acted = items.setdefault(item, {})
        acted[user] = min(time, acted.get(user, time))
    tries, explained, total = Counter(), 0, 0.0
    for acted in items.values():
        for v in {v for u, v in arcs if u in acted}:
            then = acted.get(v, math.inf)
            earlier = [u for u in acted if (u, v) in arcs and acted[u] < then]
            tries.update((u, v) for u in earlier)
            before, after = (
                math.prod(1 - p[u, v] * law(min(time, end) - acted[u]) for u in earlier)
                for time in (then - 1, then)
            )
            has_parent = v in acted and any(then - acted[u] <= window for u in earlier)
            explained += has_parent
            total += math.log(before - after if has_parent else after)
    return tries, explained, total


@pytest.mark.parametrize("window", [math.inf, 2.0])
@pytest.mark.parametrize("seed", range(3))
def test_the_evidence_and_the_likelihood_follow_their_definitions(village, seed, window, monkeypatch):
    monkeypatch.setattr(evidence, "PARAMETERS", replace(PARAMETERS, slice_actions=200))
    rng = np.random.default_rng(seed)
    nodes = (60 * rng.random(900) ** 5).astype(int)  # some are so busy that their actions are searched
    log = nodes, rng.integers(150, size=900), rng.integers(5, size=900)
    timeline = timeline_of(village, *log)
    em = em_of(village, timeline, validation.deal(timeline, rng), window, threads=seed + 1)
    found, model = em.evidence, any_model(em, rng, heat=0)
    every = list(zip(village.arcs.sources.tolist(), village.arc_targets().tolist(), strict=True))
    arcs, passed = [every[arc] for arc in found.tried], np.append(0, np.cumsum(model.shares))
    p, rows = dict(zip(arcs, model.p, strict=True)), list(zip(*log, strict=True))
    tries, explained, total = naive(set(every), rows, window, p, lambda t: np.interp(t, found.edges, passed))

    assert dict(zip(arcs, found.trials[found.tried], strict=True)) == tries
    assert sum(fold.explained for fold in found.folds) == explained
    ruled_out = (sum(fold.later for fold in found.folds) - explained) * math.log(1e-100)
    assert sum(em.log_likelihood(f, model) for f in found.folds) - ruled_out == pytest.approx(total)


def test_the_credit_is_the_slope_of_the_likelihood(village):
    """So EM stops only where the likelihood is level."""
    rng = np.random.default_rng(0)
    log = Process(some_steps, 1, 0.1, one_step, 9, 12).log(village, planted(village, 0.2, rng), 60, rng)
    timeline = timeline_of(village, **log)
    em = em_of(village, timeline, [np.arange(timeline.num_items)])
    (fold,), model, background = em.evidence.folds, any_model(em, rng, heat=0.01), em.evidence.background
    found, heat, activity = em.credit([fold], model), model.heat.values, model.activity.values
    arrived, ended, unseen, _ = found.by_bin.T
    slopes = [
        (model.p, with_p, (found.won - model.p * found.settled) / (1 - model.p)),
        (
            heat,
            lambda m, x: replace(m, heat=Rates(x, None)),
            found.by_cell - heat * background.cell_exposure([fold.waits], activity),
        ),
        (
            activity,
            lambda m, x: replace(m, activity=Rates(x, None)),
            found.by_user - activity * background.user_exposure([fold.waits], heat),
        ),
        (
            model.shares,
            lambda m, x: replace(m, shares=x),
            arrived - model.shares * (np.cumsum(ended[::-1])[::-1] - unseen),
        ),
    ]
    for values, changed, slope in slopes:
        way = -1e-7 * rng.random(len(values))
        rise = em.log_likelihood(fold, changed(model, values * (1 + way))) - em.log_likelihood(fold, model)
        assert rise == pytest.approx(slope @ way, rel=1e-3)


@pytest.mark.parametrize(
    ("typical", "items", "process", "error"),
    [
        (0.3, 200, Process(), 0.05),
        (0.3, 200, Process(lognormal), 0.05),
        (0.3, 400, Process(lognormal, spread=10, end=10), 0.05),
        (0.08, 600, Process(lognormal, 1, 0.05), 0.1),
    ],
    ids=["steps that tie", "lognormal delays", "still spreading", "a background"],
)
def test_planted_probabilities_are_recovered(typical, items, process, error):
    rng = np.random.default_rng(0)
    p = planted(NETWORK, typical, rng)
    fit = tt.learn(NETWORK, process.log(NETWORK, p, items, rng), rng=0)
    found = fit.network.arc_probabilities()
    assert found.mean() == pytest.approx(p.mean(), rel=error)
    assert np.corrcoef(p, found)[0, 1] > 0.85
    assert fit.delays.median == pytest.approx(1, rel=0.15)
    assert all(observed == pytest.approx(predicted, rel=0.2) for predicted, observed, _ in fit.calibration)
    assert fit.from_neighbours > 5 * fit.from_neighbours_shuffled
    assert fit.scores["learned"] > fit.scores["constant"] > fit.scores["background"]

    seeds = tt.solve(fit.network, k=5, ratio=0.9, rng=0).seeds
    predicted, true = (
        tt.evaluate(n, seeds, rng=0).benefit for n in (fit.network, replace(NETWORK, probability=p))
    )
    assert predicted == pytest.approx(true, rel=0.1)


def test_on_fresh_items_the_truth_scores_best():
    rng = np.random.default_rng(0)
    p = planted(NETWORK, 0.3, rng)
    timeline = timeline_of(NETWORK, **Process(some_steps).log(NETWORK, p, 400, rng))
    em = em_of(NETWORK, timeline, validation.deal(timeline, rng))
    fresh, *others = em.evidence.folds
    model, truth = validation.train(em, others, [])[1], p[em.evidence.tried]
    scores = [em.log_likelihood(fresh, with_p(model, x)) for x in (truth, model.p, truth**0.9, truth**1.1)]
    assert max(scores) == scores[0]


@pytest.mark.parametrize("process", [Process(lognormal, 1, 0.05), Process(lognormal, 1, 0.05, steady)])
def test_a_background_alone_is_not_taken_for_influence(process):
    log = process.log(NETWORK, np.zeros(1500), 1000, np.random.default_rng(0))
    with pytest.warns(tt.TipTopWarning, match="close to the .* shuffled"):
        fit = tt.learn(NETWORK, log, rng=0)
    assert fit.network.arc_probabilities().mean() < 0.008
    assert fit.scores["learned"] == pytest.approx(fit.scores["background"], abs=0.005)
    assert "Warning" in str(fit) and "mostly noise" in fit.network.notes[-1]


def test_with_nothing_to_learn_the_score_is_a_constants():
    """A score from fitted items would be well above it."""
    log = Process(seeds=5).log(NETWORK, np.full(1500, 0.05), 300, np.random.default_rng(0))
    fit = tt.learn(NETWORK, log, rng=0)
    assert -0.05 < fit.scores["learned"] - fit.scores["constant"] < 0.01
    assert fit.network.arc_probabilities().std() < 0.015


def test_a_log_with_only_an_order_is_fitted_with_a_note():
    rng = np.random.default_rng(0)
    p = planted(NETWORK, 0.08, rng)
    fit = tt.learn(NETWORK, Process(lognormal, ranked=True).log(NETWORK, p, 600, rng), rng=0)
    assert fit.network.arc_probabilities().mean() == pytest.approx(p.mean(), rel=0.12)
    assert any("only number" in note for note in fit.notes)


@pytest.mark.parametrize("fold_actions", [PARAMETERS.fold_actions, 40])
def test_a_scored_fold_has_no_say_in_its_model(village, monkeypatch, fold_actions):
    monkeypatch.setattr(validation, "PARAMETERS", replace(PARAMETERS, fold_actions=fold_actions))
    seen, scored, run, credit = set(), [], EM.run, EM.credit
    train = validation.train

    def watched_train(em, folds, bulk):
        seen.clear()
        seen.update(folds)
        return train(em, folds, bulk)

    def watched_run(em, model, folds, *rest):
        seen.update(folds)
        return run(em, model, folds, *rest)

    def watched_credit(em, folds, model):
        scored.extend(fold for fold in folds if fold not in seen)
        return credit(em, folds, model)

    monkeypatch.setattr(validation, "train", watched_train)
    monkeypatch.setattr(EM, "run", watched_run)
    monkeypatch.setattr(EM, "credit", watched_credit)
    rng = np.random.default_rng(0)
    fit = tt.learn(village, Process(seeds=1).log(village, planted(village, 0.2, rng), 200, rng), rng=0)
    assert len(set(scored)) == 5 and fit.scored == sum(fold.later for fold in scored)
    assert (fit.scored == fit.actions - fit.items) == (fold_actions > fit.actions)


def test_names_order_of_rows_unit_of_time_and_threads_do_not_matter(village, monkeypatch):
    monkeypatch.setattr(evidence, "PARAMETERS", replace(PARAMETERS, slice_actions=200))
    rng = np.random.default_rng(0)
    log = Process(some_steps, 1).log(village, planted(village, 0.2, rng), 200, rng)
    order = rng.permutation(len(log["user"]))
    items = [f"#{999 - each}" for each in log["item"][order]]
    renamed = {"user": log["user"][order], "item": items, "time": 0.1 * log["time"][order] + 7}
    first, second = tt.learn(village, log, rng=5, threads=1), tt.learn(village, renamed, rng=5, threads=3)
    assert first.probabilities == second.probabilities
    assert first.from_neighbours_shuffled == second.from_neighbours_shuffled
    assert first.scores == second.scores != tt.learn(village, renamed, rng=6).scores


def test_a_real_log_has_more_influence_than_its_shuffled_copy(graphs):
    network = tt.load(graphs.parent / "logs/android-edges.txt.gz", directed=False)
    fit = tt.learn(network, graphs.parent / "logs/android-actions.csv.gz", rng=0)
    assert fit.scores["learned"] > fit.scores["constant"] + 0.04 > fit.scores["background"] + 0.04
    assert fit.scores["weighted-cascade"] < -50
    assert 0.15 < fit.from_neighbours < 0.25 and fit.from_neighbours_shuffled < 0.07


def test_keys_too_wide_to_pack_with_their_rows_are_sorted_alike():
    keys = np.random.default_rng(0).integers(30, size=100)
    for wide in (keys, keys << 56):
        expected = [sorted(wide), np.argsort(keys, kind="stable").tolist()]
        assert [part.tolist() for part in stable_sort(wide)] == expected
