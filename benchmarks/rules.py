"""Time a certificate of 98% under a head count, a budget and quotas, against one under the budget alone.

Each plan has at most 30 seeds, and 2 to 10 from each of 6 groups. Its budget is half of what the best 30
seeds would cost. Exits with 1 if a Slashdot case takes over 5 times the plain budget's time and over 3 s.
Run nothing else on the machine meanwhile.
"""

import argparse
import sys
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from benchmarks.regions import measured, regions, time_of
from benchmarks.speed.harness import Bench

SEEDS, GROUPS, FEWEST, MOST = 30, 6, 2, 10
MOST_RATIO, LEAST_SECONDS, TIME_LIMIT = 5.0, 3.0, 8.0


def greedy(network: tt.Network, groups: dict[Hashable, int], budget: float, per_cost: bool) -> list[Hashable]:
    """Take the best gain, or gain per cost, that still leaves places and money for every group's minimum."""
    sample, cost = tt.sample(network, 300_000, rng=0), network.node_costs()
    rows = csr_array(
        (np.ones(len(sample.nodes)), sample.nodes, sample.indptr), (len(sample), network.num_nodes)
    )
    group = np.unique([groups.get(label, -1) for label in network.labels] + [-1], return_inverse=True)[1][:-1]
    cheapest = np.array([0.0] + [np.sort(cost[group == each])[FEWEST] for each in range(1, GROUPS + 1)])
    limits = np.array([SEEDS] + [MOST] * GROUPS), np.array([0] + [FEWEST] * GROUPS)
    missed, seeds = np.ones(len(sample)), np.zeros(0, int)
    while len(seeds) < SEEDS:
        counts = np.bincount(group[seeds], minlength=GROUPS + 1)
        lacking = np.maximum(limits[1] - counts, 0)
        helps = (lacking > 0)[group]
        allowed = (counts < limits[0])[group] & (len(seeds) + 1 + lacking.sum() - helps <= SEEDS)
        allowed &= cost[seeds].sum() + cost + lacking @ cheapest - helps * cheapest[group] <= budget
        allowed[seeds] = False
        if not allowed.any():
            break
        best = np.where(allowed, (missed @ rows) / (cost if per_cost else 1), -1).argmax()
        missed[rows[:, [best]].nonzero()[0]], seeds = 0, np.append(seeds, best)
    return [network.labels[node] for node in seeds]


def case(name: str, network: tt.Network, power: float, repeats: int, **options: Any) -> bool:
    """A fee is the node's number of out-arcs, plus 1, to this power. Say whether the case is fast enough."""
    network = tt.load(
        network, cost=(1.0 + np.bincount(network.arcs.sources, minlength=network.num_nodes)) ** power
    )
    solve = partial(tt.solve, network, ratio=0.98, time_limit=TIME_LIMIT, **options)
    groups, budget = regions(network, GROUPS), solve(k=SEEDS, rng=0).cost / 2
    quota = tt.Quota(groups, FEWEST, MOST)
    alone, plain, plain_memory = measured(lambda seed: solve(budget=budget, rng=seed), repeats)
    plan, ruled, memory = measured(
        lambda seed: solve(k=SEEDS, budget=budget, quotas=quota, rng=seed), repeats
    )
    ours, *theirs = (
        tt.evaluate(network, seeds, epsilon=0.005, rng=0, **options).benefit
        for seeds in (plan.seeds, *(greedy(network, groups, budget, per_cost) for per_cost in (False, True)))
    )
    times = f"{time_of(alone, plain)}, {plain_memory:.0f} MB | {time_of(plan, ruled)}, {memory:.0f} MB"
    figures = f"{times} | {max(theirs) / ours:.0%}"
    print(f"| {name} | {figures} |", flush=True)
    return plan.status == "certified" and ruled <= max(MOST_RATIO * plain, LEAST_SECONDS)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rules", description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder with the graphs that docs/performance.md names")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="times are the median of this many runs")
    args = parser.parse_args()
    run = partial(case, repeats=args.repeats, threads=args.threads, backend="cpu", progress=False)
    slashdot = Bench(args.graphs, args.threads, args.repeats, None).load("Slashdot")
    print("| Network and fees | Budget alone | With the rules | The better greedy gets |\n|---|--:|--:|--:|")
    fast = [
        run("Slashdot, square root of the degree", slashdot, 0.5),
        run("Slashdot, the degree", slashdot, 1.0),
    ]
    for scale in (1, 10):
        run(f"Synthetic, {scale} million arcs, square root", power_law(scale * 10**5, scale * 10**6), 0.5)
    sys.exit(not all(fast))


if __name__ == "__main__":
    main()
