"""Ranking nodes by how much they spread and how surely they are reached, from the arcs alone."""

import math

import numpy as np

from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.arrays import Floats, Ints

HOPS = 3  # enough to tell a hub of the core from one with many leaves
MOST_ARCS = 1 << 24  # a larger network gets one hop over about so many, as more would outlast the solve
HUBS_PER_ROOT = 16  # of the number of nodes. A search meets one of so many hubs within a few steps


def strengths(network: Network) -> tuple[Floats, Floats]:
    """Return each node's weight of paths out of it, and its expected live arcs from well-reached nodes."""
    if "strengths" not in network.derived:
        given, (indptr, sources) = network.probability, (network.arcs.indptr, network.arcs.sources)
        chances = np.atleast_1d(np.asarray(() if given is None else given, np.float64))
        stride = 1 + network.num_edges // MOST_ARCS
        worth, reached = np.ones((2, network.num_nodes), np.float32)
        for hops_left in reversed(range(HOPS if stride == 1 else 1)):
            outward, inward = np.zeros((2, network.num_nodes), np.float32)
            _one_hop(indptr, sources, chances, stride, worth, reached, outward, inward)
            if hops_left:
                worth, reached = 1 + outward / max(float(outward.mean()), 1.0), -np.expm1(-inward)
        network.derived["strengths"] = outward, inward
    found: tuple[Floats, Floats] = network.derived["strengths"]
    return found


def ranked_hubs(network: Network) -> Ints:
    """Return the nodes that stop many samples for the least gift, best first.

    A hub adds nothing to the seeds if they reach it anyway, which fails with a chance of about exp(-inward).
    """
    if "hubs" not in network.derived:
        outward, inward = strengths(network)
        most = int(HUBS_PER_ROOT * math.sqrt(network.num_nodes))
        network.derived["hubs"] = best_of(outward / (np.exp(-inward) + 1e-3), most)
    hubs: Ints = network.derived["hubs"]
    return hubs


def best_of(merit: Floats, most: int) -> Ints:
    """Return the places of the highest merits, best first."""
    best = np.argpartition(-merit, min(most, len(merit) - 1))[:most]
    return best[np.argsort(-merit[best], kind="stable")]


@compiled
def _one_hop(
    indptr: Ints,
    sources: Ints,
    chances: Floats,
    stride: int,
    worth: Floats,
    reached: Floats,
    outward: Floats,
    inward: Floats,
) -> None:
    """`chances` has one per arc, one for all, or none for weighted cascade. Reads one arc in `stride`."""
    for target in range(len(indptr) - 1):
        start, end, total = indptr[target], indptr[target + 1], 0.0
        common = chances[0] if len(chances) == 1 else 1 / max(end - start, 1)
        for arc in range(start + -start % stride if stride > 1 else start, end, stride):
            chance, source = stride * (chances[arc] if len(chances) > 1 else common), np.uint64(sources[arc])
            outward[source] += chance * worth[target]
            total += chance * reached[source]
        inward[target] = total
