"""Where results go: standard output, as text or JSON, and the files of `-o`."""

import argparse
import errno
import os
import re
import shlex
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tiptop_gpu.errors import InputError
from tiptop_gpu.support.files import check_writable, write_atomically

if TYPE_CHECKING:
    from tiptop_gpu.model.network import Network
    from tiptop_gpu.report.context import PageContext


def add_output_arguments(parser: argparse.ArgumentParser, *suffixes: str) -> None:
    add = parser.add_argument_group("the result").add_argument
    add("--json", action="store_true", help="print JSON in place of the table")
    meaning = f"also write it to a {' or '.join(suffixes)} file; repeat the flag for several files"
    add(
        "-o", "--output", dest="outputs", action="append", default=[], type=Path, metavar="FILE", help=meaning
    )
    parser.set_defaults(suffixes=suffixes)


def add_page_arguments(parser: argparse.ArgumentParser, *, groups_need_report: bool | None = True) -> None:
    """Add the flags that name columns of the node table. None leaves out those for a single plan."""
    add = parser.add_argument_group("columns of --nodes to present").add_argument
    add("--names", metavar="COLUMN", help="name people by it in the .html report (default: a column 'name')")
    if groups_need_report is not None:
        meaning = "give the reach in each of its groups" + " in the report" * groups_need_report
        add("--group-by", action="append", metavar="COLUMN", help=f"{meaning}; repeat it for more columns")
        meaning = "describe each seed by these in the report (default: the first six; alone: by none)"
        add("--show", nargs="*", action="extend", metavar="COLUMN", help=meaning)
    parser.set_defaults(report_only=("names", "show", *["group_by"] * bool(groups_need_report)))


def add_table_argument(parser: argparse.ArgumentParser) -> None:
    meaning = "what the .csv file holds in place of the seeds: the rules, or the groups' or scenarios' shares"
    parser.add_argument("--table", choices=["rules", "parts"], help=meaning)


def page_context(args: argparse.Namespace, network: "Network", scenarios: Any = None) -> "PageContext":
    """Look up the columns that the flags name. Call it before the work, so that a mistake costs none."""
    from tiptop_gpu.readers.groups import attribute_name
    from tiptop_gpu.report.context import PageContext

    def columns(name: str) -> list[str] | None:
        given = getattr(args, name, None)
        words = [given] if isinstance(given, str) else given
        return words and list(dict.fromkeys(attribute_name(network, word, _flag(name)) for word in words))

    names, threads = columns("names"), getattr(args, "threads", None)
    return PageContext.checked(
        network,
        names and names[0],
        columns("group_by"),
        columns("show"),
        scenarios=scenarios,
        threads=threads,
    )


def require_report(args: argparse.Namespace, flag: str) -> None:
    if not _writes(args, ".html"):
        raise InputError(f"{flag} adds to the report, so it needs -o FILE.html")


def check_output(args: argparse.Namespace) -> None:
    """Refuse, before the work starts, a file that could not or should not be written."""
    for name in getattr(args, "report_only", ()):
        if getattr(args, name, None) is not None:
            require_report(args, _flag(name))
    if getattr(args, "table", None) and not _writes(args, ".csv"):
        raise InputError("--table says what the .csv file holds, so it needs -o FILE.csv")
    for path in args.outputs:
        if path.suffix.lower() not in args.suffixes:
            raise InputError(
                f"cannot tell how to write {path}: end its name with {' or '.join(args.suffixes)}"
            )
        check_writable(path)
        target = path.expanduser()
        if target.exists() and any(map(target.samefile, filter(os.path.exists, _inputs(args)))):
            raise InputError(f"-o {path} would overwrite an input of this run")
    if _writes(args, ".html"):
        from tiptop_gpu.report.writing import warn_if_no_pictures

        warn_if_no_pictures()


def deliver(args: argparse.Namespace, result: Any, text: str, context: "PageContext") -> None:
    """Print the result and write its files, in UTF-8. If one of these fails, the others are still done."""
    with ExitStack() as writing:
        for path in sorted(args.outputs, key=lambda path: path.suffix.lower() != ".html"):  # runs backward
            writing.callback(_write, path, args, result, context)
        try:
            print(result.to_json() if args.json else text, flush=True)
        except OSError as error:  # Windows calls a closed pipe an invalid argument
            raise (BrokenPipeError() if error.errno == errno.EINVAL else error) from None


def quoted(word: str, platform: str = sys.platform) -> str:
    """Spell one word of a command for the platform's shell."""
    if platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w./\\:+-]+", word):
        return word
    return (
        '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'
    )  # a quote and the backslashes before one double


def _writes(args: argparse.Namespace, suffix: str) -> bool:
    return any(path.suffix.lower() == suffix for path in args.outputs)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _write(path: Path, args: argparse.Namespace, result: Any, context: "PageContext") -> None:
    match path.suffix.lower():
        case ".tiptop":
            result.network.save(path)
            return
        case ".csv":
            from tiptop_gpu.views.spreadsheet import as_csv

            content = as_csv(result._table(getattr(args, "table", None)))
        case ".html":
            from tiptop_gpu.report.writing import page

            content = page(result, replace(context, command=_repeating_command(args, result.rng_seed)))
        case _:
            content = f"{result.to_json()}\n"
    with write_atomically(path) as file:
        file.write(content.encode("utf-8", "backslashreplace"))


def _repeating_command(args: argparse.Namespace, rng_seed: int) -> str:
    words = list(args.words)
    if args.rng is None:
        place = words.index("--") if "--" in words else len(words)
        words[place:place] = ["--rng-seed", str(rng_seed)]
    return " ".join(map(quoted, ["tiptop-gpu", *words]))


def _inputs(args: argparse.Namespace) -> list[str]:
    """Return every argument that might name a file to be read."""
    given = (value for name, value in vars(args).items() if name not in ("outputs", "words"))
    words: Iterable[Any] = (
        word for value in given for word in (value if isinstance(value, list) else [value])
    )
    cases = (word for case in getattr(args, "worst_case", None) or () for word in case)
    words = chain(words, (word.removeprefix("file=") for word in cases))
    return [os.path.expanduser(word) for word in words if isinstance(word, str | Path)]
