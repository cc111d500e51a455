"""`evaluate`: the expected benefit of any seeds, with bounds."""

import math

import numpy as np

from tiptop_gpu.api.arguments import Backend, LabelsOrFile, NetworkSource, OnInterrupt, Rng
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.certificate.estimation import estimate
from tiptop_gpu.engines.base import stream_version_of
from tiptop_gpu.model.labels import labels_at
from tiptop_gpu.readers.seeds import positions
from tiptop_gpu.results.estimate import Estimate
from tiptop_gpu.runtime.progress import ProgressOption
from tiptop_gpu.support.text import between


def evaluate(
    network: NetworkSource,
    seeds: LabelsOrFile,
    *,
    epsilon: float = 0.02,
    delta: float | None = None,
    backend: Backend = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    rng: Rng = None,
    progress: ProgressOption = None,
    on_interrupt: OnInterrupt = "return",
) -> Estimate:
    """Estimate the expected benefit of any seeds, with bounds.

    Parameters
    ----------
    network : Network, or anything that `load` takes
    seeds : labels, or the Path of a seed list
    epsilon : float, default 0.02
        Both bounds are within this share of the estimate.
    delta, backend, threads, time_limit, rng, progress, on_interrupt
        As in `solve`.

    Returns
    -------
    Estimate
        With probability 1 - delta, the expected benefit lies between its two bounds.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> edges = [("ann", "bob"), ("ann", "cy"), ("dee", "eve")]
    >>> round(tt.evaluate(edges, ["ann"], rng=1).benefit)
    3
    """
    settings = Settings(
        epsilon=epsilon,
        delta=delta,
        backend=backend,
        threads=threads,
        time_limit=time_limit,
        rng=rng,
        progress=progress,
        on_interrupt=on_interrupt,
    )
    network = settings.network(network)
    nodes = positions(network, seeds, "seeds")
    with settings.start(network) as run:
        interval = estimate(run, np.sort(nodes), run.epsilon, run.delta)
    reached = f"the benefit is between {between(interval.lower_bound, interval.upper_bound)}"
    cost = float(len(nodes) if network.cost is None else network.cost[nodes].sum())
    result = Estimate(
        **{name: value for name, value in interval._asdict().items() if name != "work"},
        seeds=labels_at(network.labels, nodes),
        cost=cost if cost < math.inf else None,
        backend=run.engine.name,
        epsilon=run.epsilon,
        delta=run.delta,
        rng_seed=run.rng_seed,
        stream_version=stream_version_of(network),
    )
    return settings.finish(result, result.status, reached)
