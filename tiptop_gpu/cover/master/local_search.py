"""Good sets: tabu search over additions, removals and swaps, with weighted penalties.

Each objective has a threshold: the best level so far, or a requirement. The budget is one more objective,
whose gains are minus the costs. A move is judged by the weighted squares of the distances to points beyond
the thresholds. While those are far, the search follows a weighted sum. As they draw near, it balances the
objectives. The weight of a threshold grows while it is missed. Counts come before all else.

Every swap's exact effect is kept up to date, as in Resende and Werneck's search for the p-median (2007).
"""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.master.program import ColumnRules, MasterProgram
from tiptop_gpu.cover.master.relaxation import LpSolution
from tiptop_gpu.cover.master.state import READS_PER_CALL, READS_PER_CHECK, READS_PER_WORK, MasterState
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.cpu_fallback.jit import compiled, prefetch, vectorized
from tiptop_gpu.cpu_fallback.traverse import steps
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.support.arrays import Floats, Ints, Mask

CYCLE, LEAST_OVERSHOOT = 20, 0.2  # in so many moves the overshoot falls to this, and then starts again
READS_PER_MOVE = 1e6
ONE_SEED = 1 << 40  # in `holders`
BROKEN_COUNT = 1e12  # the penalty for each seed too many or too few
MOST_OVERLAPS = 1 << 23  # entries of `Walk.overlap`. Swaps of seeds that get no slot are underrated


class Stack(NamedTuple):
    """All objectives' rows. Those of objective i that hold column c are at `starts[c * objectives + i]`."""

    indptr: Ints
    columns: Ints
    weights: Floats
    starts: Ints
    row_ids: Ints


class Walk(NamedTuple):
    """The last objective is the budget, and the last column is no node: a swap with it adds or removes."""

    chosen: Mask
    holders: Ints  # per row: ONE_SEED for each chosen column that it holds, plus their sum
    covered: Floats  # per objective
    gain: Floats  # per objective and column: what taking it adds
    loss: Floats  # and what dropping it loses
    overlap: (
        Floats  # per slot, objective and column: the part of a seed's loss that the column would win back
    )
    slots: Ints  # per column. Slot 0 stays empty
    free_slots: Ints  # a stack, whose size is first
    counted: Floats  # per group
    tabu_until: Ints  # per column
    penalties: Floats  # scratch, per column
    count_penalties: Floats


class Aims(NamedTuple):
    """Per objective. A part's threshold is offset + scale * level."""

    offsets: Floats
    scales: Floats
    sizes: Floats  # about what one seed adds
    weights: Floats
    best: Floats  # the best set's share of the requirements, its level, and how much more is hoped for
    best_set: Mask
    weight_growth: float
    overshoots: Floats  # per move of a cycle: how far beyond the thresholds it aims, in sizes


class LocalSearch:
    """Searches among the columns of one program, and offers what it finds to the state."""

    def __init__(self, program: MasterProgram, state: MasterState) -> None:
        self.program, self._state, self._moves = program, state, 0
        count, width = len(program.rows), len(program.nodes)
        self._stack = stacked(program.rows, width)
        own = np.array([each.own[:width] for each in program.rows] + [-program.rules.cost[:width]])
        own = np.column_stack([own, np.zeros(count + 1)])
        gain = own.copy()
        gain[:count, :width] = program.cuts(np.zeros(program.width), state.tools.workers).scores[:, :width]
        room = min(MOST_OVERLAPS, state.tools.control.memory_limit / 128)
        slots = int(min(width, program.rules.most_seeds() + 2, room // gain.size))
        self._walk = Walk(
            np.zeros(width + 1, bool),
            np.zeros(len(self._stack.weights), np.int64),
            np.append(program.base, 0.0),
            gain,
            own,
            np.zeros((slots + 1, *gain.shape)),
            np.zeros(width + 1, np.int64),
            np.append(slots, np.arange(slots, 0, -1)),
            np.zeros(len(program.rules.at_least)),
            np.zeros(width + 1, np.int64),
            *np.zeros((2, width + 1)),
        )
        groups = program.rules.groups[:, :width]
        nowhere = np.full((len(groups), 1), len(program.rules.at_least) - 1)
        self._rules = program.rules._replace(
            groups=np.ascontiguousarray(np.hstack([groups, nowhere])),
            at_least=np.append(program.rules.at_least[:-1], -np.inf),
        )

    def run(self, start: Floats, lp: LpSolution, moves: int) -> float:
        """Search from a fractional set, until a set is near enough to the bound. Return the work."""
        state, program, walk, width = self._state, self.program, self._walk, len(self.program.nodes)
        wanted = np.zeros(width + 1, bool)
        wanted[np.argsort(-start[:width], kind="stable")[: round(start.sum())]] = True
        aims, reads = self._aims(start, lp.weights, lp.budget_dual), 2.0 * program.members + READS_PER_CALL
        flips = np.concatenate(
            [np.flatnonzero(walk.chosen & ~wanted), np.flatnonzero(wanted & ~walk.chosen), [width]]
        )
        aim = state.bound / (1 + state.goal.gap) if state.bound > 0 else np.inf
        self._moves += -self._moves % CYCLE
        walk.tabu_until[:], end = 0, self._moves + moves
        try:
            while self._moves < end and not (aims.best[0] == 1 and aims.best[1] >= aim):
                state.tools.control.check()
                flipped, self._moves, done = _search(
                    self._stack, walk, self._rules, aims, flips, aim, self._moves, end
                )
                flips, reads = flips[flipped:], reads + done
        finally:
            if aims.best_set[width]:
                point = np.append(aims.best_set[:width].astype(float), np.zeros(program.width - width))
                state.offer(program.nodes_of(point), program.covered(point), "tabu search")
        return reads / READS_PER_WORK

    def _aims(self, start: Floats, weights: Floats, budget_dual: float) -> Aims:
        state, objectives, program = self._state, self._state.objectives, self.program
        parts, seeds = objectives.num_parts, max(float(start.sum()) + len(program.taken), 1.0)
        covered = program.covered(start)
        hope = max(objectives.level(covered) - state.level, 0.0)
        covered = np.maximum(covered - objectives.granted, self._walk.gain[:-1].max(axis=1))
        levels = covered[:parts] / objectives.scales[:parts]
        level = float(levels[levels > 0].min()) if levels.any() else objectives.unit
        spent = float((start * program.rules.cost).sum())
        sizes = np.concatenate([level * objectives.scales[:parts], covered[parts:], [spent]]) / seeds
        sizes[sizes <= 0] = 1.0
        pulls = np.append(weights, budget_dual) * sizes
        pulls = np.maximum(pulls / (pulls.max() or 1.0), 0.1)
        offsets = np.concatenate([objectives.offsets[:parts], objectives.seeds, [-program.rules.residual]])
        best = np.array([max(state.share_met, 0.0), state.level, hope])
        overshoots = np.geomspace(state.parameters.overshoot, LEAST_OVERSHOOT, CYCLE)
        best_set = np.zeros(len(self._walk.chosen), bool)
        return Aims(
            offsets,
            np.append(objectives.scales, 0.0),
            sizes,
            pulls,
            best,
            best_set,
            float(state.parameters.weight_growth),
            overshoots,
        )


def stacked(rows: list[Rows], width: int) -> Stack:
    ends = np.cumsum([0] + [len(each.columns) for each in rows])
    stack = Stack(
        np.concatenate([[0]] + [each.indptr[1:] + end for each, end in zip(rows, ends, strict=False)]),
        np.concatenate([each.columns for each in rows]),
        np.concatenate([each.weights for each in rows]),
        np.zeros(width * len(rows) + 2, np.int64),
        np.empty(ends[-1], np.uint32),
    )
    _transpose(stack, np.cumsum([0] + [len(each.weights) for each in rows]))
    return stack


@compiled
def _transpose(stack: Stack, firsts: Ints) -> None:
    count, starts = len(firsts) - 1, stack.starts  # shifted by two, and then by one, so that it ends right
    for owner in range(count):
        for at in range(stack.indptr[firsts[owner]], stack.indptr[firsts[owner + 1]]):
            starts[u64(stack.columns[u64(at)] * count + owner + 2)] += 1
    for place in range(2, len(starts)):
        starts[place] += starts[place - 1]
    for owner in range(count):
        for row in range(firsts[owner], firsts[owner + 1]):
            for at in range(stack.indptr[row], stack.indptr[row + 1]):
                key = u64(stack.columns[u64(at)] * count + owner + 1)
                stack.row_ids[u64(starts[key])] = row
                starts[key] += 1


@vectorized
def _flip(stack: Stack, walk: Walk, rules: ColumnRules, column: int) -> int:
    """Take or drop a column. Return the members read."""
    count, reads = len(walk.covered) - 1, 0
    taking = not walk.chosen[column]
    walk.chosen[column], sign = taking, 1 if taking else -1
    if taking and walk.free_slots[0]:
        walk.slots[column] = walk.free_slots[walk.free_slots[0]]
        walk.free_slots[0] -= 1
    for table in range(len(rules.groups)):
        walk.counted[rules.groups[table, column]] += sign
    for owner in range(count + 1):
        walk.covered[owner] += walk.gain[owner, column] if taking else -walk.loss[owner, column]
    for owner in range(count):
        gain = walk.gain[owner]
        last = stack.starts[column * count + owner + 1] - 1
        for place in range(stack.starts[column * count + owner], last + 1):
            far = u64(stack.row_ids[u64(min(place + 16, last))])
            prefetch(walk.holders, far)
            prefetch(stack.indptr, far)
            prefetch(stack.weights, far)
            prefetch(stack.columns, u64(stack.indptr[u64(stack.row_ids[u64(min(place + 8, last))])]))
            row = u64(stack.row_ids[u64(place)])
            others = walk.holders[row] - (0 if taking else ONE_SEED + column)
            walk.holders[row] += sign * (ONE_SEED + column)
            reads += 4
            if others >= 2 * ONE_SEED:
                continue
            start, end = u64(stack.indptr[row]), u64(stack.indptr[row + u64(1)])
            reads += 2 * (stack.indptr[row + u64(1)] - stack.indptr[row])
            weight = sign * stack.weights[row]
            if others == 0:
                for at in range(start, end):
                    gain[stack.columns[u64(at)]] -= weight
            seed = column if others == 0 else others - ONE_SEED
            weight = weight if others == 0 else -weight
            walk.loss[owner, seed] += weight
            slot = u64(walk.slots[seed])
            if slot:
                overlap = walk.overlap[slot, owner]
                for at in range(start, end):
                    overlap[stack.columns[u64(at)]] += weight
    if not taking and walk.slots[column]:
        walk.free_slots[0] += 1
        walk.free_slots[walk.free_slots[0]], walk.slots[column] = walk.slots[column], 0
    return reads


@vectorized
def _count_penalty(walk: Walk, rules: ColumnRules, group: int, change: float) -> float:
    """Return how the penalty changes as a group gains or loses a seed."""
    before, after = walk.counted[group], walk.counted[group] + change
    least, most = rules.at_least[group], rules.at_most[group]
    broken = max(least - after, after - most, 0.0) - max(least - before, before - most, 0.0)
    return float(BROKEN_COUNT * broken)


@vectorized
def _best_partner(
    walk: Walk, rules: ColumnRules, aims: Aims, seed: int, overshoot: float
) -> tuple[int, float]:
    """Return the best column to take for this seed, and the penalty that is then left."""
    penalties, width, slot = walk.penalties, len(walk.chosen), u64(walk.slots[seed])
    for column in range(width):
        penalties[column] = walk.count_penalties[column]
    for groups in rules.groups:
        group = groups[seed]
        leaving, joining = _count_penalty(walk, rules, group, -1.0), _count_penalty(walk, rules, group, 1.0)
        for column in range(width):
            penalties[column] += -joining if groups[column] == group else leaving
    for owner in range(len(walk.covered)):
        short = _threshold(aims, owner) + aims.scales[owner] * aims.best[2] + aims.sizes[owner] * overshoot
        short += (walk.loss[owner, seed] if walk.chosen[seed] else 0.0) - walk.covered[owner]
        weight, gain, overlap = (
            aims.weights[owner] / aims.sizes[owner] ** 2,
            walk.gain[owner],
            walk.overlap[slot, owner],
        )
        for column in range(width):
            left = short - gain[column] - overlap[column]
            left = left if left > 0 else 0.0
            penalties[column] += weight * left * left
    best, least = -1, np.inf
    for column in range(width - (seed == width - 1)):
        if penalties[column] < least:
            best, least = column, penalties[column]
    return best, least


@vectorized
def _threshold(aims: Aims, owner: int) -> float:
    return float(aims.offsets[owner] + aims.scales[owner] * aims.best[1])


@vectorized
def _judge(walk: Walk, rules: ColumnRules, aims: Aims) -> None:
    """Keep the set if it is the best so far, and raise the weights of the thresholds that it misses."""
    budget, share, level, heaviest = len(walk.covered) - 1, 1.0, np.inf, 0.0
    fits = walk.covered[budget] >= aims.offsets[budget]
    for group in range(len(walk.counted)):
        fits &= rules.at_least[group] <= walk.counted[group] <= rules.at_most[group]
    for owner in range(budget):
        if aims.scales[owner] > 0:
            level = min(level, (walk.covered[owner] - aims.offsets[owner]) / aims.scales[owner])
        elif walk.covered[owner] < aims.offsets[owner] * (1 - 1e-12):
            share = min(share, walk.covered[owner] / aims.offsets[owner])
    if fits and (share > aims.best[0] + 1e-12 or (share >= aims.best[0] - 1e-12 and level > aims.best[1])):
        aims.best[2] = max(aims.best[2] + aims.best[1] - level, 0.0) if level > aims.best[1] else aims.best[2]
        aims.best[0], aims.best[1] = share, level
        for column in range(len(walk.chosen)):
            aims.best_set[column] = walk.chosen[column] or column == len(walk.chosen) - 1
    aims.best[2] *= 0.9
    for owner in range(budget + 1):
        if walk.covered[owner] < _threshold(aims, owner):
            aims.weights[owner] *= aims.weight_growth
        heaviest = max(heaviest, aims.weights[owner])
    for owner in range(budget + 1):
        aims.weights[owner] = max(aims.weights[owner] / heaviest, 1e-3)


@vectorized
def _best_move(walk: Walk, rules: ColumnRules, aims: Aims, move: int) -> tuple[int, int, float]:
    """Return the column to drop, the one to take, and the reads. Of very many seeds, it tries only some."""
    none, least, reads = len(walk.chosen) - 1, np.inf, 0.0
    for column in range(none + 1):
        barred = walk.chosen[column] or walk.tabu_until[column] > move
        walk.count_penalties[column] = np.inf if barred else 0.0
        for groups in rules.groups:
            walk.count_penalties[column] += _count_penalty(walk, rules, groups[column], 1.0)
    dropped, taken, first = none, none, move * 7919  # a prime, so that the seeds tried vary
    for place in range(none + 1):
        seed = (first + place) % none if place else none
        if seed == none or (walk.chosen[seed] and walk.tabu_until[seed] <= move and reads < READS_PER_MOVE):
            partner, penalty = _best_partner(walk, rules, aims, seed, aims.overshoots[move % CYCLE])
            reads += (none + 20) * (len(walk.covered) + len(rules.groups) + 4) / 8
            if penalty < least:
                dropped, taken, least = seed, partner, penalty
    return dropped, taken, reads + 4 * none + len(walk.counted)


@compiled
def _search(
    stack: Stack, walk: Walk, rules: ColumnRules, aims: Aims, flips: Ints, aim: float, move: int, end: int
) -> tuple[int, int, float]:
    """Make these flips, and then moves. Return the flips made, the next move, and the reads."""
    none, flipped, reads = len(walk.chosen) - 1, 0, 0.0
    while move < end and reads < READS_PER_CHECK and not (aims.best[0] == 1 and aims.best[1] >= aim):
        if flipped < len(flips):
            dropped, taken = none, flips[flipped]
            flipped += 1
        else:
            dropped, taken, scanned = _best_move(walk, rules, aims, move)
            move, reads, chance = move + 1, reads + scanned, steps.mix(u64(move))
            walk.tabu_until[dropped] = move + 3 + np.int64(chance % u64(8))
            walk.tabu_until[taken] = move + np.int64((chance >> u64(8)) % u64(3))
            walk.tabu_until[none] = 0
        for column in (dropped, taken):
            if column != none:
                reads += _flip(stack, walk, rules, column)
        if flipped == len(flips):
            _judge(walk, rules, aims)
    return flipped, move, reads
