"""What goes to a GPU's memory, counted in bytes, from this process and from a Dask worker's session."""

from contextlib import closing

import numpy as np
import pytest

from tests.engines.test_engines import STREAM, random_network, tree
from tests.kernels.emulator import EmulatedDevice
from tiptop_gpu.engines import membership, remote
from tiptop_gpu.engines.base import NO_NODES, out_arcs_of, tables_of, with_benefit
from tiptop_gpu.engines.gpu import GpuEngine

NETWORK = random_network(max_hops=2)
NODES = np.arange(NETWORK.num_nodes)
GROUP = with_benefit(NETWORK, NODES % 3)
SEEDS, SHORTLIST = NODES[3:5], NODES[::2]
CALLS = {"draw": [SEEDS], "count_hits": [SEEDS], "project": [SHORTLIST, SEEDS], "cascades": [SEEDS]}


def size_of(*fields):
    return sum(getattr(field, "nbytes", 0) for field in fields)


@pytest.fixture(params=["here", "on a worker"])
def device_and_call(request, monkeypatch):
    """Yield a device, and a function that makes a named call on it for a network."""
    device = EmulatedDevice(memory=1 << 28)
    if request.param == "here":

        def call(name, network):
            arcs = [out_arcs_of(network)] if name == "cascades" else []
            getattr(engine.rooted(network), name)(STREAM, 0, 3, *CALLS[name], *arcs)

        with closing(GpuEngine(tables_of(NETWORK), [device])) as engine:
            yield device, call
        return

    def send(tables):
        manifest = catalogue.manifests[catalogue.number_of(tables)]
        remote.expect("key", manifest)
        for number in manifest.new:
            remote.receive("key", number, 0, catalogue.arrays[number])
        remote.start("key", manifest)
        return manifest.number

    def call_there(name, network):
        number = send(out_arcs_of(network) if name == "cascades" else tables_of(network))
        remote.sample("key", number, name, STREAM, 0, 3, *CALLS[name])

    monkeypatch.setattr(remote, "open_local_engine", lambda tables, *_, **__: GpuEngine(tables, [device]))
    with closing(remote._Session(1)) as session:
        monkeypatch.setitem(remote._sessions, "key", session)
        catalogue = membership.Catalogue()
        send(tables_of(NETWORK))
        yield device, call_there


def test_no_kind_of_call_uploads_anything_twice(device_and_call):
    device, call = device_and_call

    def uploaded(network):
        sizes = []
        for name in CALLS:
            device.uploads.clear()
            call(name, network)
            sizes.append(size_of(*device.uploads))
        return sizes

    bitmap, group = 4 * -(-len(NODES) // 32), tables_of(GROUP)
    assert size_of(*device.uploads) == size_of(*tables_of(NETWORK))
    arcs = size_of(*out_arcs_of(NETWORK))
    assert uploaded(NETWORK) == [bitmap, 0, bitmap + 4 * len(SHORTLIST), arcs + 4 * len(SEEDS)]
    assert uploaded(GROUP) == [size_of(group.roots, group.root_limits), 0, 0, 8 * len(NODES)]
    assert uploaded(NETWORK) == uploaded(GROUP) == [0, 0, 0, 0]


def test_networks_that_share_a_gpu_keep_one_workspace_between_them():
    device, tables = EmulatedDevice(), tables_of(tree(3, 100))
    with closing(GpuEngine(tables, [device])) as first, closing(GpuEngine(tables, [device])) as second:
        idle, used = device.used, []
        for engine in (first, second, first):
            engine.count_hits(STREAM, 0, 1, NO_NODES)
            used.append(device.used)
    assert used == [used[0]] * 3 and used[0] > idle
