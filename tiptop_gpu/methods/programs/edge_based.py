"""The edge-based program of E-SAA and E-EXACT: active arcs form a forest that grows from the seeds.

The variables are s for each node and y for each live arc. A copy's activation x is its s plus the y into it.
Active arcs could feed each other round a cycle, so cuts against that are added as solutions call for them.
The paper's cut, that a cycle's y sum to at most its length less 1, is too weak for a fractional y. This
one implies it: no node of a set C is more active than the s within C plus the y that enter C.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from tiptop_gpu.cover.goal import Found
from tiptop_gpu.cover.solvers.model import Effort, Model
from tiptop_gpu.methods.parameters import PROGRAMS
from tiptop_gpu.methods.plain import require_room
from tiptop_gpu.methods.programs.realizations import Realizations
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints

ACTIVE = 1e-7  # a smaller y is the solver's noise
VIOLATED = 1e-5
CLOSED = 1e-9  # a relative gap


def solve_edge_based(run: Run, constraints: Constraints, realizations: Realizations) -> Found:
    """Return the best seeds for these realizations, with their mean benefit as `covered`.

    Cuts are first separated with fractional s, which is cheap, and then with whole s. At a limit, this
    returns what it has. Gains are left at 0.
    """
    require_room(run.control, (realizations.num_copies + 4 * len(realizations.heads)) * PROGRAMS.entry_bytes)
    program = Program(constraints, realizations)
    n, whole, previous = run.network.num_nodes, False, math.inf
    seeds, value, bound = constraints.forced, program.benefit(constraints.forced), run.network.total_benefit
    while bound > value * (1 + CLOSED) and not run.control.reason_to_stop():
        model = program.model(whole)
        require_room(run.control, len(model.values) * PROGRAMS.entry_bytes)
        answer = run.solver.solve(model, program.forest(seeds) if whole else None, Effort(), run.control)
        if answer.finished or whole:
            bound = min(bound, answer.bound)
        if answer.values is None:
            break
        chosen = np.flatnonzero(constraints.open & (answer.values[:n] > 0.5))
        affordable = constraints.fits(chosen)
        candidate = np.concatenate([constraints.forced, chosen])
        if affordable and (benefit := program.benefit(candidate)) > value:
            seeds, value = candidate, benefit
        if whole and not affordable:  # the solver's tolerance let it in
            program.forbid(chosen)
        elif program.cut_cycles(answer.values):
            whole = whole or answer.bound > previous * (1 - PROGRAMS.least_progress)
            previous = answer.bound
        elif whole:
            break
        else:
            whole = True
    return Found(seeds, np.zeros(len(seeds)), value, max(value, bound))


class Program:
    def __init__(self, constraints: Constraints, realizations: Realizations) -> None:
        self._tails, self._heads, self._worth = realizations.tails, realizations.heads, realizations.worth()
        self._n, self._copies = realizations.network.num_nodes, realizations.num_copies
        self._width = self._n + len(self._heads)
        self._arc_columns = np.arange(self._n, self._width)
        copies = np.arange(self._copies)
        self._seeded = self._ones(copies, copies % self._n, self._copies)
        self._activation = self._seeded + self._ones(self._heads, self._arc_columns, self._copies)
        self._blocks: list[sparse.csr_array] = []
        self._uppers: list[Floats] = []

        each_arc = self._ones(np.arange(len(self._heads)), self._arc_columns, len(self._heads))
        self._add(each_arc - self._activation[self._tails], 0.0)  # an active arc leaves an active node
        self._add(self._activation[np.unique(self._heads)], 1.0)  # a seed, or one active arc in
        candidates = np.flatnonzero(constraints.open)
        scale = float(constraints.cost[candidates].max(initial=0.0)) or 1.0
        self._add_row(candidates, constraints.cost[candidates] / scale, constraints.residual / scale)
        barred = np.setdiff1d(np.flatnonzero(~constraints.open), constraints.forced)
        self._add_row(barred, np.ones(len(barred)), 0.0)
        self._add_row(constraints.forced, -np.ones(len(constraints.forced)), -len(constraints.forced))

    def model(self, whole: bool) -> Model:
        matrix = sparse.vstack(self._blocks, format="csr")
        integer = np.arange(self._width) < (self._n if whole else 0)
        objective, upper = self._activation.T @ self._worth, np.concatenate(self._uppers)
        return Model(objective, integer, matrix.indptr, matrix.indices, matrix.data, upper)

    def forest(self, seeds: Ints) -> Floats:
        """Return the point at which these seeds activate all that they reach. It meets every cut."""
        source = self._copies
        planted = (np.arange(0, self._copies, self._n)[:, None] + seeds).ravel()
        tails = np.concatenate([self._tails, np.full(len(planted), source)])
        graph = _graph(tails, np.concatenate([self._heads, planted]), source + 1)
        parents = breadth_first_order(graph, source)[1]
        point = np.concatenate([np.zeros(self._n), parents[self._heads] == self._tails])
        point[seeds] = 1.0
        return point

    def benefit(self, seeds: Ints) -> float:
        return math.fsum(self._worth[self._activation @ self.forest(seeds) > 0])

    def forbid(self, nodes: Ints) -> None:
        self._add_row(nodes, np.ones(len(nodes)), len(nodes) - 1.0)

    def cut_cycles(self, point: Floats) -> bool:
        """Add the cuts of each strong component of the active arcs that has a violated one. Say if any has.

        With whole s that misses nothing: follow active arcs back from a node that no seed reaches, and they
        end in a component with no seed and no active arc into it.
        """
        active = point[self._n :] > ACTIVE
        graph = _graph(self._tails[active], self._heads[active], self._copies)
        count, component = connected_components(graph, connection="strong")
        entering = component[self._tails] != component[self._heads]
        supply = self._ones(component, np.arange(self._copies) % self._n, count) + self._ones(
            component[self._heads[entering]], self._arc_columns[entering], count
        )
        excess = self._activation @ point - (supply @ point)[component]
        members = np.flatnonzero(np.isin(component, component[excess > VIOLATED]))
        if len(members):
            self._add(self._activation[members] - supply[component[members]], 0.0)
        return len(members) > 0

    def _ones(self, rows: Ints, columns: Ints, height: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (height, self._width))

    def _add(self, rows: sparse.csr_array, upper: float) -> None:
        rows.eliminate_zeros()
        self._blocks.append(rows)
        self._uppers.append(np.full(rows.shape[0], upper, np.float64))

    def _add_row(self, columns: Ints, values: Floats, upper: float) -> None:
        if len(columns):
            self._add(sparse.csr_array((values, columns, [0, len(columns)]), (1, self._width)), upper)


def _graph(tails: Ints, heads: Ints, size: int) -> sparse.csr_array:
    ends = tails.astype(np.int32), heads.astype(np.int32)
    return sparse.csr_array((np.ones(len(tails)), ends), (size, size))
