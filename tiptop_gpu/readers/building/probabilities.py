"""Arc probabilities: from a column or a scheme, and within the limit of the linear threshold model."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.network import Arcs, Network
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.amounts import NumberReader
from tiptop_gpu.readers.scratch import ScratchSpace
from tiptop_gpu.readers.table import RowBatch, Table, find_column, require_column
from tiptop_gpu.support import chunking, columns
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

TRIVALENCY = np.array([0.1, 0.01, 0.001])
LT_ROUNDING = 1e-3
_FLOAT_NOISE = 1e-12
SCHEMES = ("weighted-cascade", "trivalency", "normalized-weight")


def _by_target(arcs: Arcs, values: Floats) -> Iterator[tuple[int, Floats, Ints, Floats]]:
    """Yield runs of whole nodes: the first node, their arcs' values, their in-degrees, and their sums."""
    first, indptr = 0, arcs.indptr
    while first < len(indptr) - 1:
        stop = max(first + 1, int(np.searchsorted(indptr, indptr[first] + chunking.CHUNK, "right")) - 1)
        part, degrees = values[indptr[first] : indptr[stop]], np.diff(indptr[first : stop + 1])
        sums = np.zeros(len(degrees))
        sums[degrees > 0] = np.add.reduceat(part, indptr[first:stop][degrees > 0] - indptr[first])
        yield first, part, degrees, sums
        chunking.release(part)
        first = stop


def trivalency(num_arcs: int, rng: "np.random.Generator", space: ScratchSpace) -> Floats:
    sizes = (min(chunking.CHUNK, num_arcs - start) for start in range(0, num_arcs, chunking.CHUNK))
    return space.collect(
        (TRIVALENCY[(rng.random(size) * 3).astype(int)] for size in sizes), np.float64, num_arcs
    )


def normalized(arcs: Arcs, weights: Floats, space: ScratchSpace) -> Floats:
    """Divide each weight by the sum of the weights into its target."""

    def shares() -> Iterator[Floats]:
        for _, part, degrees, sums in _by_target(arcs, weights):
            if not np.isfinite(sums).all():
                raise InputError("the weights into one node are too large to add up")
            yield part / np.repeat(np.where(sums > 0, sums, 1), degrees)

    with np.errstate(over="ignore"):
        return space.collect(shares(), np.float64, len(weights))


def fit_linear_threshold(network: Network, space: ScratchSpace, notes: list[str]) -> Floats | float | None:
    """Return the network's probabilities, rescaled where rounding has pushed a node's in-weights above 1."""
    if network.probability is None:
        return None
    weights, rounded = network.arc_probabilities(), 0
    for first, _, _, sums in _by_target(network.arcs, weights):
        if sums.max() > 1 + LT_ROUNDING + _FLOAT_NOISE:
            raise InputError(
                f"the weights into node {shown(network.labels[first + int(sums.argmax())])} sum to "
                f"{sums.max():.6g}, and the linear threshold model allows at most 1. "
                "Use probability='normalized-weight' or 'weighted-cascade', or model='ic'"
            )
        rounded += int(np.count_nonzero(sums > 1 + _FLOAT_NOISE))
    if not rounded:
        return network.probability
    notes.append(f"the in-weights of {counted(rounded, 'node')} summed to just above 1, and were rescaled")
    runs = _by_target(network.arcs, weights)
    return space.collect(
        (part / np.repeat(np.maximum(sums, 1), degrees) for _, part, degrees, sums in runs),
        np.float64,
        len(weights),
    )


class ValueColumn:
    """Collects one column. A `required` one must be valid, and another is used if it holds probabilities."""

    def __init__(
        self, table: Table, index: int, space: ScratchSpace, *, required: bool, weights: bool
    ) -> None:
        self._table, self.index, self._required, self._weights = table, index, required, weights
        self.name = f"column {shown(table.names[index])}" if table.named else table.names[index]
        self._reader = NumberReader(decimal_comma=table.decimal_comma, fractions=not weights)
        self._spool = space.spool(np.float64)
        self._has_fraction = False
        self._rejection: str | None = None

    def add(self, batch: RowBatch, is_tie: Mask | None = None) -> None:
        """Take a batch, in which the rows that are no ties may hold anything."""
        if self._rejection:
            return
        column = batch.columns[self.index]
        values = self._reader.read(column, lambda row: self._table.place(batch.lines[row]))
        values = values if is_tie is None else np.where(is_tie, values, 0)
        valid = (values >= 0) & (np.isfinite(values) if self._weights else values <= 1)
        if not valid.all():
            row = int(np.argmin(valid))
            self._reject(columns.cell(column, row), batch.lines[row])
        self._has_fraction |= bool(((values > 0) & (values < 1)).any())
        self._spool.append(values)

    def _reject(self, cell: object, line: int) -> None:
        what = "no value" if cell is None or (isinstance(cell, str) and not cell) else shown(cell)
        if self._required:
            rule = (
                "a weight is a number from 0 up" if self._weights else "a probability is a number from 0 to 1"
            )
            raise InputError(f"{self._table.place(line)}: {self.name} has {what}, but {rule}")
        self._rejection = f"{self._table.unit} {line} has {what}"

    def finish(self) -> Floats | None:
        if not (self._required or self._rejection or self._has_fraction):
            self._rejection = "it holds only 0 and 1"
        if self._rejection:
            self._table.notes.append(f"{self.name} is not used as probabilities: {self._rejection}")
            return None
        self._reader.check(self._table.origin)
        return self._spool.whole()


def choose_column(
    table: Table, ends: Sequence[int], probability: object, space: ScratchSpace
) -> ValueColumn | None:
    """Return the column that the option `probability` calls for, if any."""
    if probability is None:
        index = _first_named(table, vocabulary.PROBABILITY, ends)
        if index is not None:
            return ValueColumn(table, index, space, required=True, weights=False)
        index = _weight_column(table, ends)
        return None if index is None else ValueColumn(table, index, space, required=False, weights=False)
    if probability == "normalized-weight":
        index = _weight_column(table, ends)
        others = [other for other in range(len(table.names)) if other not in ends]
        if index is None and len(others) != 1:
            raise InputError(
                f"normalized-weight needs a 'weight' column. {table.origin} has: {listed(table.names)}"
            )
        return ValueColumn(table, others[0] if index is None else index, space, required=True, weights=True)
    if isinstance(probability, str) and probability not in SCHEMES:
        try:
            index = _first_named(table, [probability], ends)
            index = require_column(table, probability) if index is None else index
        except InputError as error:
            raise InputError(f"{error}. The probability schemes: {listed(SCHEMES)}") from None
        return ValueColumn(table, index, space, required=True, weights=False)
    return None


def _first_named(table: Table, names: Sequence[str], ends: Sequence[int]) -> int | None:
    untyped = [
        re.sub(r"(?i):(?:double|float|long|int)$", "", name) for name in table.names
    ]  # as Neo4j types them
    found = (find_column(untyped, name) for name in names)
    return next((index for index in found if index is not None and index not in ends), None)


def _weight_column(table: Table, ends: Sequence[int]) -> int | None:
    third = max(ends) + 1
    unnamed = third < len(table.names) and (not table.named or vocabulary.is_automatic(table.names[third]))
    named = _first_named(table, vocabulary.WEIGHT, ends)
    return third if named is None and unnamed else named
