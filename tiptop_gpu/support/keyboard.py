"""What Ctrl-C does. In a run, the first asks for a stop with the best so far, and the second quits."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

INTERRUPTED = 130  # the exit code

# An import or a compilation may swallow a KeyboardInterrupt, turn it into another error, or be waited for.
_UNSAFE_TO_RAISE_IN = ("importlib", "numba", "llvmlite")

_acknowledging = False


def take_over() -> None:
    """In a process that is ours, let Ctrl-C end even an import or a compilation at once and quietly."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _quit)


def let_go() -> None:
    """The command has ended. A Ctrl-C during Python's own shutdown would only print a traceback."""
    if signal.getsignal(signal.SIGINT) is _quit:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def _quit(_signal: int, frame: FrameType | None) -> None:
    for each in (frame, *sys._current_frames().values()):
        while each is not None:
            if each.f_globals.get("__name__", "").partition(".")[0] in _UNSAFE_TO_RAISE_IN:
                _say("error: interrupted")
                os._exit(INTERRUPTED)
            each = each.f_back
    raise KeyboardInterrupt


@contextmanager
def acknowledging() -> Iterator[None]:
    """Answer a request to stop on standard error, since compiling may delay the result for seconds."""
    global _acknowledging
    before, _acknowledging = _acknowledging, True
    try:
        yield
    finally:
        _acknowledging = before


@contextmanager
def first_interrupt(request_stop: Callable[[], None]) -> Iterator[None]:
    """Let the next Ctrl-C call `request_stop`, unless the program has a handler of its own."""
    usual = signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or usual not in (signal.default_int_handler, _quit):
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        request_stop()
        if _acknowledging:
            _say("\nStopping with the best result so far. Press Ctrl-C again to quit without one.")

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


def _say(line: str) -> None:
    with suppress(
        AttributeError, OSError, RuntimeError, ValueError
    ):  # it is missing, closed or being written
        sys.stderr.write(line + "\n")
        sys.stderr.flush()
