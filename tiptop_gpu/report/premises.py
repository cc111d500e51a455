"""What a page's figures rest on: in plain words, and then in a technical appendix."""

from collections.abc import Sequence

import numpy as np

from tiptop_gpu.model.network import Network
from tiptop_gpu.model.terms import differences
from tiptop_gpu.report import parts
from tiptop_gpu.report.context import PageContext
from tiptop_gpu.results.solution import Solution
from tiptop_gpu.support.text import amount, counted, price
from tiptop_gpu.views.markup import Markup, join, tag

APPENDIX = "Technical appendix"
LISTED_PEOPLE = 30
SPREADING = {
    "ic": "Someone who is reached gets one chance to win over each person whom they influence.",
    "lt": "A person is won over once enough of those who influence them are.",
}
WHEN_EPSILON = (
    "Asking for a ratio (--ratio) is the quick way to choose seeds. Ask for --epsilon when the best possible "
    "benefit itself must be known to within that share, which takes far more samples."
)


def population(context: PageContext, plan: Solution | None) -> int | None:
    if context.network is not None:
        return context.network.num_nodes
    nodes = (plan.terms or {}).get("nodes") if plan else None
    return nodes if isinstance(nodes, int) else None


def counts_people(context: PageContext, plan: Solution | None = None) -> bool:
    """Say whether everyone is known to be worth 1."""
    if plan is not None and plan.terms is not None:
        return bool(plan.terms.get("benefit") == 1)
    return context.network is not None and context.network.benefit is None


def what_benefit_is(context: PageContext, plan: Solution | None = None) -> str:
    if counts_people(context, plan):
        return "The benefit is the number of people reached, the chosen ones among them."
    return "Each person was given a worth, and the benefit is the summed worth of those reached."


def rivals(plan: Solution) -> str:
    """Name the choices among which the best possible is taken."""
    hired = "" if plan.for_hire is None else f"among the {parts.people(plan.for_hire)} for hire "
    floors = " and meets every floor" * (plan.floors is not None)
    return f"{hired}that keeps the same rules{floors}"


def listed_rules(plan: Solution, context: PageContext) -> Markup:
    rules = {
        "Only these may be chosen": plan.candidates,
        "Must be chosen": plan.include,
        "Must not be chosen": plan.exclude,
    }
    lines = [
        f"{rule}: {parts.roll(labels, context, LISTED_PEOPLE)}." for rule, labels in rules.items() if labels
    ]
    return parts.bullets(lines) if lines else join()


def assumptions(context: PageContext, plan: Solution | None = None) -> Markup:
    caution = (
        "The figures are averages over many runs of the campaign, and hold if the network and its chances "
        "are right. A single real campaign can do better or worse."
    )
    network = context.network
    if network is None:
        return parts.section("What was assumed", tag("p", caution))
    facts = [
        f"The network has {parts.people(network.num_nodes)} and {counted(network.num_edges, 'link')}. "
        "A link means that one person can influence another.",
        f"Which way influence runs: {network.direction}.",
        f"{SPREADING[network.model]} {_chances(network)}",
        _costs(network),
        "Everyone is worth 1."
        if network.benefit is None
        else f"All people together are worth {amount(network.total_benefit)}.",
    ]
    if network.acceptance is not None:
        facts.append(
            f"A chosen person takes part with a chance of {_range(100 * network.node_acceptance(), '%')}, "
            "and the figures allow for that. Their cost and their place are spent either way."
        )
    if network.max_hops is not None:
        facts.append(f"The message travels at most {counted(network.max_hops, 'step')}.")
    if plan is not None and plan.terms is not None and differences(plan.terms, network):
        caution += (
            " Beware: this plan was made for other assumptions than those below, so the figures on this page "
            "may disagree. The appendix lists the differences."
        )
    return parts.section("What was assumed", tag("p", caution), parts.bullets(facts))


def appendix(
    context: PageContext, plan: Solution | None, seconds: float | None, facts: Sequence[str] = (), *more: str
) -> Markup:
    network = context.network
    words = "The manual calls a person a node, a link an arc, and a chosen person a seed."
    facts = [*facts, *([] if network is None else [parts.MODELS[network.model]])]
    if network is not None and plan is not None:
        facts += [f"Since the plan was made, {each}." for each in differences(plan.terms or {}, network)]
    notes = list(dict.fromkeys([*(network.notes if network else ()), *(plan.notes if plan else ())]))
    return parts.section(
        APPENDIX,
        tag("p", words),
        parts.bullets(facts),
        *([tag("p", "Notes on the input and the run:"), parts.bullets(notes)] if notes else []),
        *more,
        parts.colophon(context.command, None if plan is None else plan.backend, seconds),
    )


def _chances(network: Network) -> str:
    if network.probability is None:
        return "The more people influence someone, the less each of them counts."
    if not np.size(network.probability):
        return ""
    noun = "That chance is" if network.model == "ic" else "A link's weight is"
    return (
        f"{noun} {_range(100 * np.array([np.min(network.probability), np.max(network.probability)]), '%')}."
    )


def _range(values: np.ndarray, unit: str = "") -> str:
    low, high = (f"{amount(float(f'{each:.3g}'))}{unit}" for each in (values.min(), values.max()))
    return low if low == high else f"between {low} and {high}"


def _costs(network: Network) -> str:
    if network.cost is None:
        return "Everyone costs the same."
    prices = network.cost[np.isfinite(network.cost)]
    if not len(prices):
        return "Nobody has a price."
    low, high, unpriced = price(prices.min()), price(prices.max()), network.num_nodes - len(prices)
    others = f" The {parts.people(unpriced)} without a price cannot be hired, but can pass the message on."
    return f"A person costs {low if low == high else f'between {low} and {high}'}." + others * bool(unpriced)
