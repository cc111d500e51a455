"""Reduced-cost fixing: the few columns among which a set must choose, if it is to beat a level."""

from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.master.pricing import Outsiders, StandIns, stand_ins
from tiptop_gpu.cover.master.program import Cuts, MasterProgram
from tiptop_gpu.cover.master.relaxation import LpSolution
from tiptop_gpu.cover.master.state import MasterState


class MasterCore(NamedTuple):
    program: MasterProgram
    cuts: Cuts
    stand_ins: StandIns
    outside: float  # a bound on the sets that are not in the core


def core_above(
    level: float,
    state: MasterState,
    program: MasterProgram,
    cuts: Cuts,
    relaxed: LpSolution,
    outsiders: Outsiders,
) -> MasterCore:
    """A set that goes against a reduced cost of r is at least |r| below the LP's bound."""
    bound = relaxed.bound + outsiders.excess()
    slack = max(bound - level, 0.0)
    fixed = np.abs(relaxed.reduced) > slack
    keep, taken = np.flatnonzero(~fixed), fixed & (relaxed.reduced > 0)
    members, highest = outsiders.within(slack)
    outside = bound + max(highest, -float(np.abs(relaxed.reduced[fixed]).min(initial=np.inf)))
    core = program.restricted(keep, taken)
    others = stand_ins(state.objectives, state.constraints, members, core)
    scores = np.hstack([cuts.scores[:, keep], others.degrees[cuts.owners]])
    cuts = Cuts(cuts.owners, cuts.constants + cuts.scores[:, taken].sum(axis=1), scores)
    return MasterCore(core.with_stand_ins(*others[2:]), cuts, others, outside)
