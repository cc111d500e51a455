"""Where a search of the master program stands: its best set, its least bound, and the work done."""

import math

import numpy as np

from tiptop_gpu.cover.goal import Goal, Tools
from tiptop_gpu.cover.master.objectives import Objectives
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats, Ints

TOLERANCE = 1e-6  # relative: a smaller gap counts as none, as linear programs are no more exact
READS_PER_WORK = 6e8  # numbers that compiled code goes through, in about a second of one core
READS_PER_CALL = 6e4  # what the interpreter adds to a step
READS_PER_CHECK = 3e7  # between two looks at the limits


class MasterState:
    """`nodes` leaves out the forced ones. Sets rank by their share of the requirements, then by level."""

    def __init__(self, objectives: Objectives, constraints: Constraints, goal: Goal, tools: Tools) -> None:
        self.objectives, self.constraints, self.goal, self.tools = objectives, constraints, goal, tools
        self.parameters = tools.parameters.master
        self.nodes: Ints = np.zeros(0, np.int64)
        self.covered: Floats = np.zeros(len(objectives))
        self.share_met, self.level, self.source = -math.inf, -math.inf, ""
        self.rival_level = -math.inf  # of the best known set that meets every `rival`: no bound can be lower
        self.bound, self.work = math.inf, 0.0

    def offer(self, nodes: Ints, covered: Floats, source: str) -> bool:
        """Keep this set if it is the best so far. Say whether it is feasible, and meets every `rival`."""
        if not self.constraints.fits(nodes):
            return False
        share_met, level = self.objectives.share_met(covered), self.objectives.level(covered)
        if (share_met, level) > (self.share_met, self.level):
            self.nodes, self.covered, self.source = nodes, covered, source
            self.share_met, self.level = share_met, level
        if admitted := self.objectives.admits_rival(covered):
            self.rival_level = max(self.rival_level, level)
        return admitted

    def prove(self, bound: float) -> None:
        """No set is below the level of the empty one, so a lower bound shows that there is no set."""
        least = self.objectives.level(self.objectives.granted)
        if bound < least - TOLERANCE * (abs(least) + self.objectives.unit):
            bound = -math.inf
        self.bound = min(self.bound, self.objectives.rounded_down(bound))

    def report(self) -> None:
        if self.goal.watch:
            self.goal.watch(self.level, max(self.bound, self.rival_level))

    @property
    def reached(self) -> float:
        """The highest level that is known to be within reach."""
        return max(self.level if self.share_met == 1 else -math.inf, self.rival_level)

    def aim(self, gap: float, level: float | None = None) -> float:
        """Return the largest bound that is within this gap of a level, or is enough."""
        level = self.reached if level is None else level
        if level > -math.inf:
            level += gap * abs(level)
            level += 0.0 if self.objectives.whole else TOLERANCE * (abs(level) or self.objectives.unit)
        return self.objectives.rounded_up(level if self.goal.enough is None else max(level, self.goal.enough))

    @property
    def lp_aim(self) -> float:
        """Once a set is above what is enough, no bound can pass, and a fair one will do."""
        lost = self.goal.enough is not None and self.reached > self.goal.enough
        return self.aim(self.goal.lost_gap if lost else self.goal.gap)

    @property
    def fair_gap(self) -> float:
        return max(self.goal.gap, self.goal.fair_gap)

    @property
    def fair_aim(self) -> float:
        return self.aim(self.fair_gap)

    @property
    def hopeless(self) -> bool:
        enough = self.goal.enough
        return enough is not None and self.reached * (1 + self.goal.least_slack) > enough

    @property
    def wants_bound(self) -> bool:
        """Say whether a lower bound is wanted, may exist, and is worth the integer stage."""
        return self.bound > self.fair_aim and not self.hopeless

    @property
    def falls_short(self) -> bool:
        """Say whether the bound is too far above the set itself, which may be below `rival_level`."""
        level = self.level if self.share_met == 1 else -math.inf
        return self.bound > self.aim(self.fair_gap, level) and not self.hopeless

    @property
    def work_left(self) -> float:
        return self.goal.work - self.work
