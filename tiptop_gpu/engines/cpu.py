"""The engine that runs on this machine's cores."""

import copy

from tiptop_gpu.cpu_fallback.forward import cascades
from tiptop_gpu.cpu_fallback.sampler import ThreadedSampler
from tiptop_gpu.cpu_fallback.workers import Workers, split
from tiptop_gpu.engines.base import NO_NODES, Cascades, Engine, Stream, require_same_arcs
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.projection import Projection
from tiptop_gpu.kernels.tables import Tables
from tiptop_gpu.model.hyperedges import Piece
from tiptop_gpu.support.arrays import Ints


class CpuEngine(Engine):
    name = "cpu"
    reason = ""
    least_batch = 1

    def __init__(self, tables: Tables, threads: int, reason: str = "") -> None:
        self.reason, self.least_batch = reason, threads
        self._tables, self._is_view = tables, False
        self._workers = Workers(threads)
        self._sampler = ThreadedSampler(tables, self._workers)

    def draw(self, stream: Stream, first: int, count: int, stop_at: Ints = NO_NODES) -> list[Piece]:
        return self._sampler.draw(*stream, first, count, stop_at)

    def project(
        self, stream: Stream, first: int, count: int, shortlist: Ints | None, stop_at: Ints = NO_NODES
    ) -> list[Projection]:
        return self._sampler.project(*stream, first, count, shortlist, stop_at)

    def count_hits(self, stream: Stream, first: int, count: int, seeds: Ints) -> int:
        return self._sampler.count_hits(*stream, first, count, seeds)

    def cascades(self, stream: Stream, first: int, count: int, seeds: Ints, arcs: OutArcs) -> Cascades:
        tasks = split(first, count, self._workers.threads)
        return Cascades.joined(
            self._workers.map(lambda task: cascades(arcs, seeds, stream.key, *task), tasks)
        )

    def view(self, tables: Tables) -> Engine:
        require_same_arcs(self._tables, tables)
        view = copy.copy(self)
        view._sampler, view._is_view = self._sampler.view(tables), True
        return view

    def close(self) -> None:
        if not self._is_view:
            self._workers.close()
