"""Keeping track of a Dask cluster's workers, and sending each of them the tables once.

Every task is pinned to its worker, and the client can always send the tables again. So no worker holds
anything that the run cannot do without.
"""

import math
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from tiptop_gpu.engines import remote
from tiptop_gpu.engines.remote import Manifest, TablesLost
from tiptop_gpu.engines.tuning import CLUSTER
from tiptop_gpu.errors import BackendError, TipTopWarning
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.tables import Array, Tables
from tiptop_gpu.support.log import logger


class Member:
    """One worker, from when it is first seen until it loses the tables."""

    def __init__(self, client: Any, address: str, uploader: ThreadPoolExecutor) -> None:
        self.address = address
        self.present = True  # the scheduler lists it as running
        self.failure: str | None = None
        self._client, self._key = client, f"tiptop-session-{uuid.uuid4().hex}"
        self._executor = client.get_executor(workers=[address], allow_other_workers=False, pure=False)
        self._lease: Any = None
        self._dismissed = False
        self._uploader = uploader
        self._uploads = [uploader.submit(self._open)]

    @property
    def upload(self) -> Future[None]:
        """It is done once the worker has all that it was sent."""
        return self._uploads[-1]

    def send(self, manifest: Manifest, arrays: list[Array]) -> None:
        self._uploads.append(self._uploader.submit(self._send, manifest, arrays, self.upload))

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._executor.submit(function, self._key, *arguments)

    def dismiss(self) -> None:
        self._dismissed = True
        wait([upload for upload in self._uploads if not upload.cancel()])
        if self._lease is not None:
            self._lease.release()

    def _open(self) -> None:
        self._lease = self._client.submit(
            remote.open_session, self._key, remote.RELEASE, key=self._key, workers=[self.address]
        )
        while not self._lease.done():
            self._require_presence()
            time.sleep(CLUSTER.poll_seconds / 16)
        if self._lease.status == "error":
            raise self._lease.exception()

    def _send(self, manifest: Manifest, arrays: list[Array], previous: Future[None]) -> None:
        previous.result()
        under_way = deque([self.submit(remote.expect, manifest)])
        try:
            self._finish(under_way, 0)
            for number in manifest.new:
                array = arrays[number]
                step = CLUSTER.part_bytes // array.itemsize
                for start in range(0, len(array), step):
                    self._finish(under_way, CLUSTER.parts_under_way - 1)
                    under_way.append(self.submit(remote.receive, number, start, array[start : start + step]))
            self._finish(under_way, 0)
            under_way.append(self.submit(remote.start, manifest))
            self._finish(under_way, 0)
        finally:
            for task in under_way:
                task.cancel()

    def _finish(self, tasks: deque[Future[Any]], but: int) -> None:
        while len(tasks) > but:
            self._require_presence()
            if wait([tasks[0]], CLUSTER.poll_seconds).done:
                tasks.popleft().result()

    def _require_presence(self) -> None:
        if self._dismissed or not self.present:
            raise TablesLost


class Catalogue:
    """All that a worker must hold: tables and their arrays, numbered in the order of their first use."""

    def __init__(self) -> None:
        self.manifests: list[Manifest] = []
        self.arrays: list[Array] = []
        self._known: dict[
            int, tuple[int, Any]
        ] = {}  # by identity: a number, and the object, to keep it alive

    def number_of(self, tables: Tables | OutArcs) -> int:
        """Return the number of the tables, after adding them if they are new."""
        if id(tables) not in self._known:
            manifest = Manifest(len(self.manifests), type(tables), {}, {}, {})
            for name, field in tables._asdict().items():
                if not isinstance(field, np.ndarray):
                    manifest.scalars[name] = field
                    continue
                if id(field) not in self._known:
                    self._known[id(field)] = len(self.arrays), field
                    manifest.new[len(self.arrays)] = len(field), field.dtype.str
                    self.arrays.append(field)
                manifest.arrays[name] = self._known[id(field)][0]
            self._known[id(tables)] = manifest.number, tables
            self.manifests.append(manifest)
        return self._known[id(tables)][0]


class Membership:
    def __init__(self, client: Any, tables: Tables) -> None:
        from dask import config
        from dask.utils import parse_timedelta

        self._client = client
        self._catalogue = Catalogue()
        self._catalogue.number_of(tables)
        self._patience = parse_timedelta(config.get("distributed.comm.timeouts.connect"))
        self._uploader = ThreadPoolExecutor(CLUSTER.uploads_at_once, "tiptop-upload")
        self._members: dict[str, Member] = {}
        self._polled = -math.inf
        self._empty_since: float | None = None
        self._losses = self._most_present = 0

    def send(self, tables: Tables | OutArcs) -> int:
        """Give every worker what it lacks of these tables, and return their number."""
        catalogue, known = self._catalogue, len(self._catalogue.manifests)
        number = catalogue.number_of(tables)
        for member in self._members.values() if number == known else ():
            if not member.failure:
                member.send(catalogue.manifests[number], catalogue.arrays)
        return number

    def ready(self) -> list[Member]:
        """Return the workers that can sample now. Raise `BackendError` if none is to be expected."""
        if time.monotonic() >= self._polled + CLUSTER.poll_seconds:
            self._poll()
        for member in list(self._members.values()):
            if member.upload.done() and not member.failure:
                self.outcome(member, member.upload)
        usable = [member for member in self._members.values() if member.present and not member.failure]
        self._require_hope(bool(usable))
        return [member for member in usable if member.upload.done() and not member.upload.exception()]

    def present(self) -> list[str]:
        """Return the addresses of the workers that were running when the scheduler was last asked."""
        return [address for address, member in self._members.items() if member.present and not member.failure]

    def uploads(self) -> list[Future[Any]]:
        return [member.upload for member in self._members.values() if not member.upload.done()]

    def outcome(self, member: Member, task: Future[Any]) -> Any:
        """Return the result of a finished task. If it has failed, return None and do without that worker."""
        from distributed import KilledWorker

        try:
            result = task.result()
        except (TablesLost, KilledWorker, CancelledError):
            if self._members.get(member.address) is member:
                logger.debug("the Dask worker %s has lost the network", member.address)
                self._losses += member.present
                self._members.pop(member.address).dismiss()
                self._polled = -math.inf
        except Exception as error:  # whatever the worker raised
            member.failure = f"the Dask worker {member.address} failed ({type(error).__name__}: {error})"
            member.dismiss()
            if any(other.present and not other.failure for other in self._members.values()):
                warnings.warn(f"{member.failure}. Using the other workers", TipTopWarning, stacklevel=2)
        else:
            if result is not None:
                self._losses = 0
            return result
        return None

    def require_client(self) -> None:
        if self._client.status != "running":
            raise BackendError("the Dask client was closed, or has lost its scheduler")

    def close(self) -> None:
        for member in self._members.values():
            member.present = False  # so that all uploads end at the same time
        for member in self._members.values():
            member.dismiss()
        self._uploader.shutdown()

    def _poll(self) -> None:
        running = self._running_workers()
        for address, member in self._members.items():  # a paused one keeps its tables, and may come back
            self._losses += member.present and address not in running
            member.present = address in running
        for address in running.keys() - self._members.keys():
            logger.debug("sending the network to the Dask worker %s", address)
            self._members[address] = Member(self._client, address, self._uploader)
            for manifest in self._catalogue.manifests:
                self._members[address].send(manifest, self._catalogue.arrays)
        self._polled, self._most_present = time.monotonic(), max(self._most_present, len(running))

    def _running_workers(self) -> dict[str, int]:
        client = self._client
        self.require_client()
        try:
            return dict(client.sync(client.scheduler.ncores_running, callback_timeout=self._patience))
        except (OSError, RuntimeError, AttributeError) as error:  # the last two if it closes meanwhile
            raise BackendError(f"the Dask scheduler does not answer ({error!r})") from error

    def _require_hope(self, anyone: bool) -> None:
        if self._losses > CLUSTER.losses_per_worker * self._most_present:
            size = sum(array.nbytes for array in self._catalogue.arrays)
            raise BackendError(
                f"Dask workers were lost {self._losses} times in a row without giving a result. Each needs "
                f"memory for {size:,} bytes of network"
            )
        if anyone:
            self._empty_since = None
            return
        for member in self._members.values():
            if member.present and member.failure:
                raise BackendError(member.failure)
        self._empty_since = self._empty_since or time.monotonic()
        if time.monotonic() > self._empty_since + self._patience:
            state = "all Dask workers were lost or paused" if self._most_present else "Dask has no workers"
            raise BackendError(f"{state}, and none came within {self._patience:g} s")
