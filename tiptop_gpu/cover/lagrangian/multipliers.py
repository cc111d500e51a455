"""Splitting the rows among blocks, and tuning what the blocks pay each other.

A row's *piece* in a block is its members there. It is worth the row's weight times its share, and each
unit of cost is charged a price. Subgradient steps lower the shares of rows that several blocks meet, raise
those of rows that none meets, and move the price until the blocks together spend the budget. The blocks' sets
come from local search here, so this proves nothing: `blocks.py` does that, at the shares found.
"""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.heuristics.local_search import Picker
from tiptop_gpu.cover.parameters import BLOCKS
from tiptop_gpu.cover.rows import Rows, reweighed
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.control import Control


class Block(NamedTuple):
    columns: Ints
    rows: Ints  # that its pieces are of
    picker: Picker  # on its pieces


def split(rows: Rows, cost: Floats, room: float, block_of: Ints) -> list[Block]:
    """Cut each row into its pieces, which are not merged."""
    block_of = np.unique(block_of, return_inverse=True)[1]
    count = int(block_of.max()) + 1
    columns = [np.flatnonzero(block_of == block) for block in range(count)]
    places = np.empty(len(cost), np.uint32)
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
        blocks.append(Block(inside, of, Picker(own, cost[inside], room)))
    return blocks


class Shares:
    """`shares` and `price` are running means of the steps, and `chosen` has the blocks' latest sets."""

    def __init__(
        self,
        blocks: list[Block],
        weights: Floats,
        point: Floats,
        chosen: Mask,
        price: float,
        least_price: float,
    ) -> None:
        self._blocks, self._weights, self._least_price = blocks, weights, least_price
        self.chosen, self.reads = chosen.copy(), 0.0
        met, pieces = np.zeros((2, len(weights)))
        for columns, rows, picker in blocks:
            logs = np.log1p(-point[columns] * (1 - 1e-9))
            met[rows] -= np.expm1(np.add.reduceat(logs[picker.rows.columns], picker.rows.indptr[:-1]))
            pieces[rows] += 1
        self._shares = np.clip(1 - BLOCKS.first_slope * (met - BLOCKS.first_met) * (pieces > 1), 0, 1)
        self._price, self._steps = max(price, least_price), 0
        self.shares, self.price = self._shares.copy(), self._price

    def advance(self, workers: Workers, control: Control) -> float:
        """Take a step. Return what the block bound was before it, if local search missed nothing."""
        paid, room = self._weights * self._shares, self._blocks[0].picker.room

        def search(block: Block) -> tuple[Mask, Ints, float, float]:
            columns, rows, picker = block
            picker.reweigh(paid[rows], self._price)
            selection = picker.greedy(np.flatnonzero(self.chosen[columns]))[0]
            reads = picker.improve(selection, control) + 2 * picker.greedy_reads
            return selection.chosen, rows[selection.times_covered > 0], picker.profit(selection), reads

        estimate, shortfall, spent = (
            self._weights.sum() - paid.sum() + self._price * room,
            np.ones(len(paid)),
            0.0,
        )
        for block, (chosen, met, profit, reads) in zip(
            self._blocks, workers.map(search, self._blocks), strict=True
        ):
            self.chosen[block.columns] = chosen
            shortfall[met] -= 1
            self.reads += reads + 10 * len(block.rows)
            estimate, spent = estimate + profit, spent + block.picker.cost[chosen].sum()
        self._steps += 1
        step, mixing = 1 / math.sqrt(self._steps), min(1.0, BLOCKS.mixing / self._steps)
        self._shares = np.clip(self._shares + BLOCKS.share_step * step * shortfall, 0, 1)
        overspent = min(spent / room - 1, 1.0)
        self._price = max(self._price * (1 + BLOCKS.price_step * step * overspent), self._least_price)
        self.shares = np.clip(self.shares + mixing * (self._shares - self.shares), 0, 1)
        self.price = max(self.price + mixing * (self._price - self.price), self._least_price)
        return float(estimate)

    def parts(self) -> tuple[list[tuple[Ints, Rows]], float]:
        """Return each block's columns and merged rows at these shares, and the weight that is not shared."""
        paid, parts = self._weights * self.shares, []
        for columns, rows, picker in self._blocks:
            parts.append((columns, reweighed(picker.rows, paid[rows])))
        return parts, float((self._weights - paid).sum())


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
