"""Forward cascades from a seed set: to simulate it, and to estimate its benefit where few hyperedges meet it.

Cascade j is a pure function of (network, key, j). Under IC each arc has a draw of its own. Under LT each
node has one, which falls into the window of at most one of its in-arcs. Draws have 63 bits.

Where seeds may decline, each has a coin in each cascade. One that declines is a node like any other, so
"beyond the seeds" below means beyond those that take part.
"""

import numpy as np

from tiptop_gpu.cpu_fallback.jit import compiled, helper
from tiptop_gpu.cpu_fallback.traverse import ONE, ZERO, steps
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.kernels.tables import Array

LEVELS_AT_ONCE = 1 << 16  # recorded in one call of the kernel


def cascades(arcs: OutArcs, seeds: Array, key: int, first: int, count: int) -> tuple[Array, int]:
    """Return the benefit that each cascade reaches beyond the seeds, and the arcs tried in all."""
    return _run(arcs, seeds, key, first, count, surely=False)


def reachable_benefit(arcs: OutArcs, seeds: Array) -> float:
    """Return the benefit beyond the seeds that any cascade could reach, if they all took part."""
    arcs = arcs._replace(acceptance=arcs.acceptance[:0])
    return float(_run(arcs, seeds, 0, 0, 1, surely=True)[0][0])


def trace(arcs: OutArcs, seeds: Array, key: int, cascade: int) -> tuple[Array, Array, Array]:
    """Return the hop, source and target of each arc by which one cascade reached a new node."""
    recorder = Recorder(arcs, seeds, key)
    hops = recorder.run(cascade, 1)[1]
    hops = hops[hops > 0]
    ends = recorder.ends[: len(hops) + 1].astype(np.int64)
    reached = slice(ends[0], ends[-1])
    return np.repeat(hops, np.diff(ends)), recorder.parents[reached], recorder.queue[reached]


class Recorder:
    """One thread's cascades, with a count of the visits to each node beyond the seeds.

    Where seeds may decline, those that take part are counted too, as hop 0.
    `queue`, `parents` and `ends` describe the last cascade, as `_cascade` left them.
    """

    def __init__(self, arcs: OutArcs, seeds: Array, key: int) -> None:
        self._arcs, self._seeds, self._key = arcs, seeds.astype(np.uint32), u64(key)
        self._active, self.queue = _start(arcs, seeds)
        self.parents, self.ends = np.empty_like(self.queue), np.empty(arcs.max_hops + 1, np.uint32)
        self.visits = np.zeros(len(arcs.benefit), np.int64)

    def run(self, first: int, count: int) -> tuple[Array, Array, Array]:
        """Return the benefit counted in each cascade, and for each level of each its hop and benefit."""
        reached, done, levels, room = np.empty(count), 0, [], LEVELS_AT_ONCE + len(self.ends)
        state = self._arcs, self._active, self.queue, self.parents, self.ends, self._seeds, self._key
        hops, added = np.empty(room, np.int32), np.empty(room)
        while done < count:
            more, used = _record(*state, u64(first + done), reached[done:], self.visits, hops, added)
            levels.append((hops[:used].copy(), added[:used].copy()))
            done += more
        hops, added = map(np.concatenate, zip(*levels, strict=True))
        return reached, hops, added


def _start(arcs: OutArcs, seeds: Array) -> tuple[Array, Array]:
    active, queue = np.zeros(len(arcs.benefit), bool), np.empty(len(arcs.benefit) + 1, np.uint32)
    active[seeds], queue[: len(seeds)] = True, seeds
    return active, queue


def _run(arcs: OutArcs, seeds: Array, key: int, first: int, count: int, *, surely: bool) -> tuple[Array, int]:
    active, queue = _start(arcs, seeds)
    reached = np.empty(count)
    return reached, _spread(
        arcs, active, queue, seeds.astype(np.uint32), u64(key), u64(first), surely, reached
    )


@helper
def _plant(arcs: OutArcs, active: Array, queue: Array, seeds: Array, key: u64) -> u64:
    """Put the seeds that take part at the head of the queue, and return how many."""
    if len(arcs.acceptance) == 0:
        return u64(len(seeds))  # `_start` has put them there for good
    tail = ZERO
    for at in range(len(seeds)):
        seed = u64(seeds[u64(at)])
        active[seed], queue[tail] = steps.accepts(key, seed, arcs.acceptance), seed
        tail += u64(active[seed])
    return tail


@helper
def _cascade(
    arcs: OutArcs,
    active: Array,
    queue: Array,
    parents: Array | None,
    ends: Array | None,
    seeds: u64,
    key: u64,
    surely: bool,
) -> tuple[u64, int]:
    """Search breadth first from the seeds, which head the queue. Return its length and the arcs tried.

    `parents` gets the node that reached each one in the queue, and `ends` where each later hop ends there.
    """
    head, tail, level_end, hops, tried = ZERO, seeds, seeds, 0, 0
    while head < tail and hops < arcs.max_hops:
        node = u64(queue[head])
        tried += arcs.indptr[node + ONE] - arcs.indptr[node]
        for signed_arc in range(arcs.indptr[node], arcs.indptr[node + ONE]):
            arc = u64(signed_arc)
            if len(arcs.starts):
                draw = (steps.mix(steps.node_state(key, u64(arcs.targets[arc]))) >> ONE) - arcs.starts[arc]
            else:
                draw = steps.mix(steps.node_state(key, arc)) >> ONE
            if draw < arcs.widths[arc] or surely:
                target = arcs.targets[arc]
                queue[tail] = target
                if parents is not None:
                    parents[tail] = node
                tail += u64(not active[target])
                active[target] = True
        head += ONE
        if head == level_end:
            if ends is not None:
                ends[hops + 1] = tail
            level_end, hops = tail, hops + 1
    return tail, tried


@compiled
def _spread(
    arcs: OutArcs,
    active: Array,
    queue: Array,
    seeds: Array,
    stream_key: u64,
    first: u64,
    surely: bool,
    reached: Array,
) -> int:
    tried = 0
    for cascade in range(len(reached)):
        key = steps.sample_key(stream_key, first + u64(cascade))
        planted = _plant(arcs, active, queue, seeds, key)
        tail, more = _cascade(arcs, active, queue, None, None, planted, key, surely)
        total = 0.0
        while tail > planted:
            tail -= ONE
            total += arcs.benefit[queue[tail]]
            active[queue[tail]] = False
        reached[cascade] = total
        tried += more
    return tried


@compiled
def _record(
    arcs: OutArcs,
    active: Array,
    queue: Array,
    parents: Array,
    ends: Array,
    seeds: Array,
    stream_key: u64,
    first: u64,
    reached: Array,
    visits: Array,
    hops: Array,
    added: Array,
) -> tuple[int, int]:
    """Run cascades while the next one's levels surely fit. Return how many, and the levels written."""
    cascade, used = 0, 0
    while cascade < len(reached) and used + len(ends) <= len(hops):
        key = steps.sample_key(stream_key, first + u64(cascade))
        ends[0] = planted = _plant(arcs, active, queue, seeds, key)
        tail, _ = _cascade(arcs, active, queue, parents, ends, planted, key, False)
        place, hop = (ZERO, 0) if len(arcs.acceptance) else (planted, 1)
        total = 0.0
        while place < tail:
            level = 0.0
            while place < ends[hop]:
                node = queue[place]
                level += arcs.benefit[node]
                visits[node] += 1
                active[node] = False
                place += ONE
            hops[used], added[used] = hop, level
            hop, used = hop + 1, used + 1
            total += level
        reached[cascade] = total
        cascade += 1
    return cascade, used
