"""A picture of a small network: the seeds, and how likely they are to reach each other node."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import PercentFormatter

from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.seeds import positions
from tiptop_gpu.results.simulation import Simulation
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.views.plots import BLUE, GREY, INK, ORANGE, name_points

LAYOUT_STEPS = 80
SHADES = LinearSegmentedColormap.from_list("reach", ["#f1f4f7", "#7fb3de", BLUE, "#0a2c4d"])


def draw(
    network: Network, simulation: Simulation, axes: Axes, names: Sequence[str] = (), most_named: int = 20
) -> str:
    seeds = simulation.seeds
    nodes, places = positions(network, seeds, "seeds"), _layout(network)
    arcs = np.column_stack([network.arcs.sources, network.arc_targets()])
    faintness = float(np.clip(8 / np.sqrt(len(arcs) + 1), 0.1, 0.6))
    axes.add_collection(
        LineCollection(list(places[arcs]), color=GREY, linewidth=0.5, alpha=faintness, zorder=1)
    )

    size, worth = float(np.clip(16000 / network.num_nodes, 40, 160)), network.node_benefits()
    sizes, chances = size * (0.3 + 1.2 * worth / worth.max()), list(simulation.reach.values())
    x, y = places.T
    dots = axes.scatter(x, y, sizes, chances, cmap=SHADES, vmin=0, vmax=1, ec=GREY, lw=0.4, zorder=2)
    axes.scatter(x[nodes], y[nodes], 1.8 * size, ORANGE, marker="D", ec="white", zorder=3, label="Chosen")
    axes.set(xlim=(-1.04, 1.14), ylim=(-1.05, 1.07))
    axes.set_axis_off()
    plate = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    name_points(axes, names or seeds, places[nodes], most_named, color=INK, bbox=plate, zorder=2.5)
    scale = axes.figure.colorbar(
        dots, location="bottom", shrink=0.35, aspect=30, pad=0.01, format=PercentFormatter(1)
    )
    scale.set_label("Chance of being reached")
    axes.legend(loc="upper left")
    return (
        "Each dot is a person, and each line a link. The darker a dot, the likelier that person is reached."
        + " Larger dots are worth more." * (network.benefit is not None)
    )


def _layout(network: Network) -> Floats:
    """Place the nodes in [-1, 1] squared, with each community close together."""
    graph = nx.empty_graph(network.num_nodes)
    graph.add_edges_from(zip(network.arcs.sources.tolist(), network.arc_targets().tolist(), strict=True))
    for community in nx.community.louvain_communities(graph, seed=0):
        for _, _, attributes in graph.subgraph(community).edges(data=True):
            attributes["weight"] = 4
    spacing = 2.5 / np.sqrt(network.num_nodes)
    places = np.array(list(nx.spring_layout(graph, k=spacing, iterations=LAYOUT_STEPS, seed=0).values()))
    places -= np.median(places, axis=0)
    # Loose nodes drift far away, and would squeeze all others into the middle.
    radius = np.hypot(*places.T) + 1e-9
    usual = 1.5 * np.quantile(radius, 0.75)
    places *= (np.tanh(radius / usual) / radius)[:, None]
    middle, half = (places.max(axis=0) + places.min(axis=0)) / 2, np.ptp(places, axis=0) / 2
    fitted: Floats = (places - middle) / np.maximum(half, 1e-9)
    return fitted
