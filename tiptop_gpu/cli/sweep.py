"""Find certified seeds for each of several budgets, to see what spending more would bring."""

import argparse

from tiptop_gpu.cli import exit_code, output, rule_options, run_options
from tiptop_gpu.cli.list_options import add_budgets_argument
from tiptop_gpu.cli.network_options import add_network_arguments, load_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_budgets_argument(parser)
    parser.add_argument("-k", type=int, help="the most seeds, at every budget")
    run_options.add_constraint_arguments(parser)
    rule_options.add_rule_arguments(parser)
    add_network_arguments(parser)
    run_options.add_run_arguments(parser, ratio=True)
    output.add_output_arguments(parser, ".json", ".csv", ".html")
    output.add_table_argument(parser)
    output.add_page_arguments(parser, groups_need_report=None)


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.api.problem import check_budgets
    from tiptop_gpu.api.sweep import sweep

    check_budgets(args.budgets)
    output.check_output(args)
    with run_options.run_settings(args) as settings:
        network = load_from(args)
        context = output.page_context(args, network)
        result = sweep(
            network,
            args.budgets,
            k=args.k,
            **run_options.constraints_from(args, network),
            **rule_options.rules_from(args, network),
            **settings,
        )
    output.deliver(args, result, str(result), context)
    return exit_code(*(solution.status for solution in result))
