"""Charts of plain series. Each takes its series and then the axes, and returns its caption."""

import itertools
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, PercentFormatter

from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.text import amount, counted, percent, percent_at_most, printable, roughly

Chart = Callable[[Axes], str]
Series = Mapping[str, Sequence[float]]  # columns of equal length, by name

BLUE, ORANGE, GREY, INK = "#1763a6", "#d9730d", "#8b95a1", "#1f2933"
COLOURS = (BLUE, ORANGE, "#1a936f", "#b8457e", "#6f54b8", "#8a6d1d", "#3fb0d9", "#c23b32", INK, "#8fb31f")
MARKERS = "osD^v<>PXh"
PANEL_INCHES = (5.4, 3.7)
LONGEST_LABEL, MOST_BARS, MOST_BINS, MOST_NAMED = 22, 15, 36, 8
MOST_DOTS, MOST_STEPS = 1000, 30

STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "font.size": 9.5,
    "grid.color": "#8b95a130",
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "tiptop",
    "text.usetex": False,
}


def styled() -> AbstractContextManager[None]:
    return matplotlib.rc_context(STYLE)


def side_by_side(charts: Sequence[Chart], new_figure: Callable[..., Figure]) -> Figure:
    width, height = PANEL_INCHES if len(charts) > 1 else (7.2, 4.2)
    # The first figure starts pyplot's back end, whose settings `styled` would undo on leaving.
    figure = new_figure(figsize=(width * len(charts), height), layout="constrained")
    with styled():
        for chart, axes in zip(charts, figure.subplots(1, len(charts), squeeze=False)[0], strict=True):
            chart(axes)
    return figure


def closing_bounds(rounds: Sequence[tuple[int, float, float]], axes: Axes) -> str:
    numbers, lower, upper = zip(*rounds, strict=True)
    _by_round(axes, numbers)
    axes.fill_between(numbers, lower, upper, color=BLUE, alpha=0.12, linewidth=0)
    axes.plot(numbers, upper, "v-", color=ORANGE, label="No seeds get more than this")
    axes.plot(numbers, lower, "^-", color=BLUE, label="The seeds get at least this")
    axes.set(title="The bounds close in", ylabel="Expected benefit")
    plain_numbers(axes.yaxis)
    axes.legend()
    return (
        "Each round of sampling narrows the gap between what the seeds surely get and what any seeds could "
        "get. The guarantee is the lower figure as a share of the upper."
    )


def rising_ratio(rounds: Sequence[tuple[int, float]], asked: float, axes: Axes) -> str:
    """Draw each round's ratio on a scale that is logarithmic in what is missing, yet has room for 100%."""
    numbers, ratios = zip(*rounds, strict=True)
    _by_round(axes, numbers)
    pole = 1 + (1 - asked) / 10

    def height(ratio: Any) -> Any:
        return -np.log10(np.maximum(pole - ratio, 1e-300))

    axes.set_yscale("function", functions=(height, lambda place: pole - 10.0**-place))
    axes.plot(numbers, ratios, "o-", color=BLUE, label="Certified", clip_on=False)
    axes.axhline(asked, color=ORANGE, linestyle="--", label="Asked for")
    low, high = height(min(*ratios, asked)) - 0.2, height(max(*ratios, asked)) + 0.25
    marks = [0.0, *(1 - step * 10.0**-power for power in range(1, 10) for step in (5, 2, 1))]
    marks = [mark for mark in marks if 1 - mark > 1.5 * (pole - 1)] + [1.0]
    marks = [mark for mark in marks if low <= height(mark) <= high]
    axes.set_yticks(marks, [f"{100 * mark:.10g}%" for mark in marks])
    axes.set_ylim(max(0, pole - 10**-low), min(1, pole - 10**-high))
    axes.set(title=f"The guarantee rises to {percent(ratios[-1])}", ylabel="Share of the best possible")
    axes.legend(loc="lower right")
    return (
        "Each round of sampling proves the seeds nearer to the best possible. The scale is stretched "
        "toward 100%."
    )


def seed_gains(seeds: Sequence[Hashable], gains: Sequence[float], costs: Sequence[float], axes: Axes) -> str:
    """Draw gain against cost, or bars where all seeds cost the same."""
    if len(set(costs)) > 1:
        size, as_pixels = 36 if len(gains) < 100 else 10, len(gains) > MOST_DOTS
        axes.scatter(costs, gains, s=size, color=BLUE, alpha=0.8, linewidths=0, rasterized=as_pixels)
        axes.axline((0, 0), slope=sum(gains) / sum(costs), color=GREY, linestyle="--", linewidth=1)
        axes.lines[-1].set_label("Average gain for the cost")
        axes.set(title="What each seed adds, against its cost", xlabel="Cost", ylabel="Gain in benefit")
        axes.set(xlim=(0, 1.2 * max(costs)), ylim=(0, 1.25 * max(gains) or 1))
        plain_numbers(axes.xaxis, axes.yaxis)
        axes.legend(loc="upper left")
        name_points(axes, seeds, np.column_stack([costs, gains]), MOST_NAMED)
    else:
        shown = bars(axes, seeds, gains)
        who = "each seed adds" if shown == len(gains) else f"the top {shown} of {len(gains):,} seeds add"
        axes.set(title=f"What {who}", xlabel="Gain in benefit")
        plain_numbers(axes.xaxis)
    return "A seed's gain is what it adds to the stronger seeds, so a shared audience counts once."


def interval(benefit: float, lower: float, upper: float, axes: Axes) -> str:
    axes.barh(0, benefit, 0.3, xerr=[[benefit - lower], [upper - benefit]], color=BLUE, capsize=8)
    axes.set(
        title="What the chosen people get",
        xlabel="Expected benefit, with its bounds",
        yticks=[],
        ylim=(-1, 1),
    )
    plain_numbers(axes.xaxis)
    return "The bar is the estimate, and the true figure lies between the two marks."


def standing(shares: Mapping[str, tuple[float, float]], axes: Axes) -> str:
    """Draw the bounds on each named set's share of the optimum."""
    rows, (lower, upper) = range(len(shares)), np.array(list(shares.values())).T
    axes.barh(rows, lower, 0.4, color=BLUE, label="Guaranteed")
    axes.barh(rows, upper - lower, 0.4, lower, color=BLUE, alpha=0.3, label="Possible")
    for row, (name, (least, most)) in enumerate(shares.items()):
        axes.text(0.01, row - 0.25, f"{name}: {percent(least)} to {percent_at_most(most)}")
    axes.set(title="Against the best possible", xlabel="Share of the best possible", yticks=[])
    axes.set(xlim=(0, 1.02), ylim=(len(shares) - 0.3, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="lower left", ncols=2)
    return "The true share lies in the pale part of each bar."


def budget_curve(
    points: Sequence[tuple[float, float, float, float]], paired: bool, share: str | None, axes: Axes
) -> str:
    """Draw each (budget, benefit, low, high). The band holds the optimum, or if `paired` only the loss.

    `share` names the share that stands in place of the benefit, if any.
    """
    budgets, benefits, lower, upper = zip(*points, strict=True)
    band = "The most that a better plan could add" if paired else "The best possible lies in this band"
    axes.plot(budgets, benefits, "o-", color=BLUE, markersize=3.5, linewidth=1.2, label="The plans found")
    axes.fill_between(budgets, lower, upper, color=ORANGE, alpha=0.3, linewidth=0, label=band)
    axes.vlines(budgets, lower, upper, color=ORANGE, linewidth=1.2, zorder=1)
    axes.set(title="What each budget buys", xlabel="Budget", ylabel=share or "Expected benefit")
    axes.set(xlim=(0, 1.04 * budgets[-1] or 1), ylim=(0, 1.06 * max(upper) or 1))
    plain_numbers(axes.xaxis, axes.yaxis)
    if share:
        axes.yaxis.set_major_formatter(FuncFormatter(share_tick))
    axes.legend(loc="lower right")
    if paired:
        return (
            "The line is an estimate. The band's thickness is proved at each marked budget, and may be too "
            "small to see."
        )
    return "The band is proved at each marked budget. The lines between them only guide the eye."


def returns(budgets: Sequence[float], benefits: Sequence[float], axes: Axes) -> str:
    """Draw the slope of the budget curve. It needs two budgets."""
    slopes = np.diff(benefits) / np.diff(budgets)
    axes.bar(budgets[:-1], slopes, np.diff(budgets), align="edge", color=BLUE, edgecolor="white")
    axes.set(title="What more budget brings", xlabel="Budget", ylabel="Extra benefit per unit of budget")
    axes.set_xlim(0, 1.04 * budgets[-1])
    axes.grid(False, axis="x")
    plain_numbers(axes.xaxis, axes.yaxis)
    return (
        "Estimated from one budget to the next. A step pays if its bar is higher than the benefit that a "
        "unit of budget would bring elsewhere."
    )


def shares(budgets: Sequence[float], methods: Mapping[str, Series], axes: Axes) -> str:
    for series, places, colour in _lines(budgets, methods, "share", axes):
        axes.vlines(places, series["ratio"], series["max_ratio"], color=colour, alpha=0.45, linewidth=1.5)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(title="Share of the best possible", ylabel="Share, with its bounds")
    return "A marker is the estimated share, and the true share lies on its vertical line."


def times(budgets: Sequence[float], methods: Mapping[str, Series], axes: Axes) -> str:
    timed = {
        name: series if all(series["seconds"]) else {"budget": [], "seconds": []}
        for name, series in methods.items()
    }
    seconds = [each for series, *_ in _lines(budgets, timed, "seconds", axes) for each in series["seconds"]]
    axes.set(title="Time taken", ylabel="Seconds", yscale="log")
    if seconds:
        powers = np.log10(seconds)
        axes.set_ylim(10 ** np.floor(powers.min() - 0.05), 10 ** np.ceil(powers.max() + 0.05))
    plain_numbers(axes.yaxis)
    axes.yaxis.set_minor_formatter(NullFormatter())
    return "Each method's own run, without the measuring. Each step of the scale is ten times the last."


def outcomes(benefits: Floats, usual: tuple[float, float], axes: Axes) -> str:
    """Draw how the runs' benefits spread. Whole numbers get bins that each hold equally many of them."""
    low, mean = benefits.min(), benefits.mean()
    # A few runs that catch fire would squeeze all others into one bin.
    high = min(benefits.max(), np.ceil(low + 3 * (max(usual[1], mean) - low)))
    bins = np.linspace(low, high, MOST_BINS + 1) if high > low else low * np.array([0.98, 1.02])
    if high < 2**52 and np.array_equal(benefits, benefits.round()):
        width = np.ceil((high - low + 1) / MOST_BINS)
        bins = np.arange(low, high + width + 1, width) - 0.5
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    inside = (usual[0] <= benefits) & (benefits <= usual[1])
    below = np.zeros(len(bins) - 1)
    for runs, colour, label in (inside, BLUE, "8 of 10 campaigns"), (~inside, GREY, "The others"):
        heights = np.histogram(np.minimum(benefits[runs], high), bins)[0] / len(benefits)
        axes.bar(
            bins[:-1],
            heights,
            np.diff(bins),
            below,
            align="edge",
            color=colour,
            ec="white",
            lw=0.4,
            label=label,
        )
        below = below + heights
    axes.axvline(mean, ymax=0.87, color=ORANGE, linestyle="--", label="Average")
    axes.set(title="How one campaign may turn out", xlabel="Benefit", ylabel="Share of campaigns")
    axes.set_ylim(0, 1.22 * below.max())
    if high == low:
        axes.set_xlim(bins[0] - 3 * np.ptp(bins), bins[-1] + 3 * np.ptp(bins))
    axes.grid(False, axis="x")
    plain_numbers(axes.xaxis)
    axes.yaxis.set_major_formatter(FuncFormatter(share_tick))
    axes.legend(loc="upper center", ncols=3, frameon=True, edgecolor="none", framealpha=1, columnspacing=1)
    if benefits.max() > high:
        axes.set_xlabel(f"Benefit (the last bar holds all from there to {roughly(benefits.max())})")
    return (
        f"From {counted(len(benefits), 'simulated campaign')}, all with the same people. Only luck differs."
    )


def hops(added: Sequence[float], axes: Axes) -> str:
    """Draw what each step adds. A long chain has several steps to a bar."""
    width = max(1, -(-(len(added) - 1) // MOST_STEPS))
    starts = np.r_[0, np.arange(1, len(added), width)]
    middles = starts + np.where(starts, (width - 1) / 2, -(width - 1) / 2)
    axes.bar(
        middles, np.add.reduceat(added, starts), 0.7 * width, color=[ORANGE] + [BLUE] * (len(starts) - 1)
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    label = "Steps from those chosen" + f" ({width:,} to a bar)" * (width > 1)
    axes.set(title="What each step adds", xlabel=label, ylabel="Average benefit added")
    axes.set_xlim(middles[0] - 0.6 * width, max(middles[-1], 3) + 0.6 * width)
    axes.grid(False, axis="x")
    plain_numbers(axes.xaxis, axes.yaxis)
    return "Step 0 is the chosen people themselves, step 1 is those whom they win over, and so on."


def group_reach(names: Sequence[Hashable], reach: Sequence[float], axes: Axes) -> str:
    shown = bars(axes, names, reach)
    which = "each group" if shown == len(names) else f"the first {shown} of {len(names):,} groups"
    axes.set(title=f"The reach in {which}", xlabel="Share of its people reached, on average")
    axes.xaxis.set_major_formatter(FuncFormatter(share_tick))
    return "The chosen people count too, if they take part."


def short(label: Hashable) -> str:
    text = printable(label)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"


def name_points(axes: Axes, labels: Sequence[Hashable], points: Any, most: int, **style: Any) -> None:
    """Name the first `most` points, leaving out each name that would run into an earlier one."""
    places = axes.transLimits.transform(points[:most]) * axes.bbox.size * 72 / axes.figure.dpi
    taken: list[tuple[float, float, float]] = []  # left, right and baseline, in points
    for label, point, (x, y) in zip(labels, points, places, strict=False):
        text = short(label)
        end = x + 6 + 5 * len(text)
        if all(end < left or x > right or abs(y - baseline) > 11 for left, right, baseline in taken):
            taken.append((x, end, y))
            axes.annotate(text, point, (6, 4), textcoords="offset points", size=8, parse_math=False, **style)


def bars(axes: Axes, labels: Sequence[Hashable], lengths: Sequence[float], **style: Any) -> int:
    """Draw a bar for each of the first labels, and return how many."""
    shown = min(len(labels), MOST_BARS)
    axes.barh(range(shown), lengths[:shown], height=0.65, color=BLUE, **style)
    axes.set_yticks(range(shown), map(short, labels[:shown]), parse_math=False)
    axes.set_ylim(max(shown, 3) - 0.5, -0.5)
    axes.grid(False, axis="y")
    return shown


def share_tick(value: float, _: object) -> str:
    return f"{100 * value:.6g}%" if value < 1.001 else ""


def _by_round(axes: Axes, numbers: Sequence[int]) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Round of sampling", xlim=(numbers[0] - 0.25, numbers[-1] + 0.25))


def _lines(
    budgets: Sequence[float], methods: Mapping[str, Series], column: str, axes: Axes
) -> Iterator[tuple[Series, list[float], str]]:
    """Give each budget a slot, draw each method's column, and yield its series, places and colour."""
    every = -(-len(budgets) // 8)
    axes.set_xticks(range(len(budgets))[::every], map(amount, budgets[::every]))
    axes.set(xlabel="Budget", xlim=(-0.5, len(budgets) - 0.5))
    axes.grid(False, axis="x")
    looks = itertools.cycle(zip(COLOURS, MARKERS, strict=True))
    for index, ((method, series), (colour, marker)) in enumerate(zip(methods.items(), looks, strict=False)):
        shift = 0.45 * ((index + 0.5) / len(methods) - 0.5)
        places = [budgets.index(budget) + shift for budget in series["budget"]]
        axes.plot(places, series[column], label=_legend_text(method), color=colour, marker=marker, ms=5, lw=1)
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=5, columnspacing=1, handlelength=1.2
        )
        yield series, places, colour


def _legend_text(name: Hashable) -> str:
    """Keep a legend from reading dollar signs as mathematics, and from dropping a name that starts with _."""
    return "\u200b" * str(name).startswith("_") + short(name).replace("$", r"\$")


def plain_numbers(*scales: Any) -> None:
    for scale in scales:
        scale.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0.0:,.10g}"))
