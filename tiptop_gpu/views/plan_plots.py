"""Charts that explain a plan: its seeds' audiences, its groups or scenarios, and its simpler rivals."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import FuncFormatter

from tiptop_gpu.views.plots import BLUE, GREY, INK, MOST_BARS, ORANGE, bars, plain_numbers, share_tick, short

PALE = "#b5d0e8"


def audiences(names: Sequence[Hashable], unique: Sequence[float], alone: Sequence[float], axes: Axes) -> str:
    shown = bars(axes, names, unique, label="Reached through them only")
    shared = np.subtract(alone[:shown], unique[:shown])
    axes.barh(range(shown), shared, 0.65, unique[:shown], color=PALE, label="Also reached by others")
    who = "each one" if shown == len(names) else f"the first {shown} of {len(names):,}"
    axes.set(title=f"The audience of {who}", xlabel="Expected benefit")
    plain_numbers(axes.xaxis)
    _legend_below(axes)
    return "The whole bar is what a person reaches alone. The dark part is what the plan loses without them."


def overlaps(names: Sequence[Hashable], overlap: Sequence[Sequence[float]], axes: Axes) -> str:
    """Shade each pair by the share of the row's audience that the column reaches too."""
    shown = min(len(overlap), MOST_BARS)
    both = np.array(overlap)[:shown, :shown]
    shares = np.minimum(both / np.maximum(both.diagonal(), 1e-300)[:, None], 1)
    np.fill_diagonal(shares, np.nan)
    shades = LinearSegmentedColormap.from_list("overlap", ["#f7f9fb", BLUE]).with_extremes(bad="#dfe4ea")
    cells = axes.pcolormesh(shares, cmap=shades, vmin=0, vmax=max(np.nanmax(shares), 0.05), ec="white")
    middles = np.arange(shown) + 0.5
    axes.set_xticks(middles, map(str, range(1, shown + 1)))
    labels = (f"{number}. {short(name)}" for number, name in enumerate(names[:shown], 1))
    axes.set_yticks(middles, labels, parse_math=False)
    axes.set(title="Who shares an audience", xlabel="The other person, by number", ylim=(shown, 0))
    axes.grid(False)
    axes.figure.colorbar(cells, format=FuncFormatter(share_tick), aspect=30, pad=0.02)
    return "The darker a cell, the more of the row's audience is also reached by the person of that column."


def part_shares(
    names: Sequence[Hashable],
    shares: Sequence[float],
    plain: Sequence[float | None],
    floors: Sequence[float | None],
    noun: str,
    axes: Axes,
) -> str:
    """Draw each group's or scenario's share beside the plain plan's, in the order given."""
    shown = bars(axes, names, shares, label="This plan")
    marks: Any = (
        (plain, "The plan for the most benefit", {"marker": "D", "s": 48, "color": ORANGE, "ec": "white"}),
        (floors, "The floor", {"marker": "|", "s": 160, "color": INK}),
    )
    for values, label, style in marks:
        rows = [row for row in range(shown) if values[row] is not None]
        if rows:
            axes.scatter([values[row] for row in rows], rows, label=label, zorder=3, clip_on=False, **style)
    which = f"each {noun}" if shown == len(names) else f"the {shown} lowest of {len(names):,} {noun}s"
    whole = "its own total benefit" if noun == "group" else "the best possible in it"
    axes.set(title=f"The share of {which}", xlabel=f"Share of {whole}")
    axes.xaxis.set_major_formatter(FuncFormatter(share_tick))
    _legend_below(axes)
    return f"Each bar is what this plan gets for one {noun}, as a share of {whole}."


def rivals(
    names: Sequence[str], values: Sequence[float], spelled: Sequence[str], title: str, axes: Axes
) -> str:
    """Draw the plan, which comes first, above simpler ones."""
    rows = range(len(names))
    axes.barh(rows, values, 0.4, color=[BLUE] + [GREY] * (len(names) - 1))
    for row, name, figure in zip(rows, names, spelled, strict=True):
        axes.text(0, row - 0.27, f"{name}: {figure}")
    axes.set(title=title, ylim=(len(names) - 0.6, -0.6), xlim=(0, None))
    axes.set_axis_off()
    return "All of these obey the same rules."


def _legend_below(axes: Axes) -> None:
    axes.legend(
        loc="upper right",
        bbox_to_anchor=(1, -0.16),
        ncols=3,
        columnspacing=1,
        handlelength=1.2,
        handletextpad=0.4,
        borderaxespad=0,
    )
