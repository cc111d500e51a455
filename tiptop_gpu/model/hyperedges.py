"""Hyperedges: sets of nodes, held as CSR arrays."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tiptop_gpu.errors import InputError
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.options import whole_number

Piece = tuple[Ints, Ints]  # consecutive hyperedges as (indptr, nodes): int64 from 0, and int32


class Hyperedges:
    """A sequence of sets of nodes, from `sample` or of your own, for `max_coverage`.

    Parameters
    ----------
    indptr, nodes : array_like
        Hyperedge j is `nodes[indptr[j]:indptr[j + 1]]`. They are kept under these names, as arrays of int64
        and of int32.
    num_nodes : int
        How many nodes there are. Each is known by its position, from 0.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> [each.tolist() for each in tt.Hyperedges([0, 2, 3], [0, 1, 3], num_nodes=4)]
    [[0, 1], [3]]
    """

    def __init__(self, indptr: ArrayLike, nodes: ArrayLike, num_nodes: int) -> None:
        self.num_nodes = whole_number("num_nodes", num_nodes, least=0, most=2**31 - 1)
        offsets, members = _integers("indptr", indptr), _integers("nodes", nodes)
        rising = len(offsets) > 0 and bool(np.all(offsets[1:] >= offsets[:-1]))
        if not rising or offsets[0] != 0 or offsets[-1] != len(members):
            raise InputError(f"indptr must rise from 0 to the length of nodes, which is {len(members)}")
        if len(members) and not 0 <= members.min() <= members.max() < self.num_nodes:
            wrong = members.min() if members.min() < 0 else members.max()
            raise InputError(f"nodes holds {wrong}, which is not a position among {self.num_nodes} nodes")
        self.indptr: Ints = np.ascontiguousarray(offsets, np.int64)
        self.nodes: Ints = np.ascontiguousarray(members, np.int32)

    @classmethod
    def _unchecked(cls, indptr: Ints, nodes: Ints, num_nodes: int) -> "Hyperedges":
        hyperedges = cls.__new__(cls)
        hyperedges.indptr, hyperedges.nodes, hyperedges.num_nodes = indptr, nodes, num_nodes
        return hyperedges

    def __len__(self) -> int:
        return len(self.indptr) - 1

    def __getitem__(self, index: int) -> Ints:
        row = range(len(self))[index]
        return self.nodes[self.indptr[row] : self.indptr[row + 1]]

    def __iter__(self) -> Iterator[Ints]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        return f"<Hyperedges: {len(self):,} sets, {len(self.nodes):,} members, {self.num_nodes:,} nodes>"


def join(pieces: Sequence[Piece]) -> Piece:
    """Lay pieces end to end."""
    indptr = np.zeros(1 + sum(len(offsets) - 1 for offsets, _ in pieces), np.int64)
    row = 0
    for offsets, _ in pieces:
        np.add(offsets[1:], indptr[row], out=indptr[row + 1 : row + len(offsets)])
        row += len(offsets) - 1
    return indptr, np.concatenate([np.zeros(0, np.int32), *(nodes for _, nodes in pieces)])


def _integers(name: str, values: ArrayLike) -> np.ndarray[Any, Any]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be a flat array of integers") from error
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"{name} must be a flat array of integers, not {array.dtype} of shape {array.shape}")
    return array
