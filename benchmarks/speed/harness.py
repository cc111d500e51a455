"""The graphs, the timing and the checks that all parts share."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import tiptop_gpu as tt
from tiptop_gpu.results.solution import budget_of

Row = dict[str, Any]
Result = TypeVar("Result")

FILES: dict[str, tuple[str, dict[str, Any]]] = {
    "wiki-Vote": ("wiki-Vote.txt", {}),
    "ca-GrQc": ("ca-GrQc.txt", {}),
    "NetPHY": ("NetPHY-phy.txt", {}),
    "Slashdot": ("soc-Slashdot0902.txt.gz", {}),
    "Facebook": ("facebook_combined.txt.gz", {"directed": False}),
}
MAIN_GRAPHS = ("wiki-Vote", "NetPHY", "Slashdot")


@dataclass(frozen=True)
class Bench:
    folder: Path
    threads: int
    repeats: int
    subsim: Path | None
    pacim: Path | None = None

    def load(self, graph: str, **terms: Any) -> tt.Network:
        file, options = FILES[graph]
        return tt.load(self.folder / file, **(options | terms))

    def solve(self, network: tt.Network, **options: Any) -> tt.Solution:
        return tt.solve(network, **{"threads": self.threads, "backend": "cpu", "progress": False, **options})

    def median(self, call: Callable[[int], Result], repeats: int | None = None) -> tuple[Result, float]:
        """Call with the rng seeds 1, 2, ..., and return the result and seconds of the middle run."""
        runs = [timed(call, rng) for rng in range(1, 1 + (repeats or self.repeats))]
        return sorted(runs, key=lambda run: run[1])[len(runs) // 2]


def timed(call: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    started = time.perf_counter()
    return call(*arguments), time.perf_counter() - started


def check(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"wrong result: {what}")


def checked_benefit(network: tt.Network, solution: tt.Solution) -> float:
    """Hold a solution against its budget and against fresh samples, and return their estimate."""
    fresh = tt.evaluate(network, solution.seeds, epsilon=0.02, rng=10**9, progress=False)
    check(solution.cost <= budget_of(solution) * (1 + 1e-9), "the seeds cost more than the budget")
    check((solution.lower_bound or 0) <= fresh.upper_bound, "fresh samples refute the lower bound")
    check((solution.upper_bound or fresh.upper_bound) >= fresh.lower_bound, "the seeds beat the upper bound")
    return fresh.benefit
