"""What is kept of the columns that are not the ends, so that they can be accounted for after reading."""

import re
from collections.abc import Sequence

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.amounts import NumberReader
from tiptop_gpu.readers.labelling.spelling import is_placeholder
from tiptop_gpu.readers.scratch import ScratchSpace
from tiptop_gpu.readers.table import Request, RowBatch, Table, plain, require_column
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Floats, Mask
from tiptop_gpu.support.columns import Column
from tiptop_gpu.support.wording import shown

_YES = r"(?i)^(?:[xyt✓✔]|ja|oui|s[ií]m?|present|checked)$"
_NO = r"(?i)^(?:[nf.]|no|no tie|none|never|not at all|nein|non|n[aã]o|absent|unchecked)$"
_FEW_ZEROS = 0.05  # a column with fewer among its first rows is not followed, unless its name asks for it


def _strengths(column: Column) -> Floats:
    """Read cells as the strength of a tie: 0 where they say no or nothing, and NaN for other text."""
    values = NumberReader(fractions=True).read(column, str)
    if len(rows := np.flatnonzero(np.isnan(values))):
        text = columns.spelled(columns.take(column, rows))
        none = columns.blanks(text) | is_placeholder(text) | columns.matches(text, _NO)
        values = values.copy()
        values[rows] = np.where(none, 0, np.where(columns.matches(text, _YES), 1, np.nan))
    return values


def _says_no(column: Column) -> Mask:
    is_number = not columns.is_text(column) and column.dtype != object
    return np.zeros(len(column), bool) if is_number else columns.matches(columns.spelled(column), _NO)


class TieColumn:
    """A column that may say which rows are ties: those in which it is above 0, or says yes.

    Negative numbers are codes for a missing answer, or dislike. Beside `never`, other words say yes.
    """

    def __init__(self, table: Table, index: int, space: ScratchSpace, *, asked: bool) -> None:
        self.index, self.name, self.asked = index, table.names[index], asked
        self.is_binary, self.is_numeric, self.ties, self.has_zeros = True, True, 0, False
        self._is_scale = bool(_says_no(table.sample(index)).any())
        self._place, self._is_tie = table.place, space.spool(bool)

    def add(self, batch: RowBatch) -> Mask:
        column = batch.columns[self.index]
        values = _strengths(column) if self.is_numeric else np.ones(len(batch.lines))
        values = np.nan_to_num(values, nan=1) if self._is_scale else values
        for row in np.flatnonzero(np.isnan(values))[:1]:
            if self.asked:
                raise InputError(
                    f"{self._place(batch.lines[row])}: column {shown(self.name)} has "
                    f"{shown(columns.cell(column, row))}, but tie= needs numbers, or yes and no"
                )
            self.is_numeric = False
        is_tie = values > 0
        self.is_binary &= bool((values == is_tie).all())
        self.ties += int(np.count_nonzero(is_tie))
        self.has_zeros = self.has_zeros or bool(((values == 0) & ~columns.blanks(column)).any())
        self._is_tie.append(is_tie)
        return is_tie

    def rows(self) -> Mask:
        return self._is_tie.whole()


class SpareColumns:
    """The first cells of each column but the ends, and all of those that may say which rows are ties."""

    def __init__(self, table: Table, ends: Sequence[int], request: Request, space: ScratchSpace) -> None:
        self.names, self.named, self.ends = table.names, table.named, ends
        self.used: set[int | None] = set(ends)  # and then those that are read as something else
        is_graph = table.labels is not None
        spare = [] if is_graph else [index for index in range(len(table.names)) if index not in ends]
        self.samples = {index: table.sample(index) for index in spare}
        if request.tie is None:
            maybe = [index for index in spare if self._may_mark_ties(index, request)]
            self.ties = [TieColumn(table, index, space, asked=False) for index in maybe]
        elif request.tie is False:
            self.ties = []
        else:
            self.ties = [TieColumn(table, require_column(table, request.tie), space, asked=True)]

    def _may_mark_ties(self, index: int, request: Request) -> bool:
        name = self.names[index]
        is_probability = plain(name) in vocabulary.PROBABILITY and request.probability in (None, name)
        if is_probability or plain(name) == "directed" or (self.named and vocabulary.is_row_number(name)):
            return False
        if re.fullmatch(r"(?:net(?:work)?|group|class|wave|school|village)?(?:id)?", plain(name)):
            return False
        values = _strengths(self.samples[index])
        if not len(values) or (np.isnan(values).any() and not _says_no(self.samples[index]).any()):
            return False
        may_have_zeros = (values == 0).any() or (values == 1).all()  # the ties may come first
        return bool(np.mean(values == 0) >= _FEW_ZEROS or (may_have_zeros and vocabulary.is_tie(name)))

    def add(self, batch: RowBatch) -> Mask | None:
        """Take a batch, and return which of its rows are ties, if a column was named for that."""
        found = [column.add(batch) for column in self.ties]
        return found[0] if found and self.ties[0].asked else None
