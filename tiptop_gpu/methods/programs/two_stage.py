"""The two-stage program of T-SAA and T-EXACT: a node counts if a seed has a live path to it.

That is a weighted coverage ILP, with one row for each node of each realization.
"""

import numpy as np

from tiptop_gpu.cover.goal import Found, Goal
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.cover.solve import best_cover
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.methods.parameters import PROGRAMS
from tiptop_gpu.methods.plain import plain_cover, require_room
from tiptop_gpu.methods.programs.realizations import Realizations
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.hyperedges import join
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Control


def solve_two_stage(
    run: Run, constraints: Constraints, realizations: Realizations, plain_ilp: bool = False
) -> Found:
    """Return the best seeds for these realizations, with their mean benefit as `covered`."""
    indptr, nodes, weights = ancestor_rows(realizations, run.control)
    if plain_ilp:
        require_room(run.control, (len(nodes) + len(weights)) * PROGRAMS.entry_bytes)
        return plain_cover(run, constraints, indptr, nodes, weights)
    return best_cover(
        FixedSamples(indptr, nodes, run.network.num_nodes, weights), constraints, Goal(), run.tools
    )


def ancestor_rows(realizations: Realizations, control: Control) -> tuple[Ints, Ints, Floats]:
    """Return the paper's IR(g, v) as CSR rows, for each copy that is worth something, and that worth."""
    network, worth = realizations.network, realizations.worth()
    n, roots = network.num_nodes, np.flatnonzero(worth)
    starts = np.searchsorted(realizations.heads, np.arange(realizations.num_copies + 1))
    sources = (realizations.tails % n).astype(np.int32)
    hops = n if network.max_hops is None else min(n, network.max_hops)
    pieces, done, members, step = [], 0, 0, PROGRAMS.step_cells
    while done < len(roots):
        control.check()
        indptr, nodes = np.zeros(step + 1, np.int64), np.empty(step + n, np.int32)
        count = _search_back(starts, sources, roots[done:], hops, np.full(n, -1), indptr, nodes)
        pieces.append((indptr[: count + 1].copy(), nodes[: indptr[count]].copy()))
        done, members = done + count, members + int(indptr[count])
        require_room(control, members * PROGRAMS.member_bytes)
    return *join(pieces), worth[roots]


@compiled
def _search_back(
    starts: Ints, sources: Ints, roots: Ints, hops: int, last_seen: Ints, indptr: Ints, nodes: Ints
) -> int:
    """Write a row for each root, breadth first, while a row of all nodes would fit. Return how many."""
    n, row, tail = len(last_seen), 0, 0
    while row < len(roots) and tail + n < len(nodes):
        root = roots[row] % n
        offset, head = roots[row] - root, tail
        nodes[tail], last_seen[root] = root, row
        tail += 1
        for _ in range(hops):
            level, head = head, tail
            for place in range(level, head):
                copy = offset + nodes[place]
                for arc in range(starts[copy], starts[copy + 1]):
                    if last_seen[sources[arc]] != row:
                        nodes[tail], last_seen[sources[arc]] = sources[arc], row
                        tail += 1
            if head == tail:
                break
        row += 1
        indptr[row] = tail
    return row
