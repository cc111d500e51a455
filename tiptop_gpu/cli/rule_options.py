"""The arguments for quotas, objectives and floors, which `solve`, `sweep` and `audit` share."""

import argparse
from collections.abc import Callable, Hashable
from itertools import chain
from typing import TYPE_CHECKING, Any

from tiptop_gpu.cli.network_options import load_options
from tiptop_gpu.cli.run_options import share
from tiptop_gpu.errors import InputError
from tiptop_gpu.support.wording import nearest

if TYPE_CHECKING:
    from tiptop_gpu.model.network import Network

Limits = list[tuple[str, Any]]  # as typed: COLUMN or COLUMN:GROUP, and its number

_SCENARIO_SETTINGS = ("file", "probability", "model", "benefit", "acceptance", "max-hops", "scheme-seed")


def add_rule_arguments(parser: argparse.ArgumentParser) -> None:
    about = "COLUMN is a column of --nodes, or of a saved network. Repeat a flag for other columns or groups."
    add = parser.add_argument_group("quotas", about).add_argument
    counts: dict[str, Any] = {
        "action": "append",
        "type": _limit(int, "region=1"),
        "metavar": "COLUMN[:GROUP]=N",
    }
    add("--at-least", **counts, help="the fewest seeds from each group, or from that one: region=1")
    add("--at-most", **counts, help="the most seeds from each group, or from that one: region:north=3")
    aims = parser.add_argument_group("what to maximize (default: the benefit)").add_mutually_exclusive_group()
    meaning = "the least share that any group of this column gets of its own benefit"
    aims.add_argument("--worst-group", metavar="COLUMN", help=meaning)
    add_scenario_argument(aims, "the least share of the optimum over scenarios")
    aims.add_argument(
        "--floor",
        action="append",
        type=_limit(share, "region=10%"),
        metavar="COLUMN[:GROUP]=SHARE",
        help="the benefit, while each group, or that one, gets this share of its own: region=10%%",
    )


def add_scenario_argument(parser: Any, meaning: str) -> None:
    parser.add_argument(
        "--worst-case",
        action="append",
        nargs="+",
        metavar=("NAME", "SETTING=VALUE"),
        help=f"{meaning}. Give the flag once for each, with what it changes: "
        f"--worst-case low probability=0.05. The settings: {', '.join(_SCENARIO_SETTINGS)}",
    )


def rules_from(args: argparse.Namespace, network: "Network") -> dict[str, Any]:
    """Return the keywords `quotas`, `objective` and `floors`, for those that were given."""
    import tiptop_gpu as tt

    rules: dict[str, Any] = {}
    least, most = (
        _by_column(args.at_least, network, "--at-least"),
        _by_column(args.at_most, network, "--at-most"),
    )
    if least or most:
        rules["quotas"] = [
            tt.Quota(column, least.get(column, 0), most.get(column)) for column in least | most
        ]
    if args.worst_group is not None:
        rules["objective"] = tt.WorstGroup(args.worst_group)
    if (scenarios := scenarios_from(args, network)) is not None:
        rules["objective"] = tt.WorstCase(scenarios)
    if len(floors := _by_column(args.floor, network, "--floor")) > 1:
        raise InputError(f"--floor takes the groups of one column, not of {' and '.join(floors)}")
    return rules | ({"floors": tt.Floor(*floors.popitem())} if floors else {})


def scenarios_from(args: argparse.Namespace, network: "Network") -> "dict[Hashable, Network] | None":
    if args.worst_case is None:
        return None
    scenarios: dict[Hashable, Network] = {}
    for name, *settings in args.worst_case:
        if "=" in name:
            raise InputError(f"--worst-case starts with a name for the scenario: --worst-case low {name}")
        if name in scenarios:
            raise InputError(f"--worst-case: two scenarios are called {name!r}")
        try:
            scenarios[name] = _scenario(settings, args, network)
        except InputError as error:
            raise InputError(f"--worst-case {name}: {error}") from None
    return scenarios


def _scenario(settings: list[str], args: argparse.Namespace, network: "Network") -> "Network":
    """Change the network that was read. Only another file, or another of its columns, is read afresh."""
    from tiptop_gpu.api.load import load

    changes: dict[str, Any] = {}
    for setting in settings:
        name, _, text = setting.partition("=")
        if name.replace("_", "-") not in _SCENARIO_SETTINGS or not text:
            raise InputError(f"{setting!r} is not SETTING=VALUE with one of: {', '.join(_SCENARIO_SETTINGS)}")
        key = "rng" if name.startswith("scheme") else name.replace("-", "_")
        if key in changes:
            raise InputError(f"{name} is given twice")
        changes[key] = text if name == "file" else _number_or_text(text)
    if not changes:
        return network
    if (
        "file" in changes
        or "rng" in changes
        or any(isinstance(v, str) for k, v in changes.items() if k != "model")
    ):
        source = changes.pop("file", args.file)
        if "-" not in (source, args.nodes):
            return load(source, **load_options(args) | changes)
    return load(network, **{"rng": args.scheme_seed} | changes)


def _number_or_text(text: str) -> float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _limit(number: Callable[[str], Any], example: str) -> Callable[[str], tuple[str, Any]]:
    def parse(text: str) -> tuple[str, Any]:
        groups, _, value = text.rpartition("=")
        try:
            if groups:
                return groups, number(value)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected a column and a number, such as {example}, not {text!r}")

    return parse


def _by_column(limits: Limits | None, network: "Network", flag: str) -> dict[str, Any]:
    """Return each column's one number, or its mapping from group to number. A group's own number wins."""
    from tiptop_gpu.readers.groups import attribute_name, resolve_groups
    from tiptop_gpu.readers.table import find_column

    given: dict[str, dict[int | None, Any]] = {}
    for words, number in limits or ():
        splits = [(words, None), *((words[:at], words[at + 1 :]) for at, c in enumerate(words) if c == ":")]
        known = (split for split in splits if find_column(list(network.attributes), split[0]) is not None)
        near = (
            split for split in [*splits[1:], splits[0]] if nearest(split[0], network.attributes)
        )  # for the error
        column, group = next(chain(known, near), splits[-1])
        column = attribute_name(network, column, flag)
        index = None if group is None else resolve_groups(network, column, flag).index(group, flag)
        if given.setdefault(column, {}).setdefault(index, number) != number:
            raise InputError(f"{flag} gives two numbers for {words}: keep one of them")

    def spelled(column: str, numbers: dict[int | None, Any]) -> Any:
        if list(numbers) == [None]:
            return numbers[None]
        names = enumerate(resolve_groups(network, column, flag).names)
        return {name: numbers.get(at, numbers.get(None)) for at, name in names if {at, None} & numbers.keys()}

    return {column: spelled(column, numbers) for column, numbers in given.items()}
