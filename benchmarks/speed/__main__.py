"""Measure solving, sampling, evaluating and start-up. Every timed result is checked.

Run nothing else on the machine meanwhile.
"""

import argparse
import json
import platform
from pathlib import Path

import tiptop_gpu as tt
from benchmarks.speed import campaigns, forward, pacim, sampling, solving, startup, subsim
from benchmarks.speed.harness import Bench, Row

PARTS = {
    "usual": solving.usual,
    "hard": solving.hard,
    "giant": solving.giant,
    "tight": solving.tight,
    "campaigns": campaigns.measure,
    "plain-ilp": solving.against_plain_ilp,
    "subsim": subsim.race,
    "pacim": pacim.race,
    "evaluate": forward.race,
    "threads": sampling.by_threads,
    "size": sampling.by_size,
    "stops": sampling.by_stops,
    "start-up": startup.measure,
}


def table(rows: list[Row]) -> str:
    def spell(value: object) -> str:
        return (
            (f"{value:.4g}" if value < 1000 else f"{value:,.0f}") if isinstance(value, float) else str(value)
        )

    cells = [list(rows[0]), *([spell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in cells)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder with the graphs that docs/performance.md names")
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--subsim", type=Path, help="the SUBSIM binary; without it that part is left out")
    parser.add_argument("--pacim", type=Path, help="PaC-IM's binary, IM; without it that part is left out")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="times are the median of this many runs")
    parser.add_argument("--json", type=Path, help="also write the figures to this file")
    args = parser.parse_args()
    bench = Bench(args.graphs, args.threads, args.repeats, args.subsim, args.pacim)
    report: dict[str, object] = {"version": tt.__version__, "machine": platform.platform()}
    for part in args.parts:
        report[part] = rows = list(PARTS[part](bench))
        print(f"\n{part}\n{table(rows) if rows else 'left out'}", flush=True)
        if args.json:
            args.json.write_text(json.dumps(report, indent=2) + "\n")


if __name__ == "__main__":
    main()
