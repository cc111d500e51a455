"""Time a certificate of 97% for fair and robust plans of 50 seeds, beside the plain plan and SATURATE.

Exits with 1 if Slashdot with 6 groups, or wiki-Vote under four scenarios, takes over 30 seconds.
Run nothing else on the machine meanwhile.
"""

import argparse
import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

import tiptop_gpu as tt
from benchmarks.regions import measured, regions, time_of
from benchmarks.speed.harness import Bench

SEEDS, MOST_SECONDS = 50, 30.0
SCENARIOS: dict[str, dict[str, Any]] = {
    "weighted cascade": {},
    "linear threshold": {"model": "lt"},
    "p = 0.01": {"probability": 0.01},
    "p = 0.03": {"probability": 0.03},
}


def case(name: str, network: tt.Network, objective: Any, repeats: int, **options: Any) -> float:
    solve = partial(tt.solve, network, k=SEEDS, objective=objective, **options)
    plan, seconds, memory = measured(
        lambda seed: solve(ratio=0.97, time_limit=MOST_SECONDS, rng=seed), repeats
    )
    plain = min(part.plain or 0.0 for part in plan.parts.values())
    rival = solve(method="saturate", epsilon=0.03, rng=1).value
    others = f"{plain / plan.value:.0%} | {rival / plan.value:.0%}"
    print(f"| {name} | {time_of(plan, seconds)} | {memory:.0f} | {others} |", flush=True)
    return seconds if plan.status == "certified" else math.inf


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.objectives", description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder with the graphs that docs/performance.md names")
    parser.add_argument("--groups", type=int, nargs="+", default=[4, 6, 40])
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=1, help="times are the median of this many runs")
    args = parser.parse_args()
    run = partial(case, repeats=args.repeats, threads=args.threads, backend="cpu", progress=False)
    bench = Bench(args.graphs, args.threads, args.repeats, None)
    wiki, slashdot = bench.load("wiki-Vote"), bench.load("Slashdot")
    print("| Case | Time | MB | The plain plan gets | SATURATE gets |\n|---|--:|--:|--:|--:|")
    scenarios = {name: tt.load(wiki, **terms) for name, terms in SCENARIOS.items()}
    slowest = run("wiki-Vote, four scenarios", wiki, tt.WorstCase(scenarios))
    for count in args.groups:
        seconds = run(f"Slashdot, {count} groups", slashdot, tt.WorstGroup(regions(slashdot, count)))
        slowest = max(slowest, seconds) if count == 6 else slowest
    sys.exit(slowest > MOST_SECONDS)


if __name__ == "__main__":
    main()
