"""Holding a GPU's samples against the CPU's, which they must equal bit for bit."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np
from numpy.typing import ArrayLike

from tiptop_gpu.cpu_fallback.packing import pack
from tiptop_gpu.engines.base import NO_NODES, Engine, Stream, out_arcs_of, tables_of
from tiptop_gpu.engines.cpu import CpuEngine
from tiptop_gpu.engines.gpu import GpuEngine
from tiptop_gpu.engines.tuning import CHECKS
from tiptop_gpu.errors import BackendError
from tiptop_gpu.kernels.device import Device
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.tables import Tables
from tiptop_gpu.model.hyperedges import join
from tiptop_gpu.model.network import Arcs, Network
from tiptop_gpu.support.arrays import Ints


def random_arcs(num_nodes: int, rng: np.random.Generator, sink_every: int = 100) -> tuple[Ints, Ints]:
    """Return an in-arc CSR with heavy-tailed in-degrees, in which one node in `sink_every` has none."""
    degrees = np.minimum(1 + rng.pareto(1.5, num_nodes) * 4, num_nodes // 2).astype(np.int64)
    degrees[::sink_every] = 0
    targets = np.repeat(np.arange(num_nodes), degrees)
    keys = np.unique(targets * num_nodes + (targets + rng.integers(1, num_nodes, len(targets))) % num_nodes)
    return np.searchsorted(keys, np.arange(num_nodes + 1) * num_nodes), (keys % num_nodes).astype(np.int32)


def trial_networks(num_nodes: int) -> Iterator[tuple[str, Network]]:
    """Yield networks that between them take every rule of the stream through every kernel."""
    rng = np.random.default_rng(0)
    indptr, sources = random_arcs(num_nodes, rng)
    uneven = rng.random(len(sources))
    shares = uneven / np.repeat(np.add.reduceat(np.append(uneven, 0), indptr[:-1]), np.diff(indptr))
    worth = rng.random(num_nodes)
    trials = {
        "IC, weighted cascade": (None, None, None),
        "IC, one probability, targets": (0.15, np.round(worth), None),
        "IC, a high probability, 3 hops": (0.8, None, 3),
        "IC, per-arc probabilities, benefits": (uneven**4, worth, None),
        "LT, weighted cascade": (None, None, None),
        "LT, per-arc weights": (0.99 * shares, worth, None),
    }
    for name, (probability, benefit, hops) in trials.items():
        model = name[:2].lower()
        yield name, Network(range(num_nodes), Arcs(indptr, sources), probability, model, None, benefit, hops)
    yield (
        "IC, seeds that may decline",
        Network(range(num_nodes), Arcs(indptr, sources), 0.15, acceptance=worth),
    )


def require_agreement(
    gpu: Engine, tables: Tables, count: int, network: str, threads: int = 1, arcs: OutArcs | None = None
) -> None:
    """Compare each operation, over sample indices around 2**32, with roots drawn and in turn.

    Cascades are compared only where there are `arcs`.
    """
    first, num_nodes = 2**32 - count // 2, len(tables.heads)
    stream = Stream.named(0, "agreement")._replace(in_turn_from=first + 3 * count // 4)
    with closing(CpuEngine(tables, threads)) as cpu:
        members = join(cpu.draw(stream, first, 4))[1]
        members = members if len(members) else np.zeros(1, np.int32)  # they may all have declined
        seeds = np.unique(members[-3:])
        shortlist = np.union1d(members[::2], np.arange(0, min(num_nodes, CHECKS.doctor_nodes), 3))

        def results(engine: Engine) -> Iterator[ArrayLike]:
            yield engine.count_hits(stream, first, count, seeds)
            for stop_at, listed in ((NO_NODES, shortlist), (seeds, None)):
                yield from join(engine.draw(stream, first, count, stop_at))
                yield from pack(engine.project(stream, first, count, listed, stop_at), listed, num_nodes)
            if arcs is not None:
                yield from engine.cascades(
                    stream, first, 1 + count // CHECKS.samples_per_cascade, seeds, arcs
                )

        if not all(map(np.array_equal, results(cpu), results(gpu))):
            raise BackendError(f"the GPU's samples differ from the CPU's ({network})")


def check_device(device: Device, *, num_nodes: int, count: int, threads: int = 1) -> None:
    """Raise `BackendError` unless the device agrees with the CPU on `count` samples of each trial network."""
    for name, network in trial_networks(num_nodes):
        with closing(GpuEngine(tables_of(network), [device])) as gpu:
            require_agreement(gpu, tables_of(network), count, name, threads, out_arcs_of(network))
