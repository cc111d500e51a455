"""Preparing a core for the block bound: which rows to keep, which blocks, and what shares and price."""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.lagrangian.blocks import Decomposition
from tiptop_gpu.cover.lagrangian.multipliers import Shares, split
from tiptop_gpu.cover.lagrangian.partition import partition
from tiptop_gpu.cover.parameters import BLOCKS, TIGHTENING
from tiptop_gpu.cover.rows import Rows, reweighed
from tiptop_gpu.cover.state import Core, Standing
from tiptop_gpu.support.arrays import Mask


class Decomposed(NamedTuple):
    decomposition: Decomposition
    chosen: Mask  # good sets for the blocks
    loss: float  # about how far above the best set the bound stays, however long the blocks are searched


def decompose(
    core: Core, rows: Rows, dropped: float, reach: float, aimed: float, standing: Standing, tools: Tools
) -> Decomposed:
    """Split what is kept of the core's rows, to prove a gap of `aimed`. The work is added to the standing."""
    _, workers, control, _ = tools
    chosen, terms = np.isin(core.nodes, standing.chosen), len(standing.rows.weights)
    control.check()
    block_of = partition(rows, core.point, reach)
    if block_of.max() == 0:
        whole = Decomposition([(np.arange(len(chosen)), rows)], dropped, core.least_price, terms)
        return Decomposed(whole, chosen, 0.0)
    control.check()
    blocks = split(rows, core.cost, core.room, block_of)
    shares = Shares(blocks, rows.weights, core.point, chosen, core.price, core.least_price)
    gaps, least = list[float](), math.inf
    while len(gaps) < BLOCKS.most_steps and not BLOCKS.patience.is_spent(gaps):
        least = min(least, core.gained + dropped + shares.advance(workers, control) - standing.value)
        gaps.append(max(least, 0.0) + aimed / 4)
        if shares.reads > (standing.goal.work - standing.work) / 2 * TIGHTENING.reads_per_work:
            break
    standing.work += shares.reads / TIGHTENING.reads_per_work
    parts, unshared = shares.parts()
    return Decomposed(Decomposition(parts, dropped + unshared, shares.price, terms), shares.chosen, least)


def without_well_covered(core: Core, allowance: float) -> tuple[Rows, float]:
    """Count as covered the rows that cost the most to read for their chance of being missed.

    Return the others, and the weight so counted. A random rounding would miss less than `allowance` of it.
    """
    rows = core.rows
    if allowance <= 0 or len(rows.weights) == 0:
        return rows, 0.0
    missed = rows.weights * np.exp(-np.add.reduceat(core.point[rows.columns], rows.indptr[:-1]))
    missed *= np.where(np.diff(rows.indptr) < TIGHTENING.long_row, TIGHTENING.short_row_loss, 1.0)
    order = np.argsort(missed / np.diff(rows.indptr), kind="stable")
    dropped, weights = order[: np.searchsorted(np.cumsum(missed[order]), allowance)], rows.weights.copy()
    weights[dropped] = 0.0
    return reweighed(rows, weights), float(rows.weights[dropped].sum())
