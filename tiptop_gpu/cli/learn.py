"""Learn the probabilities from a log of who acted on what, and when."""

import argparse
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path

from tiptop_gpu.cli import output
from tiptop_gpu.cli.network_options import add_network_arguments, add_reading_arguments, load_options
from tiptop_gpu.errors import InputError, TipTopWarning
from tiptop_gpu.support.options import whole_number
from tiptop_gpu.support.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the log").add_argument
    add(
        "--log", required=True, metavar="FILE", help="a table of user, item and time, or - for standard input"
    )
    add("--window", metavar="DELAY", help="the longest delay that counts as influence, such as 48h or 7d")
    add(
        "--log-columns", nargs="+", metavar="NAME", help="the user, item and time columns (default: detected)"
    )
    add("--log-header", action=argparse.BooleanOptionalAction, help="whether its first row is a header")
    add("--log-encoding", metavar="NAME", help="its encoding, such as cp1251 (default: that of --encoding)")
    add(
        "--time-format",
        metavar="FORMAT",
        help="day-first, month-first, year-first, a unit like seconds, excel, ticks, or a strptime pattern",
    )
    add("--timezone", metavar="ZONE", help="the zone of times that name none, such as Europe/Berlin")
    add(
        "--log-missing",
        action="append",
        metavar="CELL",
        help="a time that means never, such as 99; may be repeated (default: words such as NA)",
    )
    add(
        "--scenarios",
        type=int,
        metavar="N",
        help="make N networks that the log supports about equally, for solve --worst-case: the fit, in "
        "-o NAME.tiptop, and the others beside it",
    )
    add_network_arguments(parser)
    add_reading_arguments(parser)
    parser.add_argument(
        "--rng-seed", dest="rng", type=int, metavar="N", help="repeat a run (default: fresh entropy)"
    )
    output.add_output_arguments(parser, ".tiptop", ".json", ".csv", ".html")


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.api.learn import learn
    from tiptop_gpu.api.load import load
    from tiptop_gpu.readers.actions.log import LogReader
    from tiptop_gpu.results.fit import HOMOPHILY
    from tiptop_gpu.runtime.progress import announcing_compilation

    if args.model == "lt":
        raise InputError(
            "learn fits the probabilities of the independent cascade model only: drop --model lt"
        )
    if args.file == args.log == "-":
        raise InputError("the network and the log cannot both come from standard input")
    names = args.log_columns and [name.strip() for word in args.log_columns for name in word.split(",")]
    options = {
        "window": args.window,
        "columns": names,
        "header": args.log_header,
        "encoding": args.log_encoding or args.encoding,
        "time_format": args.time_format,
        "timezone": args.timezone,
        "missing": args.log_missing,
    }
    LogReader(**options)  # checks them before the network is read
    output.check_output(args)
    paths = _scenario_paths(args)
    network = load(args.file, **load_options(args))
    _print_notes(note for note in network.notes if not note.startswith("probabilities:"))
    with announcing_compilation(), warnings.catch_warnings(action="ignore", category=TipTopWarning):
        fit = learn(
            network, args.log, threads=args.threads, rng=args.rng, progress=args.progress, **options
        )  # it warns of notes
    _print_notes(note for note in fit.notes if note != HOMOPHILY)  # the summary has that one
    if not args.outputs:
        _print_notes(["nothing is saved. To keep the probabilities for solve, add -o net.tiptop"])
    output.deliver(args, fit, str(fit), output.page_context(args, network))
    if paths:
        flags = []
        for (name, scenario), path in zip(
            fit.scenarios(len(paths), rng=fit.rng_seed).items(), paths, strict=True
        ):
            if scenario is not fit.network:
                scenario.save(path)
            flags.append(f"--worst-case {name.replace(' ', '-')} {output.quoted(f'file={path}')}")
        _print_notes([f"for a plan that holds in all scenarios, give solve {' '.join(flags)}"])
    return 0


def _scenario_paths(args: argparse.Namespace) -> list[Path]:
    """Name the file of each scenario, and check before the work that it can be written."""
    if args.scenarios is None:
        return []
    count = whole_number("--scenarios", args.scenarios, least=2)
    first = next((path for path in args.outputs if path.suffix.lower() == ".tiptop"), None)
    if first is None:
        raise InputError("--scenarios saves networks beside the fitted one, so it needs -o FILE.tiptop")
    paths = [first, *(first.with_stem(f"{first.stem}-resample-{number}") for number in range(1, count))]
    output.check_output(argparse.Namespace(**vars(args) | {"outputs": paths}))
    return paths


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)
