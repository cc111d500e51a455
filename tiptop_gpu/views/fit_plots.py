"""The charts of learned probabilities."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from tiptop_gpu.support.arrays import Floats, Mask
from tiptop_gpu.views.plots import BLUE, GREY, plain_numbers

BARS = 36
MARGIN = 1.4  # a factor, on each side of a log scale
Z = 1.96
UNDRAWN = 0.002  # the share of the delays at each end that need not be in the picture


def calibration(bins: Sequence[tuple[float, float, int]], axes: Axes) -> str:
    """Draw (predicted, observed, trials) of each bin against the diagonal."""
    axes.set(
        title="Calibration on held-out items",
        xlabel="Predicted probability",
        ylabel="Share of tries that succeeded",
    )
    if not bins:
        axes.text(0.5, 0.5, "The log is too small to hold items out", ha="center", color=GREY)
        axes.grid(False)
        return "There is nothing to check these probabilities against."
    predicted, observed, trials = np.array(bins).T
    centre = (observed * trials + Z**2 / 2) / (trials + Z**2)  # Wilson's interval
    reach = Z * np.sqrt(observed * (1 - observed) * trials + Z**2 / 4) / (trials + Z**2)
    low = min(predicted.min(), observed[observed > 0].min(initial=1)) / MARGIN
    high = min(1.05, MARGIN * max(predicted.max(), observed.max()))
    axes.plot([low, high], [low, high], "--", color=GREY, linewidth=1, label="Perfect")
    axes.vlines(predicted, np.maximum(centre - reach, low), centre + reach, color=BLUE, alpha=0.5)
    axes.plot(
        predicted,
        np.maximum(observed, low),
        "o",
        color=BLUE,
        ms=4.5,
        clip_on=False,
        label="Arcs with like probabilities",
    )
    axes.set(xscale="log", yscale="log", xlim=(low, high), ylim=(low, high))
    _log_ticks(high / low, axes.xaxis, axes.yaxis)
    axes.legend(loc="upper left")
    return (
        "Dots on the dashed line came true as often as predicted. Each has a rough 95% range. An action with "
        "several possible causes is shared among them, by how likely the fit finds each."
    )


def probabilities(p: Floats, tried: Mask, axes: Axes) -> str:
    low, high = p.min() / MARGIN, min(1.05, p.max() * MARGIN)
    edges = np.geomspace(low, high, BARS + 1)
    below = np.zeros(BARS)
    for arcs, colour, name in ((tried, BLUE, "Tried in the log"), (~tried, GREY, "Never tried")):
        if arcs.any():
            counts = np.histogram(p[arcs], edges)[0]
            axes.bar(
                edges[:-1],
                counts,
                np.diff(edges),
                below,
                align="edge",
                color=colour,
                ec="white",
                lw=0.4,
                label=name,
            )
            below = below + counts
    axes.set(title="The learned probabilities", xlabel="Probability", ylabel="Arcs", xscale="log")
    axes.set(xlim=(low, high), ylim=(0, 1.2 * below.max()))
    axes.grid(False, axis="x")
    axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    _log_ticks(high / low, axes.xaxis)
    plain_numbers(axes.yaxis)
    axes.legend(loc="upper left", ncols=2)
    return "An arc with few tries, or none, takes its probability mostly from what its two ends do elsewhere."


def delays(edges: Floats, shares: Floats, unit: str, axes: Axes) -> str:
    """Draw the share that has arrived against the delay. `edges[1]` is one step of the clock."""
    step, passed = edges[1], np.append(0, np.cumsum(shares))
    first = max(step, edges[np.searchsorted(passed, UNDRAWN) - 1])
    last = edges[np.searchsorted(passed, 1 - UNDRAWN)]
    low, high = first / MARGIN, last * MARGIN
    points = np.geomspace(low, high, 600)
    arrived = np.interp(step * np.floor(points / step), edges, passed)
    axes.fill_between(points, arrived, color=BLUE, alpha=0.12, linewidth=0)
    axes.plot(points, arrived, color=BLUE)
    axes.set(title="How long influence takes", xscale="log", xlim=(low, high), ylim=(0, 1.04))
    axes.set(xlabel=f"Delay after a neighbour's action, in {unit}", ylabel="Share that has arrived")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _log_ticks(high / low, axes.xaxis)
    return (
        "Of the times that an arc passes an item on, the share that takes no longer than each delay. A curve "
        "that is still rising after months may be shared tastes, and not influence."
    )


def _log_ticks(span: float, *scales: Axis) -> None:
    """Mark a log scale whose ends are the factor `span` apart."""
    marks = (1, 1.5, 2, 3, 4, 5, 7) if span < 12 else (1, 2, 5) if span < 500 else (1,)
    for scale in scales:
        scale.set_major_locator(LogLocator(subs=marks))
        scale.set_minor_formatter(NullFormatter())
    plain_numbers(*scales)
