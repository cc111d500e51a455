"""How a plan stands against its rules, and what each of its groups or scenarios gets."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from tiptop_gpu.support.text import UNKNOWN_ERROR, amount, printable, rough_share, share

# What `value` is, by the kind of objective.
VALUE_NAMES = {
    None: "the expected benefit",
    "worst-group": "the worst-off group's share",
    "worst-case": "the share in the worst scenario",
}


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


def lowest_first(parts: Mapping[Hashable, Part]) -> list[tuple[Hashable, Part]]:
    return sorted(parts.items(), key=lambda item: item[1].value)


def rule_columns(rules: Sequence[RuleUse], everyone: str) -> dict[str, list[str]]:
    """Spell a table with a row for each rule. `everyone` names the head count."""
    return {
        "rule": [everyone if each.group is None else _group_name(each) for each in rules],
        "allowed": list(map(_allowed, rules)),
        "used": [f"{each.used:,}" for each in rules],
    }


def part_columns(parts: Mapping[Hashable, Part]) -> dict[str, list[str]]:
    """Spell a table with a row for each group or scenario, without the columns that none of them has."""
    rows = [(name, part, error_of_share(part)) for name, part in lowest_first(parts)]
    columns = {
        "name": [printable(name) for name, _, _ in rows],
        "share": [rough_share(part.value, error) for _, part, error in rows],
        "at least": [share(part.lower_bound, 2 * error) for _, part, error in rows],
        "floor": ["" if part.floor is None else f"{amount(100 * part.floor)}%" for _, part, _ in rows],
        "plain plan": [
            "" if part.plain is None else rough_share(part.plain, error) for _, part, error in rows
        ],
    }
    if not any(part.lower_bound for part in parts.values()):
        del columns["at least"]
    return {name: cells for name, cells in columns.items() if any(cells) or name == "name"}


def error_of_share(part: Part) -> float:
    """Return how far the share may be off. A method without a certificate has a lower bound of 0."""
    return abs(part.value - part.lower_bound) if part.lower_bound else max(UNKNOWN_ERROR * part.value, 1e-3)


def _group_name(rule: RuleUse) -> str:
    return printable(rule.group if rule.column is None else f"{rule.column}: {rule.group}")


def _allowed(rule: RuleUse) -> str:
    least, most = rule.at_least, rule.at_most
    if most is None:
        return f"at least {least:,}" if least else "any number"
    if least == most:
        return f"exactly {most:,}" if most else "none"
    return f"{least:,} to {most:,}" if least else f"at most {most:,}"
