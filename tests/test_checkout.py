"""A copy of the sources without symbolic links runs, and never runs code compiled from older sources."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tiptop_gpu.kernels.cache import sources_of

ROOT = Path(__file__).parent.parent
LINKED = ("kernels", "cpu_fallback")

# `mix` comes from stream.py by way of two other files, as it does in the samplers.
STEP = """
import numpy as np
from tiptop_gpu.cpu_fallback.jit import compiled, helper
from tiptop_gpu.kernels.targets import compile_steps

steps = compile_steps(helper)

@compiled
def key(index):
    return steps.sample_key(steps.u64(0), steps.u64(np.searchsorted(np.arange(3), index)))
"""


def copy_without_links(top, *, as_text=True):
    for name in ("tiptop_gpu", *LINKED):
        shutil.copytree(ROOT / name, top / name, ignore=shutil.ignore_patterns("__pycache__", *LINKED))
    for name in LINKED * as_text:
        (top / "tiptop_gpu" / name).write_text(f"../{name}")


def python(top, code):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=top, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize("as_text", [True, False], ids=["links as text", "links absent"])
def test_it_imports_without_symbolic_links(tmp_path, as_text):
    copy_without_links(tmp_path, as_text=as_text)
    code = (
        "from tiptop_gpu import cpu_fallback, kernels; print(kernels.__file__); print(cpu_fallback.__file__)"
    )
    assert [Path(file).resolve().parent for file in python(tmp_path, code)] == [tmp_path / n for n in LINKED]


def test_an_edit_to_the_stream_recompiles_and_other_edits_do_not(tmp_path):
    copy_without_links(tmp_path)
    (tmp_path / "tiptop_gpu/step.py").write_text(STEP)
    folder = tmp_path / "tiptop_gpu/__pycache__"

    def run():
        """Return the key, the cache's hits, and whether numba's compiler was loaded."""
        code = "import sys; from tiptop_gpu.step import key; print(key(1), len(key.stats.cache_hits), "
        return python(tmp_path, code + "'numba.np.arraymath' in sys.modules)")[0]

    first = 0xE220A8397B1DCDAF  # SplitMix64's first output
    assert run() == f"{first} 0 True"
    (tmp_path / "tiptop_gpu/api/solve.py").write_text("# edited")
    for file in (tmp_path / "tiptop_gpu/step.py", stream := tmp_path / "kernels/stream.py"):
        os.utime(file, (1e9, 1e9))  # as when an image is unpacked
    assert run() == f"{first} 1 False"

    (folder / "removed.step-1.py311.nbi").touch()
    stream.write_text(stream.read_text() + "\nCOUNTER_STEP = u64(0)\n")
    assert run() == "0 0 True"
    assert sorted(file.suffix for file in folder.glob("*.nb?")) == [".nbc", ".nbi"]


def test_the_key_follows_every_import_that_the_linter_sees_and_no_example():
    grimp = pytest.importorskip("grimp")
    if not (ROOT / "tiptop_gpu/kernels").is_dir():
        pytest.skip("the linter needs the symbolic links")
    graph = grimp.build_graph("tiptop_gpu", cache_dir=None)

    def file_of(module):
        path = ROOT.joinpath(*module.split("."))
        return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).resolve()

    for module in graph.modules:
        found = {file.resolve() for file in sources_of(file_of(module))}
        assert found >= set(map(file_of, graph.find_upstream_modules(module))), module
        assert file_of("tiptop_gpu.api.solve") not in found or "tiptop_gpu.model." not in module


def test_nothing_turns_on_numbas_own_cache():
    files = [file for name in ("tiptop_gpu", *LINKED) for file in (ROOT / name).rglob("*.py")]
    assert files and [file.name for file in files if "cache=True" in file.read_text()] == []
