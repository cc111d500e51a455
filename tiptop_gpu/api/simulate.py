"""`simulate`: how single campaigns from given seeds may turn out."""

import math
import time
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from tiptop_gpu.api.arguments import LabelsOrFile, NetworkSource, OnInterrupt, Rng
from tiptop_gpu.api.settings import FREE_MEMORY_SHARE, Settings
from tiptop_gpu.engines.base import Stream, stream_version_of
from tiptop_gpu.engines.observer import Observer
from tiptop_gpu.errors import TipTopWarning
from tiptop_gpu.model.labels import labels_at
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.groups import Groups, GroupsLike, resolve_groups
from tiptop_gpu.readers.seeds import positions
from tiptop_gpu.results.simulation import Group, Simulation
from tiptop_gpu.runtime.progress import Progress
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.control import Control, Pace, Stop
from tiptop_gpu.support.machine import free_memory
from tiptop_gpu.support.options import whole_number
from tiptop_gpu.support.status import Status
from tiptop_gpu.support.text import counted

BYTES_PER_RUN = 24  # its benefit, and the copies made for joining and sorting
BYTES_PER_NODE = (
    21  # for each thread: a count of visits, a mark, and a place in the queue and its two companions
)


def simulate(
    network: NetworkSource,
    seeds: LabelsOrFile,
    runs: int = 10_000,
    *,
    groups: GroupsLike | None = None,
    threads: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    rng: Rng = None,
    progress: bool | None = None,
    on_interrupt: OnInterrupt = "return",
) -> Simulation:
    """Run a campaign from any seeds many times, to see the spread of its outcomes and whom it reaches.

    Parameters
    ----------
    network : Network, or anything that `load` takes
        Its model, benefits, `max_hops` and `acceptance` apply.
    seeds : labels, or the Path of a seed list
    runs : int, default 10,000
        With the same `rng`, fewer runs are the first ones of more, at any thread count.
    groups : str, mapping, pandas Series or sequence, optional
        Also give the reach in each group: a column of the node table, a mapping from label to group, or a
        group for each node in the order of `network.labels`. Nodes without a group are listed under None.
    threads, time_limit, memory_limit, rng, on_interrupt
        As in `solve`. A call that ends short returns the runs that it finished, which are at least one.
    progress : bool, optional
        Whether to count the runs on standard error. By default only in a terminal or notebook.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> simulation = tt.simulate([("ann", "bob", 1.0), ("bob", "cy", 0.5)], ["ann"], runs=1000, rng=0)
    >>> [round(added, 1) for added in simulation.by_hop]
    [1.0, 1.0, 0.5]
    >>> simulation.trace(0)[0]
    (1, 'ann', 'bob')
    """
    runs = whole_number("runs", runs, least=1)
    settings = Settings(
        backend="cpu",
        threads=threads,
        time_limit=time_limit,
        memory_limit=memory_limit,
        rng=rng,
        progress=progress,
        on_interrupt=on_interrupt,
    )
    network = settings.network(network)
    nodes = positions(network, seeds, "seeds")
    grouping = None if groups is None else resolve_groups(network, groups, "groups", sequence=True)
    for note in () if grouping is None else grouping.notes:
        warnings.warn(note, TipTopWarning, stacklevel=2)
    control = Control(settings.time_limit, settings.memory_limit or FREE_MEMORY_SHARE * free_memory())
    with control.catching_interrupts():
        fitting = control.memory_limit / 2 / (BYTES_PER_NODE * network.num_nodes)
        stream = Stream.named(settings.rng_seed, "simulate")
        with closing(
            Observer(network, nodes, stream, int(max(1, min(settings.threads, fitting))))
        ) as observer:
            benefits, status = _draw(observer, runs, control, settings.progress)
    worth, reach = network.node_benefits(), observer.visits() / len(benefits)
    by_hop, cost = (observer.by_hop / len(benefits)).tolist(), math.fsum(network.node_costs()[nodes])
    if network.acceptance is None:  # the observer has left out the seeds, which are the same in every run
        by_hop[0], reach[nodes] = math.fsum(worth[nodes]), 1
        benefits += by_hop[0]
    benefits.flags.writeable = False
    result = Simulation(
        seeds=labels_at(network.labels, nodes),
        cost=cost if math.isfinite(cost) else None,
        runs=len(benefits),
        benefit=float(np.clip(benefits.mean(), benefits.min(), benefits.max())),
        likely_range=_likely_range(benefits),
        by_hop=by_hop,
        groups=None if grouping is None else _by_group(grouping, reach, worth),
        status=status,
        seconds=time.perf_counter() - control.started,
        rng_seed=settings.rng_seed,
        stream_version=stream_version_of(),  # no version has changed forward cascades
        benefits=benefits,
        _labels=network.labels,
        _reach=reach,
        _replay=observer.replay,
    )
    return settings.finish(result, status, f"it ended after {result.runs:,} of {counted(runs, 'run')}")


def _draw(observer: Observer, runs: int, control: Control, progress: Progress) -> tuple[Floats, str]:
    """Return each run's benefit as the observer counts it, and the status. No limit stops the first run."""
    fitting = int(min(runs, max(1, control.memory_limit / 2 / BYTES_PER_RUN)))
    status: str = Status.UNCERTIFIED if fitting == runs else Status.MEMORY_LIMIT
    parts = [observer.run(0, 1)]
    try:
        for first, count in Pace(control, first_size=8, engine=observer).batches(1, fitting - 1):
            parts.append(observer.run(first, count))
            progress.stage("simulating", first + count, runs)
    except Stop as stop:
        status = stop.status
    finally:
        progress.clear()
    return np.concatenate(parts), status


def _likely_range(benefits: Floats) -> tuple[float, float]:
    """Leave out at most a tenth of the runs at each end."""
    ranks = [len(benefits) // 10, len(benefits) - 1 - len(benefits) // 10]
    low, high = np.partition(benefits, ranks)[ranks].tolist()
    return low, high


def with_groups(simulation: Simulation, network: Network, groupings: Sequence[Groups]) -> Simulation:
    """Add the reach by each of several groupings. `groups` has the first."""
    worth = network.node_benefits()
    tables = {each.column or "group": _by_group(each, simulation._reach, worth) for each in groupings}
    return (
        replace(simulation, groups=next(iter(tables.values())), _groupings=tables) if tables else simulation
    )


def _by_group(groups: Groups, reach: Floats, worth: Floats) -> list[Group]:
    names = [*groups.names, None]  # the last is used only if some node has no group
    members = np.where(groups.of_node < 0, len(groups.names), groups.of_node)
    sizes = np.bincount(members)
    figures = sizes, np.bincount(members, reach) / sizes, np.bincount(members, reach * worth)
    return sorted(map(Group, names, *(each.tolist() for each in figures)), key=lambda group: -group.benefit)
