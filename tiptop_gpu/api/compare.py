"""`compare`: each method's share of the optimum, at each budget."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from tiptop_gpu.api.arguments import Backend, LabelsOrFile, NetworkSource, OnInterrupt, Rng
from tiptop_gpu.api.audit import _check_feasible
from tiptop_gpu.api.problem import check_budgets, constraints_for, has_costs
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.api.solve import method_options, require_method_fits
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods import COMPARED, METHODS
from tiptop_gpu.methods.compare import Entrant, OwnMethod, run_comparison
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.seeds import positions
from tiptop_gpu.results.campaigns import Comparison
from tiptop_gpu.runtime.progress import ProgressOption
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.options import choice, fraction, whole_number
from tiptop_gpu.support.status import shortfall
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

SeedFunction: TypeAlias = Callable[[Network, Any], LabelsOrFile]


def compare(
    network: NetworkSource,
    methods: Iterable[str] | Mapping[str, str | LabelsOrFile | SeedFunction] = COMPARED,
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
    methods : iterable of str, or mapping
        They run as `solve` would run them, at `epsilon`. By default "tiptop", "imm", "ssa", "bct", "degree".
        A mapping leads from a name of your choice to a method, to seeds (a list, a `Solution` or the Path of
        a seed list), or to a function ``f(network, budget)`` that returns labels. Those seeds must fit each
        budget, and obey `include`, `exclude` and `candidates`.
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
    >>> mine = {"last": lambda network, budget: network.labels[-budget:], "given": ["dee"]}
    >>> [(trial.method, round(trial.share, 1)) for trial in tt.compare(edges, mine, k=1, rng=1)]
    [('last', 0.3), ('given', 0.7)]
    """
    entrants = check_methods(methods, realizations)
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
    if k is not None and has_costs(network):
        raise InputError(
            "in a comparison, k would ignore this network's costs: give budgets, or load it without costs"
        )
    for entrant in entrants.values():
        require_method_fits(getattr(entrant, "name", None), network)
    fewest = None if k is None else int(min(budgets))
    all_terms = constraints_for(network, budgets, include, exclude, candidates, k=fewest)
    entrants = {name: _entrant(name, entrant, network, all_terms) for name, entrant in entrants.items()}
    with settings.start(network) as run:
        result = run_comparison(replace(run, paired=precision is not None), entrants, all_terms, width)
    finished = sum(not shortfall([trial.status]) for trial in result)
    planned = counted(len(entrants) * len(budgets), "trial")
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


def check_methods(methods: Any, realizations: int | None) -> dict[str, Any]:
    """Return each entrant once, by name. A method comes with those of the methods' options that it takes."""
    if isinstance(methods, Mapping):
        entrants = {str(name): entrant for name, entrant in methods.items()}
        if len(entrants) < len(methods):
            raise InputError(f"two names in methods are spelled alike: {listed(methods)}")
    else:
        names = methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
        entrants = {choice("each method", name, METHODS): name for name in names}
    if not entrants:
        raise InputError("methods is empty: give at least one")
    ours = {
        name: choice("each method", each, METHODS) for name, each in entrants.items() if isinstance(each, str)
    }
    entrants |= {name: OwnMethod(method, {}) for name, method in ours.items()}
    if realizations is not None:
        whole_number("realizations", realizations, least=1)
        takers = [name for name, method in ours.items() if "realizations" in METHODS[method].options]
        for name in takers or ours:
            entrants[name] = OwnMethod(ours[name], method_options(ours[name], realizations=realizations))
    return entrants


def _entrant(name: str, given: Any, network: Network, all_terms: list[Constraints]) -> Entrant:
    """Put an entrant into node positions. A list is checked now, and a function's seeds after it ran."""

    def checked(labels: Any, *budgets: Constraints) -> Ints:
        if labels is None:
            raise InputError(f"{shown(name)} in methods gives None, where labels are wanted")
        nodes = positions(network, labels, f"the seeds of {shown(name)}")
        for constraints in budgets:
            _check_fits(name, nodes, network, constraints)
        return nodes

    def called(constraints: Constraints) -> Ints:
        budget = constraints.budget
        return checked(given(network, int(budget) if float(budget).is_integer() else budget), constraints)

    if isinstance(given, OwnMethod):
        return given
    return called if callable(given) else checked(given, *all_terms)


def _check_fits(name: str, nodes: Ints, network: Network, constraints: Constraints) -> None:
    try:
        _check_feasible(network, constraints, nodes)
    except InputError as error:
        raise InputError(f"{shown(name)} cannot be compared: {error}") from None
