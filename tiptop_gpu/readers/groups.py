"""Which group each node is in: from a column of the node table, a mapping or a sequence."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.attributes import Attribute
from tiptop_gpu.model.labels import as_column, locate, native
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.labelling import spelling
from tiptop_gpu.readers.table import find_column
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.wording import did_you_mean, listed, shown, unknown_label

GroupsLike = str | Mapping[Any, Hashable] | Iterable[Hashable]


@dataclass(frozen=True, eq=False)
class Groups:
    """A division of the nodes, in which a node may have no group."""

    column: str | None  # the attribute that they came from, if any
    names: list[Hashable]  # sorted. Each has a node
    of_node: Ints  # a position in `names`, or -1
    notes: tuple[str, ...] = ()  # on their spelling, beyond what the network's notes say

    def index(self, name: object, option: str) -> int:
        """Return the position of the group that `name` spells: 3 and "3" are the same."""
        found = int(locate(self.names, [native(name)])[0])
        if found < 0:
            among = "" if self.column is None else f" in column {shown(self.column)}"
            raise InputError(
                f"{option}: there is no group {shown(name)}{among}. "
                f"{did_you_mean(name, self.names)}The groups: {listed(self.names)}"
            )
        return found


def resolve_groups(network: Network, groups: Any, option: str, *, sequence: bool = False) -> Groups:
    """Read groups from an attribute's name, or from a mapping or Series from label to group.

    `option` names the argument in messages. `sequence` also allows a group for each node, in label order.
    """
    if isinstance(groups, Groups):
        return groups
    column = None
    if isinstance(groups, str):
        column = attribute_name(network, groups, option)
        attribute = network.attributes[column]
        if attribute.conflict:
            raise InputError(attribute.conflict)
    elif isinstance(groups, Attribute) and len(groups) == network.num_nodes:
        attribute = groups
    elif hasattr(groups, "items") and getattr(groups, "ndim", 1) == 1:
        attribute = _from_mapping(groups, network.labels, option)
    elif sequence and _is_sequence(groups):
        cells = [_name(cell) for cell in (groups.to_pylist() if hasattr(groups, "to_pylist") else groups)]
        if len(cells) != network.num_nodes:
            raise InputError(
                f"{option} needs one value for each of {network.num_nodes:,} nodes, not {len(cells):,}"
            )
        attribute = Attribute.of(columns.object_column(cells))
    else:
        raise InputError(
            f"{option} takes the name of a column of the node table, or a mapping from label to group"
            f"{', or a group for each node' if sequence else ''}, not {shown(groups)}"
        )
    try:
        names, of_node = attribute.distinct()
    except TypeError as error:
        raise InputError(f"{option}: a group is named by text or a number ({error})") from error
    if not names or not all(isinstance(name, str) for name in names):
        return Groups(column, names, of_node)
    labels, moved_to, notes = spelling.cleaned(names, option, from_text=False, noun="group")
    notes += spelling.look_alikes(as_column(labels), "a group", column)
    unsaid = tuple(note for note in notes if note not in network.notes)
    return Groups(column, list(labels), np.append(moved_to, np.int32(-1))[of_node], unsaid)


def attribute_name(network: Network, name: str, option: str) -> str:
    """Return the key in `network.attributes` that `name` means, whatever its case and spacing."""
    names = list(network.attributes)
    index = find_column(names, name)
    if index is not None:
        return names[index]
    known = f"{did_you_mean(name, names)}Its columns: {listed(names)}"
    none = "It has none: load it with a node table, by nodes= (--nodes)"
    raise InputError(f"{option}: the network has no column {shown(name)}. {known if names else none}")


def _is_sequence(groups: Any) -> bool:
    unordered = isinstance(groups, bytes | set | frozenset)
    return isinstance(groups, Iterable) and not unordered and not hasattr(groups, "items")


def _from_mapping(groups: Any, labels: Sequence[Hashable], option: str) -> Attribute:
    pairs = [(native(label), _name(name)) for label, name in groups.items()]
    rows = np.full(len(labels), -1)
    for row, node in enumerate(locate(labels, [label for label, _ in pairs]).tolist()):
        label, name = pairs[row]
        if node < 0:
            raise InputError(unknown_label(label, labels, option))
        if name is not None:
            if rows[node] >= 0 and (earlier := pairs[rows[node]][1]) != name:
                raise InputError(
                    f"{option}: {shown(label)} is in two groups, {shown(earlier)} and {shown(name)}"
                )
            rows[node] = row
    return Attribute.of(columns.object_column([name for _, name in pairs]), rows)


def _name(cell: object) -> Hashable:
    name = native(cell)
    if not isinstance(name, Hashable):
        raise InputError(f"a group is named by text or a number, not by {shown(cell)}")
    return None if columns.is_blank(name) else name
