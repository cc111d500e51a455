"""The commands `sweep`, `audit` and `compare`, and the JSON and CSV files of all results."""

import csv
import json
from pathlib import Path

import pytest

import tiptop_gpu as tt

STORED = Path(__file__).with_name("stored")  # written once, by format 1; never write them again

COMMANDS = {
    "solve": ("-k", 2),
    "audit": ("-k", 2, "--seeds", "b,c"),
    "sweep": ("--budgets", "1,2"),
    "compare": ("--budgets", "1,2", "--methods", "tiptop"),
}


def rows_of(path, **dialect):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file, **dialect))


def shape(value, path=""):
    """Return the path and type of everything in a JSON value, but for the names of a round's stages."""
    if isinstance(value, dict) and not path.endswith("seconds"):
        return {part for name, item in value.items() for part in shape(item, f"{path}/{name}")}
    if isinstance(value, list):
        return {(path, list)}.union(*(shape(item, f"{path}[]") for item in value))
    return {(path, float if type(value) is int else type(value))}


@pytest.mark.parametrize("name", COMMANDS)
def test_json_keeps_every_field_of_format_1(command, stars_file, tmp_path, name):
    path = tmp_path / "result.json"
    code, out, _ = command(name, stars_file, *COMMANDS[name], "--exclude", "a0", "--json", "-o", path)
    written, stored = json.loads(out), json.loads((STORED / f"{name}-1.json").read_text())
    assert (code, written["format"], json.loads(path.read_text())) == (0, 1, written)
    assert shape(stored) <= shape(written)
    assert shape(json.loads((STORED / f"{name}-1b.json").read_text())) <= shape(written)


@pytest.mark.parametrize(
    ("name", "seeds"),
    [
        *(
            (name, ["a", "b"])
            for name in ("solve-1.json", "seeds-1.csv", "solve-1b.json", "simulate-1b.json")
        ),
        ("audit-1.json", ["b", "c"]),
        ("audit-1b.json", ["b", "c"]),
    ],
)
def test_stored_results_still_open_as_seeds(stars, name, seeds):
    assert tt.evaluate(stars, STORED / name, epsilon=0.2).seeds == seeds


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_awkward_seeds_read_back_as_they_were(command, awkward, tmp_path, suffix):
    (network, labels), path = awkward, tmp_path / f"seeds.{suffix}"
    seeds = json.loads(command("solve", network, "-k", len(labels), "--json", "-o", path)[1])["seeds"]
    assert set(seeds) == set(labels)
    assert json.loads(command("evaluate", network, "--seeds", path, "--json")[1])["seeds"] == seeds


@pytest.mark.parametrize(
    "labels", [[-1, 7], [" padded ", "\tx", "\rx"], [(0, 1), (2, 3)], [0.5, -2.5]], ids=str
)
def test_labels_from_python_read_back_from_json(tmp_path, labels):
    network = tt.load([(label, 100 + index) for index, label in enumerate(labels)])
    solution, path = tt.solve(network, len(labels), rng=0), tmp_path / "plan.json"
    path.write_text(solution.to_json())
    assert tt.evaluate(network, path).seeds == solution.seeds


@pytest.mark.parametrize("name", ["solve", "sweep"])
def test_no_cell_is_a_formula(command, awkward, tmp_path, name):
    (network, labels), path = awkward, tmp_path / "out.csv"
    assert command(name, network, "-k" if name == "solve" else "--budgets", len(labels), "-o", path)[0] == 0
    rows = rows_of(path)
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))]
    if name == "solve":
        assert "'=1+1" in [row[0] for row in rows]
        assert not [cell for row in rows_of(path, delimiter=";") for cell in row if cell.startswith("=")]
    else:
        assert set(json.loads(rows[1][rows[0].index("seeds")])) == set(labels)


@pytest.mark.parametrize(
    ("words", "budgets"),
    [
        (["2", "1"], [2, 1]),
        (["1, 2", "3"], [1, 2, 3]),
        (["0.1:0.3:0.1"], [0.1, 0.2, 0.3]),
        (["0:5:2"], [0, 2, 4]),
    ],
)
def test_budgets_come_as_lists_or_ranges(command, stars_file, words, budgets):
    out = command("sweep", stars_file, "--json", "--budgets", *words)[1]
    assert [solution["budget"] for solution in json.loads(out)["solutions"]] == budgets


@pytest.mark.parametrize(
    "word", ["ten", "1:5", "5:1:1", "1:5:0", "0:1e9:1", "1:inf:1", "nan", "-1", ",", "1,000"]
)
def test_bad_budgets_are_refused_before_the_network_is_read(command, word):
    code, out, err = command("sweep", "missing.csv", "--budgets", word)
    assert (code, out) == (2, "") and "budget" in err.splitlines()[-1]


def test_an_audit_of_poor_seeds_is_done_and_says_so(command, stars_file):
    code, out, _ = command("audit", stars_file, "-k", 1, "--seeds", "c", "--rng-seed", 0)
    assert code == 0 and "Share of the optimum: between 3" in out and "from a\n" in out


@pytest.mark.parametrize("name", ["audit", "sweep", "compare"])
def test_stopping_short_exits_with_3_and_still_writes(command, stars_file, tmp_path, name):
    path, hard = tmp_path / "out.csv", ("--probability", 0.5, "--epsilon", 1e-4, "--time-limit", 1e-3)
    code, _, err = command(name, stars_file, *COMMANDS[name], *hard, "-o", path)
    assert (code, len(rows_of(path))) == (3, 3) and "warning: time-limit" in err


@pytest.mark.parametrize("name", COMMANDS)
def test_the_output_is_checked_before_the_work(command, stars_file, tmp_path, name):
    before = stars_file.read_text()
    for path in (tmp_path / "no" / "report.html", tmp_path / "report.pdf", stars_file):
        code, out, err = command(name, stars_file, *COMMANDS[name], "-o", path)
        assert (code, out) == (2, "") and err.startswith("error: ") and path.name in err
    assert stars_file.read_text() == before
