"""One suite for every engine. Each must give the hyperedges of the plain reference, member for member.

"emulated" is the real GPU engine over the unchanged kernels, run on the CPU. `make test-gpu` runs "gpu".
"""

from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import tiptop_gpu as tt
from tests import naive
from tests.kernels.emulator import EmulatedDevice
from tests.kernels.hardware import ON_GPU, real_devices
from tiptop_gpu.engines import probe
from tiptop_gpu.engines.base import NO_NODES, Stream, out_arcs_of, tables_of, with_benefit
from tiptop_gpu.engines.cpu import CpuEngine
from tiptop_gpu.engines.gpu import GpuEngine
from tiptop_gpu.kernels.arguments import THREAD_QUEUE
from tiptop_gpu.model.hyperedges import join

EXAMPLES = Path(__file__).parents[2] / "examples"
STREAM = Stream.named(3, "engines")
ON_DEVICES = pytest.mark.parametrize("kind", ["emulated", ON_GPU], indirect=True)

reference = cache(naive.hyperedge)


@pytest.fixture(params=["cpu", "emulated", ON_GPU])
def kind(request):
    return request.param


@pytest.fixture
def devices(kind):
    return [] if kind == "cpu" else real_devices() if kind == "gpu" else [EmulatedDevice(memory=1 << 28)]


@pytest.fixture
def engine_of(devices):
    with ExitStack() as engines:

        def open_engine(network):
            tables = tables_of(network)
            engine = GpuEngine(tables, devices) if devices else CpuEngine(tables, 2)
            return engines.enter_context(closing(engine))

        yield open_engine


def rows(pieces):
    for indptr, nodes in pieces:
        assert (indptr.dtype, nodes.dtype, indptr[0], indptr[-1]) == (np.int64, np.int32, 0, len(nodes))
    indptr, nodes = join(pieces)
    return [row.tolist() for row in np.split(nodes, indptr[1:])[:-1]]


def summary(parts, num_nodes):
    degrees = np.zeros(num_nodes)
    for part in parts:
        part.add_degrees_to(degrees)
    counts = sum(part.samples for part in parts), sum(part.stopped for part in parts)
    return *counts, rows([(part.indptr, part.nodes) for part in parts]), degrees.tolist()


def check(engine, network, count, first=0, stream=STREAM):
    """Compare draws, hits and projections with the reference. Return the hyperedges' sizes."""
    expected = [reference(network, stream, index) for index in range(first, first + count)]
    assert rows(engine.draw(stream, first, count)) == expected
    seeds = {*expected[0][:1], *max(expected, key=len)[-1:]}  # met at once, and as late as can be
    stop_at = np.array(sorted(seeds), np.int32)
    stopped = [members if seeds.isdisjoint(members) else [] for members in expected]
    assert rows(engine.draw(stream, first, count, stop_at)) == stopped
    assert engine.count_hits(stream, first, count, stop_at) == stopped.count([]) - expected.count([])
    for shortlist, ends in [(None, NO_NODES), (np.arange(0, network.num_nodes, 2), stop_at)]:
        parts = engine.project(stream, first, count, shortlist, ends)
        wanted = naive.projection(expected, shortlist, network.num_nodes, ends.tolist())
        assert summary(parts, network.num_nodes) == wanted
    return [len(members) for members in expected]


@cache
def random_network(probability="weighted-cascade", benefit=None, **options):
    rng = np.random.default_rng(5)
    pairs = np.unique((rng.random((2500, 2)) ** [1, 2] * 400).astype(int), axis=0)
    arcs = np.column_stack([pairs, rng.random(len(pairs)) ** 4])
    return tt.load(arcs, probability=probability, benefit=benefit, **options)


@cache
def tree(fan, size):
    """Every arc is live, and every sample is the whole tree, from its root 0."""
    children = np.arange(1, size)
    return tt.load(np.column_stack([children, (children - 1) // fan]), probability=1, benefit={0: 1})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"probability": 0.2, "benefit": "random-targets"},
        {"probability": 0.8, "max_hops": 3},
        {"probability": "p", "benefit": "degree"},
        {"probability": "normalized-weight"},
        {"model": "lt"},
        {"model": "lt", "probability": "normalized-weight", "benefit": "random", "max_hops": 40},
    ],
    ids=lambda options: "-".join(map(str, options.values())) or "default",
)
def test_a_random_network_with_small_and_large_samples(engine_of, options):
    network = random_network(**options)
    sizes = check(engine_of(network), network, 100)
    assert min(sizes) <= THREAD_QUEUE < max(sizes)


@pytest.mark.parametrize(
    "options",
    [
        {"probability": "p", "benefit": "random"},
        {"probability": 0.8, "max_hops": 2},
        {"model": "lt", "probability": "normalized-weight", "benefit": "random", "max_hops": 40},
    ],
    ids=["ic", "hops", "lt"],
)
def test_forward_cascades(engine_of, options):
    network = random_network(**options)
    engine = engine_of(network)
    for seeds, count in [([], 1), ([9], 5), (list(range(70, 0, -2)), 3), ([9], 0)]:
        check_cascades(engine, network, seeds, count)


def check_cascades(engine, network, seeds, count):
    found = engine.cascades(STREAM, 2**32 - 2, count, np.array(seeds, int), out_arcs_of(network))
    expected = [naive.cascade(network, STREAM, 2**32 - 2 + index, seeds) for index in range(count)]
    assert found.benefits.tolist() == [benefit for benefit, _ in expected]
    assert found.arcs_tried == sum(tried for _, tried in expected)


@pytest.mark.parametrize(
    "options, acceptance",
    [({"probability": 0.2}, 0.5), ({"probability": 0.8, "max_hops": 3}, None), ({"model": "lt"}, None)],
    ids=["ic", "hops", "lt"],
)
def test_seeds_that_may_decline(engine_of, options, acceptance):
    network = random_network(**options)
    network = replace(network, acceptance=acceptance or np.arange(network.num_nodes) % 5 / 4)
    engine = engine_of(network)
    sizes = check(engine, network, 60)
    assert min(sizes) == 0 and max(sizes) > THREAD_QUEUE / 2
    check_cascades(engine, network, list(range(70, 0, -2)), 3)


def test_views_and_other_networks_take_turns(engine_of):
    network, other = random_network(max_hops=4), random_network(model="lt", max_hops=4)
    nodes = np.arange(network.num_nodes)
    groups = [with_benefit(network, benefit) for benefit in (nodes % 3 == 0, nodes % 7 / 3)]
    engine, beside = engine_of(network), engine_of(other)
    views = [engine.rooted(group) for group in groups]
    for view, group in zip(views, groups, strict=True):
        check(view, replace(group), 20)  # the copy has tables of its own
        check_cascades(view, group, [9, 30], 2)
        check(beside, other, 5)
        view.close()
    check(engine, network, 20)
    with pytest.raises(ValueError, match="with_benefit"):
        engine.rooted(other)


def test_another_benefit_shares_the_arcs():
    network = random_network(probability="p", benefit="degree")
    group = with_benefit(with_benefit(network, None), np.arange(network.num_nodes) % 3)
    for build, own in [(tables_of, {"roots", "root_limits", "columns"}), (out_arcs_of, {"benefit"})]:
        shared, original = build(group)._asdict(), build(network)._asdict()
        assert {name for name in shared if shared[name] is not original[name]} == own
        assert all(map(np.array_equal, build(group), build(replace(group))))
    with pytest.raises(ValueError, match="one of them more"):
        with_benefit(network, np.zeros(network.num_nodes))


@pytest.mark.parametrize(
    "options, largest",
    [({"probability": 0}, 1), ({"max_hops": 0}, 1), ({"probability": 1}, 400), ({"max_hops": 1}, 10)],
)
def test_the_extremes(engine_of, options, largest):
    network = random_network(**options)
    assert largest / 5 < max(check(engine_of(network), network, 20)) <= largest


def test_a_network_without_arcs(engine_of):
    network = tt.load([(1, 1), (2, 2)])
    assert set(check(engine_of(network), network, 20)) == {1}


def test_a_slice_of_a_real_network(engine_of, graphs):
    arcs = np.loadtxt(graphs / "wiki-Vote.txt", int)[:20_000]
    network = tt.load(arcs, probability=0.1)
    assert max(check(engine_of(network), network, 300)) > THREAD_QUEUE


def test_a_hub_of_100_000_in_arcs(engine_of):
    network = tree(100_000, 100_001)
    assert check(engine_of(network), network, 1) == [100_001]
    thinned = tt.load(network, probability=0.01)
    assert all(800 < size < 1200 for size in check(engine_of(thinned), thinned, 3))


def test_a_long_path(engine_of):
    network = tree(1, 5000)
    assert check(engine_of(network), network, 2) == [5000] * 2
    cut = tt.load(network, max_hops=4000)
    assert check(engine_of(cut), cut, 1) == [4001]


@pytest.mark.parametrize("fan", [1, 3, 100])
@pytest.mark.parametrize("size", [THREAD_QUEUE, THREAD_QUEUE + 1])
def test_a_set_of_the_queues_size_and_one_more(engine_of, kind, devices, fan, size):
    network = tree(fan, size)
    assert check(engine_of(network), network, 3) == [size] * 3
    if kind == "emulated":
        assert bool(devices[0].warp_launches) == (size > THREAD_QUEUE)


@pytest.mark.parametrize("first", [2**31 - 20, 2**32 - 20, 2**53 + 1, 2**62])
def test_indices_beyond_32_bits(engine_of, first):
    network = random_network(benefit="degree")
    check(engine_of(network), network, 40, first, STREAM._replace(in_turn_from=first + 30))


def test_degrees_beyond_a_byte(engine_of):
    engine = engine_of(tree(2, 5))
    for count in (255, 256, 257, 512, 1000):
        assert summary(engine.project(STREAM, 0, count, NO_NODES), 5) == (count, 0, [], [count] * 5)


def test_how_a_range_is_cut_changes_nothing(engine_of):
    engine = engine_of(random_network())
    parts = [engine.draw(STREAM, first, count) for first, count in ((0, 1), (1, 0), (1, 70), (71, 29))]
    assert [row for part in parts for row in rows(part)] == rows(engine.draw(STREAM, 0, 100))
    assert engine.count_hits(STREAM, 0, 0, np.array([1])) == 0
    assert engine.count_hits(STREAM, 0, 50, np.zeros(0, np.int32)) == 0
    assert engine.count_hits(STREAM, 0, 50, np.arange(400)) == 50


@ON_DEVICES
def test_a_whole_solve_equals_the_cpus(devices, monkeypatch):
    monkeypatch.setattr(probe, "find_devices", lambda: devices)
    network = tt.load(EXAMPLES / "follows.csv", nodes=EXAMPLES / "people.csv", cost="fee", benefit="value")
    on_gpu, on_cpu = (
        tt.solve(network, budget=1500, epsilon=0.1, rng=1, backend=backend, solver="highs")
        for backend in ("cuda", "cpu")
    )
    assert (on_gpu.status, on_gpu.backend) == ("certified", "cuda")
    assert replace(on_gpu, backend="cpu") == on_cpu


@pytest.mark.gpu
def test_millions_of_samples_in_many_batches():
    tables, seeds = tables_of(random_network(max_hops=8)), np.array([0, 9], np.int32)
    with closing(GpuEngine(tables, real_devices())) as gpu, closing(CpuEngine(tables, 4)) as cpu:
        for found, expected in zip(*(join(e.draw(STREAM, 0, 5_000_000)) for e in (gpu, cpu)), strict=True):
            assert np.array_equal(found, expected)
        assert gpu.count_hits(STREAM, 0, 50_000_000, seeds) == cpu.count_hits(STREAM, 0, 50_000_000, seeds)
