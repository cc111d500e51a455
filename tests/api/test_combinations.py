"""Each cell of the table in docs/combinations.md is held against what the product does."""

import inspect
import re
from pathlib import Path

import pytest

import tiptop_gpu as tt
from tiptop_gpu.methods import METHODS

LINES = (Path(__file__).parents[2] / "docs/combinations.md").read_text(encoding="utf-8").splitlines()
HEADER, _, *ROWS = (line.strip("| ").split(" | ") for line in LINES if line.startswith("|"))

# Every arc is live. Without options, the best seeds are ann, dee and kim, and each rule below changes that.
ARCS = [("ann", "bob"), *(("bob", fan) for fan in range(7)), ("dee", "eve"), ("dee", "flo")]
ARCS += [("kim", "lu"), ("zed", "yan")]
PRICES, BUDGET = {"ann": 3, "dee": 1, "kim": 1, "zed": 4}, 5
REACH, REACH_IN_ONE_HOP = {"ann": 9, "dee": 3, "kim": 2, "zed": 2}, {"ann": 2, "dee": 3, "kim": 2, "zed": 2}
TOWNS = {"dee": "north", "zed": "south"}
OPTIONS = {
    "k": 2,
    "quotas": tt.Quota(TOWNS, at_least={"south": 1}),
    "objective": tt.WorstGroup(TOWNS),
    "floors": tt.Floor(TOWNS, {"south": 0.3}),
    "target": 3.8,
    "ratio": 0.9,
    "checkpoint": "run.checkpoint",
    "acceptance": 0.5,
    "max_hops": 1,
}


def words(cell):
    return re.findall(r"`([^`]*)`", cell)


def cells():
    for title, *answers in ROWS:
        first, *others = words(title)
        for column, answer in zip(HEADER[1:], answers, strict=True):
            option = words(column)[0]
            for name in [first, *others] if title.startswith("Method") else [first]:
                base = ["objective"] if name == "saturate" else [] if name in METHODS else others
                yield pytest.param(name, base, option, answer, id="-".join([name, *base, "with", option]))


def run(name, keywords):
    keywords = dict(keywords)
    terms = {key: keywords.pop(key) for key in ("acceptance", "max_hops") if key in keywords}
    network = tt.load(ARCS, probability=1, cost=PRICES, unpriced="exclude", **terms)
    keywords |= {"rng": 1, "threads": 1, "solver": "highs"}
    if not keywords.keys() & {"ratio", "target"}:
        keywords["epsilon"] = 0.2
    if name == "sweep":
        return tt.sweep(network, [BUDGET], **keywords)[0]
    if name == "compare":
        return tt.compare(network, ["tiptop"], [BUDGET], **keywords)[0]
    if name == "audit":
        return tt.audit(network, ["zed"], budget=BUDGET, **keywords).best
    if name in ("t-saa", "e-saa"):
        keywords["realizations"] = 2
    budget = None if "target" in keywords and "k" not in keywords else BUDGET
    return tt.solve(network, budget=budget, method=name if name in METHODS else "tiptop", **keywords)


@pytest.mark.parametrize(("name", "base", "option", "answer"), list(cells()))
def test_an_option_is_heeded_or_refused_by_name(name, base, option, answer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keywords = {key: OPTIONS[key] for key in [*base, option]}
    if answer == "no":
        unknown = name not in METHODS and option not in inspect.signature(getattr(tt, name)).parameters
        with pytest.raises(TypeError if unknown else tt.InputError, match=rf"\b{option}\b"):
            run(name, keywords)
        return
    assert answer == "yes"
    plan = run(name, keywords)
    assert plan.status in ("certified", "uncertified")
    assert Path("run.checkpoint").exists() == (option == "checkpoint")
    reach = REACH_IN_ONE_HOP if option == "max_hops" else REACH
    exact = sum(reach[seed] for seed in plan.seeds) * keywords.get("acceptance", 1)
    assert plan.benefit == pytest.approx(exact, rel=0.2)
    assert len(plan.seeds) <= keywords.get("k", 3)
    if keywords.keys() & {"quotas", "objective", "floors"}:
        assert "zed" in plan.seeds
    elif "target" in keywords:
        assert plan.cost == (3 if option == "acceptance" else 2)
    if option == "ratio":
        assert plan.ratio >= 0.9 and plan.epsilon == pytest.approx(0.1)


def test_the_table_has_every_method():
    assert {word for row in ROWS for word in words(row[0])} >= set(METHODS) - {"tiptop"}
