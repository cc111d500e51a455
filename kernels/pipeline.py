"""Feeding GPUs: each takes batches that fit its memory from one shared range, until none is left.

A device has two host threads. One launches kernels, while the other copies the batch before to the host.
A sample depends only on its index, so a batch that ran out of memory is simply put back.

Several networks may be on a device at once. Only the one that worked last keeps a workspace there.
"""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from weakref import WeakKeyDictionary, ref

from tiptop_gpu.kernels.batches import BatchResult, BatchRunner, Job, Operation
from tiptop_gpu.kernels.device import Device
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.stream import Array
from tiptop_gpu.kernels.tables import Tables


@dataclass(frozen=True)
class BatchTuning:
    memory_share: int = 3  # batches get a third of the free memory, and so does the warps' workspace
    least_budget: int = 1 << 26  # bytes: `free_bytes` is only a lower bound, so this is always tried
    least_batch: int = 1 << 18  # a call is not cut finer than this for the sake of overlap or sharing
    samples_per_cascade: int = 64  # a cascade costs many samples, so its batches may be that much smaller
    most_batch: int = 1 << 24  # a launch stays short, and its rows are numbered in 32 bits
    batches_per_device: int = 4  # so that copies overlap kernels, and a faster device takes more
    headroom: float = 1.25  # staging beyond the expected members


BATCHES = BatchTuning()
_last_at_work: WeakKeyDictionary[Device, ref[BatchRunner]] = WeakKeyDictionary()

# Two lists of spilled rows. Then a size, a start, and an offset in each of the two batches under way.
# A cascade's benefit takes less than those.
BYTES_PER_COUNTED_SAMPLE = 8
BYTES_PER_STORED_SAMPLE = 8 + 4 * 8
BYTES_PER_MEMBER = 4 * (BATCHES.headroom + 2)


class DeviceFullError(RuntimeError):
    """Not even the least that is needed fits on the device."""


class Backlog:
    """The samples of one call that no device has taken."""

    def __init__(self, first: int, count: int, devices: int, operation: Operation) -> None:
        self._ranges = [range(first, first + count)] if count else []
        least = BATCHES.least_batch // (BATCHES.samples_per_cascade if operation is Operation.SPREAD else 1)
        self._share = max(count // (devices * BATCHES.batches_per_device) + 1, least)
        self._lock = threading.Lock()
        self._cancelled = False

    def take(self, most: int) -> range | None:
        with self._lock:
            if self._cancelled or not self._ranges:
                return None
            whole, size = self._ranges.pop(), max(1, min(most, self._share))
            if len(whole) > size:
                self._ranges.append(whole[size:])
            return whole[:size]

    def put_back(self, samples: range) -> None:
        with self._lock:
            self._ranges.append(samples)

    def cancel(self) -> None:
        self._cancelled = True


class Pipeline:
    """One device's threads. They live until `close`, which is due even after an error."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._launcher = ThreadPoolExecutor(1, thread_name_prefix="tiptop-launch")
        self._copier = ThreadPoolExecutor(1, thread_name_prefix="tiptop-copy")
        self._runner: BatchRunner | None = None
        self._budget = 0
        self._mean_sizes: dict[
            bool, float
        ] = {}  # staged, with a shortlist and without. They only size batches

    def load(self, tables: Tables, resident_sources: Array | None) -> Future[None]:
        return self._launcher.submit(self._load, tables, resident_sources)

    def start(self, job: Job, backlog: Backlog) -> Future[dict[int, BatchResult]]:
        """Work on the backlog. Map each batch's first index to its result, on the host."""
        return self._launcher.submit(self._work, job, backlog)

    def close(self) -> None:
        if self._runner is not None:
            self._launcher.submit(self._unload)
        self._launcher.shutdown()
        self._copier.shutdown()

    def _load(self, tables: Tables, resident_sources: Array | None) -> None:
        self._device.attach()
        self._copier.submit(self._device.attach).result()
        self._take_turn()
        try:
            self._runner = BatchRunner(self._device, tables, resident_sources)
        except MemoryError as error:
            self._device.release_cached_memory()
            raise DeviceFullError(f"the network does not fit in the memory of {self._device.name}") from error
        self._budget = max(self._device.free_bytes() // BATCHES.memory_share, BATCHES.least_budget)

    def _unload(self) -> None:
        self._runner = None
        self._device.release_cached_memory()

    def _work(self, job: Job, backlog: Backlog) -> dict[int, BatchResult]:
        assert self._runner is not None
        self._take_turn()
        if job.tables is not None:
            self._hold(self._runner, job.tables)
        budget, most, listed = self._budget, BATCHES.most_batch, job.shortlist is not None
        copies: dict[int, Future[BatchResult]] = {}
        while True:
            mean_size = self._mean_sizes.get(listed, 16.0)
            if not (samples := backlog.take(min(most, int(budget / _bytes_per_sample(job, mean_size))))):
                break
            room = int(BATCHES.headroom * mean_size * len(samples)) + budget // 256
            try:
                result = self._runner.run(job, samples, room, budget)
            except MemoryError as error:
                _wait_for_last(copies)
                if budget == 0:
                    raise DeviceFullError(f"one sample does not fit on {self._device.name}") from error
                budget, most = budget // 2, len(samples) // 2
                self._runner.drop_workspace()
                backlog.put_back(samples)
                continue
            if job.operation in (Operation.DRAW, Operation.PROJECT):
                self._mean_sizes[listed] = result.staged / len(samples)
            if result.staged > room:
                backlog.put_back(samples)
                continue
            _wait_for_last(copies)
            copies[samples.start] = self._copier.submit(self._download, result)
            del result  # so that the copy's end frees the arrays
        if budget < self._budget:
            self._runner.drop_workspace()  # the next call may have room for a full one
        return {first: copy.result() for first, copy in copies.items()}

    def _take_turn(self) -> None:
        """Free the workspace of the network that used the device before. A batch under way still holds it."""
        last = _last_at_work.pop(self._device, lambda: None)()
        if last is not None and last is not self._runner:
            last.drop_workspace()
        if self._runner is not None:
            _last_at_work[self._device] = ref(self._runner)

    def _hold(self, runner: BatchRunner, tables: Tables | OutArcs) -> None:
        try:
            runner.hold(tables)
        except MemoryError as error:
            what = "out-arcs" if isinstance(tables, OutArcs) else "benefits"
            raise DeviceFullError(f"the {what} do not fit in the memory of {self._device.name}") from error

    def _download(self, result: BatchResult) -> BatchResult:
        return result._replace(arrays=tuple(map(self._device.download, result.arrays)))


def _bytes_per_sample(job: Job, mean_size: float) -> float:
    if job.operation is Operation.COUNT:
        return BYTES_PER_COUNTED_SAMPLE
    return BYTES_PER_STORED_SAMPLE + (
        0 if job.operation is Operation.SPREAD else BYTES_PER_MEMBER * mean_size
    )


def _wait_for_last(copies: dict[int, Future[BatchResult]]) -> None:
    if copies:
        next(reversed(copies.values())).result()
