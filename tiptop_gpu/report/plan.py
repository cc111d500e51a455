"""The page of a plan or an audit. All above its appendix is for a reader who has never seen the tool."""

import warnings
from dataclasses import replace

from tiptop_gpu.api.explain import explain
from tiptop_gpu.errors import TipTopWarning
from tiptop_gpu.report import figures, outcomes, parts, people, premises
from tiptop_gpu.report.context import PageContext
from tiptop_gpu.results.campaigns import Audit
from tiptop_gpu.results.explanation import BASELINE_NAMES, Baseline, Explanation
from tiptop_gpu.results.rules import part_columns, rule_columns
from tiptop_gpu.results.simulation import Simulation, chance_of
from tiptop_gpu.results.solution import (
    Solution,
    benefit_of,
    certificate_of,
    error_of,
    given_up,
    is_paired,
    loss_of,
    lower_of,
    part_noun,
    part_title,
    upper_of,
    value_name,
    value_of,
)
from tiptop_gpu.support.status import Status
from tiptop_gpu.support.text import amount, percent, percent_at_most, price, rough_share, roughly
from tiptop_gpu.views.markup import Markup, join, tag

EXPLAINING_SECONDS = 10.0
SAME = "about the same"
PART_TITLES = {
    "share": "This plan",
    "at least": "Surely at least",
    "floor": "Floor",
    "plain plan": "Plan for the most benefit",
}


def page(plan: Solution, context: PageContext, explanation: Explanation | None = None) -> str:
    simulation = outcomes.simulated(plan, context)
    explanation = _explained(plan, context) if explanation is None else explanation
    audit = plan if isinstance(plan, Audit) else None
    return parts.document(
        "Audit" if audit else "Campaign plan",
        _headline(plan, context),
        tag("p", _introduction(plan, context), class_="lead"),
        parts.cards(*_cards(plan, context, simulation), *_gain_card(plan, explanation)),
        _guarantee(plan, simulation),
        people.section("The audited choice" if audit else "Whom to ask", plan, explanation, context),
        _better_choice(audit, context) if audit else "",
        _rules(plan, context),
        _parts(plan),
        _against_simpler_ways(plan, explanation),
        outcomes.campaign_sections(simulation, context),
        outcomes.map_section("The chosen people in the network", simulation, context),
        premises.assumptions(context, plan),
        premises.appendix(
            context, plan, plan.seconds, _technical(plan), figures.drawn(plan._round_charts, quiet=True)
        ),
    )


def _explained(plan: Solution, context: PageContext) -> Explanation | None:
    """Without its scenarios, a worst-case plan is explained by its benefit on the network alone."""
    if context.network is None or not plan.seeds:
        return None
    if part_noun(plan) == "scenario" and not (context.scenarios or plan._scenarios):
        plan = replace(plan, objective=None, parts={})
    with warnings.catch_warnings(action="ignore", category=TipTopWarning):  # its margins say the same
        return explain(
            context.network,
            plan,
            groups=context.groupings[0] if context.groupings else None,
            scenarios=context.scenarios,
            backend="cpu",
            threads=context.threads,
            time_limit=EXPLAINING_SECONDS,
            rng=plan.rng_seed,
            progress=False,
        )


def _headline(plan: Solution, context: PageContext) -> str:
    who = parts.people(len(plan.seeds))
    if isinstance(plan, Audit):
        return f"This choice of {who} gets at least {percent(certificate_of(plan)[2])} of the best possible"
    if plan.target is not None:
        return f"Ask {who}, at a cost of {price(plan.cost)}, to aim for a benefit of {amount(plan.target)}"
    if premises.counts_people(context, plan):
        return f"Ask {who}, to reach about {benefit_of(plan)} in all"
    return f"Ask {who}, for an expected benefit of about {benefit_of(plan)}"


def _introduction(plan: Solution, context: PageContext) -> str:
    aim = (
        {
            "group": "so that the worst-off group is served as well as possible",
            "scenario": "so that they do well in each of several scenarios",
        }[part_noun(plan)]
        if plan.objective
        else "for the greatest benefit" + " that leaves no group below its floor" * bool(plan.floors)
    )
    if plan.target is not None:
        aim = "to reach the target as cheaply as possible"
    chosen = (
        f"are compared with the best that could be chosen {aim}"
        if isinstance(plan, Audit)
        else f"were chosen {aim}"
    )
    return (
        f"A message starts with a few people, who pass it on to those they know. The people below {chosen}. "
        + premises.what_benefit_is(context, plan)
    )


def _cards(plan: Solution, context: PageContext, simulation: Simulation | None) -> list[tuple[str, str, str]]:
    everyone = premises.population(context, plan)
    pool = (
        f"of {plan.for_hire:,} for hire"
        if plan.for_hire is not None
        else f"of {everyone:,}"
        if everyone
        else ""
    )
    cards = [("People chosen", f"{len(plan.seeds):,}", pool)]
    if set(plan.seed_costs) != {1}:
        limit = "in all" if plan.budget is None or plan.target else f"of a budget of {amount(plan.budget)}"
        cards.append(("Cost", price(plan.cost), limit))
    if plan.objective is not None:
        whole = "its own possible benefit" if part_noun(plan) == "group" else "the best possible there"
        cards.append(
            (
                f"Worst {'scenario' if part_noun(plan) == 'scenario' else 'served group'}",
                value_of(plan),
                f"of {whole}",
            )
        )
    sure = (
        "an estimate" if plan.lower_bound is None or plan.objective else f"surely at least {lower_of(plan)}"
    )
    cards.append(("Expected benefit", benefit_of(plan), sure))
    if simulation is not None:
        beyond = max(plan.benefit - simulation.by_hop[0], 0) if sum(simulation.by_hop[1:]) else 0
        cards.append(("By word of mouth", roughly(beyond, error_of(plan)), "of it, beyond those chosen"))
        cards.append(outcomes.range_card(simulation))
    return cards


def _gain_card(plan: Solution, explanation: Explanation | None) -> list[tuple[str, str, str]]:
    """With an objective or floors, the plan may rightly get less benefit than a simpler choice."""
    if explanation is None or plan.parts or not (baseline := explanation.baselines.get("best-connected")):
        return []
    return [
        ("In comparison", _gain(plan, baseline).removeprefix("about "), "than by asking the best-connected")
    ] * (_gain(plan, baseline) != SAME)


def _guarantee(plan: Solution, simulation: Simulation | None) -> Markup:
    if plan.ratio is None:
        claim = "This plan comes with no guarantee."
        return parts.guarantee(
            claim, "An audit can tell how near it is to the best possible.", plan.status, met=False
        )
    best = "the best possible" + (" benefit" if plan.objective is None else f" for {value_name(plan)}")
    claim = f"This plan gets at least {percent(plan.ratio)} of {best}."
    detail = f"That is proved against every other choice {premises.rivals(plan)}."
    if isinstance(plan, Audit):
        claim = (
            f"This choice gets between {percent(plan.ratio)} and {percent_at_most(plan.max_ratio)} of {best}."
        )
        detail += " A better choice surely exists." * (plan.max_ratio < 1)
    elif plan.target is not None:
        claim = f"No cheaper choice {premises.rivals(plan)} can expect a benefit of {amount(plan.target)}."
        detail = f"This one gets at least {lower_of(plan)}, on average."
    if plan.floors is not None:
        detail += f" Each group gets at least {percent(plan.ratio)} of its floor."
    met = plan.status == Status.CERTIFIED
    box = parts.guarantee(claim, f"{detail} {parts.risk(plan.delta)}", plan.status, met=met)
    if plan.target is None or simulation is None:
        return box
    chance = chance_of(simulation, float((simulation.benefits >= plan.target * (1 - 1e-12)).mean()))
    odds = f"A single campaign meets the target in about {chance} of cases."
    return join(
        box,
        parts.guarantee(odds, "The target is an average, and each campaign has its own luck.", "", met=False),
    )


def _better_choice(audit: Audit, context: PageContext) -> Markup:
    best, kept = audit.best, len(set(audit.best.seeds) & set(audit.seeds))
    if set(best.seeds) == set(audit.seeds):
        advice = [tag("p", "The search found no better choice.")]
    else:
        change = (
            f"Keep {kept:,} of the audited people, drop {len(audit.seeds) - kept:,} and add "
            f"{len(best.seeds) - kept:,}. That costs {price(best.cost)}, and {value_name(best)} is then "
            f"about {value_of(best)}."
        )
        advice = [tag("p", change), people.plain_table(best, context)]
    return parts.section(
        "The best choice found", *advice, figures.drawn(lambda: [audit._standing()], quiet=True)
    )


def _rules(plan: Solution, context: PageContext) -> Markup:
    columns = rule_columns(plan.rules, "People in all")
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    is_count = set(plan.seed_costs) <= {1} and (context.network is None or context.network.cost is None)
    if (
        plan.budget is not None
        and plan.target is None
        and not (is_count and any(e.group is None for e in plan.rules))
    ):
        rows.insert(
            0, ["People in all" if is_count else "Cost", f"at most {amount(plan.budget)}", price(plan.cost)]
        )
    table = parts.table(("Rule", "Allowed", "In this plan"), rows) if rows else join()
    lists = premises.listed_rules(plan, context)
    return parts.section("The rules, and how they are met", table, lists) if table or lists else join()


def _parts(plan: Solution) -> Markup:
    if not plan.parts:
        return join()
    if part_noun(plan) == "group":
        words = (
            "A group's share is the benefit that it gets, out of what it would get if all of it were reached."
        )
    else:
        words = (
            "A scenario is one guess at how the message spreads. Its share is what this plan gets there, "
            "out of what the best plan for that scenario would."
        )
    if plan.plain_benefit is not None:
        words += f" This plan's expected benefit is about {benefit_of(plan)}."
        words += f" The plan for the most benefit {given_up(plan)}."
    titles = {"name": part_title(plan).capitalize(), **PART_TITLES}
    return parts.section(
        f"What each {part_noun(plan)} gets",
        tag("p", words),
        figures.drawn(plan._part_charts, quiet=True),
        parts.titled_table(part_columns(plan.parts), titles),
    )


def _against_simpler_ways(plan: Solution, explanation: Explanation | None) -> Markup:
    if explanation is None or not explanation.baselines:
        return join()
    baselines = {BASELINE_NAMES[name]: each for name, each in explanation.baselines.items()}
    benefits = [benefit_of(plan), *(roughly(each.benefit, each.margin) for each in baselines.values())]
    shares = [value_of(plan), *(rough_share(each.value, each.value_margin) for each in baselines.values())]
    columns = {
        "Who is chosen": ["This plan", *baselines],
        "Expected benefit": benefits,
        "This plan's benefit is": ["", *(_gain(plan, each) for each in baselines.values())],
        **({value_name(plan).capitalize(): shares} if explanation.objective else {}),
    }

    words = (
        "One could simply ask those who are linked to the most others, or pick people at random. Here is "
        f"what that would bring under the same rules{', floors apart' * bool(plan.floors)}."
    )
    table = parts.table(list(columns), list(zip(*columns.values(), strict=True)))
    return parts.section("Against simpler ways to choose", tag("p", words), table)


def _gain(plan: Solution, baseline: Baseline) -> str:
    gain, error = plan.benefit - baseline.benefit, max(error_of(plan), baseline.margin)
    if abs(gain) <= error or set(baseline.seeds) == set(plan.seeds):
        return SAME
    return f"about {roughly(abs(gain), error)} {'more' if gain > 0 else 'less'}"


def _technical(plan: Solution) -> list[str]:
    facts = [f"Status: {plan._ending()}, by the method {plan.method}, with rng seed {plan.rng_seed}."]
    if plan.ratio is not None:
        limits = [f"{value_name(plan).capitalize()} is at least {lower_of(plan)}."]
        limits += [f"No feasible seeds get more than {loss_of(plan)} above it."] * (plan.max_loss is not None)
        limits += [f"The optimum is at most {upper_of(plan)}."] * (not is_paired(plan))
        facts += [" ".join(limits), *[premises.WHEN_EPSILON] * (plan.target is None)]
    return facts + ([] if plan.cause is None else [f"Why it stalled: {plan.cause}"])
