"""Checking that a table is accounted for, and that the network read from it is plausible.

A table can be read as ties without any fault and still mean something else. Each check here looks for the
trace that such a reading leaves. It corrects the reading where the meaning is clear, refuses where a guess
would be silent, and leaves a note where the table may well be meant as it was read.
"""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import Labels, locate, locate_column, whole_number
from tiptop_gpu.model.network import Arcs
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.building import odd_labels
from tiptop_gpu.readers.building.edges import Edges
from tiptop_gpu.readers.building.spare_columns import SpareColumns, TieColumn
from tiptop_gpu.readers.labelling.spelling import is_placeholder, label_notes
from tiptop_gpu.readers.scratch import ScratchSpace
from tiptop_gpu.readers.table import Request, plain
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

_NEARLY_ALL = 0.9  # of the pairs have a row, in a table of all pairs
_MOSTLY = 0.5  # of a column's cells are labels, in one that holds people
_FEWEST_ROWS = 3  # to tell anything from
_BLANK = -2  # in place of a node, where -1 is a cell that names none
_SMALL_ID = 10  # where ids start below this, any count or rating is a label by chance


def settled(edges: Edges, request: Request, space: ScratchSpace) -> Edges:
    """Return the rows that are ties, between the nodes that they mean."""
    spare = edges.spare
    if spare is None:
        return edges
    if edges.declares_nodes and (request.missing or request.split):
        raise InputError(f"missing and split are for cells that name nodes, but {edges.origin} lists its own")
    _check_for_people(edges, spare, request)
    if edges.blank_end:
        raise edges.blank_end
    tie = _tie_column(edges, spare)
    unused = [
        name for at, name in enumerate(spare.names) if at not in spare.used | {tie and tie.index} and name
    ]
    if unused:
        edges.notes.append(f"{counted(len(unused), 'column')} of the edges not used: {listed(unused, 8)}")
    if tie is not None and (dropped := len(edges.sources) - tie.ties):
        why = "" if tie.asked else "; tie=False (--no-tie) keeps them"
        edges.notes.append(f"{counted(dropped, 'row')} with no tie in column {shown(tie.name)} left out{why}")
        edges = edges.at(np.flatnonzero(tie.rows()))
    if not edges.declares_nodes:
        edges = odd_labels.without_nobody(odd_labels.with_lists_split(edges, request, space), request, space)
        edges.notes += label_notes(edges.labels, from_text=edges.from_text)
    return edges


def plausibility_notes(edges: Edges, arcs: Arcs) -> Iterator[str]:
    """Point out a network that a misread table would give."""
    num_nodes, num_arcs = len(edges.labels), len(arcs.sources)
    if not num_arcs and num_nodes > 1:
        yield "there are no arcs, so a seed reaches only itself; if there should be, see format= and columns="
    elif num_nodes > 2 and num_arcs == num_nodes * (num_nodes - 1) and edges.values is None:
        yield "everyone has an arc to everyone else; if a column says which rows are ties, pass tie= (--tie)"
    elif num_nodes == 2 and len(edges.sources) > 2 and list(edges.labels) == [0, 1]:
        yield "the only nodes are 0 and 1; if this is an adjacency matrix, pass format='matrix' (--format)"


def _tie_column(edges: Edges, spare: SpareColumns) -> TieColumn | None:
    """Find the column whose zeros mark rows that are no ties: by its name, or as every pair has a row."""
    if spare.ties and spare.ties[0].asked:
        return spare.ties[0]
    rows = len(edges.sources)
    found = [one for one in spare.ties if one.is_numeric and one.ties < rows]
    found = [one for one in found if one.ties or (one.has_zeros and vocabulary.is_tie(one.name))]
    named = [one for one in found if vocabulary.is_tie(one.name)]
    if found and _lists_all_pairs(edges):
        found = named or [one for one in found if one.is_binary] or [one for one in found if one.has_zeros]
    else:
        found = [one for one in named if one.has_zeros and one.is_binary and one.ties]
        mostly_zeros = [one for one in found if rows >= max(2 * one.ties, 2 * _FEWEST_ROWS)]
        found = [one for one in found if one in mostly_zeros or not vocabulary.is_value(one.name)]
        for one in [one for one in named if one.has_zeros and not found and edges.values is None][:1]:
            edges.notes.append(
                f"rows with 0 in column {shown(one.name)} are read as ties; "
                f"if they are none, pass tie={one.name!r} (--tie)"
            )
    if len(found) > 1:
        raise InputError(
            f"{edges.origin} lists pairs, and {len(found)} of its columns could say which of them are ties: "
            f"{listed(one.name for one in found)}. Name one with tie={found[0].name!r} (--tie), "
            "or keep every row with tie=False (--no-tie)"
        )
    return found[0] if found else None


def _is_dense_at_first_row(edges: Edges) -> bool:
    """Tell quickly whether the neighbours of the first row's ends mostly have rows with each other."""
    asking, asked = np.zeros((2, len(edges.labels)), bool)
    for sources, targets in zip(chunks(edges.sources), chunks(edges.targets), strict=True):
        asking[sources[targets == edges.targets[0]]] = asked[targets[sources == edges.sources[0]]] = True
    parts = zip(chunks(edges.sources), chunks(edges.targets), strict=True)
    rows = sum(np.count_nonzero(asked[targets[asking.take(sources)]]) for sources, targets in parts)
    return bool(rows >= _MOSTLY * _NEARLY_ALL * asking.sum() * asked.sum())  # each pair may be listed once


def _lists_all_pairs(edges: Edges) -> bool:
    """Tell whether nearly every pair has a row: in the whole table, or within each class or village.

    Each has as many as the others, one for each wave. A log of messages in a small group is not so even.
    """
    edges, size = edges.on_host(), len(edges.labels)
    if not _is_dense_at_first_row(edges):
        return False
    group, seen = np.arange(size, dtype=np.int32), np.zeros((2, size), bool)
    for _ in range(2):  # in such a table, all are within two steps of the first of their group
        for sources, targets in zip(chunks(edges.sources), chunks(edges.targets), strict=True):
            seen[0, sources] = seen[1, targets] = True
            np.minimum.at(group, sources, group[targets])
            np.minimum.at(group, targets, group[sources])
    asking, asked, both = (np.bincount(group, side) for side in (*seen, seen.all(axis=0)))
    members = np.bincount(group)
    ordered, unordered = (asking * asked - both).sum(), (members * (members - 1) // 2).sum()
    if len(edges.sources) < _NEARLY_ALL * min(ordered, unordered):
        return False
    proper = (edges.sources != edges.targets) & (group[edges.sources] == group[edges.targets])
    sources, targets = (ends[proper].astype(np.int64) for ends in (edges.sources, edges.targets))
    repeats = np.unique(sources * size + targets, return_counts=True)[1]
    if np.bincount(repeats).max(initial=0) < _NEARLY_ALL * len(repeats):
        return False
    if len(repeats) >= _NEARLY_ALL * ordered:
        return bool(
            np.average((asking >= 2) & (asked >= 3) & (asking * asked > 6), weights=members) > _MOSTLY
        )
    pairs = np.unique(np.minimum(sources, targets) * size + np.maximum(sources, targets))
    if len(pairs) < _NEARLY_ALL * len(repeats):  # some are listed both ways, so the others are left out
        return False
    return bool(len(pairs) >= _NEARLY_ALL * unordered and np.average(members > 3, weights=members) > _MOSTLY)


def _check_for_people(edges: Edges, spare: SpareColumns, request: Request) -> None:
    """Look for the ends of further ties in the first rows of the columns that are not used."""
    # A third column without a name was tried as weights, but it may hold people all the same.
    looked_at = [
        i for i in spare.samples if i not in spare.used or (not spare.named and edges.values is None)
    ]
    if not looked_at or len(edges.sources) < 2:
        return
    head = edges.at(np.arange(len(spare.samples[looked_at[0]])))
    found = {index: _people_in(head, spare, index) for index in looked_at}
    holding = {index: nodes for index, nodes in found.items() if nodes is not None}
    guessed = request.columns is None and request.format is None
    ends = [spare.names[index] for index in spare.ends]
    guessed &= not (spare.named and (vocabulary.are_ends(*ends) or vocabulary.are_twins(*ends)))
    if guessed and len(head.sources) >= _FEWEST_ROWS and (head.sources == head.targets).all():
        raise InputError(
            f"{edges.origin} gives no arcs, as columns {listed(ends)} are the "
            f"same. Its columns: {listed(spare.names)}. Name the two ends with columns= (--columns)"
        )
    if holding:
        _account_for_people(head, spare, holding, guessed=guessed)


def _people_in(head: Edges, spare: SpareColumns, index: int) -> Ints | None:
    """Return the node that each of a column's first cells names, or -1, if it mostly names further nodes."""
    name, cells = spare.names[index], spare.samples[index]
    if vocabulary.is_value(name) or (spare.named and vocabulary.is_row_number(name)):
        return None
    labels: Any = head.labels.column if isinstance(head.labels, Labels) else None
    if all(isinstance(column, np.ndarray) and column.dtype.kind == "i" for column in (cells, labels)):
        nodes = np.minimum(np.searchsorted(labels, cells), len(labels) - 1)  # which needs no import of Arrow
        nodes[labels[nodes] != cells] = -1
    else:
        text = columns.spelled(cells)
        if columns.matches(text, r"^-?[0-9]*[.,][0-9]*[1-9]").any():  # fractions
            return None
        filled = np.flatnonzero(~columns.blanks(text) & ~is_placeholder(text))
        nodes = np.full(len(text), _BLANK)
        nodes[filled] = locate_column(head.labels, columns.take(text, filled))
    further = np.count_nonzero((nodes >= 0) & (nodes != head.sources) & (nodes != head.targets))
    return nodes if further and further >= _MOSTLY * np.count_nonzero(nodes != _BLANK) else None


def _divides_rows(head: Edges, holding: dict[int, Ints]) -> bool:
    """Tell whether the source is a wave or a class: it has few values, and the ends are the next two."""
    sources, targets, third = map(np.unique, (head.sources, head.targets, next(iter(holding.values()))))
    repeats = len(head.sources) / len(np.unique(np.column_stack([head.sources, head.targets]), axis=0))
    return 2 * len(sources) <= len(third) <= 2 * repeats and bool(np.isin(targets, third).mean() > _MOSTLY)


def _account_for_people(head: Edges, spare: SpareColumns, holding: dict[int, Ints], *, guessed: bool) -> None:
    """Refuse, or note, columns that were not used and that name nodes."""
    rows, names = len(head.sources), [spare.names[index] for index in holding]
    table = np.column_stack([head.sources, head.targets, *holding.values()])
    blank = locate(head.labels, ["", None]) if head.has_blank_ends else ()
    table = np.sort(np.where(np.isin(table, blank), -1, table))
    names_twice = ((table[:, 1:] == table[:, :-1]) & (table[:, 1:] >= 0)).any(axis=1)
    askers = len(np.unique(head.sources))
    is_roster = askers == rows >= _FEWEST_ROWS and names_twice.mean() < 1 - _NEARLY_ALL
    is_wave = spare.named and rows > _FEWEST_ROWS and (askers == 1 or _divides_rows(head, holding))
    ids = map(whole_number, head.labels[:_FEWEST_ROWS])
    by_chance = any(number is not None and number < _SMALL_ID for number in ids)
    named = np.concatenate(list(holding.values()))
    if by_chance:  # then the cells must be nearly all labels, and reach as high as the labels do
        is_roster &= np.mean(named == -1) < 1 - _NEARLY_ALL and named.max() >= _MOSTLY * len(head.labels)
        is_roster &= rows > _FEWEST_ROWS and (len(holding) > 1 or _BLANK in named)
    if by_chance and not (guessed and (is_wave or is_roster)):
        return
    fault = f"{'columns' if len(names) > 1 else 'column'} {listed(names, 5)} would not be used"
    source: Hashable
    target: Hashable
    source, target = (spare.names[i] if spare.named else i for i in spare.ends)
    if not spare.named and not np.isin([head.sources[0], head.targets[0]], table[1:]).any():
        source, target = (head.labels[int(ends[0])] for ends in (head.sources, head.targets))  # a header
    other = names[0] if spare.named else next(iter(holding))
    unfamiliar = not all(vocabulary.is_node(spare.names[i]) for i in spare.ends) or not spare.named
    if guessed and is_roster:
        raise InputError(
            f"{head.origin} has a row for each node, and {fault}, though the cells there name nodes too. "
            "If each row lists whom a person has named, pass format='roster' (--format). If it lists whom "
            "a node influences, pass format='adjlist'"
            + f". For only two columns, pass columns={(source, target)}"
            * (head.blank_end is None)
        )
    if guessed and rows >= _FEWEST_ROWS and (is_wave or (unfamiliar and not by_chance)):
        apart = is_wave or not np.isin(head.sources, head.targets).any()
        pair = (target, other) if apart else (source, target)
        raise InputError(
            f"{head.origin}: {fault}, though the cells there name nodes too, so the two ends are "
            f"unclear. Its columns: {listed(spare.names)}. Name the two, as in columns={pair} (--columns)"
        )
    if not any(plain(name) in ("type", "kind") for name in names):
        head.notes.append(
            f"the cells of {listed(names, 5)} are also labels of nodes; if they are further ties, "
            "see format='roster' (--format) and columns= (--columns)"
        )
