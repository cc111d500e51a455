"""The flags for quotas, objectives and floors, and how their results are shown."""

import csv
import json
import re

import pytest

import tiptop_gpu as tt
from tiptop_gpu.cli import build_parser, rule_options
from tiptop_gpu.report import figures

QUICK = "--threads", 1, "--rng-seed", 0, "--epsilon", 0.15


@pytest.fixture
def town(stars, stars_file, tmp_path, monkeypatch):
    """The flags of a network in which each star is a group. Its pages get no pictures, which take long."""
    monkeypatch.setattr(figures, "_figure", lambda *_: "")
    nodes = sorted({node for edge in stars for node in edge})
    rows = "".join(
        f"{node},{'=x:' * (node[0] == 'c')}{node[0]},{3 if len(node) == 1 else 1}\n" for node in nodes
    )
    (tmp_path / "people.csv").write_text("id,Q1: star,fee\n" + rows)
    return stars_file, "--nodes", tmp_path / "people.csv", "--cost", "fee"


def test_a_count_a_budget_and_quotas_show_with_their_use(command, town, tmp_path):
    page, table, stored = (tmp_path / f"plan.{suffix}" for suffix in ("html", "csv", "json"))
    rules = "-k", 3, "--budget", 7, "--at-least", "q1: star:=x:c=1", "--at-most", "Q1: star=1"
    code, out, _ = command(
        "solve", *town, *rules, *QUICK, "-o", page, "-o", table, "-o", stored, "--table", "rules"
    )
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert code == 0 and {
        "seeds in all at most 3 3",
        "Q1: star: =x:c exactly 1 1",
        "Seeds: 3 of 3, costing 7 of 7",
    } <= set(lines)
    assert "<td>Q1: star: b</td><td>at most 1</td><td>1</td>" in page.read_text("utf-8")
    assert ["Q1: star: =x:c", "Q1: star", "'=x:c", "1", "1", "1"] in csv.reader(
        table.read_text().splitlines()
    )
    code, out, _ = command("explain", *town, "--plan", stored, "--samples", 2000, "--json")
    stars = {
        e["seed"]: {label[0] for label, _, _ in e["substitutes"]} for e in json.loads(out)["contributions"]
    }
    assert stars == {"a": {"a"}, "b": {"b"}, "c0": set()}  # c itself would break the budget
    assert "its quota needs at least 1" in command("audit", *town, *rules, "--seeds", "a,b")[2]


def test_a_fair_plan_shows_its_shares_beside_the_plain_plans(command, town, tmp_path):
    page, fair = tmp_path / "plan.html", ("--worst-group", "Q1: star")
    code, out, _ = command("solve", *town, "--budget", 6, *fair, *QUICK, "-o", page)
    (row,) = (line.split() for line in out.splitlines() if line.startswith("=x:c"))
    assert code == 0 and float(row[1][:-1]) >= 45 and float(row[-1][:-1]) == 0
    assert re.search(r"The worst-off group's share: about (4[5-9]|5[0-5])", out)
    assert "this plan gives up about" in out and "this plan gives up about" in page.read_text("utf-8")
    code, out, _ = command("sweep", *town, "--budgets", "3,9", "-k", 3, *fair, *QUICK, "-o", page)
    assert code == 0 and "share at 9" in out and "Share at 9" in page.read_text("utf-8")


def test_the_plot_of_a_fair_plan_has_each_share_and_floor(stars):
    from matplotlib.figure import Figure

    groups = {node: node[0] for edge in stars for node in edge}
    plan = tt.solve(stars, k=2, floors=tt.Floor(groups, {"c": 0.9}), epsilon=0.15, rng=0, threads=1)
    plan._charts()[0](axes := Figure().subplots())
    part = plan.parts["c"]
    assert [bar.get_width() for bar in axes.patches] == [part.value]
    assert [marks.get_offsets()[0, 0] for marks in axes.collections] == [part.plain, 0.9]
    assert plan.to_frame("parts").to_dict("records") == [{"group": "c", **vars(part)}]


def rules_from(town, *words):
    args = build_parser().parse_args(list(map(str, ["solve", *town, "-k", 1, *words])))
    return rule_options.rules_from(args, tt.load(args.file, nodes=args.nodes, cost="fee"))


def test_floors_and_scenarios_are_read_as_typed(town):
    floors = rules_from(town, "--floor", "Q1: star=10%", "--floor", "Q1: star:b=0.3")["floors"]
    assert floors.share == {"=x:c": 0.1, "a": 0.1, "b": 0.3}
    cases = ["given"], ["weak", "probability=0.1", "max-hops=1"], ["paid", "benefit=fee", f"file={town[0]}"]
    words = (word for case in cases for word in ["--worst-case", *case])
    given, weak, paid = rules_from(town, *words)["objective"].scenarios.values()
    assert (given.probability, weak.probability, weak.max_hops, paid.total_benefit) == (None, 0.1, 1, 18)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--at-least", "Q1: str=1"], "--at-least: the network has no column 'Q1: str'. Did you mean"),
        (["--at-most", "Q1: star:bb=1"], "no group 'bb'"),
        (["--at-most", "Q1: star=1", "--at-most", "Q1: star=2"], "two numbers"),
        (["--at-least", "Q1: star"], "such as region=1"),
        (["--at-least", "Q1: star=1"], "but k is 1"),
        (["--floor", "Q1: star=10"], "between 0 and 1"),
        (["--floor", "Q1: star=0.1", "--worst-group", "fee"], "not allowed with"),
        (["--worst-case", "probability=0.1"], "starts with a name"),
        (["--worst-case", "low", "p=0.1"], "--worst-case low: 'p=0.1' is not SETTING=VALUE"),
        (["--worst-case", "low", "--worst-case", "low"], "two scenarios"),
    ],
)
def test_a_mistake_is_named(command, town, words, cause):
    code, out, err = command("solve", *town, "-k", 1, *words)
    assert (code, out) == (2, "") and cause in err
