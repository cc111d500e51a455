"""What `audit`, `sweep` and `compare` return."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from decimal import ROUND_CEILING
from functools import partial
from typing import TYPE_CHECKING, Any, overload

from tiptop_gpu.results.base import Result
from tiptop_gpu.results.solution import (
    Solution,
    benefit_of,
    budget_of,
    certificate_of,
    constraints_of,
    error_of,
    is_paired,
)
from tiptop_gpu.support.status import Status
from tiptop_gpu.support.text import (
    amount,
    at_least,
    at_most,
    chance,
    counted,
    duration,
    loss,
    percent,
    percent_at_most,
    price,
    roughly,
    share,
    some,
)
from tiptop_gpu.views.display import Display

if TYPE_CHECKING:
    from tiptop_gpu.views.plots import Chart


@dataclass(frozen=True, kw_only=True, repr=False)
class Audit(Solution):
    """Given seeds, measured against the optimum by `audit`. It has all fields of a `Solution`.

    Attributes
    ----------
    ratio, max_ratio : float
        The seeds' share of the optimum lies between these two.
    best : Solution
        The best seeds found under the same terms.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> audit = tt.audit([("ann", "bob"), ("ann", "cy")], ["bob"], k=1, rng=0)
    >>> audit.ratio <= 1 / 3 <= audit.max_ratio, audit.best.seeds
    (True, ['ann'])
    """

    max_ratio: float
    best: Solution

    def _verdict(self) -> list[str]:
        best, ratio = self.best, certificate_of(self)[2]
        found = f"expected benefit about {benefit_of(best)}, costing {price(best.cost)}, from "
        return [
            *super()._verdict(),
            f"Share of the optimum: between {percent(ratio)} and {percent_at_most(self.max_ratio)}",
            "Best found: "
            + (
                "these seeds"
                if set(best.seeds) == set(self.seeds)
                else found + (some(best.seeds) or "no seeds")
            ),
        ]

    def _charts(self) -> "list[Chart]":
        from tiptop_gpu.views import plots

        shares = {"These seeds": (certificate_of(self)[2], self.max_ratio)}
        if set(self.best.seeds) != set(self.seeds):
            shares["Best seeds found"] = certificate_of(self.best)[2], 1.0
        standing = partial(plots.standing, shares)
        return [standing, super()._charts()[-1]]


@dataclass(frozen=True, kw_only=True, repr=False)
class Sweep(Result, Sequence[Solution]):
    """A sequence of one `Solution` for each budget, from `sweep`.

    Attributes
    ----------
    solutions : list of Solution
        In the order of the budgets given. All their bounds hold together with probability 1 - delta.
    seconds, epsilon, delta, rng_seed
        The time taken, and enough to repeat the run: pass `rng_seed` as `rng`.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> [plan.seeds for plan in tt.sweep([("ann", "bob"), ("ann", "cy"), ("di", "ed")], [1, 2], rng=0)]
    [['ann'], ['ann', 'di']]
    """

    solutions: list[Solution]
    seconds: float = field(compare=False)
    epsilon: float
    delta: float
    rng_seed: int

    @overload
    def __getitem__(self, index: int) -> Solution: ...
    @overload
    def __getitem__(self, index: slice) -> list[Solution]: ...
    def __getitem__(self, index: int | slice) -> Solution | list[Solution]:
        return self.solutions[index]

    def __len__(self) -> int:
        return len(self.solutions)

    def _columns(self) -> dict[str, list[Any]]:
        names = ("budget", "cost", "benefit", "lower_bound", "upper_bound", "ratio", "status", "seeds")
        return _columns_of(self, [*names, "max_loss"])

    def _display(self) -> Display:
        columns = budget_columns(self)
        columns |= {"status": [each.status for each in self], "max loss": columns.pop("max loss")}
        summary = [
            *constraints_of(self[0]),
            f"All bounds hold together, with a chance of error of at most {chance(self.delta)}",
            f"{counted(len(self), 'budget')} in {duration(self.seconds)} s (on {self[0].backend}, "
            f"rng seed {self.rng_seed})",
        ]
        return Display.of(columns, summary)

    def _charts(self) -> "list[Chart]":
        from tiptop_gpu.views import plots

        plans, paired = by_budget(self), any(map(is_paired, self))
        bands = [
            (each.benefit, each.benefit + (each.max_loss or 0)) if paired else certificate_of(each)[:2]
            for each in plans
        ]
        points = [(budget_of(each), each.benefit, *band) for each, band in zip(plans, bands, strict=True)]
        return [partial(plots.budget_curve, points, paired)]

    def __repr__(self) -> str:
        certified = sum(solution.status == Status.CERTIFIED for solution in self)
        return f"<Sweep: {counted(len(self), 'budget')}, {certified:,} certified>"


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One method at one budget: a row of a `Comparison`.

    Attributes
    ----------
    method : str
    budget : float
    share, ratio, max_ratio : float
        An estimate of the seeds' share of the optimum, and the bounds between which that share lies.
    benefit, lower_bound : float
        An estimate of the seeds' expected benefit, and what it is at least.
    upper_bound : float
        No feasible set gets more.
    cost, seconds, samples, status, seeds
        Of the method's own run, without the measuring.
    max_loss : float or None
        No feasible set gets more than this above the seeds' benefit.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> trial = tt.compare([("ann", "bob"), ("ann", "cy")], ["degree"], [1], rng=0)[0]
    >>> trial.method, trial.seeds, trial.max_ratio
    ('degree', ['ann'], 1.0)
    """

    method: str
    budget: float
    share: float
    ratio: float
    max_ratio: float
    benefit: float
    lower_bound: float
    upper_bound: float
    cost: float
    seconds: float = field(compare=False)
    samples: int
    status: str
    seeds: list[Hashable]
    max_loss: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Result, Sequence[Trial]):
    """A sequence of one `Trial` for each budget and method, from `compare`.

    Attributes
    ----------
    trials : list of Trial
        All their bounds hold together with probability 1 - delta.
    yardstick : Sweep
        The near-optimal seeds that the methods were measured against.
    status : str
        "certified" if every share is known to within `precision`, or why the run ended short.
    seconds, epsilon, precision, delta, rng_seed
        The time taken, and enough to repeat the run: pass `rng_seed` as `rng`.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> tt.compare([("ann", "bob"), ("ann", "cy")], ["tiptop", "degree"], [1], rng=0)
    <Comparison: 2 methods at 1 budget, certified>
    """

    trials: list[Trial]
    yardstick: Sweep
    status: str
    seconds: float = field(compare=False)
    epsilon: float
    precision: float
    delta: float
    rng_seed: int

    @overload
    def __getitem__(self, index: int) -> Trial: ...
    @overload
    def __getitem__(self, index: slice) -> list[Trial]: ...
    def __getitem__(self, index: int | slice) -> Trial | list[Trial]:
        return self.trials[index]

    def __len__(self) -> int:
        return len(self.trials)

    def _columns(self) -> dict[str, list[Any]]:
        return _columns_of(self, [item.name for item in fields(Trial)])

    def _display(self) -> Display:
        columns = trial_columns(self)
        del columns["cost"]
        summary = [
            *constraints_of(self.yardstick[0]),
            "Each share of the optimum lies within its bounds, with a chance of any error of at most "
            + chance(self.delta),
            f"Status: {self.status} in {duration(self.seconds)} s (on {self.yardstick[0].backend}, "
            f"rng seed {self.rng_seed})",
        ]
        return Display.of(columns, summary)

    def _charts(self) -> "list[Chart]":
        from tiptop_gpu.views import plots

        budgets, names = [budget_of(each) for each in by_budget(self.yardstick)], list(self._columns())
        series = {method: _columns_of(trials, names) for method, trials in by_method(self).items()}
        return [partial(chart, budgets, series) for chart in (plots.shares, plots.times)]

    def __repr__(self) -> str:
        methods, budgets = counted(len(by_method(self)), "method"), counted(len(self.yardstick), "budget")
        return f"<Comparison: {methods} at {budgets}, {self.status}>"


def by_method(trials: Iterable[Trial]) -> dict[str, list[Trial]]:
    """Return each method's trials, by rising budget."""
    groups: dict[str, list[Trial]] = {}
    for trial in sorted(trials, key=lambda trial: trial.budget):
        groups.setdefault(trial.method, []).append(trial)
    return groups


def by_budget(sweep: Sweep) -> list[Solution]:
    """Return one solution for each budget, by rising budget."""
    distinct = {budget_of(solution): solution for solution in sweep}
    return [distinct[budget] for budget in sorted(distinct)]


def budget_columns(plans: Sequence[Solution]) -> dict[str, list[str]]:
    """Spell a table with a row for each budget."""
    bounds = [(*certificate_of(each), error_of(each)) for each in plans]
    columns = {
        "budget": [amount(budget_of(each)) for each in plans],
        "seeds": [f"{len(each.seeds):,}" for each in plans],
        "cost": [price(each.cost) for each in plans],
        "benefit": list(map(benefit_of, plans)),
        "at least": [at_least(lower, error) for lower, _, _, error in bounds],
        "optimum at most": [at_most(upper, error) for _, upper, _, error in bounds],
        "ratio": [percent(ratio) for _, _, ratio, _ in bounds],
        "max loss": _losses(plans),
    }
    if any(map(is_paired, plans)):
        del columns["optimum at most"]
    return columns


def trial_columns(trials: Sequence[Trial]) -> dict[str, list[str]]:
    """Spell a table with a row for each trial. A share and its two bounds have the same digits."""
    errors = [(each, (each.max_ratio - each.ratio) / 2) for each in trials]
    return {
        "method": [each.method for each in trials],
        "budget": [amount(each.budget) for each in trials],
        "cost": [price(each.cost) for each in trials],
        "benefit": [roughly(each.benefit, abs(each.benefit - each.lower_bound)) for each in trials],
        "share": [share(each.share, error) for each, error in errors],
        "at least": [share(each.ratio, error) for each, error in errors],
        "at most": [share(each.max_ratio, error, ROUND_CEILING) for each, error in errors],
        "seconds": [duration(each.seconds) for each in trials],
        "samples": [f"{each.samples:,}" for each in trials],
        "status": [each.status for each in trials],
        "max loss": _losses(trials),
    }


def _losses(rows: Iterable[Solution | Trial]) -> list[str]:
    return ["" if row.max_loss is None else loss(row.max_loss) for row in rows]


def _columns_of(rows: Iterable[Any], names: Sequence[str]) -> dict[str, list[Any]]:
    return {name: [getattr(row, name) for row in rows] for name in names}
