"""The engine that shares ranges of samples among the workers of a Dask cluster.

A sample depends on its index alone, so a range that a worker takes with it is simply given to the others.
"""

import copy
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tiptop_gpu.cpu_fallback.packing import unpack
from tiptop_gpu.engines import remote
from tiptop_gpu.engines.base import NO_NODES, Cascades, Engine, Stream, require_same_arcs
from tiptop_gpu.engines.membership import Member, Membership
from tiptop_gpu.engines.remote import Done
from tiptop_gpu.engines.tuning import CLUSTER
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.projection import Projection
from tiptop_gpu.kernels.tables import Tables
from tiptop_gpu.model.hyperedges import Piece
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Control, waits


class Share(NamedTuple):
    member: Member
    first: int
    samples: int


class ClusterEngine(Engine):
    name = "dask"

    def __init__(self, tables: Tables, client: Any, control: Control) -> None:
        self._membership, self._control = Membership(client, tables), control
        self._tables, self._num_nodes, self._is_view = tables, len(tables.heads), False
        self._speeds: dict[str, float] = {}  # by address, relative to one another
        self._devices: dict[str, tuple[str, int]] = {}  # by address: its engine's name and least batch

    @property
    def reason(self) -> str:
        tally = sorted(Counter(name for name, _ in self._devices.values()).items())
        return ", ".join(f"{count} worker{'s' * (count > 1)} on {name}" for name, count in tally)

    @property
    def least_batch(self) -> int:
        present = self._membership.present()
        return max(1, sum(self._devices.get(address, ("", 1))[1] for address in present))

    def draw(self, stream: Stream, first: int, count: int, stop_at: Ints = NO_NODES) -> list[Piece]:
        drawn = self._share_out(self._tables, "draw", stream, first, count, stop_at)
        # Copies: what Dask delivers may be read-only, and may keep a whole message alive.
        return [(indptr.copy(), nodes.copy()) for pieces in drawn for indptr, nodes in pieces]

    def project(
        self, stream: Stream, first: int, count: int, shortlist: Ints | None, stop_at: Ints = NO_NODES
    ) -> list[Projection]:
        parts = self._share_out(self._tables, "project", stream, first, count, shortlist, stop_at)
        return [unpack(part, shortlist, self._num_nodes) for part in parts]

    def count_hits(self, stream: Stream, first: int, count: int, seeds: Ints) -> int:
        return sum(self._share_out(self._tables, "count_hits", stream, first, count, seeds))

    def cascades(self, stream: Stream, first: int, count: int, seeds: Ints, arcs: OutArcs) -> Cascades:
        return Cascades.joined(self._share_out(arcs, "cascades", stream, first, count, seeds))

    def view(self, tables: Tables) -> Engine:
        require_same_arcs(self._tables, tables)
        view = copy.copy(self)
        view._tables, view._is_view = tables, True
        return view

    def close(self) -> None:
        if not self._is_view:
            self._membership.close()

    def _share_out(
        self,
        tables: Tables | OutArcs,
        operation: str,
        stream: Stream,
        first: int,
        count: int,
        *nodes: Ints | None,
    ) -> list[Any]:
        """Return the workers' results in the order of their samples."""
        started, membership = time.perf_counter(), self._membership
        call = membership.send(tables), operation, stream
        waiting = [(int(first), int(count))] if count else []
        running: dict[Future[Any], Share] = {}
        finished: dict[Share, Done] = {}
        try:
            while waiting or running:
                members = membership.ready()
                while members and waiting:
                    for share in self._shares(members, *waiting.pop()):
                        task = share.member.submit(remote.sample, *call, *share[1:], *nodes)
                        running[task] = share
                if awaited := [*running, *membership.uploads()]:
                    wait(awaited, CLUSTER.poll_seconds, FIRST_COMPLETED)
                elif not members:
                    time.sleep(CLUSTER.poll_seconds / 8)
                for task, share in list(running.items()):
                    if task.done() and (done := membership.outcome(share.member, task)):
                        finished[running.pop(task)] = done
                    elif share.member not in members or task.cancelled():
                        task.cancel()
                        waiting.append(running.pop(task)[1:])
                if time.perf_counter() > started + CLUSTER.overdue_seconds:
                    self._control.check()
        except Exception:  # before 2025.4, a closed client raises a plain Exception
            membership.require_client()
            raise
        finally:
            for task in running:
                task.cancel()
        self._learn(finished, time.perf_counter() - started)
        return [finished[share].result for share in sorted(finished, key=lambda share: share.first)]

    def _shares(self, members: list[Member], first: int, count: int) -> Iterator[Share]:
        """Cut a range in proportion to the workers' speeds."""
        ends = np.cumsum([self._speeds.get(member.address, 1.0) for member in members])
        cuts = [0, *(min(count, round(count * end / ends[-1])) for end in ends[:-1]), count]
        for member, (start, end) in zip(members, pairwise(cuts), strict=True):
            if end > start:
                yield Share(member, first + start, end - start)

    def _learn(self, finished: dict[Share, Done], seconds: float) -> None:
        longest = max((done.seconds for done in finished.values()), default=0.0)
        waits.seconds += max(0.0, seconds - longest)
        if longest >= CLUSTER.shortest_timing:
            rates = {s.member.address: s.samples / max(done.seconds, 1e-6) for s, done in finished.items()}
            scale = sum(self._speeds.get(address, 1.0) for address in rates) / sum(rates.values())
            for address, rate in rates.items():
                self._speeds[address] = (self._speeds.get(address, 1.0) + scale * rate) / 2
        for share, done in finished.items():
            self._devices[share.member.address] = done.device, done.least_batch
