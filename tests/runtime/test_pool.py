"""A pool against the projection of whole hyperedges, with any shortlist."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.powerlaw import power_law
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.engines.base import NO_NODES
from tiptop_gpu.model.hyperedges import join
from tiptop_gpu.runtime import pool as pools
from tiptop_gpu.runtime.pool import Pool

NETWORK = power_law(500, 4000)
BY_DEGREE = np.argsort(-np.bincount(NETWORK.arcs.sources, minlength=500), kind="stable")


def from_whole(run, count, hubs):
    indptr, nodes = join(run.engine.draw(run.stream("test"), 0, count, NO_NODES))
    rows = [row[:0] if np.isin(hubs, row).any() else row for row in np.split(nodes, indptr[1:-1])]
    return FixedSamples(np.cumsum([0, *map(len, rows)]), np.concatenate(rows), NETWORK.num_nodes)


def lists(rows):
    return [part.tolist() for part in rows]


@pytest.mark.parametrize("hubs", [NO_NODES, np.sort(BY_DEGREE[[1, 30]])])
@pytest.mark.parametrize("listed", [None, 0, 12, 500])
def test_a_shortlist_changes_no_result(open_run, hubs, listed):
    run, rng = open_run(NETWORK, threads=2), np.random.default_rng(listed or 0)
    pool = Pool(run, run.stream("test"), hubs, None if listed is None else BY_DEGREE[:listed])
    for count in (1, 300, 3000):
        pool.grow(count)
        expected = from_whole(run, count, hubs)
        assert pool.count == count and np.array_equal(pool.degrees, expected.degrees)
        assert pool.granted == count - np.count_nonzero(np.diff(expected._piece[0]))
        for size in (10, 10, 4, 0, 40, 25):
            nodes = rng.permutation(BY_DEGREE[:size])
            assert lists(pool.project(nodes)) == lists(expected.project(nodes))
    assert pool.redraws == (listed in (0, 12))


def test_only_a_node_beyond_the_shortlist_costs_a_pass(open_run, monkeypatch):
    monkeypatch.setattr(pools, "MEMORY", replace(pools.MEMORY, few_members=0))
    cost = np.where(np.arange(500) % 7, 1.0, np.inf)
    run, for_hire = open_run(replace(NETWORK, cost=cost)), BY_DEGREE[np.isfinite(cost[BY_DEGREE])]
    pool = Pool(run, run.stream("test"), shortlist=for_hire[:10])
    pool.grow(3000)
    assert sum(len(nodes) for _, nodes in pool._store.pieces) < pool.members / 10
    assert pool.project(for_hire[:8]) is pool.project(for_hire[:8]) and pool.redraws == 0
    expected = from_whole(run, 3000, NO_NODES)
    for size, redraws in [(12, 1), (30, 1), (400, 2)]:
        assert lists(pool.project(for_hire[:size])) == lists(expected.project(for_hire[:size]))
        assert pool.redraws == redraws
