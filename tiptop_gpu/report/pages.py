"""The pages of `sweep`, `compare` and `evaluate`."""

from collections.abc import Hashable, Sequence
from functools import partial
from statistics import fmean
from typing import TYPE_CHECKING

from tiptop_gpu.report import figures, outcomes, parts, premises
from tiptop_gpu.report.context import PageContext
from tiptop_gpu.results.campaigns import (
    Comparison,
    Sweep,
    budget_columns,
    budget_tables,
    by_budget,
    by_method,
    trial_columns,
)
from tiptop_gpu.results.estimate import Estimate
from tiptop_gpu.results.solution import (
    Solution,
    benefit_of,
    budget_of,
    certificate_of,
    loss_of,
    part_noun,
    value_name,
)
from tiptop_gpu.support.status import Status, shortfall
from tiptop_gpu.support.text import amount, between, counted, duration, percent, rough_share, roughly
from tiptop_gpu.views.markup import Markup, join, tag

if TYPE_CHECKING:
    from tiptop_gpu.views.plots import Chart

BUDGET_TITLES = {
    "budget": "Budget",
    "seeds": "People",
    "cost": "Cost",
    "benefit": "Expected benefit",
    "plain plan": "Plan for the most benefit",
    "value": "Worst share",
    "at least": "At least",
    "optimum at most": "No plan gets more than",
    "ratio": "Guaranteed share",
    "max loss": "Loss at most",
}
TRIAL_TITLES = {
    "method": "Method",
    "budget": "Budget",
    "cost": "Cost",
    "benefit": "Expected benefit",
    "share": "Estimated share",
    "range": "Guaranteed range",
    "seconds": "Seconds",
    "samples": "Samples",
    "max loss": "Loss at most",
}
IN_BRACKETS = "In brackets is the share that it would get from the plan for the most benefit."
LOSS = "The loss is how much more the best possible plan could expect."


def sweep_page(sweep: Sweep, context: PageContext) -> str:
    plans = by_budget(sweep)
    last, ends = plans[-1], [plans[0], plans[-1]][: len(plans)]
    worst = percent(min(certificate_of(plan)[2] for plan in plans))
    loosest = max(plans, key=lambda plan: plan.max_loss or 0.0)
    status = shortfall(plan.status for plan in plans) or Status.CERTIFIED
    best = "the best possible" + (" benefit" if last.objective is None else f" for {value_name(last)}")
    loss = (
        ""
        if loosest.max_loss is None
        else f"No choice {premises.rivals(last)} can expect more than {loss_of(loosest)} above it. "
    )
    tables = {
        name: parts.table(
            [title.capitalize() for title in columns], list(zip(*columns.values(), strict=True))
        )
        for name, columns in budget_tables(sweep, "People in all", "").items()
    }
    rules = join(tables.get("rules", ""), premises.listed_rules(last, context))
    causes = [f"Why it stalled: {cause}" for cause in dict.fromkeys(plan.cause for plan in plans) if cause]
    return parts.document(
        "Budget curve",
        f"What a budget of {' to '.join(amount(budget_of(each)) for each in ends)} buys",
        tag(
            "p",
            "Each budget has its own choice of people to start the message. ",
            premises.what_benefit_is(context, last),
            class_="lead",
        ),
        parts.cards(
            ("Guaranteed share", worst, "of the best possible"),
            ("Budgets", f"{len(plans):,}", "each with its own plan"),
            *((f"Benefit at {amount(budget_of(end))}", benefit_of(end), "on average") for end in ends),
        ),
        parts.guarantee(
            f"At every budget, the plan gets at least {worst} of {best}.",
            loss + parts.risk(sweep.delta),
            status,
            met=status == Status.CERTIFIED,
        ),
        figures.drawn(partial(_sweep_charts, sweep)),
        parts.section(
            "Budget by budget", parts.titled_table(budget_columns(plans), BUDGET_TITLES), parts.aside(LOSS)
        ),
        parts.section("The rules, and how they are met", rules) if rules else "",
        parts.section(f"What each {part_noun(last)} gets", tables["parts"], parts.aside(IN_BRACKETS))
        if "parts" in tables
        else "",
        _rolls("Whom to ask", [(f"Budget {amount(budget_of(each))}", each.seeds) for each in plans], context),
        _map(f"The plan for a budget of {amount(budget_of(last))}", last, context),
        premises.assumptions(context, last),
        premises.appendix(
            context, last, sweep.seconds, [f"Status: {status}.", *causes, premises.WHEN_EPSILON]
        ),
    )


def comparison_page(comparison: Comparison, context: PageContext) -> str:
    methods, budgets = by_method(comparison), by_budget(comparison.yardstick)
    last, means = (
        budgets[-1],
        {method: fmean(trial.share for trial in trials) for method, trials in methods.items()},
    )
    error = fmean([(trial.max_ratio - trial.ratio) / 2 for trial in comparison] or [0])
    seconds = {method: fmean(trial.seconds for trial in trials) for method, trials in methods.items()}
    ranking = [
        (
            parts.clipped(method),
            rough_share(means[method], error),
            f"in {duration(seconds[method])} s a run" if seconds[method] else "as given",
        )
        for method in sorted(methods, key=lambda method: -means[method])
    ]
    columns = trial_columns(comparison)
    columns["range"] = list(map("{} to {}".format, columns["at least"], columns["at most"]))
    columns["method"] = [
        each.method + " (ended early)" * bool(shortfall([each.status])) for each in comparison
    ]
    choices = [
        (f"{trial.method}, at a budget of {amount(trial.budget)}", trial.seeds) for trial in comparison
    ]
    return parts.document(
        "Comparison",
        f"{counted(len(methods), 'method')} against the best possible, at {counted(len(budgets), 'budget')}",
        parts.cards(*ranking),
        parts.aside("Each method's estimated share of the best possible benefit, averaged over the budgets."),
        parts.guarantee(
            "Each method's true share of the best possible benefit lies in the range given below.",
            f"The best possible is the most that any choice {premises.rivals(last)} could expect. Where two "
            f"ranges overlap, this run does not prove which method is better. {parts.risk(comparison.delta)}",
            comparison.status,
            met=comparison.status == Status.CERTIFIED,
        ),
        premises.listed_rules(last, context),
        figures.charts(comparison),
        parts.section("Method by method", parts.titled_table(columns, TRIAL_TITLES), parts.aside(LOSS)),
        _rolls("Whom each method chose", choices, context),
        _map(f"The best plan found for a budget of {amount(budget_of(last))}", last, context),
        premises.assumptions(context, last),
        premises.appendix(context, last, comparison.seconds, [f"Status: {comparison.status}."]),
    )


def estimate_page(estimate: Estimate, context: PageContext) -> str:
    lower, upper = estimate.lower_bound, estimate.upper_bound
    return parts.document(
        "Estimate",
        f"{parts.people(len(estimate.seeds))}, for an expected benefit of about "
        + roughly(estimate.benefit, (upper - lower) / 2),
        tag("p", premises.what_benefit_is(context), class_="lead"),
        parts.guarantee(
            f"The expected benefit is between {between(lower, upper)}.",
            parts.risk(estimate.delta),
            estimate.status,
            met=estimate.status == Status.CERTIFIED,
        ),
        figures.charts(estimate),
        parts.section(
            "The chosen people", tag("p", parts.roll(estimate.seeds, context) or "Nobody.", class_="roll")
        ),
        premises.assumptions(context),
        premises.appendix(
            context, None, None, [f"Status: {estimate.status}, with rng seed {estimate.rng_seed}."]
        ),
    )


def _sweep_charts(sweep: Sweep) -> "list[Chart]":
    from tiptop_gpu.views import plots

    plans = by_budget(sweep)
    returns = partial(plots.returns, list(map(budget_of, plans)), [each.benefit for each in plans])
    return [*sweep._charts(), *[returns] * (len(plans) > 1 and plans[0].objective is None)]


def _rolls(title: str, choices: Sequence[tuple[str, Sequence[Hashable]]], context: PageContext) -> Markup:
    """Name each choice's people. Together they get room for a bounded number of names."""
    choices = choices[: parts.MOST_ROWS]
    most = 2 * parts.MOST_NAMES // max(len(choices), 2)
    lines = (
        tag(
            "p",
            tag("b", f"{parts.clipped(name)}: "),
            parts.roll(labels, context, most) or "nobody",
            class_="roll",
        )
        for name, labels in choices
    )
    return parts.section(title, *lines)


def _map(title: str, plan: Solution, context: PageContext) -> Markup:
    if context.network is None or not figures.can_map(context.network):
        return join()
    return outcomes.map_section(title, outcomes.simulated(plan, context), context)
