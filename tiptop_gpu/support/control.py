"""Ending a run promptly: the time limit, the memory limit and Ctrl-C."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Protocol

from tiptop_gpu.support.keyboard import first_interrupt
from tiptop_gpu.support.status import Status


class Stop(Exception):
    """The run must end now, with the best that it has. `status` says why."""

    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.status = status


class Control:
    """The limits of one run. Work calls `check` between short steps."""

    def __init__(self, time_limit: float | None = None, memory_limit: float = math.inf) -> None:
        self.started = time.perf_counter()
        self._deadline = math.inf if time_limit is None else self.started + time_limit
        self._memory_limit = memory_limit
        self._interrupted = False
        self._shielded = False

    @property
    def memory_limit(self) -> float:
        return math.inf if self._shielded else self._memory_limit

    def seconds_left(self) -> float:
        return self._deadline - time.perf_counter()

    def interrupt(self) -> None:
        self._interrupted = True

    def reason_to_stop(self) -> str | None:
        if self._shielded:
            return None
        if self._interrupted:
            return Status.INTERRUPTED
        return Status.TIME_LIMIT if self.seconds_left() <= 0 else None

    def check(self) -> None:
        if reason := self.reason_to_stop():
            raise Stop(reason)

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """Let a small step finish whatever the limits say, so that there is an answer to return."""
        before, self._shielded = self._shielded, True
        try:
            yield
        finally:
            self._shielded = before

    @contextmanager
    def ending_in(self, seconds: float) -> Iterator[None]:
        """Bring the deadline forward for one step, so that later steps have time too."""
        before, self._deadline = self._deadline, min(self._deadline, time.perf_counter() + seconds)
        try:
            yield
        finally:
            self._deadline = before

    @contextmanager
    def grace(self, seconds: float) -> Iterator[None]:
        """After a stop, let closing work go on for this long."""
        deadline, interrupted = self._deadline, self._interrupted
        self._deadline, self._interrupted = time.perf_counter() + seconds, False
        try:
            yield
        finally:
            self._deadline, self._interrupted = deadline, interrupted or self._interrupted

    def catching_interrupts(self) -> AbstractContextManager[None]:
        """Turn the first Ctrl-C into a request to stop. A second one raises KeyboardInterrupt as usual."""
        return first_interrupt(self.interrupt)


class _Waits(threading.local):
    seconds = 0.0  # in which this thread's calls to a cluster were on their way, and no worker worked on them


waits = _Waits()


class Parallel(Protocol):
    @property
    def least_batch(self) -> int:
        """How many samples are worked on side by side, so that fewer take about as long."""


class Pace:
    """Cuts ranges of samples into batches of a fraction of a second. No result depends on the cuts.

    No batch is cut below the `engine`'s least one. Where even that is slow, it waits for its largest sample,
    so batches may grow until they take twice as long.
    """

    SECONDS = 0.2
    GROWTH = 16
    WORK_PER_WAIT, MOST_SECONDS = 8, 2.0  # on a cluster, batches are long enough to be worth the wait

    def __init__(self, control: Control, first_size: int = 64, *, engine: Parallel | None = None) -> None:
        self._control, self._engine = control, engine
        self._size = first_size
        self._least_seconds: float | None = None  # that the latest least batch took. None before any batch
        self.most = math.inf  # a cap on the batch, for callers that must hold it in memory

    def batches(self, first: int, count: int) -> Iterator[tuple[int, int]]:
        """Yield (first, count) of each batch, timing the caller's work on it. Raises `Stop`."""
        end = first + count
        while first < end:
            self._control.check()
            least = 1 if self._engine is None else self._engine.least_batch
            size = max(1, int(min(max(self._size, least), self.most, end - first)))
            started, waited = time.perf_counter(), waits.seconds
            yield first, size
            waited = waits.seconds - waited
            worked = max(time.perf_counter() - started - waited, 1e-6)
            if self._least_seconds is None or least == 1:  # the first batch may have compiled or uploaded
                self._least_seconds = 0.0
            elif size <= least:
                self._least_seconds = worked
            worth_the_wait = min(self.WORK_PER_WAIT * waited, self.MOST_SECONDS)
            seconds = max(self.SECONDS, worth_the_wait, 2 * self._least_seconds)
            self._size = int(min(size * seconds / worked, max(self._size, size * self.GROWTH)))
            first += size
