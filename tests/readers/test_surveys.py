"""Surveys and social-media exports: tables of all pairs, rosters, matrices, lists in cells, and their kin."""

import ast
import gzip
import io
import json
import os
import re
from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tiptop_gpu as tt
from tests.readers.support import arcs, benefits, both_ways, costs, noted, pairs, refused
from tiptop_gpu.cli import main
from tiptop_gpu.readers.formats import gdf

NAMES = ["Ann", "Bob", "Cy", "Dee", "Eve"]
TIES = {("Ann", "Bob"), ("Ann", "Cy"), ("Bob", "Cy"), ("Dee", "Ann")}
NUMBERED = {(1, 2), (1, 3), (2, 3), (4, 1)}


def turned(ties):
    return {(target, source) for source, target in ties}


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def dyads(header, yes=1, no=0, people=NAMES, ties=TIES, listing=permutations):
    return as_csv([[header], *((*pair, yes if pair in ties else no) for pair in listing(people, 2))])


def grid(header, side=NAMES, yes=1, no=0):
    cells = [[yes if (row, column) in TIES else no for column in NAMES] for row in NAMES]
    return as_csv([[header], *([label, *row] for label, row in zip(side, cells, strict=False))])


def as_workbook(text):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for line in text.splitlines():
        book.active.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    book.save(file)
    return file.getvalue()


ROSTER = "Ann,Bob,Cy\nBob,Cy,\nCy,,\nDee,Ann,\nEve,,\n"
NUMBERED_ROSTER = "1,2,3,{0}\n2,3,{0},{0}\n3,{0},{0},{0}\n4,1,{0},{0}\n5,{0},{0},{0}\n"
READINGS = {  # each has five nodes
    "pairs": (dyads("from,to,knows"), TIES),
    "pairs, yes and no": (dyads("ego,alter,asks", "Yes", "No"), TIES),
    "pairs, true and false": (dyads("source,target,advice", "TRUE", "FALSE"), TIES),
    "pairs, ticked": (dyads("source,target,advice", "x", ""), TIES),
    "pairs, on a scale": (dyads("source,target,contact", "weekly", "never"), TIES),
    "pairs, with a code": (dyads("source,target,tie").replace("Eve,Ann,0", "Eve,Ann,-9"), TIES),
    "pairs, rated": (dyads("source,target,closeness", 4), TIES),
    "pairs, weighted": (dyads("source,target,weight", 0.5, 0.0), TIES),
    "pairs, once each": (
        dyads("a,b,knows", ties=both_ways(*TIES), listing=combinations), TIES ^ both_ways(("Ann", "Dee"))
    ),
    "pairs, beside a flag": (dyads("source,target,advice_tie,same_sex", "1,0", "0,1"), TIES),
    "some pairs": ("source,target,tie\nAnn,Bob,1\nAnn,Cy,1\nBob,Cy,1\nDee,Ann,1\nEve,Ann,0\n", TIES),
    "pairs, after a wave": (dyads("wave,ego,alter,tie").replace("\n", "\n1,")[:-2], TIES),
    "roster": ("name,friend1,friend2\n" + ROSTER, turned(TIES)),
    "roster, in words": ("Name,First choice,Second choice\n" + ROSTER, turned(TIES)),
    "roster, by letter": ("name,friend_a,friend_b\n" + ROSTER, turned(TIES)),
    "roster, under one name": ("name,friend,friend\n" + ROSTER, turned(TIES)),
    "roster, by question": ("who,Q5_1,Q5_2\n" + ROSTER, turned(TIES)),
    "roster, with the person last": ("pick1,pick2,pick3,id\n2,3,,1\n3,,,2\n1,,,4\n,,,5\n", turned(NUMBERED)),
    "roster, of targets": ("source,target1,target2\n" + ROSTER, TIES),
    "roster, with NA": ("id,nom1,nom2,nom3\n" + NUMBERED_ROSTER.format("NA"), turned(NUMBERED)),
    "roster, with 0": ("id,nom1,nom2,nom3\n" + NUMBERED_ROSTER.format(0), turned(NUMBERED)),
    "roster, with 999": ("id,q1,q2,q3\n" + NUMBERED_ROSTER.format(999), turned(NUMBERED)),
    "roster, with -9": ("id,alter_1,alter_2,alter_3\n" + NUMBERED_ROSTER.format(-9), turned(NUMBERED)),
    "roster, among answers": (
        "time,name,age,pick 1,pick 2\n" + re.sub(r"(?m)^(\w+),", r"t\1,\1,12,", ROSTER),
        turned(TIES),
    ),
    "matrix": (grid("name," + ",".join(NAMES)), TIES),
    "matrix, blank for 0": (grid("," + ",".join(NAMES), yes="x", no=""), TIES),
    "matrix, by R": (grid(",X1,X2,X3,X4,X5", side=range(1, 6)), NUMBERED),
    "matrix, without names": (grid(",V1,V2,V3,V4,V5", side=range(1, 6)), NUMBERED),
    "matrix, of numbers": (grid("id,1,2,3,4,5", side=range(1, 6)), NUMBERED),
    "matrix, from a form": (grid("name," + ",".join(f"Whom do you ask? [{name}]" for name in NAMES)), TIES),
    "matrix, among answers": (
        grid("name," + ",".join(NAMES)).replace("\n", ",f,31\n").replace("f,31", "sex,age", 1), TIES
    ),
    "matrix, short of a row": (grid("name," + ",".join(NAMES), side=NAMES[:4]), TIES),
    "matrix, labelled above": (re.sub(r"(?m)^\w+,", "", grid("name," + ",".join(NAMES))), TIES),
    "lists": ("from,to\nAnn,Bob|Cy\nBob,Cy\nDee,Ann\nEve,Eve\n", TIES),
    "lists of numbers": ("from,to\n1,2;3\n2,3\n4,1\n5,5\n", NUMBERED),
    "lists with commas": ('from,to\nAnn,"Bob, Cy"\nBob,Cy\nDee,Ann\nEve,Eve\n', TIES),
    "lists in words": ("from,to\nAnn,Bob and Cy\nBob,Cy\nDee,Ann\nEve,Eve\n", TIES),
    "lists by Python": ("from,to\nAnn,\"['Bob', 'Cy']\"\nBob,['Cy']\nDee,['Ann']\nEve,[]\n", TIES),
    "handles": ("from,to\nAnn,@bob\nAnn,Cy\nBob,@Cy\nDee,@Ann\nEve,Eve\n", TIES),
    "retweets": (
        ",,Visual Properties,Other Columns\nVertex 1,Vertex 2,Color,Relationship\nBob,Ann,,Retweet\n"
        "Cy,Ann,,Mentions\nCy,Bob,,Replies to\nAnn,Dee,,Followed\nEve,Eve,,Tweet\n",
        TIES,
    ),
    "sparse remarks": ("giver,taker,year,why\n1,2,19,\n1,3,19,\n2,3,20,\n4,1,21,\n5,5,21,\n", NUMBERED),
    "Cytoscape's table": (
        "SUID,interaction,name\n" + as_csv((7, "pp", f"{a} (pp) {b}") for a, b in [*TIES, ("Eve", "Eve")]),
        TIES,
    ),
}  # fmt: skip
NOT_AS_A_FRAME = {"retweets", "lists of numbers"}
NOT_AS_A_SHEET = {"lists with commas", "lists by Python"}


@pytest.mark.parametrize("kind", READINGS)
def test_each_kind_is_read_alike_from_text_a_sheet_and_a_frame(read, kind):
    text, expected = READINGS[kind]
    networks = [read(text)]
    if kind not in NOT_AS_A_SHEET:
        networks += [read(text.replace(",", "\t")), read(as_workbook(text))]
    if kind not in NOT_AS_A_FRAME:
        networks.append(tt.load(pd.read_csv(io.StringIO(text))))
    for network in networks:
        assert (pairs(network), network.num_nodes) == (expected, 5)


@pytest.mark.parametrize("kind", ["matrix", "matrix, by R", "roster, with NA", "roster"])
def test_a_frame_may_have_its_people_in_the_index(kind):
    text, expected = READINGS[kind]
    assert pairs(tt.load(pd.read_csv(io.StringIO(text), index_col=0))) == expected


def advised(message):
    """Return the options with a value that a message names."""
    found = re.findall(r"(\w+)=('[^']*'|\([^()]*\)|True|False)", message)
    return [{name: ast.literal_eval(value)} for name, value in found]


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("who,best,next\nAnn,Bob,Cy\nBob,Cy,Dee\nCy,Dee,Ann\nDee,Ann,Bob\n", None),
        ("1,2,3,4\n2,3,4,5\n3,4,5,1\n4,5,1,2\n5,1,2,3\n", None),
        ("1,2\n2,3\n3,1,2,4\n4,1\n", [{(1, 2), (2, 3), (3, 1), (3, 2), (3, 4), (4, 1)}, None]),
        ("a b\nb c\nc a b\n", [{("a", "b"), ("b", "c"), ("c", "a"), ("c", "b")}, None]),
        (dyads("from,to,advice,friend", "1,0", "0,1"), [TIES, set(permutations(NAMES, 2))]),
        ("id,best,next,last\n1,2,3,4\n2,,,\n3,1,2,\n4,1,2,3\n", None),
        ("wave,rater,ratee\n" + as_csv((w, *pair) for w in (1, 2) for pair in permutations(range(1, 6), 2)),
         [set(permutations(range(1, 6), 2))]),
        ("from,to,p\nAnn,Bob,0.5\nEve,,\n", [{("Ann", "Bob")}]),
        ("from,to,weight\n1,2,1\n5,,1\n", [{(1, 2)}]),
        ("club,giver,taker,year\nx,Ann,Bob,1\nx,Ann,Cy,2\ny,Bob,Cy,3\ny,Dee,Ann,4\n", [TIES]),
        (grid("name,A.A.,B.B.,C.C.,D.D.,E.E."), [TIES]),
        ("who,gym,pub\nAnn,1,0\nBob,1,1\nCy,0,1\nDee,0,0\n",
         [both_ways(("Ann", "gym"), ("Bob", "gym"), ("Bob", "pub"), ("Cy", "pub"))]),
    ],
)  # fmt: skip
def test_each_option_that_an_error_advises_reads_the_file(read, text, readings):
    if readings is None:
        rows = [line.split(",") for line in text.split() if not line.startswith(("who", "id"))]
        rows = [[int(cell) if cell.isdigit() else cell for cell in row if cell] for row in rows]
        named = {(row[0], cell) for row in rows for cell in row[1:]}
        readings = [turned(named), named, {(row[0], row[1]) for row in rows if row[1:]}][
            : 2 + all(row[1:] for row in rows)
        ]
    readings = [turned(readings[0]) if reading is None else reading for reading in readings]
    with pytest.raises(tt.InputError) as caught:
        read(text)
    assert [pairs(read(text, **option)) for option in advised(str(caught.value))] == readings


@pytest.mark.parametrize(
    ("text", "count", "words"),
    [
        (as_csv(permutations(NAMES, 2)), 20, ["everyone else", "tie="]),
        ("from,to\nAnn,Ann\nBob,Bob\n", 0, ["no arcs"]),
        ("from,to\n0,1\n1,0\n0,1\n", 2, ["0 and 1"]),
        ("from,to,weight\nAnn,Bob,0\nBob,Cy,3\nCy,Dee,2\n", 3, ["tie='weight'"]),
        ("from,to,via\nAnn,Bob,Cy\nBob,Cy,Dee\nCy,Dee,Ann\n", 3, ["'via'", "also labels"]),
        ("from,to\nNA,DE\nDE,FR\nZA,NA\n", 3, ["missing='NA'"]),
        ("from,to\nAnn,Mary Ann\nMary,Ann\n", 2, ["split=' '"]),
        ("ego,alter\nAnn,Bob\n", 1, ["against influence", "reverse=True"]),
        ("source,target,kind\nAnn,Bob,retweet\n", 1, ["'retweet'", "reverse=True"]),
    ],
)
def test_what_may_be_meant_as_it_was_read_loads_with_a_note(read, text, count, words):
    network = read(text)
    assert network.num_edges == count and noted(network, *words)


@pytest.mark.parametrize("seed", range(20))
def test_plain_edge_lists_with_spare_columns_keep_every_row(read, seed):
    rng = np.random.default_rng(seed)
    size, rows = [(6, 150), (20, 30)][seed % 2]  # in the first, every pair has some rows
    ends = rng.integers(1, size, (rows, 2))
    names = rng.permutation(["flag", "rating", "x1", "x2", "wave"])[: rng.integers(1, 5)]
    spare = [rng.integers(0, 2 if name == "flag" else 6, len(ends)) for name in names]
    header = [*[("source", "target"), ("giver", "taker"), ("user1", "user2")][seed % 3], *names]
    network = read(as_csv([header, *np.column_stack([ends, *spare])]))
    assert pairs(network) == {(source, target) for source, target in ends.tolist() if source != target}


@pytest.mark.parametrize(
    "header", [",V1,V2,V3", "id,user1,user2,n", "id,team1,team2,n", "id,friend1,friend2,n"]
)
def test_numbered_rows_of_ties_are_no_roster(read, header):
    rows = [(1, 2, 3, 4), (2, 3, 4, 5), (3, 4, 5, 1), (4, 5, 1, 2), (5, 1, 2, 3)]
    assert pairs(read(as_csv([[header], *rows]))) == {row[1:3] for row in rows}


def test_all_pairs_within_classes_and_of_those_who_answered(read, small_pieces):
    classes = dyads("from,to,asks") + dyads("", people=list("abcd"), ties={("a", "b")})
    assert pairs(read(classes)) == TIES | {("a", "b")}
    assert pairs(read(re.sub(r"(?m)^(Cy|Eve),.*\n", "", dyads("from,to,asks")))) == TIES


def test_the_options_that_settle_a_table(read):
    assert arcs(read("a,b,met,p\nx,y,yes,0.5\ny,z,no,\n", tie="met", columns=("a", "b"))) == {("x", "y"): 0.5}
    with refused("line 2", "'often'", "tie="):
        read("from,to,met\nx,y,often\n", tie="met")
    assert list(read("from,to\n1,2\n3,99\n4,NA\n", missing=[99, "NA"]).labels) == [1, 2, 3, 4]
    frame = pd.DataFrame({"from": [1, 3], "to": [2, np.nan]})
    assert list(tt.load(frame, missing="").labels) == [1, 2, 3]
    alone = "from,to\n1,2\n2,1\n3,NA\n4,NA\n"
    assert (list(read(alone).labels), read(alone, missing=False).num_nodes) == ([1, 2, 3, 4], 5)
    assert pairs(read("from,to\na+b,c+d\n", split="+")) == {(s, t) for s in "ab" for t in "cd"}
    assert read(READINGS["lists"][0], split=False).num_nodes == 6
    with refused("missing and split"):
        read(READINGS["matrix"][0], missing=9)


def test_a_roster_has_ranks_attributes_and_a_direction(read):
    text = "name,fee,pick1,pick2\nAnn,3,Bob,Cy\nBob,4,Cy,\nCy,5,,\n"
    ranked = read(text, probability="normalized-weight", cost="fee")
    assert arcs(ranked) == {("Bob", "Ann"): 2 / 3, ("Cy", "Ann"): 1 / 3, ("Cy", "Bob"): 1}
    assert costs(ranked) == {"Ann": 3, "Bob": 4, "Cy": 5} and noted(ranked, "the one named")
    assert (
        pairs(read(text, reverse=False)) == turned(pairs(ranked)) == turned(pairs(read(text, reverse=True)))
    )
    assert pairs(read(text, format="roster", columns=["name", "pick2"])) == {("Cy", "Ann")}
    two = "name,friend1,friend2,advice1,advice2\nAnn,Bob,,Cy,\nBob,,,Ann,\nCy,,,,\n"
    with refused("'friend'", "'advice'", "network="):
        read(two)
    assert pairs(read(two, network="advice")) == {("Cy", "Ann"), ("Ann", "Bob")}


def test_the_flags(write, capsys, tmp_path):
    def arcs_with(text, *flags):
        assert main(["convert", str(write(text)), str(tmp_path / "net"), *flags]) == 0
        return tt.load(tmp_path / "net").num_edges

    pairs_table, lists = READINGS["pairs"][0], READINGS["lists"][0]
    assert [arcs_with(pairs_table, *flags) for flags in ([], ["--no-tie"], ["--tie", "knows"])] == [4, 20, 4]
    assert [arcs_with(lists, *flags) for flags in ([], ["--no-split"], ["--split", "|"])] == [4, 3, 4]
    assert arcs_with("from,to\n1,2\n3,99\n4,-\n", "--missing", "99", "--missing", "-") == 1
    assert arcs_with("a,b,c\n" + ROSTER, "--format", "roster", "--columns", "a,b,c") == 4


def test_lists_of_neighbours_with_any_separator_and_with_tuples(read):
    assert pairs(read("id,pick1,pick2\n1,2,3\n2,3,\n4,1,\n", format="adjlist")) == NUMBERED
    assert pairs(read("Ann Lee;Bob;Cy\nBob;Cy\n", "a.adjlist")) == {
        ("Ann Lee", "Bob"),
        ("Ann Lee", "Cy"),
        ("Bob", "Cy"),
    }
    assert pairs(read("(0, 0) (0, 1)\n(0, 1)\n", "a.adjlist")) == {("(0, 0)", "(0, 1)")}


def test_a_matrix_says_who_did_not_answer_and_may_lack_its_corner(read):
    network = read(",a,b,c\na,NA,1,1\nb,NA,NA,NA\nc,1,0,NA\n")
    assert network.num_edges == 3 and noted(network, "did not answer", "'b'")
    assert pairs(read('"a" "b" "c"\n"a" 0 1 0\n"b" 0 0 1\n"c" 0 0 0\n')) == {("a", "b"), ("b", "c")}


def test_a_nodexl_workbook_with_its_tweets_and_its_sheet_of_vertices(write):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.title, vertices = "Edges", book.create_sheet("Vertices")
    names = [
        "Vertex 1",
        "Vertex 2",
        "Color",
        "ID",
        "Relationship",
        "Retweeted",
        "Retweet ID",
        "Source",
        "Place",
    ]
    rows = [[fan, "star", None, n, "Retweet", False, "77", "Web App"] for n, fan in enumerate("abc")]
    for row in ([None, None, "Visual Properties", "Do Not Edit", "Other Columns"], names, *rows):
        book["Edges"].append(row)
    for row in ([None, "Visual Properties", "Other"], ["Vertex", "Color", "Followers"], ["star", None, 9]):
        vertices.append(row)
    book.save(file)
    network = tt.load(path := write(file.getvalue()), nodes=path)
    assert pairs(network) == {("star", fan) for fan in "abc"}
    assert network.attributes["Followers"] == [None, None, None, 9]


def test_kumus_tables_and_json(read):
    expected = both_ways(("a", "b")) | {("b", "c")}
    assert pairs(read("From,To,Type,Direction\na,b,Work,mutual\nb,c,Work,directed\n")) == expected
    links = [{"from": "a", "to": "b", "direction": "undirected"}, {"from": "b", "to": "c"}]
    assert pairs(read(json.dumps({"elements": [{"label": "a"}], "connections": links}))) == expected
    backup = {
        "elements": [{"_id": f"elem-{name}", "attributes": {"label": name, "fee": 2}} for name in "abc"],
        "connections": [link | {end: f"elem-{link[end]}" for end in ("from", "to")} for link in links],
    }
    network = read(json.dumps(backup), cost="fee")
    assert pairs(network) == expected and costs(network) == dict.fromkeys("abc", 2)


def test_handles_spaces_and_amounts_as_people_write_them(read, write):
    people = write("handle,fans\n@Ann,1.2M\nbob,630k\n@cy,12.5 K\n", "people.csv")
    network = read("from,to\nann,@bob\nann,cy\n", nodes=people, benefit="fans")
    assert benefits(network) == {"ann": 1_200_000, "@bob": 630_000, "cy": 12_500}
    frame = pd.DataFrame({"from": ["a b", "c"], "to": ["c\xa0", "a\xa0b"]})
    assert pairs(tt.load(frame)) == both_ways(("a b", "c"))


@pytest.mark.parametrize("word", ["voilààààà", "so…………", "¡¡¡¿¿qué", "«\xa0…\xa0»"])
def test_western_text_with_a_run_of_accents_or_marks_is_windows_1252(read, word):
    assert pairs(read(f"source,target\n{word},b\n".encode("cp1252"))) == {(word, "b")}


def test_details_of_graph_formats(read):
    ranked = read(
        "dl n=3 format=rankedlist1 data:\n1 3 2\n2 3", probability="normalized-weight", reverse=True
    )
    assert arcs(ranked) == {(3, 1): 2 / 3, (2, 1): 1 / 3, (3, 2): 1}
    assert noted(read("dl nr=2 nc=2 data:\n0 1\n0 0"), "two kinds of node", "write n")
    assert arcs(read(":START_ID,:END_ID,weight:double\na,b,0.5\n")) == {("a", "b"): 0.5}
    assert pairs(read("edgedef>node1,node2,directed BOOLEAN\na,b,null\n")) == both_ways(("a", "b"))
    signed = read("*Vertices 3\n*Arcslist\n1 2 -3\n")
    assert pairs(signed) == {(1, 2), (1, 3)} and noted(signed, "minus sign")


def test_a_file_that_unpacks_beyond_the_limit_is_refused_before_it_is_parsed(read, monkeypatch):
    monkeypatch.setattr(gdf, "read", lambda *_: pytest.fail("it was parsed"))
    with refused("500 times"):
        read(gzip.compress(b"edgedef>node1,node2\n" + b"a,b\n" * 3_000_000))


@pytest.mark.parametrize(
    ("name", "num_nodes", "num_edges"),
    [("dyads.csv", 4, 3), ("dyads-weight.csv", 5, 4), ("roster.csv", 6, 18), ("roster-na.csv", 5, 7),
     ("adjlist.csv", 4, 6), ("pair-not-first.csv", 4, 3), ("matrix-r-names.csv", 3, 4),
     ("isolate.csv", 5, 2), ("multi-target.csv", 5, 7), ("kumu-direction.csv", 4, 5), ("cp1252.csv", 4, 3),
     ("nodexl-header.xlsx", 4, 3), ("sparse-column.csv", 5, 4), ("nodexl-retweet.csv", 4, 3),
     ("cytoscape-table.csv", 4, 3), ("tuple.adjlist", 4, 4), ("matrix-na.csv", 3, 3)],
)  # fmt: skip
def test_sample_surveys(name, num_nodes, num_edges):
    path = Path(os.environ.get("TIPTOP_DATA", ""), "surveys", name)
    if not path.exists():
        pytest.skip("needs TIPTOP_DATA")
    network = tt.load(path)
    assert (network.num_nodes, network.num_edges) == (num_nodes, num_edges)
