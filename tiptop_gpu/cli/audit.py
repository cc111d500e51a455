"""Tell how near to optimal given seeds are, whichever tool chose them."""

import argparse

from tiptop_gpu.cli import exit_code, output, rule_options, run_options
from tiptop_gpu.cli.network_options import add_network_arguments, load_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    run_options.add_labels_argument(parser, "seeds", "the seeds", required=True)
    run_options.add_budget_arguments(parser)
    run_options.add_precision_argument(parser)
    run_options.add_constraint_arguments(parser)
    rule_options.add_rule_arguments(parser)
    add_network_arguments(parser)
    run_options.add_run_arguments(parser)
    output.add_output_arguments(parser, ".json", ".csv", ".html")
    output.add_table_argument(parser)
    output.add_page_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.api.audit import audit
    from tiptop_gpu.api.problem import check_limits

    check_limits(args.k, args.budget)
    output.check_output(args)
    with run_options.run_settings(args) as settings:
        network = load_from(args)
        context = output.page_context(args, network)
        result = audit(
            network,
            run_options.labels_from(args, "seeds", network),
            args.k,
            budget=args.budget,
            precision=args.precision,
            **run_options.constraints_from(args, network),
            **rule_options.rules_from(args, network),
            **settings,
        )
    output.deliver(args, result, str(result), context)
    return exit_code(result.status)
