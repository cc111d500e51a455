"""What runs on a Dask worker: receiving a network's tables in parts, and sampling from them.

A session holds arrays by number, so that tables which share an array are sent it once.

The tables stay outside Dask's own store, which would spill them, or drop them as spare replicas. They go when
the task that opened the session is forgotten, as it is when the client closes the engine or dies.
"""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tiptop_gpu.cpu_fallback.packing import pack
from tiptop_gpu.engines.base import Engine, Stream
from tiptop_gpu.engines.local import open_local_engine
from tiptop_gpu.engines.tuning import CLUSTER
from tiptop_gpu.errors import BackendError
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.stream import STREAM_VERSION
from tiptop_gpu.kernels.tables import Tables, read_only
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.version import __version__

RELEASE = f"{__version__} (sample stream {STREAM_VERSION})"


class TablesLost(Exception):
    """The worker has gone, or has been restarted and lacks the tables."""


class Manifest(NamedTuple):
    """Tables without the contents of their arrays."""

    number: int  # of these tables. The engine's own are the first, with 0
    kind: type[Tables] | type[OutArcs]
    arrays: dict[str, int]  # each field's array, by number
    scalars: dict[str, int]
    new: dict[int, tuple[int, str]]  # the length and dtype of each array that no earlier tables had


class Done(NamedTuple):
    result: Any
    seconds: float  # of work, without the way there and back
    device: str
    least_batch: int


class _Session:
    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.arrays: dict[int, NDArray[Any]] = {}
        self.received: dict[tuple[int, int], int] = {}  # by place, since Dask may run a task twice
        self.finished: dict[
            int, NDArray[Any]
        ] = {}  # read-only, and made once, as a GPU knows them by identity
        self.tables: dict[int, Any] = {}
        self.engine: Engine | None = None
        self.views: dict[int, Engine] = {}
        self.thread = ThreadPoolExecutor(1, "tiptop-session")  # an engine takes one call at a time

    def expect(self, manifest: Manifest) -> None:
        self.arrays = {number: np.empty(*shape) for number, shape in manifest.new.items()} | self.arrays

    def start(self, manifest: Manifest) -> None:
        whole = sum(self.received.values()) == sum(map(len, self.arrays.values()))
        if not whole or not self.arrays.keys() >= set(manifest.arrays.values()):
            raise TablesLost
        if manifest.number in self.tables:
            return
        self.finished |= {number: read_only(self.arrays[number]) for number in manifest.new}
        arrays = {name: self.finished[number] for name, number in manifest.arrays.items()}
        fields = arrays | manifest.scalars
        tables = manifest.kind._make(fields[name] for name in manifest.kind._fields)
        if isinstance(tables, Tables):
            if self.engine is None:
                # dask-cuda shows each worker all of the machine's GPUs, with its own first.
                self.engine = open_local_engine(tables, "auto", self.threads, most_devices=1)
                self.engine.draw(Stream(0), 0, 1)  # compiling must not count as this worker's speed
            self.views[manifest.number] = self.engine.view(tables)
        self.tables[manifest.number] = tables

    def work(self, number: int, operation: str, *arguments: Any) -> Done:
        if self.engine is None or number not in self.tables:
            raise TablesLost
        started = time.perf_counter()
        if operation == "cascades":
            arguments = *arguments, self.tables[number]
        result = getattr(self.views.get(number, self.engine), operation)(*arguments)
        if operation == "project":
            result = pack(result, arguments[3], len(self.tables[number].heads))
        return Done(result, time.perf_counter() - started, self.engine.name, self.engine.least_batch)

    def close(self) -> None:
        self.thread.shutdown(cancel_futures=True)
        if self.engine is not None:
            self.engine.close()


_sessions: dict[str, _Session] = {}


def open_session(key: str, release: str) -> None:
    """Start a client's session. `key` is the key of this very task."""
    from distributed import get_worker

    if release != RELEASE:
        raise BackendError(f"it has tiptop-gpu {RELEASE}, and the client has {release}")
    worker = get_worker()

    def close_when_forgotten() -> None:
        while key in worker.state.tasks and worker.status.name != "closed":
            time.sleep(CLUSTER.poll_seconds)
        _sessions.pop(key).close()

    if key not in _sessions:
        _sessions[key] = _Session(worker.state.nthreads)
        threading.Thread(target=close_when_forgotten, name="tiptop-watch", daemon=True).start()


def expect(key: str, manifest: Manifest) -> None:
    _find(key).expect(manifest)


def receive(key: str, number: int, start: int, part: NDArray[Any]) -> None:
    session = _find(key)
    session.arrays[number][start : start + len(part)] = part
    session.received[number, start] = len(part)


def start(key: str, manifest: Manifest) -> None:
    session = _find(key)
    session.thread.submit(session.start, manifest).result()


def sample(
    key: str, tables: int, operation: str, stream: Stream, first: int, count: int, *nodes: Ints | None
) -> Done:
    """Call the engine's method of that name, on the tables with that number."""
    session = _find(key)
    return session.thread.submit(session.work, tables, operation, stream, first, count, *nodes).result()


def _find(key: str) -> _Session:
    try:
        return _sessions[key]
    except KeyError:
        raise TablesLost from None
