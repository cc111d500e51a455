"""What graph files share: nodes declared by id, perhaps with a label, and edges between those ids."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import INTEGER
from tiptop_gpu.readers import limits
from tiptop_gpu.readers.objects.arrays import attribute_columns
from tiptop_gpu.readers.objects.graphs import graph_table
from tiptop_gpu.readers.table import Request, Table, plain
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

_MOST_LISTED = 50
_BYTES_PER_ITEM = 400  # a node or an edge, as Python objects
_INTEGER = re.compile(INTEGER)


def labels_from_text(names: Sequence[Any], origin: str) -> Sequence[Hashable]:
    """Make the labels integers if they all spell one, as in an edge list."""
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"{origin} has {count} nodes named {shown(name)}")
    if all(isinstance(name, str) and _INTEGER.fullmatch(name) for name in names):
        return [int(name) for name in names]
    return names


def choose_network(names: Sequence[str], request: Request, origin: str, notes: list[str]) -> int:
    """Return the position of the one that `request.network` asks for, among those that a file holds."""
    asked = request.network
    if asked is None and len(names) == 1:
        return 0
    if not names:
        raise InputError(f"{origin} holds no network")
    for spell in (str, plain):
        found = [
            index
            for index, name in enumerate(names)
            if isinstance(asked, str) and spell(name) == spell(asked)
        ]
        if found:
            break
    else:
        found = [index for index in range(len(names)) if str(index + 1) == str(asked)]
    if len(found) != 1:
        fault = "" if asked is None else f", and {shown(asked)} names {len(found) or 'none'} of them"
        raise InputError(
            f"{origin} holds {counted(len(names), 'network')}{fault}: {numbered(names)}. "
            "Pick one by its number or name with network= (--network)"
        )
    notes.append(f"read network {found[0] + 1} of {len(names):,}, {shown(names[found[0]])}")
    return found[0]


def numbered(names: Sequence[str]) -> str:
    first = [f"{number} {shown(name)}" for number, name in enumerate(names[:_MOST_LISTED], 1)]
    return ", ".join(first + ["..."] * (len(names) > _MOST_LISTED))


class GraphBuilder:
    def __init__(self, origin: str, notes: list[str]) -> None:
        self._origin, self._notes = origin, notes
        self.nodes: dict[Hashable, dict[str, Any]] = {}
        self._ends: list[tuple[Hashable, Hashable]] = []
        self._edge_data: list[dict[str, Any]] = []
        self._undirected: list[bool] = []

    def add_node(self, node: Hashable, data: dict[str, Any]) -> None:
        if node is None or node in self.nodes:
            fault = "a node without an id" if node is None else f"two nodes with the id {shown(node)}"
            raise InputError(f"{self._origin} has {fault}")
        self.nodes[node] = data

    def add_numbered_nodes(self, count: int, place: str) -> None:
        limits.check_node_count(count, place)
        limits.check_memory(count * _BYTES_PER_ITEM, place)
        self.nodes = {number: {} for number in range(1, count + 1)}

    def declare_ends(self) -> None:
        """Add the nodes that only the edges name, where the format allows that."""
        new = {end: None for ends in self._ends for end in ends if end not in self.nodes and end is not None}
        if new and self.nodes:
            self._notes.append(f"{counted(len(new), 'node')} only in the edges: {listed(new, 3)}")
        self.nodes |= {end: {} for end in new}

    def check_room(self, num_edges: int) -> None:
        if not num_edges % 2**18:
            limits.check_memory(num_edges * _BYTES_PER_ITEM, self._origin)

    def add_edge(self, source: Hashable, target: Hashable, data: dict[str, Any], *, undirected: bool) -> None:
        self._ends.append((source, target))
        self.check_room(len(self._ends))
        self._edge_data.append(data)
        self._undirected.append(undirected)

    def _names(self, label_key: str | None) -> list[Any]:
        names = [data.get(label_key or "") for data in self.nodes.values()]
        usable = [name for name in names if isinstance(name, str | int) and name != ""]
        if len(set(usable)) == len(names):
            return names
        if usable:
            self._notes.append(f"nodes go by their ids, as some have no {label_key}, or share one")
        return list(self.nodes)

    def table(self, *, label_key: str | None = None, typed: bool = False) -> Table:
        """Finish the graph. Nodes go by their attribute `label_key` if that tells them all apart."""
        origin = self._origin
        position = {node: index for index, node in enumerate(self.nodes)}
        for number, ends in enumerate(self._ends, 1):
            for end in ends:
                if end not in position:
                    raise InputError(f"{origin}, edge {number}: the node {shown(end)} is not declared")
        names = self._names(label_key)
        return graph_table(
            origin,
            names if typed else labels_from_text(names, origin),
            [(position[source], position[target]) for source, target in self._ends],
            attribute_columns(self._edge_data),
            both_ways=np.array(self._undirected, bool),
            attributes=attribute_columns(list(self.nodes.values())),
            notes=self._notes,
            from_text=not typed,
        )
