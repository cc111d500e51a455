"""`write_report`, and what a plan's page tells a reader who has never seen the tool."""

import base64
import html
import re
from dataclasses import replace

import pyarrow as pa
import pytest
from matplotlib.figure import Figure

import tiptop_gpu as tt
from tests.exact import network_of
from tiptop_gpu.report import figures
from tiptop_gpu.views import plots

QUICK = {"rng": 0, "threads": 1, "backend": "cpu"}
PRIVATE = (
    r"--\w|\b(seeds?|nodes?|arcs?|(un)?certified|stalled|epsilon|delta|hyperedges?|optimum|rng|status)\b"
)


def words_of(page):
    """Return the text of the page and of its pictures."""
    page = re.sub(
        r'<img src="[^,]*,([^"]*)"', lambda found: base64.b64decode(found[1]).decode() + "<img", page
    )
    page = re.sub(r"<style.*?</style>|<wbr>", "", page, flags=re.S)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Write a page, by default without its pictures, which take long."""

    def write(result, *network, pictures=False, **options):
        with monkeypatch.context() as patch:
            if not pictures:
                patch.setattr(figures, "_figure", lambda *_: "")
            tt.write_report(result, tmp_path / "page.html", *network, threads=1, **options)
        return words_of((tmp_path / "page.html").read_text("utf-8"))

    return write


@pytest.fixture
def town(stars):
    """`twin` could replace `b`, and neither `c` nor anyone else could replace `a`."""
    people = {
        "id": ["a", "b", "twin", "c", "a0", "b0"],
        "name": ["Ann", "Bo", "<i>Bo</i>", None, "Al", "Bea"],
        "region": ["north", "south", "south", "south", "north", "south"],
    }
    return tt.load([*stars, *(("twin", f"t{fan}") for fan in range(3))], nodes=pa.table(people))


def test_the_page_explains_each_person_in_plain_words(report, town):
    plan = replace(tt.solve(town, k=2, **QUICK), status="stalled", cause="epsilon is too small")
    above, appendix = report(plan, town, groups="region", pictures=True).split("Technical appendix")
    assert re.findall(PRIVATE, above, re.I) == [] and "epsilon is too small" in appendix
    first, second = above.split("Ann (a) region: north")[1].split("region: south", 1)
    assert "north" in first and "No measurable loss" not in first
    assert re.search(r"No measurable loss (Bo \(b\)|<i>Bo</i> \(twin\))", second)
    for words in (
        "By word of mouth",
        "The best-connected people",
        "picked at random",
        "People in all at most 2",
    ):
        assert words in above


def test_a_page_gives_the_chance_that_one_campaign_meets_the_target(report):
    network = network_of(2, [(0, 1)], 0.42)
    chance = re.search(
        r"meets the target in about (\d+)%", report(tt.solve(network, target=1.3, **QUICK), network)
    )
    assert 40 <= int(chance[1]) <= 43  # 4 standard errors


def test_every_result_has_a_page_with_or_without_its_network(report, town, tmp_path):
    plan = tt.solve(town, k=1, **QUICK)
    (stored := tmp_path / "plan.json").write_text(plan.to_json())
    results = [
        stored,
        tt.explain(town, plan, samples=100, **QUICK),
        tt.audit(town, ["b"], k=1, epsilon=0.3, **QUICK),
        tt.sweep(town, [1], epsilon=0.3, **QUICK),
        tt.compare(town, {"mine": ["a"]}, [1], epsilon=0.3, **QUICK),
        tt.evaluate(town, ["a"], epsilon=0.3, **QUICK),
        tt.simulate(town, ["a"], 10, rng=0),
    ]
    for result in results:
        assert re.findall(PRIVATE, report(result).split("Technical appendix")[0], re.I) == []
    assert all("Ann (a)" in report(result, town) for result in results[3:])
    assert "region" not in report(results[1], town, show=[]) and "north (a)" in report(
        results[1], town, names="region"
    )
    with pytest.warns(tt.TipTopWarning, match="model was IC"):
        assert "made for other assumptions" in report(results[1], tt.load(town, model="lt"))
    for options, message in [
        ({"names": "nam", "network": town}, "Did you mean 'name'"),
        ({"names": "name"}, "network="),
    ]:
        with pytest.raises(tt.InputError, match=message):
            report(plan, **options)
    with pytest.raises(tt.InputError, match="would be lost"):
        tt.write_report(stored, stored)


def test_a_page_does_not_grow_with_the_chain_or_the_plan(report, stars):
    axes = Figure().subplots()
    plots.hops([1.0] * 100_000, axes)
    assert len(axes.patches) <= 31 and sum(bar.get_height() for bar in axes.patches) == 100_000
    ones, labels = [1.0] * 50_000, ["x" * 10**6, *range(49_999)]
    text = report(replace(tt.solve(stars, k=1, **QUICK), seeds=labels, gains=ones, seed_costs=ones))
    assert len(text) < 50_000 and "and 44,800 more" in text


def test_a_finished_audit_is_not_called_uncertified(stars):
    audit = tt.audit(stars, ["b"], k=1, epsilon=0.2, **QUICK)
    assert audit.status == "uncertified" and "uncertified" not in f"{audit} {audit!r}"
