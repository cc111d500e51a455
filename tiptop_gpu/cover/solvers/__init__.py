"""ILP solvers behind one interface. Each keeps what is slow to start, a licence or a process, for a run."""

import math
import time

import numpy as np

from tiptop_gpu.cover.solvers.gurobi import Gurobi
from tiptop_gpu.cover.solvers.highs import Highs
from tiptop_gpu.cover.solvers.model import Answer, Effort, Model
from tiptop_gpu.errors import BackendError
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.control import Control
from tiptop_gpu.support.log import logger
from tiptop_gpu.support.options import choice

SOLVERS = ("gurobi", "highs")  # in the order that "auto" tries them


class Solver:
    """The solver that the user asked for. It serves one thread. Only "auto" passes from one to the next."""

    def __init__(self, name: str = "auto") -> None:
        self._names = SOLVERS if choice("solver", name, ("auto", *SOLVERS)) == "auto" else (name,)
        self._solvers: dict[str, Gurobi | Highs] = {"gurobi": Gurobi(), "highs": Highs()}
        if name != "auto":
            self._solvers[name].start()
        self.name = self._names[-1]  # the last one that was used, or the one that is always there
        self.seconds = self.work = 0.0  # spent in all calls

    def close(self) -> None:
        """Give back Gurobi's licence and end HiGHS's process. A later call starts them again."""
        for solver in self._solvers.values():
            solver.close()

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def solve(self, model: Model, start: Floats | None, effort: Effort, control: Control) -> Answer:
        """Solve a model. At a limit of `effort` or `control`, return what has been found."""
        # Solvers' tolerances are absolute, so small objectives are scaled up, exactly, by a power of two.
        largest = float(np.abs(model.objective).max(initial=0.0))
        scale = (
            2.0 ** -math.floor(math.log2(largest / 1024)) if 0 < largest < 1024 or largest > 2**40 else 1.0
        )
        model, effort = (
            model._replace(objective=model.objective * scale),
            effort._replace(gap=effort.gap * scale),
        )
        started = time.perf_counter()
        answer = self._first_that_can(model, start, effort, control)
        self.seconds += time.perf_counter() - started
        self.work += answer.work
        ending = "reached its gap" if answer.finished else "stopped at a limit"
        logger.debug(
            "%s %s on %d variables and %d rows", self.name, ending, len(model.objective), len(model.upper)
        )
        return answer._replace(bound=answer.bound / scale)

    def _first_that_can(self, model: Model, start: Floats | None, effort: Effort, control: Control) -> Answer:
        for name in self._names:
            try:
                answer = self._solvers[name].solve(model, start, effort, control)
            except BackendError as error:
                if name == self._names[-1]:
                    raise
                logger.debug("%s is passed over: %s", name, error)
            else:
                self.name = name
                break
        return answer
