"""Telling the user how a run is going, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from tiptop_gpu.errors import InputError
from tiptop_gpu.results.solution import Round
from tiptop_gpu.support.keyboard import acknowledging
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.text import percent

ProgressOption = bool | Callable[[Round], Any] | None

REFRESH_SECONDS = 0.5


class Progress:
    """A line for each round, and a passing line for the stage under way where someone is watching."""

    def __init__(self, option: ProgressOption) -> None:
        if not (option is None or isinstance(option, bool) or callable(option)):
            raise InputError(f"progress must be True, False or a function, not {option!r}")
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._callback = option if callable(option) else None
        self.shown = watched if option is None else option is True
        self._live = self.shown and watched
        self._rounds, self._width, self._refreshed = 0, 0, time.perf_counter()

    def say(self, line: str) -> None:
        logger.info("%s", line)
        if self.shown:
            self.clear()
            print(line, file=sys.stderr, flush=True)

    def stage(self, name: str, done: int, total: int) -> None:
        self._pass(f"{name}: {done:,} of about {total:,} samples")

    def rising(self, ratio: float) -> None:
        self._pass(f"tightening the bound: at least {percent(ratio)} of optimal")

    def _pass(self, line: str) -> None:
        if self._live and time.perf_counter() > self._refreshed + REFRESH_SECONDS:
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width, self._refreshed = max(self._width, len(line)), time.perf_counter()

    def round(self, finished: Round) -> None:
        self._rounds += 1
        ratio = "" if finished.ratio is None else f", at least {percent(finished.ratio)} of optimal"
        samples = f"{finished.search_samples:,} search and {finished.verify_samples:,} Verify samples"
        self.say(f"round {self._rounds}: {samples}{ratio}")
        if self._callback:
            self._callback(finished)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


@cache
def _announce() -> None:
    print("Compiling for this machine; later runs reuse the result.", file=sys.stderr, flush=True)


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say once that numba is compiling, if it has to, and answer Ctrl-C at once."""
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            _announce()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()), acknowledging():
        yield
