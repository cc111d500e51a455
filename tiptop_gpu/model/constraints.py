"""Which sets of nodes may be chosen: the budget, limits on counts, and who must or must not be a seed."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.support.arrays import Floats, Ints, Mask, among
from tiptop_gpu.support.options import real_number, whole_number

BUDGET_SLACK = 1e-9  # relative, so that 0.1 + 0.2 fits 0.3


@dataclass(frozen=True, eq=False)
class Counts:
    """Limits on the number of seeds in each of some disjoint groups. Forced nodes count too.

    A quota is one of these. So is the head count k, whose only group holds every node.
    """

    column: str | None  # what the groups are called, such as "region". None for the head count
    names: Sequence[Hashable]
    group: Ints  # per node: its place in `names`, or -1 for none
    at_least: Ints  # per group
    at_most: Ints  # per group: the number of nodes, where there is no limit

    @classmethod
    def head_count(cls, num_nodes: int, k: int) -> "Counts":
        return cls(None, ["all"], np.zeros(num_nodes, np.int32), np.array([0]), np.array([k]))

    def of(self, nodes: Ints) -> Ints:
        """Count these nodes by group."""
        groups = self.group[nodes]
        return np.bincount(groups[groups >= 0], minlength=len(self.names))

    def allows(self, nodes: Ints) -> bool:
        counted = self.of(nodes)
        return bool(np.all((self.at_least <= counted) & (counted <= self.at_most)))


class Duals(NamedTuple):
    """What one more unit of each constraint would buy in the LP."""

    budget: float = 0.0
    counts: tuple[Floats, ...] = ()  # per `Counts` and group. Negative where `at_least` binds

    def scaled(self, factor: float) -> "Duals":
        return Duals(factor * self.budget, tuple(factor * each for each in self.counts))


@dataclass(frozen=True, eq=False)
class Constraints:
    """A feasible set is all of `forced` and some `open` nodes, within the budget and within `counts`.

    Without `counts` the constraints are *plain*: one knapsack. Then free nodes are forced, every open node
    costs more than 0, and `forced` is a feasible set by itself. With `counts`, none of the three need hold.
    """

    cost: Floats  # per node
    budget: float
    forced: Ints
    open: Mask  # per node: not forced, not excluded, and affordable
    residual: float  # what the budget, with its slack, leaves after the forced nodes
    counts: tuple[Counts, ...] = ()
    included: list[int] = field(default_factory=list)  # the lists as given, for the record
    excluded: list[int] = field(default_factory=list)
    candidates: list[int] | None = None
    for_hire: int | None = None  # how many may be seeds, where candidates or missing prices narrow that

    def spend(self, nodes: Ints) -> float:
        costs = self.cost[nodes]
        return math.fsum(costs[costs != 0].tolist())

    def fits(self, nodes: Ints) -> bool:
        """Say whether these distinct nodes, together with the forced ones, are a feasible set."""
        added, others = nodes[self.open[nodes]], nodes[~self.open[nodes]]
        return (
            (len(others) == 0 or bool(among(others, self.forced, len(self.open)).all()))
            and self._affords(added)
            and all(each.allows(np.concatenate([self.forced, added])) for each in self.counts)
        )

    def _affords(self, nodes: Ints) -> bool:
        """An exact sum is slow, and matters only at the budget's edge."""
        rough = float(self.cost[nodes].sum())
        return (self.spend(nodes) if math.isclose(rough, self.residual) else rough) <= self.residual

    def charges(self, duals: Duals, nodes: Ints | slice = slice(None)) -> Floats:
        """Return what each node must cover, at these duals, to be worth what it uses up."""
        charges: Floats = duals.budget * self.cost[nodes]
        for counts, per_group in zip(self.counts, duals.counts, strict=False):
            charges = charges + np.append(per_group, 0.0)[counts.group[nodes]]
        return charges

    def places_after(self, order: Ints, nodes: Ints) -> Ints:
        """Return for each of the nodes how many of `order` may be taken first, and leave it affordable."""
        return np.searchsorted(np.cumsum(self.cost[order]), self.residual - self.cost[nodes], side="right")

    def forcing(self, nodes: Ints) -> "Constraints":
        """Return the constraints of the sets that hold these open nodes too, and pay for them."""
        residual = self.residual - self.spend(nodes)
        still_open = self.open & (self.cost <= residual)
        still_open[nodes] = False
        return replace(self, forced=np.union1d(self.forced, nodes), open=still_open, residual=residual)

    def with_budget(self, budget: float) -> "Constraints":
        """Return these constraints for a budget that is no larger, and still pays for the forced nodes."""
        residual = budget * (1 + BUDGET_SLACK) - self.spend(self.forced)
        return replace(self, budget=budget, open=self.open & (self.cost <= residual), residual=residual)


def spendable(residual: float, unit: float) -> float:
    """Return what seeds that each cost `unit` can use of `residual`: there is no fraction of a seed."""
    return min(residual, (residual // unit) * unit * (1 + 1e-11))


def check_budget(k: Any, budget: Any) -> float:
    """Return the budget that exactly one of `k` and `budget` gives."""
    if (k is None) == (budget is None):
        raise InputError("give exactly one of k (how many seeds) and budget (what they may cost together)")
    return real_number("budget", budget) if k is None else float(min(whole_number("k", k, least=1), 2**53))


def make_constraints(
    num_nodes: int,
    cost: Floats | None,
    budget: float,
    include: Ints | None = None,
    exclude: Ints | None = None,
    candidates: Ints | None = None,
    counts: Sequence[Counts] = (),
) -> Constraints:
    """Work out the constraints. No cost means 1 for every node, and an infinite one is not for hire."""
    cost = np.broadcast_to(1.0, num_nodes) if cost is None else cost
    is_open = cost < math.inf
    narrowed = candidates is not None or not is_open.all()
    if not is_open.all():
        cost = np.where(is_open, cost, 1.0)  # so that no dual times a cost is NaN
    if candidates is not None:
        is_candidate = np.zeros(num_nodes, bool)
        is_candidate[candidates] = True
        is_open &= is_candidate
    is_forced = np.zeros(num_nodes, bool) if counts else is_open & (cost == 0)
    is_open &= ~is_forced
    if include is not None:
        is_forced[include], is_open[include] = True, False
    if exclude is not None:
        is_forced[exclude] = is_open[exclude] = False
    forced = np.flatnonzero(is_forced)
    spent = math.fsum(cost[forced])
    residual = budget * (1 + BUDGET_SLACK) - spent
    if residual < 0:
        raise InputError(
            f"the included nodes cost {spent:.12g}, which is {spent - budget:.12g} more than "
            f"the budget of {budget:.12g}"
        )
    residual = min(residual, 2 * float(cost.sum(where=is_open)))  # it buys as much, and cannot overflow
    included, excluded = (np.array([] if nodes is None else nodes).tolist() for nodes in (include, exclude))
    listed = None if candidates is None else candidates.tolist()
    for_hire = len(forced) + int(np.count_nonzero(is_open)) if narrowed else None
    affordable = is_open & (cost <= residual)
    return Constraints(
        cost, budget, forced, affordable, residual, tuple(counts), included, excluded, listed, for_hire
    )
