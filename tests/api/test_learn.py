"""`learn` as a call and as a command."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import tiptop_gpu as tt

EXAMPLES = Path(__file__).parents[2] / "examples"
EDGES, LOG, PEOPLE = (EXAMPLES / f"{name}.csv" for name in ("follows", "shares", "people"))
PAIRS = [("a", "b"), ("c", "d"), ("e", "f")]


def delayed(delay, items=40):
    """b always follows a, d never follows c, and e does nothing."""
    return [row for item in range(items) for row in [("a", item, 0), ("b", item, delay), ("c", item, 0)]]


@pytest.fixture(scope="module")
def fit():
    return tt.learn(tt.load(EDGES, nodes=PEOPLE, cost="fee", benefit="value", max_hops=3), LOG, rng=1)


def test_the_network_keeps_its_terms(fit):
    before, after = tt.load(EDGES, nodes=PEOPLE, cost="fee", benefit="value"), fit.network
    assert after.labels == before.labels and after.max_hops == 3
    assert np.array_equal(after.cost, before.cost) and np.array_equal(after.benefit, before.benefit)
    assert [note for note in after.notes if note.startswith("probabilities: ")] == [after.notes[-1]]


def test_the_tables_agree(fit):
    arcs, stored = list(fit.probabilities), json.loads(fit.to_json())
    assert arcs == fit.probabilities[:] == list(map(tuple, stored["probabilities"]))
    assert arcs == list(fit.to_frame()[["source", "target", "p"]].itertuples(index=False, name=None))
    assert np.array_equal(tt.load(arcs).arc_probabilities(), fit.network.arc_probabilities())
    assert stored["scores"] == fit.scores and stored["unexplained"] == fit.unexplained


def test_the_examples_planted_probabilities_show(fit):
    from examples.generate_shares import planted

    truth = planted()
    assert np.corrcoef([(truth[u, v], p) for u, v, p in fit.probabilities], rowvar=False)[0, 1] > 0.7


def test_what_was_tried_and_what_is_explained():
    fit = tt.learn(PAIRS, delayed(5), rng=0)
    (_, _, always), (_, _, never), (_, _, untried) = fit.probabilities
    assert never < 0.1 < untried < 0.85 < always
    assert (fit.arcs_with_evidence, fit.explained, fit.unexplained) == (2, 40, 80)
    assert fit.trials.tolist() == [40, 40, 0]
    assert "overstate influence" in fit.notes[-1] and "overstate influence" in str(fit)


def test_a_window_makes_a_late_action_a_failure():
    assert tt.learn(PAIRS, delayed(5), window=5).explained == 40
    assert tt.learn(PAIRS, [("a", 0, 0.1), ("b", 0, 0.4), *delayed(0.2)[3:]], window=0.3).explained == 40
    with pytest.warns(tt.TipTopWarning, match="no action follows"):
        fit = tt.learn(PAIRS, delayed(5), window=4.9)
    assert fit.trials[0] == 40 and fit.probabilities[0][2] < 0.02


def test_equal_times_are_no_trial():
    with pytest.warns(tt.TipTopWarning, match="no action follows"):
        assert tt.learn(PAIRS, delayed(0)).trials.tolist() == [0, 40, 0]
    with pytest.raises(tt.InputError, match="tries no arc"):
        tt.learn(PAIRS[:1], delayed(0))


def test_one_item_is_fitted_but_not_scored():
    with pytest.warns(tt.TipTopWarning, match="too few items"):
        fit = tt.learn(PAIRS, delayed(1, items=1))
    assert set(json.loads(fit.to_json())["scores"].values()) == {None}
    assert all(0 < p < 1 for _, _, p in fit.probabilities)
    assert "too small" in str(fit) and "not scored" in repr(fit)
    assert len(fit.plot().axes) == 3


@pytest.mark.parametrize("items", [2, 3, 6])
def test_a_few_items_are_scored(items):
    assert all(-30 < score < 0 for score in tt.learn(PAIRS, delayed(1, items), rng=0).scores.values())


def test_the_delays_have_the_logs_unit(fit):
    assert fit.delays.unit == "seconds" and fit.delays.median / 3600 == pytest.approx(6, abs=0.5)
    assert fit.delays.quantile(0.99) < 14 * 3600  # they were planted evenly, up to 12 hours
    assert json.loads(fit.to_json())["delays"]["shares"] == fit.delays.to_frame()["share"].tolist()
    steps = tt.learn(PAIRS, delayed(5), rng=0).delays
    assert (steps.unit, steps.median) == (None, 5) and "within 5 units of time" in str(steps)


def test_windows_can_be_compared_by_their_scores(fit):
    short, enough = (tt.learn(EDGES, LOG, window=window, rng=1) for window in ("3h", "12h"))
    assert short.scored == enough.scored == fit.scored
    assert short.scores["background"] == pytest.approx(fit.scores["background"], abs=0.005)
    assert short.scores["learned"] + 0.3 < fit.scores["learned"] < enough.scores["learned"]
    assert short.delays.edges[-1] == 3 * 3600 and "cannot be compared" in str(fit)


def test_a_network_says_how_it_was_learned(command, tmp_path):
    path = tmp_path / "net.tiptop"
    code, out, _ = command("learn", EDGES, "--log", LOG, "--window", "36h", "-o", path)
    assert code == 0 and "With the users shuffled" in out and "Warning" not in out
    record = tt.load(path).learned
    assert (record["window"], record["time_unit"], record["items"]) == (36 * 3600, "seconds", 240)
    assert "a window of 36 hours" in command("info", path)[1]
    assert any("a window of 36 hours" in note for note in tt.solve(path, k=1).notes)


def test_scenarios_vary_around_the_fit(fit):
    scenarios = fit.scenarios(3, rng=4)
    own, first, second = (network.arc_probabilities() for network in scenarios.values())
    assert scenarios["fit"] is fit.network and scenarios["resample 2"].cost is fit.network.cost
    assert (
        first.mean() == pytest.approx(own.mean(), rel=0.05) and 0.7 < np.corrcoef(first, second)[0, 1] < 0.99
    )
    again = pickle.loads(pickle.dumps(fit)).scenarios(2, rng=4)
    assert np.array_equal(again["resample 1"].arc_probabilities(), first)
    with pytest.raises(tt.InputError, match="count must be at least 1"):
        fit.scenarios(0)


@pytest.mark.filterwarnings("ignore::tiptop_gpu.TipTopWarning")
@pytest.mark.parametrize("seed", range(40))
def test_any_tiny_log_gets_a_fit_or_a_clear_error(seed):
    rng = np.random.default_rng(seed)
    size, scale = rng.integers(1, 12), rng.choice([0, 1, 0.1, 1e-300, 1e300])
    users, items = rng.choice(list("abcdef"), size).tolist(), rng.integers(1 + seed % 4, size=size)
    log = {"user": users, "item": items, "time": scale * rng.integers(4, size=size)}
    try:
        fit = tt.learn(PAIRS, log, window=[None, 1][seed % 2], rng=seed)
        networks = fit.scenarios(3, rng=seed).values()
    except tt.InputError as error:
        assert "tries no arc" in str(error) or "two or more" in str(error)
    else:
        assert all(0 < p < 1 for network in networks for p in network.arc_probabilities())
        assert 0 <= json.loads(fit.to_json())["from_neighbours"] < 1 and "shuffled" in str(fit)


def test_the_command_saves_scenarios_for_solve(command, fit, tmp_path):
    path = tmp_path / "net.tiptop"
    code, _, err = command("learn", EDGES, "--log", LOG, "--rng-seed", 1, "-o", path, "--scenarios", 2)
    saved, expected = tt.load(tmp_path / "net-resample-1.tiptop"), fit.scenarios(2, rng=1)["resample 1"]
    assert code == 0 and np.array_equal(saved.arc_probabilities(), expected.arc_probabilities())
    flags = err.split("give solve ")[1].split()
    code, out, _ = command("solve", path, "-k", 2, "--ratio", 0.8, "--json", *flags)
    assert code == 0 and set(json.loads(out)["parts"]) == {"fit", "resample-1"}


def test_a_linear_threshold_network_comes_back_as_ic():
    with pytest.warns(tt.TipTopWarning, match="IC in place of LT"):
        assert tt.learn(tt.load(PAIRS, model="lt"), delayed(1)).network.model == "ic"


@pytest.mark.parametrize("suffix", ["tiptop", "csv"])
def test_the_command_feeds_solve(command, fit, tmp_path, suffix):
    path = tmp_path / f"net.{suffix}"
    code, out, err = command("learn", EDGES, "--log", LOG, "--rng-seed", 1, "--json", "-o", path)
    assert code == 0 and "had any evidence" in err
    assert json.loads(out)["scores"] == fit.scores
    assert np.array_equal(tt.load(path).arc_probabilities(), fit.network.arc_probabilities())
    assert command("solve", path, "-k", 2)[0] == 0


def test_the_report_keeps_labels_as_text(command, tmp_path):
    name = "<script>alert(1)</script>"
    (tmp_path / "edges.csv").write_text(f"source,target\n{name},b\n")
    (tmp_path / "log.csv").write_text(
        "user,item,time\n" + "".join(f"{name},{item},1\nb,{item},2\n" for item in range(5))
    )
    assert (
        command("learn", tmp_path / "edges.csv", "--log", tmp_path / "log.csv", "-o", tmp_path / "fit.html")[
            0
        ]
        == 0
    )
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page
    assert page.count("<img") == 3 and "overstate influence" in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--model", "lt"], "independent cascade"),
        (["--scenarios", "3"], "needs -o FILE.tiptop"),
        (["--window", "soon"], "window must be"),
        (["--log-columns", "user,post,date"], "no column 'date'"),
    ],
)
def test_the_command_refuses(command, words, message):
    code, _, err = command("learn", EDGES, "--log", LOG, *words)
    assert code == 2 and message in err


def test_the_command_does_not_overwrite_its_log(command, tmp_path):
    (log := tmp_path / "log.csv").write_text("user,item,time\n")
    assert "overwrite" in command("learn", EDGES, "--log", log, "-o", log)[2]
