"""Splitting likely arcs into parallel ones changes no chance, and saves darts."""

from dataclasses import replace

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import network_of
from tiptop_gpu import engines
from tiptop_gpu.engines.base import has_split_arcs, in_first_stream, tables_of
from tiptop_gpu.kernels import splitting
from tiptop_gpu.kernels.splitting import InArcs, split_arcs


def skewed(rng, nodes=40):
    """Some nodes have no in-arcs, and some arcs are certain, nearly certain, impossible or nearly so."""
    arcs = [(u, v) for v in range(nodes) for u in range(nodes) if u != v and v % 7 and rng.random() < 0.8]
    chances = np.minimum(rng.lognormal(-5, 2, len(arcs)), 0.9)
    odd = rng.choice(len(arcs), 12, replace=False)
    chances[odd] = np.resize([1.0, 1 - 1e-9, 0.0, 1e-310], 12)
    return network_of(nodes, arcs, chances)


def arcs_of(network):
    return InArcs(network.arcs.indptr, network.arcs.sources, network.probability)


def chance_of_each_pair(arcs):
    size = len(arcs.indptr) - 1
    missed = np.ones((size, size))
    np.multiply.at(
        missed, (arcs.sources, np.repeat(np.arange(size), np.diff(arcs.indptr))), 1 - arcs.probability
    )
    return 1 - missed


def darts(arcs):
    rows = np.split(arcs.probability, arcs.indptr[1:-1])
    return sum(len(row) * row.max() for row in rows if len(row) and row.max() < 1 - 1e-6)


@pytest.mark.parametrize("case", range(30))
def test_every_pair_keeps_its_chance(case):
    arcs = arcs_of(skewed(np.random.default_rng(case)))
    split = split_arcs(arcs)
    assert len(arcs.sources) < len(split.sources) <= (1 + 1 / splitting.PART) * len(arcs.sources)
    assert np.allclose(chance_of_each_pair(split), chance_of_each_pair(arcs), rtol=0, atol=1e-13)
    assert (split.probability == 0).sum() == (arcs.probability == 0).sum()
    assert (split.probability == 1).sum() == (arcs.probability == 1).sum()


def test_trivalency_throws_half_the_darts():
    ends = [(u, v) for u in range(200) for v in range(200) if u != v]
    arcs = arcs_of(tt.load(ends, probability="trivalency"))
    assert darts(split_arcs(arcs)) < 0.52 * darts(arcs)


@pytest.mark.parametrize("chances", [[0.1, 0.11, 0.12], [0.0], [1.0], [1.0, 0.001]], ids=str)
def test_arcs_that_would_gain_nothing_are_left_alone(chances):
    ends = [(u, v) for v in range(30) for u in range(30) if u != v]
    network = network_of(30, ends, np.resize(chances, len(ends)))
    assert not has_split_arcs(network) and tt.solve(network, k=1, epsilon=0.3, rng=0).stream_version == 1


def test_a_network_that_needs_its_memory_is_left_alone(monkeypatch):
    monkeypatch.setattr(splitting, "MOST_ARCS", 100)
    assert not has_split_arcs(skewed(np.random.default_rng(0)))


def test_each_arc_into_a_split_node_is_live_with_its_own_chance():
    """Forty counts within 5.5 standard errors: a false alarm about once in 100,000."""
    chances, count = np.geomspace(0.002, 0.9, 40), 200_000
    network = network_of(41, [(u, 0) for u in range(1, 41)], chances, benefit=np.arange(41) == 0)
    assert has_split_arcs(network) and not has_split_arcs(in_first_stream(network))
    seen = np.bincount(tt.sample(network, count, rng=0).nodes)[1:]
    assert np.all(np.abs(seen - count * chances) < 5.5 * np.sqrt(count * chances * (1 - chances)))


def test_arcs_that_were_built_on_a_gpu_do_not_stand_in_for_split_ones(monkeypatch):
    network = skewed(np.random.default_rng(0))
    network, given = replace(network, arcs=replace(network.arcs, on_device="there")), []
    opened = engines.open_local_engine
    monkeypatch.setattr(engines, "open_local_engine", lambda *a: given.append(a[3]) or opened(*a[:3]))
    for each in (network, in_first_stream(network)):
        engines.open_engine(each, "cpu", 1).close()
    assert given == [None, "there"] and len(tables_of(network).sources) > network.num_edges
