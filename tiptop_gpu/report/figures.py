"""Charts as images inside a page. An SVG in an <img> can run no script and load nothing."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from tiptop_gpu.errors import BackendError
from tiptop_gpu.model.network import Network
from tiptop_gpu.results.base import Result
from tiptop_gpu.results.simulation import Simulation
from tiptop_gpu.support.optional import require
from tiptop_gpu.views.markup import Markup, join, tag

if TYPE_CHECKING:
    from tiptop_gpu.views.plots import Chart

MOST_DRAWN_NODES, MOST_DRAWN_ARCS = 500, 5000
NO_PICTURES = 'This page has no pictures, since the "plot" extra was not installed.'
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
    return drawn(result._charts)


def drawn(make: "Callable[[], Sequence[Chart]]", *, quiet: bool = False) -> Markup:
    """Draw the charts that `make` returns. If nothing can be drawn, say so unless `quiet`."""
    if missing_library():
        return join() if quiet else tag("p", NO_PICTURES, class_="aside")
    from tiptop_gpu.views.plots import PANEL_INCHES

    pictures = [_figure(chart, PANEL_INCHES) for chart in make()]
    return tag("div", *pictures, class_="charts") if pictures else join()


def can_map(network: Network) -> bool:
    """Say whether the network is small enough to make out in a picture."""
    small = network.num_nodes <= MOST_DRAWN_NODES and network.num_edges <= MOST_DRAWN_ARCS
    return small and not missing_library()


def network_map(network: Network, simulation: Simulation, names: Sequence[str]) -> Markup:
    from tiptop_gpu.report.network_map import draw

    return _figure(partial(draw, network, simulation, names=names), MAP_INCHES)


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
    alternative = axes.get_title("left") or "The chosen people in the network"
    return tag("figure", tag("img", src=source, alt=alternative), tag("figcaption", caption))
