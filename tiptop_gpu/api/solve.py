"""`solve`: seeds for a budget, with a certificate."""

import math
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from tiptop_gpu.api.arguments import Backend, LabelsOrFile, NetworkSource, OnInterrupt, Rng
from tiptop_gpu.api.objectives import Floor, WorstCase, WorstGroup
from tiptop_gpu.api.problem import check_limits
from tiptop_gpu.api.quotas import Quota
from tiptop_gpu.api.rules import Rules
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.certificate.presolve import one_knapsack
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods import METHODS, run_method
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.results.solution import Solution, error_of
from tiptop_gpu.runtime.outcome import describe
from tiptop_gpu.runtime.progress import ProgressOption
from tiptop_gpu.support.files import PathLike
from tiptop_gpu.support.options import choice, real_number, whole_number
from tiptop_gpu.support.text import amount, at_least, loss, percent


def solve(
    network: NetworkSource,
    k: int | None = None,
    *,
    budget: float | None = None,
    target: float | None = None,
    ratio: float | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    include: LabelsOrFile = None,
    exclude: LabelsOrFile = None,
    candidates: LabelsOrFile = None,
    quotas: Quota | Iterable[Quota] | None = None,
    objective: WorstGroup | WorstCase | None = None,
    floors: Floor | None = None,
    method: str = "tiptop",
    realizations: int | None = None,
    plain_ilp: bool = False,
    backend: Backend = "auto",
    solver: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    rng: Rng = None,
    progress: ProgressOption = None,
    on_interrupt: OnInterrupt = "return",
    checkpoint: PathLike | None = None,
) -> Solution:
    """Find seeds whose expected benefit is at least a given share of the optimum, and certify that.

    A run that is stopped short returns the best seeds so far with true bounds, and warns.

    Parameters
    ----------
    network : Network, or anything that `load` takes
    k : int, optional
        The most seeds. Give this, `budget`, both, or else `target`.
    budget : float, optional
        The most that the seeds may cost together.
    target : float, optional
        Find the cheapest plan for this expected benefit. No set that costs less reaches it, and the seeds get
        at least 1 - epsilon of it. It goes with `epsilon`, and not with `ratio`.
    ratio : float, optional
        The share of the optimum to certify, such as 0.99. This is the quick way to choose seeds.
    epsilon : float, optional
        In place of `ratio`: certify 1 - epsilon, and also bound the optimum's own value that closely, which
        takes far more samples. With neither, it is 0.05.
    delta : float, optional
        The chance that the bounds are wrong. By default min(1/n, 0.01), for n nodes.
    include, exclude : labels, or the Path of a seed list, optional
        Nodes that must be seeds, which use up budget, and nodes that must not be.
    candidates : labels, or the Path of a seed list, optional
        Only these, and those in `include`, may be seeds. The certificate is against the best of them.
    quotas : Quota or list of Quota, optional
        How many seeds must or may come from each group.
    objective : WorstGroup or WorstCase, optional
        Maximize this in place of the benefit. The certificate is then about `Solution.value`.
    floors : Floor, optional
        The share of its own benefit that each group must get.
    method : str, default "tiptop"
        The algorithm. docs/methods.md describes each.
    realizations : int, optional
        How many realizations "t-saa" and "e-saa" draw. By default 10,000 / n, from 10 to 5,000.
    plain_ilp : bool, default False
        Give the solver the model as the paper prints it. For "tiptop-paper", "t-saa" and "t-exact".
    backend : {"auto", "cuda", "cpu"} or dask.distributed.Client
        Where samples are drawn. "auto" takes the GPUs if they work, and otherwise the CPU.
    solver : {"auto", "gurobi", "highs"}
        The integer solver. "auto" takes Gurobi if its licence admits the model, and otherwise HiGHS.
    threads : int, optional
        By default, the usable cores. The answer does not depend on it.
    time_limit : float, optional
        Seconds, not counting the reading of the network.
    memory_limit : float, optional
        Bytes for the samples and what is made of them. By default half of the free memory.
    rng : int or numpy.random.Generator, optional
        Makes the run repeatable. By default each run draws other random numbers.
    progress : bool or callable, optional
        Whether to show progress, or a function that gets each `Round`. By default it is shown in a
        terminal or a notebook.
    on_interrupt : {"return", "raise"}
        What Ctrl-C does: return the best so far, or raise `Interrupted` with that as its `result`.
    checkpoint : path, optional
        A file that keeps the work. The same call resumes from it, and gives the same answer.

    Returns
    -------
    Solution
        The seeds, their expected benefit, and the certificate.

    Raises
    ------
    InputError
        The network or an option is wrong.
    BackendError
        A back end or solver that was asked for by name cannot run.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> plan = tt.solve([("ann", "bob"), ("ann", "cy"), ("dee", "eve")], k=1, ratio=0.99, rng=1)
    >>> plan.seeds, plan.status
    (['ann'], 'certified')
    """
    limit = check_limit(k, budget, target)
    own_options = method_options(method, realizations=realizations, plain_ilp=plain_ilp)
    check_certificate(method, ratio, target)
    rules = Rules(k, include, exclude, candidates, quotas, objective, floors)
    check_combination(method, rules, target)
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
        checkpoint=checkpoint,
    )
    network = settings.network(network)
    problem = rules.on(network, [limit], settings.solver, settings.network)
    (constraints,), criterion = problem.constraints, problem.criterion
    require_method_fits(method, network, constraints)
    with settings.start(network) as run, ExitStack() as stack:
        if checkpoint is not None:
            from tiptop_gpu.runtime.checkpoint import journaling

            others = {"method": method, "solver": solver, **own_options}
            others |= {} if target is None else {"target": float(target)}
            run = stack.enter_context(
                journaling(
                    run, checkpoint, constraints, others, rng_given=rng is not None, criterion=criterion
                )
            )
        if target is not None:
            from tiptop_gpu.methods.tiptop.target import solve_target

            outcome = solve_target(run, constraints, float(target))
        elif criterion is None:
            outcome = run_method(run, constraints, method, **own_options)
        elif method == "saturate":
            outcome = run_method(run, constraints, method, criterion=criterion)
        else:
            from tiptop_gpu.methods.several.solve import solve_several

            ((outcome, _),) = solve_several(run, criterion, [constraints])
        solution = problem.recorded(describe(run, constraints, outcome, method))
    if target is not None:
        solution = replace(solution, budget=solution.cost, target=float(target))
    return settings.finish(solution, solution.status, reached(solution, settings.paired), solution.cause)


def check_limit(k: int | None, budget: float | None, target: float | None) -> float | None:
    """Return the budget, which is infinite under a target, and None where there is only `k`."""
    if target is None:
        return check_limits(k, budget)
    if k is not None or budget is not None:
        raise InputError(
            "give exactly one of k, budget and target, or k with budget: a target finds its own budget"
        )
    real_number("target", target, strictly=True)
    return math.inf


def check_certificate(method: str, ratio: float | None, target: float | None) -> None:
    if target is not None and ratio is not None:
        raise InputError(
            "ratio compares plans for one budget, and a target has no budget: give epsilon with target"
        )
    if target is not None and method != "tiptop":
        raise InputError(f"target is an option of method 'tiptop', not of {method!r}")
    if ratio is not None and not METHODS[method].certifies:
        able = ", ".join(repr(name) for name, entry in METHODS.items() if entry.certifies)
        raise InputError(f"method {method!r} cannot certify a ratio: give it epsilon, or use one of {able}")


def check_combination(method: str, rules: Rules, target: float | None) -> None:
    """Refuse, by name, the options that do not go together."""
    for name in ("objective", "floors"):
        if target is not None and getattr(rules, name) is not None:
            raise InputError(
                f"target does not combine with {name}: give a budget or k, or sweep some budgets"
            )
    if method == "saturate" and rules.objective is None:
        raise InputError("method 'saturate' is for an objective: give it objective=WorstGroup or WorstCase")
    for name in (
        ()
        if method == "tiptop"
        else ("floors",)
        if method == "saturate"
        else ("quotas", "objective", "floors")
    ):
        if getattr(rules, name):
            raise InputError(f"{name} is an option of method 'tiptop', not of {method!r}")


def require_method_fits(method: str | None, network: Network, constraints: Constraints | None = None) -> None:
    """Refuse a method that would ignore acceptance, or one of two limits."""
    if method == "saturate" and constraints is None:
        raise InputError("method 'saturate' is for an objective, and a comparison has none: use solve")
    if method in METHODS and network.acceptance is not None and not METHODS[method].takes_acceptance:
        raise InputError(f"method {method!r} cannot honour the network's acceptance: use method 'tiptop'")
    if constraints is not None and method not in ("tiptop", "saturate") and one_knapsack(constraints).counts:
        raise InputError(f"k together with budget is an option of method 'tiptop', not of {method!r}")


def method_options(method: str, **given: Any) -> dict[str, Any]:
    """Return those of the methods' own options that were given, if `method` takes them."""
    takes = METHODS[choice("method", method, METHODS)].options
    if given.get("realizations") is not None:
        given["realizations"] = whole_number("realizations", given["realizations"], least=1)
    if not isinstance(given.get("plain_ilp", False), bool | np.bool_):
        raise InputError(f"plain_ilp must be True or False, not {given['plain_ilp']!r}")
    given = {name: value for name, value in given.items() if value}
    for name in given.keys() - set(takes):
        takers = ", ".join(repr(other) for other, entry in METHODS.items() if name in entry.options)
        raise InputError(f"{name} is an option of method {takers}, not of {method!r}")
    return given


def reached(solution: Solution, paired: bool) -> str:
    if solution.target is not None:
        least = at_least(solution.lower_bound or 0.0, error_of(solution))
        return f"the seeds get at least {least} of {amount(solution.target)}"
    if solution.ratio is None:
        return "these are the best seeds so far"
    proved = f"the seeds are at least {percent(solution.ratio)} of optimal"
    if not paired:
        return f"{proved} (epsilon = {loss(1 - solution.ratio)} where {solution.epsilon:g} was asked)"
    return f"{proved}, where {100 - 100 * solution.epsilon:.10g}% was asked"
