"""The costly stages, for what the root LP leaves open: the block bound and an ILP solver, on the core.

The first block bound takes shortcuts that keep it true but a little loose. Each time that one has given what
it can, the next *level* has blocks twice as large and half the shortcuts. The last is an exact search.
"""

import itertools

from tiptop_gpu.cover.fixing import Core, cut_core, price_core
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.mip.turns import SolverTurns
from tiptop_gpu.cover.pricing import Candidates
from tiptop_gpu.cover.state import CoverState
from tiptop_gpu.cover.work import COPIES_OF_ROWS, SETUP_PASSES, VISITS_PER_WORK
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status


def search_core(state: CoverState, candidates: Candidates, tools: Tools) -> None:
    """Improve the state until its goal is met or its work is spent. Raises `Stop` at a limit."""
    parameters, turns = tools.parameters, SolverTurns(state, tools)
    for level in itertools.count():
        members = candidates.model.members
        # Setting up may take no more than half of what is left.
        if not state.goes_on or state.work_left < 2 * SETUP_PASSES * members / VISITS_PER_WORK:
            return
        exact = members <= parameters.small_core or level >= parameters.shortcut_levels
        shortcuts = 0.0 if exact else 2.0**-level
        core = _core(state, candidates, tools, shortcuts)
        if len(core.model.nodes) == 0:
            core.prove(state, core.least_dual * core.model.residual)
            if exact:
                return
            continue
        turns.take_first(core)
        if not state.goes_on or state.work_left < parameters.least_work:
            return

        from tiptop_gpu.cover.lagrangian.level import Level  # a run that needs no blocks never loads them

        search = Level(state, core, tools, parameters.first_reach * 2**level, shortcuts)
        for _ in search.batches(_spare_memory(candidates, tools)):
            if turns.is_due(core):
                needs_all = core.least_dual > 0 and turns.is_unlimited
                turns.take(_core(state, candidates, tools, 0.0) if needs_all else core)
        if search.is_exact:
            return


def _core(state: CoverState, candidates: Candidates, tools: Tools, shortcuts: float) -> Core:
    """With shortcuts, the core's weakest nodes do not become candidates."""
    price_core(state, candidates, shortcuts * tools.parameters.core_margin * state.root.dual)
    if _spare_memory(candidates, tools) < 0:
        raise Stop(Status.MEMORY_LIMIT)
    tools.control.check()
    state.count(SETUP_PASSES * candidates.model.members)
    return cut_core(state, candidates)


def _spare_memory(candidates: Candidates, tools: Tools) -> float:
    rows = sum(array.nbytes for array in candidates.model.rows)
    return tools.parameters.memory_share * tools.control.memory_limit - COPIES_OF_ROWS * rows
