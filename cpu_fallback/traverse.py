"""Reverse breadth-first search for 54 samples at a time, in one queue.

A lone sample is a chain of unpredictable branches and dependent cache misses. Here each sample has a lane,
and each level of all lanes goes through short, nearly branch-free loops: count darts, throw them, read the
sources, keep the new ones. Each loop prefetches for the next.

A queue item is (node << 6) | lane. Bit `lane` of `seen[node]` says that the lane has met the node. Two more
bits mark the nodes at which samples stop, and those of the shortlist. The top byte counts the node's degree,
so the pass that clears the lanes' bits also counts and projects, and touches no other memory for it.

Where cascades are giant, most of the work goes into samples that will stop in the end. With a `Lookahead`, a
node that has an arc from a stop node is asked at once whether that arc is live, and not only when its turn
comes, by which time the search is many times as large. No sample changes.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from tiptop_gpu.cpu_fallback.jit import compiled, helper, prefetch
from tiptop_gpu.kernels.stream import LAW_BITS, MISS, PLAIN, THINNED, WEIGHTED, u64
from tiptop_gpu.kernels.tables import Tables
from tiptop_gpu.kernels.targets import compile_steps


def _high_word(_typing: Any, left: Any, right: Any) -> Any:
    """`stream.pick` as one multiplication, which Python's 64-bit arithmetic cannot express."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return numba.uint64(numba.uint64, numba.uint64), generate


steps = compile_steps(helper)
steps.pick = intrinsic(_high_word)

Array = NDArray[Any]

LANES = 54
LANE_BITS = u64(6)
LANE_MASK = u64(63)
STOP_BIT, LISTED_BIT, DEGREE_SHIFT = u64(54), u64(55), u64(56)
STOP, LISTED = u64(2**54), u64(2**55)
BEYOND_LANES = u64(2**64 - 2**54)
COUNT_LIMIT = 256  # the degree byte wraps here
SLICE = 512  # queue items expanded together, so that the scratch arrays stay in the first-level cache
CAUTIOUS_SLICE = 64  # darts thrown together when looking ahead, as any of them may end their sample
SLOT_BITS = u64(16)
SLOT_MASK = u64(2**16 - 1)
ZERO, ONE = u64(0), u64(1)


class ThreadScratch(NamedTuple):
    """One thread's scratch arrays, all uint64."""

    seen: Array
    queue: Array
    darts: Array  # (dart number << 16) | slot, then (arc << 6) | lane, then a queue item
    keys: Array  # per lane
    cursors: Array  # per lane
    states: Array  # per slot of the slice
    heads: Array  # per slot of the slice


class Lookahead(NamedTuple):
    """Two bitmaps of uint64 words for one set of stop nodes. They are empty where they would not pay."""

    arcs: Array  # arcs that leave a stop node: the likelier ones
    nodes: Array  # the nodes that those arcs enter
    patience: u64  # `traverse` returns early once more nodes than this were queued in vain


class Output(NamedTuple):
    """Where samples go. Without `indptr` they are only counted, and without `counted` they are whole."""

    indptr: Array  # int64, starting with the first free place in `nodes`
    nodes: Array  # int32
    counted: Array  # int32: a node is entered each time that its degree byte leaves zero
    counts: Array  # int32: what each entry adds to its node's degree
    all_listed: u64  # 1 where there is no shortlist, else 0


def make_workspace(tables: Tables, spare: int = 1 << 20) -> ThreadScratch:
    """Allocate room for any one sample, and `spare` queue items more."""
    num_nodes, darts = len(tables.heads), SLICE + tables.max_darts + 4
    sizes = (num_nodes + darts + LANES + spare, darts, LANES, LANES, SLICE, SLICE)
    return ThreadScratch(np.zeros(num_nodes, np.uint64), *(np.empty(size, np.uint64) for size in sizes))


@helper
def _plant_roots(
    tables: Tables, space: ThreadScratch, stream_key: u64, in_turn_from: u64, first: u64, lanes: u64
) -> u64:
    """Put each lane's root into `darts`, as if a dart had found it."""
    columns = u64(tables.columns)
    turn = first % columns
    for lane in range(lanes):
        index = first + u64(lane)
        key = steps.sample_key(stream_key, index)
        column = turn if index >= in_turn_from else steps.pick(key, columns)
        turn = turn + ONE if turn + ONE < columns else ZERO
        root = steps.root_in_column(key, column, tables.roots, tables.root_limits)
        prefetch(space.seen, root)
        prefetch(tables.heads, root)
        space.keys[u64(lane)] = key
        space.darts[u64(lane)] = (root << LANE_BITS) | u64(lane)
    return lanes


@helper
def _count_darts(
    tables: Tables, space: ThreadScratch, start: u64, end: u64, stopped: u64, enough: u64
) -> tuple[u64, u64, u64]:
    """List the darts of queue items from `start`. Return the items taken, those skipped, and the darts."""
    slot, skipped, total = ZERO, ZERO, ZERO
    slots = min(end - start, u64(SLICE))
    while slot < slots and total < enough:
        item = space.queue[start + slot]
        node, lane = item >> LANE_BITS, item & LANE_MASK
        if (stopped >> lane) & ONE:
            slot, skipped = slot + ONE, skipped + ONE
            continue
        state, head = steps.node_state(space.keys[lane], node), tables.heads[node]
        count = steps.count_darts(state, head, tables.laws, tables.tails)
        space.states[slot], space.heads[slot] = state, head
        for dart in range(4):  # always four: spare ones are overwritten, and no branch is mispredicted
            space.darts[total + u64(dart)] = (u64(dart) << SLOT_BITS) | slot
        more = u64(4)
        while more < count:
            space.darts[total + more] = (more << SLOT_BITS) | slot
            more += ONE
        total += count
        slot += ONE
    return slot, skipped, total


@helper
def _throw_darts(tables: Tables, space: ThreadScratch, start: u64, total: u64, rule: int) -> u64:
    """Turn darts into (arc << 6) | lane, under PLAIN or WEIGHTED. Return how many found an arc."""
    live = ZERO
    for at in range(total):
        dart = space.darts[u64(at)]
        slot = dart & SLOT_MASK
        state, head = space.states[slot], space.heads[slot]
        arc = steps.throw_dart(state, head, dart >> SLOT_BITS, rule, tables.laws, tables.limits)
        prefetch(tables.sources, arc)
        space.darts[live] = (arc << LANE_BITS) | (space.queue[start + slot] & LANE_MASK)
        live += u64(rule == PLAIN or arc != MISS)
    return live


@helper
def _thin_darts(tables: Tables, space: ThreadScratch, start: u64, total: u64) -> u64:
    """Do the same under THINNED. Most darts miss, so their limits are prefetched and nothing branches."""
    for at in range(total):
        dart = space.darts[u64(at)]
        slot = dart & SLOT_MASK
        place = steps.aim(space.states[slot], space.heads[slot], dart >> SLOT_BITS, tables.laws)
        prefetch(tables.limits, (space.heads[slot] >> LAW_BITS) + place)
        space.darts[u64(at)] = (place << SLOT_BITS) | slot
    live = ZERO
    for at in range(total):
        dart = space.darts[u64(at)]
        slot, place = dart & SLOT_MASK, dart >> SLOT_BITS
        head = space.heads[slot]
        space.darts[live] = (((head >> LAW_BITS) + place) << LANE_BITS) | (
            space.queue[start + slot] & LANE_MASK
        )
        live += u64(steps.survives(space.states[slot], head, place, tables.limits))
    for at in range(live):
        prefetch(tables.sources, space.darts[u64(at)] >> LANE_BITS)
    return live


@helper
def _read_sources(tables: Tables, space: ThreadScratch, live: u64) -> None:
    """Turn the live arcs into the queue items that they find."""
    for at in range(live):
        found = space.darts[u64(at)]
        node = u64(tables.sources[found >> LANE_BITS])
        prefetch(space.seen, node)
        prefetch(tables.heads, node)
        space.darts[u64(at)] = (node << LANE_BITS) | (found & LANE_MASK)


@helper
def _keep_new(space: ThreadScratch, found: u64, tail: u64, stopped: u64) -> tuple[u64, u64]:
    """Queue the found items that their lanes have not met. Return the new tail and stopped lanes."""
    for at in range(found):
        item = space.darts[u64(at)]
        node, lane = item >> LANE_BITS, item & LANE_MASK
        met = space.seen[node]
        space.seen[node] = met | (ONE << lane)
        space.queue[tail] = item
        tail += (~met >> lane) & ONE
        stopped |= ((met >> STOP_BIT) & ONE) << lane
    return tail, stopped


@helper
def _lanes_that_stop(tables: Tables, space: ThreadScratch, start: u64, end: u64) -> u64:
    """Return the lanes that have, among these queue items, a stop node whose coin came up."""
    stopped = ZERO
    for at in range(start, end):
        item = space.queue[u64(at)]
        node, lane = item >> LANE_BITS, item & LANE_MASK
        if space.seen[node] & STOP:
            stopped |= u64(steps.accepts(space.keys[lane], node, tables.acceptance)) << lane
    return stopped


@helper
def _admit(tables: Tables, space: ThreadScratch, found: u64, tail: u64, stopped: u64) -> tuple[u64, u64]:
    """Like `_keep_new`, but a node that declines stops nothing."""
    end, met_a_stop = _keep_new(space, found, tail, stopped)
    if len(tables.acceptance) and met_a_stop != stopped:
        return end, stopped | _lanes_that_stop(tables, space, tail, end)
    return end, met_a_stop


@helper
def _has(bitmap: Array, place: u64) -> bool:
    return bool((bitmap[place >> u64(6)] >> (place & u64(63))) & ONE)


@helper
def _finds_a_stop(tables: Tables, ahead: Lookahead, key: u64, node: u64) -> bool:
    """Say whether one of the node's darts finds a stop node, without reading where the others go."""
    state, head = steps.node_state(key, node), tables.heads[node]
    for dart in range(steps.count_darts(state, head, tables.laws, tables.tails)):
        place = steps.aim(state, head, u64(dart), tables.laws)
        arc = (head >> LAW_BITS) + place
        if (
            _has(ahead.arcs, arc)
            and (tables.rule == PLAIN or steps.survives(state, head, place, tables.limits))
            and (
                len(tables.acceptance) == 0 or steps.accepts(key, u64(tables.sources[arc]), tables.acceptance)
            )
        ):
            return True
    return False


@helper
def _look_ahead(
    tables: Tables, space: ThreadScratch, ahead: Lookahead, start: u64, end: u64, stopped: u64
) -> u64:
    """Add to `stopped` the lanes that would stop when these queue items are expanded."""
    for at in range(start, end):
        item = space.queue[u64(at)]
        node, lane = item >> LANE_BITS, item & LANE_MASK
        if _has(ahead.nodes, node) and not (stopped >> lane) & ONE:
            stopped |= u64(_finds_a_stop(tables, ahead, space.keys[lane], node)) << lane
    return stopped


@helper
def _search(tables: Tables, space: ThreadScratch, ahead: Lookahead, roots: u64) -> tuple[u64, u64, u64, bool]:
    """Search from the planted roots.

    Return the queue's length, the stopped lanes, the items that those left waiting, and whether it fitted.
    """
    tail, stopped = _admit(tables, space, roots, ZERO, ZERO)
    start = wasted = ZERO
    enough = u64(CAUTIOUS_SLICE if len(ahead.nodes) else SLICE)
    for hop in range(tables.max_hops):
        level_end = tail
        if start == level_end:
            break
        while start < level_end:
            if tail + u64(len(space.darts)) >= u64(len(space.queue)):
                return tail, stopped, wasted, False
            taken, skipped, total = _count_darts(tables, space, start, level_end, stopped, enough)
            if tables.rule == PLAIN:  # each rule gets loops of its own, with no choice in them
                live = _throw_darts(tables, space, start, total, PLAIN)
            elif tables.rule == THINNED:
                live = _thin_darts(tables, space, start, total)
            else:
                live = _throw_darts(tables, space, start, total, WEIGHTED)
            _read_sources(tables, space, live)
            first_new = tail
            tail, stopped = _admit(tables, space, live, tail, stopped)
            if len(ahead.nodes) and hop + 1 < tables.max_hops:
                stopped = _look_ahead(tables, space, ahead, first_new, tail, stopped)
            start, wasted = start + taken, wasted + skipped
    return tail, stopped, wasted, True


@helper
def _drop_declined(tables: Tables, space: ThreadScratch, tail: u64) -> u64:
    """Leave in the queue of a finished search only the nodes that would take part. Return its length."""
    kept = ZERO
    for at in range(tail):
        item = space.queue[u64(at)]
        node = item >> LANE_BITS
        space.seen[node] &= BEYOND_LANES
        space.queue[kept] = item
        kept += u64(steps.accepts(space.keys[item & LANE_MASK], node, tables.acceptance))
    return kept


@helper
def _clear(space: ThreadScratch, tail: u64) -> None:
    for at in range(tail):
        space.seen[space.queue[u64(at)] >> LANE_BITS] &= BEYOND_LANES


@helper
def _clear_and_count(
    space: ThreadScratch, tail: u64, going: u64, out: Output, entries: u64
) -> tuple[u64, u64]:
    """Count the members of the lanes in `going`, and leave only their listed ones in the queue.

    Return the queue's new length, and that of `out.counted`.
    """
    listed = ZERO
    for at in range(tail):
        item = space.queue[u64(at)]
        node, counts = item >> LANE_BITS, (going >> (item & LANE_MASK)) & ONE
        word = space.seen[node] & BEYOND_LANES
        space.seen[node] = word + (counts << DEGREE_SHIFT)
        out.counted[entries] = node
        entries += counts & u64(word >> DEGREE_SHIFT == ZERO)
        space.queue[listed] = item
        listed += counts & ((word >> LISTED_BIT) | out.all_listed)
    return listed, entries


@helper
def _collect_counts(space: ThreadScratch, out: Output, entries: u64) -> None:
    """Empty the degree bytes. A node's first entry gets what its byte holds, and each other a full byte."""
    for at in range(entries):
        node = u64(out.counted[u64(at)])
        word = space.seen[node]
        out.counts[u64(at)] = (((word >> DEGREE_SHIFT) - ONE) & u64(COUNT_LIMIT - 1)) + ONE
        space.seen[node] = word & (STOP | LISTED)


@helper
def _lanes_met_twice(space: ThreadScratch, tail: u64) -> u64:
    once = twice = ZERO
    for at in range(tail):
        bit = ONE << (space.queue[u64(at)] & LANE_MASK)
        twice |= once & bit
        once |= bit
    return twice


@helper
def _store(space: ThreadScratch, tail: u64, full: u64, empty: u64, lanes: u64, out: Output, row: u64) -> u64:
    """Sort the queue by lane into rows from `row` on, and return the next row.

    The lanes in `full` give their items, those in `empty` an empty row, and the others nothing.
    """
    for signed_lane in range(lanes):
        space.cursors[u64(signed_lane)] = ZERO
    stored = ZERO
    for at in range(tail):
        item = space.queue[u64(at)]
        lane = item & LANE_MASK
        space.cursors[lane] += ONE
        space.queue[stored] = item
        stored += (full >> lane) & ONE
    end = u64(out.indptr[row])
    for signed_lane in range(lanes):
        lane = u64(signed_lane)
        size = space.cursors[lane] * ((full >> lane) & ONE)
        space.cursors[lane] = end
        end += size
        out.indptr[row + ONE] = end
        row += ((full | empty) >> lane) & ONE
    for at in range(stored):
        item = space.queue[u64(at)]
        place = space.cursors[item & LANE_MASK]
        out.nodes[place] = item >> LANE_BITS
        space.cursors[item & LANE_MASK] = place + ONE
    return row


@compiled
def traverse(
    tables: Tables,
    space: ThreadScratch,
    ahead: Lookahead,
    stream_key: u64,
    in_turn_from: u64,
    first: u64,
    count: u64,
    out: Output,
) -> tuple[u64, u64, u64, u64, u64, u64]:
    """Run samples `first` to `first + count`, or fewer if `out` gets full or patience runs out.

    Return the samples done, how many of those stopped, the rows stored, the entries counted, the
    nodes queued, and those of them that were still waiting when their samples stopped.
    """
    done = hits = rows = entries = queued = wasted = ZERO
    width = u64(LANES)
    storing, projecting = len(out.indptr) > 0, len(out.counted) > 0
    while done < count and wasted <= ahead.patience:
        lanes = min(width, count - done)
        roots = _plant_roots(tables, space, stream_key, in_turn_from, first + done, lanes)
        tail, stopped, waiting, fitted = _search(tables, space, ahead, roots)
        queued, wasted = queued + tail, wasted + waiting
        if storing and len(tables.acceptance):
            tail = _drop_declined(tables, space, tail)
        rows_overflow = storing and u64(out.indptr[rows]) + tail > u64(len(out.nodes))
        most_entries = entries + min(tail, u64(len(space.seen)))
        full = rows_overflow or (projecting and most_entries >= u64(len(out.counted)))
        if full or not fitted or not projecting:
            _clear(space, tail)
        if not fitted:
            width = (lanes + ONE) >> ONE
            continue
        if full:
            break
        with_items, without_items = ~stopped, stopped
        if projecting:
            tail, entries = _clear_and_count(space, tail, ~stopped, out, entries)
            with_items, without_items = _lanes_met_twice(space, tail), ZERO
        if storing:
            rows = _store(space, tail, with_items, without_items, lanes, out, rows)
        while stopped:
            hits, stopped = hits + ONE, stopped & (stopped - ONE)
        done += lanes
    _collect_counts(space, out, entries)
    return done, hits, rows, entries, queued, wasted
