"""The textbook greedy for budgeted coverage, which IMM, SSA and BCT all call.

It takes the affordable node with the most gain per cost until none is left, and returns that set or the best
single node (Khuller, Moss and Naor). It runs on the few nodes of highest degree per cost, and widens them
until no other node's degree could have won a step, so the result is that of a run on all nodes.
"""

import numpy as np

from tiptop_gpu.cover.heuristics.local_search import Picker, rank
from tiptop_gpu.cover.pricing import Candidates
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.methods.parameters import SAMPLING
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats, Ints, Mask


def greedy_cover(samples: Samples, constraints: Constraints) -> tuple[Ints, float]:
    """Return the seeds, the forced nodes among them, and the weight that they cover."""
    candidates = Candidates(samples, constraints)
    nodes = candidates.outsiders(0.0)
    degrees, cost = samples.degrees[nodes], constraints.cost[nodes]
    wanted = np.cumsum(cost) <= SAMPLING.first_budgets * constraints.residual
    while True:
        candidates.widen(nodes[wanted])
        if len(candidates.nodes) == 0:
            return constraints.forced, candidates.granted
        picker = Picker(candidates.rows, candidates.cost, constraints.residual)
        _, order, gains = picker.greedy()
        could_win = _could_win_a_step(degrees, cost, gains, candidates.cost[order], constraints.residual)
        missed = np.flatnonzero(~wanted & (could_win | (degrees > gains.sum())))
        if len(missed) == 0:
            break
        wanted[missed[: SAMPLING.widening * len(candidates.nodes)]] = True
    single = np.argmax(picker.index.degrees, keepdims=True)
    if picker.index.degrees[single[0]] > gains.sum():
        order, gains = single, picker.index.degrees[single]
    seeds = np.concatenate([constraints.forced, candidates.nodes[order]])
    return seeds, candidates.granted + float(gains.sum())


def _could_win_a_step(degrees: Floats, cost: Floats, gains: Floats, paid: Floats, room: float) -> Mask:
    """The winning rates only fall, so a node's best chance is the last step at which it still fits."""
    last_step = np.searchsorted(np.cumsum(paid), room - cost, side="right")
    could: Mask = degrees / cost > np.append(gains / paid, 0.0)[last_step]
    return could


def marginal_gains(samples: Samples, nodes: Ints) -> Floats:
    """Return what each of the nodes adds, when they are taken best first."""
    gains = np.zeros(len(nodes))
    if len(nodes):
        order, ranked = rank(samples.project(nodes), np.ones(len(nodes), bool))
        gains[order] = ranked
    return gains
