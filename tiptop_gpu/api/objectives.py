"""`WorstGroup`, `WorstCase` and `Floor`: what a plan is judged by, other than its benefit alone."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiptop_gpu.api.quotas import checked_each
from tiptop_gpu.engines.base import with_benefit
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.network import Network
from tiptop_gpu.model.objective import MOST_OBJECTIVES, Objective
from tiptop_gpu.readers.groups import Groups
from tiptop_gpu.support.options import real_number
from tiptop_gpu.support.wording import listed, shown


@dataclass(frozen=True, eq=False)
class WorstGroup:
    """The objective of a fair plan: the least share that any group gets of its own total benefit.

    Parameters
    ----------
    groups : str, mapping or pandas.Series
        A column of the node table, or a mapping from label to group. There may be up to 64 groups. A node
        without a group is not counted, and a group with no benefit is left out.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> edges = [("ann", "bob"), ("ann", "cy"), ("dee", "eve"), ("dee", "cy")]
    >>> towns = {"ann": "north", "bob": "north", "cy": "north", "dee": "south", "eve": "south"}
    >>> tt.solve(edges, k=1, objective=tt.WorstGroup(towns), rng=1).seeds
    ['dee']
    """

    groups: Any


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The objective of a robust plan: its least share, over some scenarios, of that scenario's own optimum.

    Parameters
    ----------
    scenarios : mapping from a name to a Network
        Up to 64 networks with the nodes and costs of the one that is solved, and any probabilities, models
        or benefits. `load(network, probability=...)` makes one.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> network = tt.load([("ann", "bob"), ("ann", "cy"), ("dee", "eve")])
    >>> guesses = {p: tt.load(network, probability=p) for p in (0.2, 0.8)}
    >>> plan = tt.solve(network, k=1, objective=tt.WorstCase(guesses), rng=1)
    >>> plan.seeds, list(plan.parts)
    (['ann'], [0.2, 0.8])
    """

    scenarios: Mapping[Any, Any]

    def __post_init__(self) -> None:
        if not isinstance(self.scenarios, Mapping) or not self.scenarios:
            raise InputError(
                'WorstCase takes a mapping from a name to a network, such as {"low": a, "high": b}, '
                f"not {shown(self.scenarios)}"
            )
        _require_few(len(self.scenarios), "scenarios", "Leave out those that are much alike")


@dataclass(frozen=True, eq=False)
class Floor:
    """A share of its own total benefit that each group must get, while the plan gets the most in all.

    Parameters
    ----------
    groups : str, mapping or pandas.Series
        A column of the node table, or a mapping from label to group.
    share : float or mapping
        Between 0 and 1: one for every group, or a mapping from group to share. Up to 64 groups may have one.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> edges = [("ann", "bob"), ("ann", "cy"), ("dee", "eve")]
    >>> towns = {"ann": "north", "bob": "north", "cy": "north", "dee": "south", "eve": "south"}
    >>> tt.solve(edges, k=1, floors=tt.Floor(towns, {"south": 0.8}), rng=1).seeds
    ['dee']
    """

    groups: Any
    share: float | Mapping[Any, float]

    def __post_init__(self) -> None:
        object.__setattr__(self, "share", checked_each(self.share, "Floor's share", _share))


def _share(name: str, value: Any) -> float:
    if (share := real_number(name, value)) > 1:
        raise InputError(f"{name} must be between 0 and 1, not {value}: write 10% as 0.1")
    return share


def _require_few(count: int, noun: str, advice: str) -> None:
    if count > MOST_OBJECTIVES:
        raise InputError(
            f"there are {count:,} {noun}, and a plan can be certified for at most {MOST_OBJECTIVES}. {advice}"
        )


def group_objectives(
    network: Network, groups: Groups, floors: list[float] | None, notes: list[str]
) -> tuple[Objective, ...]:
    """Return an objective for each group that has a benefit and, if there are floors, one above 0."""
    worth = network.node_benefits()
    totals = np.bincount(groups.of_node + 1, worth, len(groups.names) + 1)[1:]
    wanted = [at for at in range(len(groups.names)) if floors is None or floors[at] > 0]
    if idle := [groups.names[at] for at in wanted if totals[at] == 0]:
        notes.append(f"groups with no benefit to reach are left out: {listed(idle)}")
    kept = [at for at in wanted if totals[at] > 0]
    if not kept and floors is None:
        raise InputError("objective: no group has a node with any benefit")
    _require_few(len(kept), "groups", "Merge some, or use quotas, which have no such limit")
    return tuple(
        Objective(
            groups.names[at],
            with_benefit(network, np.where(groups.of_node == at, worth, 0.0)),
            floors[at] if floors else None,
        )
        for at in kept
    )


def scenario_objectives(
    network: Network, scenarios: Mapping[Hashable, Any], read: Callable[[Any], Network]
) -> tuple[Objective, ...]:
    objectives = tuple(Objective(name, read(source)) for name, source in scenarios.items())
    for each in objectives:
        other, name = each.network, shown(each.name)
        other.verify()
        if other.labels is not network.labels and list(other.labels) != list(network.labels):
            ours, theirs = set(network.labels), set(other.labels)
            lacks = [label for label in network.labels if label not in theirs]
            fault = (
                f"it lacks {listed(lacks)}"
                if lacks
                else f"it also has {listed(sorted(theirs - ours, key=str))}"
            )
            raise InputError(
                f"scenario {name} has other nodes than the network: {fault}. Load every scenario with "
                "the same node table (nodes=), or make it by load(network, probability=...)"
            )
        if len(differing := np.flatnonzero(other.node_costs() != network.node_costs())):
            node = differing[0]
            raise InputError(
                f"scenario {name} has other costs than the network: {shown(network.labels[node])} costs "
                f"{other.node_costs()[node]:g} there, and {network.node_costs()[node]:g} here"
            )
    return objectives
