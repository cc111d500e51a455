"""What `audit`, `sweep` and `compare` return."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_CEILING
from functools import partial
from typing import TYPE_CHECKING, Any, overload

from tiptop_gpu.results.base import Result
from tiptop_gpu.results.rules import Part, error_of_share, rule_columns
from tiptop_gpu.results.solution import (
    Solution,
    benefit_of,
    budget_of,
    certificate_of,
    columns_of,
    constraints_of,
    error_of,
    is_paired,
    loss_of,
    lower_of,
    part_title,
    upper_of,
    value_name,
    value_of,
)
from tiptop_gpu.support.status import Status
from tiptop_gpu.support.text import (
    amount,
    chance,
    counted,
    duration,
    loss,
    percent,
    percent_at_most,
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

TABLED_BUDGETS = 6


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
        name = value_name(best).removeprefix("the ")
        found = f"{name} about {value_of(best)}, costing {price(best.cost)}, from "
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

    def _ending(self) -> str:
        """A finished audit has a certificate, even where its status says that the seeds fall short."""
        return "done" if self.status == Status.UNCERTIFIED else self.status

    def _charts(self) -> "list[Chart]":
        return [self._standing(), *self._part_charts()[:1], super()._charts()[-1]]

    def _standing(self) -> "Chart":
        from tiptop_gpu.views import plots

        shares = {"The audited choice": (certificate_of(self)[2], self.max_ratio)}
        if set(self.best.seeds) != set(self.seeds):
            shares["The best found"] = certificate_of(self.best)[2], 1.0
        return partial(plots.standing, shares)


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
        extra = ["value"] * bool(self[0].objective) + ["plain_benefit"] * bool(self[0].parts)
        return columns_of(self, [*names, "max_loss", *extra])

    def _other_tables(self) -> dict[str, dict[str, list[Any]]]:
        """Stack the plans' tables, with each row's budget before it."""
        stacked: dict[str, dict[str, list[Any]]] = {}
        for plan in self:
            for table, columns in plan._other_tables().items():
                rows = len(next(iter(columns.values())))
                for name, cells in {"budget": [plan.budget] * rows, **columns}.items():
                    stacked.setdefault(table, {}).setdefault(name, []).extend(cells)
        return stacked

    def _display(self) -> Display:
        columns = budget_columns(self)
        columns |= {"status": [each.status for each in self], "max loss": columns.pop("max loss")}
        summary = [
            *constraints_of(self[0]),
            *([f"The value is {value_name(self[0])}, and the bounds are about it"] * bool(self[0].objective)),
            *(
                f"Why it stalled: {printable(cause)}"
                for cause in dict.fromkeys(e.cause for e in self)
                if cause
            ),
            f"All bounds hold together, with a chance of error of at most {chance(self.delta)}",
            f"{counted(len(self), 'budget')} in {duration(self.seconds)} s (on {self[0].backend}, "
            f"rng seed {self.rng_seed})",
        ]
        return Display.of(columns, summary)._replace(
            more=[Display.of(each) for each in budget_tables(self).values()]
        )

    def _charts(self) -> "list[Chart]":
        from tiptop_gpu.views import plots

        plans, paired = by_budget(self), any(map(is_paired, self))
        values = [each.value if each.objective else each.benefit for each in plans]
        bands = [
            (value, value + (each.max_loss or 0)) if paired else certificate_of(each)[:2]
            for each, value in zip(plans, values, strict=True)
        ]
        points = [
            (budget_of(each), value, *band) for each, value, band in zip(plans, values, bands, strict=True)
        ]
        share_name = value_name(self[0]).capitalize() if self[0].objective else None
        return [partial(plots.budget_curve, points, paired, share_name)]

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
        return columns_of(self, Trial)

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
        series = {method: columns_of(trials, names) for method, trials in by_method(self).items()}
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
    columns = {
        "budget": [amount(budget_of(each)) for each in plans],
        "seeds": [f"{len(each.seeds):,}" for each in plans],
        "cost": [price(each.cost) for each in plans],
        "benefit": list(map(benefit_of, plans)),
        "plain plan": [roughly(each.plain_benefit or 0, error_of(each)) for each in plans],
        "value": list(map(value_of, plans)),
        "at least": list(map(lower_of, plans)),
        "optimum at most": list(map(upper_of, plans)),
        "ratio": [percent(certificate_of(each)[2]) for each in plans],
        "max loss": [
            "" if each.max_loss is None else loss_of(each).replace("percentage ", "") for each in plans
        ],
    }
    absent = {
        "plain plan": any(each.plain_benefit is None for each in plans),
        "value": plans[0].objective is None,
        "optimum at most": any(map(is_paired, plans)),
    }
    return {name: cells for name, cells in columns.items() if not absent.get(name)}


def budget_tables(
    sweep: Sweep, everyone: str = "seeds in all", remark: str = " (plain plan)"
) -> dict[str, dict[str, list[str]]]:
    """Spell how the rules are used and what the parts get, with a column for each of up to six budgets."""
    plans, tables = by_budget(sweep), {}
    plans = [plans[round(at * (len(plans) - 1) / (TABLED_BUDGETS - 1))] for at in range(TABLED_BUDGETS)]
    titled = {f"at {amount(budget_of(plan))}": plan for plan in plans}
    if plans[0].rules:
        tables["rules"] = rule_columns(plans[0].rules, everyone)
        del tables["rules"]["used"]
        tables["rules"] |= {
            f"used {at}": [f"{rule.used:,}" for rule in plan.rules] for at, plan in titled.items()
        }
    if names := list(plans[0].parts):
        tables["parts"] = {f"{printable(part_title(plans[0]))}{remark}": list(map(printable, names))}
        tables["parts"] |= {
            f"share {at}": [_beside_plain(plan.parts.get(name)) for name in names]
            for at, plan in titled.items()
        }
    return tables


def _beside_plain(part: Part | None) -> str:
    if part is None:
        return ""
    plain = "" if part.plain is None else f" ({rough_share(part.plain, error_of_share(part))})"
    return rough_share(part.value, error_of_share(part)) + plain


def trial_columns(trials: Sequence[Trial]) -> dict[str, list[str]]:
    """Spell a table with a row for each trial. A share and its two bounds have the same digits."""
    errors = [(each, (each.max_ratio - each.ratio) / 2) for each in trials]
    return {
        "method": [printable(each.method) for each in trials],
        "budget": [amount(each.budget) for each in trials],
        "cost": [price(each.cost) for each in trials],
        "benefit": [roughly(each.benefit, abs(each.benefit - each.lower_bound)) for each in trials],
        "share": [share(each.share, error) for each, error in errors],
        "at least": [share(each.ratio, error) for each, error in errors],
        "at most": [share(each.max_ratio, error, ROUND_CEILING) for each, error in errors],
        "seconds": [duration(each.seconds) for each in trials],
        "samples": [f"{each.samples:,}" for each in trials],
        "status": [each.status for each in trials],
        "max loss": ["" if each.max_loss is None else loss(each.max_loss) for each in trials],
    }
