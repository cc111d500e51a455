"""Where results go: standard output, as text or JSON, and the files of `-o`."""

import argparse
import errno
import os
import re
import shlex
import sys
import warnings
from collections.abc import Callable, Hashable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tiptop_gpu.cli.network_options import load_options
from tiptop_gpu.errors import InputError, TipTopWarning
from tiptop_gpu.support.files import check_writable, write_atomically

if TYPE_CHECKING:
    from tiptop_gpu.model.network import Network


def add_output_arguments(parser: argparse.ArgumentParser, *suffixes: str) -> None:
    add = parser.add_argument_group("the result").add_argument
    add("--json", action="store_true", help="print JSON in place of the table")
    meaning = f"also write it to a {' or '.join(suffixes)} file; repeat the flag for several files"
    add(
        "-o", "--output", dest="outputs", action="append", default=[], type=Path, metavar="FILE", help=meaning
    )
    parser.set_defaults(suffixes=suffixes)


def add_group_argument(parser: argparse.ArgumentParser, *, report_only: bool = True) -> None:
    meaning = (
        "give the reach in each group, by this column of --nodes" + ", in the .html report" * report_only
    )
    parser.add_argument("--group-by", metavar="COLUMN", help=meaning)
    parser.set_defaults(groups_need_report=report_only)


def groups_from(args: argparse.Namespace, network: "Network") -> list[Hashable] | None:
    """Return each node's group, if `--group-by` was given. `check_output` has read the table."""
    if getattr(args, "group_by", None) is None:
        return None
    from tiptop_gpu.readers.groups import groups_in

    table, options = args.group_table
    return groups_in(table, options, args.group_by, network.labels)


def check_output(args: argparse.Namespace) -> None:
    """Refuse, before the work starts, a file that could not or should not be written."""
    if getattr(args, "group_by", None) is not None:
        _read_group_table(args)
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
        from tiptop_gpu.report.figures import missing_library

        if missing := missing_library():
            warnings.warn(f"the report will have no pictures: {missing}", TipTopWarning, stacklevel=1)


def deliver(
    args: argparse.Namespace,
    result: Any,
    text: str,
    network: "Network",
    page: Callable[..., str] | None = None,
) -> None:
    """Print the result and write its files, in UTF-8. If one of these fails, the others are still done.

    `page(result, network, command)` writes the report of a result that `report.pages` does not know.
    """
    with ExitStack() as writing:
        for path in sorted(args.outputs, key=lambda path: path.suffix.lower() != ".html"):  # runs backward
            writing.callback(_write, path, args, result, network, page)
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


def _write(
    path: Path, args: argparse.Namespace, result: Any, network: "Network", page: Callable[..., str] | None
) -> None:
    if path.suffix.lower() == ".tiptop":
        result.network.save(path)
        return
    content = _file_content(path.suffix.lower(), args, result, network, page)
    with write_atomically(path) as file:
        file.write(content.encode("utf-8", "backslashreplace"))


def _file_content(
    suffix: str, args: argparse.Namespace, result: Any, network: "Network", page: Callable[..., str] | None
) -> str:
    match suffix:
        case ".csv":
            from tiptop_gpu.views.spreadsheet import as_csv

            return as_csv(result._columns())
        case ".html":
            from tiptop_gpu.report import pages

            command = _repeating_command(args, result.rng_seed)
            if page is not None:
                return page(result, network, command)
            return pages.page(
                result, network, command, pages.Extras(groups_from(args, network), args.threads)
            )
        case _:
            return f"{result.to_json()}\n"


def _read_group_table(args: argparse.Namespace) -> None:
    from tiptop_gpu.readers.groups import group_table
    from tiptop_gpu.readers.options import LoadOptions

    if args.groups_need_report and not _writes(args, ".html"):
        raise InputError("--group-by adds to the report, so it needs -o FILE.html")
    if args.nodes == "-" or (args.nodes and os.path.exists(args.nodes) and not os.path.isfile(args.nodes)):
        raise InputError("--group-by reads the node table a second time, so --nodes must be a plain file")
    options = LoadOptions(**load_options(args))
    args.group_table = group_table(options, args.group_by), options


def _repeating_command(args: argparse.Namespace, rng_seed: int) -> str:
    words = list(args.words)
    if args.rng is None:
        place = words.index("--") if "--" in words else len(words)
        words[place:place] = ["--rng-seed", str(rng_seed)]
    return " ".join(map(quoted, ["tiptop-gpu", *words]))


def _inputs(args: argparse.Namespace) -> list[str]:
    """Return every argument that might name a file to be read."""
    given = (value for name, value in vars(args).items() if name not in ("outputs", "words"))
    words = (word for value in given for word in (value if isinstance(value, list) else [value]))
    return [os.path.expanduser(word) for word in words if isinstance(word, str | Path)]
