"""SATURATE, of Krause, McMahan, Guestrin and Gupta (Robust submodular observation selection, 2008).

It bisects on a level. At each it runs greedy on the sum of the parts' levels, each capped there, and asks
whether all reach the cap within the constraints. The paper's guarantee needs a larger budget; as in its
experiments, there is none here. Gains are taken per cost where the budget can bind. The paper has no minima,
so under those greedy starts from a cheapest feasible set.
"""

from collections.abc import Sequence

import numpy as np

from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.master.feasibility import cheapest_plan
from tiptop_gpu.cover.master.local_search import stacked
from tiptop_gpu.cover.master.objectives import Objectives, Part
from tiptop_gpu.cover.master.program import MasterProgram
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats, Ints

PRECISION = 1e-3  # relative, of the bisection
MOST_BISECTIONS = 30


def saturate(parts: Sequence[Part], constraints: Constraints, tools: Tools) -> Ints:
    """Return the best set that any step of the bisection found. Raises `Stop` at a limit."""
    objectives = Objectives(parts)
    rest = constraints.forcing(np.setdiff1d(cheapest_plan(constraints, tools), constraints.forced))
    useful = objectives.weighted_degrees(np.ones(len(parts)), slice(None)) > 0
    program = MasterProgram.projected(objectives, rest, np.flatnonzero(rest.open & useful), tools)
    greedy = _CappedGreedy(program, objectives, tools)
    low, high = objectives.level(program.base), objectives.level(program.covered(program.upper))
    best, best_level = 0 * program.upper, -np.inf
    for _ in range(MOST_BISECTIONS):
        if high - low <= PRECISION * abs(high):
            break
        cap = (low + high) / 2
        point, level = greedy.run(cap)
        low, high = (cap, high) if level >= cap else (low, cap)
        if level > best_level:
            best, best_level = point, level
    return np.concatenate([program.nodes_of(best), rest.forced])


class _CappedGreedy:
    def __init__(self, program: MasterProgram, objectives: Objectives, tools: Tools) -> None:
        self._program, self._objectives, self._control = program, objectives, tools.control
        self._stack = stacked(program.rows, program.width)
        self._degrees = program.cuts(np.zeros(program.width), tools.workers).scores
        rules = program.rules
        binds = np.sort(rules.cost)[::-1][: int(rules.most_counted())].sum() > rules.residual
        self._prices = np.maximum(rules.cost, 1e-9 * rules.cost.max(initial=0.0) + 1e-300) if binds else 1.0

    def run(self, cap: float) -> tuple[Floats, float]:
        program, objectives, rules, stack = self._program, self._objectives, self._program.rules, self._stack
        point, covered, gains = np.zeros(program.width), program.base.copy(), self._degrees.copy()
        met, counted, left = np.zeros(len(stack.weights), bool), np.zeros(len(rules.at_most)), rules.residual
        while objectives.level(covered) < cap:
            self._control.check()
            wanted = np.maximum(cap - objectives.levels(covered), 0)
            worth = np.minimum(gains / objectives.scales[:, None], wanted[:, None]).sum(axis=0)
            worth *= (point == 0) & (rules.cost <= left) & (counted < rules.at_most)[rules.groups].all(axis=0)
            worth[worth <= 1e-12 * objectives.unit] = 0
            if not worth.any():
                break
            column = int((worth / self._prices).argmax())
            point[column], left = 1, left - rules.cost[column]
            np.add.at(counted, rules.groups[:, column], 1)
            covered += gains[:, column]
            for owner, key in enumerate(range(column * len(covered), (column + 1) * len(covered))):
                rows = stack.row_ids[stack.starts[key] : stack.starts[key + 1]]
                rows = rows[~met[rows]]
                met[rows], lengths = True, stack.indptr[rows + 1] - stack.indptr[rows]
                places = np.repeat(stack.indptr[rows + 1] - np.cumsum(lengths), lengths) + np.arange(
                    lengths.sum()
                )
                np.subtract.at(gains[owner], stack.columns[places], np.repeat(stack.weights[rows], lengths))
        return point, objectives.level(covered)
