"""The textbook greedy for budgeted coverage, which IMM, SSA and BCT all call.

It takes the affordable node with the most gain per cost until none is left, and returns that set or the best
single node (Khuller, Moss and Naor). It runs on the few nodes of highest degree per cost, and adds more
until no other node's degree could have won a step, so the result is that of a run on all nodes.
"""

import numpy as np

from tiptop_gpu.cover.heuristics.local_search import greedy, rank
from tiptop_gpu.cover.model import NO_NODES, CoverModel
from tiptop_gpu.cover.parameters import CoverParameters
from tiptop_gpu.cover.pricing import Candidates
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.methods.parameters import SAMPLING
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.support.arrays import Floats, Ints


def greedy_cover(samples: Samples, constraints: Constraints) -> tuple[Ints, float]:
    """Return the seeds, the forced nodes among them, and the weight that they cover."""
    parameters = CoverParameters(first_budgets=SAMPLING.first_budgets, growth=SAMPLING.widening)
    candidates, seeds, value = Candidates(samples, constraints, parameters), NO_NODES, 0.0

    def solve(model: CoverModel) -> Ints:
        nonlocal seeds, value
        _, order, gains, _ = greedy(model)
        seeds, value, others = model.nodes[order], float(gains.sum()), candidates.others(0.0)
        # The winning rates only fall, so a node's best chance is the last step at which it still fits.
        to_beat = np.append(gains / model.cost[order], 0.0)[constraints.places_after(seeds, others)]
        degrees, own_degrees = samples.degrees[others], model.index.degrees
        missed = others[(degrees / constraints.cost[others] > to_beat) | (degrees > value)]
        if own_degrees.max(initial=0.0) > value:
            seeds, value = model.nodes[own_degrees.argmax(axis=0, keepdims=True)], float(own_degrees.max())
        return missed

    candidates.generate(solve)
    return np.concatenate([constraints.forced, seeds]), candidates.granted + value


def marginal_gains(samples: Samples, nodes: Ints) -> Floats:
    """Return what each of the nodes adds, when they are taken best first."""
    gains = np.zeros(len(nodes))
    if len(nodes):
        order, ranked = rank(samples.project(nodes), np.ones(len(nodes), bool))
        gains[order] = ranked
    return gains
