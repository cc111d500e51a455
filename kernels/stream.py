"""The sample stream: the generator and the step "live in-arcs of v", written once for every device.

Hyperedge j is a pure function of (network, stream key, j). All draws are counter-based, keyed by the
sample and the node, and all decisions compare integers, so every device gives the same answer.

A node's live in-arcs are found by throwing darts. An arc that is live with probability p is one that is
hit at least once by Poisson(-ln(1 - p)) darts, so a node of in-degree d draws one Poisson count with d times
that mean from a table, and throws each dart at a uniform arc. Darts are independent, an arc hit twice does
no harm, and a sample costs its size rather than the in-degrees. `tables.py` builds what is read here.

Members are listed breadth first: the root, then what each member's darts find, in the darts' order.

Where seeds may decline, each node of a sample has a coin. The search goes on through a node either way, but
the node is a member, or stops the sample, only if its coin came up.

This is plain Python over uint64. `targets.compile_steps` compiles it for the CPU or for CUDA.
"""

from typing import Any

import numpy as np

STREAM_VERSION = 2  # raise it with any change that alters a sample. `splitting.py` has what 2 changed

u64 = np.uint64
Array = Any  # a NumPy array or a device array

COUNTER_STEP = u64(0x9E3779B97F4A7C15)
NODE_STEP = u64(0xDA942042E4DD58B5)
COIN_OFFSET = u64(0xA0761D6478BD642F)  # far from every counter that the darts use
LOW_HALF = u64(0xFFFFFFFF)

# A node's head is (its first arc << LAW_BITS) | its law. A law is a row of LAW_WIDTH words: the chances
# of more than 0, 1, 2 and 3 darts, out of 2**63, and then the three fields named here.
LAW_BITS = u64(24)
LAW_MASK = u64(2**24 - 1)
LAW_WIDTH = u64(8)
DEGREE = u64(4)
TAIL = u64(5)  # where in `tails` the chances of more than 4, 5, ... darts start; they end with a 0
SCAN = u64(6)  # 1 where arcs are so likely that dart i simply goes to arc i

# What becomes of a dart.
PLAIN = 0  # the arc that it hits is live
THINNED = 1  # that arc is live if the arc's own coin is below its limit, out of 2**31
WEIGHTED = 2  # LT with uneven weights: the limits are running sums, and the dart lands between two

MISS = u64(2**64 - 1)


def mix(word: u64) -> u64:
    """The SplitMix64 finaliser (Steele, Lea and Flood, 2014)."""
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))


def pick(draw: u64, size: u64) -> u64:
    """Return floor(draw * size / 2**64), for a size below 2**32."""
    return ((draw >> u64(32)) * size + (((draw & LOW_HALF) * size) >> u64(32))) >> u64(32)


def sample_key(stream_key: u64, index: u64) -> u64:
    return mix(stream_key + index * COUNTER_STEP)


def root_in_column(key: u64, column: u64, roots: Array, root_limits: Array) -> u64:
    """Read the alias table. The column is `pick(key, columns)`, or `index % columns` for roots in turn."""
    if len(roots) == 0:
        return column
    if len(root_limits) == 0:
        return u64(roots[column])
    return u64(roots[u64(2) * column + u64((mix(key) >> u64(1)) >= root_limits[column])])


def node_state(key: u64, node: u64) -> u64:
    return key + (node + u64(1)) * NODE_STEP


def accepts(key: u64, node: u64, acceptance: Array) -> bool:
    """Toss the coin that says whether the node would take part as a seed. `acceptance` is not empty."""
    chance = acceptance[node] if len(acceptance) > 1 else acceptance[0]
    return bool((mix(node_state(key, node) + COIN_OFFSET) >> u64(1)) < chance)


def count_darts(state: u64, head: u64, laws: Array, tails: Array) -> u64:
    law = (head & LAW_MASK) * LAW_WIDTH
    draw = mix(state) >> u64(1)
    count = u64(draw < laws[law]) + u64(draw < laws[law + u64(1)])
    count += u64(draw < laws[law + u64(2)]) + u64(draw < laws[law + u64(3)])
    if count == u64(4):
        if laws[law + SCAN]:
            return u64(laws[law + DEGREE])
        while draw < tails[laws[law + TAIL] + count - u64(4)]:
            count += u64(1)
    return count


def aim(state: u64, head: u64, dart: u64, laws: Array) -> u64:
    """Return the place among a node's in-arcs that a dart hits, under PLAIN or THINNED."""
    law = (head & LAW_MASK) * LAW_WIDTH
    return dart if laws[law + SCAN] else pick(mix(state + (dart + u64(1)) * COUNTER_STEP), laws[law + DEGREE])


def survives(state: u64, head: u64, place: u64, limits: Array) -> bool:
    """Toss an arc's own coin, which is the same for each dart that hits the arc."""
    coin = mix(state - (place + u64(1)) * COUNTER_STEP) >> u64(33)
    return bool(coin < u64(limits[(head >> LAW_BITS) + place if len(limits) > 1 else u64(0)]))


def throw_dart(state: u64, head: u64, dart: u64, rule: int, laws: Array, limits: Array) -> u64:
    """Return the live arc that a node's dart number `dart` finds, or MISS."""
    law = (head & LAW_MASK) * LAW_WIDTH
    first = head >> LAW_BITS
    degree = laws[law + DEGREE]
    draw = mix(state + (dart + u64(1)) * COUNTER_STEP)
    if rule == PLAIN:
        return first + pick(draw, degree)
    if rule == THINNED:
        place = aim(state, head, dart, laws)
        return first + place if survives(state, head, place, limits) else MISS
    low, high = first, first + degree
    while low < high:
        middle = (low + high) >> u64(1)
        if (draw >> u64(33)) < u64(limits[middle]):
            high = middle
        else:
            low = middle + u64(1)
    return low if low < first + degree else MISS
