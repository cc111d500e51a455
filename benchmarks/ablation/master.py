"""The master program's ablation. Each case counts the work to reach a gap on fixed hyperedges.

The Antelope Valley networks are looked for in a folder `antelope-valley` beside the folder of graphs.
"""

from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np

import tiptop_gpu as tt
from benchmarks.ablation.harness import Case, Counted, Runner, Study
from tiptop_gpu.cover.goal import Goal, Tools
from tiptop_gpu.cover.master import Part, solve_master
from tiptop_gpu.cover.master_parameters import MasterParameters
from tiptop_gpu.cover.parameters import CoverParameters
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.cover.solve import good_set
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.model.constraints import Constraints, Counts, make_constraints
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Control

WIKI, GRQC, SLASHDOT = "wiki-Vote.txt", "ca-GrQc.txt", "soc-Slashdot0902.txt.gz"
GOAL = Goal(gap=0.005, work=2.0)  # a case that needs more work counts as missed
ROOT_WORK = 0.1  # stands for the steps before the integer stage, which count none


def _samples(network: tt.Network, count: int, rng: np.random.Generator) -> FixedSamples:
    hyperedges = tt.sample(network, count, rng=rng, threads=1)
    return FixedSamples(hyperedges.indptr, hyperedges.nodes, network.num_nodes)


def _cells(network: tt.Network, count: int, rng: np.random.Generator) -> Ints:
    """Grow groups along the arcs, each from five random nodes."""
    group, sources, targets = np.full(network.num_nodes, -1), network.arcs.sources, network.arc_targets()
    group[rng.choice(network.num_nodes, 5 * count, replace=False)] = np.arange(5 * count) % count
    for _ in range(40):
        arcs = np.flatnonzero((group[sources] >= 0) & (group[targets] < 0))
        arcs = rng.permutation(arcs)[: len(arcs) // 4 + 1]
        group[targets[arcs]] = group[sources[arcs]]
    return np.where(group < 0, rng.integers(count, size=len(group)), group)


def _runner(parts: list[Part], constraints: Constraints) -> Runner:
    def run(parameters: MasterParameters) -> Counted:
        with Solver("highs") as solver, closing(Workers(1)) as workers:
            tools = Tools(solver, workers, Control(), CoverParameters(master=parameters))
            found = solve_master(parts, constraints, GOAL, tools)
        return Counted(ROOT_WORK + found.work, not found.exhausted, Counter([found.source]))

    return run


def _worst_group(network: tt.Network, group: Ints, k: int, count: int, rng: np.random.Generator) -> Runner:
    masked = (tt.load(network, benefit=1.0 * (group == each)) for each in np.unique(group))
    parts = [Part(_samples(each, count, rng), scale=count) for each in masked]
    return _runner(parts, make_constraints(network.num_nodes, None, k))


def valley(number: int, column: str, k: int = 25) -> Case:
    def prepare(folder: Path, seed: int) -> Runner:
        stem = folder.parent / "antelope-valley" / f"av{number}"
        network = tt.load(f"{stem}-edges.csv", nodes=f"{stem}-people.csv")
        group = np.unique(list(network.attributes[column]), return_inverse=True)[1]
        return _worst_group(network, group, k, 300_000, np.random.default_rng(seed))

    return prepare


def groups(file: str, count: int) -> Case:
    def prepare(folder: Path, seed: int) -> Runner:
        network, rng = tt.load(folder / file), np.random.default_rng(seed)
        return _worst_group(network, _cells(network, count, rng), 50, 100_000, rng)

    return prepare


def rules(file: str, share: float) -> Case:
    """30 seeds, 2 to 10 from each of 6 groups, and this share of what the 30 dearest would cost."""

    def prepare(folder: Path, seed: int) -> Runner:
        network, rng = tt.load(folder / file), np.random.default_rng(seed)
        size = network.num_nodes
        fees = 1 + np.bincount(network.arcs.sources, minlength=size) / 10
        quota = Counts("group", range(6), _cells(network, 6, rng), np.full(6, 2), np.full(6, 10))
        budget, counts = share * np.sort(fees)[-30:].sum(), [Counts.head_count(size, 30), quota]
        return _runner(
            [Part(_samples(network, 200_000, rng))], make_constraints(size, fees, budget, counts=counts)
        )

    return prepare


def scenarios(file: str) -> Case:
    def prepare(folder: Path, seed: int) -> Runner:
        rng, parts = np.random.default_rng(seed), []
        networks = [tt.load(folder / file, model=model) for model in ("IC", "LT")]
        networks += [tt.load(folder / file, probability=probability) for probability in (0.01, 0.03)]
        constraints = make_constraints(networks[0].num_nodes, None, 50)
        with closing(Workers(1)) as workers:
            for network in networks:
                samples, tools = _samples(network, 100_000, rng), Tools(Solver("highs"), workers, Control())
                parts.append(Part(samples, scale=good_set(samples, constraints, tools).covered))
        return _runner(parts, constraints)

    return prepare


CASES = {
    "ethnicity": valley(0, "ethnicity"),
    "age": valley(2, "age"),
    "age-15": valley(3, "age", k=15),
    "region": valley(1, "region"),
    "region-40": valley(2, "region", k=40),
    "slashdot-groups": groups(SLASHDOT, 6),
    "wiki-scenarios": scenarios(WIKI),
    "slashdot-rules": rules(SLASHDOT, 0.4),
    "wiki-rules": rules(WIKI, 0.3),
    "grqc-rules": rules(GRQC, 0.3),
}
VARIANTS = {
    "default": MasterParameters(),
    "no count branching": MasterParameters(count_branching=False),
    "no surrogate": MasterParameters(surrogate=False),
    "HiGHS for the tree": MasterParameters(most_rules=0),
    "few fresh cuts": MasterParameters(cut_share=0.01),
    "no tabu search after the LP": MasterParameters(moves=0),
    "no restarts": MasterParameters(restart_share=0),
    "neither of these": MasterParameters(moves=0, restart_share=0),
    "no overshoot": MasterParameters(overshoot=0.2),
    "fixed weights": MasterParameters(weight_growth=1),
    "short shortlist": MasterParameters(least_shortlist=32),
    "no price margin": MasterParameters(price_margin=1),
}
STUDIES = {"master": Study(CASES, VARIANTS)}
