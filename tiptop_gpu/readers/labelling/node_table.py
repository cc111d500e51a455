"""Joining a table of nodes to the labels of the edges."""

import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import Labels, locate_column, native, whole_number
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.table import Table, plain, require_column
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.columns import Column, pc
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

_CLEAR_LEAD = 2  # a key column matches this many times the labels that any other does


@dataclass
class NodeTable:
    table: Table
    columns: list[Column]
    lines: Ints
    key: int = 0
    _located: tuple[Any, int, Any] = (None, 0, None)  # the last labels and key, and what they gave

    @classmethod
    def read(cls, table: Table) -> "NodeTable":
        batches = list(table.batches)
        if not sum(len(batch.lines) for batch in batches):
            raise InputError(f"{table.origin} has no rows")
        whole = [
            columns.concatenate([b.columns[index] for b in batches]) for index in range(len(table.names))
        ]
        return cls(table, whole, np.concatenate([np.asarray(batch.lines) for batch in batches]))

    def place(self, row: int) -> str:
        return self.table.place(self.lines[row])

    def nodes_among(self, labels: Sequence[Hashable]) -> Ints:
        """Return the position that each row's key has in `labels`, or -1."""
        if self._located[0] is not labels or self._located[1] != self.key:
            self._located = labels, self.key, locate_column(labels, self.columns[self.key])
        return self._located[2]

    def choose_key(self, labels: Sequence[Hashable], node_id: object, terms: Sequence[str]) -> str:
        """Set the key column, and return a note on it. `terms` are the columns of costs and benefits."""
        names, origin = self.table.names, self.table.origin
        if node_id is not None:
            self.key = require_column(self.table, node_id)
            candidates = [self.key]
        else:
            candidates = [i for i, name in enumerate(names) if plain(name) not in map(plain, terms)]
        found = {index: locate_column(labels, _possible_keys(self.columns[index])) for index in candidates}
        matched = {index: _count_distinct(rows) for index, rows in found.items()}
        best = max(matched.values(), default=0)
        if not best and (len(labels) or not candidates):
            raise InputError(
                f"no column of {origin} matches the labels of the edges, such as {listed(labels, 3)}. "
                f"Columns tried: {listed(names[index] for index in candidates)}"
            )
        close = [i for i in candidates if matched[i] == best or matched[i] * _CLEAR_LEAD > best < len(labels)]
        if len(close) > 1:  # a key has no repeats, and a row number is one only for want of another
            close = [i for i in close if matched[i] == np.count_nonzero(found[i] >= 0)] or close
            named = [i for i in close if vocabulary.is_node(names[i]) and matched[i] == best]
            if best < len(labels) and len(named) == 1 and plain(names[named[0]]) != "id":
                close = named  # among many integer labels, any column of a short list matches by chance
            close = [i for i in close if not (named and vocabulary.is_row_number(names[i]))]
        self.key = max(close, key=matched.__getitem__)
        if any(not np.array_equal(found[index], found[self.key]) for index in close):
            raise InputError(
                f"several columns of {origin} match the labels: {listed(names[index] for index in close)}. "
                "Name the key with node_id= (--node-id)"
            )
        reason = "as asked" if node_id is not None else "the column that matches the labels"
        return f"{origin} is joined on {shown(names[self.key])}, {reason}"

    def new_labels(self, labels: Sequence[Hashable]) -> list[Hashable]:
        """Return the labels that only this table has, spelled like those of the edges."""
        found = self.nodes_among(labels)
        rows = np.flatnonzero(found < 0)
        if not len(rows):
            return []
        keys = columns.cells(columns.take(self.columns[self.key], rows))
        unlisted = np.ones(len(labels), bool)
        unlisted[found[found >= 0]] = False
        if isinstance(labels, Labels):  # a price list leaves nearly all labels unlisted
            new = _folded(columns.text_column(map(str, keys)))
            unlisted &= columns.to_numpy(pc.is_in(_folded(columns.as_text(labels.column)), value_set=new))
        look_alikes = {_loosely(labels[node]): labels[node] for node in np.flatnonzero(unlisted).tolist()}
        for key, row in zip(keys, rows.tolist(), strict=True):
            self._check_new_key(key, row, look_alikes)
        as_text = isinstance(labels, Labels) and columns.is_text(labels.column)
        return list(dict.fromkeys(_spelled(key, as_text) for key in keys))

    def _check_new_key(self, key: Any, row: int, look_alikes: dict[str, Hashable]) -> None:
        if columns.is_blank(key) or not isinstance(key, Hashable):
            raise InputError(f"{self.place(row)}: column {shown(self.table.names[self.key])} has no label")
        if look_alikes and _loosely(key) in look_alikes:
            raise InputError(
                f"{self.place(row)}: {shown(key)} is in no edge, but {shown(look_alikes[_loosely(key)])} is. "
                "Spell each label the same in both (letter case, accents, spaces, leading zeros)"
            )
        if row == len(self.lines) - 1:
            self.refuse_totals(key)

    def refuse_totals(self, last_key: object) -> None:
        if vocabulary.is_total(str(last_key)):
            raise InputError(
                f"{self.place(-1)}: {shown(last_key)} looks like a row of totals, not a node. Remove it"
            )

    def coverage_notes(self, labels: Sequence[Hashable], added: int) -> list[str]:
        notes = [f"{counted(added, 'node')} only in the node table, kept as isolated"] if added else []
        if absent := len(labels) - _count_distinct(self.nodes_among(labels)):
            notes.append(f"{counted(absent, 'node')} not in the node table")
        return notes


def _count_distinct(positions: Ints) -> int:
    return int(np.count_nonzero(np.bincount(positions[positions >= 0])))


def _possible_keys(column: Column) -> Column:
    """Leave out True and False, which Python takes for 1 and 0."""
    if columns.is_text(column) or column.dtype.kind not in "bO":
        return column
    return columns.object_column([None if isinstance(cell, bool) else cell for cell in column.tolist()])


def _spelled(key: Any, as_text: bool) -> Hashable:
    key = native(key)
    if as_text and isinstance(key, str):
        return key
    number = whole_number(key)
    if number is None:
        return key
    return str(number) if as_text else number


def _folded(text: Column) -> Column:
    """Do much as `_loosely` does, to a whole column."""
    upper = pc.replace_substring(pc.utf8_upper(pc.utf8_normalize(text, "NFKD")), "ẞ", "SS")
    return pc.ascii_ltrim(pc.replace_substring_regex(upper, r"[\s\pZ]+", ""), "0")


def _loosely(label: object) -> str:
    return "".join(unicodedata.normalize("NFKC", str(label)).casefold().split()).lstrip("0")
