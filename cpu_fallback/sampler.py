"""Spreading a range of samples over threads, each with a workspace of its own."""

import copy
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from tiptop_gpu.cpu_fallback.lookahead import RecentStops, Stops
from tiptop_gpu.cpu_fallback.traverse import (
    COUNT_LIMIT,
    LISTED,
    STOP,
    Array,
    Output,
    ThreadScratch,
    make_workspace,
    traverse,
)
from tiptop_gpu.cpu_fallback.workers import Workers, split
from tiptop_gpu.kernels.projection import Projection
from tiptop_gpu.kernels.stream import u64
from tiptop_gpu.kernels.tables import Tables


@dataclass(frozen=True)
class TaskTuning:
    members: int = 1 << 18  # a few milliseconds of work, whose output is still in the cache when it is read
    projected_members: int = 1 << 22  # many for each node met, since a task hands over those nodes' degrees
    least_members: int = 1 << 13  # less is not worth waking a thread


Numbers = tuple[u64, u64, u64, u64]  # the stream's key, its `in_turn_from`, the first sample and the count

TASKS = TaskTuning()
NOTHING = np.zeros(0, np.int32)
NO_OUTPUT = Output(np.zeros(0, np.int64), NOTHING, NOTHING, NOTHING, u64(0))


class ThreadedSampler:
    """Draws, projects or counts samples of one network. `stop_at` holds the nodes at which a sample stops."""

    def __init__(self, tables: Tables, workers: Workers) -> None:
        self._tables = tables
        self._workers = workers
        self._local = threading.local()
        self._recent_stops = RecentStops(tables)
        self._mean_size = 16.0  # only sizes tasks and buffers

    def view(self, tables: Tables) -> "ThreadedSampler":
        """Return a sampler for tables that differ only in their roots. It shares the threads' workspaces."""
        view = copy.copy(self)
        view._tables = tables
        return view

    def draw(
        self, key: int, in_turn_from: int, first: int, count: int, stop_at: Array
    ) -> list[tuple[Array, Array]]:
        """Return the samples in order, as CSR pieces. A stopped sample is an empty row."""
        parts = self._parts(key, in_turn_from, first, count, stop_at, None, projecting=False)
        return [(part.indptr, part.nodes) for part in parts]

    def project(
        self, key: int, in_turn_from: int, first: int, count: int, shortlist: Array | None, stop_at: Array
    ) -> list[Projection]:
        return self._parts(key, in_turn_from, first, count, stop_at, shortlist, projecting=True)

    def count_hits(self, key: int, in_turn_from: int, first: int, count: int, stop_at: Array) -> int:
        stops = self._recent_stops.get(stop_at)

        def work(task: tuple[int, int]) -> int:
            (first, count), hits = task, 0
            with self._workspace(stop_at, NOTHING) as space:
                while count:
                    numbers = u64(key), u64(in_turn_from), u64(first), u64(count)
                    done, stopped, *_ = self._traverse(space, stops, numbers, NO_OUTPUT)
                    first, count, hits = first + done, count - done, hits + stopped
            return hits

        return sum(self._workers.map(work, self._tasks(first, count, TASKS.members)))

    def _parts(
        self,
        key: int,
        in_turn_from: int,
        first: int,
        count: int,
        stop_at: Array,
        shortlist: Array | None,
        *,
        projecting: bool,
    ) -> list[Projection]:
        """Unless `projecting`, the parts have every sample's whole row and no degrees."""
        stops = self._recent_stops.get(stop_at)

        def work(task: tuple[int, int]) -> list[Projection]:
            (first, count), parts = task, []
            room = int(1.25 * count * self._mean_size) + 4096
            with self._workspace(stop_at, NOTHING if shortlist is None else shortlist) as space:
                while count:
                    entries = min(room, 2 * len(space.seen) + room // COUNT_LIMIT) if projecting else 0
                    nodes, counted, counts = (np.empty(size, np.int32) for size in (room, entries, entries))
                    out = Output(
                        np.empty(count + 1, np.int64), nodes, counted, counts, u64(shortlist is None)
                    )
                    part = self._fill(
                        space, stops, (u64(key), u64(in_turn_from), u64(first), u64(count)), out
                    )
                    parts += [part] if part.samples else []
                    first, count, room = first + part.samples, count - part.samples, 2 * room
            return parts

        tasks = self._tasks(first, count, TASKS.members if shortlist is None else TASKS.projected_members)
        parts = [part for done in self._workers.map(work, tasks) for part in done]
        if count:
            members = sum(part.members if projecting else len(part.nodes) for part in parts)
            self._mean_size = max(1.0, members / count)
        return parts

    def _tasks(self, first: int, count: int, members_each: int) -> list[tuple[int, int]]:
        members, threads = int(count * self._mean_size), self._workers.threads
        turns = 1 + members // (members_each * threads)
        return split(first, count, min(turns * threads, 1 + members // TASKS.least_members))

    def _traverse(self, space: ThreadScratch, stops: Stops, numbers: Numbers, out: Output) -> list[int]:
        *counts, queued, wasted = map(int, traverse(self._tables, space, stops.lookahead(), *numbers, out))
        stops.add(counts[1], queued, wasted)
        return counts

    def _fill(self, space: ThreadScratch, stops: Stops, numbers: Numbers, out: Output) -> Projection:
        """Run as many of the samples as fit, and shrink the arrays to what they hold."""
        out.indptr[0] = 0
        done, stopped, rows, entries = self._traverse(space, stops, numbers, out)
        arrays = out[:4]
        for array, size in zip(arrays, (rows + 1, out.indptr[rows], entries, entries), strict=True):
            array.resize(size, refcheck=False)
        return Projection(done, stopped, *arrays)

    @contextmanager
    def _workspace(self, stop_at: Array, shortlist: Array) -> Iterator[ThreadScratch]:
        if not hasattr(self._local, "space"):
            self._local.space = make_workspace(self._tables)
        space: ThreadScratch = self._local.space
        try:
            space.seen[shortlist] = LISTED
            space.seen[stop_at] = STOP
            yield space
        finally:
            space.seen[shortlist] = space.seen[stop_at] = 0
