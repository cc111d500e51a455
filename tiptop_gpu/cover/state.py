"""Where a search stands: its best set, its least bound, and how far those are from the goal."""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.goal import Found, Goal
from tiptop_gpu.cover.pricing import NO_NODES, Candidates
from tiptop_gpu.cover.rows import Rows
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.model.constraints import Constraints, Duals
from tiptop_gpu.support.arrays import Floats, Ints


class Relaxed(NamedTuple):
    """Where the LP ended. `bound` charges the outsiders too."""

    bound: float
    price: float
    nodes: Ints = NO_NODES
    scores: Floats = np.zeros(0)
    point: Floats = np.zeros(0)


class Core(NamedTuple):
    """A set that beats the best known holds `taken`, which covers `gained`, and spends `room` on the core."""

    taken: Ints
    gained: float
    room: float
    nodes: Ints
    cost: Floats
    rows: Rows
    point: Floats
    price: float
    least_price: float  # no node of the core that `nodes` lacks has a higher rate

    @property
    def members(self) -> int:
        """A column costs a solver far less than a row does."""
        return len(self.rows.columns) + len(self.nodes) // 8


class Standing(Candidates):
    """`value` and `bound` leave out what the forced nodes cover."""

    def __init__(self, samples: Samples, constraints: Constraints, goal: Goal) -> None:
        super().__init__(samples, constraints)
        self.goal, self.room = goal, self.spendable(constraints.residual)
        self.chosen, self.value, self.bound, self.work = NO_NODES, 0.0, math.inf, 0.0

    def offer(self, nodes: Ints, value: float) -> None:
        if value > self.value:
            self.chosen, self.value = nodes, value

    def prove(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def aim(self, gap: float) -> float:
        """Return the largest bound that is within this gap, or is enough."""
        whole = self.samples.whole
        total = max((self.granted + self.value) * (1 + gap + (0 if whole else 1e-9)), self.goal.enough or 0.0)
        return (math.floor(total) + 1 - 2e-6 if whole and total < 2**32 else total) - self.granted

    @property
    def fair_aim(self) -> float:
        return self.aim(max(self.goal.gap, self.goal.fair_gap))

    @property
    def falls_short(self) -> bool:
        """Say whether a lower bound is wanted, and is worth the costly stages."""
        goal, covered = self.goal, self.granted + self.value
        hopeless = goal.enough is not None and covered * (1 + goal.least_slack) > goal.enough
        return self.bound > self.fair_aim and not hopeless

    def figures(self) -> tuple[float, float]:
        covered = self.granted + self.value
        return covered, max(covered, self.total(self.bound))

    def result(self, price: float) -> Found:
        exhausted = self.goal.work > 0 and self.bound < math.inf and self.falls_short
        nodes = np.concatenate([self.chosen, self.constraints.forced])
        gains: Floats = np.zeros(len(nodes))
        if self.goal.ranked:
            nodes, gains = self.seeds(self.columns_of(self.chosen))
        return Found(nodes, gains, *self.figures(), Duals(price), self.work, exhausted)
