"""The errors and the warning that the package raises on purpose."""

TYPE_CHECKING = False  # the command line imports this file before it can catch Ctrl-C, so it must be quick
if TYPE_CHECKING:
    from typing import Any


class TipTopError(Exception):
    """The base of `InputError` and `BackendError`."""


class InputError(TipTopError, ValueError):
    """A file, a value or an option is wrong. The message names the cause.

    It is also a `ValueError`. Options are checked before any work is done.
    """


class BackendError(TipTopError):
    """A device, a cluster, a solver, its licence or an optional library is missing or has failed.

    The message says what to install. A back end or a solver that you name is never replaced by another.
    """


class TipTopWarning(UserWarning):
    """A run ended short of its guarantee, a plan was used with other terms, or a GPU was left out."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C under `on_interrupt="raise"`. Its `result` is what the call would have returned."""

    def __init__(self, result: "Any" = None) -> None:
        super().__init__()
        self.result = result
