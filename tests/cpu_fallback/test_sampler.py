"""The CPU sampler against the naive reference and against exact probabilities."""

import hashlib
import subprocess
import sys
from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from scipy import stats

import tiptop_gpu as tt
from tests import naive
from tests.exact import hyperedge_chances, network_of, random_network
from tiptop_gpu.cpu_fallback import sampler, traverse
from tiptop_gpu.engines.base import NO_NODES, Stream, in_first_stream, tables_of
from tiptop_gpu.engines.cpu import CpuEngine
from tiptop_gpu.kernels.stream import STREAM_VERSION
from tiptop_gpu.kernels.tables import _alias_table
from tiptop_gpu.model.hyperedges import join


def drawn(network, stream, first, count, stop_at=NO_NODES, threads=1):
    with closing(CpuEngine(tables_of(network), threads)) as engine:
        indptr, nodes = join(engine.draw(stream, first, count, stop_at))
        hits = engine.count_hits(stream, first, count, stop_at)
    return [row.tolist() for row in np.split(nodes, indptr[1:-1])], hits


def assert_equals_reference(network, stream, first, count, stop_at=NO_NODES):
    whole = [naive.hyperedge(network, stream, first + index) for index in range(count)]
    expected = [row if set(row).isdisjoint(stop_at.tolist()) else [] for row in whole]
    assert drawn(network, stream, first, count, stop_at) == (expected, expected.count([]))


@pytest.mark.parametrize("case", range(60))
def test_equals_the_naive_reference(case):
    rng = np.random.default_rng(case)
    network = random_network(rng, most_nodes=40, most_arcs=250)
    first = int(rng.choice([0, 2**32 - 50, 2**45]))
    stream = Stream(int(rng.integers(2**63)), first + 70 if case % 2 else Stream(0).in_turn_from)
    assert_equals_reference(network, stream, first, 150)
    assert_equals_reference(network, stream, first, 150, rng.choice(network.num_nodes, 2, replace=False))


@pytest.mark.parametrize("probability", [None, 0.5, 1.0])
def test_a_hub_with_more_darts_than_a_slice(probability):
    arcs = [(leaf, 0) for leaf in range(1, 3000)] + [(0, 1)]
    benefit = np.arange(3000) < 3
    assert_equals_reference(network_of(3000, arcs, probability, benefit=benefit), Stream(5), 0, 8)


@pytest.mark.parametrize("max_hops", [None, 0, 1, 700])
def test_a_long_path(max_hops):
    network = network_of(1500, [(node, node + 1) for node in range(1499)], 1.0, max_hops=max_hops)
    assert_equals_reference(network, Stream(1), 0, 12)


def test_a_queue_too_small_for_all_lanes(monkeypatch):
    monkeypatch.setattr(sampler, "make_workspace", lambda tables: traverse.make_workspace(tables, spare=0))
    network = network_of(300, [(node, (node + 1) % 300) for node in range(300)], 0.995)
    assert_equals_reference(network, Stream(2), 0, 130)
    assert_equals_reference(network, Stream(2), 0, 130, np.array([7]))


def test_threads_and_batches_change_nothing():
    network = random_network(np.random.default_rng(3), most_nodes=60, most_arcs=400)
    rows, _ = drawn(network, Stream(9), 0, 20_000)
    assert drawn(network, Stream(9), 0, 20_000, threads=5)[0] == rows
    assert drawn(network, Stream(9), 0, 777)[0] + drawn(network, Stream(9), 777, 19_223)[0] == rows


@pytest.mark.parametrize("case", range(60))
def test_distribution_matches_exact_chances(case):
    """A chi-square test at 1e-6 each, so a right sampler fails a fresh set of seeds once in 17,000."""
    network, count = random_network(np.random.default_rng(100 + case)), 200_000
    hyperedges = tt.sample(network, count, rng=case, backend="cpu")
    starts = hyperedges.indptr[:-1]
    codes = np.add.reduceat(1 << hyperedges.nodes.astype(np.int64), starts) * 8 + hyperedges.nodes[starts]
    seen = Counter(dict(zip(*np.unique(codes, return_counts=True), strict=True)))
    chances = {
        sum(1 << node for node in members) * 8 + root: chance
        for (root, members), chance in hyperedge_chances(network).items()
    }
    assert set(seen) <= set(chances)
    common = [code for code, chance in chances.items() if chance * count >= 50]
    observed = np.array([seen[code] for code in common])
    expected = np.array([chances[code] * count for code in common])
    assert np.sum((observed - expected) ** 2 / expected) <= stats.chi2.isf(1e-6, len(common))


@pytest.mark.parametrize(("degree", "probability"), [(2000, None), (2000, 0.02), (50, 0.59), (50, 0.61)])
def test_live_arcs_of_a_hub_are_binomial(degree, probability):
    """Mean and variance within 5 standard errors: a false alarm about once in 200,000."""
    arcs = [(leaf, 0) for leaf in range(1, degree + 1)]
    network = network_of(degree + 1, arcs, probability, benefit=np.arange(degree + 1) == 0)
    count = 50_000
    live = np.diff(tt.sample(network, count, rng=1).indptr) - 1
    mean, variance, kurtosis = stats.binom.stats(degree, probability or 1 / degree, moments="mvk")
    assert abs(live.mean() - mean) < 5 * np.sqrt(variance / count)
    assert abs(live.var() - variance) < 5 * variance * np.sqrt((kurtosis + 2) / count)


@pytest.mark.parametrize("case", range(40))
def test_alias_table_gives_each_node_its_mass(case):
    rng = np.random.default_rng(case)
    size = int(rng.integers(2, 300))
    mass = [rng.random(size), rng.pareto(0.5, size) + 1e-9, rng.integers(1, 4, size) * 1.0][case % 3]
    mass /= mass.mean()
    own, alias = _alias_table(mass)
    assert own + np.bincount(alias, 1 - own, size) == pytest.approx(mass, abs=1e-11)


def test_poisson_tails_are_scipys_to_the_last_bit():
    """In a fresh process, where `scipy.special` is imported only afterwards."""
    script = """if True:
        import numpy as np
        from tiptop_gpu.kernels.poisson import chance_of_more
        counts, means = np.arange(400)[:, None], np.append(np.geomspace(1e-18, 1e5, 500), 0)
        ours = chance_of_more(counts, means)
        from scipy.special import pdtrc
        assert np.array_equal(ours, pdtrc(counts, means))
    """
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)


GOLDEN = {1: "4a927439b9edc73756d16fdf", 2: "da916a3f38b896db1c2fa2b5"}


@pytest.mark.parametrize("version", range(1, STREAM_VERSION + 1))
def test_the_stream_is_pinned(version):
    """If this fails, stored `rng` values no longer repeat their runs: raise STREAM_VERSION."""
    arcs = [(u, v) for u in range(23) for v in range(23) if u != v and (u * u + 3 * v) % 7 < 2]
    uneven = [(1 + (u + 2 * v) % 9) / 128 for u, v in arcs]
    digest = hashlib.sha256()
    for model, probability in [
        ("ic", None),
        ("ic", 0.125),
        ("ic", 0.75),
        ("ic", uneven),
        ("lt", None),
        ("lt", uneven),
        *[("ic", [0.5 ** (1 + (u + 2 * v) % 9) for u, v in arcs])] * (version > 1),
    ]:
        for benefit in (None, np.arange(23) % 5):
            network = network_of(23, arcs, probability, model=model, benefit=benefit)
            hyperedges = tt.sample(in_first_stream(network) if version == 1 else network, 500, rng=2024)
            digest.update(repr([row.tolist() for row in hyperedges]).encode())
    assert digest.hexdigest()[:24] == GOLDEN[version]


def test_sample_gives_the_documented_arrays_and_prefixes():
    network = tt.load([("a", "b"), ("b", "c"), ("c", "a"), ("a", "c")])
    many, few = tt.sample(network, 1000, rng=4), tt.sample(network, 10, rng=4)
    assert (many.indptr.dtype, many.nodes.dtype, len(many), many.num_nodes) == (np.int64, np.int32, 1000, 3)
    assert few.nodes.tolist() == many.nodes[: many.indptr[10]].tolist()
    assert tt.sample(network, 0).indptr.tolist() == [0]
