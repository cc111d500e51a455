"""Run a campaign from given seeds many times, to see how it may turn out."""

import argparse
from dataclasses import replace

from tiptop_gpu.cli import exit_code, output, run_options
from tiptop_gpu.cli.network_options import add_network_arguments, add_reading_arguments, load_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    run_options.add_labels_argument(parser, "seeds", "the seeds", required=True)
    add = parser.add_argument
    add("--runs", type=int, default=10_000, metavar="N", help="default: %(default)s")
    add("--trace", type=int, metavar="RUN", help="list who reached whom in this run, counted from 0")
    add_network_arguments(parser)
    add_reading_arguments(parser)
    add("--time-limit", type=float, metavar="SECONDS", help="stop then, with the runs so far")
    add("--memory-limit", type=run_options.byte_count, metavar="SIZE", help="default: half of what is free")
    add("--rng-seed", dest="rng", type=int, metavar="N", help="repeat the runs (default: fresh entropy)")
    output.add_output_arguments(parser, ".json", ".csv", ".html")
    output.add_page_arguments(parser, groups_need_report=False)


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.api.settings import Settings
    from tiptop_gpu.api.simulate import simulate, with_groups
    from tiptop_gpu.runtime.progress import announcing_compilation
    from tiptop_gpu.support.options import whole_number

    whole_number("runs", args.runs, least=1)
    if args.trace is not None:
        whole_number("--trace", args.trace, least=0, most=args.runs - 1)
    settings = {
        name: getattr(args, name) for name in ("threads", "time_limit", "memory_limit", "rng", "progress")
    }
    Settings(**settings)
    output.check_output(args)
    network = load_from(args)
    seeds, context = run_options.labels_from(args, "seeds", network), output.page_context(args, network)
    with announcing_compilation():
        simulation = simulate(network, seeds, args.runs, **settings)
    simulation = with_groups(simulation, network, context.groupings)
    if args.trace is not None and args.trace < simulation.runs:  # else a limit came first, and has warned
        simulation = replace(simulation, _traced=args.trace)
    output.deliver(args, simulation, str(simulation), context)
    return exit_code(simulation.status)
