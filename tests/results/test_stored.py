"""Stored results open whole, and a plan knows the terms that it was made for."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import tiptop_gpu as tt
from tiptop_gpu.model.terms import differences, terms_record
from tiptop_gpu.results.stored import restored

STORED = Path(__file__).parents[1] / "cli" / "stored"
KINDS = {"solve": tt.Solution, "audit": tt.Audit, "sweep": tt.Sweep, "compare": tt.Comparison}
FIXTURES = [*(f"{name}-{release}" for name in KINDS for release in ("1", "1b")), "evaluate-1b"]


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text())


def holds(whole, part):
    if isinstance(part, dict):
        return all(holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("name", FIXTURES)
def test_a_released_result_opens_whole(name):
    result = restored(stored(name), name)
    assert type(result) is KINDS.get(name.split("-")[0], tt.Estimate)
    assert holds(json.loads(result.to_json()), stored(name))
    assert "rng seed" in str(result)


@pytest.mark.parametrize("name", ["solve-1", "solve-1b"])
def test_fields_that_a_release_lacked_have_defaults(name):
    plan = restored(stored(name), name)
    assert (plan.value, plan.k, plan.rules, plan.parts, plan.terms) == (plan.benefit, None, [], {}, None)


def test_a_result_with_every_field_comes_back_equal():
    plan = replace(
        tt.solve([((0, 1), (0, 2))], k=1, rng=0),
        budget=None,
        rules=[tt.RuleUse(None, None, 0, 1, 1), tt.RuleUse("age", 20, 1, None, 1)],
        objective={"kind": "worst-group", "column": "age"},
        value=0.5,
        parts={"young": tt.Part(0.5, 0.4, plain=0.1)},
    )
    back = restored(json.loads(plan.to_json()), "it")
    assert back == plan and back.terms == plan.terms and back.seeds == [(0, 1)]
    odd = replace(plan, parts={(1, 2): tt.Part(1, 1), 7: tt.Part(1, 1), "7": tt.Part(1, 1)})
    assert list(json.loads(odd.to_json())["parts"]) == ["(1, 2)", "7", "'7'"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format 2"),
        ({"seeds": "a"}, "'seeds' cannot hold 'a'"),
        ({"benefit": None}, "'benefit' cannot hold None"),
        ({"gains": []}, "differ in number"),
        ({"rounds": [{}]}, "no 'search_samples'"),
    ],
)
def test_a_damaged_result_is_refused(change, message):
    with pytest.raises(tt.InputError, match=message):
        restored(stored("solve-1b") | change, "plan.json")


@pytest.mark.parametrize(
    ("before", "after", "words"),
    [
        ({"probability": 0.1}, {}, "probability was 0.1 for every arc, and now is 1 / in-degree"),
        ({}, {"model": "lt"}, "model was IC, and now is LT"),
        ({"max_hops": 2}, {}, "steps was 2, and now is unlimited"),
        ({}, {"cost": {"a": 1, "b": 2, "c": 3}}, "cost was 1 for every node, and now is 2 on average"),
        ({"benefit": {"a": 1, "b": 2, "c": 3}}, {"benefit": {"a": 3, "b": 2, "c": 1}}, "other values"),
    ],
)
def test_each_changed_term_is_named(before, after, words):
    edges = [("a", "b"), ("a", "c")]
    record = json.loads(json.dumps(terms_record(tt.load(edges, **before))))
    assert differences(record, tt.load(edges, **before)) == []
    (found,) = differences(record, tt.load(edges, **after))
    assert words in found


def test_other_arcs_are_named_and_a_saved_copy_is_the_same(tmp_path):
    network = tt.load([("a", "b", 0.2), ("a", "c", 0.3)], cost="random")
    network.save(tmp_path / "net.tiptop")
    assert differences(terms_record(network), tt.load(tmp_path / "net.tiptop")) == []
    record = terms_record(tt.load([("a", "b")]))
    assert differences(record, tt.load([("b", "a")])) == ["the arcs join other nodes, or run the other way"]
    assert differences(record, tt.load([("a", "b"), ("b", "a")])) == ["it had 1 arc, and now has 2"]


@pytest.mark.filterwarnings("error")
def test_a_solution_stands_for_its_seeds_and_warns_of_other_terms(stars):
    plan = tt.solve(tt.load(stars, max_hops=1), k=1, rng=0)
    assert tt.simulate(tt.load(stars, max_hops=1), plan, 5).seeds == ["a"]
    with pytest.warns(tt.TipTopWarning, match="steps was 1, and now is unlimited") as caught:
        tt.evaluate(stars, plan, epsilon=0.3)
    assert [warning.filename for warning in caught] == [__file__]
