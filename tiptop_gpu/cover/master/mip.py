"""The integer master for Gurobi or HiGHS. Each set that the solver returns is cut, and it starts again."""

import math

import numpy as np

from tiptop_gpu.cover.master.core import MasterCore
from tiptop_gpu.cover.master.program import Cuts, MasterProgram
from tiptop_gpu.cover.master.state import MasterState
from tiptop_gpu.cover.solvers.model import Effort, Model
from tiptop_gpu.support.arrays import Floats

WORK_PER_SQUARED_ENTRY = 1e-10  # of a solver's first steps, which no limit on work cuts short
LEAST_WORK = 0.002  # of a call


def solve_core(core: MasterCore, state: MasterState) -> Floats | None:
    """Lower the state's bound. Return a point that uses stand-ins, if that is what keeps the bound up."""
    program, cuts, tools, objectives = core.program, core.cuts, state.tools, state.objectives
    barred: list[Floats] = []
    while state.wants_bound and state.bound > core.outside and state.work_left > 0:
        tools.control.check()
        low = max(state.fair_aim, objectives.level(program.base) - objectives.unit)
        span = max(state.bound - low, 1e-3 * objectives.unit)
        model = _model(program, cuts, barred, state, low, span)
        if WORK_PER_SQUARED_ENTRY * len(model.values) ** 2 > 10 * state.work_left:
            break
        answer = tools.solver.solve(model, None, Effort(0.05, work=state.work_left), tools.control)
        state.work += max(answer.work, LEAST_WORK)
        inside = low + span * max(answer.bound, 0.0) if answer.bound > -math.inf else state.fair_aim
        if answer.values is not None:
            point = answer.values[:-1] * program.upper
            point = np.where(program.upper == 1, np.rint(point), point * (point > 1e-6))
            if point[len(program.nodes) :].any():
                state.prove(max(inside, core.outside, state.rival_level))
                return point
            state.offer(program.nodes_of(point), program.covered(point), "integer program")
            barred.append(point)
            cuts = cuts.joined(program.cuts(point, tools.workers)).joined(
                program.cuts(point, tools.workers, 2)
            )
        state.prove(max(inside, core.outside, state.rival_level))
        state.report()
        if answer.values is None:
            break
    return None


def _model(
    program: MasterProgram, cuts: Cuts, barred: list[Floats], state: MasterState, low: float, span: float
) -> Model:
    """The last variable runs over the levels from `low` to `low + span`."""
    objectives, rules = state.objectives, program.rules.matrix(program.upper)
    offsets, scales, sizes = (
        each[cuts.owners] for each in (objectives.offsets, objectives.scales, objectives.sizes)
    )
    needed = offsets + scales * low - cuts.constants
    scores = np.minimum(
        cuts.scores, np.maximum(needed + scales * span, 0)[:, None]
    )  # one column can do no more
    matrix = np.column_stack([-scores * program.upper, scales * span]) / sizes[:, None]
    upper = -needed / sizes
    for point in barred:  # a set that has been judged need not come again
        matrix = np.vstack([matrix, np.append(np.where(point > 0, 1.0, -program.upper), 0.0)])
        upper = np.append(upper, point.sum() - 1)
    rows, columns = np.nonzero(matrix)
    return Model.between(
        np.append(np.zeros(program.width), 1.0),
        np.append(program.upper == 1, False),
        np.append(rules.indptr, rules.indptr[-1] + np.searchsorted(rows, np.arange(1, len(upper) + 1))),
        np.append(rules.indices, columns),
        np.append(rules.values * program.upper[rules.indices], matrix[rows, columns]),
        np.append(rules.lower, np.full(len(upper), -np.inf)),
        np.append(rules.upper, upper),
    )
