"""Projecting hyperedges that are already in the host's memory."""

import numpy as np

from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.kernels.projection import Projection
from tiptop_gpu.kernels.tables import Array


def listed_mask(shortlist: Array | None, num_nodes: int) -> Array:
    """Mark the shortlist's nodes. Without one, every node is listed, and the mask is empty."""
    mask = np.zeros(0 if shortlist is None else num_nodes, bool)
    mask[shortlist] = True
    return mask


def project_whole(indptr: Array, nodes: Array, listed: Array, stopped: int) -> Projection:
    """Project whole hyperedges, of which `stopped` were left empty. `listed` is from `listed_mask`."""
    ones = np.broadcast_to(np.int32(1), len(nodes))
    return Projection(len(indptr) - 1, stopped, *thin(indptr, nodes, listed), nodes, ones)


def thin(indptr: Array, nodes: Array, listed: Array) -> tuple[Array, Array]:
    """Return the listed members of the rows that have two or more."""
    new_indptr, new_nodes = np.empty_like(indptr), np.empty_like(nodes)
    rows = _thin(indptr, nodes, listed, new_indptr, new_nodes)
    return new_indptr[: rows + 1].copy(), new_nodes[: new_indptr[rows]].copy()


@compiled
def _thin(indptr: Array, nodes: Array, listed: Array, new_indptr: Array, new_nodes: Array) -> int:
    rows = new_indptr[0] = 0
    for row in range(len(indptr) - 1):
        tail = new_indptr[rows]
        for at in range(indptr[row], indptr[row + 1]):
            new_nodes[tail] = nodes[at]
            tail += len(listed) == 0 or listed[np.uint32(nodes[at])]
        if tail > new_indptr[rows] + 1:
            rows += 1
            new_indptr[rows] = tail
    return rows
