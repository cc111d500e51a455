"""Deciding when the search looks ahead for stop nodes, and marking their arcs. No sample depends on it."""

import threading

import numpy as np

from tiptop_gpu.cpu_fallback.traverse import Lookahead
from tiptop_gpu.kernels.stream import LAW_BITS, WEIGHTED, u64
from tiptop_gpu.kernels.tables import Array, Tables

ENDLESS = u64(2**64 - 1)
NO_LOOKAHEAD = Lookahead(np.zeros(0, np.uint64), np.zeros(0, np.uint64), ENDLESS)

LEAST_WASTE = 12  # nodes for each sample that stops. Smaller searches end before looking ahead pays
LEAST_WASTED_SHARE = 1 / 3  # of the nodes queued. Looking ahead slows down the samples that do not stop
ARCS_PER_NODE = 4  # marking this many arcs takes about as long as queuing one node
LEAST_PATIENCE = 1 << 14  # less waste is not worth a return from compiled code
ARCS_AT_ONCE = 1 << 20  # a multiple of 64
KEPT = 4  # sets of stop nodes. A round takes turns with a few


class Stops:
    """A set of stop nodes, and the work that has been done with it.

    Marking is a pass over all arcs, so it waits until the searches have wasted about as much.
    """

    def __init__(self, tables: Tables, nodes: Array) -> None:
        self._tables, self._nodes, self._lock = tables, nodes.copy(), threading.Lock()
        self._marking = len(tables.sources) // ARCS_PER_NODE
        self._ahead: Lookahead | None = None
        self.stopped = self.queued = self.wasted = 0

    def add(self, stopped: int, queued: int, wasted: int) -> None:
        with self._lock:
            self.stopped, self.queued = self.stopped + stopped, self.queued + queued
            self.wasted += wasted

    def lookahead(self) -> Lookahead:
        with self._lock:
            if self._ahead is None and self._pays():
                self._ahead = mark(self._tables, self._nodes)
            patience = max(self._marking - self.wasted, self.wasted, LEAST_PATIENCE)
            return self._ahead or NO_LOOKAHEAD._replace(patience=u64(patience))

    def _pays(self) -> bool:
        """It never does under LT, where a sample is a path and no node has to wait."""
        return self.wasted > max(LEAST_WASTE * self.stopped, LEAST_WASTED_SHARE * self.queued, self._marking)


class RecentStops:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._recent: dict[bytes, Stops] = {}

    def get(self, nodes: Array) -> Stops:
        key = nodes.astype(np.int32).tobytes()
        self._recent[key] = stops = self._recent.pop(key, None) or Stops(self._tables, nodes)
        if len(self._recent) > KEPT:
            del self._recent[next(iter(self._recent))]
        return stops


def mark(tables: Tables, stop_at: Array) -> Lookahead:
    """Any subset of the arcs from `stop_at` would be correct, since the search still meets the others."""
    if tables.rule == WEIGHTED:  # its darts are not aimed at uniform places
        return NO_LOOKAHEAD
    is_stop, entered = np.zeros((2, len(tables.heads)), bool)
    is_stop[stop_at] = True
    firsts = (tables.heads >> LAW_BITS).view(np.int64)
    arcs = np.zeros(len(tables.sources) // 64 + 1, np.uint64)
    for start in range(0, len(tables.sources), ARCS_AT_ONCE):
        leaves_a_stop = is_stop.take(tables.sources[start : start + ARCS_AT_ONCE])
        if len(tables.limits) > 1 and leaves_a_stop.any():  # an unlikely arc costs as much to ask about
            limits = tables.limits[start : start + ARCS_AT_ONCE]
            leaves_a_stop &= limits >= limits[leaves_a_stop].mean() / 2
        entered[np.searchsorted(firsts, start + np.flatnonzero(leaves_a_stop), "right") - 1] = True
        words = _bitmap(leaves_a_stop)
        arcs[start // 64 : start // 64 + len(words)] = words
    return Lookahead(arcs, _bitmap(entered), ENDLESS)


def _bitmap(bits: Array) -> Array:
    packed = np.packbits(bits, bitorder="little")
    return np.pad(packed, (0, -len(packed) % 8)).view("<u8").astype(np.uint64)
