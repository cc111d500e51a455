"""Offsets that overflow 32 bits. The arrays are sparse files, of which only the far end is ever touched."""

import numpy as np
import pytest

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from tiptop_gpu.cover.rows import UNWEIGHTED, Merger
from tiptop_gpu.cpu_fallback.lookahead import NO_LOOKAHEAD
from tiptop_gpu.cpu_fallback.sampler import NO_OUTPUT
from tiptop_gpu.cpu_fallback.traverse import make_workspace, traverse
from tiptop_gpu.engines.base import NEVER, tables_of
from tiptop_gpu.model.hyperedges import Hyperedges, join
from tiptop_gpu.model.network import Arcs, Network

SMALL = power_law(300, 3000)
FILLERS = 2**16


@pytest.fixture
def after_a_hole(tmp_path):
    """Return a function that puts `offset` zeros before an array, without storing them."""

    def place(offset, values):
        array = np.asarray(np.memmap(tmp_path / f"hole-{offset}", np.int32, "w+", shape=offset + len(values)))
        array[offset:] = values
        return array

    yield place
    for path in tmp_path.iterdir():
        path.unlink()


def behind_fillers(offset, after_a_hole, model):
    """The small network, behind nodes that no sample reaches and that have `offset` arcs in all."""
    indptr = np.concatenate([np.arange(FILLERS) * (offset // FILLERS), offset + SMALL.arcs.indptr])
    arcs = Arcs(indptr, after_a_hole(offset, SMALL.arcs.sources + FILLERS))
    benefit = np.repeat([0.0, 1.0], [FILLERS, SMALL.num_nodes])
    return Network(range(len(benefit)), arcs, model=model, benefit=benefit)


@pytest.mark.parametrize("model", ["ic", "lt"])
@pytest.mark.parametrize("offset", [2**31 - 1000, 2**32 - 1000])
def test_arcs_beyond_32_bits(offset, model, after_a_hole):
    near, far = (behind_fillers(each, after_a_hole, model) for each in (0, offset))
    assert far.num_edges == offset + SMALL.num_edges
    expected, found = (tt.sample(network, 2000, rng=1) for network in (near, far))
    assert len(expected.nodes) > 2 * len(expected)
    assert np.array_equal(found.indptr, expected.indptr) and np.array_equal(found.nodes, expected.nodes)
    expected, found = (tt.solve(network, 2, rng=1, delta=1e-6) for network in (near, far))
    assert found.status == "certified" and min(found.seeds) >= FILLERS
    assert found.lower_bound <= expected.upper_bound and expected.lower_bound <= found.upper_bound


def test_members_beyond_32_bits(after_a_hole):
    """The sampler writes hyperedges across offset 2³¹, and they are read and projected from there."""
    tables, count, columns = tables_of(SMALL), 500, np.arange(0, 300, 3)

    def drawn_at(offset):
        indptr, nodes = np.full(count + 1, offset), after_a_hole(offset, np.zeros(300 * count))
        numbers = np.array([7, NEVER, 0, count], np.uint64)
        out = NO_OUTPUT._replace(indptr=indptr, nodes=nodes)
        assert traverse(tables, make_workspace(tables), NO_LOOKAHEAD, *numbers, out)[0] == count
        merger = Merger(columns, SMALL.num_nodes)
        try:
            merger.add([(indptr, nodes, UNWEIGHTED)])
        except MemoryError:
            pytest.skip("needs 9 GB of address space")
        rows = [row.tolist() for row in Hyperedges._unchecked(indptr, nodes, SMALL.num_nodes)]
        return indptr[-1], rows, [part.tolist() for part in merger.rows()]

    (members, *expected), (end, *found) = drawn_at(0), drawn_at(2**31 - 100)
    assert end == 2**31 - 100 + members > 2**31
    assert found == expected


def test_joined_offsets_go_beyond_32_bits():
    piece = np.array([0, 5, 2**30]), np.zeros(0, np.int32)  # `join` takes the offsets from the first alone
    assert join([piece] * 5)[0][-3:].tolist() == [4 * 2**30, 4 * 2**30 + 5, 5 * 2**30]
