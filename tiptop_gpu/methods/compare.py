"""Running several methods, and measuring their seeds against the optimum."""

import time
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tiptop_gpu.certificate.reference import Measurement, searching, step_of
from tiptop_gpu.methods import run_method
from tiptop_gpu.methods.sweep import run_sweep
from tiptop_gpu.methods.tiptop.options import hubs_beside
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.labels import labels_at
from tiptop_gpu.results.campaigns import Comparison, Trial
from tiptop_gpu.runtime.outcome import Outcome, bounds_of, describe, ratio_of
from tiptop_gpu.runtime.progress import Progress
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.status import Status, shortfall
from tiptop_gpu.support.text import amount, duration

OVERTIME_SECONDS = 1.5  # past the time limit, after which the remaining trials are left out


class OwnMethod(NamedTuple):
    name: str
    options: dict[str, Any]


class Attempt(NamedTuple):
    """What an entrant chose at one budget: the fields of a `Trial` that need no measuring."""

    method: str
    budget: float
    seeds: list[Hashable]
    cost: float
    seconds: float
    samples: int = 0
    status: str = Status.UNCERTIFIED


Entrant: TypeAlias = OwnMethod | Callable[[Constraints], Ints] | Ints  # the last two give feasible sets
Entry = tuple[Attempt, Measurement]


def run_comparison(
    run: Run, methods: dict[str, Entrant], all_constraints: list[Constraints], precision: float
) -> Comparison:
    # The yardstick goes first, so that no method's time includes loading the compiled code that they share.
    yardstick, optima = run_sweep(searching(step_of(run), precision), all_constraints)
    risk = run.delta / 2 / (len(methods) * len(all_constraints))
    trials = []
    for constraints, optimum in zip(all_constraints, optima, strict=True):
        trials += _trials(_entries(run, methods, constraints, optimum, precision, risk), optimum)
    statuses = [trial.status for trial in trials]
    if len(trials) < len(methods) * len(all_constraints):
        statuses.append(run.control.reason_to_stop() or Status.INTERRUPTED)
    if any(trial.ratio < (1 - precision) * trial.max_ratio for trial in trials):
        statuses += [optimum.status for optimum in yardstick]
    return Comparison(
        trials=trials,
        yardstick=yardstick,
        status=shortfall(statuses) or Status.CERTIFIED,
        seconds=time.perf_counter() - run.control.started,
        epsilon=run.epsilon,
        precision=precision,
        delta=run.delta,
        rng_seed=run.rng_seed,
    )


def _entries(
    run: Run,
    methods: dict[str, Entrant],
    constraints: Constraints,
    optimum: Outcome,
    precision: float,
    risk: float,
) -> list[Entry]:
    """Run the methods at one budget. Equal seeds are measured once, so that they get equal shares."""
    entries, measured = [], {}
    for name, entrant in methods.items():
        if (
            run.control.reason_to_stop() == Status.INTERRUPTED
            or run.control.seconds_left() < -OVERTIME_SECONDS
        ):
            break
        attempt, nodes = _attempt(run, name, entrant, constraints)
        nodes = np.sort(nodes).astype(np.int64)
        if nodes.tobytes() not in measured:
            measured[nodes.tobytes()] = Measurement(run, nodes, precision, risk, "compare", hubs_beside)
        entries.append((attempt, measured[nodes.tobytes()]))
        run.progress.say(f"{name} at {amount(constraints.budget)}: {duration(attempt.seconds)} s")
    if run.paired:
        Measurement.pair_all(measured.values(), optimum)
    return entries


def _attempt(run: Run, name: str, entrant: Entrant, constraints: Constraints) -> tuple[Attempt, Ints]:
    if isinstance(entrant, OwnMethod):
        step = replace(step_of(run), progress=Progress(False), paired=False)
        outcome = run_method(step, constraints, entrant.name, **entrant.options)
        plan = describe(step, constraints, outcome, entrant.name)
        work = plan.seconds, plan.search_samples + plan.verify_samples, plan.status
        return Attempt(name, constraints.budget, plan.seeds, plan.cost, *work), outcome.nodes
    started = time.perf_counter()
    nodes = entrant(constraints) if callable(entrant) else entrant
    seconds = time.perf_counter() - started if callable(entrant) else 0.0
    seeds = labels_at(run.network.labels, nodes)
    return Attempt(name, constraints.budget, seeds, constraints.spend(nodes), seconds), nodes


def _trials(entries: list[Entry], optimum: Outcome) -> list[Trial]:
    """Set one budget's entries against its optimum, which is at least what any of them is proved to get."""
    lower, upper = bounds_of(optimum)
    least = max([lower, *(measured.worth.lower_bound for _, measured in entries)])
    rivals = [measured.relative_benefit(optimum) for _, measured in entries]
    if all(set(measured.nodes.tolist()) != set(optimum.nodes.tolist()) for _, measured in entries):
        rivals.append(optimum.benefit)
    trials = []
    for attempt, measured in entries:
        share = measured.share(optimum, least)
        likely = ratio_of(measured.relative_benefit(optimum), max(rivals))
        trials.append(
            Trial(
                **attempt._replace(
                    status=shortfall([attempt.status, measured.status]) or attempt.status
                )._asdict(),
                share=min(max(likely, share.ratio), share.max_ratio),
                **share._asdict(),
                lower_bound=measured.worth.lower_bound,
                upper_bound=max(upper, least),
            )
        )
    return trials
