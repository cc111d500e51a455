"""What a plan is judged by, where that is more than one expected benefit."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import StrEnum

from tiptop_gpu.model.network import Network

MOST_OBJECTIVES = 64  # each has samples of its own, and takes a share of the risk


@dataclass(frozen=True, eq=False)
class Objective:
    """One expected benefit: that of a group, or that in a scenario. It has its own stream of samples."""

    name: Hashable
    network: Network  # a group's has the benefit of that group alone, and shares its arcs
    floor: float | None = None  # the share of its benefit that it is to get


class Kind(StrEnum):
    WORST_GROUP = "worst-group"  # maximize the least share of a group's own benefit, or of its floor
    WORST_CASE = "worst-case"  # maximize the least share of a scenario's own optimum
    FLOORS = "floors"  # maximize the benefit, while each group gets its floor


@dataclass(frozen=True, eq=False)
class Criterion:
    kind: Kind
    objectives: tuple[Objective, ...]
