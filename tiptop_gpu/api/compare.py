"""`compare`: each method's share of the optimum, at each budget."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from tiptop_gpu.api.arguments import Backend, LabelsOrFile, NetworkSource, OnInterrupt, Rng
from tiptop_gpu.api.problem import check_budgets, constraints_for
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.api.solve import method_options
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods import COMPARED, METHODS
from tiptop_gpu.methods.compare import run_comparison
from tiptop_gpu.results.campaigns import Comparison
from tiptop_gpu.runtime.progress import ProgressOption
from tiptop_gpu.support.options import choice, fraction, whole_number
from tiptop_gpu.support.status import shortfall
from tiptop_gpu.support.text import counted


def compare(
    network: NetworkSource,
    methods: Iterable[str] = COMPARED,
    budgets: Iterable[float] | None = None,
    *,
    k: int | Iterable[int] | None = None,
    epsilon: float = 0.05,
    precision: float | None = None,
    delta: float | None = None,
    include: LabelsOrFile = None,
    exclude: LabelsOrFile = None,
    candidates: LabelsOrFile = None,
    realizations: int | None = None,
    backend: Backend = "auto",
    solver: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    rng: Rng = None,
    progress: ProgressOption = None,
    on_interrupt: OnInterrupt = "return",
) -> Comparison:
    """Run each method at each budget, and measure its seeds' share of the optimum on fresh samples.

    Parameters
    ----------
    network : Network, or anything that `load` takes
    methods : iterable of str
        They run as `solve` would run them, at `epsilon`. By default "tiptop", "imm", "ssa", "bct", "degree".
    budgets : iterable of float, optional
    k : int or iterable of int, optional
        In place of `budgets`: numbers of seeds, on a network without costs.
    precision : float, optional
        Use paired bounds, until each share's are within a factor 1 - precision. Without it they are separate
        bounds, within a factor 1 - epsilon.
    epsilon, delta, include, exclude, candidates, realizations, backend, solver, threads, rng, progress
        As in `solve`.
    time_limit, memory_limit, on_interrupt
        For the whole comparison. Each step may take half of the time that is left.

    Returns
    -------
    Comparison
        A sequence of trials. With probability 1 - delta, every share lies between its `ratio` and its
        `max_ratio`.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> edges = [("ann", "bob"), ("ann", "cy"), ("dee", "eve")]
    >>> [(trial.method, trial.seeds) for trial in tt.compare(edges, ["tiptop", "degree"], [1], rng=1)]
    [('tiptop', ['ann']), ('degree', ['ann'])]
    """
    own_options = check_methods(methods, realizations)
    budgets = check_limits(k, budgets)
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
    all_terms = constraints_for(network, budgets, include, exclude, candidates, counted=k is not None)
    with settings.start(network) as run:
        result = run_comparison(replace(run, paired=precision is not None), own_options, all_terms, width)
    finished = sum(not shortfall([trial.status]) for trial in result)
    planned = counted(len(own_options) * len(budgets), "trial")
    return settings.finish(
        result, result.status, f"{finished} of {planned} finished, and the bounds may be wide"
    )


def check_limits(k: object, budgets: object) -> list[float]:
    """Return each budget once."""
    if (k is None) == (budgets is None):
        raise InputError("give exactly one of k (numbers of seeds) and budgets (what they may cost together)")
    if k is not None:
        budgets = [whole_number("k", each, least=1) for each in (k if isinstance(k, Iterable) else [k])]
    return list(dict.fromkeys(check_budgets(budgets)))


def check_methods(methods: Any, realizations: int | None) -> dict[str, dict[str, Any]]:
    """Return each method once, with those of the methods' own options that it takes."""
    listed = methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    own_options: dict[str, dict[str, Any]] = {choice("each method", name, METHODS): {} for name in listed}
    if not own_options:
        raise InputError("methods is empty: give at least one")
    if realizations is not None:
        whole_number("realizations", realizations, least=1)
        takers = [name for name in own_options if "realizations" in METHODS[name].options]
        for name in takers or own_options:
            own_options[name] = method_options(name, realizations=realizations)
    return own_options
