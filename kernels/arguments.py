"""What the CUDA kernels are given. numba takes these tuples as they are, and the `.cu` files as structs.

A kernel finishes a sample in one of three ways. It counts it as a hit, if it meets a stop node. It copies
its members to the next free place in `staging`. Or it lists it in `spilled`, if its queue is too short, and
a later launch with longer queues draws it again from its index. To project a sample, it adds all members to
`degrees`, and copies only the listed ones, if there are two or more.
"""

from collections.abc import Callable
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from tiptop_gpu.kernels.stream import Array, u64

WARP = 32
THREAD_QUEUE = 32  # the most members that one thread finds by itself

# Places in `Batch.counters`. The last two belong to one launch.
HITS = 0
STAGED = 1  # members, counting those for which `staging` had no room
VISITED = 2  # members added to `degrees`, or arcs tried by cascades
PACKED = 3  # degrees that go to the host with their nodes
SPILLED = 4
TAKEN = 5  # rows that warps have started on
COUNTERS = 6


class Graph(NamedTuple):
    """The fields of `tables.Tables` that a device reads."""

    heads: Array
    sources: Array
    laws: Array
    tails: Array
    limits: Array
    roots: Array
    root_limits: Array
    acceptance: Array
    columns: u64
    rule: int
    max_hops: int


class Batch(NamedTuple):
    """Samples `first` to `first + length`. Row r is sample `first + r`."""

    key: u64
    in_turn_from: u64
    first: u64
    length: int
    stops: Array  # uint32: a bit for each node, or empty
    listed: Array  # uint32: a bit for each node, or empty for all nodes
    degrees: Array  # uint32, zeroed: one for each node. Empty unless samples are projected
    counters: Array  # uint64
    spilled: Array  # int32 rows
    sizes: Array  # int64, zeroed: row r has its size at r + 1. Empty where samples are only counted
    starts: Array  # int64: where in `staging` each row begins
    staging: Array  # int32


class Scratch(NamedTuple):
    """The rows for one launch of a warp kernel, and each warp's queue and bitmap."""

    rows: Array  # int32, or empty for all rows
    queues: Array  # int32
    seen: Array  # uint32, all zero between samples
    warps: int
    queue_size: int  # a queue holds samples of up to `queue_size - WARP` members
    seen_size: int


class Spread(NamedTuple):
    """Where a batch's forward cascades start, and what they reach."""

    seeds: Array  # int32, distinct
    benefits: Array  # float64, per row


def bitmap_size(num_nodes: int) -> int:
    return (num_nodes + 31) // 32


def as_struct(fields: tuple[Any, ...], address_of: Callable[[Array], int]) -> Array:
    """Lay a tuple out as a C struct of 64-bit words, in which an array is its address and its length.

    The result is a NumPy array of one record, which CuPy passes to a kernel by value.
    """
    words: list[int] = []
    for field in fields:
        words += [int(field)] if isinstance(field, int | np.integer) else [address_of(field), len(field)]
    return np.array([(words,)], dtype=[("words", np.uint64, len(words))])


def warp_source() -> str:
    """Return the warp kernels as one text. CuPy's cache would not notice a change in an included file."""
    folder = files("tiptop_gpu.kernels")
    return "\n".join(
        (folder / name).read_text("ascii") for name in ("stream.cu", "warp_search.cu", "warp_spread.cu")
    )
