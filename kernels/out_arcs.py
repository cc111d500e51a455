"""The tables that forward cascades read, built once per network on the host."""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.kernels.tables import CERTAIN, Array, acceptance_table, read_only, running_sums


class OutArcs(NamedTuple):
    """Out-arc CSR. An arc is live if `draw - starts[arc] < widths[arc]`. IC has no starts."""

    indptr: Array  # int64
    targets: Array  # uint32
    starts: Array  # uint64
    widths: Array  # uint64
    benefit: Array  # float64, per node
    acceptance: Array  # as in `Tables`
    max_hops: int

    def with_benefit(self, benefit: Array) -> "OutArcs":
        """Return tables that add up this benefit, and share every other array with these."""
        return self._replace(benefit=read_only(np.asarray(benefit, np.float64)))


def build_out_arcs(
    indptr: Array,
    sources: Array,
    probability: Array,
    benefit: Array,
    *,
    linear_threshold: bool,
    max_hops: int,
    acceptance: Array | float | None = None,
) -> OutArcs:
    """Turn an in-arc CSR round, leaving out the arcs that are never live."""
    num_nodes = len(indptr) - 1
    possible = np.flatnonzero(probability)
    order = possible[_stable_order(sources[possible], num_nodes)]
    targets = np.repeat(np.arange(num_nodes, dtype=np.uint32), np.diff(indptr))[order]
    widths = (np.asarray(probability[order], np.float64) * CERTAIN).astype(np.uint64)
    starts = np.zeros(0, np.uint64)
    if linear_threshold:
        ends = (np.minimum(running_sums(indptr, probability)[order], 1.0) * CERTAIN).astype(np.uint64)
        starts = ends - np.minimum(widths, ends)
    out_indptr = np.concatenate([[0], np.cumsum(np.bincount(sources[possible], minlength=num_nodes))])
    arrays = out_indptr, targets, starts, widths, np.array(benefit, np.float64), acceptance_table(acceptance)
    return OutArcs._make([*map(read_only, arrays), max_hops])


def _stable_order(nodes: Array, num_nodes: int) -> Array:
    """Sort each node with its position in the low bits, which is several times as quick as `argsort`."""
    bits = len(nodes).bit_length()
    if bits + num_nodes.bit_length() > 63:
        return np.argsort(nodes, kind="stable")
    keys = nodes.astype(np.int64)
    keys <<= bits
    keys |= np.arange(len(nodes))
    keys.sort()
    keys &= (1 << bits) - 1
    return keys
