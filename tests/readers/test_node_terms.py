"""Node tables, costs and benefits, and changing the terms of a network. Values are worked out by hand."""

import math

import numpy as np
import pandas as pd
import pytest

import tiptop_gpu as tt
from tests.readers.support import arcs, benefits, both_ways, contents, costs, noted, pairs, refused

EDGES = [("a", "b"), ("a", "c"), ("a", "d"), ("b", "c"), ("b", "d"), ("c", "d"), ("d", "e")]  # n/m = 5/7
NODES = "name,fee,value\na,1200.5,10\nb,300,2500\nc,45.25,7\nd,15000,0\ne,0,3.5\n"
FEES = {"a": 1200.5, "b": 300, "c": 45.25, "d": 15000, "e": 0}
VALUES = {"a": 10, "b": 2500, "c": 7, "d": 0, "e": 3.5}


@pytest.fixture
def campaign(write):
    def campaign(nodes, edges=EDGES, **options):
        options = {"cost": "fee", "benefit": "value"} | options
        return tt.load(edges, nodes=write(nodes, "people.csv"), **options)

    return campaign


@pytest.fixture
def fees(campaign):
    def fees(*cells):
        rows = "".join(f'{name},"{cell}"\n' for name, cell in zip("ab", cells, strict=True))
        return list(costs(campaign("name,fee\n" + rows, [("a", "b")], benefit=None)).values())

    return fees


@pytest.mark.parametrize(
    "nodes",
    [
        NODES,
        NODES.encode("utf-16"),
        "Creators\n\n" + NODES.replace("name,fee,value", " Name ,FEE,Value").replace("\n", ",\r\n"),
        "name;fee;value\na;1.200,50 €;10\nb;300 €;2500\nc;45,25 €;7\nd;15.000 €;0\ne;0 €;3,5\n",
        'name,fee,value\na,"$1,200.50",10\nb,$300,"2,500"\nc,$45.25,7\nd,"$15,000",0\ne,$0,3.5\n',
        "value\tfee\tname\n3.5\t0\te\n0\t1.5e4\td\n7\t45.25\tc\n2 500\t300\tb\n10\t1'200.5\ta\n",
        ",name,fee,value\n0,a,1200.5,10\n1,b,300,2500\n2,c,45.25,7\n3,d,15000,\n4,e,0,3.5\n",
        NODES + "a,1200.5,10\n",
    ],
)
def test_spellings_of_a_node_table(campaign, nodes):
    network = campaign(nodes)
    assert (costs(network), benefits(network)) == (FEES, VALUES)


def test_other_spellings_of_both_tables_give_the_same_solution(write):
    rows = [f"{source}é,{target}é,0.25" for source, target in EDGES]
    nodes = ["name,fee,value", *(f"{name}é,{FEES[name]},{VALUES[name]}" for name in FEES)]
    clean = write("\n".join(["source,target,p", *rows]), "e1.csv"), write("\n".join(nodes), "n1.csv")
    odd = (
        write("\r".join(["SOURCE,Target,P", *rows[::-1]]).replace("0.25", "25%").encode("utf-16"), "e2.csv"),
        write("\r\n".join(nodes).replace(",", ";").replace(".", ",").encode("cp1252"), "n2.csv"),
    )
    first, second = (
        tt.solve(tt.load(edges, nodes=people, cost="fee", benefit="value"), budget=350, rng=0, backend="cpu")
        for edges, people in (clean, odd)
    )
    assert (first.seeds, first.benefit) == (second.seeds, second.benefit)
    assert first.seeds[0] == "bé"


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("1,200.50", "$300"), [1200.5, 300]),
        (("1,200", "12.5"), [1200, 12.5]),
        (("1,200", "12,5"), [1.2, 12.5]),
        (("1.200", "12,5"), [1200, 12.5]),
        (("1.200", "3"), [1.2, 3]),
        (("$1,200", "$300"), [1200, 300]),
        (("1,234,567", "2,000"), [1234567, 2000]),
        (("1,20,000", "0.5"), [120000, 0.5]),
        (("0,125", "3"), [0.125, 3]),
        (("300 EUR", "1\xa0200 EUR"), [300, 1200]),
    ],
)
def test_amounts_are_the_numbers_meant(fees, cells, expected):
    assert fees(*cells) == expected


def test_an_amount_with_two_readings_is_refused(fees, campaign):
    with refused("people.csv", "line 2", "'1,200'", "1.2 or 1200"):
        fees("1,200", "300")
    with refused("line 3", "'1.200'", "1.2 or 1200"):
        campaign("name;fee;value\na;5;1\nb;1.200;1\n", [("a", "b")])
    with refused("currencies", "$5", "€5"):
        fees("$5", "€5")


@pytest.mark.parametrize(
    "value", ["-5", "-$5", "(5)", "inf", "1e999", "NaN", "about 5", "5 or so", "1,2,3", "0x10"]
)
def test_a_wrong_amount_names_file_line_and_value(campaign, value):
    with refused("people.csv", "line 3", value, "cost"):
        campaign(NODES.replace("300", f'"{value}"'))
    with refused("people.csv", "line 3", value, "benefit"):
        campaign(NODES.replace("2500", f'"{value}"'))


def test_benefits_may_be_missing_and_costs_may_not(campaign):
    short = NODES.replace("b,300,2500\n", "")
    network = campaign(short, cost=None)
    assert benefits(network) == VALUES | {"b": 0}
    assert noted(network, "1 node not in the node table")
    with refused("people.csv", "no cost", "'b'"):
        campaign(short)
    with refused("line 3", "no cost", "'b'"):
        campaign(NODES.replace("300", ""))
    with refused("people.csv", "all benefits are 0"):
        campaign("name,value\na,0\nb,0\n", cost=None)


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        (NODES + "b,301,2500\n", ["'b' has two costs", "line 3", "line 7"]),
        (NODES + "Total,16545.75,2520.5\n", ["line 7", "totals"]),
        (NODES + ",1,1\n", ["line 7", "no label"]),
        (NODES.replace("\nb,", "\nB,"), ["line 3", "'B'", "'b'"]),
        (NODES.replace("fee", "price"), ["'fee'", "'name', 'price', 'value'"]),
        ("name,fee,value\nx,1,1\n", ["no column", "matches", "'name'"]),
        ("name,fee,value\n", ["no rows"]),
    ],
)
def test_faults_of_a_node_table(campaign, nodes, words):
    with refused("people.csv", *words):
        campaign(nodes)


@pytest.mark.parametrize("ids", [[12, 5], [12.0, 5.0], ["12", "5"], ["12.0", " 5"], ["1.2e+01", "5,0"]])
@pytest.mark.parametrize("edge", [(12, 5), ("12", "5")])
def test_ids_match_in_any_spelling(campaign, edge, ids):
    expected = dict(zip(edge, [1, 2], strict=True))
    frame = pd.DataFrame({"id": ids, "fee": [1, 2]})
    assert costs(tt.load([edge], nodes=frame, cost="fee")) == expected
    assert costs(campaign(frame.to_csv(index=False), [edge], benefit=None)) == expected
    assert costs(tt.load([edge], cost=dict(zip(ids, [1, 2], strict=True)))) == expected


def test_leading_zeros_and_accents_in_a_join(campaign):
    assert costs(campaign("id,fee\n7,1\n007,2\n", [("007", "7")], benefit=None)) == {"7": 1, "007": 2}
    network = campaign("id,fee\nRene\u0301,1\nAl,2\n", [("Ren\xe9", "Al")], benefit=None)
    assert costs(network) == {"Ren\xe9": 1, "Al": 2}
    with refused("'7'", "'007'"):
        campaign("id,fee\n7,1\nx,2\n", [("007", "x")], benefit=None)


def test_a_node_only_in_the_table_is_isolated_and_can_be_a_seed(campaign):
    network = campaign("id,value\n1,1\n3,1\n2.0,50\n", [(1, 3, 0.5)], cost=None)
    assert list(network.labels) == [1, 2, 3] and arcs(network) == {(1, 3): 0.5}
    assert noted(network, "1 node only in the node table")
    assert tt.solve(network, k=1, rng=0, backend="cpu").seeds == [2]


def test_the_key_column_is_the_one_that_matches(campaign):
    edges = [(0, 1), (1, 2)]
    network = campaign("id,fee,value,new_id\n900,0,1,2\n901,1,1,0\n902,2,1,1\n", edges)
    assert costs(network) == {2: 0, 0: 1, 1: 2} and noted(network, "joined on 'new_id'")
    with_index = campaign(",id,fee,value\n0,2,5,1\n1,0,6,1\n2,1,7,1\n", edges)
    assert costs(with_index) == {2: 5, 0: 6, 1: 7}
    two_keys = "old,new,fee,value\n0,2,5,1\n1,0,6,1\n2,1,7,1\n"
    with refused("'old', 'new'", "--node-id"):
        campaign(two_keys, edges)
    assert costs(campaign(two_keys, edges, node_id="new")) == {2: 5, 0: 6, 1: 7}


def test_a_frame_may_hold_its_keys_in_the_index():
    frame = pd.DataFrame({"fee": FEES, "target": {name: name in "ab" for name in FEES}})
    network = tt.load(EDGES, nodes=frame, cost="fee", benefit="target")
    assert costs(network) == FEES
    assert benefits(network) == {"a": 1, "b": 1, "c": 0, "d": 0, "e": 0}


def test_mappings_arrays_and_numbers():
    for given in (FEES, pd.Series(FEES)[::-1], list(FEES.values()), np.array(list(FEES.values()))):
        assert costs(tt.load(EDGES, cost=given)) == FEES
    assert costs(tt.load(EDGES, cost=2.5)) == dict.fromkeys("abcde", 2.5)
    assert benefits(tt.load(EDGES, benefit={"b": 2})) == dict.fromkeys("acde", 0) | {"b": 2}
    assert costs(tt.load(EDGES)) == benefits(tt.load(EDGES)) == dict.fromkeys("abcde", 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cost": {"a": 1}}, ["no cost for 4 nodes", "'b'"]),
        ({"benefit": {"aa": 1}}, ["'aa'", "Near matches: 'a'"]),
        ({"benefit": {"a": math.nan}}, ["'a'", "nan"]),
        ({"cost": [1, 2]}, ["5 nodes"]),
        ({"cost": [1, 1, -1, 1, 1]}, ["'c'", "-1"]),
        ({"cost": np.array([1, 1, 1, np.inf, 1])}, ["'d'", "inf"]),
        ({"cost": -1}, ["-1"]),
        ({"benefit": 0}, ["all benefits are 0"]),
        ({"benefit": 1e308}, ["too large"]),
        ({"cost": "fee"}, ["'fee'", "--nodes", "'degree'"]),
        ({"cost": "random-targets"}, ["'random-targets'"]),
        ({"cost": len}, ["mapping"]),
    ],
)
def test_wrong_terms(options, words):
    with refused(*words):
        tt.load(EDGES, **options)


def test_degree_schemes_count_arcs_after_cleaning():
    network = tt.load([*EDGES, ("a", "a"), ("a", "b")], cost="degree", benefit="log-degree")
    assert costs(network) == pytest.approx({"a": 15 / 7, "b": 10 / 7, "c": 5 / 7, "d": 5 / 7, "e": 0})
    assert benefits(network) == pytest.approx(
        {"a": 0.784723, "b": 0.495105, "c": 0, "d": 0, "e": 0}, abs=1e-6
    )
    backwards = tt.load(EDGES, cost="degree", reverse=True)
    assert costs(backwards) == pytest.approx({"a": 0, "b": 5 / 7, "c": 10 / 7, "d": 15 / 7, "e": 5 / 7})


def test_random_schemes_are_seeded_and_do_not_disturb_each_other():
    edges = np.c_[np.arange(1999), np.arange(1, 2000)]
    network = tt.load(edges, cost="random", benefit="random-targets")
    targets = network.benefit[network.benefit > 0]
    assert len(targets) == 100 and 0.1 <= targets.min() < targets.max() <= 1
    assert 0 <= network.cost.min() < network.cost.max() < 1
    assert abs(network.cost.mean() - 0.5) < 0.033  # 5 sigma: false alarms 6e-7
    assert costs(tt.load(edges, cost="random", probability="trivalency")) == costs(network)
    assert benefits(tt.load(tt.load(edges), benefit="random-targets")) == benefits(network)
    assert costs(tt.load(edges, cost="random", rng=1)) != costs(network)
    assert np.count_nonzero(tt.load(EDGES, benefit="random-targets").benefit) == 1


def test_loading_a_network_changes_only_what_is_asked():
    first = tt.load(EDGES, probability=0.25, model="lt", cost="degree", benefit=VALUES, max_hops=2)
    before = contents(first)
    second = tt.load(first, cost=FEES)
    assert second.arcs is first.arcs and tt.load(first) is first
    assert contents(second) == (*before[:2], FEES, VALUES, "lt", 2)
    assert contents(first) == before
    assert noted(second, "costs: the mapping") and not noted(second, "'degree'")
    assert tt.load(first, cost=1).cost is None
    assert arcs(tt.load(first, probability="weighted-cascade"))["a", "d"] == 1 / 3
    assert contents(tt.load(first, model="ic", max_hops=0))[4:] == ("ic", 0)


def test_loading_a_network_can_turn_it_and_add_nodes(write):
    first = tt.load([("b", "d", 0.1), ("c", "d", 0.3)], benefit={"c": 4})
    assert arcs(tt.load(first, reverse=True)) == {("d", "b"): 0.1, ("d", "c"): 0.3}
    assert pairs(tt.load(first, directed=False)) == both_ways(("b", "d"), ("c", "d"))
    shares = tt.load(first, probability="normalized-weight")
    assert arcs(shares) == pytest.approx({("b", "d"): 0.25, ("c", "d"): 0.75})
    wider = tt.load(first, nodes=write(NODES), cost="fee")
    assert (arcs(wider), costs(wider)) == (arcs(first), FEES)
    assert benefits(wider) == dict.fromkeys("abde", 0) | {"c": 4}
    with refused("keeps no columns"):
        tt.load(first, probability="trust")
