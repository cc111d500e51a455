"""Charts as images inside a page. An SVG in an <img> can run no script and load nothing."""

import base64
import io
import warnings
from functools import partial
from typing import TYPE_CHECKING

from tiptop_gpu.errors import BackendError
from tiptop_gpu.model.network import Network
from tiptop_gpu.results.base import Result
from tiptop_gpu.results.campaigns import Sweep, by_budget
from tiptop_gpu.results.simulation import Simulation
from tiptop_gpu.results.solution import budget_of
from tiptop_gpu.support.optional import require
from tiptop_gpu.views.markup import Markup, tag

if TYPE_CHECKING:
    from tiptop_gpu.views.plots import Chart

MOST_DRAWN_NODES, MOST_DRAWN_ARCS = 500, 5000
MAP_INCHES = (10.0, 6.8)


def missing_library() -> str | None:
    """Say what has to be installed for drawing, if anything."""
    try:
        for library in ("matplotlib", "networkx"):
            require(library, "plot", "drawing")
    except BackendError as error:
        return str(error)
    return None


def charts(result: Result) -> Markup:
    if missing_library():
        return tag(
            "p", 'This page has no pictures, since the "plot" extra was not installed.', class_="aside"
        )
    from tiptop_gpu.views import plots

    drawn = result._charts()
    if isinstance(result, Sweep) and len(plans := by_budget(result)) > 1:
        drawn.append(
            partial(plots.returns, [budget_of(each) for each in plans], [each.benefit for each in plans])
        )
    return tag("div", *(_figure(chart, plots.PANEL_INCHES) for chart in drawn), class_="charts")


def can_map(network: Network) -> bool:
    """Say whether the network is small enough to make out in a picture."""
    small = network.num_nodes <= MOST_DRAWN_NODES and network.num_edges <= MOST_DRAWN_ARCS
    return small and not missing_library()


def network_map(network: Network, simulation: Simulation) -> Markup:
    from tiptop_gpu.report.network_map import draw

    return _figure(partial(draw, network, simulation), MAP_INCHES)


def _figure(chart: "Chart", inches: tuple[float, float]) -> Markup:
    from matplotlib.figure import Figure

    from tiptop_gpu.views.plots import styled

    image = io.BytesIO()
    with styled(), warnings.catch_warnings():
        # The browser sets the text, so a letter that matplotlib's font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently")
        figure = Figure(figsize=inches, layout="constrained")
        axes = figure.subplots()
        caption = chart(axes)
        figure.savefig(image, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    source = "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
    alternative = axes.get_title("left") or "The seeds in the network"
    return tag("figure", tag("img", src=source, alt=alternative), tag("figcaption", caption))
