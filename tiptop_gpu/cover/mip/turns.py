"""When an ILP solver gets the core. It wins where the difficulty is in the costs, and on tiny cores."""

import math

from tiptop_gpu.cover.fixing import Core
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.mip.program import solve_rows
from tiptop_gpu.cover.solvers.model import Effort
from tiptop_gpu.cover.state import CoverState, Source
from tiptop_gpu.cover.work import SOLVER_BYTES_PER_MEMBER, SOLVER_COLUMNS_PER_MEMBER
from tiptop_gpu.support.log import logger

ALWAYS_ALLOWED_BYTES = 1 << 22  # far less than the solver itself takes, whatever the memory limit


class SolverTurns:
    """The solver and the blocks take turns, and each turn is as long as all before it."""

    def __init__(self, state: CoverState, tools: Tools) -> None:
        self._state, self._tools, self._due = state, tools, tools.parameters.solver_work
        self.is_unlimited = state.goal.work == math.inf

    def take_first(self, core: Core) -> None:
        if _size(core) <= self._tools.parameters.solver_first:
            self.take(core)

    def is_due(self, core: Core) -> bool:
        """A solver's first LP cannot be cut short by counting. Only unlimited work risks a large one."""
        parameters, work = self._tools.parameters, self._state.work
        size = _size(core) / max(parameters.small_core, 1)
        return work >= self._due and (
            size <= 1 or (self.is_unlimited and work >= parameters.solver_work * size)
        )

    def take(self, core: Core) -> None:
        """Give the solver a turn, unless the core has nodes that are no candidates or does not fit."""
        state, model, (solver, _, control, parameters) = self._state, core.model, self._tools
        if core.least_dual > 0 or not state.goes_on:
            return
        if _size(core) * SOLVER_BYTES_PER_MEMBER > max(control.memory_limit, ALWAYS_ALLOWED_BYTES):
            self._due = math.inf
            return
        work, before = min(max(state.work, parameters.solver_work), state.work_left), solver.work
        effort = Effort(gap=max(state.goal.gap, state.goal.fair_gap) * state.covered, work=work)
        best = solve_rows(
            model.rows, model.cost, model.residual, core.incumbent(state), effort, solver, control
        )
        state.work += solver.work - before
        self._due = max(2 * state.work, parameters.solver_work)
        core.offer(state, best.chosen, best.value, Source.ILP)
        core.prove(state, best.bound)
        logger.debug(
            "%s on %d members: %.6g of at most %.6g",
            solver.name,
            model.members,
            state.covered,
            state.total_bound,
        )
        control.check()


def _size(core: Core) -> int:
    return core.model.members + len(core.model.nodes) // SOLVER_COLUMNS_PER_MEMBER
