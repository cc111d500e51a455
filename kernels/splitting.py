"""Splitting likely arcs into parallel ones, so that fewer darts are thinned away. For IC only.

A node throws darts as if all its in-arcs were as likely as the likeliest one (see `stream.py`), so where they
are uneven, most darts miss. An arc of *rate* r = -ln(1 - p) is live exactly as often as one or more of m
parallel arcs of rate r / m are. So the likely arcs can be split down to about the node's mean rate, and
no cascade's chances change. This is what version 2 of the sample stream adds to version 1.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

MOST_ARCS = 1 << 24  # the tables grow to about twice the size, and a larger network needs its memory more
PART = 0.6  # of the node's mean rate. Smaller parts save few darts for the memory that they take
NODE_WORK = 2.0  # a visit to a node takes about as long as this many darts
LEAST_SAVING = 1.25  # for the network, and its square root for a node. Less is lost to the larger tables
ROUNDING = 1 + 1e-9  # so that no count of parts hangs on the last digit of a logarithm


class InArcs(NamedTuple):
    indptr: Array
    sources: Array
    probability: Array


def split_arcs(arcs: InArcs) -> InArcs:
    """Return arcs that spread as these do, and are quicker to sample: these very ones, if no split pays."""
    indptr, sources, probability = arcs
    if not 0 < len(sources) <= MOST_ARCS:
        return arcs
    degrees = np.diff(indptr)
    starts, degrees = indptr[:-1][degrees > 0], degrees[degrees > 0]
    may_split = np.maximum.reduceat(probability, starts) < 1  # the parts of a certain arc would be certain
    rates = np.negative(probability, dtype=np.float64)  # in place from here on, as new memory is slow
    rates[rates <= -1] = 0.0
    np.negative(np.log1p(rates, out=rates), out=rates)
    largest, total = np.maximum.reduceat(rates, starts), np.add.reduceat(rates, starts)
    may_split &= total > np.finfo(np.float32).tiny
    live = np.add.reduceat(probability, starts, dtype=np.float64)
    before = NODE_WORK + np.where(may_split, np.minimum(largest, 1), 1) * degrees

    def pays(after: Array) -> bool:
        """Samples come to a node about as often as it has live arcs."""
        return bool((live * before).sum() > LEAST_SAVING * (live * np.minimum(after, before)).sum())

    if not pays(NODE_WORK + live):
        return arcs
    parts = np.divide(largest * degrees, PART * total, out=np.ones(len(total)), where=may_split)
    part = np.where(may_split, largest / np.floor(parts * ROUNDING), np.inf)
    each = np.repeat(part * ROUNDING, degrees)
    copies = np.divide(rates, each, out=each).astype(np.int32)
    copies += 1
    after = NODE_WORK + part * np.add.reduceat(copies, starts)
    unsplit = before < LEAST_SAVING**0.5 * after
    if not pays(np.where(unsplit, before, after)):
        return arcs
    copies[np.repeat(unsplit, degrees)] = 1
    np.negative(np.expm1(np.divide(rates, -copies, out=each), out=each), out=each)
    np.copyto(each, probability, where=copies == 1)
    added = np.zeros_like(indptr)
    added[1:][np.diff(indptr) > 0] = np.add.reduceat(copies, starts) - degrees
    return InArcs(indptr + np.cumsum(added), np.repeat(sources, copies), np.repeat(each, copies))
