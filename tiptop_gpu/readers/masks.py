"""True or False for each node, given where labels are wanted: which nodes such a mask marks.

A mask says by its index which node each flag is for. One without labels has only an order, which may be
that of `network.labels` or that of the node table's rows. Where that matters and is in doubt, it is refused.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import Labels, locate, native
from tiptop_gpu.model.network import Network
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.wording import unknown_label

_BY_LABEL = (
    "Pass the labels themselves, as in people.id[mask], or a pandas Series whose index has them and is "
    "named, as set_index('id') leaves it"
)


def marked(network: Network, given: Any, cells: list[Any], role: str) -> Ints | None:
    """Return the nodes that `given` marks, or None if it is no mask. `cells` are its items."""
    keys = None
    if hasattr(given, "items") and getattr(given, "ndim", 1) == 1:
        keys, cells = [native(key) for key, _ in given.items()], [native(cell) for _, cell in given.items()]
    flags = _flags(network, cells, role, may_be_labels=not isinstance(given, dict))
    if flags is None:
        return None
    if keys is None and type(given).__module__.partition(".")[0] not in ("polars", "pyarrow"):
        return _in_label_order(network, flags, role)
    if keys is None:
        return _by_row_number(network, flags, np.arange(len(flags)), role, indexed=False)
    if getattr(getattr(given, "index", None), "names", ()) == [None] and given.index.dtype.kind in "iu":
        return _by_row_number(network, flags, np.array(keys), role, indexed=True)
    nodes = locate(network.labels, keys)
    for row in np.flatnonzero((nodes < 0) & (flags | (nodes < 0).all()))[:1]:
        raise InputError(unknown_label(keys[row], network.labels, f"the index of {role}"))
    return np.unique(nodes[flags])


def _flags(network: Network, cells: list[Any], role: str, *, may_be_labels: bool) -> Mask | None:
    """Read the cells as flags. A blank among them is False, as in pandas."""
    filled = [cell for cell in cells if not columns.is_blank(cell)]
    truths = sum(type(cell) is bool for cell in filled)
    if truths and not _has_truth_labels(network.labels):
        if truths < len(filled):
            raise InputError(f"{role} mixes labels with True and False. Pass either labels or a mask")
        return np.array([cell is True for cell in cells])
    binary = len(filled) > 2 and all(type(cell) in (int, float) and cell in (0, 1) for cell in filled)
    if binary and not may_be_labels and len(set(filled)) == 2:
        raise InputError(
            f"{role} maps labels to zeros and ones, which could mean all of them, or those with 1. "
            "Pass a list of the labels, or map them to True and False"
        )
    if binary and may_be_labels and len(cells) * 2 > network.num_nodes > 2:
        raise InputError(
            f"{role} has {len(cells):,} zeros and ones, which could be the labels 0 and 1, or a mask. "
            "For a mask, pass True and False, as in values == 1"
        )
    return None


def _has_truth_labels(labels: Sequence[Hashable]) -> bool:
    return not isinstance(labels, Labels | range) and any(type(label) is bool for label in labels)


def _in_label_order(network: Network, flags: Mask, role: str) -> Ints:
    if len(flags) != network.num_nodes:
        raise InputError(
            f"{role} is a mask of {len(flags):,} flags, but the network has {network.num_nodes:,} nodes. "
            f"A mask without an index follows the order of network.labels. {_BY_LABEL}"
        )
    nodes, by_table = np.flatnonzero(flags), _in_table(network, flags, np.arange(len(flags)))
    if by_table is not None and _is_a_condition(network, by_table) and not _is_a_condition(network, nodes):
        raise InputError(
            f"{role} is a mask that seems to follow the rows of the node table, but one without an index "
            f"must follow network.labels, which are sorted. {_BY_LABEL}"
        )
    return nodes


def _by_row_number(network: Network, flags: Mask, numbers: Ints, role: str, *, indexed: bool) -> Ints:
    """Read a column of a frame, whose numbers may be labels, or may only count the rows of a table."""
    found = locate(network.labels, numbers.tolist())
    whole = len(flags) == network.num_nodes
    by_label = np.unique(found[flags]) if (found >= 0).all() and (indexed or whole) else None
    by_table = _in_table(network, flags, numbers)
    if by_label is not None and (by_table is None or np.array_equal(by_label, by_table)):
        return by_label
    if by_label is None and by_table is not None:
        same_order = whole and np.array_equal(by_table, np.flatnonzero(flags))
        if same_order or _is_a_condition(network, by_table):
            return by_table
    raise InputError(
        f"{role} is a mask whose rows are only numbered, so which node each flag is for would be a guess. "
        f"{_BY_LABEL}"
    )


def _in_table(network: Network, flags: Mask, numbers: Ints) -> Ints | None:
    """Return the nodes in the marked rows of the node table, if it has rows of these numbers."""
    rows = network.attributes.table_rows
    if rows is None or numbers.min() < 0 or numbers.max() > rows.max():
        return None
    return np.flatnonzero(np.isin(rows, numbers[flags]))


def _is_a_condition(network: Network, nodes: Ints) -> bool:
    """Tell whether these are all the nodes of some groups, or all beyond some number, in one attribute."""
    inside = np.zeros(network.num_nodes, bool)
    inside[nodes] = True
    for attribute in network.attributes.values():
        try:
            names, of_node = attribute.distinct()
        except TypeError:  # cells such as lists
            continue
        within, without = (np.unique(of_node[side & (of_node >= 0)]) for side in (inside, ~inside))
        if not len(within) or not len(without) or np.isin(within, without).any():
            continue
        beyond = isinstance(names[0], int | float) and (within[0] > without[-1] or within[-1] < without[0])
        if beyond or 2 * len(names) <= network.num_nodes + 1:
            return True
    return False
