"""The root LP against SciPy's, where its steps are hardest to size: cliques near the critical probability."""

import itertools

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, eye_array, hstack, vstack

import tiptop_gpu as tt
from tests.cover.test_cover import plain_tools
from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.cover.solve import best_cover
from tiptop_gpu.model.constraints import make_constraints

SEEDS = 25


def cliques(rng):
    """Authors of papers with 2 to 30 authors each."""
    sizes = np.minimum(2 + rng.pareto(1.3, 150), 30).astype(int)
    papers = [rng.choice(400, size, replace=False).tolist() for size in sizes]
    ties = sorted({pair for paper in papers for pair in itertools.permutations(paper, 2)})
    return tt.load(ties, probability=0.05)


def lp_optimum(samples, nodes):
    rows = np.arange(len(samples.indptr) - 1)
    members = csr_array((np.ones(len(samples.nodes)), samples.nodes, samples.indptr), (len(rows), nodes))
    spend = csr_array(np.append(np.ones(nodes), 0.0 * rows)[None])
    matrix, limits = vstack([hstack([-members, eye_array(len(rows))]), spend]), np.append(0.0 * rows, SEEDS)
    return -linprog(spend.toarray()[0] - 1, matrix, limits, bounds=(0, 1)).fun


def test_the_steps_end_near_the_optimum_of_the_lp():
    """With one step size for all columns, and no running mean, the mean excess is 0.3%."""
    excesses = []
    for case in range(12):
        network = cliques(np.random.default_rng(case))
        drawn, nodes = tt.sample(network, 3000, rng=case), network.num_nodes
        samples = FixedSamples(drawn.indptr, drawn.nodes, nodes)
        found = best_cover(samples, make_constraints(nodes, None, SEEDS), Goal(work=0.0), plain_tools())
        optimum = lp_optimum(drawn, nodes)
        assert found.bound >= optimum - 1
        excesses.append(found.bound / optimum - 1)
    assert np.mean(excesses) < 0.0015
