"""Run several methods at several budgets, and tell each one's share of the optimum."""

import argparse
from pathlib import Path

from tiptop_gpu.cli import exit_code, output, run_options
from tiptop_gpu.cli.list_options import add_budgets_argument, listing
from tiptop_gpu.cli.network_options import add_network_arguments, load_from
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods import COMPARED, METHODS


def _named_file(text: str) -> tuple[str, Path]:
    name, _, file = text.partition("=")
    if not name or not file:
        raise argparse.ArgumentTypeError(f"expected a name and a file, such as ours=seeds.csv, not {text!r}")
    return name, Path(file)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    names = listing(lambda name: [name])
    meaning = f"of: {', '.join(METHODS)} (default: {', '.join(COMPARED)})"
    add("--methods", nargs="+", action=names, metavar="NAME", help=meaning)
    meaning = "also measure the seeds in this file, under this name; repeat the flag for more"
    add("--given", action="append", type=_named_file, metavar="NAME=FILE", help=meaning)
    limits = parser.add_mutually_exclusive_group(required=True)
    counts = listing(lambda count: [int(count)])
    limits.add_argument("-k", nargs="+", action=counts, help="numbers of seeds, on a network without costs")
    add_budgets_argument(limits, required=False)
    run_options.add_precision_argument(parser)
    add("--realizations", type=int, metavar="T", help="for the SAA methods")
    run_options.add_constraint_arguments(parser)
    add_network_arguments(parser)
    run_options.add_run_arguments(parser)
    output.add_output_arguments(parser, ".json", ".csv", ".html")
    output.add_page_arguments(parser, groups_need_report=None)


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.api.compare import check_limits, check_methods, compare

    methods: dict[str, str | Path] = {
        name: name for name in (COMPARED if args.methods is None else args.methods)
    }
    for name, file in args.given or ():
        if methods.setdefault(name, file) != file:
            raise InputError(f"--given: the name {name!r} is taken")
        args.given_files = [*getattr(args, "given_files", ()), file]  # which no output may overwrite
    check_methods(methods, args.realizations)
    check_limits(args.k, args.budgets)
    output.check_output(args)
    with run_options.run_settings(args) as settings:
        network = load_from(args)
        context = output.page_context(args, network)
        result = compare(
            network,
            methods,
            args.budgets,
            k=args.k,
            precision=args.precision,
            realizations=args.realizations,
            **run_options.constraints_from(args, network),
            **settings,
        )
    output.deliver(args, result, str(result), context)
    return exit_code(result.status)
