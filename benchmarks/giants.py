"""How the time to certify 98% varies with `rng`, where cascades are giant or nearly so.

Exits with 1 if a run is not certified, or a setting's slowest run takes over three times its quickest.
Run nothing else on the machine meanwhile.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import networkx as nx
import numpy as np

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from benchmarks.speed.harness import Bench, checked_benefit, timed

MOST_SPREAD = 3.0
TIME_LIMIT = 60


def skewed(network: tt.Network) -> tt.Network:
    """Give the arcs log-normal probabilities with a median of 0.007, as uneven as learned ones often are."""
    chances = np.random.default_rng(0).lognormal(-5.0, 1.5, network.num_edges)
    return replace(network, probability=np.minimum(chances, 0.9))


def settings(bench: Bench) -> dict[str, Callable[[], tt.Network]]:
    even = np.random.default_rng(0).integers(50_000, size=(400_000, 2))
    return {
        "Even degrees, 50,000 nodes | p = 0.1": lambda: tt.load(even, directed=False, probability=0.1),
        "Power law, 200,000 nodes | p = 0.1": lambda: tt.load(power_law(200_000, 3_000_000), probability=0.1),
        "Power law, 200,000 nodes | Trivalency": lambda: tt.load(
            power_law(200_000, 3_000_000), probability="trivalency"
        ),
        "Clustered, 30,000 nodes | p = 0.1": lambda: tt.load(
            nx.powerlaw_cluster_graph(30_000, 5, 0.7, seed=1), probability=0.1
        ),
        "Small world, 20,000 nodes | p = 0.2": lambda: tt.load(
            nx.watts_strogatz_graph(20_000, 12, 0.2, seed=1), probability=0.2
        ),
        "Slashdot | Log-normal": lambda: skewed(bench.load("Slashdot")),
        "Slashdot | p = 0.1, acceptance 0.3": lambda: bench.load("Slashdot", probability=0.1, acceptance=0.3),
        "NetPHY, undirected | p = 0.1": lambda: bench.load("NetPHY", directed=False, probability=0.1),
        "NetPHY, undirected | Trivalency": lambda: bench.load(
            "NetPHY", directed=False, probability="trivalency"
        ),
        "Facebook | p = 0.02": lambda: bench.load("Facebook", probability=0.02),
    }


def solve(bench: Bench, network: tt.Network, rng: int) -> tt.Solution:
    return bench.solve(network, k=50, ratio=0.98, time_limit=TIME_LIMIT, rng=rng)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.giants", description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder with the graphs that docs/performance.md names")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5, help="the number of values of rng")
    args = parser.parse_args()
    bench, missed = Bench(args.graphs, args.threads, args.repeats, None), False
    print("| Network | Probabilities | Median seconds | Slowest / quickest | Least ratio |")
    print("|---|---|--:|--:|--:|")
    for name, load in settings(bench).items():
        run = partial(solve, bench, network := load())
        checked_benefit(network, run(0))  # this run also loads the compiled code
        solutions, seconds = zip(*(timed(run, rng) for rng in range(1, 1 + args.repeats)), strict=True)
        spread, ratio = max(seconds) / min(seconds), min(each.ratio for each in solutions)
        missed |= spread > MOST_SPREAD or any(each.status != "certified" for each in solutions)
        print(f"| {name} | {median(seconds):.2f} | {spread:.1f} | {ratio:.4f} |", flush=True)
    sys.exit(missed)


if __name__ == "__main__":
    main()
