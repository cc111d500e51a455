"""What a column of kinds says of the rows: which are mutual, and whether they run against influence.

Gephi has a column Type in each of its languages, Kumu has Direction, and NodeXL has Relationship.
"""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.building.spare_columns import SpareColumns
from tiptop_gpu.readers.scratch import ScratchSpace
from tiptop_gpu.readers.table import Request, RowBatch, Table, plain
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Mask
from tiptop_gpu.support.wording import listed, shown

_NAMES = "directed direction type typ tipo tip típus tipus tür soort тип 类型 類型 タイプ 種類 유형"
_DIRECTED = (
    r"(?:(?:direct|dirig|dirett|direcionad|orient|gericht|rizen|skierowan|ориентирован|орієнтован|направлен)"
    r"\w{0,5})"
)
_KINDS = {  # without accents, by whether the tie is mutual
    False: rf"{_DIRECTED}|iranyitott|yonlu|有向[性的]?|방향성|режисер|oneway",
    True: rf"(?:un|non?|nao|not|ne|nie|on|не){_DIRECTED}|mutu(?:al|el|o)|iranyitatlan|yonsuz"
    r"|[无無]向[性的]?|비방향성|нережисовании|both|bidirectional|twoway|reciprocal",
}
_RELATIONS = ("relationship", "relation", "interaction", "kind", "edgetype", "tweettype", "action")
_MOST_KINDS = 1000  # a column with more distinct values says something else


def is_mutual(kind: str, column_name: str) -> bool | None:
    """Read one cell, or return None if it means something else."""
    if plain(column_name) == "directed" and (truth := re.fullmatch(r"(?i)(true|yes|1)|false|no|0", kind)):
        return not truth[1]
    letters = "".join(c for c in unicodedata.normalize("NFD", plain(kind)) if not unicodedata.combining(c))
    spelled = unicodedata.normalize("NFC", letters)
    return next((mutual for mutual, words in _KINDS.items() if re.fullmatch(words, spelled)), None)


class TieKinds:
    """Collects the column, batch by batch. A row whose kind is not understood is directed."""

    def __init__(self, table: Table, index: int, space: ScratchSpace) -> None:
        self._notes, self.index, self._name = table.notes, index, table.names[index]
        self._mutual = space.spool(bool)
        self._meanings: dict[str, bool | None] = {}

    @classmethod
    def of(cls, table: Table, ends: Sequence[int], space: ScratchSpace) -> "TieKinds | None":
        names = [None if index in ends else plain(name) for index, name in enumerate(table.names)]
        found = [names.index(name) for name in _NAMES.split() if name in names]

        def is_understood(index: int) -> bool:
            kinds = set(columns.cells(columns.spelled(table.sample(index))))
            return any(is_mutual(kind.strip(), table.names[index]) is not None for kind in kinds)

        if len(found) > 1:
            found = [*filter(is_understood, found), *sorted(found, key=lambda at: names[at] == "direction")]
        return cls(table, found[0], space) if found else None

    def add(self, batch: RowBatch) -> None:
        distinct, codes = columns.dictionary_encode(columns.spelled(batch.columns[self.index]))
        kinds = columns.cells(distinct[:_MOST_KINDS])
        if len(self._meanings) < _MOST_KINDS:
            self._meanings |= {kind: is_mutual(kind.strip(), self._name) for kind in kinds if kind}
        mutual = np.array([*(bool(self._meanings.get(kind)) for kind in kinds), False])
        self._mutual.append(mutual.take(codes, mode="clip"))

    def finish(self) -> Mask | None:
        unknown = [kind for kind, meaning in self._meanings.items() if meaning is None]
        if unknown:
            self._notes.append(
                f"column {shown(self._name)} has {listed(unknown, 3)}, "
                "not understood as directed or undirected"
            )
            self._notes += vocabulary.following_notes(unknown)
        return self._mutual.whole() if len(unknown) < len(self._meanings) else None


def attention_kinds(table: Table, spare: SpareColumns, request: Request) -> str | None:
    """Say why to turn NodeXL's rows, if they are retweets or the like. In other tables, only note those."""
    is_nodexl = [plain(table.names[index]) for index in spare.ends] == ["vertex1", "vertex2"]
    for index, cells in spare.samples.items():
        if plain(table.names[index]) not in _RELATIONS:
            continue
        kinds = [kind for kind in columns.cells(columns.spelled(cells)) if kind and plain(kind) != "tweet"]
        attending = [kind for kind in kinds if vocabulary.is_attention(kind)]
        if is_nodexl and request.columns is None and 2 * len(attending) > len(kinds):
            return f"as a row of the kind {shown(attending[0])} starts at the one who was influenced"
        if vocabulary.follower_first(*(table.names[end] for end in spare.ends)) is None:
            table.notes += vocabulary.following_notes(dict.fromkeys(kinds))
    return None
