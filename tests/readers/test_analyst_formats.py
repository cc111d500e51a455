"""Pajek projects, GDF, UCINET DL and Neo4j's exports, and the formats that are refused by name."""

import io
import json

import networkx as nx
import pandas as pd
import pytest

import tiptop_gpu as tt
from tests.readers.support import arcs, benefits, both_ways, noted, pairs, refused
from tiptop_gpu.cli import main

PATH = {("a", "b"), ("b", "c")}
TWO_MODES = both_ways(("a", "x"), ("a", "z"), ("b", "y"))
VERTICES = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'


@pytest.mark.parametrize(
    "content",
    [
        f"% note\n*Partition kinds\n*Vertices 3\n1\n1\n2\n*Network n\n{VERTICES}*Arcs\n1 2\n2 3\n",
        f"*Vector sizes\n*Vertices 3\n0.5\n1\n2\n{VERTICES}*Arcs\n1 2\n2 3\n*Cluster c\n1\n",
        f"A title\n{VERTICES}*Arcs\n7: 1 2\n12:2 3 1 c Red\n",
        f'{VERTICES}*Arcs :1 "likes"\n1 2\n*Arcslist:2 "knows"\n2: 2 3\n',
        f"{VERTICES}*Matrix\n0 1\n0 0 0 1\n0.0 0 0\n",
    ],
)
def test_pajek_layouts(read, content):
    assert pairs(read(content)) == PATH


def test_pajek_two_modes_and_faults(read):
    vertices = "*Vertices 5 2\n1 a\n2 b\n3 x\n4 y\n5 z\n"
    assert pairs(read(vertices + "*Matrix\n1 0 1\n0 1 0\n")) == TWO_MODES
    with refused("line 7", "2 rows of 3", "cut off"):
        read(vertices + "*Matrix\n1 0 1\n")
    twice = read(VERTICES + '2 "B"\n*Arcs\n1 2\n')
    assert pairs(twice) == {("a", "B")} and noted(twice, "vertex 2", "twice")
    with refused("Pajek", "*Events"):
        read("*Vertices 2\n*Events\nTI 1\n")
    with refused("Pajek", "before *Vertices"):
        read("*Arcs\n1 2\n")


@pytest.mark.parametrize(
    "content",
    [
        "*Network work\n*Vertices 2\n*Arcs\n1 2\n*Network home\n*Vertices 2\n*Arcs\n2 1\n",
        "dl n=2 nm=2\nmatrix labels: work home\ndata:\n0 1\n0 0\n0 0\n1 0\n",
        "dl n=2 nm=2 format=edgelist1\nlevel labels:\nwork\nhome\ndata:\n1 2\n!\n2 1\n",
        "dl n=2 nm=2 format=edgearray1\nmatrix labels: work,home\ndata:\n1 2 1 0\n2 1 0 1\n",
        '<graphml><graph id="work"><node id="1"/><node id="2"/><edge source="1" target="2"/></graph>'
        '<graph id="home"><node id="1"/><node id="2"/><edge source="2" target="1"/></graph></graphml>',
    ],
)
def test_one_of_several_networks_is_picked(read, write, capsys, content):
    with refused("2 networks", "1 'work', 2 'home'", "network="):
        read(content)
    with refused("3 names none", "'home'"):
        read(content, network=3)
    assert pairs(read(content, network=1)) == {(1, 2)}
    assert pairs(read(content, network="Home")) == {(2, 1)}
    assert main(["info", str(write(content)), "--network", "2"]) == 0
    assert "2 influences 1" in capsys.readouterr().out


def test_gdf_quotes_types_and_defaults(read):
    network = read(
        "nodedef> name VARCHAR(32), label VARCHAR,page views DECIMAL(10,2) default 1,'all likes' INT\n"
        '\'Doe, Jo\',\'it\'s, Jo\',10,3\n"b ""B""",,,4\nO\'Neil,"x\\", y",2.5\n\n'
        "edgedef>node1 VARCHAR,node2 VARCHAR,weight DOUBLE,directed BOOLEAN default true,color VARCHAR\n"
        "'Doe, Jo',O'Neil,0.5,true,'1,2,3'\nO'Neil,'b \"B\"',0.25,FALSE\nnew,O'Neil,0.75\n",
        benefit="page views",
    )
    assert benefits(network) == {"Doe, Jo": 10, 'b "B"': 1, "O'Neil": 2.5, "new": 0}
    mutual = dict.fromkeys(both_ways(("O'Neil", 'b "B"')), 0.25)
    assert arcs(network) == {("Doe, Jo", "O'Neil"): 0.5, ("new", "O'Neil"): 0.75} | mutual


def test_gdf_is_undirected_unless_it_or_the_user_says_otherwise(read):
    content = "nodedef>name\n1\n2\n3\nedgedef>node1,node2\n1,2\n"
    assert (pairs(read(content)), read(content).num_nodes) == (both_ways((1, 2)), 3)
    assert pairs(read(content, directed=True)) == {(1, 2)}
    for row, words in (
        ("1,2,maybe", "'maybe'"),
        ("1,2,true,4", "4 cells"),
        ("1", "missing"),
        ('"1,2', "quote"),
    ):
        with refused("line 2", words):
            read(f"edgedef>node1,node2,directed\n{row}\n")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("DL\nN=3\nFORMAT = FULLMATRIX DIAGONAL PRESENT\nLABELS:\na\nb\nc\nDATA:\n0 1 0\n0 0 1\n0 0 0", PATH),
        ("dl n 3, labels: a,b,c data: 0 1 0 0 0 1 0 0 0", PATH),
        ("dl n=3 diagonal=absent\nlabels:\na b c\ndata:\n1 0\n0 1\n0 0", PATH),
        ("dl n=3\nlabels embedded\ndata:\n  c a b\na 0 0 1\nb 1 0 0\nc 0 0 0", PATH),
        ("dl n=3\nrow labels: a b c\ncolumn labels: c a b\ndata:\n0 0 1\n1 0 0\n0 0 0", PATH),
        ("dl n=3\nrow labels embedded\ndata:\na 0 1 0\nb 0 0 1\nc . 0 1E38", PATH),
        ("dl n=3 format=lowerhalf labels: a b c data:\n0\n1 0\n0 1 0", both_ways(*PATH)),
        ("dl n=3 format=uh diagonal absent labels: a b c data:\n1 0\n1", both_ways(*PATH)),
        ("dl n=3\nlabels:\na,b,c\nformat = edgelist1\ndata:\n1 2\n2,3,4\n3 1 0", PATH),
        ("dl n=3 format=el1\nlabels embedded:\ndata:\na b\nB c", PATH),
        ("dl format=edgelist1 labels embedded data:\na b\nB c", PATH),
        ("dl n=9 format=edgelist1 labels embedded data:\na b\nB c", PATH),
        ("dl n=3 labels: a=b = c\ndata:\n0 1 0\n0 0 1\n0 0 0", PATH),
        ("dl n=3 row labels: a b c\ncol labels: C A B\ndata:\n0 0 1\n1 0 0\n0 0 0", PATH),
        ("dl nr=2 nc=2 format=el2 labels embedded data:\na b\nb a",
         both_ways(("row a", "column b"), ("row b", "column a"))),
        ("dl n=3 format=nodelist1 labels embedded data:\nb c\na b\nc", PATH),
        ("dl n=3 format=nodelist1 data:\n1 2 3\n3 2", {(1, 2), (1, 3), (3, 2)}),
        ("dl n=3 format=nodelist1b labels: a b c data:\n1 2\n1 3\n0", PATH),
        ("dl n=3 format=rankedlist1 data:\n1 3 2", {(1, 2), (1, 3)}),
        ('dl n=2\nlabels:\n"Doe, Jo" N\ndata:\n0 1\n0 0', {("Doe, Jo", "N")}),
        ("dl n=2\nlabels:\nJo Doe\nAl Roe\ndata:\n0 1\n0 0", {("Jo Doe", "Al Roe")}),
        ("dl n=3 format=blockmatrix data:\nrows 1 to 2\ncols all\nvalue = 1\nrows 2 cols 1 value 0\ndiag 0",
         {(1, 2), (1, 3), (2, 3)}),
        ("dl nr=2, nc=3\nrow labels:\na b\ncol labels:\nx y z\ndata:\n1 0 1\n0 1 0", TWO_MODES),
        ("dl nr=2 nc=3 labels embedded data:\nx y z\na 1 0 1\nb 0 1 0", TWO_MODES),
        ("dl nr=2 nc=3 format=edgelist2 labels embedded data:\na x\nb y\na z", TWO_MODES),
        ("dl nr=2 nc=3 format=nl2\nrow labels embedded\ncol labels: x y z\ndata:\na 1 3\nb 2", TWO_MODES),
        ("dl nr=2 nc=2 format=edgelist2 data:\n1 1\n2 1", both_ways((1, 3), (2, 3))),
    ],
)  # fmt: skip
def test_dl_layouts(read, content, expected):
    assert pairs(read(content)) == expected


def test_dl_values_and_faults(read):
    assert arcs(read("dl n=2 data:\n0 0.5\n.25 0")) == {(1, 2): 0.5, (2, 1): 0.25}
    assert read("dl n=5 format=edgelist1 data:\n1 2").num_nodes == 5
    for content, words in (
        ("dl n=3 data:\n0 1 0\n0 0 1", "cut off"),
        ("dl n=3\nlabels: a b c", "cut off"),
        ("dl n=2 data:\n0 1\nx 0", "line 3: 'x'"),
        ("dl n=2 format=edgelist1 data:\n1 3", "from 1 to 2"),
        ("dl n=2 format=edgelist1 data:\na b", "labels embedded"),
        ("dl n=2 format=edgelist1 labels embedded data:\na b\nb c", "beyond the 2"),
        ("dl n=2 format=edgelist1 data:\n1 2\n!\n2 1", "nm = 1"),
        ("dl n=2 format=partition data:\n1 2", "'partition'"),
        ("dl n=2 labels: a b c data:\n0 1 1 0", "3 labels for 2"),
    ):
        with refused(words):
            read(content)


NEO4J = (
    '"_id","_labels","name","views","_start","_end","_type","name","p"\n'
    '"0",":User","a","1",,,,,\n"1",":User","b","2",,,,,\n"7",":User","c","",,,,,\n"8",":Tag","d","4",,,,,\n'
    ',,,,"0","1","KNOWS","x","0.5"\n,,,,"1","7","FOLLOWS","y","0.25"\n'
)


def test_neo4j_tables_and_json(read):
    people = {"0": ("a", 1), "1": ("b", 2), "7": ("c", 0), "8": ("d", 4)}
    nodes = [{"type": "node", "id": i, "properties": {"name": n, "views": v}} for i, (n, v) in people.items()]
    rels = [
        {
            "type": "relationship",
            "id": u,
            "label": kind,
            "properties": {"p": p},
            "start": {"id": u},
            "end": {"id": v},
        }
        for u, v, kind, p in (("0", "1", "KNOWS", 0.5), ("1", "7", "FOLLOWS", 0.25))
    ]
    by_id = {"nodes": {node["id"]: node for node in nodes}, "rels": {rel["id"]: rel for rel in rels}}
    typed = NEO4J.replace('"_id"', '"_id:id"').replace('"_start","_end"', '"_start:id","_end:id"')
    texts = [
        NEO4J,
        NEO4J.replace('"', ""),
        typed,
        NEO4J.replace("_start", "_START"),
        "\n".join(map(json.dumps, nodes + rels)),
    ]
    texts += map(json.dumps, (nodes + rels, {"nodes": nodes, "rels": rels}, by_id))
    for source in (*map(io.StringIO, texts), pd.read_csv(io.StringIO(NEO4J))):
        network = tt.load(source, benefit="views")
        assert arcs(network) == {("a", "b"): 0.5, ("b", "c"): 0.25}
        assert benefits(network) == dict(people.values()) and noted(network, "'FOLLOWS'", "reverse=True")
    assert pairs(read(NEO4J.replace('"d"', '"a"'))) == {(0, 1), (1, 7)}
    assert pairs(read("role,:END_ID(User),:START_ID(User),:TYPE\nx,1,2,KNOWS\n")) == {(2, 1)}
    with refused("line 7", "_end"):
        read(NEO4J.replace('"1","7"', '"1",'))


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("Graphviz", "// made by hand\n/* twice */\nstrict digraph\n{\na -> b\n}\n"),
        ("Graphviz", "graph{a--b}"),
        ("Mermaid", "graph TD\na --> b\n"),
        ("Tulip", '(tlp "2.3"\n(nodes 0 1)\n(edge 0 0 1)\n)\n'),
        ("LEDA", "#header\nLEDA.GRAPH\nstring\nint\n-1\n2\n|{a}|\n|{b}|\n1\n1 2 0 |{}|\n"),
        ("DIMACS", "c a graph\nc\np edge 3 2\ne 1 2\ne 2 3\n"),
        ("DIMACS", "p sp 2 1\na 1 2 5\n"),
        ("VNA", "*Node data\nID age\na 1\n*Tie data\nfrom to\na b\n"),
        ("NWB", "*Nodes 2\nid*int label*string\n"),
        ("graph6", ">>graph6<<Bg\n"),
        ("SIF", "a pp b c\nb pd c\n"),
        ("SIF", "a\tinteracts with\tb\n"),
        ("columns=(0, 2)", "1 -> 2\n2 -> 3\n"),
        ("TGF", "1 a\n2 b\n#\n1 2\n"),
        ("gSpan", "t # 0\nv 0 1\nv 1 1\ne 0 1 1\n"),
        ("RDF", "@prefix ex: <urn:ex:> .\nex:a ex:knows ex:b .\n"),
        ("RDF", "<urn:a> <urn:knows> <urn:b> .\n"),
        ("RDF", '<?xml version="1.0"?>\n<rdf:RDF></rdf:RDF>'),
        ("Cypher", "CREATE (a:User)-[:KNOWS]->(b:User);\n"),
        ("Cypher", ":begin\nCREATE CONSTRAINT c FOR (n:User) REQUIRE n.id IS UNIQUE;\n"),
        ("SQL", "-- dump\nINSERT INTO follows VALUES (1,2);\n"),
        ("XGMML", '<graph label="g">\n<node id="1"/>\n</graph>\n'),
        ("GXL", "<gxl>\n<graph>\n</graph>\n</gxl>\n"),
        ("XML", '<ties>\n<tie a="1" b="2"/>\n</ties>\n'),
        ("GraphSON", '{"id":1,"label":"user","outE":{}}\n{"id":2,"label":"user","inE":{}}\n'),
        ("JSON-LD", '{"@context": {}, "@graph": []}'),
        ("Cytoscape", json.dumps(nx.cytoscape_data(nx.path_graph(2)))),
        ("adjacency JSON", json.dumps(nx.adjacency_data(nx.path_graph(2)))),
        ("JSON Graph Format", '{"graph": {"nodes": {}, "edges": []}}'),
        ("multiline", "#x.py\n# GMT today\n#\na 1\nb {}\nb 0\n"),
    ],
)
def test_other_formats_are_refused_by_name_whatever_the_suffix(read, name, content):
    with refused(name):
        read(content)


def test_formats_without_a_signature_are_known_by_their_suffix(read):
    for file, content, name in (
        ("a.g6", "Bg\n", "graph6"),
        ("a.sif", "1 7 2\n", "SIF"),
        ("a.lgl", "# 1\n2 1\n", "LGL"),
    ):
        with refused(name):
            read(content, file)
    assert pairs(read("a likes b\n", "a.sif", columns=(0, 2))) == {("a", "b")}
    assert pairs(read("1 2\n", "a.lgl", format="edgelist")) == {(1, 2)}


@pytest.mark.parametrize(
    "row", ["dl n", "c p", "p q", "graph b", "create b", "<a> <b>", "t 1", "pp pd", "begin end"]
)
def test_an_edge_list_that_opens_like_a_format_is_still_one(read, row):
    assert read(f"{row}\nx {row.split()[0]}\n").num_edges == 2
