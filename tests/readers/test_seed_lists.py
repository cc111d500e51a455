"""Lists of labels, and labels on their way out to a spreadsheet and back."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tiptop_gpu as tt
from tests.readers.support import refused
from tiptop_gpu.readers.seeds import positions
from tiptop_gpu.views.spreadsheet import guard, unguard

NUMBERS = [(5, 12), (12, 30)]
NAMES = [("alice", "Doe, Jo"), ("Jo Doe", "=sum"), ("007", "#tag")]


def named(edges, seeds):
    network = tt.load(edges)
    return [network.labels[position] for position in positions(network, seeds, "seeds")]


@pytest.mark.parametrize(
    "seeds",
    [[12, 5, 12], (12.0, 5.0), ["12", "5.0"], np.array([12, 5]), pd.Series([12.0, 5]), pl.Series([12, 5]),
     pa.array(["12", "5"]), iter([12, 5])],
)  # fmt: skip
def test_ids_in_any_container_and_spelling(seeds):
    assert named(NUMBERS, seeds) == [12, 5]


def test_one_label_needs_no_list():
    assert named(NAMES, "alice") == ["alice"]
    assert named(NUMBERS, np.int64(12)) == [12]
    assert named([((0, 1), (1, 1))], (1, 1)) == [(1, 1)]


@pytest.mark.parametrize(
    "content",
    ["12\n5\n", "12 5", "12,5\n", "12, 5\n", "[12, 5]", '{"seeds": [12, 5]}', "['12', '5']",
     "seed\r\n12.0\r\n5.0\r\n", "# best\n12\n\n5\n", "rank;node\n1;12\n2;5\n",
     "12\n5\n".encode("utf-16"), "seed,gain,cost\n12,3,1\n5,2,1\n"],
)  # fmt: skip
def test_files_of_ids(write, content):
    assert named(NUMBERS, write(content)) == [12, 5]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Doe, Jo\nJo Doe\n007\n#tag\n", ["Doe, Jo", "Jo Doe", "007", "#tag"]),
        ("Jo Doe\n", ["Jo Doe"]),
        ('"Doe, Jo"\n', ["Doe, Jo"]),
        ("seed,gain,cost\n'=sum,1,1\n", ["=sum"]),
    ],
)
def test_files_of_names(write, content, expected):
    assert named(NAMES, write(content)) == expected


@pytest.mark.parametrize("label", [12.5, "012", 13, None, 2**70])
def test_a_near_number_is_no_match(label):
    with refused("not a node"):
        named(NUMBERS, [label])


def test_an_unknown_label_is_named_with_near_matches():
    with refused("seeds", "'Alcie'", "'alice'"):
        tt.evaluate(NAMES, ["Alcie"])
    for option in ("include", "exclude"):
        with refused(option, "'Alcie'", "'alice'"):
            tt.solve(NAMES, k=1, **{option: ["Alcie"]})


@pytest.mark.parametrize("label", ["=1+1", "+1", "-x", "@jo", "\t=1", "\r=1", "'=1", "'", "plain", "a=b"])
def test_a_guarded_cell_is_no_formula_and_reads_back(label):
    assert not guard(label).startswith(("=", "+", "-", "@", "\t", "\r"))
    assert unguard(guard(label)) == label


def test_a_file_of_seeds_may_have_the_code_page_of_its_network(read, write):
    network = read("source,target\nИван,Оля\n".encode("cp1251"), encoding="cp1251")
    for encoding in ("cp1251", "utf-8", "utf-16"):
        assert positions(network, write("Оля\n".encode(encoding), "seeds.txt"), "seeds").tolist() == [1]
