"""What is left of hyperedges once their degrees are counted and they are cut down to a shortlist of nodes."""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.kernels.tables import Array

BYTE = 256


class Projection(NamedTuple):
    """Consecutive samples. One that stopped has no members, and neither has one whose nodes all declined.

    `indptr` and `nodes` have a row for each sample with two or more shortlisted members: those, in order.
    A node's degree is the sum of `counts` over its entries in `counted`.
    """

    samples: int
    stopped: int
    indptr: Array  # int64, from 0
    nodes: Array  # int32
    counted: Array  # int32
    counts: Array  # integers

    @property
    def members(self) -> int:
        """Those of the whole hyperedges."""
        return int(self.counts.sum(dtype=np.int64))

    def add_degrees_to(self, degrees: Array) -> None:
        np.add.at(degrees, self.counted, self.counts.astype(degrees.dtype))


class Packed(NamedTuple):
    """A projection in few bytes, as it comes from a GPU or from a cluster's worker.

    Each member of a row has a code of `code_bits` bits: twice its place on the ascending shortlist, plus 1 if
    it ends the row. Without a shortlist, its place is the node itself.
    """

    samples: int
    stopped: int
    codes: int  # how many there are
    words: Array  # uint64: the codes end to end, from the lowest bit
    small: Array  # uint8: each node's degree, or 0 if it is in `counted`. Empty where few nodes were met
    counted: Array  # int32
    counts: Array  # uint32


def code_bits(shortlist: Array | None, num_nodes: int) -> int:
    return (2 * (num_nodes if shortlist is None else len(shortlist)) - 1).bit_length()


def words_for(codes: int, bits: int) -> int:
    return (codes * bits + 63) // 64


def is_dense(members: int, num_nodes: int) -> bool:
    """Say whether a byte for every node may be less than 8 for each one that was met."""
    return 8 * members > num_nodes
