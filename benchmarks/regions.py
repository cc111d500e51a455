"""For the benchmarks of rules and objectives: groups that follow a network's ties, and measuring."""

import tracemalloc
from collections.abc import Callable, Hashable
from functools import partial
from statistics import median

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import tiptop_gpu as tt
from benchmarks.speed.harness import timed


def regions(network: tt.Network, count: int) -> dict[Hashable, int]:
    """Group each node with the nearest of `count` well-connected nodes, along ties of random length."""
    rng, (indptr, sources) = np.random.default_rng(0), (network.arcs.indptr, network.arcs.sources)
    ties = csr_array((rng.exponential(size=len(sources)), sources, indptr), (network.num_nodes,) * 2)
    centres = np.argsort(-np.bincount(sources), kind="stable")[:count]
    nearest = dijkstra(ties, directed=False, indices=centres, min_only=True, return_predecessors=True)[2]
    return {label: int(centre) for label, centre in zip(network.labels, nearest, strict=True) if centre >= 0}


def measured(solve: Callable[[int], tt.Solution], repeats: int) -> tuple[tt.Solution, float, float]:
    """Return the weakest plan, the median seconds, and the most megabytes that its arrays held at once."""
    tracemalloc.start()
    solve(0)  # which also loads the compiled code
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    runs = [timed(partial(solve, seed)) for seed in range(1, repeats + 1)]
    weakest = min((plan for plan, _ in runs), key=lambda plan: plan.ratio or 0.0)
    return weakest, median(seconds for _, seconds in runs), peak / 1e6


def time_of(plan: tt.Solution, seconds: float) -> str:
    return f"{seconds:.2g} s" if plan.status == "certified" else f"{plan.ratio:.1%} at the limit"
