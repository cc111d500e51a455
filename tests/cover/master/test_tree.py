"""Branch and cut alone, without heuristics, on problems that need deep trees."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.cover.master.cases import Case, Listed, random_case
from tests.cover.master.test_master import CASES, check, tools_with
from tiptop_gpu.cover.goal import Goal
from tiptop_gpu.cover.master import Part, Requirement, branching, solve_master
from tiptop_gpu.cover.master.surrogate import Surrogate
from tiptop_gpu.cover.master_parameters import MasterParameters
from tiptop_gpu.model.constraints import Counts, make_constraints

SIZE, SEEDS = 20, 5
SETS = np.array([np.isin(range(SIZE), picks) for picks in itertools.combinations(range(SIZE), SEEDS)])
BARE = MasterParameters(moves=0, restart_share=0)


def communities(seed):
    """Each objective's hyperedges lie mostly in a community of its own."""
    rng, count = np.random.default_rng(seed), 2 + seed % 4
    home = np.arange(SIZE) % count
    samples = [
        Listed(rng.random((100, SIZE)) < np.where(home == own, 0.25, 0.04), rng.uniform(0.5, 1, 100))
        for own in range(count)
    ]
    cost = rng.random(SIZE) * (seed % 2)  # with k binding too, so that some best set has exactly k seeds
    counts = [Counts("all", [0], np.zeros(SIZE, int), np.array([SEEDS]), np.array([SEEDS]))]
    sets = SETS[SETS @ cost <= 2.2]
    floor = np.quantile(samples[0].covered(sets), 0.8) + 1e-3
    requirements = [Requirement(samples.pop(0), floor, floor)] if seed % 3 == 0 else []
    constraints = make_constraints(SIZE, cost, 2.2, counts=counts)
    return Case([Part(each) for each in samples], requirements, constraints, sets)


def solve(case, parameters=BARE, goal=Goal()):  # noqa: B008
    found = solve_master(case.parts, case.constraints, goal, tools_with(parameters), None, case.requirements)
    check(case, found)
    return found


@pytest.mark.parametrize("seed", CASES[: len(CASES) // 5])
def test_the_tree_finds_and_proves_the_optimum(seed):
    case = communities(seed)
    found = solve(case)
    assert found.source == "branch and cut" and not found.exhausted
    assert found.level == pytest.approx(case.best()) and found.bound <= case.best() * (1 + 2e-6)


@pytest.mark.parametrize("seed", CASES[: len(CASES) // 8])
def test_the_bound_does_not_rest_on_the_simplex(seed, monkeypatch):
    search, rng = branching.search, np.random.default_rng(seed)

    def spoiling(lp, *arguments):
        depth = arguments[-1]["depth"][0]
        height, width = lp.shape[depth]
        lp.entries[depth, :height, :width] *= rng.uniform(0, 2, (height, width))
        lp.value[depth, rng.integers(SIZE + 1)] = rng.choice([-1, 0.5, np.nan])
        return search(lp, *arguments)

    monkeypatch.setattr(branching, "search", spoiling)
    case = communities(seed)
    assert solve(case).level == pytest.approx(case.best())


def test_counted_work_repeats_and_is_kept_to():
    case = communities(3)
    whole = solve(case)
    first, second = (solve(case, goal=Goal(work=whole.work / 4)) for _ in range(2))
    assert first.exhausted and first.work < whole.work / 2
    assert (first.bound, first.work, first.nodes.tolist()) == (
        second.bound,
        second.work,
        second.nodes.tolist(),
    )


def test_the_surrogate_relaxation_keeps_the_bound_true(monkeypatch):
    """The plain solver always gets the first turn, and hands these small cores to HiGHS."""
    fallen, tighten = [], Surrogate.tighten

    def watched(self, work):
        before, point = self._state.bound, tighten(self, work)
        if self._state.objectives.samples == [each.samples for each in case.parts + case.requirements]:
            rivals = self._state.objectives.offsets[len(case.parts) :].tolist()  # a second search has others
            best = case.best("rival" if rivals == [each.rival for each in case.requirements] else "seeds")
            assert self._state.bound >= best - 1e-12 * abs(best)
            fallen.append(before > self._state.bound)
        return point

    monkeypatch.setattr(Surrogate, "tighten", watched)
    monkeypatch.setattr(Surrogate, "guess", lambda self: None)
    for seed in CASES:
        case, tools = random_case(seed + 80_000), tools_with(replace(BARE, least_shortlist=1 + seed % 11))
        tools = tools._replace(parameters=replace(tools.parameters, small_core=-1))
        check(case, solve_master(case.parts, case.constraints, Goal(0.02), tools, None, case.requirements))
    assert any(fallen)
