"""What `solve` returns."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from tiptop_gpu.model.network import Network
from tiptop_gpu.results.base import Result
from tiptop_gpu.results.rules import Part, RuleUse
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
    roughly,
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

    def _display(self) -> Display:
        limit = f" of {amount(self.budget)}" if self.target is None and self.budget is not None else ""
        lines = [
            f"Seeds: {len(self.seeds):,}, costing {price(self.cost)}{limit}",
            *constraints_of(self),
            *self._verdict(),
            f"Status: {self.status} in {duration(self.seconds)} s ({self.method} on {self.backend}, "
            f"rng seed {self.rng_seed})",
        ]
        rows = zip(map(printable, self.seeds), gains_of(self), map(price, self.seed_costs), strict=True)
        return Display(("seed", "gain", "cost"), list(rows), lines)

    def _verdict(self) -> list[str]:
        error, risk = error_of(self), f"with a chance of error of at most {chance(self.delta)}"
        benefit = f"Expected benefit: about {benefit_of(self)}"
        if self.lower_bound is not None:
            benefit += f", and at least {at_least(self.lower_bound, error)}"
        if self.ratio is None:
            return [benefit]
        lower, upper, ratio = certificate_of(self)
        limits = (
            [] if self.max_loss is None else [f"no seeds get more than {loss(self.max_loss)} above these"]
        )
        limits += [] if is_paired(self) else [f"the optimum is at most {at_most(upper, error)}"]
        claim = f"at least {percent(ratio)} of optimal" + f" ({', and '.join(limits)})" * bool(limits)
        if self.target is None:
            return [benefit, f"Certificate: {claim}, {risk}"]
        return [
            benefit,
            f"Certificate: no cheaper seeds can expect the target of {amount(self.target)}, and these get at "
            f"least {percent(min(lower / self.target, 1))} of it, {risk}",
            f"At this cost: {claim}",
        ]

    def _charts(self) -> "list[Chart]":
        from tiptop_gpu.views import plots

        gains = partial(plots.seed_gains, self.seeds, self.gains, self.seed_costs)
        rounds = [(number, each) for number, each in enumerate(self.rounds, 1) if each.ratio is not None]
        if not rounds or self.target is not None:  # on the way to a target, rounds are about other budgets
            return [gains]
        if is_paired(self) or any(is_paired(each) for _, each in rounds):
            ratios = [(number, certificate_of(each)[2]) for number, each in rounds]
            return [partial(plots.rising_ratio, ratios, 1 - self.epsilon), gains]
        bounds = [(number, *certificate_of(each)[:2]) for number, each in rounds]
        return [partial(plots.closing_bounds, bounds), gains]

    def __repr__(self) -> str:
        proven = "" if self.ratio is None else f", at least {percent(self.ratio)} of optimal"
        if self.target is not None:
            proven = f", target {amount(self.target)}"
        return (
            f"<{type(self).__name__}: {counted(len(self.seeds), 'seed')}, cost {price(self.cost)}, "
            f"benefit {benefit_of(self)}{proven}, {self.status}>"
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
    if solution.lower_bound is None:
        return UNKNOWN_ERROR * solution.benefit
    return abs(solution.benefit - solution.lower_bound)


def benefit_of(solution: Solution) -> str:
    return roughly(solution.benefit, error_of(solution))


def gains_of(solution: Solution) -> list[str]:
    error = error_of(solution)
    return [roughly(gain, error_of_part(gain, solution.benefit, error)) for gain in solution.gains]


def constraints_of(solution: Solution) -> list[str]:
    given = {"with": solution.include, "without": solution.exclude}
    parts = [f"{word} {some(labels)}" for word, labels in given.items() if labels]
    if solution.for_hire is not None:
        parts.insert(0, f"among the {counted(solution.for_hire, 'node')} for hire")
    return [f"Constraints, on the optimum too: {'; '.join(parts)}"] if parts else []
