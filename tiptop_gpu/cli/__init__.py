"""The command line. A command is a module with a docstring, `add_arguments(parser)` and `run(args) -> int`.

Those modules import nothing heavy until they run, so that `--help` is quick.
"""

import argparse
import atexit
import errno
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from tiptop_gpu.cli.repeats import StrictParser
from tiptop_gpu.errors import TipTopError
from tiptop_gpu.support.status import Status
from tiptop_gpu.support.text import printable
from tiptop_gpu.support.version import __version__

COMMANDS = (
    "solve",
    "explain",
    "evaluate",
    "simulate",
    "audit",
    "sweep",
    "compare",
    "learn",
    "info",
    "convert",
    "doctor",
)

BAD_INPUT, STOPPED_SHORT, INTERRUPTED, BROKEN_PIPE = 2, 3, 130, 141


def build_parser() -> argparse.ArgumentParser:
    parser = StrictParser(
        prog="tiptop-gpu",
        description="Whom to pay to spread a message, with a certificate that the choice is near optimal.",
        epilog="Exit codes: 0 done, 2 bad input, 3 stopped short of the guarantee, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"{__name__}.{name}")
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is ours: spare it garbage collections of all that numba imports
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would only spin while we start
    words = list(sys.argv[1:] if argv is None else argv)
    args = build_parser().parse_args(words, argparse.Namespace(words=words))
    _prepare_output()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            code: int = args.run(args)
            print(end="", flush=True)  # there may be no standard output
            return code
        except TipTopError as error:
            return _fail(str(error), BAD_INPUT)
        except MemoryError:
            return _fail("out of memory", BAD_INPUT)
        except KeyboardInterrupt:
            return _fail("interrupted", INTERRUPTED)
        except OSError as error:
            closed_pipe = errno.EINVAL if sys.platform == "win32" else errno.EPIPE
            if error.filename or error.errno not in (errno.EPIPE, closed_pipe, errno.ENOSPC):
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python fails again at exit
            if error.errno == errno.ENOSPC:
                return _fail(f"cannot write the output: {error.strerror}", BAD_INPUT)
            return BROKEN_PIPE


def _prepare_output() -> None:
    """Let any label be printed. Windows would write a pipe or a file in a code page of few letters."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            unicode = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if unicode else None, errors="backslashreplace")


def exit_code(*statuses: str) -> int:
    if Status.INTERRUPTED in statuses:
        return INTERRUPTED
    return 0 if set(statuses) <= {Status.CERTIFIED, Status.UNCERTIFIED} else STOPPED_SHORT


def _fail(message: str, code: int) -> int:
    print("error: " + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
    return code


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)
