"""The errors and the warning that the package raises on purpose."""

TYPE_CHECKING = False  # the command line imports this file before it can catch Ctrl-C, so it must be quick
if TYPE_CHECKING:
    from typing import Any


class TipTopError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(TipTopError, ValueError):
    """A file, a value or an option is wrong. The message names the cause."""


class BackendError(TipTopError):
    """A device, a solver or an optional library is missing or has failed."""


class TipTopWarning(UserWarning):
    """A run ended short of its guarantee, or had to leave a device."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C under `on_interrupt="raise"`. `result` is what the call would have returned."""

    def __init__(self, result: "Any" = None) -> None:
        super().__init__()
        self.result = result
