"""Results as text, notebook HTML, frames and plots."""

import io
import sys
from dataclasses import replace

import matplotlib.pyplot
import numpy as np
import pytest

import tiptop_gpu as tt
from tiptop_gpu.results.estimate import Estimate
from tiptop_gpu.views.display import table


@pytest.fixture
def pyplot():
    matplotlib.use("agg")
    yield matplotlib.pyplot
    matplotlib.pyplot.close("all")


@pytest.fixture
def priced(stars):
    return tt.load(stars, cost=np.arange(1.0, 13.0))


def test_a_solution_prints_its_seeds_constraints_and_certificate(stars):
    solution = tt.solve(stars, 2, exclude="a", rng=0)
    lines = str(solution).splitlines()
    assert [line.split()[0] for line in lines[:3]] == ["seed", "b", "c"]
    assert "Excluded: a" in lines
    assert any(line.startswith("Certificate: at least 9") for line in lines)
    assert repr(solution).startswith("<Solution: 2 seeds, cost 2, benefit ")


def test_labels_stay_text_in_a_terminal_and_a_notebook(awkward):
    path, labels = awkward
    solution = tt.solve(path, len(labels), rng=0)
    assert r"two\nlines\x1b[31m" in str(solution) and "\x1b" not in str(solution)
    html = solution._repr_html_()
    assert "&lt;script&gt;" in html and "<script" not in html and "<img" not in html


def test_wide_letters_keep_the_columns_straight():
    assert table(("seed", "n"), [("李雷", "1"), ("ab", "22")]) == "seed   n\n李雷   1\nab    22"


@pytest.fixture
def paired(priced):
    """A result as `ratio=` gives it: the two bounds are far apart, and the loss is small."""
    rounds = [tt.Round(10, 10, 1500, 1900, ratio, {}) for ratio in (0.97, 0.998, 0.99953)]
    figures = {"benefit": 1702.94, "gains": [1667.71, 35.23], "lower_bound": 1651.2, "upper_bound": 1801.7}
    proof = {"ratio": 0.99953, "max_loss": 0.7764, "epsilon": 0.0005, "delta": 0.00014055, "rounds": rounds}
    return replace(tt.solve(priced, budget=8, rng=0), **figures, **proof)


def test_a_paired_result_leads_with_its_ratio_and_loss_in_few_digits(paired, pyplot):
    assert [line.split()[1] for line in str(paired).splitlines()[1:3]] == ["1,660", "35"]
    assert "Expected benefit: about 1,700, and at least 1,650\n" in str(paired)
    assert (
        "Certificate: at least 99.953% of optimal (no seeds get more than 0.78 above these), "
        "with a chance of error of at most 0.00015\n" in str(paired)
    )
    assert "benefit 1,700, at least 99.953% of optimal" in repr(paired)
    assert paired.to_frame()["gain"].tolist() == [1667.71, 35.23] and "1702.94" in paired.to_json()
    ratios, asked = paired.plot().axes[0].lines
    assert (list(ratios.get_ydata()), asked.get_ydata()[0]) == ([0.97, 0.998, 0.99953], 0.9995)


def test_a_paired_sweep_shows_the_loss_in_place_of_the_upper_bound(priced, paired, pyplot):
    sweep = replace(tt.sweep(priced, [8], rng=0), solutions=[paired])
    header, row = str(sweep).splitlines()[:2]
    assert header.endswith("max loss") and row.endswith("0.78") and "optimum" not in header
    assert list(sweep.to_frame())[-1] == "max_loss"
    band = sweep.plot().axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert set(band) == {1702.94, 1702.94 + 0.7764}


def test_a_target_and_those_for_hire_are_stated(paired):
    text = str(replace(paired, target=1700.0, for_hire=200))
    for words in ("costing 8\n", "among the 200 nodes for hire", "target of 1,700", "97.12% of it"):
        assert words in text


def test_frames_hold_the_results(priced):
    sweep = tt.sweep(priced, [1, 8], rng=0)
    frame, solution = sweep.to_frame(), sweep[1]
    assert frame["budget"].tolist() == [1, 8]
    assert frame.loc[1, ["benefit", "ratio", "seeds"]].tolist() == [
        solution.benefit,
        solution.ratio,
        ["a", "b"],
    ]
    assert solution.to_frame().to_dict("list") == {"seed": ["a", "b"], "gain": solution.gains, "cost": [1, 7]}
    comparison = tt.compare(priced, ["tiptop"], [1, 8], rng=0)
    assert comparison.to_frame().to_dict("records") == [vars(trial) for trial in comparison]


def test_a_solution_plots_its_bounds_and_gains(priced, pyplot):
    solution = tt.solve(priced, budget=8, rng=0)
    bounds, gains = solution.plot().axes
    upper, lower = (line.get_ydata().tolist() for line in bounds.lines)
    assert upper == [each.upper_bound for each in solution.rounds]
    assert lower == [each.lower_bound for each in solution.rounds]
    assert gains.collections[0].get_offsets().tolist() == [[1, solution.gains[0]], [7, solution.gains[1]]]


def test_a_sweep_plots_the_band_of_the_optimum(priced, pyplot):
    large, small = sweep = tt.sweep(priced, [8, 1], rng=0)
    (axes,) = sweep.plot().axes
    assert axes.lines[0].get_xydata().tolist() == [[1, small.benefit], [8, large.benefit]]
    corners = set(map(tuple, axes.collections[0].get_paths()[0].vertices.tolist()))
    assert corners == {
        (each.budget, bound) for each in sweep for bound in (each.lower_bound, each.upper_bound)
    }


def test_a_comparison_plots_each_share(priced, pyplot):
    comparison = tt.compare(priced, ["tiptop"], [1, 8], rng=0)
    (line,) = comparison.plot().axes[0].lines
    assert (line.get_label(), list(line.get_ydata())) == ("tiptop", [trial.share for trial in comparison])


def test_plotting_keeps_what_a_back_end_sets_as_it_starts(stars, pyplot, monkeypatch):
    """A notebook's back end turns interactive mode on with the first figure, and needs it for the others."""
    new_figure = pyplot.figure

    def starting(**options):
        matplotlib.rcParams["figure.max_open_warning"] = 77
        return new_figure(**options)

    monkeypatch.setattr(pyplot, "figure", starting)
    with matplotlib.rc_context():
        tt.solve(stars, 1, rng=0).plot()
        assert matplotlib.rcParams["figure.max_open_warning"] == 77


@pytest.mark.filterwarnings("error")
def test_empty_and_unproved_results_can_be_shown(stars, pyplot):
    plain = tt.solve(stars, 1, rng=0)
    for result in (
        tt.sweep(stars, [0], rng=0),
        tt.audit(stars, [], budget=0, rng=0),
        tt.simulate(stars, [], 1, rng=0),
        replace(plain, lower_bound=None, upper_bound=None, ratio=None, rounds=[], status="uncertified"),
        replace(tt.compare(stars, ["tiptop"], [1], rng=0), trials=[], status="interrupted"),
    ):
        picture = io.BytesIO()
        result.plot().savefig(picture, format="svg")
        assert b"<svg" in picture.getvalue()
        assert "rng seed 0" in str(result) and "<table>" in result._repr_html_()


@pytest.mark.parametrize(
    ("method", "module", "extra"), [("plot", "matplotlib.pyplot", "plot"), ("to_frame", "pandas", "frames")]
)
def test_a_missing_extra_is_named(stars, monkeypatch, method, module, extra):
    solution = tt.solve(stars, 1, rng=0)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(tt.BackendError, match=rf"pip install .*\[{extra}\]"):
        getattr(solution, method)()


def test_an_estimate_shows_like_the_other_results(stars, pyplot):
    estimate = Estimate(**vars(tt.evaluate(stars, ["a", "b"], rng=0)))
    assert str(estimate).split()[:3] == ["seed", "a", "b"] and "Seeds: 2, costing 2\n" in str(estimate)
    assert "not all for hire" in replace(estimate, cost=None)._repr_html_()
    assert repr(estimate).startswith("<Estimate: 2 seeds, benefit ")
    assert estimate.to_frame().loc[0, ["benefit", "seeds"]].tolist() == [estimate.benefit, ["a", "b"]]
    assert estimate.plot().axes[0].patches[0].get_width() == estimate.benefit
