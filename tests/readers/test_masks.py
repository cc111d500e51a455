"""True and False where labels are wanted."""

from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tiptop_gpu as tt
from tests.readers.support import refused
from tiptop_gpu.readers.seeds import positions


def village(ids, *, with_table=True):
    """Return a path and its table, in which the first two rows are in the north."""
    people = pd.DataFrame({"id": ids, "region": ["north"] * 2 + ["south"] * 4})
    path = list(pairwise(ids))
    return tt.load(path, nodes=people if with_table else None, node_id="id" if with_table else None), people


def named(network, mask):
    return sorted(network.labels[node] for node in positions(network, mask, "exclude"))


@pytest.mark.parametrize("ids", [list(range(6)), list(range(1, 7)), [4, 2, 0, 5, 1, 3], list("ecafbd")])
@pytest.mark.parametrize("with_table", [True, False])
def test_a_mask_that_says_whom_it_means_is_followed(ids, with_table):
    network, people = village(ids, with_table=with_table)
    by_id, in_order = people.set_index("id").region == "north", np.isin(network.labels, ids[:2])
    nullable = by_id.astype("boolean").where(by_id)
    for mask in (by_id, by_id[::-1], by_id[:3], nullable, by_id.to_dict(), in_order, in_order.tolist()):
        assert named(network, mask) == sorted(ids[:2])
    assert named(network, np.zeros(6, bool)) == []


@pytest.mark.parametrize("ids", [list(range(6)), list(range(1, 7)), list("ecafbd")])
def test_a_condition_on_the_node_table_follows_its_rows(ids):
    network, people = village(ids)
    mask = people.region == "north"
    for given in (mask, mask[::-1], pl.Series(mask.tolist()), network.attributes["region"] == "north"):
        assert named(network, given) == sorted(ids[:2])


@pytest.mark.parametrize(
    ("ids", "with_table"), [([4, 2, 0, 5, 1, 3], True), (list(range(1, 7)), False), (list("ecafbd"), False)]
)
def test_row_numbers_that_may_not_be_the_labels_are_refused(ids, with_table):
    network, people = village(ids, with_table=with_table)
    with refused("exclude", "guess", "set_index"):
        named(network, people.region == "north")


def test_what_is_no_clear_mask_is_refused():
    network, people = village(list("ecafbd"))
    for mask, words in [
        ((people.region == "north").to_numpy(), ["rows of the node table"]),
        ([True, False], ["2 flags", "6 nodes"]),
        (True, ["6 nodes"]),
        (["a", True], ["mixes"]),
        ({"a": 1.0, "b": 0.0, "c": 0.0}, ["zeros and ones", "True and False"]),
        (pd.Series([True], ["zed"]), ["'zed'"]),
    ]:
        with refused("exclude", *words):
            named(network, mask)
    with refused("zeros and ones", "== 1"):
        named(village(list(range(6)))[0], np.array([1, 1, 0, 0, 0, 0]))


def test_labels_that_are_0_and_1_or_true_and_false_stay_labels():
    assert named(village(list(range(6)))[0], [1, 0]) == [0, 1]
    assert named(tt.load([(True, False)]), [True]) == [True]


def test_a_plan_has_nobody_whom_a_mask_excludes():
    network, people = village(list(range(6)))
    assert tt.solve(network, k=1, exclude=people.region == "north", rng=0, threads=1).seeds == [2]
    assert tt.evaluate(network, people.id >= 4, rng=0, threads=1).seeds == [4, 5]
