"""The record of the terms that a plan was made for, and how another network's terms differ from it.

A network's *terms* are all that a benefit or a cost depends on: its arcs, model, probabilities, costs,
benefits and acceptance. An array is recorded by its mean, for people to read, and by a hash.
"""

import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from tiptop_gpu.errors import TipTopWarning
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.text import amount, counted, printable

_WHOLE = 2**22  # entries. A longer array is known by evenly spaced blocks, so that a record is always cheap
_BLOCKS, _BLOCK = 1024, 256
_NAMES = {
    "model": "the model",
    "max_hops": "the most steps",
    "probability": "the probability",
    "cost": "the cost",
    "benefit": "the benefit",
    "acceptance": "the acceptance",
}
_UNSET = {"max_hops": "unlimited", "probability": "1 / in-degree (weighted cascade)"}


def terms_record(network: Network) -> dict[str, Any]:
    """Return the network's terms in a form that JSON can hold."""
    if "terms" not in network.derived:
        network.derived["terms"] = {
            "nodes": network.num_nodes,
            "arcs": network.num_edges,
            "arcs_hash": _hash(network.arcs.indptr, network.arcs.sources),
            "model": network.model,
            "max_hops": None if network.max_hops is None else int(network.max_hops),
            "probability": None if network.probability is None else _summary(network.probability),
            **{name: _summary(getattr(network, name)) for name in ("cost", "benefit", "acceptance")},
        }
    return dict(network.derived["terms"])


def differences(recorded: Mapping[str, Any], network: Network) -> list[str]:
    """Say how each of the network's terms differs from the record. One that it lacks is passed over."""
    now = terms_record(network)
    changed = [name for name in now if name in recorded and recorded[name] != now[name]]
    found = [
        f"it had {counted(recorded[name], name[:-1])}, and now has {now[name]:,}"
        for name in ("nodes", "arcs")
        if name in changed and isinstance(recorded[name], int)
    ]
    if "arcs_hash" in changed and not found:
        found.append("the arcs join other nodes, or run the other way")
    for name in filter(_NAMES.__contains__, changed):
        before, after = _spelled(name, recorded[name]), _spelled(name, now[name])
        found.append(
            f"{_NAMES[name]} was {before}, and now "
            + ("has other values with that average" if before == after else f"is {after}")
        )
    return found


def warn_of_other_terms(recorded: object, network: Network) -> None:
    """Warn if a plan with this record is used on a network with other terms. Old plans have no record."""
    if isinstance(recorded, Mapping) and (found := differences(recorded, network)):
        warnings.warn(
            f"the plan was made for another network or other settings: {'; '.join(found)}. "
            "Unless that is meant, load the network as it was loaded for the plan",
            TipTopWarning,
            stacklevel=_depth_of_caller(),
        )


def _summary(values: Any) -> float | dict[str, Any]:
    """Return the one value that all have, or else the mean and a hash. No values mean 1 for all."""
    values = _excerpt(np.atleast_1d(1.0 if values is None else values))
    if not len(values):
        return 1.0
    if values.min() == values.max() < np.inf:
        return float(values[0])
    finite = values if values.max() < np.inf else values[values < np.inf]
    with np.errstate(over="ignore"):
        mean = float(np.nan_to_num(finite.mean())) if len(finite) else 0.0
    return {"mean": float(f"{mean:.6g}"), "hash": _hash(values)}


def _depth_of_caller() -> int:
    """Return the `stacklevel` at which our caller's warning points at the user's own line."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("tiptop_gpu."):
        frame, depth = frame.f_back, depth + 1
    return depth


def _excerpt(array: NDArray[Any]) -> NDArray[Any]:
    if len(array) <= _WHOLE:
        return array
    firsts = np.linspace(0, len(array) - _BLOCK, _BLOCKS).astype(np.int64)
    return np.concatenate([array[first : first + _BLOCK] for first in firsts])


def _hash(*arrays: NDArray[Any]) -> str:
    digest = xxhash.xxh3_64()
    for array in arrays:
        digest.update(np.ascontiguousarray(_excerpt(array)).data)
    return digest.hexdigest()


def _spelled(name: str, term: Any) -> str:
    if isinstance(term, Mapping) and isinstance(term.get("mean"), float):
        return f"{amount(term['mean'])} on average"
    if isinstance(term, float):
        return f"{amount(term)} for every {'arc' if name == 'probability' else 'node'}"
    if term is None:
        return _UNSET.get(name, "unset")
    return printable(term).upper() if name == "model" else printable(term)
