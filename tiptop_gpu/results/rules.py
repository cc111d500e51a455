"""How a plan stands against its rules, and what each of its groups or scenarios gets."""

from collections.abc import Hashable
from dataclasses import dataclass


@dataclass(frozen=True)
class RuleUse:
    """One limit on a number of seeds, and how much of it the plan uses, as `Solution.rules` lists it.

    Attributes
    ----------
    column : str or None
        What the groups are called, such as "region". None for the head count `k`.
    group
        The group whose seeds are counted. None for the head count.
    at_least, at_most : int
        The limits. `at_most` is None where there is no upper limit.
    used : int
        How many of the plan's seeds count toward them.
    """

    column: str | None
    group: Hashable | None
    at_least: int
    at_most: int | None
    used: int


@dataclass(frozen=True)
class Part:
    """What one group or scenario gets, as `Solution.parts` has it.

    Each figure is a share: of a group's own total benefit, or of a scenario's own optimum.

    Attributes
    ----------
    value, lower_bound : float
        The estimate, and what the share is at least.
    floor : float or None
        The share that `floors` asked for.
    plain : float or None
        An estimate of what it gets from the plain plan, which maximizes the benefit under the same rules.
    """

    value: float
    lower_bound: float
    floor: float | None = None
    plain: float | None = None
