"""The command `simulate`, and `--group-by`."""

import csv
import json

import pytest

import tiptop_gpu as tt


@pytest.fixture
def people(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text("name,city\na,Oslo\na0,Oslo\nb,Oslo\nb0,<i>Rome</i>\nb1,\n")
    return path


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def test_json_and_csv_equal_the_library_call(command, stars_file, tmp_path):
    words, path = (
        ("--probability", 0.3, "--seeds", "a,b", "--runs", 70, "--rng-seed", 4),
        tmp_path / "reach.csv",
    )
    code, out, _ = command("simulate", stars_file, *words, "--json", "-o", path)
    called = tt.simulate(tt.load(stars_file, probability=0.3), ["a", "b"], 70, rng=4)
    assert (code, json.loads(out) | {"seconds": 0}) == (0, json.loads(called.to_json()) | {"seconds": 0})
    assert {node: float(reach) for node, reach in rows_of(path)[1:]} == called.reach


def test_a_trace_is_printed_and_written(command, stars_file, tmp_path):
    words, path = ("simulate", stars_file, "--seeds", "c", "--trace", 3), tmp_path / "trace.csv"
    assert command(*words, "-o", path)[1].split()[:6] == ["hop", "from", "to", "1", "c", "c0"]
    assert rows_of(path) == [["hop", "source", "target"], ["1", "c", "c0"]]
    assert json.loads(command(*words, "--json")[1])["trace"] == [[1, "c", "c0"]]


def test_groups_come_from_the_node_table(command, stars_file, people):
    out = command("simulate", stars_file, "--nodes", people, "--group-by", "City", "--seeds", "a", "--json")[
        1
    ]
    groups = [tuple(group.values()) for group in json.loads(out)["groups"]]
    assert groups == [(None, 8, 0.5, 4), ("Oslo", 3, 2 / 3, 2), ("<i>Rome</i>", 1, 0, 0)]


@pytest.mark.parametrize("words", [("solve", "-k", 1), ("audit", "-k", 1, "--seeds", "a")], ids=str)
def test_a_campaign_report_has_the_range_and_the_groups(command, stars_file, people, tmp_path, words):
    path = tmp_path / "plan.html"
    assert (
        command(words[0], stars_file, *words[1:], "--nodes", people, "--group-by", "city", "-o", path)[0] == 0
    )
    html = path.read_text("utf-8")
    assert "8 of 10 campaigns get a benefit of exactly 6." in html
    assert "<td>Oslo</td><td>3</td><td>66%</td><td>2</td>" in html and "&lt;i&gt;Rome" in html


def test_stopping_short_exits_with_3(command, stars_file):
    code, out, err = command("simulate", stars_file, "--seeds", "a", "--time-limit", 1e-9)
    assert code == 3 and "time-limit, after 1 run " in out and "warning: time-limit" in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("simulate", "--seeds", "a", "--runs", 0), "runs must be at least 1"),
        (("simulate", "--seeds", "a", "--runs", 5, "--trace", 5), "--trace must be at most 4"),
        (("solve", "-k", 1, "--names", "city"), "--names adds to the report"),
        (("solve", "-k", 1, "--table", "rules"), "needs -o FILE.csv"),
        (("solve", "-k", 1, "--group-by", "city", "--nodes", "{people}"), "needs -o FILE.html"),
    ],
)
def test_bad_flags_are_refused_before_the_network_is_read(command, people, words, cause):
    code, out, err = command(
        words[0], "missing.csv", *(str(word).format(people=people) for word in words[1:])
    )
    assert (code, out) == (2, "") and cause in err


def test_a_column_that_is_missing_is_refused_before_the_work(command, stars_file, people):
    words = "simulate", stars_file, "--seeds", "a", "--group-by", "town"
    for more, cause in [
        ((), "--nodes"),
        (("--nodes", people), "--group-by: the network has no column 'town'"),
    ]:
        code, out, err = command(*words, *more)
        assert (code, out) == (2, "") and cause in err


def test_a_saved_network_is_grouped_by_each_column_given(command, stars_file, people, tmp_path):
    people.write_text("name,city,job\na,Oslo,cook\na0,Oslo,vet\nb,Rome,vet\n")
    tt.load(stars_file, nodes=people).save(path := tmp_path / "net.tiptop")
    words = "simulate", path, "--seeds", "a", "--runs", 5, "--group-by", "city", "--group-by", "job"
    out, stored = command(*words)[1], json.loads(command(*words, "--json")[1])
    assert "City Oslo: 100% of 2 reached" in out and "Job vet: 50% of 2 reached" in out
    assert list(stored["groups_by"]) == ["city", "job"] and stored["groups"] == stored["groups_by"]["city"]


def test_a_node_in_two_groups_is_refused(command, stars_file, people):
    people.write_text("name,city\na,Oslo\nb,Oslo\na,Rome\n")
    code, _, err = command("simulate", stars_file, "--nodes", people, "--group-by", "city", "--seeds", "a")
    assert code == 2 and "'a' is in two groups" in err
