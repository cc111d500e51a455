"""Tiny random networks, and their exact benefits from every realization."""

import itertools
import math
from collections import defaultdict

import numpy as np

import tiptop_gpu as tt
from tiptop_gpu.model.network import Arcs, Network


def network_of(num_nodes, arcs, probability=None, **terms):
    """Build a network on nodes 0..n-1 from (u, v) arcs without `load`. Probabilities follow `arcs`."""
    order = sorted(range(len(arcs)), key=lambda arc: arcs[arc][::-1])
    sources = np.array([arcs[arc][0] for arc in order], np.int32)
    indptr = np.searchsorted([arcs[arc][1] for arc in order], np.arange(num_nodes + 1)).astype(np.int64)
    if np.ndim(probability):
        probability = np.asarray(probability, float)[order]
    terms = {name: np.asarray(value, float) if np.ndim(value) else value for name, value in terms.items()}
    return Network(range(num_nodes), Arcs(indptr, sources), probability, **terms)


def random_network(rng, most_nodes=7, most_arcs=9, *, costs=True, acceptance=False):
    """IC or LT, with any kind of probability, and sometimes costs (some 0), benefits and a deadline.

    With `acceptance`, seeds may decline: all with one chance, or each with its own, which may be 0 or 1.
    """
    n = int(rng.integers(2, most_nodes + 1))
    pairs = list(itertools.permutations(range(n), 2))
    count = int(rng.integers(1, min(most_arcs, len(pairs)) + 1))
    arcs = [pairs[at] for at in rng.choice(len(pairs), count, replace=False)]
    targets = np.array([v for _, v in arcs])
    model, kind = rng.choice(["ic", "lt"]), rng.integers(3)
    probability = None
    if kind == 1:
        probability = float(rng.choice([0.05, 0.3, 0.55, 0.8, 1.0]))
        probability /= np.bincount(targets).max() if model == "lt" else 1
    elif kind == 2:
        probability = np.where(rng.random(count) < 0.2, rng.integers(2, size=count), rng.random(count) ** 2)
        probability /= np.maximum(np.bincount(targets, probability), 1)[targets] if model == "lt" else 1
    terms = {"model": str(model), "max_hops": int(rng.integers(1, 4)) if rng.random() < 0.3 else None}
    if costs and rng.random() < 0.6:
        terms["cost"] = np.round(rng.random(n) * 3, 1) * (rng.random(n) < 0.85)
    if rng.random() < 0.6:
        benefit = (rng.random(n) * 5 if rng.random() < 0.7 else np.ones(n)) * (rng.random(n) < 0.7)
        terms["benefit"] = benefit + (np.arange(n) == 0) * (not benefit.any())
    if acceptance:
        own = np.where(rng.random(n) < 0.3, rng.integers(2, size=n), rng.random(n))
        terms["acceptance"] = own if rng.random() < 0.7 else float(rng.choice([0.2, 0.7]))
    return network_of(n, arcs, probability, **terms)


def realizations(network):
    """Yield (chance, live arcs) for every realization that can occur."""
    arcs = list(zip(network.arcs.sources.tolist(), network.arc_targets().tolist(), strict=True))
    groups = defaultdict(list)  # at most one arc of a group is live
    for arc, chance in zip(arcs, network.arc_probabilities().tolist(), strict=True):
        groups[arc[1] if network.model == "lt" else arc].append((chance, arc))
    options = [[*group, (1 - sum(chance for chance, _ in group), None)] for group in groups.values()]
    for picks in itertools.product(*([pick for pick in group if pick[0] > 1e-15] for group in options)):
        yield math.prod(chance for chance, _ in picks), [arc for _, arc in picks if arc]


def hyperedge_chances(network):
    """Return the chance of each (root, set of members), before any member declines."""
    chances = defaultdict(float)
    shares = (network.node_benefits() / network.total_benefit).tolist()
    for chance, live in realizations(network):
        for start in np.flatnonzero(shares).tolist():
            members = {start}
            for _ in range(network.num_nodes if network.max_hops is None else network.max_hops):
                more = {u for u, v in live if v in members} - members
                if not more:
                    break
                members |= more
            chances[start, frozenset(members)] += chance * shares[start]
    return dict(chances)


def outcomes(network, seeds):
    """Yield (chance, each reached node's hop) for every way that one campaign can go, searching forwards."""
    willing = network.node_acceptance()
    for coins in itertools.product([False, True], repeat=len(seeds)):
        odds = math.prod(willing[s] if coin else 1 - willing[s] for s, coin in zip(seeds, coins, strict=True))
        for chance, live in realizations(network) if odds else ():
            hops = dict.fromkeys(itertools.compress(seeds, coins), 0)
            for hop in range(network.num_nodes if network.max_hops is None else network.max_hops):
                hops |= {v: hop + 1 for u, v in live if hops.get(u) == hop and v not in hops}
            yield odds * chance, hops


class Exact:
    """Exact answers, by node position."""

    def __init__(self, network):
        self.network = network
        self._chances = hyperedge_chances(network)
        self._declines = (1 - network.node_acceptance()).tolist()

    def benefit(self, seeds):
        met = (
            chance * (1 - math.prod(self._declines[seed] for seed in members.intersection(seeds)))
            for (_, members), chance in self._chances.items()
            if not members.isdisjoint(seeds)
        )
        return self.network.total_benefit * math.fsum(met)

    def optimum(self, budget, include=(), exclude=()):
        return max(map(self.benefit, affordable_sets(self.network.node_costs(), budget, include, exclude)))


def affordable_sets(cost, budget, include=(), exclude=()):
    others = [node for node in range(len(cost)) if node not in (*include, *exclude)]
    for size in range(len(others) + 1):
        for extra in itertools.combinations(others, size):
            if math.fsum(cost[node] for node in (*include, *extra)) <= budget * (1 + 1e-9):
                yield {*include, *extra}


def hyperedges_of(rows, num_nodes):
    indptr = np.cumsum([0, *map(len, rows)])
    return tt.Hyperedges(indptr, np.array([node for row in rows for node in row], int), num_nodes)
