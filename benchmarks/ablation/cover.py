"""The cover solver's ablation. Each case counts the work to reach a gap on fixed hyperedges."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import tiptop_gpu as tt
from benchmarks.ablation.harness import Case, Counted, Runner, Study
from tiptop_gpu.cover.goal import Goal, Hint, Tools
from tiptop_gpu.cover.parameters import CoverParameters
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.cover.solve import best_cover
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.model.constraints import Constraints, make_constraints
from tiptop_gpu.support.control import Control

WIKI, GRQC, SLASHDOT, BOOKS = "wiki-Vote.txt", "ca-GrQc.txt", "soc-Slashdot0902.txt.gz", "polbooks.gml"
FACEBOOK, EMAIL = "facebook_combined.txt.gz", "ia-email-univ.txt.gz"
MOST_WORK = 4.0  # a case that needs more counts as missed
PILOT_SHARE, PILOT_GAP = 1 / 8, 0.02  # as in a run, a cover of fewer hyperedges gives the hint

Costs = Callable[[np.random.Generator, int], Any]


def uneven(rng: np.random.Generator, count: int) -> Any:
    return rng.uniform(0.7, 1.3, count)


def lumpy(rng: np.random.Generator, count: int) -> Any:
    return rng.lognormal(0.0, 1.0, count)


@cache
def _network(file: Path, **options: Any) -> tt.Network:
    return tt.load(file, **options)


def _runner(rounds: list[tuple[FixedSamples, Goal]], constraints: Constraints) -> Runner:
    def run(parameters: CoverParameters) -> Counted:
        hint, work, sources = None, 0.0, Counter[str]()
        with Solver("highs") as solver, closing(Workers(1)) as workers:
            for samples, goal in rounds:
                found = best_cover(
                    samples, constraints, goal, Tools(solver, workers, Control(), parameters), hint
                )
                hint = Hint(found.nodes, found.duals.scaled(1 / PILOT_SHARE))
                work, sources[found.source] = work + found.root_work + found.work, sources[found.source] + 1
        return Counted(work, found.bound <= found.covered * (1 + goal.gap), sources)

    return run


def graph_case(
    file: str, budget: float, count: int, goal: Goal, costs: Costs | None = None, **load: Any
) -> Case:
    def prepare(folder: Path, seed: int) -> Runner:
        network, rounds = _network(folder / file, **load), []
        for stream, (share, each) in enumerate([(PILOT_SHARE, Goal(PILOT_GAP, work=0.0)), (1, goal)]):
            drawn = tt.sample(network, int(share * count), rng=2 * seed + stream, threads=1)
            rounds.append((FixedSamples(drawn.indptr, drawn.nodes, network.num_nodes), each))
        cost = network.cost if costs is None else costs(np.random.default_rng(seed), network.num_nodes)
        return _runner(rounds, make_constraints(network.num_nodes, cost, budget))

    return prepare


def knapsack_case(_: Path, seed: int) -> Runner:
    """200 nodes that share no hyperedge, each worth its cost plus 10: a classic hard knapsack."""
    cost = np.random.default_rng(seed).integers(1, 100, 200).astype(float)
    samples = FixedSamples(np.arange(201), np.arange(200), 200, cost + 10)
    return _runner([(samples, Goal(work=MOST_WORK))], make_constraints(200, cost, cost.sum() // 2))


def root(gap: float) -> Goal:
    return Goal(gap, work=0.0)


def costly(gap: float) -> Goal:
    return Goal(gap, work=MOST_WORK)


def _variants(**changes: dict[str, Any]) -> dict[str, CoverParameters]:
    named = {name.replace("_", " "): CoverParameters(**change) for name, change in changes.items()}
    return {"as shipped": CoverParameters(), **named}


STUDIES = {
    "root": Study(
        {
            "wiki": graph_case(WIKI, 50, 300_000, root(0.002)),
            "grqc": graph_case(GRQC, 50, 300_000, root(0.003)),
            "grqc-500": graph_case(GRQC, 500, 250_000, root(0.003)),
            "grqc-lumpy": graph_case(GRQC, 10, 200_000, root(0.003), lumpy),
            "slashdot": graph_case(SLASHDOT, 50, 100_000, root(0.002)),
            "slashdot-costs": graph_case(
                SLASHDOT, 50, 100_000, root(0.002), cost="random", benefit="random-targets"
            ),
            "facebook": graph_case(FACEBOOK, 50, 150_000, root(0.011), directed=False),
            "grqc-p": graph_case(GRQC, 50, 300_000, root(0.028), probability=0.1),
            "books-lumpy": graph_case(BOOKS, 4, 100_000, root(0.03), lumpy, probability=0.1),
        },
        _variants(
            no_pricing={"first_budgets": 1e9, "dual_margin": 0.0},
            no_margin_below_the_dual={"dual_margin": 1.0},
            no_swaps={"swap_passes": 0.0},
            no_inactive_rows={"revisit": 1},
            steps_never_grow={"step_growth": 1.0},
            full_extrapolation={"extrapolation": 1.0},
            steps_never_shrink={"shrink": 1.0},
        ),
    ),
    "blocks": Study(
        {
            "books-lt": graph_case(BOOKS, 10, 150_000, costly(0.01), model="lt"),
            "books-p": graph_case(BOOKS, 10, 200_000, costly(0.02), probability=0.1),
            "email-lt": graph_case(EMAIL, 20, 100_000, costly(0.035), model="lt", directed=False),
            "email-costs": graph_case(
                EMAIL, 20, 50_000, costly(0.005), uneven, probability=0.08, directed=False
            ),
            "grqc-p": graph_case(GRQC, 50, 300_000, costly(0.012), probability=0.1),
            "facebook-p": graph_case(FACEBOOK, 50, 400_000, costly(0.02), probability=0.01, directed=False),
            "facebook-wc": graph_case(FACEBOOK, 50, 200_000, costly(0.002), directed=False),
        },
        _variants(
            one_block={"first_reach": 1e9},
            no_preference_for_one_block={"whole_merit": 1.0},
            no_rows_dropped={"dropped_share": 0.0},
            no_weak_nodes_left_out={"core_margin": 0.0},
            no_rounding_on_the_way={"rounding_share": 0.0},
            first_multipliers_all_alike={"first_slope": 0.0},
            no_subgradient_steps={"multiplier_step": 0.0},
            steps_never_grow={"step_growth": 1.0},
            as_wide_a_margin_as_in_pricing={"branch_margin": 0.95},
            one_solve_per_branch={"branch_solves": 1},
            active_rows_never_widen={"widening": 1.0},
            step_size_not_inherited={"recovery": 1e9},
            long_rows_not_damped={"branch_long_row": 1e9},
            no_foresight={"foresight": 1.0},
            no_second_decomposition={"suspect_loss": 1e9},
        ),
    ),
    "large": Study(
        {
            "facebook-p-large": graph_case(
                FACEBOOK, 50, 5_000_000, Goal(0.02, work=10 * MOST_WORK), probability=0.01, directed=False
            )
        },
        _variants(
            active_rows_never_widen={"widening": 1.0},
            long_rows_not_damped={"branch_long_row": 1e9},
            no_foresight={"foresight": 1.0},
            no_second_decomposition={"suspect_loss": 1e9},
        ),
    ),
    "exact": Study(
        {
            "knapsack": knapsack_case,
            "books-1000": graph_case(BOOKS, 10, 1000, costly(0.0), probability=0.1),
            "books-lumpy-1000": graph_case(BOOKS, 10, 1000, costly(0.0), lumpy, probability=0.1),
            "email-1500": graph_case(EMAIL, 20, 1500, costly(0.0), model="lt", directed=False),
            "wiki-20000": graph_case(WIKI, 50, 20_000, costly(0.0)),
        },
        _variants(
            no_ILP_solver={"solver_first": 0, "solver_work": 1e9},
            ILP_solver_first={"solver_first": 10**9},
        ),
    ),
}
