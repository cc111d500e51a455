"""The part of a plan's page that answers "why this person, and who if she says no?"."""

import re
from collections.abc import Sequence

from tiptop_gpu.report import figures, parts
from tiptop_gpu.report.context import PageContext
from tiptop_gpu.results.explanation import Contribution, Explanation, change_of, main_groups, why_none
from tiptop_gpu.results.rules import VALUE_NAMES
from tiptop_gpu.results.solution import Solution, gains_of
from tiptop_gpu.support.text import price, rough_share, roughly
from tiptop_gpu.views.markup import Markup, join, tag

DETAILED = 200  # people with a row of their own. The others are only named


def section(title: str, plan: Solution, explanation: Explanation | None, context: PageContext) -> Markup:
    if not plan.seeds:
        return parts.section(title, tag("p", "Nobody is chosen."))
    if explanation is None:
        return parts.section(title, plain_table(plan, context))
    entries = explanation[:DETAILED]
    columns: dict[str, Sequence[str]] = {
        **_who(plan, context),
        "Benefit alone": [roughly(each.alone, each.alone_margin) for each in entries],
        "Lost without them": [roughly(each.unique, each.unique_margin) for each in entries],
    }
    if any(each.brings for each in entries):
        columns["Mostly brings"] = [_breakable(", ".join(map(str, main_groups(each)))) for each in entries]
    columns["If they say no"] = [_substitutes(explanation, each, context) for each in entries]
    charts = figures.drawn(lambda: explanation._named_charts(context.called(plan.seeds)))
    return join(
        parts.section(title, *_how_to_read(explanation), _stacking_table(columns), _the_rest(plan, context)),
        parts.section("How their audiences overlap", tag("p", _overlap(explanation)), charts),
    )


def plain_table(plan: Solution, context: PageContext) -> Markup:
    columns = {**_who(plan, context), "Adds to those above": gains_of(plan)[:DETAILED]}
    return join(_stacking_table(columns), _the_rest(plan, context))


def _who(plan: Solution, context: PageContext) -> dict[str, Sequence[str]]:
    labels = plan.seeds[:DETAILED]
    people = zip(context.identified(labels), context.described(labels), strict=True)
    columns: dict[str, Sequence[str]] = {
        "Person": [
            join(tag("b", parts.clipped(name)), tag("small", parts.clipped(facts, 3)))
            for name, facts in people
        ]
    }
    if set(plan.seed_costs) != {1}:
        columns["Cost"] = [price(cost) for cost in plan.seed_costs[:DETAILED]]
    return columns


def _how_to_read(explanation: Explanation) -> list[Markup]:
    replaceable = sum(each.replaceable for each in explanation)
    ties = (
        f"{replaceable:,} of the {len(explanation):,} can be swapped for someone else at no measurable loss, "
        "so a plan that differs in one of them is about as good, or better."
    )
    unit = " A point is one percentage point." * (explanation.objective is not None)
    return [
        tag(
            "p",
            "“Benefit alone” is what a person would bring as the only one chosen. “Lost without them” is the "
            "part that the others would not make up for. "
            + (ties if replaceable else "Nobody was found who could stand in without a loss."),
        ),
        parts.aside(
            "Each stand-in keeps the plan within its rules, if only that one swap is made. The figure beside "
            f"the name is the change in {VALUE_NAMES[explanation.objective]}, and the ± is its margin "
            f"of error, which holds in 99 of 100 cases.{unit}"
        ),
    ]


def _overlap(explanation: Explanation) -> str:
    alone = sum(each.alone for each in explanation)
    shared = 1 - sum(each.unique for each in explanation) / alone if alone else 0.0
    if shared < 0.02:
        return "They hardly overlap: nearly everyone whom one of them reaches is reached by no other."
    return (
        f"About {rough_share(shared, 0.02)} of what each would reach alone is reached by another of them too."
    )


def _breakable(text: str) -> Markup:
    """Let a line break after an underscore, as names of groups often have no spaces."""
    return join(*(join(piece, tag("wbr")) for piece in re.split("(?<=_)", parts.clipped(text))))


def _substitutes(explanation: Explanation, entry: Contribution, context: PageContext) -> Markup:
    if not entry.substitutes:
        return tag("span", why_none(entry).capitalize())
    gains = any(each.change > each.margin for each in entry.substitutes)
    names = context.identified([each.label for each in entry.substitutes])
    lines = (
        tag("li", tag("span", parts.clipped(name)), " ", tag("em", change_of(explanation, each)))
        for name, each in zip(names, entry.substitutes, strict=True)
    )
    return join(
        tag("mark", "A swap would gain" if gains else "No measurable loss") if entry.replaceable else "",
        tag("ul", *lines),
        tag("small", "A group would fall below its floor") if entry.below_floor else "",
    )


def _stacking_table(columns: dict[str, Sequence[str]]) -> Markup:
    """Return a table whose rows become cards on a narrow screen, where each cell shows its own title."""
    kinds = {
        title: "words" if title in ("Mostly brings", "If they say no") else "figure" for title in columns
    }
    head = tag("tr", *(tag("th", title, scope="col", class_=kinds[title]) for title in columns))
    rows = (
        tag(
            "tr",
            *(
                tag("td", parts.clipped(cell), data_title=title, class_=kinds[title])
                for title, cell in zip(columns, row, strict=True)
            ),
        )
        for row in zip(*columns.values(), strict=True)
    )
    return tag("table", tag("thead", head), tag("tbody", *rows), class_="people")


def _the_rest(plan: Solution, context: PageContext) -> Markup:
    rest = plan.seeds[DETAILED:]
    return tag("p", tag("b", f"And {len(rest):,} more: "), parts.roll(rest, context)) if rest else join()
