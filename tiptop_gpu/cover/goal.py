"""What a cover is asked for, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from tiptop_gpu.cover.parameters import CoverParameters
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.model.constraints import Duals
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Control

LOST_GAPS = 4  # a bound that cannot pass only helps to plan the next round, so it may be this much wider


class Tools(NamedTuple):
    solver: Solver
    workers: Workers
    control: Control
    parameters: CoverParameters = CoverParameters()


@dataclass(frozen=True)
class Goal:
    """How far to go. A gap is bound / coverage - 1. The default is the exact optimum, whatever it takes.

    The costly stages are the blocks and the ILP. Their `work` is counted, never timed, in units of about a
    second of one core. With 0 there is only the LP.
    """

    gap: float = 0.0  # stop here
    fair_gap: float = 0.0  # run the costly stages only above this gap, and only down to it
    work: float = math.inf
    enough: float | None = None  # stop at this bound
    least_slack: float = 0.0  # skip the costly stages once `enough` is less than this gap above a set
    watch: Callable[[float, float], None] | None = None  # hears (covered, bound) as the costly stages go
    ranked: bool = True  # False saves finding the gains, where the set is only a hint for later

    @property
    def lost_gap(self) -> float:
        """The gap at which the LP stops if a set covers more than `enough`."""
        return min(max(self.gap, self.fair_gap), LOST_GAPS * self.gap)


class Hint(NamedTuple):
    """What a cover of similar samples found."""

    nodes: Ints
    duals: Duals = Duals()
    at_hand: Ints | None = None  # the nodes that are cheap to project onto, if not all are


class Found(NamedTuple):
    nodes: Ints  # the forced ones too, by falling marginal gain
    gains: Floats
    covered: float
    bound: float  # on the coverage of every feasible set
    duals: Duals = Duals()  # in units of coverage
    work: float = 0.0  # that the costly stages did
    exhausted: bool = False  # they had their turn, and the goal is still not met
    source: str = ""  # the heuristic that found the set, for the record
    root_work: float = 0.0  # up to the end of the LP, in the same units as `work`
