"""How fast networks are read, and in how much memory.

    python -m benchmarks.reading speed     integer and text labels, as ratios to networkx.read_edgelist
    python -m benchmarks.reading growth    `load` and `convert` from 2 to 20 million rows, and the saved file
    python -m benchmarks.reading nodes     what keeping a node table's columns costs, at 10 million rows
    python -m benchmarks.reading start     importing the package and reading 100,000 rows, in a fresh process

Each measurement has a process of its own and a seeded file in the page cache. Imports are timed only by
`start`. Memory is read from /proc, so this needs Linux. The exit code is 1 if a target is missed.
"""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tiptop_gpu.api.load import load
from tiptop_gpu.readers.building import attributes
from tiptop_gpu.readers.options import LoadOptions
from tiptop_gpu.readers.pipeline import build
from tiptop_gpu.readers.scratch import ScratchSpace

LABELS = ("integer", "sparse", "text")  # 0 to n - 1; up to 2^60; user_123
ROWS_PER_NODE = 20
MIN_ROWS_PER_SECOND = 5e6
MIN_RATIO_TO_NETWORKX = 10
MAX_GROWTH_PER_ROW = 1.5  # from the smallest file to the largest
CONVERT_BYTES_PER_ARC, CONVERT_BYTES_PER_NODE = 8, 48
MAX_OPEN_SECONDS = 0.1
MAX_START_SECONDS = 0.4
MAX_SHARE_FOR_ATTRIBUTES = 0.05  # of the time to load


@dataclass
class Measurement:
    seconds: float
    peak_bytes: int  # resident, beyond what the imports took
    arcs: int


def write_edges(path: Path, rows: int, labels: str) -> Path:
    """Write rows in random order, with heavy-tailed in-degrees."""
    rng, nodes = np.random.default_rng(0), rows // ROWS_PER_NODE
    ids = rng.integers(2**60, size=nodes) if labels == "sparse" else rng.permutation(nodes)
    names = pa.array(ids).cast(pa.string())
    if labels == "text":
        names = pc.binary_join_element_wise("user", names, "_")
    sources, targets = rng.integers(nodes, size=rows), (nodes * rng.random(rows) ** 3).astype(int)
    options = csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
    csv.write_csv(pa.table([names.take(sources), names.take(targets)], ["source", "target"]), path, options)
    return path


def _resident_bytes(field: str) -> int:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) * 1024


def _run(task: str, path: Path, labels: str) -> Measurement:
    import tiptop_gpu.readers.formats.edge_list
    import tiptop_gpu.readers.formats.saved  # noqa: F401

    if task == "networkx":
        import networkx
    saved = path.with_suffix(".tiptop")
    before, start = _resident_bytes("VmRSS"), time.perf_counter()
    if task == "networkx":
        kind = None if labels == "text" else int
        graph = networkx.read_edgelist(path, create_using=networkx.DiGraph, nodetype=kind)
    elif task == "convert":
        network = build(path, LoadOptions(), ScratchSpace(path.parent))
        network.save(saved)
    else:
        network = load(path if task == "load" else saved)
        if task == "check":
            network.verify()
    seconds, peak = time.perf_counter() - start, _resident_bytes("VmHWM") - before
    if task == "networkx":
        return Measurement(seconds, peak, graph.number_of_edges() - networkx.number_of_selfloops(graph))
    return Measurement(seconds, peak, network.num_edges)


def measure(task: str, path: Path, labels: str, repeats: int = 1) -> Measurement:
    """Return the run with the median time."""
    runs = []
    for _ in range(repeats):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(_run, task, path, labels).result())
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def speed(folder: Path, rows: int, kinds: list[str]) -> bool:
    print("labels   million rows/s  networkx  ratio")
    passed = True
    for labels in kinds:
        path = write_edges(folder / "edges.txt", rows, labels)
        ours, theirs = measure("load", path, labels, repeats=3), measure("networkx", path, labels)
        rate, ratio = rows / ours.seconds, theirs.seconds / ours.seconds
        print(f"{labels:<9}{rate / 1e6:14.2f}{rows / theirs.seconds / 1e6:10.2f}{ratio:7.1f}")
        passed &= ours.arcs == theirs.arcs and ratio >= MIN_RATIO_TO_NETWORKX
        passed &= labels != "integer" or rate >= MIN_ROWS_PER_SECOND
    return passed


def growth(folder: Path, rows: int, labels: str) -> bool:
    print(f"{labels:<10}  load: ns/row  bytes/row  convert: ns/row  bytes/arc")
    per_row = []
    for size in (rows, 3 * rows, 10 * rows):
        path = write_edges(folder / "edges.txt", size, labels)
        loaded, converted = measure("load", path, labels), measure("convert", path, labels)
        per_row.append(np.array([loaded.seconds * 1e9, loaded.peak_bytes]) / size)
        print(
            f"{size:10,}{per_row[-1][0]:14.0f}{per_row[-1][1]:11.1f}"
            f"{converted.seconds * 1e9 / size:17.0f}{converted.peak_bytes / converted.arcs:11.1f}"
        )
    opened, checked = measure("open", path, labels), measure("check", path, labels)
    print(
        f"the saved file has {path.with_suffix('.tiptop').stat().st_size / 1e6:.0f} MB, opens in "
        f"{opened.seconds * 1e3:.1f} ms, and is checked in {checked.seconds * 1e3:.0f} ms "
        f"and {checked.peak_bytes / 1e6:.0f} MB"
    )
    allowed = CONVERT_BYTES_PER_ARC * converted.arcs + CONVERT_BYTES_PER_NODE * size / ROWS_PER_NODE
    linear = bool((per_row[-1] <= MAX_GROWTH_PER_ROW * per_row[0]).all())
    return linear and converted.peak_bytes <= allowed and opened.seconds <= MAX_OPEN_SECONDS


def write_people(path: Path, rows: int) -> Path:
    """Write a node table in random order, with an id, a fee, a region and a name."""
    rng = np.random.default_rng(0)
    ids = pa.array(rng.permutation(rows))
    region = pa.array([f"region {number}" for number in range(20)]).take(rng.integers(20, size=rows))
    name = pc.binary_join_element_wise("person", ids.cast(pa.string()), " ")
    table = pa.table([ids, rng.integers(1, 500, rows), region, name], ["id", "fee", "region", "name"])
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))
    return path


def _load_with_people(people: Path, rows: int, keep: bool) -> tuple[float, float, int, int]:
    """Return the seconds in all and on attributes, the peak bytes, and the bytes that attributes hold."""
    spent, kept = [0.0], attributes.with_table

    def timed(earlier: Any, *others: Any) -> Any:
        began = time.perf_counter()
        found = kept(earlier, *others) if keep else earlier
        spent[0] = time.perf_counter() - began
        return found

    path = np.column_stack([np.arange(rows - 1), np.arange(1, rows)])
    before, began = _resident_bytes("VmRSS"), time.perf_counter()
    with patch.object(attributes, "with_table", timed):
        network = load(path, nodes=people, node_id="id", cost="fee")
    seconds, peak = time.perf_counter() - began, _resident_bytes("VmHWM") - before
    table_rows = network.attributes.table_rows
    return (
        seconds,
        spent[0],
        peak,
        pa.total_allocated_bytes() + (0 if table_rows is None else table_rows.nbytes),
    )


def nodes(folder: Path, rows: int) -> bool:
    people, found = write_people(folder / "people.csv", rows), []
    print(f"{rows:,} rows, {people.stat().st_size / 1e6:.0f} MB")
    print("columns  seconds  on attributes  peak MB  held MB")
    for keep in (False, True):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            found.append(pool.submit(_load_with_people, people, rows, keep).result())
        seconds, spent, peak, held = found[-1]
        print(
            f"{'kept' if keep else 'dropped':<7}{seconds:9.2f}{spent:15.2f}{peak / 1e6:9.0f}{held / 1e6:9.0f}"
        )
    return spent <= MAX_SHARE_FOR_ATTRIBUTES * seconds and peak - found[0][2] <= held


def start(path: Path) -> bool:
    def seconds(code: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", code, path], check=True)
        return time.perf_counter() - began

    codes = "import numpy", "import sys, tiptop_gpu; tiptop_gpu.load(sys.argv[1])"
    floor, whole = np.median([[seconds(code) for code in codes] for _ in range(5)], axis=0)
    print(f"{whole:.2f} s from start to exit, of which Python and NumPy take {floor:.2f} s")
    return bool(whole <= MAX_START_SECONDS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["speed", "growth", "nodes", "start"])
    parser.add_argument(
        "--rows", type=int, default=2_000_000, help="growth goes on to ten times as many, and nodes has five"
    )
    parser.add_argument("--labels", choices=LABELS, nargs="+", default=list(LABELS))
    parser.add_argument("--file", type=Path, help="for start, in place of a generated file")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if args.what == "speed":
            passed = speed(folder, args.rows, args.labels)
        elif args.what == "nodes":
            passed = nodes(folder, 5 * args.rows)
        elif args.what == "growth":
            passed = min([growth(folder, args.rows, labels) for labels in args.labels])
        else:
            passed = start(args.file or write_edges(folder / "edges.txt", 100_000, "integer"))
    print("targets met" if passed else "a target is missed")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
