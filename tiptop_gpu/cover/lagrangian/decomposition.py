"""Preparing a core for the block bound: which rows to keep, which blocks, and what multipliers."""

import math

import numpy as np

from tiptop_gpu.cover.fixing import Core
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.lagrangian.blocks import Decomposition
from tiptop_gpu.cover.lagrangian.multipliers import Subgradient, split
from tiptop_gpu.cover.lagrangian.partition import partition
from tiptop_gpu.cover.model import CoverModel
from tiptop_gpu.cover.rows import Rows, reweighed
from tiptop_gpu.cover.state import CoverState
from tiptop_gpu.support.arrays import Floats


def decompose(state: CoverState, core: Core, reach: float, shortcuts: float, tools: Tools) -> Decomposition:
    """Split the core into blocks of about this size. The work is counted in the state.

    A cut through a community loses more than the smaller searches gain. So blocks that lose much at their
    borders give way to those of the next level, if these lose next to nothing.
    """
    parameters, gap = tools.parameters, state.bound - state.value
    aimed = max(state.fair_aim - state.value, parameters.precision * gap)
    allowance = parameters.dropped_share * aimed * shortcuts**2
    kept = _without_well_covered(core.model.rows, core.point, allowance)
    fine, loss = _tuned_blocks(state, core, *kept, reach, aimed, tools)
    if loss <= parameters.suspect_loss * gap or not state.goes_on:
        return fine
    coarse, coarse_loss = _tuned_blocks(state, core, *kept, 2 * reach, aimed, tools)
    return coarse if coarse_loss < parameters.negligible * loss else fine


def _tuned_blocks(
    state: CoverState, core: Core, rows: Rows, dropped: float, reach: float, aimed: float, tools: Tools
) -> tuple[Decomposition, float]:
    """Return also about how far above the incumbent the bound stays, however long the blocks are searched."""
    model, parameters, chosen = core.model, tools.parameters, core.incumbent(state)
    tools.control.check()
    block_of = partition(rows, core.point, reach, parameters)
    if block_of.max() == 0:
        whole = CoverModel(np.arange(len(chosen)), rows, model.constraints, core.least_dual)
        return Decomposition([whole], dropped, chosen), 0.0
    tools.control.check()
    steps = Subgradient(split(rows, model.constraints, block_of), rows.weights, core, chosen, tools)
    gaps, least, until = list[float](), math.inf, state.work + state.work_left / 2
    while not gaps or (state.work < until and not parameters.has_stalled(gaps)):
        estimate, visits = steps.advance()
        state.count(visits)
        least = min(least, core.gained + dropped + estimate - state.value)
        gaps.append(max(least, 0.0) + parameters.negligible * aimed)
    blocks, constant = steps.blocks()
    return Decomposition(blocks, dropped + constant, steps.chosen), least


def _without_well_covered(rows: Rows, point: Floats, allowance: float) -> tuple[Rows, float]:
    """Count as covered the rows that cost the most to read for their chance of being missed.

    Return the others, and the weight so counted. A random rounding would miss less than `allowance` of it.
    """
    if allowance <= 0 or len(rows.weights) == 0:
        return rows, 0.0
    missed = rows.weights * np.exp(-np.add.reduceat(point[rows.columns], rows.indptr[:-1]))
    order = np.argsort(missed / np.diff(rows.indptr), kind="stable")
    dropped, weights = order[: np.searchsorted(np.cumsum(missed[order]), allowance)], rows.weights.copy()
    weights[dropped] = 0.0
    return reweighed(rows, weights), float(rows.weights[dropped].sum())
