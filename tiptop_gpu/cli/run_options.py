"""The arguments that say how to sample and solve, shared by the commands."""

import argparse
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

UNITS = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
_SETTINGS = (
    "ratio",
    "epsilon",
    "delta",
    "backend",
    "solver",
    "threads",
    "time_limit",
    "memory_limit",
    "rng",
    "progress",
    "checkpoint",
)


def byte_count(text: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*(?:e\d+)?) *([kmgt]?)(?:i?b)?", text.strip().lower())
    if match is None:
        raise argparse.ArgumentTypeError(f"expected a size such as 500M or 4G, not {text!r}")
    return float(match[1]) * UNITS[match[2]]


def share(text: str) -> float:
    """Read 0.999 or 99.9%."""
    try:
        return float(Decimal(text.strip().removesuffix("%")) / (100 if text.strip().endswith("%") else 1))
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(f"expected a share such as 0.999 or 99.9%, not {text!r}") from None


def add_budget_arguments(parser: argparse.ArgumentParser, *, target: bool = False) -> None:
    add = parser.add_argument_group("the limit (at least one is needed)").add_argument
    add("-k", type=int, help="the most seeds; with --budget, both hold")
    add("--budget", type=float, help="the most that the seeds may cost together")
    if target:
        add(
            "--target",
            type=float,
            help="in place of those two: find the cheapest plan for this expected benefit",
        )


def add_precision_argument(parser: argparse.ArgumentParser) -> None:
    def precision(text: str) -> float:
        if not 0 < share(text) < 1:
            raise argparse.ArgumentTypeError(f"precision must lie strictly between 0 and 1, not {text}")
        return share(text)

    meaning = "narrow each share's bounds to this relative width, such as 0.2%% (default: epsilon)"
    parser.add_argument("--precision", type=precision, help=meaning)


def add_labels_argument(parser: Any, name: str, meaning: str, *, required: bool = False) -> None:
    """Add `--NAME LABEL...` and `--NAME-file FILE`."""
    add = parser.add_mutually_exclusive_group(required=required).add_argument
    add(
        f"--{name}", nargs="+", action="extend", metavar="LABEL", help=f"{meaning}: labels, or a file of them"
    )
    add(
        f"--{name}-file",
        type=Path,
        metavar="FILE",
        help="the same, where the name could be taken for a label",
    )


def add_constraint_arguments(parser: argparse.ArgumentParser) -> None:
    add_labels_argument(parser, "include", "nodes that must be seeds")
    add_labels_argument(parser, "exclude", "nodes that must not be seeds")
    add_labels_argument(parser, "candidates", "the only nodes for hire, beside the included ones")


def constraints_from(args: argparse.Namespace, network: Any) -> dict[str, Any]:
    return {name: labels_from(args, name, network) for name in ("include", "exclude", "candidates")}


def labels_from(args: argparse.Namespace, name: str, network: Any) -> Any:
    """Return the labels that were given. A word is a label, else a file, else a list with commas."""
    from tiptop_gpu.readers.seeds import Words, positions

    words = getattr(args, name)
    if words is None:
        return getattr(args, f"{name}_file")
    return [network.labels[node] for node in positions(network, Words(words), name).tolist()]


def add_run_arguments(
    parser: argparse.ArgumentParser,
    *,
    epsilon: float | None = 0.05,
    solving: bool = True,
    ratio: bool = False,
) -> None:
    add = parser.add_argument_group("the run").add_argument
    meaning = "the share of the optimum that may be lost" if solving else "the relative error"
    if ratio:
        add("--ratio", type=share, help="the share of the optimum to certify, such as 99.9%% or 0.999")
        meaning = (
            "in place of --ratio: certify 1 - epsilon, and also bound the best possible benefit (slower)"
        )
    if epsilon is not None:
        add(
            "--epsilon",
            type=float,
            default=None if ratio else epsilon,
            help=f"{meaning} (default: {epsilon})",
        )
        add("--delta", type=float, help="the chance that the bounds are wrong (default: min(1/n, 0.01))")
    add("--backend", default="auto", help="auto (default), cuda or cpu")
    add("--scheduler", metavar="ADDRESS", help="sample on this Dask cluster, such as tcp://127.0.0.1:8786")
    add("--threads", type=int, metavar="N", help="default: the usable cores")
    add("--time-limit", type=float, metavar="SECONDS", help="stop then, with the best so far")
    if solving:
        add(
            "--memory-limit",
            type=byte_count,
            metavar="SIZE",
            help="such as 4G (default: half of what is free)",
        )
        add("--solver", default="auto", help="the ILP solver: auto (default), gurobi or highs")
    add("--rng-seed", dest="rng", type=int, metavar="N", help="repeat a run (default: fresh entropy)")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: on for a terminal")


@contextmanager
def run_settings(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yield the run's options as keywords, checked before the network is read."""
    from tiptop_gpu.api.settings import Settings
    from tiptop_gpu.engines import connect
    from tiptop_gpu.errors import InputError
    from tiptop_gpu.runtime.progress import announcing_compilation

    settings = {name: getattr(args, name) for name in _SETTINGS if hasattr(args, name)}
    Settings(**settings)
    with announcing_compilation(), ExitStack() as stack:
        if args.scheduler is not None:
            if args.backend != "auto":
                raise InputError("give --scheduler or --backend, not both: each worker picks its own device")
            settings["backend"] = stack.enter_context(connect(args.scheduler))
        yield settings
