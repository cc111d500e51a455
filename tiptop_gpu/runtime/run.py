"""What every method works with: a network, an engine, a solver, threads, limits and a source of streams."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.parameters import CoverParameters
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.engines.base import Engine, Stream
from tiptop_gpu.model.network import Network
from tiptop_gpu.runtime.progress import Progress
from tiptop_gpu.support.control import Control


class Memo:
    """The way into a checkpoint for a costly step that is neither the engine's nor the solver's."""

    lasting = False  # there is a checkpoint, so a run that is stopped may go on later

    def recall(
        self, compute: Callable[[], list[Any]], *name: Any, keep: Callable[[], bool] = lambda: True
    ) -> list[Any]:
        """Return `compute()`: a list that JSON can hold, and that follows from the network and `name`.

        `name` is words, numbers and arrays. `keep` is asked afterwards whether the result is fit to be kept.
        """
        return compute()


@dataclass(frozen=True, eq=False)
class Run:
    network: Network
    epsilon: float
    delta: float
    rng_seed: int
    engine: Engine
    solver: Solver
    workers: Workers
    control: Control
    progress: Progress
    paired: bool = False  # only the ratio 1 - epsilon is asked for, and not the optimum's value
    memo: Memo = field(default_factory=Memo)
    engine_for: Callable[[Network], Engine] | None = None  # opens another network's, until the run ends
    cover_parameters: CoverParameters = field(default_factory=CoverParameters)

    @property
    def tools(self) -> Tools:
        return Tools(self.solver, self.workers, self.control, self.cover_parameters)

    def stream(self, *name: str | int) -> Stream:
        return Stream.named(self.rng_seed, *name)

    def apart(self, *name: str | int) -> "Run":
        """Return this run with streams that are independent of its own, and of those under other names."""
        return replace(self, rng_seed=self.stream("apart", *name).key)
