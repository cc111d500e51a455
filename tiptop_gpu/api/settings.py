"""The options that all sampling calls share: checked before any work, then opened as a `Run`."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TypeVar

from tiptop_gpu.api.arguments import Backend, NetworkSource, OnInterrupt, Rng
from tiptop_gpu.api.load import as_network
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.engines import check_backend, open_engine
from tiptop_gpu.errors import InputError, Interrupted, TipTopWarning
from tiptop_gpu.model.network import Network
from tiptop_gpu.runtime.progress import Progress, ProgressOption, announcing_compilation
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support import options
from tiptop_gpu.support.control import Control
from tiptop_gpu.support.files import PathLike, check_writable
from tiptop_gpu.support.machine import free_memory, usable_cores
from tiptop_gpu.support.status import STOPPED_BECAUSE, Status

Result = TypeVar("Result")

EPSILON = 0.05
LEAST_DELTA = 1e-280  # its smallest shares must not round to 0
FREE_MEMORY_SHARE = 0.5
MOST_THREADS = 4096


class Settings:
    def __init__(
        self,
        *,
        ratio: float | None = None,
        epsilon: float | None = None,
        delta: float | None = None,
        backend: Backend = "auto",
        solver: str = "auto",
        threads: int | None = None,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        rng: Rng = None,
        progress: ProgressOption = None,
        checkpoint: PathLike | None = None,
        on_interrupt: OnInterrupt = "return",
    ) -> None:
        if ratio is not None and epsilon is not None:
            raise InputError(
                "give ratio (to choose seeds) or epsilon (to bound the optimum's value too), not both"
            )
        self.paired = ratio is not None
        if ratio is None:
            self.epsilon = options.fraction("epsilon", EPSILON if epsilon is None else epsilon)
        else:
            self.epsilon = 1 - max(options.fraction("ratio", ratio), 2**-53)
        self.delta = None if delta is None else options.fraction("delta", delta)
        if self.delta is not None and self.delta < LEAST_DELTA:
            raise InputError(f"delta must be at least {LEAST_DELTA:g}, not {delta}")
        self.threads = (
            usable_cores()
            if threads is None
            else options.whole_number("threads", threads, least=1, most=MOST_THREADS)
        )
        self.time_limit = _limit("time_limit", time_limit)
        self.memory_limit = _limit("memory_limit", memory_limit)
        self.rng_seed = options.rng_seed(rng)
        self.progress = Progress(progress)
        self.on_interrupt = options.choice("on_interrupt", on_interrupt, ("return", "raise"))
        self._interrupted = False
        self.solver = Solver(solver)
        check_backend(backend)
        self.backend = backend
        if checkpoint is not None:
            if not isinstance(checkpoint, str | os.PathLike):
                raise InputError(f"checkpoint must be a path, not {checkpoint!r}")
            check_writable(checkpoint)

    @contextmanager
    def start(self, network: Network) -> Iterator[Run]:
        """Start the clock, open the engine, and turn Ctrl-C into a request to stop."""
        delta = min(1 / network.num_nodes, 0.01) if self.delta is None else self.delta
        control = Control(self.time_limit, self.memory_limit or FREE_MEMORY_SHARE * free_memory())
        with ExitStack() as stack:
            if self.progress.shown:
                stack.enter_context(announcing_compilation())
            stack.callback(self.progress.clear)
            stack.callback(self.solver.close)
            engine = stack.enter_context(closing(open_engine(network, self.backend, self.threads, control)))
            workers = stack.enter_context(closing(Workers(self.threads)))
            if engine.reason:
                self.progress.say(f"backend: {engine.name} ({engine.reason})")
            stack.enter_context(control.catching_interrupts())
            yield Run(
                network,
                self.epsilon,
                delta,
                self.rng_seed,
                engine,
                self.solver,
                workers,
                control,
                self.progress,
                self.paired,
                engine_for=lambda other: stack.enter_context(
                    closing(open_engine(other, self.backend, self.threads, control))
                ),
            )
        self._interrupted = control.reason_to_stop() == Status.INTERRUPTED

    def network(self, source: NetworkSource) -> Network:
        return as_network(source, threads=self.threads, progress=self.progress.shown)

    def finish(self, result: Result, status: str, reached: str, cause: str | None = None) -> Result:
        """End a public call: warn its caller if it fell short, and raise if that is what Ctrl-C is to do."""
        if status in STOPPED_BECAUSE:
            story = f"{reached}. The cause: {cause}" if cause else f"{STOPPED_BECAUSE[status]}; {reached}"
            warnings.warn(f"{status}: {story}", TipTopWarning, stacklevel=3)
        if self.on_interrupt == "raise" and (self._interrupted or status == Status.INTERRUPTED):
            raise Interrupted(result)
        return result


def _limit(name: str, value: float | None) -> float | None:
    return None if value is None or value == float("inf") else options.real_number(name, value, strictly=True)
