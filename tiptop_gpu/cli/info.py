"""Show what was read and assumed, to check before solving."""

import argparse
import json
from typing import TYPE_CHECKING, Any

from tiptop_gpu.cli.network_options import add_network_arguments, add_reading_arguments, load_options
from tiptop_gpu.support.text import printable
from tiptop_gpu.support.wording import listed

if TYPE_CHECKING:
    from tiptop_gpu.model.network import Network

_MODELS = {"ic": "independent cascade", "lt": "linear threshold"}
_LABELS_SHOWN = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network_arguments(parser)
    add_reading_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def _extent(values: Any) -> dict[str, float] | None:
    return (
        {"min": float(values.min()), "mean": float(values.mean()), "max": float(values.max())}
        if len(values)
        else None
    )


def _describe(network: "Network") -> dict[str, Any]:
    import numpy as np

    probability, costs = network.probability, network.node_costs()
    costs = costs[np.isfinite(costs)]
    return {
        "format": 1,
        "num_nodes": network.num_nodes,
        "num_edges": network.num_edges,
        "first_labels": list(network.labels[:_LABELS_SHOWN]),
        "direction": network.direction,
        "in_degree": _extent(np.diff(network.arcs.indptr)),
        "model": network.model,
        "max_hops": network.max_hops,
        "probability": "weighted-cascade" if probability is None else _extent(np.atleast_1d(probability)),
        "cost": _extent(costs),
        "for_hire": len(costs),
        "benefit": _extent(network.node_benefits()),
        "total_benefit": network.total_benefit,
        "acceptance": None if network.acceptance is None else _extent(network.node_acceptance()),
        "attributes": list(network.attributes),
        "learned": network.learned,
        "notes": list(network.notes),
    }


def _in_words(extent: dict[str, float] | str | None) -> str:
    if not isinstance(extent, dict):
        return extent or "none"
    low, mean, high = (f"{value:,.10g}" if value % 1 == 0 else f"{value:,.6g}" for value in extent.values())
    return f"{low} each" if extent["min"] == extent["max"] else f"{low} to {high}, mean {mean}"


def _record_in_words(value: Any) -> str:
    if isinstance(value, dict):
        parts = {name: _record_in_words(part) for name, part in value.items() if part is not None}
        parts |= {name: f"({parts[name]})" for name in parts if isinstance(value[name], dict)}
        return "; ".join(f"{name.replace('_', ' ')} {part}" for name, part in parts.items())
    if isinstance(value, list):
        return ", ".join(map(_record_in_words, value))
    return f"{value:.4g}" if isinstance(value, float) else f"{value:,}" if type(value) is int else str(value)


def _table(facts: dict[str, Any]) -> str:
    deadline = "" if facts["max_hops"] is None else f", at most {facts['max_hops']} hops"
    for_hire = "" if facts["for_hire"] == facts["num_nodes"] else f"; {facts['for_hire']:,} for hire"
    rows = [
        ("nodes", f"{facts['num_nodes']:,}"),
        ("arcs", f"{facts['num_edges']:,}"),
        (
            "labels",
            ", ".join(map(repr, facts["first_labels"])) + ", ..." * (facts["num_nodes"] > _LABELS_SHOWN),
        ),
        ("direction", facts["direction"]),
        ("in-degree", _in_words(facts["in_degree"])),
        ("model", _MODELS[facts["model"]] + deadline),
        ("probability", _in_words(facts["probability"])),
        ("cost", _in_words(facts["cost"]) + for_hire),
        ("benefit", f"{_in_words(facts['benefit'])}; {facts['total_benefit']:,.10g} in all"),
    ]
    if facts["acceptance"]:
        rows.append(("acceptance", _in_words(facts["acceptance"])))
    if facts["attributes"]:
        rows.append(("attributes", listed(facts["attributes"])))
    if facts["learned"]:
        rows.append(("learned", _record_in_words(facts["learned"])))
    rows += [("note", note) for note in facts["notes"]]
    return "\n".join(f"{name:<13}{printable(value)}" for name, value in rows)


def run(args: argparse.Namespace) -> int:
    from tiptop_gpu.api.load import load

    facts = _describe(load(args.file, **load_options(args)))
    print(json.dumps(facts, indent=2, default=str) if args.json else _table(facts))
    return 0
