"""Time and peak memory of `tiptop-gpu learn` on a large log, and how near it comes to planted probabilities.

    python -m benchmarks.learning scale FOLDER [--case cascades crowded] [--actions 10e6] [--arcs 1e6]
    python -m benchmarks.learning recovery [--repeats 3]

`scale` generates its files into FOLDER, unless they are there already: 0.5 GB for each case. It times the
whole command, in a process of its own, from two CSV files with text labels and zoned dates to a saved
network. In `cascades` the items spread by planted probabilities. In `crowded` every node acts on every item,
at random times, so that an action has five parents on average.
"""

import argparse
import os
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

import tiptop_gpu as tt
from benchmarks.planted_logs import Process, lognormal, planted, some_steps, steady
from benchmarks.powerlaw import power_law
from benchmarks.scale import RSS_UNIT, show
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.arrays import Floats, Ints

ARCS_PER_NODE = 10
MOST_SECONDS, MOST_BYTES = 90, 2.6e9
CELLS_AT_ONCE = 10**7  # of (item, node)
PLANTED = {  # the typical odds, the items, and how they spread
    "Small cascades, 300 items": (0.08, 300, Process(lognormal)),
    "Small cascades, 3,000 items": (0.08, 3000, Process(lognormal)),
    "Large cascades, in steps that tie": (0.3, 1000, Process()),
    "Large cascades, with lognormal delays": (0.3, 1000, Process(lognormal)),
    "The same, cut off while they spread": (0.3, 1000, Process(lognormal, spread=10, end=10)),
    "Delays of some steps, cut off": (0.3, 1000, Process(some_steps, spread=8, end=8)),
    "Large cascades, with only their order": (0.3, 1000, Process(lognormal, ranked=True)),
    "A background that grows with degree": (0.08, 1000, Process(lognormal, 1, 0.05)),
    "That background alone": (0, 1000, Process(lognormal, 1, 0.05)),
    "A steady background alone": (0, 1000, Process(lognormal, 1, 0.05, steady)),
}


def cascades(
    network: Network, p: Floats, items: int, seeds: int, rng: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """Return the node, item and hop of each action of independent cascades from random seeds."""
    n, by_source = network.num_nodes, np.argsort(network.arcs.sources, kind="stable")
    degrees = np.bincount(network.arcs.sources, minlength=n)
    firsts, targets, p = np.cumsum(degrees) - degrees, network.arc_targets()[by_source], p[by_source]
    reached, hops = np.zeros(items * n, bool), []
    front = np.unique(np.arange(items)[:, None] * n + rng.integers(n, size=(items, seeds)))
    while len(front):
        reached[front] = True
        hops.append(front)
        counts = degrees[front % n]
        arcs = np.repeat(firsts[front % n] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        won = (np.repeat(front - front % n, counts) + targets[arcs])[rng.random(len(arcs)) < p[arcs]]
        front = np.unique(won[~reached[won]])
    item, node = np.divmod(np.concatenate(hops), n)
    return node, item, np.repeat(np.arange(len(hops)), list(map(len, hops)))


def _named(prefix: str, numbers: Ints) -> pa.Array:
    return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")


def generate(folder: Path, case: str, actions: int, arcs: int) -> tuple[Path, Path]:
    edges, log = folder / f"edges-{arcs}.csv", folder / f"{case}-{actions}-{arcs}.csv"
    if log.exists():
        return edges, log
    rng, network = np.random.default_rng(0), power_law(arcs // ARCS_PER_NODE, arcs)
    n, p, plain = network.num_nodes, planted(network, 0.03, rng), csv.WriteOptions(quoting_style="none")
    ends = {"source": _named("user", network.arcs.sources), "target": _named("user", network.arc_targets())}
    csv.write_csv(pa.table(ends), edges, plain)
    parts: list[Ints] = []
    hop: Ints | int
    items = min(1000, max(1, CELLS_AT_ONCE // n))
    while sum(part.shape[1] for part in parts) < actions:
        if case == "cascades":
            node, item, hop = cascades(network, p, items, 50, rng)
        else:
            (item, node), hop = np.divmod(np.arange(items * n), n), 0
        item = item + items * len(parts)
        parts.append(
            np.stack(
                [node, item, 1_700_000_000 + 600 * item + 86_400 * hop + rng.integers(86_400, size=len(node))]
            )
        )
    rows = np.hstack(parts)
    rows = rows[:, np.argsort(rows[1], kind="stable")[:actions]]
    node, item, second = rows[:, np.argsort(rows[2])]
    dates = pc.binary_join_element_wise(pa.array(second.astype("M8[s]")).cast(pa.string()), "+01:00", "")
    csv.write_csv(
        pa.table({"user": _named("user", node), "item": _named("post", item), "time": dates}), log, plain
    )
    return edges, log


def measure(edges: Path, log: Path) -> tuple[str, float, float, int]:
    """Return what the command printed, and its seconds, CPU seconds and peak bytes."""
    command: list[str | Path] = [
        "learn",
        edges,
        "--log",
        log,
        "--rng-seed",
        "1",
        "-o",
        log.with_suffix(".tiptop"),
    ]
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "tiptop_gpu", *command], stdout=subprocess.PIPE, text=True
    ) as child:
        assert child.stdout
        text = child.stdout.read()
        usage = os.wait4(child.pid, 0)[2]
    if not text:
        raise SystemExit(f"learning from {log} gave no answer")
    return text, time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * RSS_UNIT


def scale(args: argparse.Namespace) -> int:
    args.folder.mkdir(parents=True, exist_ok=True)
    measure(*generate(args.folder, "cascades", 10_000, 10_000))  # numba compiles here, if it has to
    within = True
    for case in args.case:
        # A child inherits its parent's peak memory, so the parent leaves the generating to another one.
        with ProcessPoolExecutor(1) as pool:
            files = pool.submit(generate, args.folder, case, int(args.actions), int(args.arcs)).result()
        text, seconds, work, peak = measure(*files)
        print(f"{text}\n{case}: {seconds:.1f} s, {work:.1f} s of CPU, {peak / 1e9:.2f} GB\n", flush=True)
        within &= seconds < MOST_SECONDS and peak < MOST_BYTES
    return 0 if within else 1


def recovery(args: argparse.Namespace) -> int:
    headings = (
        "Log",
        "Nodes reached",
        "Mean p, learned / planted",
        "Correlation",
        "Plan's reach, predicted / true",
        "From neighbours / shuffled",
    )
    show(*headings)
    show(*["---"] * len(headings))
    network = power_law(300, 1500)
    for name, case in PLANTED.items():
        runs = [_recovered(network, *case, np.random.default_rng(seed)) for seed in range(args.repeats)]
        reach, found, p, alike, predicted, true, real, shuffled = np.mean(runs, axis=0)
        show(
            name,
            f"{reach:.0%}",
            f"{found:.3f} / {p:.3f}",
            f"{alike:.2f}" if p else "",
            f"{predicted:.1f} / {true:.1f}",
            f"{real:.0%} / {shuffled:.0%}",
        )
    return 0


def _recovered(
    network: Network, typical: float, items: int, process: Process, rng: np.random.Generator
) -> list[float]:
    p = planted(network, typical, rng)
    with warnings.catch_warnings(action="ignore", category=tt.TipTopWarning):  # of a log without influence
        fit = tt.learn(network, process.log(network, p, items, rng), rng=rng, progress=False)
    found = fit.network.arc_probabilities()
    plan = tt.solve(fit.network, k=5, ratio=0.95, rng=rng, progress=False)
    reaches = [
        tt.evaluate(each, plan.seeds, rng=rng, progress=False).benefit
        for each in (fit.network, replace(network, probability=p))
    ]
    alike = np.corrcoef(p, found)[0, 1] if typical else 0
    reach = fit.actions / items / network.num_nodes
    return [reach, found.mean(), p.mean(), alike, *reaches, fit.from_neighbours, fit.from_neighbours_shuffled]


def main() -> int:
    parser = argparse.ArgumentParser(description="Benchmarks of learn.", allow_abbrev=False)
    commands = parser.add_subparsers(required=True)
    small = commands.add_parser("recovery")
    small.add_argument("--repeats", type=int, default=3)
    small.set_defaults(run=recovery)
    large = commands.add_parser("scale")
    large.add_argument("folder", type=Path)
    large.add_argument("--case", nargs="+", choices=["cascades", "crowded"], default=["cascades", "crowded"])
    large.add_argument("--actions", type=float, default=10e6)
    large.add_argument("--arcs", type=float, default=1e6)
    large.set_defaults(run=scale)
    args = parser.parse_args()
    return int(args.run(args))


if __name__ == "__main__":
    sys.exit(main())
