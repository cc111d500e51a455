import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.engines.cpu import CpuEngine
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.support.control import Stop

NETWORK = power_law(3000, 30_000)
COSTLY = replace(
    NETWORK, cost=np.random.default_rng(0).choice([0.0, 1, 2, 7], 3000, p=[0.002, 0.4, 0.3, 0.298])
)
BY_DEGREE = np.argsort(-np.bincount(NETWORK.arcs.sources), kind="stable")
SAMPLES = 40_000


@pytest.fixture
def drawn(monkeypatch):
    """The sizes of the batches that the engine has drawn."""
    sizes, draw = [], CpuEngine.project

    def counting(self, stream, first, count, *rest):
        sizes.append(count)
        return draw(self, stream, first, count, *rest)

    monkeypatch.setattr(CpuEngine, "project", counting)
    return sizes


def start(network, limit):
    return Settings(memory_limit=limit, rng=1, backend="cpu", threads=2).start(network)


def story(network, limit, hubs):
    """Grow and project by turns: on strong nodes, and on weak ones that no shortlist has."""
    strong, weak = BY_DEGREE[:6], BY_DEGREE[[0, 1, -1, -2, 900]]
    with start(network, limit) as run:
        pool, seen = Pool(run, run.stream("test"), hubs), []
        for count in (SAMPLES // 8, SAMPLES):
            pool.grow(count)
            seen += [pool.count, pool.members, pool.granted, pool.degrees.tolist()]
            seen += [[part.tolist() for part in pool.project(nodes)] for nodes in (strong, weak, strong)]
    return seen


@pytest.mark.parametrize("network", [NETWORK, COSTLY], ids=["counted", "costly"])
@pytest.mark.parametrize("hubs", [BY_DEGREE[:0], np.sort(BY_DEGREE[[0, 7]])])
def test_a_pool_tells_the_same_under_any_limit(network, hubs):
    expected = story(network, math.inf, hubs)
    for limit in (2e6, 3e5):
        assert story(network, limit, hubs) == expected


def test_thinning_saves_drawing_again(drawn):
    limit = 2e6
    with start(NETWORK, limit) as run:
        pool = Pool(run, run.stream("test"))
        pool.grow(SAMPLES)
        assert 4 * pool.members > limit / 2
        pool.project(BY_DEGREE[:6])
        assert sum(drawn) == SAMPLES
        for _ in range(2):  # a node that is not on the shortlist costs one more pass, once
            pool.project(BY_DEGREE[-3:])
            assert sum(drawn) == 2 * SAMPLES


def test_rows_that_do_not_fit_stop_the_run():
    with start(NETWORK, 3e5) as run:
        pool = Pool(run, run.stream("test"))
        pool.grow(SAMPLES)
        with pytest.raises(Stop, match="memory-limit"):
            pool.project(BY_DEGREE[:1000])


def test_giant_hyperedges_come_in_small_batches(drawn):
    limit = 1e6
    with start(replace(NETWORK, probability=1.0), limit) as run:
        pool = Pool(run, run.stream("test"))
        pool.grow(200)
    assert pool.mean_size > 2000
    assert 4 * max(drawn) * pool.mean_size < limit / 16


def traced(network, **options):
    """Return a solution, and the most bytes that NumPy and Python held at once."""
    tracemalloc.start()
    try:
        solution = tt.solve(network, 2, rng=3, backend="cpu", threads=1, **options)
        return solution, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_tight_limit_is_respected_and_changes_nothing():
    limit, network = 4e6, replace(NETWORK, max_hops=3)
    tt.solve(network, 2, epsilon=0.03, rng=3, memory_limit=limit)  # whatever has to be compiled
    _, fixed = traced(network, epsilon=0.9)  # the sampler's workspace, which the limit does not cover
    expected, free_peak = traced(network, epsilon=0.03)
    solution, peak = traced(network, epsilon=0.03, memory_limit=limit)
    assert solution == expected and solution.status == "certified"
    assert peak - fixed < limit < (free_peak - fixed) / 2


def test_a_hopeless_limit_gives_true_bounds_and_a_warning():
    certified = tt.solve(NETWORK, 20, epsilon=0.05, rng=3)
    with pytest.warns(tt.TipTopWarning, match="memory-limit"):
        stopped = tt.solve(NETWORK, 20, epsilon=0.05, rng=3, memory_limit=5e4)
    assert stopped.status == "memory-limit" and stopped.seeds
    assert stopped.lower_bound <= certified.upper_bound and certified.lower_bound <= stopped.upper_bound
