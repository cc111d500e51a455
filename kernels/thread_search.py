"""The numba.cuda kernels: reverse breadth-first search with a thread per sample, and packing for the host.

Most samples have a handful of members, so a thread keeps its queue in local memory and searches it to tell
new nodes from old. A sample that outgrows the queue is left to `warp_search.cu`.
"""

from typing import Any

import numpy as np
from numba import cuda as numba_cuda

from tiptop_gpu.kernels.arguments import HITS, PACKED, SPILLED, STAGED, THREAD_QUEUE, VISITED, Batch, Graph
from tiptop_gpu.kernels.cache import cached
from tiptop_gpu.kernels.projection import BYTE
from tiptop_gpu.kernels.stream import MISS, Array, u64
from tiptop_gpu.kernels.targets import compile_steps

cuda: Any = numba_cuda  # its intrinsics are annotated as they are defined, not as kernels call them

MOST_DARTS = u64(256)  # a node with more would hold up the other threads of its warp

OPEN, STOPPED, TOO_LARGE = 0, 1, 2

device_function = cuda.jit(device=True)
steps = compile_steps(device_function)


def kernel(function: Any) -> Any:
    return cached(cuda.jit(function))


@device_function
def _has_bit(bitmap: Array, node: u64) -> bool:
    return len(bitmap) > 0 and (u64(bitmap[node >> u64(5)]) >> (node & u64(31))) & u64(1) == u64(1)


@device_function
def _stops_at(graph: Graph, stops: Array, key: u64, node: u64) -> bool:
    return _has_bit(stops, node) and (
        len(graph.acceptance) == 0 or steps.accepts(key, node, graph.acceptance)
    )


@device_function
def _holds(queue: Array, tail: int, node: int) -> bool:
    at = 0
    while at < tail and queue[at] != node:
        at += 1
    return at < tail


@device_function
def _root(graph: Graph, batch: Batch, row: int) -> tuple[u64, u64]:
    """Return a row's key and root."""
    index = batch.first + u64(row)
    key = steps.sample_key(batch.key, index)
    column = index % graph.columns if index >= batch.in_turn_from else steps.pick(key, graph.columns)
    return key, steps.root_in_column(key, column, graph.roots, graph.root_limits)


@device_function
def _expand(graph: Graph, stops: Array, key: u64, node: u64, queue: Array, tail: int) -> tuple[int, int]:
    """Queue the new nodes that `node`'s darts find. Return the new tail and the sample's outcome."""
    state, head = steps.node_state(key, node), graph.heads[node]
    darts = steps.count_darts(state, head, graph.laws, graph.tails)
    if darts > MOST_DARTS:
        return tail, TOO_LARGE
    for dart in range(darts):
        arc = steps.throw_dart(state, head, u64(dart), graph.rule, graph.laws, graph.limits)
        if arc == MISS:
            continue
        found = graph.sources[arc]
        if _stops_at(graph, stops, key, u64(found)):
            return tail, STOPPED
        if not _holds(queue, tail, found):
            if tail == THREAD_QUEUE:
                return tail, TOO_LARGE
            queue[tail] = found
            tail += 1
    return tail, OPEN


@device_function
def _drop_declined(graph: Graph, key: u64, queue: Array, size: int) -> int:
    """Leave the nodes that would take part at the head of the queue, and return how many."""
    kept = 0
    for at in range(size):
        if steps.accepts(key, u64(queue[at]), graph.acceptance):
            queue[kept] = queue[at]
            kept += 1
    return kept


@device_function
def _project(batch: Batch, queue: Array, size: int) -> int:
    """Count the members' degrees. Leave the listed ones at the head of the queue, and return how many."""
    listed = 0
    for at in range(size):
        node = queue[at]
        cuda.atomic.add(batch.degrees, node, np.uint32(1))
        if len(batch.listed) == 0 or _has_bit(batch.listed, u64(node)):
            queue[listed] = node
            listed += 1
    return listed


@device_function
def _stage(batch: Batch, row: int, queue: Array, size: int) -> None:
    if len(batch.degrees) > 0:
        size = _project(batch, queue, size)
        if size < 2:
            return
    start = np.int64(cuda.atomic.add(batch.counters, STAGED, u64(size)))
    batch.sizes[row + 1] = size
    batch.starts[row] = start
    if start + size <= len(batch.staging):
        for at in range(size):
            batch.staging[start + at] = queue[at]


@kernel
def search_by_thread(graph: Graph, batch: Batch) -> None:
    """Each turn of the loop expands one node, so a thread starts its next sample while others go on."""
    queue = cuda.local.array(THREAD_QUEUE, np.int32)
    row, hits, visited = np.int64(cuda.grid(1)), 0, 0
    key, outcome = u64(0), OPEN
    at = tail = level_end = hops = 0
    while row < batch.length:
        if tail == 0:
            key, root = _root(graph, batch, row)
            queue[0] = root
            at, tail, level_end, hops = 0, 1, 1, 0
            outcome = STOPPED if _stops_at(graph, batch.stops, key, root) else OPEN
        if outcome == OPEN and hops < graph.max_hops:
            tail, outcome = _expand(graph, batch.stops, key, u64(queue[at]), queue, tail)
            at += 1
            if at == level_end:
                level_end, hops = tail, hops + 1
        if outcome != OPEN or at == tail or hops == graph.max_hops:
            if outcome == STOPPED:
                hits += 1
            elif outcome == TOO_LARGE:
                batch.spilled[cuda.atomic.add(batch.counters, SPILLED, u64(1))] = row
            elif len(batch.sizes) > 0:
                if len(graph.acceptance) > 0:
                    tail = _drop_declined(graph, key, queue, tail)
                _stage(batch, row, queue, tail)
                visited += tail
            row, tail = row + cuda.gridsize(1), 0
    if hits > 0:
        cuda.atomic.add(batch.counters, HITS, u64(hits))
    if visited > 0 and len(batch.degrees) > 0:
        cuda.atomic.add(batch.counters, VISITED, u64(visited))


@device_function
def _last_up_to(ascending: Array, size: int, value: int) -> int:
    """Return the last of the first `size` places whose entry is at most `value`."""
    place, beyond = 0, size
    while beyond - place > 1:
        middle = (place + beyond) >> 1
        if ascending[middle] <= value:
            place = middle
        else:
            beyond = middle
    return place


@kernel
def compact(staging: Array, starts: Array, indptr: Array, nodes: Array) -> None:
    """Move the staged rows into CSR order. A thread per member keeps the load even, whatever the sizes."""
    for member in range(cuda.grid(1), len(nodes), cuda.gridsize(1)):
        row = _last_up_to(indptr, len(starts), member)
        nodes[member] = staging[starts[row] + member - indptr[row]]


@kernel
def pack_rows(
    staging: Array, starts: Array, indptr: Array, shortlist: Array, bits: int, words: Array
) -> None:
    """Like `compact`, but into the zeroed `words` of `projection.Packed`. Codes share no bit, so they add."""
    for member in range(cuda.grid(1), indptr[len(starts)], cuda.gridsize(1)):
        row = _last_up_to(indptr, len(starts), member)
        node = np.int64(staging[starts[row] + member - indptr[row]])
        place = _last_up_to(shortlist, len(shortlist), node) if len(shortlist) > 0 else node
        code = u64(2 * place + (1 if member + 1 == indptr[row + 1] else 0))
        word, shift = (member * bits) >> 6, (member * bits) & 63
        cuda.atomic.add(words, word, code << u64(shift))
        if shift + bits > 64:
            cuda.atomic.add(words, word + 1, code >> u64(64 - shift))


@kernel
def pack_degrees(degrees: Array, counters: Array, small: Array, counted: Array, counts: Array) -> None:
    """Fill the fields of `projection.Packed` that have these names."""
    for node in range(cuda.grid(1), len(degrees), cuda.gridsize(1)):
        degree = degrees[node]
        fits = len(small) > 0 and degree < BYTE
        if len(small) > 0:
            small[node] = degree if fits else 0
        if degree > 0 and not fits:
            place = cuda.atomic.add(counters, PACKED, u64(1))
            counted[place], counts[place] = node, degree
