"""The arguments that say which network to read, shared by the commands."""

import argparse
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tiptop_gpu.support.text import printable

if TYPE_CHECKING:
    from tiptop_gpu.model.network import Network

_OPTIONS = (
    "nodes node_id columns format encoding network header tie missing split directed reverse "
    "model probability cost unpriced benefit acceptance max_hops"
)
_TABLE_OPTIONS = (  # the name, its value, and what the flag and its opposite do
    ("tie", "COLUMN", "the column that is 0, no or blank in the rows that are no ties", "every row is a tie"),
    ("missing", "CELL", "a cell that stands for nobody, such as NA or 99; may be repeated", "only blanks do"),
    ("split", "MARK", "what separates the nodes of a cell that lists several", "every cell is one node"),
)


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _chance_or_name(text: str) -> float | str:
    """Read 0.7 or 70%, as the flags for shares do."""
    is_percent = re.fullmatch(r"(\d+\.?\d*|\.\d+)%", text)
    return float(f"{text[:-1]}e-2") if is_percent else _number_or_name(text)


class _Columns(argparse.Action):
    """Takes `A B` as well as `A,B`."""

    def __call__(self, _parser: Any, namespace: Any, values: Any, _option: str | None = None) -> None:
        names = values if len(values) > 1 else [name.strip() for name in values[0].split(",")]
        if len(names) < 2:
            raise argparse.ArgumentError(self, "expected two names, SOURCE,TARGET, given after FILE")
        setattr(namespace, self.dest, names)


def add_network_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an edge list or graph file, or - for standard input")
    group = parser.add_argument_group("the network")
    add = group.add_argument
    add("--nodes", metavar="FILE", help="a table of nodes, with their costs, benefits and groups")
    add("--node-id", metavar="COLUMN", help="its key column (default: the one that matches the labels)")
    add(
        "--columns",
        nargs="+",
        action=_Columns,
        metavar="NAME",
        help="the source and target columns; of a roster, the person's and then the nominations'",
    )
    add("--format", help="the format of FILE, such as edgelist, roster or pajek (default: detected)")
    add(
        "--encoding",
        metavar="NAME",
        help="the code page of FILE, the node table and files of labels, such as cp1251",
    )
    add("--network", metavar="NAME", help="which of several networks in FILE, by name or by number from 1")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row is a header")
    for name, metavar, meaning, otherwise in _TABLE_OPTIONS:
        either = group.add_mutually_exclusive_group().add_argument
        either(f"--{name}", metavar=metavar, help=meaning, action="append" if name == "missing" else "store")
        either(f"--no-{name}", dest=name, action="store_false", default=None, help=otherwise)
    direction = group.add_mutually_exclusive_group().add_argument
    direction(
        "--undirected", dest="directed", action="store_false", default=None, help="an arc each way per row"
    )
    direction("--directed", action="store_true", default=None, help="one arc per row, whatever FILE says")
    add(
        "--reverse",
        action=argparse.BooleanOptionalAction,
        help='whether a row means "u follows v", so that v influences u (default: as the column names say)',
    )
    add(
        "--model",
        type=str.lower,
        choices=["ic", "lt"],
        help="independent cascade (default) or linear threshold",
    )
    add(
        "--probability",
        type=_chance_or_name,
        metavar="P",
        help="a number, a column, weighted-cascade, trivalency or normalized-weight "
        "(default: a column of probabilities, else weighted-cascade)",
    )
    add("--cost", type=_number_or_name, help="a column, a number, degree, log-degree or random (default: 1)")
    add(
        "--unpriced",
        type=_number_or_name,
        metavar="COST",
        help="what a node without a cost costs, or exclude: it cannot be a seed (default: an error)",
    )
    add("--benefit", type=_number_or_name, help="the same kinds, or random-targets (default: 1)")
    add(
        "--acceptance",
        type=_chance_or_name,
        metavar="P",
        help="the chance that a chosen seed takes part: a number or a column (default: 1)",
    )
    add(
        "--reached",
        nargs="+",
        action="extend",
        metavar="LABEL",
        help="nodes reached by an earlier wave, which are worth nothing now: labels, or a file of them",
    )
    add(
        "--reached-file",
        dest="reached",
        action="append",
        type=Path,
        metavar="FILE",
        help="the same, where the name could be taken for a label",
    )
    add("--max-hops", type=int, metavar="N", help="influence travels at most N steps")
    add("--scheme-seed", type=int, default=0, metavar="N", help="the seed of the random schemes (default: 0)")


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Add what the commands that run a method have among their own options."""
    parser.add_argument("--threads", type=int, metavar="N", help="default: the usable cores")
    parser.add_argument(
        "--progress", action=argparse.BooleanOptionalAction, help="default: on for a terminal"
    )


def load_options(args: argparse.Namespace) -> dict[str, Any]:
    running = {name: getattr(args, name, None) for name in ("threads", "progress")}
    if args.reached:
        from tiptop_gpu.readers.seeds import Words

        running["reached"] = Words(args.reached)
    return {name: getattr(args, name) for name in _OPTIONS.split()} | running | {"rng": args.scheme_seed}


def print_notes(network: "Network") -> None:
    for note in network.notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def load_from(args: argparse.Namespace) -> "Network":
    """Load the network that the arguments name, and print its notes to stderr."""
    from tiptop_gpu.api.load import load

    network = load(args.file, **load_options(args))
    print_notes(network)
    return network
