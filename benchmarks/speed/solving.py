"""Whole solves: usual cases, hard ones, giant cascades, a tight ratio, and the paper's plain ILP."""

import math
import multiprocessing
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import tiptop_gpu as tt
from benchmarks.speed.harness import Bench, Row, check, checked_benefit

ASKS = {"98%": {"ratio": 0.98}, "99.5%": {"ratio": 0.995}, "epsilon 0.02": {"epsilon": 0.02}}
PLAIN_ILP_SECONDS = 15


class Case(NamedTuple):
    name: str
    graph: str
    budget: int = 50
    cost: str | None = None  # with a cost, 5% of the nodes are targets
    probability: float | str | None = None


USUAL = [
    *(Case("k = 50", graph) for graph in ("wiki-Vote", "ca-GrQc", "NetPHY", "Slashdot")),
    Case("degree costs", "NetPHY", cost="degree"),
    Case("random costs", "Slashdot", cost="random"),
]
HARD = [
    Case("one seed", "ca-GrQc", 1),
    Case("500 seeds", "ca-GrQc", 500),
    Case("thin spread", "Slashdot", cost="degree"),
    Case("dense", "Facebook"),
]
GIANT = [
    *(Case("p = 0.1", graph, probability=0.1) for graph in ("wiki-Vote", "Slashdot", "Facebook")),
    *(Case("trivalency", graph, probability="trivalency") for graph in ("Slashdot", "Facebook")),
]


def usual(bench: Bench) -> Iterator[Row]:
    return (_timed_case(bench, case, *ASKS) for case in USUAL)


def hard(bench: Bench) -> Iterator[Row]:
    return (_timed_case(bench, case, "98%", "epsilon 0.02") for case in HARD)


def giant(bench: Bench) -> Iterator[Row]:
    return (_timed_case(bench, case, "98%", "epsilon 0.02") for case in GIANT)


def tight(bench: Bench) -> Iterator[Row]:
    """The paired certificate at 99.9%, beside the separate one at 99.5%."""
    network = bench.load("wiki-Vote")
    bench.solve(network, k=50, ratio=0.9)
    for ask in ({"ratio": 0.999}, {"epsilon": 0.005}):
        solution, seconds = bench.median(partial(_solve, bench, network, 50, ask))
        check(solution.status == "certified", f"{ask} was not certified")
        yield {"asked": ask, "seconds": seconds, "samples": solution.search_samples + solution.verify_samples}


def against_plain_ilp(bench: Bench) -> Iterator[Row]:
    """Where the plain ILP is cut off, the speed-up is a lower bound."""
    for graph in ("wiki-Vote", "NetPHY"):
        yield _race_plain_ilp(bench, graph)


def _race_plain_ilp(bench: Bench, graph: str) -> Row:
    network = bench.load(graph)
    bench.solve(network, k=50, epsilon=0.3)
    ours, seconds = bench.median(lambda rng: bench.solve(network, k=50, epsilon=0.1, rng=rng))
    plain = {"method": "tiptop-paper", "plain_ilp": True, "solver": "highs", "time_limit": PLAIN_ILP_SECONDS}
    with warnings.catch_warnings(action="ignore", category=tt.TipTopWarning):
        paper, its_seconds = bench.median(
            lambda rng: bench.solve(network, k=50, epsilon=0.1, rng=rng, **plain), 1
        )
    check(ours.status == "certified", f"{graph} was not certified")
    return {
        "graph": graph,
        "seconds": seconds,
        "benefit": checked_benefit(network, ours),
        "plain ILP: seconds": its_seconds,
        "its benefit": checked_benefit(network, paper),
        "its status": paper.status,
        "speed-up": its_seconds / seconds,
    }


def _timed_case(bench: Bench, case: Case, *asks: str) -> Row:
    row: Row = {"case": case.name, "graph": case.graph}
    for ask in asks:  # each in a process of its own, so that the peak memory is its alone
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            figures = pool.submit(_run, bench, case, ASKS[ask]).result()
        row |= dict(zip((f"{ask}: seconds", f"{ask}: samples", f"{ask}: MB"), figures, strict=True))
    return row


def _solve(bench: Bench, network: tt.Network, budget: float, ask: dict[str, float], rng: int) -> tt.Solution:
    return bench.solve(network, budget=budget, rng=rng, **ask)


def _run(bench: Bench, case: Case, ask: dict[str, float]) -> tuple[float, int, float]:
    network = bench.load(case.graph)
    if case.probability:
        network = tt.load(network, probability=case.probability)
    if case.cost:
        network = tt.load(network, cost=case.cost, benefit="random-targets")
    bench.solve(network, budget=case.budget, epsilon=0.3)
    solution, seconds = bench.median(partial(_solve, bench, network, case.budget, ask))
    peak = _peak_megabytes()
    check(solution.status == "certified", f"{case} was not certified")
    checked_benefit(network, solution)
    return seconds, solution.search_samples + solution.verify_samples, peak


def _peak_megabytes() -> float:
    """Linux only. `getrusage` would count the peak of the parent process too."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return int(found[1]) / 2**10 if found else math.nan
