"""Where a search stands: its incumbent, its dual bound and duals, and how far those are from the goal."""

import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.goal import Found, Goal
from tiptop_gpu.cover.model import NO_NODES, CoverModel
from tiptop_gpu.cover.selection import Selection
from tiptop_gpu.cover.work import VISITS_PER_WORK
from tiptop_gpu.model.constraints import Constraints, Duals
from tiptop_gpu.support.arrays import Floats, Ints


class Source(StrEnum):
    """The heuristics that can find an incumbent."""

    NONE = ""
    GREEDY = "greedy"
    BEST_NODE = "best node first"
    EARLIER_SET = "earlier set"
    SWAPS = "swaps"
    LP_ROUNDING = "LP rounding"
    RANDOM_ROUNDING = "random rounding"
    BLOCKS = "blocks"
    ILP = "ILP"


class RootSolution(NamedTuple):
    """Where the root LP ended. `bound` charges the nodes that are no candidates too."""

    bound: float = math.inf
    dual: float = 0.0  # of the budget
    nodes: Ints = NO_NODES
    scores: Floats = np.zeros(0)
    point: Floats = np.zeros(0)


class CoverState:
    """The stages talk to each other only through this.

    `incumbent` leaves out the forced nodes. `value` and `bound` leave out `granted`, which every set covers.
    `whole` says that all weights are whole numbers.
    """

    def __init__(self, constraints: Constraints, goal: Goal, granted: float, whole: bool) -> None:
        self.constraints, self.goal, self.granted, self._whole = constraints, goal, granted, whole
        self.incumbent, self.value, self.source = NO_NODES, 0.0, Source.NONE
        self.bound, self.root = math.inf, RootSolution()
        self.work = self.root_work = 0.0

    def offer(self, nodes: Ints, value: float, source: Source) -> None:
        """Make these nodes the incumbent, if they are better and feasible."""
        if value > self.value and self.constraints.fits(nodes):
            self.incumbent, self.value, self.source = nodes, value, source

    def offer_selection(self, model: CoverModel, selection: Selection, source: Source) -> float:
        """Offer a selection of the candidates, and return its value."""
        self.offer(model.nodes[selection.chosen], value := selection.value(model), source)
        return value

    def prove(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def count(self, visits: float) -> None:
        self.work += visits / VISITS_PER_WORK

    def count_root(self, visits: float) -> None:
        """Count visits up to the end of the root LP, on which the goal sets no limit."""
        self.root_work += visits / VISITS_PER_WORK

    @property
    def covered(self) -> float:
        return self.granted + self.value

    @property
    def total_bound(self) -> float:
        """The bound on all hyperedges."""
        total = self.granted + self.bound
        return max(self.covered, math.floor(total + 1e-6) if self._whole and total < math.inf else total)

    @property
    def work_left(self) -> float:
        return self.goal.work - self.work

    @property
    def root_aim(self) -> float:
        """Where the LP may stop. Once a set covers more than is enough, no bound can pass: less will do."""
        goal = self.goal
        return self._aim(
            goal.lost_gap if goal.enough is not None and self.covered > goal.enough else goal.gap
        )

    @property
    def fair_aim(self) -> float:
        """Where the costly stages may stop."""
        return self._aim(max(self.goal.gap, self.goal.fair_gap))

    @property
    def falls_short(self) -> bool:
        """Say whether a lower bound is wanted, and is worth the costly stages."""
        goal = self.goal
        hopeless = goal.enough is not None and self.covered * (1 + goal.least_slack) > goal.enough
        return self.bound > self.fair_aim and not hopeless

    @property
    def goes_on(self) -> bool:
        return self.work_left > 0 and self.falls_short

    def found(self, ranked: tuple[Ints, Floats] | None) -> Found:
        """Return the result. `ranked` is the incumbent and the forced nodes with their gains, if wanted."""
        nodes = np.concatenate([self.incumbent, self.constraints.forced])
        nodes, gains = ranked or (nodes, np.zeros(len(nodes)))
        exhausted = self.goal.work > 0 and self.bound < math.inf and self.falls_short
        figures = self.covered, self.total_bound, Duals(self.root.dual), self.work
        return Found(nodes, gains, *figures, exhausted, self.source.value, self.root_work)

    def _aim(self, gap: float) -> float:
        """Return the largest bound that is within this gap, or is enough."""
        total = max(self.covered * (1 + gap + (0 if self._whole else 1e-9)), self.goal.enough or 0.0)
        return (math.floor(total) + 1 - 2e-6 if self._whole and total < 2**32 else total) - self.granted
