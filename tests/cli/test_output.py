"""Where results go, on any platform."""

import errno
import json
import sys

import pytest

from tiptop_gpu.cli import build_parser, output


@pytest.mark.parametrize(
    ("word", "spelled"),
    [
        (r"C:\data\edges.csv", r"C:\data\edges.csv"),
        ("it's mine.csv", '"it\'s mine.csv"'),
        ("a&b", '"a&b"'),
        ("1,2", '"1,2"'),
        ("", '""'),
        ('say "hi"', '"say ""hi"""'),
        ("my folder\\", '"my folder\\\\"'),
    ],
)
def test_words_are_quoted_for_windows(word, spelled):
    assert output.quoted(word, "win32") == spelled


def test_a_pipe_closed_as_on_windows_still_gets_the_file_written(tmp_path, monkeypatch):
    class Closed:
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    class Plan:
        def to_json(self):
            return "{}"

    args = build_parser().parse_args(["solve", "edges.csv", "-k", "1", "-o", str(tmp_path / "plan.json")])
    monkeypatch.setattr(sys, "stdout", Closed())
    with pytest.raises(BrokenPipeError):
        output.deliver(args, Plan(), "text", None)
    assert json.loads(args.outputs[0].read_bytes()) == {}


def test_an_input_is_not_overwritten_through_a_tilde(command, stars_file, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(stars_file.parent))
    code, _, err = command("solve", stars_file, "-k", 1, "-o", f"~/{stars_file.name}")
    assert code == 2 and "would overwrite an input" in err


def test_each_output_is_written(command, stars_file, tmp_path):
    plan, seeds = tmp_path / "plan.json", tmp_path / "seeds.csv"
    assert command("solve", stars_file, "-k", 1, "-o", plan, "-o", seeds)[0] == 0
    assert json.loads(plan.read_text())["seeds"] == ["a"] and '"a"' in seeds.read_text()
    code, _, err = command("solve", stars_file, "-k", 1, "-o", tmp_path / "plan.txt", "-o", seeds)
    assert code == 2 and "cannot tell how to write" in err


def flags():
    (commands,) = build_parser()._subparsers._group_actions
    for name, parser in commands.choices.items():
        yield from ((name, parser, action) for action in parser._actions if action.option_strings)


def test_no_flag_of_any_command_drops_a_repeated_value(monkeypatch):
    """Given twice, a flag is refused, or its value differs from what the second alone gives."""

    def refuse(message):
        raise ValueError(message)

    tried = 0
    for name, parser, action in flags():
        monkeypatch.setattr(parser, "error", refuse)
        for each in (*parser._actions, *parser._mutually_exclusive_groups):
            each.required = False
        flag, opposite = action.option_strings[0], action.option_strings[-1]
        values = [list(action.choices)[:2]] if action.choices else []
        values += [("0.1", "0.2"), ("1", "2"), ("a,b", "c,d"), ("a=1", "b=1")]
        uses = [([flag, one], [flag, other]) for one, other in values]
        if action.nargs == 0:
            uses = [([flag], [opposite])] if opposite == f"--no-{flag[2:]}" else []
        for first, second in uses:
            try:
                parser.parse_args(first)
                alone = getattr(parser.parse_args(second), action.dest)
            except ValueError:
                continue
            try:
                assert getattr(parser.parse_args(first + second), action.dest) != alone, (name, flag)
            except ValueError as error:
                assert "given twice" in str(error)
            tried += 1
            break
        else:
            assert action.nargs == 0, (name, flag)
    assert tried > 200


def test_a_stored_plan_warns_of_other_terms(command, stars_file, tmp_path):
    plan = tmp_path / "plan.json"
    command("solve", stars_file, "-k", 1, "--probability", 0.1, "-o", plan)
    for words in (["simulate"], ["evaluate"], ["audit", "-k", 1]):
        code, _, err = command(words[0], stars_file, *words[1:], "--seeds", plan)
        assert code == 0 and err.count("the probability was 0.1 for every arc, and now is 1 / in-degree") == 1
    assert "warning" not in command("simulate", stars_file, "--seeds", plan, "--probability", 0.1)[2]
