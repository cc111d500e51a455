"""`sweep`: a certified solution for each of several budgets, from shared samples."""

from collections.abc import Iterable
from dataclasses import replace

from tiptop_gpu.api.arguments import Backend, LabelsOrFile, NetworkSource, OnInterrupt, Rng
from tiptop_gpu.api.objectives import Floor, WorstCase, WorstGroup
from tiptop_gpu.api.problem import check_budgets
from tiptop_gpu.api.quotas import Quota
from tiptop_gpu.api.rules import Rules
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.api.solve import reached
from tiptop_gpu.methods.sweep import run_sweep
from tiptop_gpu.results.campaigns import Sweep
from tiptop_gpu.results.solution import budget_of
from tiptop_gpu.runtime.progress import ProgressOption
from tiptop_gpu.support.status import Status
from tiptop_gpu.support.text import amount


def sweep(
    network: NetworkSource,
    budgets: Iterable[float],
    *,
    k: int | None = None,
    ratio: float | None = None,
    epsilon: float | None = None,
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
) -> Sweep:
    """Solve for each of several budgets. The chance that any of their bounds is wrong is at most delta.

    Parameters
    ----------
    network : Network, or anything that `load` takes
    budgets : iterable of float
        On a network without costs, a budget is a number of seeds.
    k : int, optional
        The most seeds, at every budget.
    quotas, objective, floors
        As in `solve`.
    ratio, epsilon, delta, include, exclude, candidates, backend, solver, threads, rng, progress, on_interrupt
        As in `solve`.
    time_limit, memory_limit
        As in `solve`, for the whole sweep.

    Returns
    -------
    Sweep
        A sequence with a `Solution` for each budget, in the order given.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> edges = [("ann", "bob"), ("ann", "cy"), ("dee", "eve")]
    >>> [plan.seeds for plan in tt.sweep(edges, [1, 2], rng=1)]
    [['ann'], ['ann', 'dee']]
    """
    budgets = check_budgets(budgets)
    rules = Rules(k, include, exclude, candidates, quotas, objective, floors)
    settings = Settings(
        ratio=ratio,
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
    network = settings.network(network)
    problem = rules.on(network, budgets, settings.solver, settings.network)
    with settings.start(network) as run:
        result = run_sweep(run, problem.constraints, problem.criterion)[0]
    result = replace(result, solutions=[problem.recorded(each) for each in result])
    short = [solution for solution in result if solution.status != Status.CERTIFIED]
    worst = min(short or result, key=lambda solution: solution.ratio or 0.0)
    count = f"{len(short)} of {len(result)} budgets fell short"
    return settings.finish(
        result,
        worst.status,
        f"{count}, and at {amount(budget_of(worst))} {reached(worst, settings.paired)}",
        worst.cause,
    )
