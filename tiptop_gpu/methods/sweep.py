"""A certified solution for each of several budgets, from shared samples."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiptop_gpu.methods.tiptop.solve import solve_all
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.objective import Criterion
from tiptop_gpu.results.campaigns import Sweep
from tiptop_gpu.runtime.outcome import Outcome, bounds_of, describe
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.status import Status


def run_sweep(
    run: Run, all_constraints: Sequence[Constraints], criterion: Criterion | None = None
) -> tuple[Sweep, list[Outcome]]:
    """Solve for each budget. Return also the outcome behind each solution."""
    by_budget = dict(sorted({each.budget: each for each in all_constraints}.items()))
    if criterion is None:
        solved = made_monotone(solve_all(run, list(by_budget.values())), run.epsilon)
    else:
        from tiptop_gpu.methods.several.solve import solve_several

        solved = [outcome for outcome, _ in solve_several(run, criterion, list(by_budget.values()))]
    outcomes = dict(zip(by_budget, solved, strict=True))
    solutions = {
        budget: describe(run, each, outcomes[budget], "tiptop") for budget, each in by_budget.items()
    }
    sweep = Sweep(
        solutions=[solutions[constraints.budget] for constraints in all_constraints],
        seconds=time.perf_counter() - run.control.started,
        epsilon=run.epsilon,
        delta=run.delta,
        rng_seed=run.rng_seed,
    )
    return sweep, [outcomes[constraints.budget] for constraints in all_constraints]


def made_monotone(outcomes: Sequence[Outcome], epsilon: float) -> list[Outcome]:
    """Let rising budgets help each other: seeds fit each larger budget, and bounds cap each smaller one.

    A paired bound is about its own seeds and budget, so seeds are lent only where that raises the ratio.
    """
    uppers = np.minimum.accumulate([bounds_of(outcome)[1] for outcome in reversed(outcomes)])[::-1]
    strongest, improved = outcomes[0], []
    for outcome, upper in zip(outcomes, uppers.tolist(), strict=True):
        strongest = max(outcome, strongest, key=lambda each: bounds_of(each)[0])
        choices = (
            replace(each, upper_bound=max(upper, bounds_of(each)[0]))
            for each in (outcome, replace(strongest, loss=math.inf))
        )
        best = max(choices, key=lambda each: each.ratio)
        status = Status.CERTIFIED if best.ratio >= 1 - epsilon else outcome.status
        benefit = min(best.benefit, bounds_of(best)[1])
        improved.append(replace(best, benefit=benefit, status=status, rounds=outcome.rounds))
    return improved
