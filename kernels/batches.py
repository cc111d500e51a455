"""One batch of samples on one device: the thread kernel, a warp kernel for what it leaves, and packing."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tiptop_gpu.kernels.arguments import (
    COUNTERS,
    HITS,
    PACKED,
    SPILLED,
    STAGED,
    VISITED,
    WARP,
    Batch,
    Graph,
    Scratch,
    Spread,
    bitmap_size,
)
from tiptop_gpu.kernels.device import Device
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.projection import BYTE, code_bits, is_dense, words_for
from tiptop_gpu.kernels.stream import Array, u64
from tiptop_gpu.kernels.tables import Tables

QUEUE_GROWTH = 8  # each further launch has this many times fewer warps, with queues that much longer


class Operation(Enum):
    """What a batch leaves for the host, beside its counters."""

    COUNT = "nothing"
    DRAW = "CSR arrays"
    PROJECT = "the arrays of `projection.Packed`"
    SPREAD = "a benefit for each cascade"


class Job(NamedTuple):
    """What the batches of one call share. The arrays are on the host."""

    operation: Operation
    key: int
    in_turn_from: int
    nodes: Array  # where samples stop, or where cascades start
    shortlist: Array | None = None
    tables: Tables | OutArcs | None = None  # to read in place of the runner's own, as cascades must


class BatchResult(NamedTuple):
    samples: int
    hits: int
    staged: int
    visited: int
    arrays: tuple[Array, ...]  # as `Operation` says. There are none if `staged` was more than the room


class BatchRunner:
    """Holds a network on a device. All calls come from one thread, which is attached to that device."""

    def __init__(self, device: Device, tables: Tables, resident_sources: Array | None) -> None:
        self._device, self._num_nodes = device, len(tables.heads)
        self._copies: dict[int, tuple[Array, Array]] = {}  # by identity: a table on the host, and its copy
        self._last: dict[str, tuple[Array, Array]] = {}  # for each use: some nodes, and their form here
        self._workspace: tuple[Array, Array] | None = None
        if device.holds(resident_sources):
            self._copies[id(tables.sources)] = tables.sources, resident_sources
        self._graph = self.hold(tables)

    def hold(self, tables: Tables | OutArcs) -> Any:
        """Return the tables as the kernels take them. No array is uploaded twice."""
        if isinstance(tables, OutArcs):
            return OutArcs._make(map(self._place, tables))
        graph = Graph._make(self._place(getattr(tables, name)) for name in Graph._fields)
        return graph._replace(columns=u64(tables.columns))

    def run(self, job: Job, samples: range, room: int, workspace_bytes: int) -> BatchResult:
        """Search the samples, staging up to `room` members. Any `MemoryError` leaves this object usable."""
        device, batch = self._device, self._make_batch(job, samples, room)
        graph = self._graph if job.tables is None else self.hold(job.tables)
        arrays: tuple[Array, ...] = ()
        if job.operation is Operation.SPREAD:
            arrays = (device.empty(len(samples), np.float64),)
            spread = Spread(self._node_list("seeds", job.nodes), *arrays)
            counters = self._finish(
                batch, None, partial(device.spread_by_warp, graph, spread=spread), workspace_bytes
            )
        else:
            device.search_by_thread(graph, batch)
            counters = self._finish(
                batch,
                device.download(batch.counters),
                partial(device.search_by_warp, graph),
                workspace_bytes,
            )
        hits, staged, visited = (int(counters[place]) for place in (HITS, STAGED, VISITED))
        if job.operation is Operation.DRAW and staged <= room:
            arrays = self._compact(batch, staged)
        elif job.operation is Operation.PROJECT and staged <= room:
            arrays = self._pack_rows(batch, staged, job.shortlist), *self._pack_degrees(batch, visited)
        device.synchronize()  # another thread will copy the arrays, on another stream
        return BatchResult(len(samples), hits, staged, visited, arrays)

    def drop_workspace(self) -> None:
        self._workspace = None

    def _make_batch(self, job: Job, samples: range, room: int) -> Batch:
        device, projecting = self._device, job.operation is Operation.PROJECT
        storing = projecting or job.operation is Operation.DRAW
        stopping = len(job.nodes) > 0 and job.operation is not Operation.SPREAD
        return Batch(
            key=u64(job.key),
            in_turn_from=u64(job.in_turn_from),
            first=u64(samples.start),
            length=len(samples),
            stops=self._bitmap("stops", job.nodes if stopping else None),
            listed=self._bitmap("listed", job.shortlist),
            degrees=device.zeros(self._num_nodes if projecting else 0, np.uint32),
            counters=device.zeros(COUNTERS, np.uint64),
            spilled=device.empty(len(samples), np.int32),
            sizes=device.zeros(len(samples) + 1 if storing else 0, np.int64),
            starts=device.empty(len(samples) if storing else 0, np.int64),
            staging=device.empty(room if storing else 0, np.int32),
        )

    def _place(self, field: Array | int) -> Array:
        if not isinstance(field, np.ndarray):
            return int(field)
        if id(field) not in self._copies:
            self._copies[id(field)] = field, self._device.upload(field)
        return self._copies[id(field)][1]

    def _bitmap(self, use: str, nodes: Array | None) -> Array:
        def bitmap(nodes: Array) -> Array:
            bits = np.zeros(bitmap_size(self._num_nodes), np.uint32)
            np.bitwise_or.at(bits, nodes >> 5, (1 << (nodes & 31)).astype(np.uint32))
            return bits

        return self._device.empty(0, np.uint32) if nodes is None else self._uploaded(use, nodes, bitmap)

    def _node_list(self, use: str, nodes: Array) -> Array:
        return self._uploaded(use, nodes, lambda nodes: nodes.astype(np.int32))

    def _uploaded(self, use: str, nodes: Array, encode: Callable[[Array], Array]) -> Array:
        """Upload `encode(nodes)`, unless these are the nodes that were last put to this use."""
        if use not in self._last or not np.array_equal(nodes, self._last[use][0]):
            nodes = np.array(nodes, np.int64)
            self._last[use] = nodes, self._device.upload(encode(nodes))
        return self._last[use][1]

    def _finish(
        self,
        batch: Batch,
        counters: Array | None,
        launch: Callable[[Batch, Scratch], None],
        workspace_bytes: int,
    ) -> Array:
        """Launch warps until no row is left, and return the counters. With none yet, all rows are left."""
        device = self._device
        warps, seen_size = device.warps, bitmap_size(self._num_nodes)
        while left := batch.length if counters is None else int(counters[SPILLED]):
            queues, seen = self._workspace = self._workspace or self._make_workspace(workspace_bytes)
            warps = max(1, min(warps, left, len(seen) // seen_size))
            queue_size = min(len(queues) // warps, self._num_nodes + WARP)
            rows = batch.spilled[: 0 if counters is None else left]
            batch = batch._replace(spilled=device.empty(left, np.int32))
            batch.counters[SPILLED:].fill(0)
            launch(batch, Scratch(rows, queues, seen, warps, queue_size, seen_size))
            counters = device.download(batch.counters)
            warps //= QUEUE_GROWTH
        return counters

    def _make_workspace(self, size_in_bytes: int) -> tuple[Array, Array]:
        """Allocate the warps' queues and bitmaps. There is always enough for one warp to reach every node."""
        words, seen_size, full_queue = (
            size_in_bytes // 4,
            bitmap_size(self._num_nodes),
            self._num_nodes + WARP,
        )
        warps = max(1, min(self._device.warps, words // 2 // max(seen_size, 2 * WARP)))
        queues = max(full_queue, min(warps * full_queue, words - warps * seen_size))
        return self._device.empty(queues, np.int32), self._device.zeros(warps * seen_size, np.uint32)

    def _compact(self, batch: Batch, members: int) -> tuple[Array, Array]:
        indptr, nodes = self._device.running_sum(batch.sizes), self._device.empty(members, np.int32)
        self._device.compact(batch.staging, batch.starts, indptr, nodes)
        return indptr, nodes

    def _pack_rows(self, batch: Batch, members: int, shortlist: Array | None) -> Array:
        device, bits = self._device, code_bits(shortlist, self._num_nodes)
        listed = self._node_list("shortlist", np.zeros(0) if shortlist is None else shortlist)
        words = device.zeros(words_for(members, bits), np.uint64)
        device.pack_rows(batch.staging, batch.starts, device.running_sum(batch.sizes), listed, bits, words)
        return words

    def _pack_degrees(self, batch: Batch, members: int) -> tuple[Array, Array, Array]:
        device, dense = self._device, is_dense(members, self._num_nodes)
        most = min(self._num_nodes, members // BYTE if dense else members)
        small = device.empty(self._num_nodes if dense else 0, np.uint8)
        counted, counts = device.empty(most, np.int32), device.empty(most, np.uint32)
        device.pack_degrees(batch.degrees, batch.counters, small, counted, counts)
        packed = int(device.download(batch.counters)[PACKED])
        return small, counted[:packed], counts[:packed]
