"""Say what each seed of a stored plan contributes, and who could replace it."""

import argparse
from pathlib import Path

from tiptop_gpu.cli import exit_code, output, rule_options, run_options
from tiptop_gpu.cli.network_options import add_network_arguments, load_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plan", required=True, type=Path, metavar="FILE", help="the .json file that solve or audit wrote")
    add(
        "--samples", type=int, metavar="N", help="four times as many halve the margins (default: as the plan)"
    )
    rule_options.add_scenario_argument(parser, "for a plan made with this flag: its scenarios again")
    add_network_arguments(parser)
    run_options.add_run_arguments(parser, epsilon=None, solving=False)
    output.add_output_arguments(parser, ".json", ".csv", ".html")
    output.add_page_arguments(parser, groups_need_report=False)


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.api.explain import as_plan, explain

    output.check_output(args)
    plan = as_plan(args.plan)
    with run_options.run_settings(args) as settings:
        network = load_from(args)
        context = output.page_context(args, network, rule_options.scenarios_from(args, network))
        if len(context.groupings) > 1:
            output.require_report(args, "a second --group-by")
        explanation = explain(
            network,
            plan,
            groups=context.groupings[0] if context.groupings else None,
            scenarios=context.scenarios,
            samples=args.samples,
            **settings,
        )
    output.deliver(args, explanation, str(explanation), context)
    return exit_code(explanation.status)
