"""`explain`: what each seed of a plan does, and who could stand in for it."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import numpy as np

from tiptop_gpu.api.arguments import Backend, NetworkSource, OnInterrupt, Rng
from tiptop_gpu.api.objectives import scenario_objectives
from tiptop_gpu.api.quotas import stored_groups
from tiptop_gpu.api.rules import rules_of
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.api.stored import StoredResult, as_result
from tiptop_gpu.cover.master import cheapest_plan
from tiptop_gpu.engines import open_engine
from tiptop_gpu.engines.base import with_benefit
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.explain.explaining import Explainer, Question
from tiptop_gpu.methods.explain.parameters import EXPLAIN
from tiptop_gpu.methods.explain.passes import Measure
from tiptop_gpu.methods.explain.sampling import SampleCount
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.groups import Groups, GroupsLike, resolve_groups
from tiptop_gpu.readers.seeds import positions
from tiptop_gpu.results.campaigns import Sweep
from tiptop_gpu.results.explanation import Explanation
from tiptop_gpu.results.solution import Solution
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.options import whole_number
from tiptop_gpu.support.wording import listed


def explain(
    network: NetworkSource,
    plan: Solution | StoredResult,
    *,
    groups: GroupsLike | Groups | None = None,
    scenarios: Mapping[Hashable, NetworkSource] | None = None,
    samples: int | None = None,
    backend: Backend = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    rng: Rng = None,
    progress: bool | None = None,
    on_interrupt: OnInterrupt = "return",
) -> Explanation:
    """Say what each seed of a plan contributes, and who could replace it under the plan's rules.

    Parameters
    ----------
    network : Network, or anything that `load` takes
        If its terms differ from those that the plan was made for, a warning says how.
    plan : Solution, or the path of its JSON
        Its budget, head count, quotas, objective and floors apply.
    groups : str, mapping or pandas Series, optional
        Also say which of these groups each seed brings. By default, those of the plan's objective, floors
        or first quota.
    scenarios : mapping from name to network, optional
        For a stored `WorstCase` plan, whose JSON holds only their names.
    samples : int, optional
        How many samples measure the figures. Half as many others choose the substitutes. Four times as
        many halve the margins. By default about as many as the plan's search took.
    backend, threads, time_limit, rng, progress, on_interrupt
        As in `solve`.

    Returns
    -------
    Explanation
        A sequence with a `Contribution` for each seed.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> edges = [("ann", "bob"), ("ann", "cy"), ("di", "ed")]
    >>> (entry,) = tt.explain(edges, tt.solve(edges, k=1, rng=0), samples=10_000, rng=0)
    >>> label, change, margin = entry.substitutes[0]
    >>> entry.seed, round(entry.unique), label, round(change)
    ('ann', 3, 'di', -1)
    """
    solution = as_plan(plan)
    exactly = None if samples is None else whole_number("samples", samples, least=1)
    settings = Settings(
        backend=backend,
        threads=threads,
        time_limit=time_limit,
        rng=rng,
        progress=progress,
        on_interrupt=on_interrupt,
    )
    network = settings.network(network)
    seeds = positions(network, solution, "the plan's seeds")
    cases = _scenarios(solution, scenarios, network, settings)
    constraints, shares = rules_of(network, solution)
    shown_groups = _groups_to_show(network, solution, groups, shares)
    with settings.start(network) as run, ExitStack() as engines:
        if cases is None:
            parts = [] if shares is None else _group_shares(run, solution, shares)
        else:
            parts = [
                Measure(
                    name,
                    engines.enter_context(closing(open_engine(case, backend, settings.threads, run.control))),
                    case.total_benefit / optimum,
                )
                for name, case, optimum in cases
            ]
        question = Question(
            seeds,
            constraints,
            _cheapest(run, constraints),
            SampleCount(solution.search_samples // max(len(solution.parts), 1), exactly),
            solution.objective["kind"] if solution.objective and parts else None,
            parts,
            [] if shown_groups is None else list(_group_benefits(run, shown_groups, EXPLAIN.brought_groups)),
        )
        result = replace(Explainer(run, question).explanation(), _plan=solution)
    return settings.finish(
        result, result.status, "the margins are wider, and some substitutes may be missing"
    )


def as_plan(source: object) -> Solution:
    plan = as_result(source, "plan")
    if not isinstance(plan, Solution):
        hint = "Take one of its plans, or solve for one budget" if isinstance(plan, Sweep) else "Use audit"
        raise InputError(f"explain takes what solve or audit returns, not a {type(plan).__name__}. {hint}")
    return plan


def _cheapest(run: Run, constraints: Constraints) -> Ints | None:
    try:
        return cheapest_plan(constraints, run.tools) if constraints.counts else constraints.forced
    except Stop:
        return None


def _scenarios(
    plan: Solution, given: Mapping[Hashable, NetworkSource] | None, network: Network, settings: Settings
) -> list[tuple[Hashable, Network, float]] | None:
    """Return each scenario of a worst-case plan with its optimum, unless nothing can be gained in it."""
    if plan.objective is None or plan.objective["kind"] != "worst-case":
        if given is not None:
            raise InputError("scenarios is for a plan that was made for the worst case, and this one was not")
        return None
    names, given = plan.objective["scenarios"], plan._scenarios if given is None else given
    by_name = {str(name): case for name, case in given.items()} if isinstance(given, Mapping) else {}
    if set(by_name) != set(map(str, names)):
        raise InputError(
            f"this plan was made for the worst case of the scenarios {listed(names)}. A stored plan holds "
            "only their names, so give exactly these again, by scenarios= (--worst-case)"
        )
    cases = scenario_objectives(network, {name: by_name[str(name)] for name in names}, settings.network)
    optima = zip(cases, plan.objective["optima"], strict=True)
    return [(case.name, case.network, optimum) for case, optimum in optima if optimum]


def _groups_to_show(network: Network, plan: Solution, groups: Any, shares: Groups | None) -> Groups | None:
    if groups is not None:
        return resolve_groups(network, groups, "groups", sequence=True)
    if shares is not None or not plan.quotas:
        return shares
    return resolve_groups(network, stored_groups(plan.quotas[0]), "quotas")


def _group_benefits(run: Run, groups: Groups, most: int | None = None) -> Iterator[Measure]:
    """Yield the measure of each group that has any benefit, the largest first."""
    network, worth = run.network, run.network.node_benefits()
    totals = np.bincount(groups.of_node + 1, worth, len(groups.names) + 1)[1:]
    for group in np.argsort(-totals, kind="stable")[:most].tolist():
        if totals[group] > 0:
            engine = run.engine.rooted(with_benefit(network, np.where(groups.of_node == group, worth, 0.0)))
            yield Measure(groups.names[group], engine, float(totals[group]))


def _group_shares(run: Run, plan: Solution, groups: Groups) -> list[Measure]:
    """Return each group's share as a measure. A swap keeps a floor as the certificate does, up to `ratio`."""
    shares = [replace(each, scale=1.0) for each in _group_benefits(run, groups)]
    if plan.objective is not None:
        return shares
    floors = {str(name): (part.floor or 0) * (plan.ratio or 1) for name, part in plan.parts.items()}
    return [replace(each, floor=floors[str(each.name)]) for each in shares if floors.get(str(each.name))]
