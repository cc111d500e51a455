"""The master's linear program: maximize the level over fractional sets, under the rules and some cuts.

HiGHS only proposes multipliers. The bound is worked out from them afresh, and is true whatever they are.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tiptop_gpu.cover.arithmetic import rounding_error
from tiptop_gpu.cover.master.objectives import Objectives
from tiptop_gpu.cover.master.program import Cuts, MasterProgram
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Control

SHORTFALL_PRICE = 1e4  # requirements may be missed at this price, so that the LP always has multipliers
PIVOTS_PER_CHECK = 500  # between two looks at the limits
MOST_CHECKS = 400  # an LP that takes longer is cycling
MOST_IDLE_ROUNDS = 1  # a cut that has had no multiplier for longer is dropped


class LpSolution(NamedTuple):
    """A set's level is at most `constant` plus the sum of its nodes' reduced costs."""

    point: Floats
    constant: float
    reduced: Floats  # per column
    weights: Floats  # per objective
    budget_dual: float
    group_duals: Floats  # numbered as in `ColumnRules`
    bound: float  # on the sets of these columns


class MasterLp:
    """Each solve starts from the basis of the one before."""

    def __init__(self, program: MasterProgram, objectives: Objectives, cuts: Cuts) -> None:
        import highspy

        self._program, self._objectives = program, objectives
        library: Any = highspy
        self._highs = library.Highs()
        settings = {"output_flag": False, "presolve": "off", "solver": "simplex", "parallel": "off"}
        for name, value in (settings | {"simplex_iteration_limit": PIVOTS_PER_CHECK}).items():
            self._highs.setOptionValue(name, value)
        width = program.width  # the level and the shortfall follow the columns
        lower, upper = np.append(np.zeros(width), [-np.inf, 0]), np.append(program.upper, [np.inf, np.inf])
        self._highs.addVars(width + 2, lower, upper)
        self._highs.changeColsCost(2, np.array([width, width + 1], np.int32), np.array([-1, SHORTFALL_PRICE]))
        self._rules = rules = program.rules.matrix(program.upper)
        self._add_rows(rules.lower, rules.upper, rules.indptr, rules.indices, rules.values)
        self.cuts, self._idle = cuts.only(np.zeros(0, int)), np.zeros(0, int)
        self.entries_read = 0.0  # by all pivots
        self.add(cuts)

    def add(self, cuts: Cuts) -> None:
        stale = np.flatnonzero(self._idle > MOST_IDLE_ROUNDS)
        if len(stale) > len(self._idle) / 4:
            self._highs.deleteRows(len(stale), (len(self._rules.upper) + stale).astype(np.int32))
            kept = self._idle <= MOST_IDLE_ROUNDS
            self.cuts, self._idle = self.cuts.only(kept), self._idle[kept]
        sizes, is_part = self._objectives.sizes[cuts.owners], cuts.owners < self._objectives.num_parts
        matrix = np.column_stack([-cuts.scores / sizes[:, None], is_part, is_part - 1.0])
        rows, columns = np.nonzero(matrix)
        upper = (cuts.constants - self._objectives.offsets[cuts.owners]) / sizes
        indptr = np.searchsorted(rows, np.arange(len(upper) + 1))
        self._add_rows(np.full(len(upper), -np.inf), upper, indptr, columns, matrix[rows, columns])
        self.cuts, self._idle = self.cuts.joined(cuts), np.append(self._idle, np.zeros(len(upper), int))

    def solve(self, control: Control) -> LpSolution:
        for _ in range(MOST_CHECKS):
            control.check()
            self._highs.run()
            pivots = max(self._highs.getInfo().simplex_iteration_count, 0)
            self.entries_read += (pivots + 20) * (self.cuts.scores.size + len(self._rules.values))
            if self._highs.getModelStatus().name != "kIterationLimit":
                break
        solution = self._highs.getSolution()
        point = np.clip(np.nan_to_num(solution.col_value[: self._program.width]), 0, self._program.upper)
        duals = -np.nan_to_num(solution.row_dual, posinf=0, neginf=0) * self._objectives.unit
        of_rules, of_cuts = np.split(duals, [len(self._rules.upper)])
        self._idle = np.where(of_cuts > 0, 0, self._idle + 1)
        return self._priced(
            point, np.maximum(of_cuts, 0) / self._objectives.sizes[self.cuts.owners], of_rules
        )

    def _priced(self, point: Floats, of_cuts: Floats, of_rules: Floats) -> LpSolution:
        """Add up the cuts and the rules, each times its multiplier."""
        program, objectives, cuts, rules = self._program, self._objectives, self.cuts, self._program.rules
        if not (of_cuts * objectives.scales[cuts.owners]).any():  # the solver has failed: any cut will do
            of_cuts, of_rules = 1.0 * (cuts.owners == cuts.owners.min()), 0 * of_rules
        total = math.fsum(of_cuts * objectives.scales[cuts.owners])
        of_cuts, of_rules = of_cuts / total, of_rules / total
        budget_dual = max(float(of_rules[0]), 0.0) / self._rules.budget_size
        group_duals = np.zeros(len(rules.at_least))
        group_duals[self._rules.groups] = of_rules[1:]
        limits = np.where(group_duals > 0, rules.at_most, rules.at_least)
        scores = np.einsum("i,ij->j", of_cuts, cuts.scores)
        terms = np.concatenate(
            [
                of_cuts * cuts.constants,
                -of_cuts * objectives.offsets[cuts.owners],
                group_duals * limits,
                [budget_dual * rules.residual],
            ]
        )
        reduced = scores - budget_dual * rules.cost - group_duals[rules.groups].sum(axis=0)
        sizes = scores + np.abs(group_duals)[rules.groups].sum(axis=0)
        magnitude = float(np.abs(terms).sum() + (sizes * program.upper).sum())
        longest = max(len(each.weights) for each in program.rows) + len(terms) + program.width
        constant = math.fsum(terms) + rounding_error(longest, magnitude)
        weights = np.bincount(cuts.owners, of_cuts, len(objectives)).astype(float)
        bound = constant + float((np.maximum(reduced, 0) * program.upper).sum())
        return LpSolution(point, constant, reduced, weights, budget_dual, group_duals, bound)

    def _add_rows(self, lower: Floats, upper: Floats, indptr: Ints, indices: Ints, values: Floats) -> None:
        starts = indptr[:-1].astype(np.int32)
        self._highs.addRows(len(upper), lower, upper, len(values), starts, indices.astype(np.int32), values)
