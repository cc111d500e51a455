"""How the sampler's speed changes with the threads, the size of the graph, and the nodes to stop at."""

import statistics
from collections.abc import Iterator
from contextlib import closing
from unittest import mock

import numpy as np

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from benchmarks.speed.harness import MAIN_GRAPHS, Bench, Row, check, timed
from tiptop_gpu.cpu_fallback import lookahead
from tiptop_gpu.engines.base import Stream, tables_of
from tiptop_gpu.engines.cpu import CpuEngine
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Control, Pace

MEMBERS = 10_000_000  # per timed run
ARCS_PER_NODE = 36
STOPPED_SAMPLES = {1: 100_000, 300: 1_000_000}  # per timed run, by the number of hubs


def by_threads(bench: Bench) -> Iterator[Row]:
    for graph in MAIN_GRAPHS:
        network = bench.load(graph)
        count = _count_for(network)
        pairs = [
            (_draw(network, count, 1), _draw(network, count, bench.threads)) for _ in range(2 * bench.repeats)
        ]
        check(len({members for pair in pairs for members, _ in pair}) == 1, "threads changed the samples")
        one, many = (statistics.median(pair[side][1] for pair in pairs) for side in (0, 1))
        yield {
            "graph": graph,
            "million sets/s, 1 thread": count / one / 1e6,
            f"{bench.threads} threads": count / many / 1e6,
            "speed-up": one / many,
        }


def by_size(bench: Bench) -> Iterator[Row]:
    before = None
    for arcs in (1_500_000, 15_000_000, 150_000_000):
        network = power_law(arcs // ARCS_PER_NODE, arcs)
        count = _count_for(network)
        runs = (_draw(network, count, bench.threads) for _ in range(bench.repeats))
        each = statistics.median(seconds / members * 1e9 for members, seconds in runs)
        yield {"synthetic arcs": arcs, "ns per sampled node": each, "growth": each / (before or each)}
        before = each


def by_stops(bench: Bench) -> Iterator[Row]:
    """Giant cascades that stop at the nodes with the most expected live out-arcs."""
    for graph in ("Slashdot", "Facebook"):
        arcs = bench.load(graph)
        for probability in (0.1, "trivalency"):
            network = tt.load(arcs, probability=probability)
            order = np.argsort(-np.bincount(network.arcs.sources, network.arc_probabilities()), kind="stable")
            for hubs, count in STOPPED_SAMPLES.items():
                hits, seconds = _count_hits(bench, network, order[:hubs], count)
                with mock.patch.object(lookahead, "mark", lambda *_: lookahead.NO_LOOKAHEAD):
                    plain_hits, plain_seconds = _count_hits(bench, network, order[:hubs], count)
                check(hits == plain_hits, "looking ahead changed the samples")
                yield {
                    "graph": graph,
                    "probability": probability,
                    "hubs": hubs,
                    "microseconds a sample": seconds / count * 1e6,
                    "speed-up from looking ahead": plain_seconds / seconds,
                }


def _count_hits(bench: Bench, network: tt.Network, stop_at: Ints, count: int) -> tuple[int, float]:
    """Each run has a new engine, so its time includes finding out that looking ahead pays."""

    def run(_: int) -> int:
        with closing(CpuEngine(tables_of(network), 1)) as engine:
            batches = Pace(Control()).batches(0, count)
            return sum(engine.count_hits(Stream(1), *batch, stop_at) for batch in batches)

    return bench.median(run)


def _count_for(network: tt.Network) -> int:
    return MEMBERS * 20_000 // _draw(network, 20_000, 1)[0]


def _draw(network: tt.Network, count: int, threads: int) -> tuple[int, float]:
    """Return the members that were stored, and the seconds."""
    with closing(CpuEngine(tables_of(network), threads)) as engine:
        batches = Pace(Control()).batches(0, count)
        pieces, seconds = timed(
            lambda: [piece for each in batches for piece in engine.draw(Stream(1), *each)]
        )
    check(sum(len(indptr) - 1 for indptr, _ in pieces) == count, "hyperedges are missing")
    return sum(len(nodes) for _, nodes in pieces), seconds
