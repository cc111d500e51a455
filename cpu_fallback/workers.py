"""Threads for compiled code that has released the GIL."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


class Workers:
    """A pool of threads, started on first need. Results come back in the order of the tasks."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="tiptop")

    def map(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
        tasks = list(tasks)
        spread = self._pool.map if min(self.threads, len(tasks)) > 1 else map
        return list(spread(work, tasks))

    def stream(self, work: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        """Like `map`, but the caller uses each result while the next few are being made."""
        tasks = list(tasks)
        if min(self.threads, len(tasks)) <= 1:
            yield from map(work, tasks)
            return
        ahead: deque[Future[Result]] = deque()
        for task in tasks:
            ahead.append(self._pool.submit(work, task))
            if len(ahead) > self.threads:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()

    def close(self) -> None:
        """Wait for the threads, unless Ctrl-C is ending the call: one of them may be compiling."""
        self._pool.shutdown(wait=not isinstance(sys.exception(), KeyboardInterrupt), cancel_futures=True)


def split(first: int, count: int, parts: int) -> list[tuple[int, int]]:
    """Cut a range into at most `parts` near-equal (first, count) pieces, none of them empty."""
    parts = max(1, min(parts, count))
    cuts = [first + count * part // parts for part in range(parts + 1)]
    return [(start, end - start) for start, end in pairwise(cuts) if end > start]
