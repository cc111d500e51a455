"""A certified solution for each of several budgets, from shared samples."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiptop_gpu.methods.tiptop.solve import solve_all
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.results.campaigns import Sweep
from tiptop_gpu.runtime.outcome import Outcome, bounds_of, describe
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.status import Status


def run_sweep(run: Run, all_constraints: Sequence[Constraints]) -> tuple[Sweep, list[Outcome]]:
    """Solve constraints that differ only in their budgets. Return also the outcome behind each solution."""
    rising = sorted(
        {constraints.budget: constraints for constraints in all_constraints}.values(),
        key=lambda constraints: constraints.budget,
    )
    solved = made_monotone(solve_all(run, rising), run.epsilon)
    outcomes = {constraints.budget: outcome for constraints, outcome in zip(rising, solved, strict=True)}
    solutions = {
        constraints.budget: describe(run, constraints, outcomes[constraints.budget], "tiptop")
        for constraints in rising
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
