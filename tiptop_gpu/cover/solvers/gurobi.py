"""Gurobi, through gurobipy. It calls back often enough to be stopped in this process."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from tiptop_gpu.cover.solvers.model import INFEASIBLE, Answer, Effort, Model
from tiptop_gpu.errors import BackendError
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.control import Control
from tiptop_gpu.support.optional import require

SIZE_LIMIT_EXCEEDED = 10010
FINISHED = {"OPTIMAL": True} | dict.fromkeys(["NODE_LIMIT", "WORK_LIMIT", "MEM_LIMIT", "INTERRUPTED"], False)

# A gurobi.env may set these for other programs. Here they would end a solve early, or change what it means.
RESET = (
    *("TimeLimit", "SolutionLimit", "IterationLimit", "BarIterLimit", "BestObjStop", "BestBdStop", "Cutoff"),
    *("FeasibilityTol", "IntFeasTol", "OptimalityTol", "PoolSearchMode", "NoRelHeurTime", "ResultFile"),
)


class Gurobi:
    """One environment serves all models, since a token or web licence is slow to get, or to be refused."""

    def __init__(self) -> None:
        self._environment: Any = None
        self._refusal: BackendError | None = None

    def start(self) -> Any:
        """Return gurobipy. Raises `BackendError` unless it imports and has a licence."""
        if self._refusal:
            raise self._refusal
        gurobipy = require("gurobipy", "gurobi", 'solver="gurobi"')
        if self._environment is None:
            try:
                environment = gurobipy.Env(empty=True)
                environment.setParam("OutputFlag", 0)
                self._environment = environment.start()
            except gurobipy.GurobiError as error:
                self._refusal = _cannot_run(error)
                raise self._refusal from error
        return gurobipy

    def solve(self, model: Model, start: Floats | None, effort: Effort, control: Control) -> Answer:
        gurobipy = self.start()
        try:
            return _run(gurobipy, self._environment, model, start, effort, control)
        except gurobipy.GurobiError as error:
            raise _cannot_run(error) from error

    def close(self) -> None:
        if self._environment is not None:
            self._environment.dispose()
        self._environment = self._refusal = None


def _cannot_run(error: Any) -> BackendError:
    cause = "its licence is too small for this model" if error.errno == SIZE_LIMIT_EXCEEDED else error
    return BackendError(f'Gurobi cannot run: {cause}. Set GRB_LICENSE_FILE, or use solver="highs"')


def _run(
    gurobipy: Any, environment: Any, model: Model, start: Floats | None, effort: Effort, control: Control
) -> Answer:
    from scipy.sparse import csr_array

    with gurobipy.Model(env=environment) as program:
        codes = gurobipy.GRB
        kinds = np.where(model.integer, codes.BINARY, codes.CONTINUOUS)
        point = program.addMVar(len(model.objective), ub=1.0, obj=model.objective, vtype=kinds)
        shape = (len(model.upper), len(model.objective))
        program.addMConstr(
            csr_array((model.values, model.indices, model.indptr), shape), point, "<", model.upper
        )
        program.ModelSense = codes.MAXIMIZE
        if start is not None:
            point.Start = start
        settings = {
            "MIPGap": 0.0,
            "MIPGapAbs": effort.gap,
            "NodeLimit": effort.nodes,
            "WorkLimit": effort.work,
        }
        settings |= {name: program.getParamInfo(name)[-1] for name in RESET}
        for name, value in {**settings, "Threads": 1}.items():  # its answer would vary with the threads
            program.setParam(name, value)

        def watch(running: Any, _where: int) -> None:
            if control.reason_to_stop():
                running.terminate()

        with ThreadPoolExecutor(1) as aside:  # on the main thread it would take Ctrl-C, and print to stdout
            running = aside.submit(program.optimize, watch)
            while not wait([running], 0.05).done:  # a signal's handler runs only when this thread wakes
                pass
            running.result()
        if program.Status in (codes.INFEASIBLE, codes.INF_OR_UNBD):  # every variable is bounded
            return INFEASIBLE._replace(work=program.Work)
        finished = {getattr(codes, name): value for name, value in FINISHED.items()}.get(program.Status)
        if finished is None:
            raise BackendError(f"Gurobi ended with the unexpected status {program.Status}")
        if program.Status == codes.INTERRUPTED and not control.reason_to_stop():
            control.interrupt()  # Gurobi caught the Ctrl-C itself
        bound = getattr(program, "ObjBound", math.inf)
        values = np.array(point.X) if program.SolCount else None
        return Answer(values, bound if abs(bound) < codes.INFINITY else math.inf, finished, program.Work)
