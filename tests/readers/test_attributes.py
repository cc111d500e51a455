"""Attributes, groups, acceptance and a second wave: read, kept on reloading, and saved."""

import datetime
import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tiptop_gpu as tt
from tests.readers.support import benefits, costs, noted, refused
from tiptop_gpu.cli import main
from tiptop_gpu.model.fingerprint import fingerprint
from tiptop_gpu.readers.formats import saved as opening
from tiptop_gpu.readers.groups import resolve_groups

EDGES = [("ann", "bob"), ("bob", "cy"), ("cy", "dee")]
PEOPLE = (
    "name,region,age,score,zip,shows\n"
    "cy,South,41,1.5,0071,50%\nann,North,NA,2,0072,0.25\nbob,,23,,0073,\neve,NA,30,0.5,0074,1\n"
)
ATTRIBUTES = {
    "region": ["North", None, "South", None, "NA"],
    "age": [None, 23, 41, None, 30],
    "score": [2.0, None, 1.5, None, 0.5],
    "zip": ["0072", "0073", "0071", None, "0074"],
    "shows": ["0.25", None, "50%", None, "1"],
}
LEARNED = {"actions": 1200, "window": {"days": 1.5}}
FIXTURE = Path(__file__).with_name("format-3.tiptop")  # what `survey.save` wrote


@pytest.fixture
def survey(write):
    return replace(tt.load(EDGES, nodes=write(PEOPLE), acceptance="shows"), learned=LEARNED, notes=())


def attributes(network):
    return {name: list(column) for name, column in network.attributes.items()}


def members(network, groups, **options):
    found = resolve_groups(network, groups, "quotas", **options)
    return [found.names[number] if number >= 0 else None for number in found.of_node]


def test_the_other_columns_of_a_node_table_are_kept_in_label_order(survey):
    assert repr(attributes(survey)) == repr(ATTRIBUTES)
    assert (survey.attributes["age"][1], survey.attributes["region"][-3:-1]) == (23, ["South", None])
    assert not tt.load(EDGES).attributes
    with pytest.raises(TypeError):
        survey.attributes["region"] = []


def test_a_frame_gives_its_own_values_and_may_change_afterwards():
    frame = pd.DataFrame({"id": ["bob", "ann"], "age": [1, 2], "code": ["7", None]})
    network = tt.load(EDGES[:1], nodes=frame)
    frame.loc[0, "age"] = 9
    assert attributes(network) == {"age": [2, 1], "code": [None, "7"]}


def test_a_graph_keeps_its_node_attributes_under_those_of_a_table(read):
    gdf = "nodedef>name,club,age INT\nb,x,3\na,y,4\nedgedef>node1,node2\na,b\n"
    assert attributes(read(gdf)) == {"club": ["y", "x"], "age": [4, 3]}
    joined = read(gdf, nodes=[{"name": "c", "club": "z"}, {"name": "a", "club": "w"}])
    assert attributes(joined) == {"club": ["w", None, "z"], "age": [4, 3, None]}


def test_groups_come_from_a_column_a_mapping_or_a_series(survey):
    regions = {"eve": "NA", "cy": "South", "ann": "North", "bob": None}
    for groups in ("region", "Region", regions, pd.Series(regions, dtype="string")):
        assert members(survey, groups) == ATTRIBUTES["region"]
    assert members(survey, ATTRIBUTES["age"], sequence=True) == ATTRIBUTES["age"]
    ages = resolve_groups(survey, "age", "quotas")
    assert (ages.column, ages.names, ages.index("30", "quotas")) == ("age", [23, 30, 41], 1)


def test_wrong_groups_are_named_with_the_nearest(survey):
    for groups, words in [
        ("regoin", ["'regoin'", "Did you mean 'region'"]),
        ({"anne": 1}, ["'anne'", "'ann'"]),
        ([1, 2, 3, 4, 5], ["mapping"]),
        (pd.Series([1, 2], ["ann", "ann"]), ["two groups"]),
    ]:
        with refused("quotas", *words):
            members(survey, groups)
    with refused("'Nort'", "Did you mean 'North'"):
        resolve_groups(survey, "region", "quotas").index("Nort", "quotas")
    with refused("nodes="):
        members(tt.load(EDGES), "region")


def test_groups_are_cleaned_as_labels_are(write):
    cells = {"ann": "São Paulo", "bob": "Sa\u0303o\xa0Paulo", "cy": "North", "dee": "north"}
    network = tt.load(EDGES, nodes=write("id,region\n" + "".join(f"{a},{b}\n" for a, b in cells.items())))
    expected = ["São Paulo", "São Paulo", "North", "north"]
    assert members(network, "region") == members(network, cells) == attributes(network)["region"] == expected
    assert noted(network, "'region'", "'North', 'north'")
    assert "'North', 'north'" in resolve_groups(network, cells, "groups").notes[-1]


def test_a_node_in_two_groups_loads_but_cannot_be_grouped(write, tmp_path):
    network = tt.load(EDGES, nodes=write("id,region,club\nann,N,\nann,S,x\nbob,S,y\n"))
    network.save(tmp_path / "net")
    for copy in (network, tt.load(tmp_path / "net")):
        assert members(copy, "club") == ["x", "y", None, None] and noted(copy, "line 3", "The first is kept")
        with refused("line 3", "'ann'", "'N' and 'S'"):
            members(copy, "region")


def test_acceptance_is_a_number_a_column_or_a_mapping(survey):
    assert survey.node_acceptance().tolist() == [0.25, 1, 0.5, 1, 1]
    assert tt.load(EDGES, acceptance=0.7).node_acceptance().tolist() == [0.7] * 4
    partly = tt.load(EDGES, acceptance={"bob": 0})
    assert partly.acceptance.tolist() == [1, 0, 1, 1] and noted(partly, "1 for 3 nodes")
    for everyone in (1, {"bob": 1}, np.ones(5)):
        assert tt.load(survey, acceptance=everyone).acceptance is None


@pytest.mark.parametrize(
    ("acceptance", "words"),
    [(70, ["70"]), (-0.1, []), (np.nan, []), (True, []), ({"bob": 1.5}, ["'bob'", "1.5"]),
     ("age", ["'cy'", "41"]), ("region", ["'South'"])],
)  # fmt: skip
def test_a_chance_outside_0_to_1_is_refused(write, acceptance, words):
    with refused("acceptance", "from 0 to 1", *words):
        tt.load(EDGES, nodes=write(PEOPLE.replace("NA", "")), acceptance=acceptance)


def test_an_unknown_column_of_acceptance_is_named_with_the_nearest(survey):
    with refused("acceptance", "Did you mean 'shows'"):
        tt.load(survey, acceptance="show")


def test_the_fingerprint_covers_acceptance_and_is_as_released_without_it(survey):
    chances = [None, 0.5, 0.6, {"ann": 0.5}, {"bob": 0.5}]
    assert len({fingerprint(tt.load(EDGES, acceptance=chance)) for chance in chances}) == len(chances)
    plain = tt.load(EDGES, nodes=[{"id": "ann", "region": "N"}], acceptance=1)
    assert fingerprint(plain) == fingerprint(tt.load(EDGES)) == "5fb84ec9a04f3a9c272b395d625b0f92"


def test_those_reached_are_worth_nothing(write):
    worth = {"ann": 2, "bob": 3, "cy": 4}
    for reached in (["ann", "dee"], "ann", write("ann\n"), [True, False, False, False]):
        assert benefits(tt.load(EDGES, benefit=worth, reached=reached)) == worth | {"ann": 0, "dee": 0}
    third = tt.load(tt.load(EDGES, reached="ann"), reached="cy", cost=2)
    assert list(benefits(third).values()) == [0, 1, 0, 1]
    assert noted(tt.load(third, benefit=worth), "pass reached=")
    with refused("nobody left"):
        tt.load(EDGES, benefit=worth, reached=list(worth))
    with refused("reached", "'anne'", "'ann'"):
        tt.load(EDGES, reached=["anne"])


def test_new_terms_keep_attributes_acceptance_and_the_record_of_learning(survey):
    for change in ({"cost": "degree"}, {"reverse": True}, {"directed": False}, {"max_hops": 1}):
        changed = tt.load(survey, **change)
        assert (attributes(changed), changed.learned) == (ATTRIBUTES, LEARNED)
        assert changed.acceptance.tolist() == survey.acceptance.tolist()
    grown = tt.load(survey, nodes=[{"id": "al", "club": "x"}, {"id": "cy", "club": "y"}])
    assert attributes(grown)["age"] == [None, *ATTRIBUTES["age"]]
    assert grown.acceptance.tolist() == [1, *survey.acceptance]
    assert tt.load(survey, probability=0.1).learned is None
    assert costs(tt.load(survey, cost="age", unpriced=1)) == {
        "ann": 1,
        "bob": 23,
        "cy": 41,
        "dee": 1,
        "eve": 30,
    }


def test_a_scheme_outranks_a_column_kept_from_before():
    network = tt.load(EDGES, nodes=[{"id": "ann", "degree": "PhD"}])
    assert costs(tt.load(network, cost="degree")) == costs(tt.load(EDGES, cost="degree"))


def test_format_3_keeps_them_all(survey, tmp_path, monkeypatch):
    monkeypatch.setattr(opening, "MAPPED_FROM_BYTES", 0)
    survey.save(tmp_path / "net")
    assert (tmp_path / "net").read_bytes() == FIXTURE.read_bytes()
    for network in (tt.load(FIXTURE), pickle.loads(pickle.dumps(tt.load(FIXTURE)))):
        assert (repr(attributes(network)), network.learned) == (repr(ATTRIBUTES), LEARNED)
        assert network.acceptance.tolist() == [0.25, 1, 0.5, 1, 1]
        assert fingerprint(network) == fingerprint(survey)
    constant = tt.load(EDGES, acceptance=0.7)
    constant.save(tmp_path / "other")
    assert fingerprint(tt.load(tmp_path / "other")) == fingerprint(constant)
    assert tt.load(tmp_path / "other").acceptance == 0.7


def test_any_attribute_can_be_saved(tmp_path):
    cells = [np.array([0.5, 1]), datetime.date(2024, 1, 31), True, None]
    tt.load(EDGES, nodes={"id": ["ann", "bob", "cy", "dee"], "odd": cells}).save(tmp_path / "net")
    assert attributes(tt.load(tmp_path / "net")) == {"odd": [(0.5, 1), "2024-01-31", True, None]}


def test_damage_to_format_3_is_refused(survey, tmp_path):
    whole, path = FIXTURE.read_bytes(), tmp_path / "net.tiptop"
    for at in range(0, len(whole), 53):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :])
        with refused("net.tiptop"):
            tt.load(path)
    for acceptance in (1.5, np.full(5, -1.0), np.full(2, 0.5)):
        replace(survey, acceptance=acceptance).save(path)
        with refused("damaged"):
            tt.load(path)


@pytest.mark.parametrize("chance", ["0.7", "70%"])
def test_the_flags_and_info(chance, write, capsys):
    edges, seen = write("source,target\nann,bob\nbob,cy\ncy,dee\n"), write("dee\n", "seen.txt")
    flags = ["--nodes", str(write(PEOPLE, "people.csv")), "--acceptance", chance, "--json"]
    assert main(["info", str(edges), *flags, "--reached", "ann,bob", "--reached-file", str(seen)]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["total_benefit"], facts["acceptance"]["max"]) == (2, 0.7)
    assert facts["attributes"] == list(ATTRIBUTES)
    assert main(["info", str(FIXTURE)]) == 0
    shown = capsys.readouterr().out
    assert "actions 1,200; window (days 1.5)" in shown and "0.25 to 1" in shown and "'region'" in shown
