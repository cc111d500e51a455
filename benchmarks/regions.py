"""For the benchmarks of rules and objectives: groups that follow a network's ties, and measuring."""

import tracemalloc
from collections.abc import Callable, Hashable
from functools import partial
from statistics import median

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import tiptop_gpu as tt
from benchmarks.speed.harness import check, timed


def regions(network: tt.Network, count: int) -> dict[Hashable, int]:
    """Group each node with the nearest of `count` well-connected nodes, along ties of random length."""
    rng, (indptr, sources) = np.random.default_rng(0), (network.arcs.indptr, network.arcs.sources)
    ties = csr_array((rng.exponential(size=len(sources)), sources, indptr), (network.num_nodes,) * 2)
    centres = np.argsort(-np.bincount(sources), kind="stable")[:count]
    nearest = dijkstra(ties, directed=False, indices=centres, min_only=True, return_predecessors=True)[2]
    return {label: int(centre) for label, centre in zip(network.labels, nearest, strict=True) if centre >= 0}


def measured(solve: Callable[[int], tt.Solution], repeats: int) -> tuple[tt.Solution, float, float]:
    """Return a certified plan, the median seconds, and the most megabytes that its arrays held at once."""
    solve(0)  # loads the compiled code
    runs = [timed(partial(solve, seed)) for seed in range(1, repeats + 1)]
    check(all(plan.status == "certified" for plan, _ in runs), "a run was not certified")
    tracemalloc.start()
    solve(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return runs[0][0], median(seconds for _, seconds in runs), peak / 1e6
