"""What a method sees of a device: streams of samples, and the operations on them."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from tiptop_gpu.cpu_fallback import forward
from tiptop_gpu.kernels.out_arcs import OutArcs, build_out_arcs
from tiptop_gpu.kernels.projection import Projection
from tiptop_gpu.kernels.splitting import InArcs, split_arcs
from tiptop_gpu.kernels.tables import Tables, build_tables
from tiptop_gpu.model.hyperedges import Piece
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.arrays import Floats, Ints

NEVER = 2**64 - 1
NO_NODES: Ints = np.zeros(0, np.int32)


class Stream(NamedTuple):
    """An endless sequence of hyperedges.

    From index `in_turn_from` on, roots are not drawn at random: they take the alias table's columns in turn.
    """

    key: int
    in_turn_from: int = NEVER

    @classmethod
    def named(cls, rng_seed: int, *name: str | int) -> "Stream":
        """Return a stream that is independent of those with any other name."""
        text = "/".join(map(str, (rng_seed, *name)))
        return cls(int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little"))


class Cascades(NamedTuple):
    benefits: Floats  # per cascade: what it reaches beyond the seeds that take part
    arcs_tried: int  # in all

    @classmethod
    def joined(cls, parts: Sequence[tuple[Floats, int]]) -> "Cascades":
        benefits = np.concatenate([np.zeros(0), *(values for values, _ in parts)])
        return cls(benefits, sum(tried for _, tried in parts))


class Engine(Protocol):
    """A sampler for one network. Calls block: callers keep them short with `control.Pace`.

    Under `Network.acceptance`, a hyperedge keeps only the nodes whose coins came up, and only those stop it
    or count as hits. So it may lack its root, and may be empty without having stopped.
    """

    @property
    def name(self) -> str:
        """As `Solution.backend` reports it."""

    @property
    def reason(self) -> str:
        """Why this engine was chosen, where the user left the choice open; else empty."""

    @property
    def least_batch(self) -> int:
        """How many samples it works on side by side. Fewer take about as long, however large they are."""

    def draw(self, stream: Stream, first: int, count: int, stop_at: Ints = NO_NODES) -> list[Piece]:
        """Return hyperedges `first` to `first + count`, in order. One that meets `stop_at` is left empty."""

    def project(
        self, stream: Stream, first: int, count: int, shortlist: Ints | None, stop_at: Ints = NO_NODES
    ) -> list[Projection]:
        """Count those hyperedges' degrees, and cut them down to a shortlist, where they are drawn.

        The parts are in order. `shortlist` has distinct nodes in ascending order, or is None for all nodes.
        """

    def count_hits(self, stream: Stream, first: int, count: int, seeds: Ints) -> int:
        """Return how many of those hyperedges hold a seed."""

    def cascades(self, stream: Stream, first: int, count: int, seeds: Ints, arcs: OutArcs) -> Cascades:
        """Run those forward cascades from the seeds. `arcs` is the network's `out_arcs_of`."""

    def rooted(self, network: Network) -> "Engine":
        """Return a view that draws for `network`, which `with_benefit` made from this engine's own.

        It uses this engine's threads, devices and copy of the arcs, one call at a time, until this engine is
        closed. Closing the view does nothing. Give it streams of its own, unless it may repeat the coins.
        """
        return self.view(tables_of(network))

    def view(self, tables: Tables) -> "Engine":
        """Do as `rooted` does, given the network's tables."""

    def close(self) -> None:
        """Release what the engine holds."""


def require_same_arcs(own: Tables, other: Tables) -> None:
    if other.heads is not own.heads:
        raise ValueError("a view needs a network that `with_benefit` made from the engine's own")


def with_benefit(network: Network, benefit: Floats | None) -> Network:
    """Return the network with other benefits, not all 0. Its tables share their arcs with the original's."""
    network.verify()
    if benefit is not None:
        benefit = np.array(benefit, np.float64)
        if benefit.shape != (network.num_nodes,) or not (benefit.min() >= 0 and 0 < benefit.sum() < np.inf):
            raise ValueError("each node needs a finite benefit of at least 0, and one of them more")
    other = replace(network, benefit=benefit)
    other.derived["original"] = network.derived.get("original", network)
    return other


def tables_of(network: Network) -> Tables:
    """Return the network as the kernels see it, built on first use."""
    if "tables" not in network.derived and "original" in network.derived:
        network.derived["tables"] = tables_of(network.derived["original"]).with_benefit(network.benefit)
    elif "tables" not in network.derived:
        network.verify()
        indptr, sources, probability = network.arcs.indptr, network.arcs.sources, network.probability
        if isinstance(probability, np.ndarray) and network.model == "ic" and "unsplit" not in network.derived:
            indptr, sources, probability = split_arcs(InArcs(indptr, sources, probability))
        network.derived["tables"] = build_tables(
            indptr,
            sources,
            probability,
            network.benefit,
            linear_threshold=network.model == "lt",
            max_hops=network.max_hops,
            acceptance=network.acceptance,
        )
    tables: Tables = network.derived["tables"]
    return tables


def has_split_arcs(network: Network) -> bool:
    return len(tables_of(network).sources) > network.num_edges


def stream_version_of(*networks: Network) -> int:
    """Return the oldest version of the sample stream that gives these networks the samples that they get."""
    return 2 if any(map(has_split_arcs, networks)) else 1


def in_first_stream(network: Network) -> Network:
    """Return the network with the samples that version 1 of the stream gave it."""
    network.verify()
    other = replace(network)
    other.derived["unsplit"] = True
    return other


def out_arcs_of(network: Network) -> OutArcs:
    """Return the network as forward cascades see it, built on first use."""
    if "out_arcs" not in network.derived and "original" in network.derived:
        shared = out_arcs_of(network.derived["original"])
        network.derived["out_arcs"] = shared.with_benefit(network.node_benefits())
    elif "out_arcs" not in network.derived:
        network.verify()
        nodes = network.num_nodes
        network.derived["out_arcs"] = build_out_arcs(
            network.arcs.indptr,
            network.arcs.sources,
            network.arc_probabilities(),
            network.node_benefits(),
            linear_threshold=network.model == "lt",
            max_hops=nodes if network.max_hops is None else min(network.max_hops, nodes),
            acceptance=network.acceptance,
        )
    arcs: OutArcs = network.derived["out_arcs"]
    return arcs


def reachable_benefit(network: Network, seeds: Ints) -> float:
    """Return the benefit beyond the seeds that any cascade could reach, if they all took part."""
    return forward.reachable_benefit(out_arcs_of(network), seeds)
