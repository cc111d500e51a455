"""What a call asks of a plan: checked, turned into constraints and a criterion, and then recorded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from tiptop_gpu.api import objectives, quotas
from tiptop_gpu.api.arguments import LabelsOrFile
from tiptop_gpu.api.objectives import Floor, WorstCase, WorstGroup
from tiptop_gpu.api.problem import constraints_for, has_costs
from tiptop_gpu.api.quotas import Quota
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.constraints import Constraints, Counts
from tiptop_gpu.model.network import Network
from tiptop_gpu.model.objective import Criterion, Kind
from tiptop_gpu.readers.groups import Groups, resolve_groups
from tiptop_gpu.results.solution import Solution
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.options import whole_number
from tiptop_gpu.support.wording import shown

Plan = TypeVar("Plan", bound=Solution)


@dataclass(frozen=True)
class Problem:
    """The rules, as they apply to one network."""

    constraints: list[Constraints]  # for each budget
    criterion: Criterion | None = None
    groups: Groups | None = None  # of the objective or the floors
    record: dict[str, Any] = field(default_factory=dict)  # fields of a `Solution`
    notes: Sequence[str] = ()

    def recorded(self, plan: Plan) -> Plan:
        record = dict(self.record)
        if "objective" in record:
            record["objective"] = record["objective"] | (plan.objective or {})
        return replace(plan, notes=[*plan.notes, *self.notes], **record)


@dataclass(frozen=True)
class Rules:
    """The options, as given. What needs no network is checked at once."""

    k: int | None = None
    include: LabelsOrFile = None
    exclude: LabelsOrFile = None
    candidates: LabelsOrFile = None
    quotas: Any = None
    objective: Any = None
    floors: Any = None

    def __post_init__(self) -> None:
        if self.k is not None:
            object.__setattr__(self, "k", whole_number("k", self.k, least=1))
        object.__setattr__(self, "quotas", quotas.listed_quotas(self.quotas))
        if not isinstance(self.objective, WorstGroup | WorstCase | None):
            raise InputError(f"objective takes a WorstGroup or a WorstCase, not {shown(self.objective)}")
        if not isinstance(self.floors, Floor | None):
            raise InputError(
                f'floors takes one Floor, such as Floor("region", 0.1), not {shown(self.floors)}'
            )
        if self.objective is not None and self.floors is not None:
            raise InputError("objective and floors do not combine: with floors, the benefit is maximized")

    def on(
        self,
        network: Network,
        budgets: Sequence[float | None],
        solver: Solver | None,
        read: Callable[[Any], Network],
    ) -> Problem:
        """Apply the rules. A budget of None leaves only `k`. Raises `InputError` if they conflict."""
        notes: list[str] = []

        def groups_of(given: Any, option: str) -> Groups:
            groups = resolve_groups(network, given, option)
            if not groups.names:
                raise InputError(f"{option}: no node has a group")
            notes.extend(note for note in groups.notes if note not in notes)
            return groups

        grouped = [(quota, groups_of(quota.groups, "quotas")) for quota in self.quotas]
        counts = [quotas.counts_of(quota, groups) for quota, groups in grouped]
        record: dict[str, Any] = {"k": self.k, "quotas": [_quota_record(*each, network) for each in grouped]}
        k, alone = self.k, budgets[0] is None
        if k is not None and alone and has_costs(network):
            record["budget"] = None
        in_budget = (
            k is not None and alone and not has_costs(network)
        )  # each seed costs 1, so k is the budget
        if k is not None and (counts or not in_budget):
            counts.insert(0, Counts.head_count(network.num_nodes, min(k, 2**53)))
        limits = [
            each if each is not None else min(k or 0, 2**53) if in_budget else math.inf for each in budgets
        ]
        constraints = constraints_for(
            network, limits, self.include, self.exclude, self.candidates, k=k, counts=counts
        )
        criterion, groups = self._criterion(network, groups_of, read, record, notes)
        if self.quotas and solver is not None:
            from tiptop_gpu.cover.master import check_feasible

            check_feasible(min(constraints, key=lambda each: each.budget), solver)
        return Problem(constraints, criterion, groups, record, notes)

    def _criterion(
        self,
        network: Network,
        groups_of: Callable[[Any, str], Groups],
        read: Callable[[Any], Network],
        record: dict[str, Any],
        notes: list[str],
    ) -> tuple[Criterion | None, Groups | None]:
        if isinstance(self.objective, WorstCase):
            cases = objectives.scenario_objectives(network, self.objective.scenarios, read)
            record["objective"] = {"kind": Kind.WORST_CASE.value, "scenarios": [each.name for each in cases]}
            record["_scenarios"] = {each.name: each.network for each in cases}
            return Criterion(Kind.WORST_CASE, cases), None
        if self.objective is not None:
            groups = groups_of(self.objective.groups, "objective")
            record["objective"] = {"kind": Kind.WORST_GROUP.value, **quotas.groups_record(groups, network)}
            return Criterion(
                Kind.WORST_GROUP, objectives.group_objectives(network, groups, None, notes)
            ), groups
        if self.floors is None:
            return None, None
        groups = groups_of(self.floors.groups, "floors")
        shares = quotas.per_group(self.floors.share, groups, "floors", 0.0)
        record["floors"] = {
            **quotas.groups_record(groups, network),
            "share": quotas.limit_record(self.floors.share, groups),
        }
        parts = objectives.group_objectives(network, groups, shares, notes)
        return (Criterion(Kind.FLOORS, parts) if parts else None), groups


def _quota_record(quota: Quota, groups: Groups, network: Network) -> dict[str, Any]:
    limits = {name: quotas.limit_record(getattr(quota, name), groups) for name in ("at_least", "at_most")}
    return quotas.groups_record(groups, network) | limits


def rules_of(network: Network, plan: Solution) -> tuple[Constraints, Groups | None]:
    """Return the constraints that a plan was made under, and the groups of its objective or floors."""
    stored = [
        Quota(
            quotas.stored_groups(each), *(quotas.from_pairs(each[name]) for name in ("at_least", "at_most"))
        )
        for each in plan.quotas
    ]
    rules = Rules(plan.k, plan.include, plan.exclude, plan.candidates, stored)
    (constraints,) = rules.on(network, [plan.budget], None, lambda source: source).constraints
    record = plan.floors or plan.objective
    if record is None or record.get("kind") == Kind.WORST_CASE:
        return constraints, None
    return constraints, resolve_groups(network, quotas.stored_groups(record), "the plan's groups")


def require_kept(constraints: Constraints, nodes: Ints) -> None:
    """Raise `InputError` if given seeds break a limit on their number."""
    for counts in constraints.counts:
        for name, used, least, most in zip(
            counts.names, counts.of(nodes), counts.at_least, counts.at_most, strict=True
        ):
            if counts.column is None and used > most:
                raise InputError(f"there are {used} seeds, which is {used - most} more than k = {most}")
            if not least <= used <= most:
                limit = f"needs at least {least}" if used < least else f"allows at most {most}"
                raise InputError(
                    f"the seeds have {used} from {counts.column} {shown(name)}, and its quota {limit}"
                )
