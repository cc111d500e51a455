"""The master program on a few columns: their rows for each objective, the rules, and the cuts.

For any multipliers in [0, 1], one for each row, a set x covers at most

    sum_j weight_j (1 - multiplier_j)  +  sum_c score_c x_c,

where score_c is the sum of weight_j multiplier_j over the rows that hold c. That is a *cut* (Benders, 1962).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import sum_at
from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.master.objectives import Objectives
from tiptop_gpu.cover.rows import Rows, by_length, restrict
from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.model.constraints import Constraints, spendable
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status

COPIES_OF_ROWS = 4  # beside the shortlist's: the samples' own, the local search's, and the core's
MEMORY_SHARE = 1 / 2  # of the limit; the rest holds the samples
MEMBERS_PER_THREAD = 1 << 19  # fewer are read sooner than a thread wakes


class Cuts(NamedTuple):
    """Objective `owners[c]` covers at most `constants[c] + scores[c] @ x`."""

    owners: Ints
    constants: Floats
    scores: Floats

    def only(self, kept: Mask | Ints) -> "Cuts":
        return Cuts(self.owners[kept], self.constants[kept], self.scores[kept])

    def joined(self, more: "Cuts") -> "Cuts":
        return Cuts._make(np.concatenate(pair) for pair in zip(self, more, strict=True))

    def at(self, point: Floats) -> Floats:
        values: Floats = self.constants + np.einsum("ij,j->i", self.scores, point)
        return values


class ColumnRules(NamedTuple):
    """What the forced nodes leave of the constraints. The groups of all `Counts` are numbered in one run."""

    cost: Floats  # per column
    residual: float
    groups: Ints  # per `Counts` and column. The last number is for no group, and has no limits
    at_least: Floats  # per group
    at_most: Floats

    @classmethod
    def on(cls, constraints: Constraints, nodes: Ints) -> "ColumnRules":
        tables = constraints.counts
        firsts = np.cumsum([0] + [len(each.names) for each in tables])
        groups = np.empty((len(tables), len(nodes)), np.int64)
        for row, first, each in zip(groups, firsts, tables, strict=False):
            row[:] = np.where(each.group[nodes] < 0, firsts[-1], first + each.group[nodes])
        at_least = np.concatenate([each.at_least - each.of(constraints.forced) for each in tables] + [[0.0]])
        at_most = np.concatenate([each.at_most - each.of(constraints.forced) for each in tables] + [[np.inf]])
        cost = np.array(constraints.cost[nodes], float)
        return cls(cost, _spendable(constraints), groups, at_least.astype(float), at_most.astype(float))

    def counted(self, point: Floats) -> Floats:
        amounts = np.tile(point.astype(float), len(self.groups))
        return np.bincount(self.groups.ravel(), amounts, len(self.at_least)).astype(float)

    def most_counted(self) -> float:
        """Return the most of these columns that the counts allow."""
        limits = (np.maximum(self.at_most[np.unique(groups)], 0).sum() for groups in self.groups)
        return float(min([len(self.cost), *limits]))

    def most_seeds(self) -> float:
        affordable = np.searchsorted(np.cumsum(np.sort(self.cost)), self.residual, side="right")
        return min(float(affordable), self.most_counted())

    def matrix(self, upper: Floats) -> "RuleRows":
        """Return the rules that can bind, as sparse rows. The budget is first, over its size."""
        binding = (self.at_least > 0) | (self.at_most < self.counted(upper))
        places = np.flatnonzero(binding[self.groups.ravel()])
        places = places[np.argsort(self.groups.ravel()[places], kind="stable")]
        groups, width = np.flatnonzero(binding), len(self.cost)
        lengths = np.bincount(self.groups.ravel()[places], minlength=len(binding))[groups]
        size = float(self.cost.max(initial=0.0)) or 1.0
        binds = float((self.cost * upper).sum()) > self.residual
        return RuleRows(
            np.cumsum([0, width * binds, *lengths]),
            np.concatenate([np.arange(width * binds), places % max(width, 1)]),
            np.concatenate([self.cost[: width * binds] / size, np.ones(len(places))]),
            np.append(-np.inf, np.where(self.at_least[groups] > 0, self.at_least[groups], -np.inf)),
            np.append(self.residual / size if binds else 0.0, self.at_most[groups]),
            groups,
            size,
        )


class RuleRows(NamedTuple):
    indptr: Ints
    indices: Ints
    values: Floats
    lower: Floats
    upper: Floats
    groups: Ints  # of each row but the first
    budget_size: float


@dataclass(frozen=True, eq=False)
class MasterProgram:
    """Column c is `nodes[c]`. Columns beyond those are *stand-ins*, each for up to `upper[c]` other nodes."""

    nodes: Ints
    upper: Floats
    rows: list[Rows]  # per objective
    base: Floats  # per objective: what is covered already
    rules: ColumnRules
    taken: Ints  # the nodes that every set here holds, beside the forced ones

    @classmethod
    def on_degrees(cls, objectives: Objectives, constraints: Constraints, nodes: Ints) -> "MasterProgram":
        """Return the program in which no two nodes share a hyperedge. It takes no pass over the samples."""
        empty = np.zeros(1, np.int64), np.zeros(0, np.uint32), np.zeros(0)
        rows = [Rows(*empty, own) for own in objectives.degrees(nodes)]
        base = objectives.granted + objectives.degrees(constraints.forced).sum(axis=1)
        return cls(nodes, np.ones(len(nodes)), rows, base, ColumnRules.on(constraints, nodes), nodes[:0])

    @classmethod
    def projected(
        cls, objectives: Objectives, constraints: Constraints, nodes: Ints, tools: Tools
    ) -> "MasterProgram":
        listed, rows, base = np.concatenate([nodes, constraints.forced]), [], objectives.granted.copy()
        for index, samples in enumerate(objectives.samples):
            tools.control.check()
            each = samples.project(listed)
            if len(constraints.forced):
                each, gained = restrict(each, np.arange(len(nodes)), np.arange(len(listed)) >= len(nodes))
                base[index] += gained
            rows.append(by_length(each))
            size = sum(4 * len(each.columns) + 16 * len(each.weights) for each in rows)
            if COPIES_OF_ROWS * size > MEMORY_SHARE * tools.control.memory_limit:
                raise Stop(Status.MEMORY_LIMIT)
        return cls(nodes, np.ones(len(nodes)), rows, base, ColumnRules.on(constraints, nodes), nodes[:0])

    @property
    def width(self) -> int:
        return len(self.upper)

    @property
    def members(self) -> int:
        return sum(len(each.columns) for each in self.rows)

    def point_of(self, nodes: Ints) -> Floats:
        return np.append(np.isin(self.nodes, nodes), np.zeros(self.width - len(self.nodes)))

    def nodes_of(self, point: Floats) -> Ints:
        return np.concatenate([self.taken, self.nodes[point[: len(self.nodes)] > 0.5]])

    def cuts(self, point: Floats, workers: Workers, full: float = 1.0, owners: Ints | None = None) -> Cuts:
        """Cut each objective, with multipliers of 1 on the rows that hold less than `full` of the point."""
        owners = np.arange(len(self.rows)) if owners is None else owners
        point, scores = np.array(point, float), np.empty((len(owners), self.width))

        def cut(place: int) -> float:
            scores[place] = self.rows[owners[place]].own
            return _cut(self.rows[owners[place]], point, full, scores[place])

        return Cuts(owners, self.base[owners] + self.each(cut, len(owners), workers), scores)

    def each(self, read: Callable[[int], float], count: int, workers: Workers) -> list[float]:
        """Make a pass over each of some objectives' rows, on all threads if that pays."""
        return list((workers.map if self.members > MEMBERS_PER_THREAD else map)(read, range(count)))

    def covered(self, point: Floats) -> Floats:
        """Return what a point covers of each objective. A row counts for as much as it holds, up to 1."""
        point = np.array(point, float)
        covered: Floats = self.base + [_covered(each, point) for each in self.rows]
        return covered

    def restricted(self, keep: Ints, taken: Mask) -> "MasterProgram":
        """Return the program of the sets that hold the columns `taken`, and otherwise only some of `keep`."""
        rows, gained = zip(*(restrict(each, keep, taken) for each in self.rows), strict=True)
        old, counted = self.rules, self.rules.counted(taken.astype(float))
        residual = old.residual - math.fsum(old.cost[taken]) + 4 * math.ulp(old.residual)
        groups = np.ascontiguousarray(old.groups[:, keep])
        rules = ColumnRules(old.cost[keep], residual, groups, old.at_least - counted, old.at_most - counted)
        held = np.concatenate([self.taken, self.nodes[taken]])
        ordered = [by_length(each) for each in rows]
        return MasterProgram(self.nodes[keep], self.upper[keep], ordered, self.base + gained, rules, held)

    def with_stand_ins(self, degrees: Floats, cost: Floats, groups: Ints, upper: Floats) -> "MasterProgram":
        rows = [
            each._replace(own=np.append(each.own, own)) for each, own in zip(self.rows, degrees, strict=True)
        ]
        rules = self.rules._replace(
            cost=np.append(self.rules.cost, cost), groups=np.hstack([self.rules.groups, groups])
        )
        return replace(self, upper=np.append(self.upper, upper), rows=rows, rules=rules)


def _spendable(constraints: Constraints) -> float:
    """Where all open nodes cost the same, part of the budget may buy nothing."""
    least = float(constraints.cost.min(where=constraints.open, initial=math.inf))
    equal = 0 < least == constraints.cost.max(where=constraints.open, initial=0.0)
    return spendable(constraints.residual, least) if equal else constraints.residual


@compiled
def _cut(rows: Rows, point: Floats, full: float, scores: Floats) -> float:
    """Add the weight of each row that is not full to its columns' scores. Return the others' weight."""
    constant = 0.0
    for row in range(len(rows.weights)):
        start, end, weight = u64(rows.indptr[row]), u64(rows.indptr[row + 1]), rows.weights[row]
        if sum_at(point, rows.columns, start, end) >= full:
            constant += weight
        else:
            for at in range(start, end):
                scores[rows.columns[u64(at)]] += weight
    return constant


@compiled
def _covered(rows: Rows, point: Floats) -> float:
    total = 0.0
    for column in range(len(point)):
        total += rows.own[column] * point[column]
    for row in range(len(rows.weights)):
        held = sum_at(point, rows.columns, u64(rows.indptr[row]), u64(rows.indptr[row + 1]))
        total += rows.weights[row] * min(held, 1.0)
    return total
