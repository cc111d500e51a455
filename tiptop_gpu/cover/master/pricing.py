"""Outsiders: the open nodes that are not on the shortlist.

In every cut an outsider scores at most its degree. So the LP's multipliers give it a reduced cost without
a look at its hyperedges. Outsiders are looked at a stretch at a time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.master.objectives import Objectives
from tiptop_gpu.cover.master.program import ColumnRules, MasterProgram
from tiptop_gpu.cover.master.relaxation import LpSolution
from tiptop_gpu.model.constraints import Constraints, Duals
from tiptop_gpu.support.arrays import Floats, Ints, Mask

NO_NODES: Ints = np.zeros(0, np.int64)
NODES_PER_PASS = 1 << 18
CLASSES_PER_DOUBLING = (16, 4, 1)  # of cost: the finest that gives no more than MOST_CLASSES
MOST_CLASSES = 500


class StandIns(NamedTuple):
    """Classes of outsiders that are in the same groups, cost about the same, and suit the same objective."""

    members: Ints  # by falling reduced cost
    classes: Ints  # per member
    degrees: Floats  # per objective and class: the most of any member
    cost: Floats  # per class: the least of any member
    groups: Ints
    sizes: Floats


def duals_of(relaxed: LpSolution, constraints: Constraints) -> Duals:
    ends = np.cumsum([len(each.names) for each in constraints.counts], dtype=int)
    return Duals(relaxed.budget_dual, tuple(np.split(relaxed.group_duals, ends)[:-1]))


class Outsiders:
    """The outsiders of a shortlist, at given weights and duals."""

    def __init__(
        self, objectives: Objectives, constraints: Constraints, shortlist: Ints, weights: Floats, duals: Duals
    ) -> None:
        self._objectives, self._constraints, self._shortlist = objectives, constraints, shortlist
        self._weights, self._duals = weights, duals

    def excess(self) -> float:
        """Return what the outsiders add to the bound."""
        total = 0.0
        for _, scores, charges in self._stretches():
            total += float(np.maximum(scores * (1 + 1e-12) - charges + 1e-12 * np.abs(charges), 0).sum())
        return total * (1 + 1e-9)

    def strongest(self, most: int, margin: float = 1.0, among: Mask | None = None) -> Ints:
        """Return those with the best scores for their charges, of those above `margin` times their charge."""
        kept, merits = NO_NODES, np.zeros(0)
        for nodes, scores, charges in self._stretches():
            near = (scores > charges) | (scores > margin * charges)
            near &= True if among is None else among[nodes]
            nodes, scores, charges = nodes[near], scores[near], charges[near]
            merit = np.divide(scores, charges, out=np.zeros(len(nodes)), where=scores <= charges) - 1
            merit = np.where(scores > charges, scores - charges, merit)
            kept, merits = np.append(kept, nodes), np.append(merits, merit)
            if len(kept) > most:
                best = np.sort(np.argpartition(-merits, most)[:most])
                kept, merits = kept[best], merits[best]
        return kept

    def within(self, slack: float) -> tuple[Ints, float]:
        """Return those whose reduced cost is above -slack, the best first, and the highest of the others."""
        kept, values, highest = [NO_NODES], [np.zeros(0)], -np.inf
        for nodes, scores, charges in self._stretches():
            reduced = scores * (1 + 1e-12) - charges + 1e-12 * np.abs(charges)
            near = reduced > -slack
            kept.append(nodes[near])
            values.append(reduced[near])
            highest = max(highest, float(reduced.max(where=~near, initial=-np.inf)))
        return np.concatenate(kept)[np.argsort(-np.concatenate(values), kind="stable")], highest

    def _stretches(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        for first in range(0, len(self._constraints.open), NODES_PER_PASS):
            stretch = slice(first, first + NODES_PER_PASS)
            outside = self._constraints.open[stretch].copy()
            outside[
                self._shortlist[(first <= self._shortlist) & (self._shortlist < stretch.stop)] - first
            ] = False
            scores = self._objectives.weighted_degrees(self._weights, stretch)
            charges = self._constraints.charges(self._duals, stretch)
            yield np.flatnonzero(outside) + first, scores[outside], charges[outside]


def stand_ins(
    objectives: Objectives, constraints: Constraints, members: Ints, core: MasterProgram
) -> StandIns:
    """Sort these outsiders into classes. Each class gets one column, which is as good as any member."""
    rules = ColumnRules.on(constraints, members)
    suited, best = np.zeros(len(members), np.int64), np.zeros(len(members))
    for index, samples in enumerate(objectives.samples):
        strength = samples.degrees[members] / objectives.sizes[index]
        suited[strength > best] = index + 1
        best = np.maximum(best, strength)
    _, kinds = classes = classes_of([*rules.groups, suited])
    if float(core.rules.cost.sum() + rules.cost.sum()) > core.rules.residual:
        octaves = np.log2(np.maximum(rules.cost, 1e-300))
        for fineness in CLASSES_PER_DOUBLING:
            classes = classes_of([kinds, np.floor(fineness * octaves)])
            if len(classes[0]) <= MOST_CLASSES:
                break
    return _best_of(objectives, rules, members, *classes, core.rules.at_most)


def _best_of(
    objectives: Objectives, rules: ColumnRules, members: Ints, firsts: Ints, classes: Ints, at_most: Floats
) -> StandIns:
    degrees, cost = np.zeros((len(objectives), len(firsts))), np.full(len(firsts), np.inf)
    for row, samples in zip(degrees, objectives.samples, strict=True):
        np.maximum.at(row, classes, samples.degrees[members])
    np.minimum.at(cost, classes, rules.cost)
    groups = rules.groups[:, firsts]
    sizes = np.minimum(np.bincount(classes), at_most[groups].min(axis=0, initial=np.inf))
    return StandIns(members, classes, degrees, cost, groups, np.maximum(sizes, 0))


def classes_of(keys: list[np.ndarray]) -> tuple[Ints, Ints]:
    """Number the combinations of keys that occur. Return each one's first place, and each place's number."""
    firsts, classes = NO_NODES, np.zeros(len(keys[0]), np.int64)
    for key in keys:
        distinct, numbers = np.unique(key, return_inverse=True)
        _, firsts, classes = np.unique(classes * len(distinct) + numbers, True, True)
    return firsts, classes
