"""`audit`: how near to optimal anyone's seeds are."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tiptop_gpu.api.arguments import Backend, LabelsOrFile, NetworkSource, OnInterrupt, Rng
from tiptop_gpu.api.objectives import Floor, WorstCase, WorstGroup
from tiptop_gpu.api.problem import check_limits, has_costs
from tiptop_gpu.api.quotas import Quota
from tiptop_gpu.api.rules import Rules, require_kept
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.audit import run_audit
from tiptop_gpu.model.constraints import BUDGET_SLACK, Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.seeds import positions
from tiptop_gpu.results.campaigns import Audit
from tiptop_gpu.runtime.progress import ProgressOption
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.options import fraction
from tiptop_gpu.support.text import percent, percent_at_most, printable


def audit(
    network: NetworkSource,
    seeds: LabelsOrFile,
    k: int | None = None,
    *,
    budget: float | None = None,
    epsilon: float = 0.05,
    precision: float | None = None,
    delta: float | None = None,
    include: LabelsOrFile = None,
    exclude: LabelsOrFile = None,
    candidates: LabelsOrFile = None,
    quotas: Quota | Iterable[Quota] | None = None,
    objective: WorstGroup | WorstCase | None = None,
    floors: Floor | None = None,
    backend: Backend = "auto",
    solver: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    rng: Rng = None,
    progress: ProgressOption = None,
    on_interrupt: OnInterrupt = "return",
) -> Audit:
    """Tell how near to optimal any seeds are.

    Parameters
    ----------
    network : Network, or anything that `load` takes
    seeds : labels, or the Path of a seed list
        They must keep every rule.
    epsilon : float, default 0.05
        The status is "certified" if `ratio` reaches 1 - epsilon, and "uncertified" if the audit finished and
        it does not.
    precision : float, optional
        Go on until `ratio >= (1 - precision) * max_ratio`. This is the quick way to a close verdict. Without
        it, the two are within `epsilon` of each other, and so are the bounds on the optimum's own value.
    quotas, objective, floors
        As in `solve`. With an objective or floors `precision` is no quicker than `epsilon`.
    k, budget, delta, include, exclude, candidates, backend, solver, threads, rng, progress, on_interrupt
        As in `solve`.
    time_limit, memory_limit
        As in `solve`, for the whole audit.

    Returns
    -------
    Audit
        A `Solution` for the given seeds. With probability 1 - delta, their share of the optimum lies between
        `ratio` and `max_ratio`. `best` has the best seeds that were found.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> edges = [("ann", "bob"), ("ann", "cy"), ("dee", "eve")]
    >>> verdict = tt.audit(edges, ["dee"], k=1, rng=1)
    >>> verdict.ratio < 2 / 3 < verdict.max_ratio, verdict.best.seeds
    (True, ['ann'])
    """
    budget = check_limits(k, budget)
    rules = Rules(k, include, exclude, candidates, quotas, objective, floors)
    settings = Settings(
        epsilon=epsilon,
        delta=delta,
        backend=backend,
        solver=solver,
        threads=threads,
        time_limit=time_limit,
        memory_limit=memory_limit,
        rng=rng,
        progress=progress,
        on_interrupt=on_interrupt,
    )
    width = settings.epsilon if precision is None else fraction("precision", precision)
    network = settings.network(network)
    problem = rules.on(network, [budget], settings.solver, settings.network)
    (constraints,), nodes = problem.constraints, np.sort(positions(network, seeds, "seeds"))
    _check_feasible(network, constraints, nodes, counted=budget is None and not has_costs(network))
    with settings.start(network) as run:
        if problem.criterion is None:
            result = run_audit(replace(run, paired=precision is not None), constraints, nodes, width)
        else:
            from tiptop_gpu.methods.several.audit import audit_several

            result = audit_several(run, problem.criterion, constraints, nodes, width)
    result = replace(problem.recorded(result), best=problem.recorded(result.best))
    between = f"{percent(result.ratio or 0.0)} and {percent_at_most(result.max_ratio)}"
    return settings.finish(
        result, result.status, f"the seeds get between {between} of the optimum", result.cause
    )


def _check_feasible(
    network: Network, constraints: Constraints, nodes: Ints, *, counted: bool = False
) -> None:
    listed = set(
        nodes.tolist() if constraints.candidates is None else [*constraints.candidates, *constraints.included]
    )
    faults = {
        "in include, but not among the seeds": sorted(set(constraints.included) - set(nodes.tolist())),
        "among the seeds, but in exclude": sorted(set(constraints.excluded) & set(nodes.tolist())),
        "among the seeds, but not in candidates": sorted(set(nodes.tolist()) - listed),
        "among the seeds, but without a cost": nodes[np.isinf(network.node_costs()[nodes])].tolist(),
    }
    for fault, culprits in faults.items():
        if culprits:
            others = f" and {len(culprits) - 1:,} more are" if len(culprits) > 1 else " is"
            raise InputError(f"'{printable(network.labels[culprits[0]])}'{others} {fault}")
    require_kept(constraints, nodes)
    spent, budget = constraints.spend(nodes), constraints.budget
    if counted and spent > budget:
        raise InputError(
            f"there are {spent:.0f} seeds, which is {spent - budget:.0f} more than k = {budget:.0f}"
        )
    if spent > budget * (1 + BUDGET_SLACK):
        raise InputError(
            f"the seeds cost {spent:.12g}, which is {spent - budget:.12g} more than "
            f"the budget of {budget:.12g}"
        )
