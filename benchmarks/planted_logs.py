"""Logs of simulated cascades, whose probabilities are known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tiptop_gpu.model.network import Network
from tiptop_gpu.support.arrays import Floats, Ints

Law = Callable[[np.random.Generator, int], Floats]


def planted(network: Network, typical: float, rng: np.random.Generator) -> Floats:
    """Return probabilities whose odds have a factor for the source, the target and the arc itself."""
    source, target = rng.lognormal(0, 0.6, (2, network.num_nodes))
    odds = typical * source[network.arcs.sources] * target[network.arc_targets()]
    odds *= rng.lognormal(0, 0.4, network.num_edges)
    return odds / (1 + odds)


def one_step(_: np.random.Generator, count: int) -> Floats:
    return np.ones(count)


def some_steps(rng: np.random.Generator, count: int) -> Floats:
    return rng.geometric(0.5, count).astype(float)


def lognormal(rng: np.random.Generator, count: int) -> Floats:
    return rng.lognormal(0, 1, count)


def steady(rng: np.random.Generator, count: int) -> Floats:
    return rng.uniform(0, 20, count)


def fading(rng: np.random.Generator, count: int) -> Floats:
    return rng.exponential(5, count)


@dataclass(frozen=True)
class Process:
    """Each item starts with `seeds` random users, within `spread` of time, and the log may `end` early.

    On average, the share `background` of the users would act on an item unprompted, at times of the law
    `unprompted`. That grows with a user's degree, and differs between items by a lognormal heat.
    """

    delay: Law = one_step
    seeds: int = 3
    background: float = 0.0
    unprompted: Law = fading
    spread: float = 0.0
    end: float = np.inf
    ranked: bool = False  # whether only the order of an item's actions is kept

    def log(
        self, network: Network, p: Floats, items: int, rng: np.random.Generator
    ) -> dict[str, Ints | Floats]:
        """A user acts at the length of the shortest path from an origin, over the item's live arcs."""
        n, sources, targets = network.num_nodes, network.arcs.sources, network.arc_targets()
        item, arc = np.nonzero(rng.random((items, len(p))) < p)
        degrees = np.bincount(sources, minlength=n) + np.bincount(targets, minlength=n) + 1
        rates = self.background * rng.lognormal(-0.32, 0.8, (items, 1)) * degrees / degrees.mean()
        own = np.full((items, n), np.inf)
        moved = rng.random((items, n)) < -np.expm1(-rates)
        own[moved] = self.unprompted(rng, int(moved.sum()))
        own[np.arange(items)[:, None], rng.integers(n, size=(items, self.seeds))] = 0
        starters, origin = np.flatnonzero(own < np.inf), items * n
        lengths = np.append(self.delay(rng, len(arc)), own.ravel()[starters] + 1)
        tails = np.append(item * n + sources[arc], np.full(len(starters), origin)).astype(np.int32)
        heads = np.append(item * n + targets[arc], starters).astype(np.int32)
        graph = csr_array((lengths, (tails, heads)), shape=(origin + 1, origin + 1))
        times = dijkstra(graph, indices=origin)[:origin].reshape(items, n) - 1
        times += np.floor(self.spread * rng.random((items, 1)))
        item, user = np.nonzero(times < self.end)
        if self.ranked:
            times = times.argsort(axis=1).argsort(axis=1).astype(float)
        return {"user": user, "item": item, "time": times[item, user]}
