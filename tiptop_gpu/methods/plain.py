"""The coverage ILP as the paper prints it: a variable for each node and a row for each hyperedge."""

import numpy as np

from tiptop_gpu.cover.goal import Found
from tiptop_gpu.cover.mip.program import solve_rows
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.cover.solvers.model import Effort
from tiptop_gpu.engines.base import Stream
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.hyperedges import Piece, join
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Control, Pace, Stop
from tiptop_gpu.support.status import Status


def require_room(control: Control, needed_bytes: float) -> None:
    """Stop before something is built that would not fit."""
    if needed_bytes > control.memory_limit:
        raise Stop(Status.MEMORY_LIMIT)


def draw_whole(run: Run, stream: Stream, count: int) -> Piece:
    batches = Pace(run.control, engine=run.engine).batches(0, count)
    return join([piece for batch in batches for piece in run.engine.draw(stream, *batch)])


def plain_cover(run: Run, constraints: Constraints, indptr: Ints, nodes: Ints, weights: Floats) -> Found:
    """Solve to gap 0 with no reduction and no first guess. Only what the constraints decide is taken out.

    No hyperedge may be empty. At a limit, return what the solver has. Gains are left at 0.
    """
    is_forced = np.zeros(len(constraints.open), bool)
    is_forced[constraints.forced] = True
    is_granted = np.logical_or.reduceat(is_forced[nodes], indptr[:-1])
    stays = constraints.open[nodes] & np.repeat(~is_granted, np.diff(indptr))
    sizes = np.add.reduceat(stays, indptr[:-1], dtype=np.int64)
    columns = np.flatnonzero(constraints.open)
    rows = Rows(
        np.concatenate([[0], np.cumsum(sizes[sizes > 0])]),
        np.searchsorted(columns, nodes[stays]).astype(np.uint32),
        weights[sizes > 0],
        np.zeros(len(columns)),
    )
    granted = float(weights[is_granted].sum())
    if len(rows.weights) == 0:
        return Found(constraints.forced, np.zeros(len(constraints.forced)), granted, granted)
    nobody = np.zeros(len(columns), bool)
    best = solve_rows(
        rows, constraints.cost[columns], constraints.residual, nobody, Effort(), run.solver, run.control
    )
    seeds = np.concatenate([constraints.forced, columns[best.chosen]])
    bound = max(best.value, min(best.bound, float(rows.weights.sum())))
    return Found(seeds, np.zeros(len(seeds)), granted + best.value, granted + bound)
