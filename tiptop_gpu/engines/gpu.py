"""The engine that shares samples among this machine's GPUs."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tiptop_gpu.cpu_fallback.packing import unpack
from tiptop_gpu.engines.base import NO_NODES, Cascades, Engine, Stream, require_same_arcs
from tiptop_gpu.errors import BackendError
from tiptop_gpu.kernels.batches import BatchResult, Job, Operation
from tiptop_gpu.kernels.device import Device
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.pipeline import Backlog, Pipeline
from tiptop_gpu.kernels.projection import Packed, Projection
from tiptop_gpu.kernels.tables import Tables
from tiptop_gpu.model.hyperedges import Piece
from tiptop_gpu.support.arrays import Ints


@contextmanager
def device_errors() -> Iterator[None]:
    """Report a failure as a `BackendError`. The CUDA libraries' own errors have no common base."""
    try:
        yield
    except (MemoryError, BackendError):  # a MemoryError that gets this far is the host's
        raise
    except Exception as error:
        raise BackendError(f"the GPU failed ({type(error).__name__}: {error})") from error


class GpuEngine(Engine):
    """`on_device` is `Arcs.on_device`. The GPU that holds those arcs uses them in place."""

    name = "cuda"
    reason = ""
    least_batch = 1

    def __init__(self, tables: Tables, devices: Sequence[Device], on_device: Any = None) -> None:
        self._pipelines = [Pipeline(device) for device in devices]
        self._tables, self._num_nodes, self._is_view = tables, len(tables.heads), False
        self.least_batch = sum(device.warps for device in devices)  # a large sample takes a warp
        sources = None if on_device is None else on_device[1]
        try:
            with device_errors():
                for loading in [pipeline.load(tables, sources) for pipeline in self._pipelines]:
                    loading.result()
        except BaseException:
            self.close()
            raise

    def draw(self, stream: Stream, first: int, count: int, stop_at: Ints = NO_NODES) -> list[Piece]:
        results = self._run(Job(Operation.DRAW, *stream, stop_at, tables=self._tables), first, count)
        return [(indptr, nodes) for *_, (indptr, nodes) in results]

    def project(
        self, stream: Stream, first: int, count: int, shortlist: Ints | None, stop_at: Ints = NO_NODES
    ) -> list[Projection]:
        results = self._run(Job(Operation.PROJECT, *stream, stop_at, shortlist, self._tables), first, count)
        parts = (Packed(result.samples, result.hits, result.staged, *result.arrays) for result in results)
        return [unpack(part, shortlist, self._num_nodes) for part in parts]

    def count_hits(self, stream: Stream, first: int, count: int, seeds: Ints) -> int:
        results = self._run(Job(Operation.COUNT, *stream, seeds, tables=self._tables), first, count)
        return sum(result.hits for result in results)

    def cascades(self, stream: Stream, first: int, count: int, seeds: Ints, arcs: OutArcs) -> Cascades:
        results = self._run(Job(Operation.SPREAD, *stream, seeds, tables=arcs), first, count)
        return Cascades.joined([(result.arrays[0], result.visited) for result in results])

    def view(self, tables: Tables) -> Engine:
        require_same_arcs(self._tables, tables)
        view = copy.copy(self)
        view._tables, view._is_view = tables, True
        return view

    def close(self) -> None:
        for pipeline in [] if self._is_view else self._pipelines:
            pipeline.close()

    def _run(self, job: Job, first: int, count: int) -> list[BatchResult]:
        """Return the batches' results in the order of their samples."""
        backlog = Backlog(int(first), int(count), len(self._pipelines), job.operation)
        results: dict[int, BatchResult] = {}
        try:
            with device_errors():
                for share in [pipeline.start(job, backlog) for pipeline in self._pipelines]:
                    results.update(share.result())
        finally:
            backlog.cancel()  # after an error or Ctrl-C, each device stops at the end of its batch
        return [results[start] for start in sorted(results)]
