"""Find seeds for a budget, with a certificate that they are near optimal."""

import argparse

from tiptop_gpu.cli import exit_code, output, rule_options, run_options
from tiptop_gpu.cli.network_options import add_network_arguments, load_from
from tiptop_gpu.methods import METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    run_options.add_budget_arguments(parser, target=True)
    run_options.add_constraint_arguments(parser)
    parser.add_argument("--method", choices=list(METHODS), default="tiptop", help="default: %(default)s")
    parser.add_argument(
        "--realizations", type=int, metavar="T", help="for t-saa and e-saa (default: 10,000 / n, 10 to 5,000)"
    )
    parser.add_argument(
        "--plain-ilp", action="store_true", help="no reductions, for tiptop-paper, t-saa and t-exact"
    )
    parser.add_argument("--checkpoint", metavar="FILE", help="keep the work in this file, and resume from it")
    rule_options.add_rule_arguments(parser)
    add_network_arguments(parser)
    run_options.add_run_arguments(parser, ratio=True)
    output.add_output_arguments(parser, ".json", ".csv", ".html")
    output.add_table_argument(parser)
    output.add_page_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.api.solve import check_certificate, check_limit, method_options, solve

    check_limit(args.k, args.budget, args.target)
    check_certificate(args.method, args.ratio, args.target)
    own_options = method_options(args.method, realizations=args.realizations, plain_ilp=args.plain_ilp)
    output.check_output(args)
    with run_options.run_settings(args) as settings:
        network = load_from(args)
        context = output.page_context(args, network)
        solution = solve(
            network,
            args.k,
            budget=args.budget,
            target=args.target,
            **run_options.constraints_from(args, network),
            **rule_options.rules_from(args, network),
            method=args.method,
            **own_options,
            **settings,
        )
    output.deliver(args, solution, str(solution), context)
    return exit_code(solution.status)
