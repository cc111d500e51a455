"""Splitting the rows among blocks, and tuning the multipliers that tie the blocks together.

A row's *piece* in a block is its members there. It is worth the row's weight times its multiplier, and each
unit of cost pays a toll. Subgradient steps lower the multipliers of rows that several blocks meet, raise
those of rows that none meets, and move the toll until the blocks together spend the budget. The blocks' sets
come from local search here, so this proves nothing: `blocks.py` does that, at the multipliers found.
"""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.fixing import Core
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.heuristics.rounding import rounded
from tiptop_gpu.cover.model import CoverModel, knapsack
from tiptop_gpu.cover.rows import Rows, reweighed
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats, Ints, Mask


class Pieces(NamedTuple):
    """One block's pieces. The `nodes` of its model are columns of the core."""

    model: CoverModel
    parents: Ints  # the rows that they are pieces of


def split(rows: Rows, constraints: Constraints, block_of: Ints) -> list[Pieces]:
    """Cut each row into its pieces, which are not merged."""
    block_of = np.unique(block_of, return_inverse=True)[1]
    count = int(block_of.max()) + 1
    columns = [np.flatnonzero(block_of == block) for block in range(count)]
    places = np.empty(len(block_of), np.uint32)
    for members in columns:
        places[members] = np.arange(len(members))
    pieces, members = np.zeros((2, count), np.int64)
    nothing = np.zeros(0, np.uint32)
    _split(
        rows, block_of, places, pieces, members, np.full(count, -1), nothing, np.zeros(0, np.int64), nothing
    )
    firsts, starts = (np.concatenate([[0], np.cumsum(counts)]) for counts in (pieces, members))
    parents, indptr = np.empty(firsts[-1], np.uint32), np.full(firsts[-1] + 1, starts[-1])
    entries = np.empty(starts[-1], np.uint32)
    _split(rows, block_of, places, firsts.copy(), starts.copy(), np.full(count, -1), parents, indptr, entries)
    blocks = []
    for block, inside in enumerate(columns):
        first, last = firsts[block : block + 2]
        offsets, of = indptr[first : last + 1] - starts[block], parents[first:last]
        own = Rows(offsets, entries[starts[block] : starts[block + 1]], rows.weights[of], rows.own[inside])
        blocks.append(
            Pieces(CoverModel(inside, own, knapsack(constraints.cost[inside], constraints.residual)), of)
        )
    return blocks


class Subgradient:
    """The iterate: the rows' multipliers, the toll, and in `chosen` the blocks' latest sets."""

    def __init__(self, blocks: list[Pieces], weights: Floats, core: Core, chosen: Mask, tools: Tools) -> None:
        self._blocks, self._weights, self._core, self._tools = blocks, weights, core, tools
        self.chosen, self._toll, self._steps = chosen.copy(), max(core.dual, core.least_dual), 0
        met, pieces = np.zeros((2, len(weights)))  # the blocks that a random rounding would meet a row in
        for model, parents in blocks:
            logs = np.log1p(-core.point[model.nodes] * (1 - 1e-9))
            met[parents] -= np.expm1(np.add.reduceat(logs[model.rows.columns], model.rows.indptr[:-1]))
            pieces[parents] += 1
        shared = np.clip(1 / 2 + tools.parameters.first_slope * (1 - met), 0, 1)
        self._multipliers = np.where(pieces > 1, shared, 1.0)

    def advance(self) -> tuple[float, float]:
        """Take a step. Return the block bound before it, if local search missed nothing, and the visits."""
        (_, workers, control, parameters), whole = self._tools, self._core.model
        paid = self._weights * self._multipliers

        def search(block: Pieces) -> tuple[Mask, Ints, float, float]:
            model = block.model.with_weights(paid[block.parents], self._toll)
            selection, visits = rounded(
                model, 1.0 * self.chosen[model.nodes], parameters.swap_passes, control
            )
            met = block.parents[selection.times_covered > 0]
            return (
                selection.chosen,
                met,
                selection.value(model),
                visits + 2 * model.members + 10 * len(block.parents),
            )

        estimate = self._weights.sum() - paid.sum() + self._toll * whole.residual
        shortfall, all_visits = np.ones(len(paid)), 0.0
        for block, (chosen, met, value, visits) in zip(
            self._blocks, workers.map(search, self._blocks), strict=True
        ):
            self.chosen[block.model.nodes] = chosen
            shortfall[met] -= 1
            estimate, all_visits = estimate + value, all_visits + visits
        self._steps += 1
        step = parameters.multiplier_step / math.sqrt(self._steps)
        self._multipliers = np.clip(self._multipliers + step * shortfall, 0, 1)
        overspent = min(float(whole.cost[self.chosen].sum()) / whole.residual - 1, 1.0)
        self._toll = max(self._toll * (1 + step * overspent), self._core.least_dual)
        return float(estimate), all_visits

    def blocks(self) -> tuple[list[CoverModel], float]:
        """Return each block with merged rows at these multipliers, and the weight that no block is paid."""
        paid = self._weights * self._multipliers
        models = [
            CoverModel(model.nodes, reweighed(model.rows, paid[parents]), model.constraints, self._toll)
            for model, parents in self._blocks
        ]
        return models, float((self._weights - paid).sum())


@compiled
def _split(
    rows: Rows,
    block_of: Ints,
    places: Ints,
    pieces: Ints,
    members: Ints,
    latest: Ints,
    parents: Ints,
    indptr: Ints,
    entries: Ints,
) -> None:
    """Advance each block's count of `pieces` and `members`. Write them too, if there are arrays for that."""
    for row in range(len(rows.weights)):
        for at in range(rows.indptr[row], rows.indptr[row + 1]):
            column = rows.columns[u64(at)]
            block = u64(block_of[column])
            if len(entries):
                entries[members[block]] = places[column]
                if latest[block] != row:
                    parents[pieces[block]], indptr[pieces[block]] = row, members[block]
            pieces[block] += latest[block] != row
            members[block] += 1
            latest[block] = row
