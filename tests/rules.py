"""Random rules on tiny networks, and every set that keeps them, by brute force."""

import itertools
import math
from collections import Counter

import numpy as np

import tiptop_gpu as tt


def random_groups(rng, nodes, most=3):
    """A mapping from node to group, which leaves some nodes out."""
    groups = {
        node: "abc"[group] for node, group in enumerate(rng.integers(most, size=nodes)) if rng.random() < 0.85
    }
    return groups or {0: "a"}


def random_rules(rng, network, *, quotas=True):
    """A head count, a budget or both, and up to two quotas that may overlap or conflict."""
    nodes, form = network.num_nodes, rng.integers(3)
    rules = {"k": int(rng.integers(1, 5))} if form else {}
    rules |= {"budget": round(float(rng.uniform(0.5, 6)), 1)} if form != 1 else {}
    rules["quotas"] = []
    for _ in range(rng.integers(3) if quotas else 0):
        groups = random_groups(rng, nodes)
        names = sorted(set(groups.values()))
        at_least = int(rng.random() < 0.4) if rng.random() < 0.5 else {names[0]: int(rng.integers(1, 3))}
        at_most = [None, 2, {names[-1]: 2}][rng.integers(3)] if at_least else int(rng.integers(2))
        rules["quotas"].append(tt.Quota(groups, at_least, at_most))
    if rng.random() < 0.2:
        rules["include" if rng.random() < 0.5 else "exclude"] = [int(rng.integers(nodes))]
    return rules


def keeps(seeds, network, k=None, budget=None, quotas=(), include=(), exclude=()):
    def limit(given, name, omitted):
        return given.get(name, omitted) if isinstance(given, dict) else omitted if given is None else given

    for quota in quotas:
        counted = Counter(quota.groups.get(seed) for seed in seeds)
        for name in set(quota.groups.values()):
            if not limit(quota.at_least, name, 0) <= counted[name] <= limit(quota.at_most, name, math.inf):
                return False
    affordable = budget is None or math.fsum(network.node_costs()[list(seeds)]) <= budget * (1 + 1e-9)
    return (
        affordable
        and len(seeds) <= (k or math.inf)
        and set(include) <= set(seeds)
        and not set(exclude) & set(seeds)
    )


def feasible_sets(network, **rules):
    nodes = range(network.num_nodes)
    subsets = (set(seeds) for size in range(len(nodes) + 1) for seeds in itertools.combinations(nodes, size))
    return [seeds for seeds in subsets if keeps(seeds, network, **rules)]


def of_group(network, groups, name):
    """The benefits of one group alone."""
    return np.where(
        [groups.get(node) == name for node in range(network.num_nodes)], network.node_benefits(), 0.0
    )
