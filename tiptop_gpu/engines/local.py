"""Choosing between this machine's GPUs and its cores."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from tiptop_gpu.engines import probe
from tiptop_gpu.engines.base import NO_NODES, Cascades, Engine, Stream
from tiptop_gpu.engines.cpu import CpuEngine
from tiptop_gpu.engines.tuning import CHECKS
from tiptop_gpu.errors import BackendError, TipTopWarning
from tiptop_gpu.kernels.out_arcs import OutArcs
from tiptop_gpu.kernels.projection import Projection
from tiptop_gpu.kernels.tables import Tables
from tiptop_gpu.model.hyperedges import Piece
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.log import logger

if TYPE_CHECKING:
    from tiptop_gpu.kernels.device import Device

Result = TypeVar("Result")


def require_devices() -> list["Device"]:
    try:
        return probe.find_devices()
    except BackendError as error:
        raise BackendError(
            f"the CUDA back end cannot run: {error}. It needs an NVIDIA GPU with its driver, and the CUDA "
            f"libraries. Install those from the tiptop-gpu folder with: {probe.install_command()}"
        ) from error


def open_local_engine(
    tables: Tables, backend: str, threads: int, on_device: Any = None, most_devices: int | None = None
) -> Engine:
    """Return an engine for "auto", "cuda" or "cpu". Only "auto" ever replaces the GPU by the CPU."""
    if backend == "cpu":
        return CpuEngine(tables, threads)
    if backend == "cuda":
        return _open_gpu(tables, require_devices()[:most_devices], on_device, say_why=False)
    try:
        devices = probe.find_devices()[:most_devices]
    except BackendError as error:
        if probe.gpu_is_present():
            return _fall_back(tables, threads, BackendError(f"a GPU is present, but cannot be used: {error}"))
        return CpuEngine(tables, threads, reason=str(error))
    try:
        gpu = _open_gpu(tables, devices, on_device, say_why=True)
    except BackendError as error:
        return _fall_back(tables, threads, error)
    return _GpuUntilItFails(_Choice(gpu, lambda error: _fall_back(tables, threads, error)))


def _fall_back(tables: Tables, threads: int, error: BackendError) -> Engine:
    logger.debug("engine: cpu takes over (%s)", error)
    warnings.warn(
        f'{error}. Using the CPU. `tiptop-gpu doctor` tells more, and backend="cpu" does not ask',
        TipTopWarning,
        stacklevel=2,
    )
    return CpuEngine(tables, threads, reason=str(error))


def _open_gpu(tables: Tables, devices: list["Device"], on_device: Any, *, say_why: bool) -> Engine:
    from tiptop_gpu.engines.agreement import require_agreement
    from tiptop_gpu.engines.gpu import GpuEngine

    devices = _working(devices)
    engine = GpuEngine(tables, devices, on_device)
    try:
        require_agreement(engine, tables, CHECKS.own_samples, "this network")
    except BaseException:
        engine.close()
        raise
    if say_why:
        engine.reason = f"{', '.join(device.name for device in devices)} gave the same samples as the CPU"
    return engine


def _working(devices: list["Device"]) -> list["Device"]:
    """Leave out, with a warning, each device that fails its trial. Raise if they all do."""
    working, failures = [], []
    for device in devices:
        try:
            _pass_trial(device)
            working.append(device)
        except BackendError as error:
            failures.append(f"{device.name}: {error}")
    if not working:
        raise BackendError(failures[0])
    for failure in failures:
        warnings.warn(f"{failure}. Using the other GPUs", TipTopWarning, stacklevel=2)
    return working


@cache  # only a pass is remembered
def _pass_trial(device: "Device") -> None:
    from tiptop_gpu.engines.agreement import check_device

    check_device(device, num_nodes=CHECKS.trial_nodes, count=CHECKS.trial_samples)


@dataclass
class _Choice:
    """The engine that an automatic back end and all its views use now."""

    engine: Engine
    open_cpu: Callable[[BackendError], Engine] | None  # None once the CPU has taken over


class _GpuUntilItFails(Engine):
    """Repeats a failed call on the CPU, and stays there. The samples are the same, so nothing is lost."""

    def __init__(self, choice: _Choice, view_of: Tables | None = None) -> None:
        self._choice, self._view_of = choice, view_of
        self._parent, self._engine = choice.engine, self._own(choice.engine)

    @property
    def name(self) -> str:
        return self._choice.engine.name

    @property
    def reason(self) -> str:
        return self._choice.engine.reason

    @property
    def least_batch(self) -> int:
        return self._choice.engine.least_batch

    def draw(self, stream: Stream, first: int, count: int, stop_at: Ints = NO_NODES) -> list[Piece]:
        return self._call(lambda engine: engine.draw(stream, first, count, stop_at))

    def project(
        self, stream: Stream, first: int, count: int, shortlist: Ints | None, stop_at: Ints = NO_NODES
    ) -> list[Projection]:
        return self._call(lambda engine: engine.project(stream, first, count, shortlist, stop_at))

    def count_hits(self, stream: Stream, first: int, count: int, seeds: Ints) -> int:
        return self._call(lambda engine: engine.count_hits(stream, first, count, seeds))

    def cascades(self, stream: Stream, first: int, count: int, seeds: Ints, arcs: OutArcs) -> Cascades:
        return self._call(lambda engine: engine.cascades(stream, first, count, seeds, arcs))

    def view(self, tables: Tables) -> Engine:
        return _GpuUntilItFails(self._choice, tables)

    def close(self) -> None:
        if self._view_of is None:
            self._choice.engine.close()

    def _own(self, engine: Engine) -> Engine:
        return engine if self._view_of is None else engine.view(self._view_of)

    def _call(self, operation: Callable[[Engine], Result]) -> Result:
        choice = self._choice
        if choice.open_cpu is not None:
            try:
                return operation(self._engine)
            except BackendError as error:
                choice.engine.close()
                choice.engine, choice.open_cpu = choice.open_cpu(error), None
        if self._parent is not choice.engine:
            self._parent, self._engine = choice.engine, self._own(choice.engine)
        return operation(self._engine)
