"""The page of each solving command: the answer, the guarantee, the pictures, the details and the premises."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import singledispatch
from statistics import fmean
from typing import NamedTuple

from tiptop_gpu.model.network import Network
from tiptop_gpu.report import figures, outcomes, parts
from tiptop_gpu.results.base import Result
from tiptop_gpu.results.campaigns import (
    Audit,
    Comparison,
    Sweep,
    budget_columns,
    by_budget,
    by_method,
    trial_columns,
)
from tiptop_gpu.results.simulation import Simulation
from tiptop_gpu.results.solution import Solution, benefit_of, budget_of, certificate_of, error_of, is_paired
from tiptop_gpu.support.status import Status, shortfall
from tiptop_gpu.support.text import (
    amount,
    at_least,
    at_most,
    counted,
    duration,
    loss,
    percent,
    percent_at_most,
    price,
    share,
    some,
)
from tiptop_gpu.views.markup import Markup, join, tag

SHARE = "Guaranteed share"
BUDGET_TITLES = {
    "budget": "Budget",
    "seeds": "Seeds",
    "cost": "Spend",
    "benefit": "Expected benefit",
    "at least": "At least",
    "optimum at most": "No seeds get more than",
    "ratio": "Guaranteed share",
    "max loss": "Loss at most",
}
TRIAL_TITLES = {
    "method": "Method",
    "budget": "Budget",
    "cost": "Spend",
    "benefit": "Expected benefit",
    "share": "Estimated share",
    "range": "Guaranteed range",
    "seconds": "Seconds",
    "samples": "Samples",
    "max loss": "Loss at most",
}
WHEN_EPSILON = (
    "Asking for a ratio (--ratio) is the quick way to choose seeds: it compares them with all others on the "
    "same samples, so the gap is known more closely than either benefit. Ask for --epsilon when the best "
    "possible benefit itself must be known to within that share, which takes far more samples."
)
LOSS = "The loss is how much more benefit the best possible seeds could expect."


class Extras(NamedTuple):
    """What the command line adds to the simulation behind a page."""

    groups: Sequence[Hashable] | None = None  # one for each node
    threads: int | None = None


@singledispatch
def page(result: Result, network: Network, command: str, extras: Extras) -> str:
    raise TypeError(f"no page for {type(result).__name__}")


@page.register
def _solution_page(solution: Solution, network: Network, command: str, extras: Extras) -> str:
    simulation, seeds = outcomes.simulated(network, solution, *extras), counted(len(solution.seeds), "seed")
    headline = f"{seeds}, for an expected benefit of about {benefit_of(solution)}"
    if solution.ratio is None:
        first = (SHARE, "none", f"by the method {solution.method}")
        claim = "These seeds come with no certificate."
        detail = "The audit command tells how near to the best possible they are."
    elif solution.target is not None:
        target, least = amount(solution.target), at_least(certificate_of(solution)[0], error_of(solution))
        headline = f"{seeds} costing {price(solution.cost)}, for a target of {target}"
        first = ("Target", target, "out of reach for less")
        hired = "" if solution.for_hire is None else " for hire"
        hired += " that keep to the constraints" * bool(solution.include or solution.exclude)
        claim = f"No cheaper seeds{hired} can expect a benefit of {target}. These get at least {least}."
        detail = (
            f"They get at least {percent(solution.ratio)} of what any seeds {parts.rivals(solution)} could. "
            + parts.risk(solution.delta)
        )
    else:
        first = (SHARE, percent(solution.ratio), "of the best possible")
        claim = f"These seeds get at least {percent(solution.ratio)} of the best possible benefit."
        detail = f"{_bounds(solution)} {parts.risk(solution.delta)}"
    return parts.document(
        "Campaign plan",
        headline,
        parts.cards(first, *_plan_cards(solution, network, simulation)),
        parts.guarantee(claim, detail, solution.status, met=solution.status == Status.CERTIFIED),
        parts.aside(WHEN_EPSILON) if solution.ratio is not None and solution.target is None else join(),
        figures.charts(solution),
        parts.section("The seeds", parts.seed_table(solution)),
        outcomes.campaign_sections(simulation),
        outcomes.map_section("The seeds in the network", network, simulation),
        parts.assumptions(network, solution),
        parts.repeating(command, solution.backend, solution.seconds),
    )


@page.register
def _audit_page(audit: Audit, network: Network, command: str, extras: Extras) -> str:
    simulation, best = outcomes.simulated(network, audit, *extras), audit.best
    ratio, most = percent(certificate_of(audit)[2]), percent_at_most(audit.max_ratio)
    better = " The best seeds found are surely better." * (audit.max_ratio < 1)
    if set(best.seeds) == set(audit.seeds):
        advice: list[str] = [tag("p", "The search found no better seeds.")]
    else:
        kept = len(set(best.seeds) & set(audit.seeds))
        change = (
            f"Keep {kept:,} of the audited seeds, drop {len(audit.seeds) - kept:,} and add "
            f"{len(best.seeds) - kept:,}. That costs {price(best.cost)}, for an expected benefit of about "
            f"{benefit_of(best)}."
        )
        advice = [tag("p", change), parts.seed_table(best)]
    return parts.document(
        "Audit",
        f"These seeds get at least {ratio} of the best possible",
        parts.cards(
            *_plan_cards(audit, network, simulation),
            ("Best benefit found", benefit_of(best), f"with {counted(len(best.seeds), 'seed')}"),
        ),
        parts.guarantee(
            f"These seeds get between {ratio} and {most} of the best possible benefit.",
            f"{_bounds(audit)}{better} {parts.risk(audit.delta)}",
            audit.status,
            met=audit.status == Status.CERTIFIED,
        ),
        figures.charts(audit),
        parts.section("The audited seeds", parts.seed_table(audit)),
        parts.section("The best seeds found", *advice),
        outcomes.campaign_sections(simulation),
        outcomes.map_section("The audited seeds in the network", network, simulation),
        parts.assumptions(network, audit),
        parts.repeating(command, audit.backend, audit.seconds),
    )


@page.register
def _sweep_page(sweep: Sweep, network: Network, command: str, extras: Extras) -> str:
    solutions = by_budget(sweep)
    first, last = solutions[0], solutions[-1]
    worst = percent(min(certificate_of(solution)[2] for solution in solutions))
    most_lost = max(solution.max_loss or 0.0 for solution in solutions)
    short = shortfall(solution.status for solution in solutions)
    plans = [
        parts.folded(
            f"Budget {amount(budget_of(each))}: {some(each.seeds, 5) or 'no seeds'}", parts.seed_table(each)
        )
        for each in solutions
    ]
    ends = [first, last] if len(solutions) > 1 else [last]
    return parts.document(
        "Budget curve",
        f"What a budget of {' to '.join(amount(budget_of(each)) for each in ends)} buys",
        parts.cards(
            (SHARE, worst, "of the best possible"),
            ("Budgets", f"{len(solutions):,}", "each with its own seeds"),
            *(
                (f"Benefit at {amount(budget_of(end))}", benefit_of(end), _of_all(end, network))
                for end in ends
            ),
        ),
        parts.guarantee(
            f"At every budget, the seeds get at least {worst} of the best possible benefit.",
            f"No seeds {parts.rivals(last)} can expect more than {loss(most_lost)} above them. "
            + parts.risk(sweep.delta),
            short or Status.CERTIFIED,
            met=not short,
        ),
        parts.aside(WHEN_EPSILON),
        figures.charts(sweep),
        parts.section(
            "Budget by budget",
            parts.titled_table(budget_columns(solutions), BUDGET_TITLES),
            parts.aside(LOSS),
        ),
        parts.section("The seeds", *plans),
        _map(f"The seeds for a budget of {amount(budget_of(last))}", network, last, extras),
        parts.assumptions(network, last),
        parts.repeating(command, last.backend, sweep.seconds),
    )


@page.register
def _comparison_page(comparison: Comparison, network: Network, command: str, extras: Extras) -> str:
    methods, budgets = by_method(comparison), by_budget(comparison.yardstick)
    means = {method: fmean(trial.share for trial in trials) for method, trials in methods.items()}
    error = fmean([(trial.max_ratio - trial.ratio) / 2 for trial in comparison] or [0])
    ranking = [
        (
            method,
            share(means[method], error),
            f"in {duration(fmean(trial.seconds for trial in methods[method]))} s a run",
        )
        for method in sorted(methods, key=lambda method: -means[method])
    ]
    columns, plans = trial_columns(comparison), defaultdict(list)
    columns["range"] = list(map("{} to {}".format, columns["at least"], columns["at most"]))
    columns["method"] = [
        each.method + f" ({each.status})" * bool(shortfall([each.status])) for each in comparison
    ]
    for trial in comparison:
        plans[trial.budget].append(
            tag("p", tag("b", f"{trial.method}: "), some(trial.seeds, len(trial.seeds)))
        )
    return parts.document(
        "Comparison",
        f"{counted(len(methods), 'method')} against the best possible, at {counted(len(budgets), 'budget')}",
        parts.cards(*ranking),
        parts.aside("Each method's estimated share of the best possible benefit, averaged over the budgets."),
        parts.guarantee(
            "Each method's true share of the best possible benefit lies in the range given below.",
            f"The best possible is what any seeds {parts.rivals(budgets[-1])} could expect. Where two ranges "
            f"overlap, this run does not prove which method is better. {parts.risk(comparison.delta)}",
            comparison.status,
            met=comparison.status == Status.CERTIFIED,
        ),
        figures.charts(comparison),
        parts.section(
            "Method by method", parts.titled_table(columns, TRIAL_TITLES, open_rows=100), parts.aside(LOSS)
        ),
        parts.section("The seeds", *(parts.folded(f"Budget {amount(at)}", *plans[at]) for at in plans)),
        _map(
            f"Near-optimal seeds for a budget of {amount(budget_of(budgets[-1]))}",
            network,
            budgets[-1],
            extras,
        ),
        parts.assumptions(network, budgets[-1]),
        parts.repeating(command, budgets[-1].backend, comparison.seconds),
    )


def _bounds(solution: Solution) -> str:
    (lower, upper, _), error, rivals = certificate_of(solution), error_of(solution), parts.rivals(solution)
    words = f"Their expected benefit is at least {at_least(lower, error)}"
    if solution.max_loss is None:
        return f"{words}, and no seeds {rivals} can expect more than {at_most(upper, error)}."
    if not is_paired(solution):
        words += f", and the best possible is at most {at_most(upper, error)}"
    return f"No seeds {rivals} can expect more than {loss(solution.max_loss)} above them. {words}."


def _plan_cards(
    solution: Solution, network: Network, simulation: Simulation | None
) -> list[tuple[str, str, str]]:
    pool = (
        counted(network.num_nodes, "node") if solution.for_hire is None else f"{solution.for_hire:,} for hire"
    )
    limit = (
        f"of a budget of {amount(solution.budget)}"
        if solution.target is None and solution.budget is not None
        else "on the seeds"
    )
    return [
        ("Seeds", f"{len(solution.seeds):,}", f"of {pool}"),
        ("Spend", price(solution.cost), limit),
        ("Expected benefit", benefit_of(solution), _of_all(solution, network)),
        *([] if simulation is None else [outcomes.range_card(simulation)]),
    ]


def _of_all(solution: Solution, network: Network) -> str:
    whole = network.total_benefit
    return f"{share(solution.benefit / whole, error_of(solution) / whole)} of the whole network's"


def _map(title: str, network: Network, solution: Solution, extras: Extras) -> Markup:
    simulation = outcomes.simulated(network, solution, *extras) if figures.can_map(network) else None
    return outcomes.map_section(title, network, simulation)
