"""Choosing the engine that draws a network's samples."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tiptop_gpu.engines.base import Engine, has_split_arcs, tables_of
from tiptop_gpu.engines.local import open_local_engine, require_devices
from tiptop_gpu.errors import BackendError, InputError
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.control import Control
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.optional import require

BACKENDS = ("auto", "cuda", "cpu")


def check_backend(backend: Any) -> None:
    """Refuse, before any work, a back end that is unknown or cannot run."""
    if _is_client(backend):
        if backend.asynchronous:
            raise InputError("backend must be a blocking Dask client, not one with asynchronous=True")
        if backend.status != "running":
            raise BackendError(f"the Dask client given as backend is {backend.status}")
    elif not isinstance(backend, str) or backend not in BACKENDS:
        names = ", ".join(map(repr, BACKENDS))
        raise InputError(f"backend must be one of {names}, or a dask.distributed.Client, not {backend!r}")
    elif backend == "cuda":
        require_devices()


def open_engine(network: Network, backend: Any, threads: int, control: Control | None = None) -> Engine:
    """Return an engine for a back end that has passed `check_backend`. The caller closes it."""
    if _is_client(backend):
        from tiptop_gpu.engines.cluster import ClusterEngine

        engine: Engine = ClusterEngine(tables_of(network), backend, control or Control())
    else:
        on_device = None if has_split_arcs(network) else network.arcs.on_device
        engine = open_local_engine(tables_of(network), backend, threads, on_device)
    logger.debug("engine: %s (%s)", engine.name, engine.reason or "as asked")
    return engine


@contextmanager
def connect(scheduler: str) -> Iterator[Any]:
    """Yield a client of the Dask scheduler at this address."""
    if not scheduler.strip():  # Dask would take that as leave to find or start a cluster itself
        raise InputError("the address of the Dask scheduler is empty")
    distributed = require("distributed", "dask", "a Dask cluster")
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise BackendError(f"cannot connect to the Dask scheduler at {scheduler}: {error}") from error
    try:
        yield client
    finally:
        client.close()


def _is_client(backend: Any) -> bool:
    distributed = sys.modules.get("distributed")  # whoever has a client has imported it
    return distributed is not None and isinstance(backend, distributed.Client)
