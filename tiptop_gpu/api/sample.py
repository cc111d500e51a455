"""`sample`: raw hyperedges, for people who bring their own algorithm."""

import numpy as np

from tiptop_gpu.api.arguments import Backend, NetworkSource, Rng
from tiptop_gpu.api.load import as_network
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.hyperedges import Hyperedges, Piece
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.control import Pace, Stop
from tiptop_gpu.support.options import whole_number

BATCHES, LEAST_BATCH = 16, 2**14  # a batch is held twice, so it is a small part of the whole
GROWTH = 16  # the most by which the members' array grows at once


def sample(
    network: NetworkSource,
    count: int,
    *,
    rng: Rng = None,
    backend: Backend = "auto",
    threads: int | None = None,
) -> Hyperedges:
    """Draw independent hyperedges (reverse reachable sets), with roots in proportion to benefit.

    Parameters
    ----------
    network : Network, or anything that `load` takes
        The network, with its diffusion model and benefits.
    count : int
        How many to draw. With the same `rng`, a smaller count gives a prefix of a larger one.
    rng : int or numpy.random.Generator, optional
        Fixes the hyperedges, on every back end and with any number of threads.
    backend : {"auto", "cuda", "cpu"} or dask.distributed.Client, default "auto"
        Where they are drawn.
    threads : int, optional
        The CPU threads to use. By default, all that this process may.

    Returns
    -------
    Hyperedges
        CSR arrays of positions in `network.labels`. Each hyperedge lists its root first. On a network with
        `acceptance`, each node is kept only with its chance of taking part, so a hyperedge may lack its root
        or be empty. The share of them that a seed set meets still estimates its share of all benefit.

    Raises
    ------
    InputError
        If the hyperedges do not fit in half of the free memory.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> network = tt.load([("a", "b"), ("b", "c")], benefit={"c": 1})
    >>> hyperedges = tt.sample(network, 100, rng=1)
    >>> len(hyperedges), [network.labels[node] for node in hyperedges[0]]
    (100, ['c', 'b', 'a'])
    """
    count = whole_number("count", count, least=0)
    settings = Settings(backend=backend, threads=threads, rng=rng, progress=False)
    network = as_network(network, threads=settings.threads, progress=False)
    with settings.start(network) as run:
        try:
            return Hyperedges._unchecked(*_draw(run, count), network.num_nodes)
        except Stop:
            raise KeyboardInterrupt from None


def _draw(run: Run, count: int) -> Piece:
    """Copy each batch into place at once, so that the next one reuses its memory."""

    def require_room(members: float) -> None:
        if 8 * count + 4 * members > run.control.memory_limit:
            raise InputError(f"{count:,} hyperedges of this network do not fit in half of the free memory")

    require_room(count if run.network.acceptance is None else 0)
    indptr, nodes, row = np.empty(count + 1, np.int64), np.empty(0, np.int32), 0
    indptr[0] = 0
    pace = Pace(run.control, engine=run.engine)
    pace.most = max(count / BATCHES, LEAST_BATCH)
    for batch in pace.batches(0, count):
        for offsets, members in run.engine.draw(run.stream("sample"), *batch):
            start, end, rows = indptr[row], indptr[row] + len(members), len(offsets) - 1
            if end > len(nodes):
                require_room(end)
                larger = np.empty(int(end * min(1.2 * count / (row + rows), GROWTH)), np.int32)
                larger[:start], nodes = nodes[:start], larger
            nodes[start:end] = members
            np.add(offsets[1:], start, out=indptr[row + 1 : row + rows + 1])
            row += rows
    nodes.resize(indptr[-1], refcheck=False)
    return indptr, nodes
