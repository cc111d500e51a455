"""`compare` with names of the user's own, for methods, seed lists and functions."""

import json

import pytest

import tiptop_gpu as tt


def test_each_kind_of_entrant_is_measured(stars):
    budgets = []

    def last_hubs(network, budget):
        budgets.append(budget)
        return ["c", "b"][:budget]

    entrants = {"mine": last_hubs, "_$theirs$": ["b"], "ties": "degree"}
    comparison = tt.compare(stars, entrants, k=[1, 2], epsilon=0.1, rng=0, threads=1)
    assert budgets == [1, 2] and [trial.method for trial in comparison] == [*entrants] * 2
    for trial, share in zip(comparison, [2 / 6, 4 / 6, 1, 6 / 10, 4 / 10, 1], strict=True):
        assert trial.ratio <= share <= trial.max_ratio <= trial.ratio / 0.8
    assert (comparison[1].seeds, comparison[1].cost, comparison[1].samples) == (["b"], 1, 0)


@pytest.mark.parametrize(
    ("entrant", "message"),
    [
        (["a", "b"], "'mine' cannot be compared: .*more than"),
        (lambda network, budget: ["a", "b"], "'mine' cannot be compared: .*more than"),
        (["c"], "'mine' cannot be compared: 'c' .* in exclude"),
        (["aa"], "the seeds of 'mine': 'aa' is not a node"),
        (lambda network, budget: None, "gives None"),
        ("degre", "each method"),
    ],
)
def test_an_entrant_that_breaks_the_rules_is_refused(stars, entrant, message):
    with pytest.raises(tt.InputError, match=message):
        tt.compare(stars, {"mine": entrant}, [1], exclude="c", epsilon=0.3, threads=1)


def test_the_command_takes_files_of_seeds(command, stars_file, tmp_path):
    path = tmp_path / "ours.json"
    path.write_text('["b"]')
    words = "compare", stars_file, "-k", 1, "--methods", "degree", "--given", f"ours={path}", "--epsilon", 0.3
    trials = json.loads(command(*words, "--json")[1])["trials"]
    assert [(trial["method"], trial["seeds"]) for trial in trials] == [("degree", ["a"]), ("ours", ["b"])]
    assert "would overwrite an input" in command(*words, "-o", path)[2]
