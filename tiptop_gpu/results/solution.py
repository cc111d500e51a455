"""What `solve` returns."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, fields, is_dataclass
from decimal import ROUND_CEILING
from functools import partial
from typing import TYPE_CHECKING, Any

from tiptop_gpu.model.network import Network
from tiptop_gpu.results.base import Result
from tiptop_gpu.results.rules import (
    VALUE_NAMES,
    Part,
    RuleUse,
    error_of_share,
    lowest_first,
    part_columns,
    rule_columns,
)
from tiptop_gpu.support.text import (
    UNKNOWN_ERROR,
    amount,
    at_least,
    at_most,
    chance,
    counted,
    duration,
    error_of_part,
    loss,
    percent,
    price,
    printable,
    rough_share,
    roughly,
    share,
    some,
)
from tiptop_gpu.views.display import Display

if TYPE_CHECKING:
    from tiptop_gpu.views.plots import Chart


@dataclass(frozen=True)
class Round:
    """One round of a method, as `Solution.rounds` lists it and a `progress` function gets it.

    Attributes
    ----------
    search_samples, verify_samples : int
        The hyperedges drawn for choosing seeds, and for verifying them.
    lower_bound, upper_bound, ratio : float or None
        The best certificate so far. None where the method proves no such bound.
    seconds : dict
        The round's time, by stage.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> tt.solve("examples/follows.csv", k=2, rng=0).rounds[-1].ratio >= 0.95
    True
    """

    search_samples: int
    verify_samples: int
    lower_bound: float | None
    upper_bound: float | None
    ratio: float | None
    seconds: dict[str, float] = field(compare=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Result):
    """Seeds and their certificate, from `solve`. All bounds hold together with probability 1 - delta.

    Attributes
    ----------
    seeds : list
        Labels, by falling marginal gain.
    gains, seed_costs : list of float
        What each seed adds to those before it, and its cost. The gains sum to `benefit`.
    cost : float
        What the seeds cost together.
    budget : float or None
        What they were allowed to cost. None where `k` alone limits a network with costs.
    k : int or None
        The most seeds that were allowed, if that was given.
    rules : list of RuleUse
        Each limit on a number of seeds, and how much of it the plan uses.
    quotas, objective, floors
        Those options as plain lists and dicts, from which `explain` rebuilds them.
    include, exclude : list
        The labels that had to be seeds, and those that were not allowed to be.
    candidates : list or None
        The labels to choose from, as given.
    for_hire : int or None
        How many nodes could be seeds, where candidates or a price list narrow that.
    target : float or None
        The benefit that was asked for in place of a budget. No cheaper set reaches it.
    benefit : float
        The seeds' expected benefit, estimated from samples that the search never saw.
    value : float
        The estimate of what was maximized, which the next four figures are about. Without an `objective` it
        is `benefit`. With one it is a share, and `benefit` is only an estimate.
    lower_bound, upper_bound : float or None
        The seeds get at least the first, and no feasible set gets more than the second.
    ratio : float or None
        The seeds get at least this share of the optimum. Never below `lower_bound / upper_bound`.
    max_loss : float or None
        No feasible set gets more than this above the seeds' value.
    parts : dict
        From each group or scenario of `objective` or `floors` to its `Part`. Empty for a plain solve.
    plain_benefit : float or None
        With `objective` or `floors`: the benefit of the plan that has neither, under the same rules.
    status : str
        "certified", "uncertified" for a method without a certificate, or why the run ended short.
    cause : str or None
        For a run that stalled: why, and what would help.
    terms : dict or None
        A record of the network's terms. Using the plan with other terms gives a warning.
    search_samples, verify_samples, rounds, seconds
        The work done.
    method, backend, solver, epsilon, delta, rng_seed, stream_version
        Enough to repeat the run: pass `rng_seed` as `rng`.
    notes : list of str
        What was assumed about the input, and why the back end was chosen.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> plan = tt.solve([("ann", "bob"), ("ann", "cy")], k=1, rng=0)
    >>> plan.seeds, plan.status, plan.ratio >= 0.95
    (['ann'], 'certified', True)
    """

    seeds: list[Hashable]
    gains: list[float]
    seed_costs: list[float]
    cost: float
    budget: float | None
    k: int | None = None
    rules: list[RuleUse] = field(default_factory=list)
    quotas: list[dict[str, Any]] = field(default_factory=list)
    objective: dict[str, Any] | None = None
    floors: dict[str, Any] | None = None
    include: list[Hashable] = field(default_factory=list)
    exclude: list[Hashable] = field(default_factory=list)
    candidates: list[Hashable] | None = None
    for_hire: int | None = None
    target: float | None = None
    benefit: float
    value: float = math.nan  # stands for `benefit`
    lower_bound: float | None
    upper_bound: float | None
    ratio: float | None
    max_loss: float | None = None
    parts: dict[Hashable, Part] = field(default_factory=dict)
    plain_benefit: float | None = None
    status: str
    cause: str | None = None
    search_samples: int
    verify_samples: int
    rounds: list[Round]
    seconds: float = field(compare=False)
    method: str
    backend: str
    solver: str
    epsilon: float
    delta: float
    rng_seed: int
    stream_version: int
    notes: list[str]
    terms: dict[str, Any] | None = field(default=None, compare=False)
    _scenarios: dict[Hashable, Network] | None = field(default=None, compare=False)  # JSON lacks them

    def __post_init__(self) -> None:
        if math.isnan(self.value):
            object.__setattr__(self, "value", self.benefit)

    def _columns(self) -> dict[str, list[Any]]:
        return {"seed": self.seeds, "gain": self.gains, "cost": self.seed_costs}

    def _other_tables(self) -> dict[str, dict[str, list[Any]]]:
        parts = {part_noun(self): list(self.parts)} | columns_of(self.parts.values(), Part)
        names = rule_columns(self.rules, "seeds in all")["rule"]
        return {"rules": {"rule": names} | columns_of(self.rules, RuleUse), "parts": parts}

    def _display(self) -> Display:
        count = "" if self.k is None or self.k == self.budget == self.cost else f" of {self.k:,}"
        limit = f" of {amount(self.budget)}" if self.target is None and self.budget is not None else ""
        lines = [
            f"Seeds: {len(self.seeds):,}{count}, costing {price(self.cost)}{limit}",
            *constraints_of(self),
            *self._verdict(),
            f"Status: {self._ending()} in {duration(self.seconds)} s ({self.method} on {self.backend}, "
            f"rng seed {self.rng_seed})",
            *([] if self.cause is None else [f"Why it stalled: {printable(self.cause)}"]),
        ]
        rows = zip(map(printable, self.seeds), gains_of(self), map(price, self.seed_costs), strict=True)
        more = []
        if any(rule.group is not None for rule in self.rules):
            more.append(Display.of(rule_columns(self.rules, "seeds in all")))
        if self.parts:
            columns = part_columns(self.parts)
            more.append(Display.of({printable(part_title(self)): columns.pop("name"), **columns}))
        return Display(("seed", "gain", "cost"), list(rows), lines, more=more)

    def _ending(self) -> str:
        return self.status

    def _verdict(self) -> list[str]:
        name = "Expected benefit" if self.objective is None else value_name(self).capitalize()
        least = "" if self.lower_bound is None else f", and at least {lower_of(self)}"
        lines = [f"{name}: about {value_of(self)}{least}"]
        if self.objective is not None:
            lines.append(f"Expected benefit: about {benefit_of(self)}")
        if self.plain_benefit is not None:
            lines.append(f"The plain plan, for the most benefit under the same rules, {given_up(self)}")
        return lines if self.ratio is None else lines + self._certificate()

    def _certificate(self) -> list[str]:
        (lower, _, ratio), risk = (
            certificate_of(self),
            f"with a chance of error of at most {chance(self.delta)}",
        )
        limits = [] if self.max_loss is None else [f"no seeds get more than {loss_of(self)} above these"]
        limits += [] if is_paired(self) else [f"the optimum is at most {upper_of(self)}"]
        claim = f"at least {percent(ratio)} of optimal" + f" ({', and '.join(limits)})" * bool(limits)
        if self.floors is not None:
            claim += f", and each group gets at least {percent(ratio)} of its floor"
        if self.target is None:
            return [f"Certificate: {claim}, {risk}"]
        return [
            f"Certificate: no cheaper seeds can expect the target of {amount(self.target)}, and these get at "
            f"least {percent(min(lower / self.target, 1))} of it, {risk}",
            f"At this cost: {claim}",
        ]

    def _charts(self) -> "list[Chart]":
        from tiptop_gpu.views import plots

        gains = partial(plots.seed_gains, self.seeds, self.gains, self.seed_costs)
        return [*(self._part_charts() or self._round_charts()), gains]

    def _part_charts(self) -> "list[Chart]":
        from tiptop_gpu.views import plan_plots

        if not self.parts:
            return []
        parts = dict(lowest_first(self.parts))
        series = columns_of(parts.values(), Part)
        shares = series["value"], series["plain"], series["floor"]
        charts: list[Chart] = [partial(plan_plots.part_shares, list(parts), *shares, part_noun(self))]
        if self.plain_benefit is not None:
            names, benefits = (
                ["This plan", "The plan for the most benefit"],
                [self.benefit, self.plain_benefit],
            )
            spelled = [f"about {roughly(benefit, error_of(self))}" for benefit in benefits]
            charts.append(partial(plan_plots.rivals, names, benefits, spelled, "The price in total benefit"))
        return charts

    def _round_charts(self) -> "list[Chart]":
        from tiptop_gpu.views import plots

        rounds = [(number, each) for number, each in enumerate(self.rounds, 1) if each.ratio is not None]
        if not rounds or self.target is not None:  # on the way to a target, rounds are about other budgets
            return []
        if self.parts or is_paired(self) or any(is_paired(each) for _, each in rounds):
            ratios = [(number, certificate_of(each)[2]) for number, each in rounds]
            return [partial(plots.rising_ratio, ratios, 1 - self.epsilon)]
        return [
            partial(plots.closing_bounds, [(number, *certificate_of(each)[:2]) for number, each in rounds])
        ]

    def __repr__(self) -> str:
        proven = "" if self.ratio is None else f", at least {percent(self.ratio)} of optimal"
        if self.target is not None:
            proven = f", target {amount(self.target)}"
        worst = "" if self.objective is None else f", worst {part_noun(self)} {value_of(self)}"
        return (
            f"<{type(self).__name__}: {counted(len(self.seeds), 'seed')}, cost {price(self.cost)}, "
            f"benefit {benefit_of(self)}{worst}{proven}, {self._ending()}>"
        )


def certificate_of(solution: Solution | Round) -> tuple[float, float, float]:
    """Return the lower bound, upper bound and ratio of a solution that is known to have them."""
    lower, upper, ratio = solution.lower_bound, solution.upper_bound, solution.ratio
    assert lower is not None and upper is not None and ratio is not None
    return lower, upper, ratio


def budget_of(solution: Solution) -> float:
    """Return the budget of a solution that is known to have one, as those of a sweep do."""
    assert solution.budget is not None
    return solution.budget


def is_paired(solution: Solution | Round) -> bool:
    """Say whether the ratio is more than the two bounds show. Then the upper one would only confuse."""
    if solution.ratio is None:
        return False
    lower, upper, ratio = certificate_of(solution)
    return lower * (1 + 1e-9) < ratio * upper


def error_of(solution: Solution) -> float:
    """Return how far the estimated benefit may be off."""
    if solution.lower_bound is None or solution.objective is not None:
        return UNKNOWN_ERROR * solution.benefit
    return abs(solution.benefit - solution.lower_bound)


def benefit_of(solution: Solution) -> str:
    return roughly(solution.benefit, error_of(solution))


def value_name(solution: Solution) -> str:
    return VALUE_NAMES[None if solution.objective is None else solution.objective["kind"]]


def value_of(solution: Solution) -> str:
    """Spell what was maximized: a benefit, or with an objective a share. The next three do likewise."""
    if solution.objective is None:
        return benefit_of(solution)
    return rough_share(solution.value, value_error(solution))


def lower_of(solution: Solution) -> str:
    lower, error = solution.lower_bound or 0.0, value_error(solution)
    return at_least(lower, error) if solution.objective is None else share(lower, error)


def upper_of(solution: Solution) -> str:
    upper, error = certificate_of(solution)[1], value_error(solution)
    return at_most(upper, error) if solution.objective is None else share(upper, error, ROUND_CEILING)


def loss_of(solution: Solution) -> str:
    most = solution.max_loss or 0.0
    return loss(most) if solution.objective is None else f"{loss(100 * most)} percentage points"


def value_error(solution: Solution) -> float:
    if solution.objective is None:
        return error_of(solution)
    return error_of_share(Part(solution.value, solution.lower_bound or 0.0))


def given_up(solution: Solution) -> str:
    """End a sentence about the plain plan: what it gets, and what this plan gives up."""
    plain, error = solution.plain_benefit or 0.0, error_of(solution)
    gets, lost = f"gets about {roughly(plain, error)}", plain - solution.benefit
    if lost <= error:
        return f"{gets}, so this plan gives up nothing measurable"
    return (
        f"{gets}, so this plan gives up about {share(lost / plain, 2 * error / plain, ROUND_CEILING)} of it"
    )


def part_noun(solution: Solution) -> str:
    return "scenario" if solution.objective and solution.objective["kind"] == "worst-case" else "group"


def part_title(solution: Solution) -> str:
    """Name the kind of the parts, by their column if they have one."""
    return (solution.objective or solution.floors or {}).get("column") or part_noun(solution)


def columns_of(rows: Iterable[Any], names: Any) -> dict[str, list[Any]]:
    """Tabulate these attributes of the rows, or all fields of this dataclass."""
    rows, names = list(rows), [item.name for item in fields(names)] if is_dataclass(names) else names
    return {name: [getattr(row, name) for row in rows] for name in names}


def gains_of(solution: Solution) -> list[str]:
    error = error_of(solution)
    return [roughly(gain, error_of_part(gain, solution.benefit, error)) for gain in solution.gains]


def constraints_of(solution: Solution) -> list[str]:
    given = {"Included": solution.include, "Excluded": solution.exclude}
    lines = [f"{word}: {some(labels)}" for word, labels in given.items() if labels]
    if solution.for_hire is not None:
        lines.insert(0, f"Chosen among the {counted(solution.for_hire, 'node')} for hire")
    return lines
