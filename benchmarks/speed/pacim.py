"""Side by side with PaC-IM (Wang, Ding, Gu and Sun, 2023): greedy on 256 sketches, with no guarantee.

It takes undirected networks only, and tosses one coin for each tie. Under one probability for all ties, a
seed set's expected benefit is the same as with a coin for each direction, which is our model.
"""

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

import tiptop_gpu as tt
from benchmarks.speed.harness import Bench, Row, check, checked_benefit, timed

RATIO, SEEDS = 0.98, 50
CASCADES = 10_000  # for the seeds' benefits, whose standard errors are then at most about 0.2%
TIME_LIMIT = 60
CASES = [
    *(("Slashdot", probability) for probability in (0.02, 0.1)),
    ("NetPHY", 0.1),
    *(("Facebook", probability) for probability in (0.02, 0.05, 0.1)),
]


def race(bench: Bench) -> Iterator[Row]:
    if bench.pacim is not None:
        for graph, probability in CASES:
            network = bench.load(graph, directed=False, probability=probability)
            yield {"graph": graph, "p": probability} | _race(
                bench, bench.pacim.resolve(), network, probability
            )


def _race(bench: Bench, binary: Path, network: tt.Network, probability: float) -> Row:
    def solve(rng: int) -> tt.Solution:
        return bench.solve(network, k=SEEDS, ratio=RATIO, threads=1, time_limit=TIME_LIMIT, rng=rng)

    def benefit(seeds: list[object]) -> float:
        return tt.simulate(network, seeds, runs=CASCADES, rng=10**9, progress=False).benefit

    bench.solve(network, k=SEEDS, ratio=0.8, threads=1, rng=0)
    peers, solves = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = _write(network, Path(folder))
        for rng in range(1, 1 + bench.repeats):  # in turns, as the machine's speed drifts
            peers.append(_run_peer(binary, path, probability))
            solves.append(timed(solve, rng))
    its_seconds, its_seeds = median(seconds for seconds, _ in peers), peers[0][1]
    ours, seconds = sorted(solves, key=lambda run: run[1])[len(solves) // 2]
    check(len(its_seeds) == SEEDS, "PaC-IM's seeds are missing")
    checked_benefit(network, ours)
    return {
        "PaC-IM: seconds": its_seconds,
        "ours": seconds,
        "ours / PaC-IM": seconds / its_seconds,
        "certified": ours.ratio,
        "its benefit": benefit([network.labels[node] for node in set(its_seeds)]),
        "our benefit": benefit(list(ours.seeds)),
    }


def _write(network: tt.Network, folder: Path) -> Path:
    """Write its binary CSR: the nodes, the arcs and the file's size, then the offsets and the neighbours."""
    offsets, neighbours = network.arcs.indptr.astype("<u8"), network.arcs.sources.astype("<u4")
    header = np.array([network.num_nodes, network.num_edges, 24 + offsets.nbytes + neighbours.nbytes], "<u8")
    path = folder / "graph_sym.bin"  # it takes a graph to be symmetric if the name says so
    path.write_bytes(b"".join(array.tobytes() for array in (header, offsets, neighbours)))
    return path


def _run_peer(binary: Path, graph: Path, probability: float) -> tuple[float, list[int]]:
    """Return its seeds, and the seconds by its own clock, which leaves out loading and one warm-up."""
    command = [str(binary), str(graph), "-k", str(SEEDS), "-UIC", str(probability), "-t", "1"]
    one_thread = os.environ | {"PARLAY_NUM_THREADS": "1"}
    said = subprocess.run(command, env=one_thread, check=True, capture_output=True, text=True).stdout
    check("num_workers: 1\n" in said, "PaC-IM did not run on one thread")
    (seconds,), (seeds,) = re.findall(r"average total time: (\S+)", said), re.findall(r"seeds: (.*)", said)
    return float(seconds), [int(word) for word in seeds.split()]
