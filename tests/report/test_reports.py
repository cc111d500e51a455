"""The HTML reports: as written, and as a real browser builds them from a file."""

import base64
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

import tiptop_gpu as tt
from tests.exact import network_of
from tiptop_gpu.report import network_map
from tiptop_gpu.support.text import percent, printable

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
IMAGE = "data:image/svg+xml;base64,"
PICTURES = {"solve": 5, "audit": 6, "sweep": 3, "compare": 3, "simulate": 3}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)

    @property
    def text(self):
        return "\n".join(self.texts)

    def attributes(self, tag):
        return [attributes for name, attributes in self.elements if name == tag]

    def pictures(self):
        sources = [image["src"] for image in self.attributes("img")]
        assert all(source.startswith(IMAGE) for source in sources)
        return [ElementTree.fromstring(base64.b64decode(source.removeprefix(IMAGE))) for source in sources]

    def assert_shows_as_text(self, labels):
        assert not {tag for tag, _ in self.elements} & {"script", "i", "link", "iframe", "a"}
        assert not [name for _, attributes in self.elements for name in attributes if name.startswith("on")]
        assert "url(" not in self.text and "@import" not in self.text
        assert [label for label in labels if printable(label) not in self.text] == []
        assert not [part for picture in self.pictures() for part in picture.iter() if "script" in part.tag]


@pytest.fixture
def awkward_report(command, awkward, tmp_path):
    """Write a command's report, with awkward labels among the seeds, in a constraint and in the command."""
    network, labels = awkward

    def write(name):
        seeds, path = tmp_path / "seeds.json", tmp_path / f"{name}.html"
        seeds.write_text(json.dumps(labels))
        words = {
            "solve": ("-k", len(labels)),
            "audit": ("-k", len(labels), "--seeds", seeds),
            "sweep": ("--budgets", 3, len(labels)),
            "compare": ("--budgets", len(labels), "--methods", "tiptop"),
            "simulate": ("--seeds", seeds, "--trace", 0),
        }[name]
        words += () if name == "simulate" else ("--include", *labels[:3])
        code, _, err = command(name, network, *words, "--rng-seed", 0, "-o", path)
        assert code == 0 and "warning" not in err
        return path

    return write


@pytest.mark.parametrize("name", PICTURES)
def test_a_report_is_self_contained_and_labels_stay_text(awkward_report, awkward, name):
    page = Page(awkward_report(name).read_text("utf-8"))
    page.assert_shows_as_text(awkward[1])
    assert len(page.pictures()) == PICTURES[name]


def test_a_report_states_the_result_and_the_command_that_repeats_it(command, stars_file, tmp_path):
    path = tmp_path / "my report.html"
    words = "solve", stars_file, "-k", 2, "--exclude", "b", "--probability", 0.7, "--max-hops", 2
    first = json.loads(command(*words, "--json", "-o", path)[1])
    page = Page(path.read_text("utf-8"))
    assert f"This plan gets at least {percent(first['ratio'])} of the best possible benefit." in page.texts
    for fact in (
        "that keeps the same rules",
        "at most 1 in 100",
        "Must not be chosen: b",
        "2 steps",
    ):
        assert fact in page.text
    assert {*first["seeds"], *tt.load(stars_file, probability=0.7).notes} <= set(page.texts)
    (line,) = (text for text in page.texts if text.startswith("tiptop-gpu solve"))
    again = json.loads(command(*shlex.split(line)[1:])[1])
    assert [again[name] for name in ("seeds", "benefit", "ratio")] == [
        first[name] for name in ("seeds", "benefit", "ratio")
    ]


def test_a_report_states_the_direction_and_who_is_for_hire(command, tmp_path):
    network, fees, path = tmp_path / "follows.csv", tmp_path / "fees.csv", tmp_path / "report.html"
    network.write_text("follower,followee\nfan,star\nfriend,star\nstar,idol\n")
    fees.write_text("name,fee\nstar,20\nfan,5\n")
    priced = "--nodes", fees, "--cost", "fee", "--unpriced", "exclude"
    assert command("solve", network, *priced, "--target", 2.9, "--rng-seed", 0, "-o", path)[0] == 0
    text = Page(path.read_text("utf-8")).text
    for fact in (
        "'star' influences 'fan' (line 2 has follower 'fan' and followee 'star')",
        "Ask 1 person, at a cost of 20, to aim for a benefit of 2.9",
        "No cheaper choice among the 2 people for hire that keeps the same rules can expect a benefit of 2.9",
        "A single campaign meets the target in about 100% of cases",
        "A person costs between 5 and 20. The 2 people without a price cannot be hired",
    ):
        assert fact in text


def test_a_short_run_on_a_large_network_says_so_and_has_no_map(command, tmp_path):
    network, path = tmp_path / "ring.txt", tmp_path / "report.html"
    network.write_text("".join(f"{node} {(node + 1) % 600}\n" for node in range(600)))
    assert command("solve", network, "-k", 2, "--probability", 0.5, "--time-limit", 1e-6, "-o", path)[0] == 3
    page = Page(path.read_text("utf-8"))
    assert "ended before it had proved as much as was asked for, because its time was up" in page.text
    assert page.pictures() and "The chosen people in the network" not in page.text


def test_without_matplotlib_a_report_has_all_but_the_pictures(command, stars_file, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, _, err = command("solve", stars_file, "-k", 1, "-o", tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert code == 0 and "no pictures" in err and '".[plot]"' in err
    assert "a" in page.texts and "no pictures" in page.text and not page.pictures()


def test_the_map_shades_by_the_chances_of_reach():
    network = network_of(4, [(0, 1), (1, 2), (3, 2)], [0.8, 0.5, 1.0], benefit=[1, 0, 0, 0])
    simulation, axes = tt.simulate(network, [0], rng=0), Figure().subplots()
    network_map.draw(network, simulation, axes)
    assert axes.collections[1].get_array().tolist() == [simulation.reach[node] for node in range(4)]


def in_browser(html, folder, *more):
    """Return the page as the browser holds it once loaded, and what the browser logged."""
    path = folder / "opened.html"
    path.write_text(html, "utf-8")
    offline = [
        "--disable-background-networking",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    flags = [
        "--headless",
        "--disable-gpu",
        "--enable-logging=stderr",
        f"--user-data-dir={folder / 'profile'}",
    ]
    done = subprocess.run(
        [BROWSER, *flags, *offline, *as_root, *(more or ["--dump-dom"]), path.as_uri()],
        capture_output=True, encoding="utf-8", timeout=120, check=True,
    )  # fmt: skip
    return Page(done.stdout), done.stderr


@pytest.mark.browser
@pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome")
class TestInBrowser:
    PROBE = """<script id="probe">addEventListener("load", () => {
        document.body.dataset.drawn = [...document.images].filter(image => image.naturalWidth).length;
        document.getElementById("probe").remove();
    })</script>"""

    @pytest.mark.parametrize("name", PICTURES)
    def test_labels_stay_text_even_where_scripts_may_run(self, awkward_report, awkward, tmp_path, name):
        html, policies = re.subn(
            "<meta http-equiv[^>]*>", self.PROBE, awkward_report(name).read_text("utf-8")
        )
        page, _ = in_browser(html, tmp_path)
        page.assert_shows_as_text(awkward[1])
        assert (policies, page.attributes("body")) == (1, [{"data-drawn": str(PICTURES[name])}])

    @pytest.mark.skipif(shutil.which("pdftotext") is None, reason="needs pdftotext, from Poppler")
    def test_printing_keeps_every_seed(self, tmp_path):
        path, printed = tmp_path / "plan.html", tmp_path / "plan.pdf"
        plan = tt.solve([(f"star{number}x", f"fan{number}") for number in range(40)], k=40, rng=0)
        tt.write_report(plan, path)
        in_browser(path.read_text("utf-8"), tmp_path, f"--print-to-pdf={printed}")
        text = subprocess.run(["pdftotext", printed, "-"], capture_output=True, text=True, check=True).stdout
        assert len(plan.seeds) == 40 and [seed for seed in plan.seeds if seed not in text] == []

    def test_the_policy_admits_the_page_and_refuses_a_script(self, awkward_report, awkward, tmp_path):
        html = awkward_report("solve").read_text("utf-8").replace("</main>", f"</main>{awkward[1][0]}")
        page, log = in_browser(html, tmp_path)
        (refusal,) = (line for line in log.splitlines() if "Content Security Policy" in line)
        assert "inline script" in refusal and page.attributes("body") == [{}]
