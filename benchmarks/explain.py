"""Time the explanation of 50 seeds against the solve that found them.

Exits with 1 if an explanation on Slashdot, under weighted cascade, takes more than three solves' time.
Run nothing else on the machine meanwhile.
"""

import argparse
import sys
from pathlib import Path
from statistics import median
from typing import Any

import tiptop_gpu as tt
from benchmarks.speed.harness import Bench, check, timed

MOST_RATIO, SEEDS = 3.0, 50
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "Slashdot": ("Slashdot", {}),
    "Slashdot-lt": ("Slashdot", {"model": "lt"}),
    "Slashdot-0.1": ("Slashdot", {"probability": 0.1}),
    "wiki-Vote": ("wiki-Vote", {}),
    "NetPHY": ("NetPHY", {}),
}


def race(network: tt.Network, asked: dict[str, Any], **options: Any) -> tuple[float, float, float]:
    """Return the seconds of the solve and of its explanation, and the median margin over the benefit."""
    plan, solving = timed(lambda: tt.solve(network, k=SEEDS, **asked, **options))
    explanation, explaining = timed(lambda: tt.explain(network, plan, **options))
    check(all(len(entry.substitutes) == 3 for entry in explanation), "a seed lacks substitutes")
    best = max(each.change - 2 * each.margin for entry in explanation for each in entry.substitutes)
    check(best <= (plan.max_loss or 0), "a swap gains more than the certificate allows")
    return solving, explaining, median(entry.substitutes[0].margin for entry in explanation) / plan.benefit


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.explain", description=__doc__)
    parser.add_argument("graphs", type=Path, help="a folder with the graphs that docs/performance.md names")
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="figures are the median of this many runs")
    args = parser.parse_args()
    bench, worst = Bench(args.graphs, args.threads, args.repeats, None), 0.0
    options = {"threads": args.threads, "backend": "cpu", "progress": False}
    print(f"{'case':14} {'asked':13}   solve  explain  explain / solve  margin / benefit")
    for name in args.cases:
        graph, terms = CASES[name]
        network = tt.load(bench.load(graph), **terms)
        race(network, {"epsilon": 0.2}, rng=0, **options)  # loads the compiled code
        for kind, value in ("epsilon", 0.05), ("ratio", 0.98):
            runs = [race(network, {kind: value}, rng=1 + n, **options) for n in range(args.repeats)]
            solving, explaining, margin = map(median, zip(*runs, strict=True))
            worst = max(worst, explaining / solving) if name == "Slashdot" else worst
            figures = f"{solving:5.2f} s {explaining:6.2f} s {explaining / solving:16.1f} {margin:17.2%}"
            print(f"{name:14} {kind:7} {value:5g} {figures}", flush=True)
    sys.exit(worst > MOST_RATIO)


if __name__ == "__main__":
    main()
