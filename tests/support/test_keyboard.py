"""Ctrl-C at awkward moments. Each process sends it to itself, so that no test depends on timing."""

import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

AT_AN_IMPORT = """
import runpy, signal, sys

class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)

sys.meta_path.insert(0, Finder())
sys.argv[1:] = ["solve", "absent.csv", "-k1"]
runpy.run_module("tiptop_gpu", run_name="__main__")
"""

WHILE_COMPILING = """
import signal, sys, threading, numba
from numba.core import event
from tiptop_gpu.runtime.progress import announcing_compilation
from tiptop_gpu.support import keyboard
from tiptop_gpu.support.control import Control

class Endless(event.Listener):
    def on_start(self, _):
        compiling.set()
        threading.Event().wait()

    on_end = on_start

compiling, control = threading.Event(), Control()
keyboard.take_over()
event.register("numba:compile", Endless())
with announcing_compilation(), control.catching_interrupts():
    threading.Thread(target=numba.njit(lambda: 1)).start()
    compiling.wait()
    signal.raise_signal(signal.SIGINT)
    print(control.reason_to_stop(), file=sys.stderr)
    signal.raise_signal(signal.SIGINT)
"""


def python(code):
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    return done.returncode, done.stderr.splitlines()


@pytest.mark.parametrize(
    "module", ["tiptop_gpu.support.keyboard", "argparse", "tiptop_gpu.cli.solve", "numpy"]
)
def test_while_the_command_starts_there_is_no_traceback(module):
    assert python(AT_AN_IMPORT.format(module=module)) == (130, ["error: interrupted"])


def test_during_a_compilation_the_first_is_acknowledged_and_the_second_quits():
    code, (*_, acknowledgement, status, last) = python(WHILE_COMPILING)
    assert "Press Ctrl-C again" in acknowledgement
    assert (code, status, last) == (130, "interrupted", "error: interrupted")
