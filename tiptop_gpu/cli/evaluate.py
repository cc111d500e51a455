"""Estimate the expected benefit of given seeds, with bounds."""

import argparse

from tiptop_gpu.cli import exit_code, output, run_options
from tiptop_gpu.cli.network_options import add_network_arguments, load_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    run_options.add_labels_argument(parser, "seeds", "the seeds", required=True)
    add_network_arguments(parser)
    run_options.add_run_arguments(parser, epsilon=0.02, solving=False)
    output.add_output_arguments(parser, ".json", ".csv", ".html")
    output.add_page_arguments(parser, groups_need_report=None)


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.api.evaluate import evaluate

    output.check_output(args)
    with run_options.run_settings(args) as settings:
        network = load_from(args)
        context = output.page_context(args, network)
        estimate = evaluate(network, run_options.labels_from(args, "seeds", network), **settings)
    output.deliver(args, estimate, str(estimate), context)
    return exit_code(estimate.status)
