"""Quick covers for several budgets, from one projection of the samples.

The largest budget settles the candidates. Each other one then gets the root LP on the same rows, on a thread
of its own. The bounds are true, but may be wide: `solve.best_cover` does what this omits.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tiptop_gpu.cover.goal import Found, Goal, Hint, Tools
from tiptop_gpu.cover.heuristics.construction import construct
from tiptop_gpu.cover.lp.root import solve_restricted, solve_root
from tiptop_gpu.cover.model import NO_NODES
from tiptop_gpu.cover.pricing import Candidates
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.cover.state import CoverState
from tiptop_gpu.cover.work import COPIES_OF_ROWS
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.model.constraints import Constraints, Duals


class Budget(NamedTuple):
    residual: float  # what it leaves after the forced nodes
    gap: float  # that will do


def cover_each(
    samples: Samples, top: Constraints, budgets: Sequence[Budget], tools: Tools, dual: float
) -> list[Found]:
    """Cover rising budgets. `top` constrains the last, and `dual` is a guess at its budget dual, or 0."""
    candidates = Candidates(samples, top, tools.parameters, Hint(NO_NODES, Duals(dual)))

    def state_of(budget: Budget) -> CoverState:
        constraints = replace(top, residual=budget.residual)
        return CoverState(constraints, Goal(budget.gap, work=0.0), candidates.granted, samples.whole)

    def cover(budget: Budget) -> Found:
        tools.control.check()
        state, model = state_of(budget), candidates.model.with_residual(candidates.spendable(budget.residual))
        solve_restricted(
            state, candidates, model, construct(state, model), tools._replace(workers=Workers(1))
        )
        return state.found(candidates.ranked(state.incumbent))

    solve_root(last := state_of(budgets[-1]), candidates, tools)
    each = 1 + COPIES_OF_ROWS * sum(array.nbytes for array in candidates.model.rows)
    lanes = int(min(max(tools.parameters.memory_share * tools.control.memory_limit / each, 1), len(budgets)))
    others, covers = budgets[:-1], []
    for first in range(0, len(others), lanes):
        covers += tools.workers.map(cover, others[first : first + lanes])
    return [*covers, last.found(candidates.ranked(last.incumbent))]
