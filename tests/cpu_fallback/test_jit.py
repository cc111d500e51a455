"""No fault of numba's disk cache, and no change to its private names, ends a run."""

import errno
import os
import runpy
import sys

import pytest
from numba.core import caching, config, cpu

from tiptop_gpu.cpu_fallback import jit
from tiptop_gpu.kernels import cache

STEP = """
from tiptop_gpu.cpu_fallback.jit import compiled, helper

@helper
def add(number):
    return number + {}

@compiled
def step(number):
    return add(number)
"""


@pytest.fixture
def run_step(tmp_path, monkeypatch):
    """Return a function that loads a module afresh and gives its result, and whether the cache had it."""
    monkeypatch.setattr(config, "CACHE_DIR", "")

    def run(added=1):
        (tmp_path / "step.py").write_text(STEP.format(added))
        os.utime(tmp_path / "step.py", (1e9, 1e9))  # so that only our own key can tell an edit
        step = runpy.run_path(str(tmp_path / "step.py"), run_name=__name__)["step"]
        return step(41), bool(step.stats.cache_hits)

    yield run
    jit._name_runtime.cache_clear(), jit._quick_result.cache_clear()


def test_other_private_names_leave_a_cache_that_works(run_step, monkeypatch):
    def renamed(*_):
        raise AttributeError

    jit._name_runtime.cache_clear(), jit._quick_result.cache_clear()
    monkeypatch.setitem(sys.modules, "numba.core.runtime._nrt_python", None)
    monkeypatch.setattr(jit, "_quick_result", cache.cache(renamed))
    monkeypatch.setattr(cpu, "CPUTargetOptions", object)
    monkeypatch.setattr(cache, "_ignore_timestamps", renamed)
    assert [run_step(), run_step(), run_step(2)] == [(42, False), (42, True), (43, False)]


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_folder_that_cannot_be_written_after_all(run_step, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch:
        patch.setattr(caching.os, "replace", refuse)
        assert run_step() == (42, False)
    assert [run_step(), run_step()] == [(42, False), (42, True)]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_replaced(run_step, tmp_path, suffix):
    run_step()
    (file,) = tmp_path.glob(f"__pycache__/*.{suffix}")
    file.write_bytes(file.read_bytes()[:20])
    assert [run_step(), run_step()] == [(42, False), (42, True)]
