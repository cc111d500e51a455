"""`max_coverage`: the cover solver on any hyperedges."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tiptop_gpu.api.settings import FREE_MEMORY_SHARE, Settings
from tiptop_gpu.cover.goal import Goal, Tools
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.cover.solve import best_cover
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.constraints import check_budget, make_constraints
from tiptop_gpu.model.hyperedges import Hyperedges
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Control, Stop
from tiptop_gpu.support.machine import free_memory
from tiptop_gpu.support.options import real_number
from tiptop_gpu.support.status import Status


@dataclass(frozen=True)
class Cover:
    """`nodes` meet `covered` hyperedges, and no affordable set meets more than `upper_bound`."""

    nodes: list[int]
    covered: int
    upper_bound: int


def max_coverage(
    hyperedges: Hyperedges,
    k: int | None = None,
    *,
    budget: float | None = None,
    cost: ArrayLike | None = None,
    gap: float = 0.0,
    solver: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
) -> Cover:
    """Choose at most `k` nodes, or nodes within `budget`, that meet the most hyperedges.

    The problem is NP-hard, so a gap of 0 can take long. Ctrl-C raises `KeyboardInterrupt`.

    Parameters
    ----------
    hyperedges : Hyperedges
        The sets to meet, from `sample` or of your own.
    k : int, optional
        How many nodes to choose. Give this or `budget`.
    budget : float, optional
        What the nodes may cost together.
    cost : array_like, optional
        A cost of at least 0 for each node. The default is 1.
    gap : float, default 0
        Stop once ``upper_bound <= covered * (1 + gap)``.
    solver : {"auto", "gurobi", "highs"}, default "auto"
        The ILP solver, for what the built-in bounds leave open.
    time_limit : float, optional
        Seconds. At the limit it warns, and returns its best set with a true bound. A first greedy set and
        bound are found whatever the limit.
    threads : int, optional
        The default is every usable core. The result does not depend on it.

    Returns
    -------
    Cover
        The nodes by falling marginal gain, how many hyperedges they meet, and a bound on any affordable set.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> hyperedges = tt.Hyperedges([0, 2, 4, 5], [0, 1, 1, 2, 3], num_nodes=4)
    >>> tt.max_coverage(hyperedges, k=2)
    Cover(nodes=[1, 3], covered=3, upper_bound=3)
    """
    settings = Settings(solver=solver, threads=threads, time_limit=time_limit, progress=False)
    limit, goal = check_budget(k, budget), Goal(real_number("gap", gap))
    if not isinstance(hyperedges, Hyperedges):
        raise InputError(f"hyperedges must be a Hyperedges, not {type(hyperedges).__name__}")
    checked = Hyperedges(hyperedges.indptr, hyperedges.nodes, hyperedges.num_nodes)  # its arrays are writable
    costs = None if cost is None else _costs(cost, checked.num_nodes)
    if k is not None and costs is not None and (costs != 1).any():
        raise InputError("k counts nodes and would ignore their costs: give a budget")
    control, constraints = (
        Control(settings.time_limit, FREE_MEMORY_SHARE * free_memory()),
        make_constraints(checked.num_nodes, costs, limit),
    )
    with settings.solver, closing(Workers(settings.threads)) as workers, control.catching_interrupts():
        tools = Tools(settings.solver, workers, control)
        samples = FixedSamples(*_without_repeats(checked), checked.num_nodes)
        try:
            found, status = best_cover(samples, constraints, goal, tools), control.reason_to_stop()
        except Stop as stop:
            with control.shielded():
                found, status = best_cover(samples, constraints, Goal(gap=1e9), tools), stop.status
    if control.reason_to_stop() == Status.INTERRUPTED:
        raise KeyboardInterrupt
    cover = Cover(found.nodes.tolist(), round(found.covered), round(found.bound))
    if status is None or found.bound <= found.covered * (1 + goal.gap):
        return cover
    return settings.finish(
        cover, status, f"the nodes meet {cover.covered:,} of at most {cover.upper_bound:,}"
    )


def _costs(cost: ArrayLike, num_nodes: int) -> Floats:
    try:
        costs = np.array(cost, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"cost must be an array of numbers: {error}") from error
    if costs.shape != (num_nodes,):
        raise InputError(f"cost must have one value for each of {num_nodes} nodes, not shape {costs.shape}")
    for node in np.flatnonzero(~(np.isfinite(costs) & (costs >= 0))):
        raise InputError(f"a cost must be finite and at least 0, but node {node} costs {costs[node]}")
    return costs


def _without_repeats(hyperedges: Hyperedges) -> tuple[Ints, Ints]:
    from scipy.sparse import csr_array

    arrays = (np.ones(len(hyperedges.nodes), bool), hyperedges.nodes, hyperedges.indptr)
    matrix = csr_array(arrays, shape=(len(hyperedges), hyperedges.num_nodes), copy=True)
    matrix.sum_duplicates()
    return matrix.indptr, matrix.indices
