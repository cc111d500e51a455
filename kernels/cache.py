"""Keying numba's disk cache on every source that a compiled function can draw on.

numba looks only at the file that defines a function, although it compiles in the helpers and constants of
others. So the cache files are named after a digest of that file and of all that it imports from this package,
directly or not. An edit recompiles what it can affect, and nothing else.
"""

import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import xxhash

# Statements only: an example in a docstring would make its file depend on the whole package.
_IMPORT = re.compile(rb"^ *(?:from|import) tiptop_gpu\b([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


class ForgivingCache:
    """Stands in for a dispatcher's cache. What cannot be read is compiled, and what cannot be saved is not.

    The folder may be full, read-only or damaged, and none of that is a reason to end a run.
    """

    def __init__(self, stock: Any) -> None:
        self.stock = stock

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "stock"), name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self.stock.load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            return self._start_afresh()

    def save_overload(self, *arguments: Any) -> None:
        try:
            self.stock.save_overload(*arguments)
        except Exception:
            self._start_afresh()

    def _start_afresh(self) -> None:
        with suppress(Exception):
            self.stock.flush()


def cached(dispatcher: Any, wrapper: type[ForgivingCache] = ForgivingCache) -> Any:
    """Give a CPU function or a CUDA kernel a disk cache. Without one, each process compiles for itself.

    Each step that uses numba's private names may fail, and then leaves its stock cache in place.
    """
    if not hasattr(dispatcher, "enable_caching"):  # NUMBA_DISABLE_JIT and the CUDA simulator compile nothing
        return dispatcher
    function, source = dispatcher.py_func, Path(dispatcher.py_func.__code__.co_filename)
    # A frozen program has no sources, and numba keys on its executable.
    name, digest = function.__qualname__, _digest(source, source.read_bytes()) if source.is_file() else ""
    try:
        function.__qualname__ = f"{name}.{digest}"  # numba names the files after it
        dispatcher.enable_caching()
    except (RuntimeError, OSError):  # no folder may be written to
        return dispatcher
    finally:
        function.__qualname__ = name
    if digest:
        with suppress(Exception):
            _drop_stale(Path(dispatcher._cache.cache_path), source, digest)
            _ignore_timestamps(dispatcher._cache, digest)
    with suppress(AttributeError):
        dispatcher._cache = wrapper(dispatcher._cache)
    return dispatcher


def sources_of(source: Path) -> list[Path]:
    """Return a file and those of this package that it imports, directly or not, lazily or not."""
    found, known = [source], {source}
    for file in found:
        found += [each for each in _imports(file) if each not in known]
        known.update(_imports(file))
    return found


def _ignore_timestamps(store: Any, digest: str) -> None:
    store._cache_file = type(store._cache_file)(store.cache_path, store._impl.filename_base, digest)


@cache
def _digest(source: Path, text: bytes) -> str:
    """Only contents count, so that a copy of an installation, such as an image's, finds its cache."""
    return xxhash.xxh3_64_hexdigest(b"\0".join([text, *map(_text, sources_of(source)[1:])]))


@cache
def _text(file: Path) -> bytes:
    return file.read_bytes()


@cache
def _imports(file: Path) -> list[Path]:
    files: list[Path] = []
    for module, names in _IMPORT.findall(_text(file)):
        files += (found := _files_of(module))
        if found and found[0].name == "__init__.py":  # the names may be its modules
            for name in re.findall(rb"\w+", names):
                files += _files_of(module + b"." + name)
    return list(dict.fromkeys(files))


@cache
def _files_of(module: bytes) -> list[Path]:
    """Return the file of a module that is named from the package down, if there is one."""
    stems = [folder + module.decode().replace(".", "/") for folder in sys.modules["tiptop_gpu"].__path__]
    return [
        Path(stem + end) for stem in stems for end in ("/__init__.py", ".py") if os.path.isfile(stem + end)
    ]


@cache
def _drop_stale(folder: Path, source: Path, digest: str) -> None:
    """Remove what was compiled from other versions of `source`, or from files beside it that are gone."""
    for file in folder.glob("*.nb[ic]"):
        module = file.name.partition(".")[0]
        if digest not in file.name if module == source.stem else not source.with_stem(module).exists():
            with suppress(OSError):
                file.unlink()
