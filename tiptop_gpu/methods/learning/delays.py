"""The law of the delay, which all arcs share: a histogram whose bins widen in proportion to the delay.

Bin b holds the delays above `edges[b]` and up to `edges[b + 1]` steps, evenly. A delay is stored as its
*place*: its bin, plus the fraction of that bin which is still to come. The law's distribution function is
then `passed[b] - fraction * shares[b]`, where `passed` is the running sum of the bins' shares.
"""

import math

import numpy as np

from tiptop_gpu.cpu_fallback.jit import helper
from tiptop_gpu.methods.learning.parameters import PARAMETERS
from tiptop_gpu.support.arrays import Floats

_BELOW_ONE = 1 - 2.0**-16  # a place stays in its bin as a float32


def bin_edges(longest: float, window: float) -> Floats:
    """Return edges in whole steps, up to the `longest` delay or the window."""
    per_doubling, last = PARAMETERS.bins_per_doubling, max(1, np.rint(min(longest, window)))
    count = math.ceil(per_doubling * math.log2(last))
    edges = np.minimum(np.rint(2 ** (np.arange(count + 1) / per_doubling)), last)
    return np.append(0, np.unique(edges))


@helper
def bin_of(delay: float, edges: Floats) -> int:
    """Return the bin of a delay above 0, or the number of bins if the delay is beyond them all."""
    low, size = 0, len(edges)
    while size > 1:
        half = size >> 1
        low += half * (edges[low + half] < delay)
        size -= half
    return low


@helper
def place_of(delay: float, edges: Floats) -> float:
    """Return the place of a delay above 0. One that is beyond all bins is at the end of the last."""
    at = min(bin_of(delay, edges), len(edges) - 2)
    return at + min(max((edges[at + 1] - delay) / (edges[at + 1] - edges[at]), 0.0), _BELOW_ONE)


def next_shares(shares: Floats, arrived: Floats, ended: Floats, unseen: Floats, doubted: Floats) -> Floats:
    """Return each bin's arrivals over the tries that could have shown one, as Kaplan and Meier would.

    `ended` weighs the tries that were watched until some time in the bin, and `unseen` the part of the bin
    that they then missed. `doubted` weighs the arrivals by the background's share in their actions. Those
    may be noise, which would raise every probability, so they are not scaled up in full.
    """
    watched = np.cumsum(ended[::-1])[::-1] - unseen
    if not (arrived.any() and watched[0] > 0):
        return shares
    share = np.clip(watched / watched[0], PARAMETERS.least_watched, 1)
    doubt = np.divide(doubted, arrived, out=np.zeros_like(share), where=arrived > 0) ** 2
    rates = arrived / (share + PARAMETERS.tail_doubt * doubt * (1 - share))
    return rates / rates.sum()
