"""`Quota`: how many seeds come from each group."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.constraints import Counts
from tiptop_gpu.model.labels import labels_at
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.groups import Groups
from tiptop_gpu.support.options import whole_number
from tiptop_gpu.support.wording import shown

Number = TypeVar("Number", int, float)


@dataclass(frozen=True, eq=False)
class Quota:
    """A rule on how many seeds come from each group. Give it to `solve`, `sweep` or `audit` as `quotas`.

    Parameters
    ----------
    groups : str, mapping or pandas.Series
        A column of the node table, or a mapping from label to group. A node without a group is not counted.
    at_least, at_most : int or mapping
        One number for every group, or a mapping from group to number. A group that a mapping omits has no
        such limit.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> edges = [("ann", "bob"), ("ann", "cy"), ("dee", "eve")]
    >>> towns = {"ann": "north", "bob": "north", "cy": "north", "dee": "south", "eve": "south"}
    >>> tt.solve(edges, k=1, quotas=tt.Quota(towns, at_least={"south": 1}), rng=1).seeds
    ['dee']
    """

    groups: Any
    at_least: int | Mapping[Any, int] = 0
    at_most: int | Mapping[Any, int] | None = None

    def __post_init__(self) -> None:
        for name in ("at_least", "at_most"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, checked_each(getattr(self, name), f"Quota's {name}", _count))


def _count(name: str, value: Any) -> int:
    whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return whole_number(name, int(value) if whole else value, least=0)


def checked_each(given: Any, name: str, check: Callable[[str, Any], Number]) -> Number | dict[Any, Number]:
    """Check one number for all groups, or each in a mapping."""
    if hasattr(given, "items"):
        return {group: check(f"{name} for {shown(group)}", value) for group, value in given.items()}
    return check(name, given)


def per_group(given: Any, groups: Groups, option: str, omitted: Number) -> list[Number]:
    if not isinstance(given, Mapping):
        return [omitted if given is None else given] * len(groups.names)
    numbers = [omitted] * len(groups.names)
    for name, number in given.items():
        numbers[groups.index(name, option)] = number
    return numbers


def listed_quotas(quotas: Any) -> list[Quota]:
    """Check the form of the `quotas` option, which needs no network."""
    plain = (
        isinstance(quotas, Iterable) and not isinstance(quotas, str | bytes) and not hasattr(quotas, "items")
    )
    listed = [] if quotas is None else list(quotas) if plain else [quotas]
    for each in listed:
        if not isinstance(each, Quota):
            raise InputError(
                f'quotas takes a Quota, such as Quota("region", at_least=1), or a list, not {shown(each)}'
            )
    return listed


def counts_of(quota: Quota, groups: Groups) -> Counts:
    nodes = len(groups.of_node)
    at_least = per_group(quota.at_least, groups, "quotas", 0)
    at_most = per_group(quota.at_most, groups, "quotas", max(nodes, *at_least, 0))
    for name, least, most in zip(groups.names, at_least, at_most, strict=True):
        if least > most:
            raise InputError(
                f"quotas: {shown(name)} needs at least {least} seeds, but may have at most {most}"
            )
    lower, upper = [min(each, nodes + 1) for each in at_least], [min(each, nodes) for each in at_most]
    return Counts(groups.column or "group", groups.names, groups.of_node, np.array(lower), np.array(upper))


def groups_record(groups: Groups, network: Network) -> dict[str, Any]:
    """Return what a result stores of groups: their column, or else each node's, as pairs."""
    if groups.column is not None:
        return {"column": groups.column}
    nodes = np.flatnonzero(groups.of_node >= 0)
    names = (groups.names[group] for group in groups.of_node[nodes].tolist())
    return {"groups": [list(pair) for pair in zip(labels_at(network.labels, nodes), names, strict=True)]}


def limit_record(given: Any, groups: Groups) -> Any:
    """JSON's keys are text, so a mapping is stored as pairs."""
    if not isinstance(given, Mapping):
        return given
    return [[groups.names[groups.index(name, "quotas")], number] for name, number in given.items()]


def from_pairs(stored: Any) -> Any:
    """Undo `limit_record`, or the pairs of `groups_record`."""
    if not isinstance(stored, list):
        return stored
    return {_hashable(key): _hashable(value) for key, value in stored}


def stored_groups(record: Mapping[str, Any]) -> Any:
    return record["column"] if record.get("column") is not None else from_pairs(record["groups"])


def _hashable(value: Any) -> Hashable:
    return tuple(map(_hashable, value)) if isinstance(value, list) else value
