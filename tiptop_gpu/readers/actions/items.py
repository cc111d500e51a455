"""The items of a log, which are cleaned as the labels of nodes are."""

import numpy as np

from tiptop_gpu.model.labels import Labels
from tiptop_gpu.readers.labelling import spelling
from tiptop_gpu.readers.labelling.coders import IntegerCoder, ObjectCoder, TextCoder
from tiptop_gpu.readers.table import Table
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column
from tiptop_gpu.support.wording import listed

_NO_ORIGINAL = r"^(-1|-1\.0|False|false|FALSE)?$"
_ZERO = r"^0(\.0)?$"


def distinct(column: Column, origin: str) -> tuple[Column, Ints]:
    """Return the distinct cells, and each cell's index among them."""
    if not columns.is_text(column) and column.dtype.kind not in "iO":
        return np.unique(column, return_inverse=True)
    coder = (
        TextCoder()
        if columns.is_text(column)
        else ObjectCoder(origin)
        if column.dtype == object
        else IntegerCoder()
    )
    codes = np.concatenate([coder.encode(part) for part in chunks(column)])
    found = coder.labels()
    return found.column if isinstance(found, Labels) else columns.object_column(found), codes


def numbered(items: Column, table: Table, notes: list[str]) -> Ints:
    """Return a number for each row's item."""
    names, codes = distinct(items, table.origin)
    if not columns.is_text(names) and names.dtype.kind not in "fOU":
        return codes
    found = Labels.of(names) if columns.is_text(names) else columns.cells(names)
    labels, moved_to, merged = spelling.cleaned(found, table.origin, from_text=table.from_text, noun="item")
    notes += merged
    if isinstance(labels, Labels) and columns.is_text(text := labels.column):
        notes += spelling.look_alikes(text, "an item")
        if len(rows := np.flatnonzero(spelling.is_placeholder(text))):
            notes.append(
                f"read as items, not as missing values: {listed(columns.cells(columns.take(text, rows)))}"
            )
    return moved_to.astype(np.int32)[codes]


def originals(reposted: Column, own: Column, origin: str, *, chained: bool) -> Column:
    """Return the post that each row repeats, or the row's own where it repeats none.

    If `chained`, that post may repeat another, and the first of the chain is returned.
    """
    for column in (each for each in (reposted, own) if not columns.is_text(each) and each.dtype.kind in "fO"):
        spelling.cleaned(
            list({c for c in column.tolist() if not columns.is_blank(c)}), origin, from_text=False
        )
    text, own = columns.spelled(reposted), columns.spelled(own)
    first = columns.matches(text, _NO_ORIGINAL) | spelling.is_placeholder(text)
    if not columns.matches(own, _ZERO).any():
        first |= columns.matches(text, _ZERO)
    posts, codes = columns.dictionary_encode(columns.concatenate([text, own]))
    repeated, own_codes = np.split(codes, 2)
    found = np.where(first, own_codes, repeated)
    if chained:
        earlier = np.arange(len(posts))
        earlier[own_codes] = found
        for _ in range(len(posts).bit_length()):
            earlier = earlier[earlier]
        found = earlier[found]
    return columns.take(posts, found)
