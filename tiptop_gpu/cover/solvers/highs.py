"""HiGHS, through highspy.

HiGHS does not call back during presolve or its root LP, so all but the smallest models go to a child process
that can be killed. Where none can start, HiGHS runs here, and answers Ctrl-C only when it next calls back.

HiGHS has no limit on work, and does not tell its iterations while it runs. But it calls back at fixed points
of its search, such as after a round of cuts or a node, so those calls are counted.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tiptop_gpu.cover.solvers.child import Child, NoChild
from tiptop_gpu.cover.solvers.model import INFEASIBLE, NO_ANSWER, Answer, Effort, Model
from tiptop_gpu.errors import BackendError
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.control import Control
from tiptop_gpu.support.log import logger

LARGEST_IN_PROCESS = 3000  # matrix entries
FINISHED = {"kOptimal": True, "kTimeLimit": False, "kSolutionLimit": False, "kInterrupt": False}
FREE_STEPS = 3  # the first calls back come before the root LP, without which there is no bound


class Highs:
    """One child serves all models, until a limit has it killed."""

    def __init__(self) -> None:
        self._child: Child | None = None
        self._childless = False

    def start(self) -> None:
        """HiGHS is a dependency of the package, and needs no licence."""

    def solve(self, model: Model, start: Floats | None, effort: Effort, control: Control) -> Answer:
        if len(model.values) > LARGEST_IN_PROCESS and not self._childless:
            try:
                if self._child is None or not self._child.is_alive():
                    self._child = Child("highspy")
                return self._child.call(_run, (model, start, effort), control)
            except NoChild as cause:
                logger.debug("HiGHS runs in this process: %s", cause)
                self._childless = True
        left = control.seconds_left()  # of use where no child could start; once spent, `control` decides
        seconds = left if self._childless and left > 0 else math.inf
        return _run(model, start, effort, lambda _: control.reason_to_stop() is not None, seconds)

    def close(self) -> None:
        if self._child is not None:
            self._child.close()


def _work_per_step(model: Model) -> float:
    """A fit to the seconds between calls back on cover models. Both an LP's pivots and their cost grow."""
    return 1e-3 + 1e-9 * len(model.values) ** 2


def _run(
    model: Model,
    start: Floats | None,
    effort: Effort,
    report: Callable[[Answer], bool],
    seconds: float = math.inf,
) -> Answer:
    """Solve here. `report` gets the best so far, and returns True to stop."""
    import highspy

    highs: Any = highspy.Highs()
    settings = {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": effort.gap, "parallel": "off"}
    limits = {"time_limit": seconds, "mip_max_nodes": int(min(effort.nodes, 2**31 - 1))}
    for name, value in (settings | limits).items():
        highs.setOptionValue(name, value)
    width, height = len(model.objective), len(model.upper)
    status = highs.passModel(
        *(
            width,
            height,
            len(model.values),
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
        ),
        *(0.0, -model.objective, np.zeros(width), np.ones(width), np.full(height, -np.inf), model.upper),
        *(model.indptr.astype(np.int32), model.indices.astype(np.int32), model.values),
        model.integer.astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise BackendError("HiGHS refused the model")
    if start is not None:
        highs.setSolution(width, np.arange(width, dtype=np.int32), start)

    best, steps, step_work = NO_ANSWER, 0, _work_per_step(model)

    def on_point(event: Any) -> None:
        nonlocal best
        best = best._replace(values=np.array(event.data_out.mip_solution))
        report(best)

    def on_pause(event: Any) -> None:
        nonlocal best, steps
        steps += 1
        if (bound := _upper(event.data_out.mip_dual_bound)) < best.bound:
            best = best._replace(bound=bound)
        event.interrupt(report(best) or (steps >= FREE_STEPS and steps * step_work >= effort.work))

    highs.cbMipImprovingSolution.subscribe(on_point)
    highs.cbMipInterrupt.subscribe(on_pause)
    highs.run()
    if highs.getModelStatus().name in ("kInfeasible", "kUnboundedOrInfeasible"):  # every variable is bounded
        return INFEASIBLE._replace(work=steps * step_work)
    finished = FINISHED.get(highs.getModelStatus().name)
    if finished is None:
        raise BackendError(f"HiGHS ended with the unexpected status {highs.getModelStatus().name}")
    info, solution = highs.getInfo(), highs.getSolution()
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    if model.integer.any():
        bound = _upper(info.mip_dual_bound)
    else:
        bound = -info.objective_function_value if finished else math.inf
    return Answer(np.array(solution.col_value) if feasible else None, bound, finished, steps * step_work)


def _upper(dual_bound: float) -> float:
    return -dual_bound if math.isfinite(dual_bound) else math.inf
