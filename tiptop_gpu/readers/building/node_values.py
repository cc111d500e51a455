"""Each node's cost, benefit and acceptance: from a scheme, a column, an attribute, a mapping or an array."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.attributes import Attribute
from tiptop_gpu.model.labels import locate
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.amounts import NumberReader
from tiptop_gpu.readers.labelling.node_table import NodeTable
from tiptop_gpu.readers.table import find_column
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Floats, Ints, off_device
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import did_you_mean, listed, shown, unknown_label

TARGET_SHARE = 0.05
UNPRICED_TOPIC = "costs: none given for"
_NO_PRICE = {*map(str.casefold, vocabulary.PLACEHOLDERS), "inf", "–", "—", "tbd", "unknown"}


def _out_degrees(network: Network) -> Ints:
    degrees = np.zeros(network.num_nodes, np.int64)
    for part in chunks(network.arcs.sources):
        np.add.at(degrees, part, 1)
    return degrees


def _degree(network: Network, _: "np.random.Generator") -> Floats:
    return network.num_nodes / max(network.num_edges, 1) * _out_degrees(network)


def _log_degree(network: Network, _: "np.random.Generator") -> Floats:
    return network.num_nodes / max(network.num_edges, 1) * np.log(np.maximum(_out_degrees(network), 1))


def _random(network: Network, rng: "np.random.Generator") -> Floats:
    return rng.random(network.num_nodes)


def _random_targets(network: Network, rng: "np.random.Generator") -> Floats:
    values = np.zeros(network.num_nodes)
    count = max(1, round(TARGET_SHARE * network.num_nodes))
    values[rng.choice(network.num_nodes, count, replace=False)] = rng.uniform(0.1, 1, count)
    return values


_COST_SCHEMES = {"degree": _degree, "log-degree": _log_degree, "random": _random}
SCHEMES = {
    "cost": _COST_SCHEMES,
    "benefit": {**_COST_SCHEMES, "random-targets": _random_targets},
    "acceptance": {},
}


@dataclass
class _Given:
    """Cells, and the node that each belongs to."""

    origin: str
    cells: Column
    nodes: Ints
    place: Callable[[int], str]
    decimal_comma: bool = False


@dataclass
class NodeValues:
    """Where the costs, benefits and acceptance of one network can come from."""

    network: Network
    table: NodeTable | None
    attributes: dict[str, Column]
    notes: list[str]
    unpriced: str | float | None = None  # "exclude", or the cost of a node that has none

    def resolve(self, role: str, option: Any, rng: "np.random.Generator") -> Floats | None:
        """Return the values for `role`, which is "cost" or "benefit", or None if all are 1 by request."""
        given = self._find(role, option)
        if given is not None:
            values, origin = self._read(role, given), given.origin
        elif isinstance(option, str):
            values, origin = SCHEMES[role][option](self.network, rng), f"the scheme {option!r}"
        elif 0 <= option < np.inf:
            values, origin = (
                np.full(self.network.num_nodes, float(option)),
                f"{float(option):g} for every node",
            )
        else:
            raise InputError(f"a {role} is a finite number from 0 up, not {option}")
        with np.errstate(over="ignore"):
            if not np.isfinite(values.sum(where=np.isfinite(values) | isinstance(option, Real))):
                raise InputError(f"the {role}s ({origin}) are too large to add up")
        if role == "benefit" and not values.any():
            raise InputError(f"all benefits are 0 ({origin}), so there is nobody to reach")
        self.notes.append(f"{role}s: {origin}")
        return None if isinstance(option, Real) and option == 1 else values

    def acceptance(self, option: Any) -> Floats | float:
        """Return the chance that each node takes part if it is chosen, or one chance for all."""
        given = self._find("acceptance", option)
        self.notes.append(f"acceptance: {given.origin if given else f'{float(option):g} for every seed'}")
        return self._read("acceptance", given) if given else float(option)

    def _find(self, role: str, option: Any) -> _Given | None:
        labels, option = self.network.labels, off_device(option)
        if isinstance(option, str):
            return self._named(role, option)
        if isinstance(option, Real):
            return None
        if isinstance(option, Attribute):
            option = list(option)
        if hasattr(option, "items"):
            return _from_mapping(role, option, labels)
        cells = np.asarray(option) if hasattr(option, "__array__") else None
        if isinstance(option, list | tuple | range):
            cells = columns.object_column(option)
        if cells is None:
            raise InputError(f"{role} takes a name, a mapping or an array, not {shown(option)}")
        if cells.shape != (len(labels),):
            raise InputError(
                f"{role} needs one value for each of {len(labels):,} nodes, not shape {cells.shape}"
            )
        return _Given("the array given", cells, np.arange(len(labels)), lambda _: f"the {role} array")

    def _named(self, role: str, name: str) -> _Given | None:
        """Look in the node table, the graph's attributes, the schemes, and then the columns kept before."""
        labels, nodes, attributes = self.network.labels, self.table, list(self.attributes)
        if nodes and (index := find_column(nodes.table.names, name)) is not None:
            origin = f"column {shown(nodes.table.names[index])} of {nodes.table.origin}"
            rows = nodes.nodes_among(labels)
            return _Given(origin, nodes.columns[index], rows, nodes.place, nodes.table.decimal_comma)
        if (index := find_column(attributes, name)) is not None:
            origin = f"node attribute {shown(attributes[index])}"
            return _Given(
                origin, self.attributes[attributes[index]], np.arange(len(labels)), lambda _: origin
            )
        if name in SCHEMES[role]:
            return None
        kept = list(self.network.attributes)
        if (index := find_column(kept, name)) is not None:
            attribute, origin = self.network.attributes[kept[index]], f"node attribute {shown(kept[index])}"
            if attribute.conflict:
                raise InputError(attribute.conflict)
            cells, rows = attribute.cells
            having = np.flatnonzero(rows >= 0)
            return _Given(origin, columns.take(cells, rows[having]), having, lambda _: origin)
        found = f"Node attributes: {listed(kept)}. " if kept else ""
        if nodes:
            found += f"The columns of {nodes.table.origin}: {listed(nodes.table.names)}. "
        raise InputError(
            f"there is no {role} column {shown(name)}. "
            f"{did_you_mean(name, [*kept, *(nodes.table.names if nodes else ()), *SCHEMES[role]])}"
            f"{found or 'A column needs a node table: pass nodes= (--nodes). '}"
            + (
                f"The schemes: {listed(SCHEMES[role])}"
                if SCHEMES[role]
                else "A number from 0 to 1 also serves"
            )
        )

    def _read(self, role: str, given: _Given) -> Floats:
        labels = self.network.labels
        is_chance = role == "acceptance"
        reader = NumberReader(decimal_comma=given.decimal_comma, fractions=is_chance)
        numbers = reader.read(given.cells, given.place)
        reader.check(given.origin)
        absent = _left_empty(given.cells)
        if role == "cost" and self.unpriced is not None:
            unclear = np.flatnonzero(~absent & ~np.isfinite(numbers))
            absent[unclear] = [
                _means_none(cell) for cell in columns.cells(columns.take(given.cells, unclear))
            ]
        rows = np.flatnonzero(~absent)
        valid = (numbers[rows] >= 0) & (numbers[rows] <= 1 if is_chance else np.isfinite(numbers[rows]))
        for row in rows[~valid][:1]:
            rule = (
                "a chance is from 0 to 1, such as 0.7 or 70%"
                if is_chance
                else f"a {role} is a finite number from 0 up"
            )
            raise InputError(
                f"{given.place(row)}: the {role} of {shown(labels[given.nodes[row]])} is "
                f"{shown(columns.cell(given.cells, row))}, but {rule}"
            )
        values = np.full(len(labels), np.nan)
        values[given.nodes[rows]] = numbers[rows]
        for row in rows[values[given.nodes[rows]] != numbers[rows]][:1]:
            other = rows[given.nodes[rows] == given.nodes[row]][-1]
            raise InputError(
                f"{shown(labels[given.nodes[row]])} has two {role}s: {numbers[row]:g} ({given.place(row)}) "
                f"and {numbers[other]:g} ({given.place(other)})"
            )
        missing = np.flatnonzero(np.isnan(values))
        if len(missing) and role == "cost" and self.unpriced is not None:
            values[missing] = np.inf
            return self.price_the_rest(values, given.origin)
        if len(missing) and role == "cost":
            blank_rows = np.flatnonzero(given.nodes == missing[0])
            raise InputError(
                f"{given.place(blank_rows[0]) if len(blank_rows) else given.origin}: no cost for "
                f"{counted(len(missing), 'node')}: {listed((labels[int(node)] for node in missing), 5)}. "
                "Every node needs one; 0 is allowed. If these are not for hire, pass unpriced='exclude' "
                "(--unpriced exclude), or give unpriced= the cost that they all have"
            )
        if len(missing) and is_chance:
            self.notes.append(f"acceptance: 1 for {counted(len(missing), 'node')} without one")
            values[missing] = 1
        elif len(missing):
            self.notes.append(f"benefits: 0 for {counted(len(missing), 'node')} without one")
            values[missing] = 0
        return values

    def price_the_rest(self, costs: Floats, origin: str) -> Floats:
        """Apply `unpriced` to the nodes whose cost is infinite, which stands for none."""
        count = int(np.count_nonzero(np.isinf(costs)))
        if self.unpriced != "exclude":
            price = float(self.unpriced or 0)
            self.notes.append(f"{UNPRICED_TOPIC} {counted(count, 'node')}, at {price:g} each")
            return np.where(np.isinf(costs), price, costs)
        if count == len(costs):
            raise InputError(f"no node has a cost ({origin}), so there is nobody to hire")
        self.notes.append(
            f"{UNPRICED_TOPIC} {counted(count, 'node')}, who pass the message on but cannot be seeds; "
            f"{len(costs) - count:,} for hire"
        )
        return costs


def _means_none(cell: object) -> bool:
    """Tell whether this is how a list says that it has no price."""
    return str(cell).casefold() in _NO_PRICE


def _left_empty(cells: Column) -> Any:
    """Mark the cells with nothing in them. A NaN is a value, and a wrong one."""
    if columns.is_text(cells):
        return columns.blanks(cells)
    if cells.dtype != object:
        return np.zeros(len(cells), bool)
    return np.array([cell is None or (isinstance(cell, str) and not cell) for cell in cells], bool)


def _from_mapping(role: str, mapping: Any, labels: Sequence[Hashable]) -> _Given:
    pairs = list(mapping.items())
    nodes = locate(labels, [key for key, _ in pairs])
    for row in np.flatnonzero(nodes < 0)[:1]:
        raise InputError(unknown_label(pairs[row][0], labels, role))
    cells = columns.object_column([value for _, value in pairs])
    return _Given("the mapping given", cells, nodes, lambda row: f"{role}[{shown(pairs[row][0])}]")
