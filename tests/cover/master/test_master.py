"""The master program against brute force. MASTER_CASES=1000 tries more cases."""

import math
import os
import re
from dataclasses import replace

import numpy as np
import pytest

from tests.cover.master.cases import Listed, feasible_sets, random_case, random_constraints, random_samples
from tiptop_gpu.cover import master
from tiptop_gpu.cover.goal import Goal, Hint, Tools
from tiptop_gpu.cover.master import Part
from tiptop_gpu.cover.master_parameters import MasterParameters
from tiptop_gpu.cover.parameters import CoverParameters
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.constraints import Counts, make_constraints
from tiptop_gpu.support.control import Control, Stop

CASES = range(int(os.environ.get("MASTER_CASES", 24)))
SHORT = MasterParameters(least_shortlist=1, price_margin=1, moves=0)
NO_TREE = replace(SHORT, most_rules=0)


def tools_with(parameters=MasterParameters(), solver="highs", control=None):  # noqa: B008
    return Tools(Solver(solver), Workers(1), control or Control(), CoverParameters(master=parameters))


def check(case, found):
    """What holds of every answer, wherever the search stopped."""
    mask, best = case.mask(found.nodes), case.best()
    assert len(set(found.nodes)) == len(found.nodes) and (case.sets == mask).all(1).any()
    covered = [each.samples.covered(mask)[0] for each in case.parts + case.requirements]
    assert found.covered == pytest.approx(covered, rel=1e-9)
    assert found.level == pytest.approx(case.levels(mask)[0], rel=1e-9, abs=0)
    assert found.bound >= best - 1e-12 * abs(best)


@pytest.mark.parametrize(
    ("solver", "parameters"),
    [("highs", MasterParameters()), ("highs", SHORT), ("highs", NO_TREE), ("gurobi", NO_TREE)],
    ids=["usual", "short", "highs", "gurobi"],
)
def test_unlimited_work_finds_and_proves_the_optimum(solver, parameters):
    tools = tools_with(parameters, solver)
    for seed in CASES:
        case = random_case(seed)
        found = master.solve_master(case.parts, case.constraints, Goal(), tools, None, case.requirements)
        check(case, found)
        tiny = 1e-5 / max(part.scale for part in case.parts)
        assert found.bound <= max(case.best(), case.best("seeds")) * (1 + 1e-5) + tiny, seed
        if case.best("seeds") > -math.inf and found.bound > -math.inf:
            assert case.meeting(case.mask(found.nodes), "seeds")[0], seed
            assert found.level >= min(case.best("seeds"), case.best()) * (1 - 1e-5) - tiny, seed


@pytest.mark.parametrize("goal", [Goal(work=0), Goal(gap=0.1), Goal(gap=0.01, fair_gap=0.2, work=0.003)])
def test_a_bound_is_true_under_any_goal_and_hint(goal):
    tools = tools_with(SHORT)
    for seed in CASES:
        case, rng = random_case(seed + 10_000), np.random.default_rng(seed)
        hint = Hint(rng.permutation(11)[:3], at_hand=rng.permutation(11)[:5])
        found = master.solve_master(case.parts, case.constraints, goal, tools, hint, case.requirements)
        check(case, found)
        assert goal.work > 0 or (found.work == 0 and not found.exhausted)
        if goal.work == math.inf and not case.requirements:
            assert not found.exhausted and found.bound <= found.level * 1.10001 + 1e-5 / case.parts[0].scale


def test_enough_is_proved_exactly_when_it_is_true():
    for seed in CASES:
        case = random_case(seed + 20_000, most_requirements=0)
        for factor in (0.97, 1.03) * bool(case.best() > 0):
            goal = Goal(enough=factor * case.best())
            found = master.solve_master(case.parts, case.constraints, goal, tools_with(SHORT))
            check(case, found)
            assert (found.bound <= goal.enough) == (factor > 1)


def test_a_stop_at_any_moment_leaves_a_true_bound():
    class Counting(Control):
        def reason_to_stop(self):
            self.left -= 1
            return "interrupted" if self.left < 0 else None

    returned = 0
    for seed in CASES:
        case, control = random_case(seed + 30_000), Counting()
        control.left = 3 * seed % 70
        try:
            tools = tools_with(SHORT, control=control)
            found = master.solve_master(case.parts, case.constraints, Goal(), tools, None, case.requirements)
        except Stop:
            continue
        check(case, found)
        returned += control.left < 0
        assert found.bound < math.inf
    assert returned


def test_the_heuristics_alone_nearly_always_find_the_optimum():
    found_best = 0
    for seed in CASES:
        case = random_case(seed + 40_000)
        found = master.good_plan(case.parts, case.constraints, tools_with(), None, case.requirements)
        check(case, found)
        assert found.bound == math.inf
        found_best += found.level >= case.best("seeds") * (1 - 0.006)
    assert found_best >= 0.95 * len(CASES)


def test_one_part_is_ranked_and_keeps_only_the_useless_seeds_that_rules_need():
    useless = 0
    for seed in CASES:
        case = random_case(seed + 50_000, most_parts=1, most_requirements=0)
        samples, constraints = case.parts[0].samples, case.constraints
        found = master.best_cover(samples, constraints, Goal(), tools_with(SHORT))
        assert constraints.fits(found.nodes) and set(constraints.forced) <= set(found.nodes)
        assert found.covered == pytest.approx(samples.covered(case.sets).max())
        assert samples.granted + found.gains.sum() == pytest.approx(found.covered)
        assert np.all(np.diff(found.gains) <= 1e-9)
        for node in np.setdiff1d(found.nodes[found.gains == 0], constraints.forced):
            useless += 1
            assert not constraints.fits(found.nodes[found.nodes != node])
        assert constraints.fits(master.good_set(samples, constraints, tools_with()).nodes)
    assert useless


def test_ties_gain_benefit_and_leave_nothing_idle():
    for seed in CASES:
        case, rng = random_case(seed + 60_000), np.random.default_rng(seed)
        before, benefit = case.sets[[rng.integers(len(case.sets))]], random_samples(rng, 11)
        arguments = (case.constraints, np.flatnonzero(before), tools_with(SHORT), case.requirements)
        after = case.mask(master.improve_ties(case.parts, benefit, *arguments))
        assert (case.sets == after).all(1).any()
        assert case.levels(after) >= case.levels(before) * (1 - 1e-9)
        assert case.meeting(after, "seeds") >= case.meeting(before, "seeds")
        larger = case.sets[(case.sets >= after).all(1)]
        assert (
            benefit.covered(before) - 1e-9 <= benefit.covered(after) >= benefit.covered(larger).max() - 1e-9
        )


def test_saturate_is_the_published_algorithm():
    def slow(case, k):
        low, high, best = 0.0, case.levels(np.ones((1, 11), bool))[0], []
        while high - low > 1e-3 * high:
            cap, chosen = (low + high) / 2, np.zeros((1, 11), bool)
            while chosen.sum() < k and case.levels(chosen)[0] < cap:
                sets = chosen | np.eye(11, dtype=bool)
                chosen = sets[[sum(np.minimum(p.samples.covered(sets), cap) for p in case.parts).argmax()]]
            best.append(case.levels(chosen)[0])
            low, high = (cap, high) if best[-1] >= cap else (low, cap)
        return max(best)

    for seed in CASES:
        case, rng = random_case(seed + 70_000), np.random.default_rng(seed)
        assert case.constraints.fits(master.saturate(case.parts, case.constraints, tools_with()))
        parts = [Part(Listed(rng.random((40, 11)) < 0.15, rng.random(40))) for _ in range(3)]
        case = case._replace(parts=parts)
        nodes = master.saturate(parts, make_constraints(11, None, 3), tools_with())
        assert case.levels(case.mask(nodes))[0] == pytest.approx(slow(case, 3))


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
def test_the_cheapest_plan_or_an_error(solver):
    tools, refused = tools_with(solver=solver), 0
    for seed in range(4 * len(CASES)):
        constraints = random_constraints(np.random.default_rng(seed), 10)
        if len(sets := feasible_sets(constraints)):
            nodes = master.cheapest_plan(constraints, tools)
            assert constraints.fits(nodes) and set(constraints.forced) <= set(nodes)
            assert constraints.spend(nodes) == pytest.approx((sets @ constraints.cost).min())
        else:
            refused += 1
            with pytest.raises(InputError):
                master.check_feasible(constraints, tools.solver)
    assert refused


def quota(column, group, at_least=0, at_most=26):
    names = [f"{column[0]}{number}" for number in range(max(group) + 1)]
    return Counts(
        column, names, np.array(group), *(np.broadcast_to(x, len(names)) for x in (at_least, at_most))
    )


REGIONS, HALVES = np.arange(26) // 2, np.arange(26) // 14


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (
            [Counts.head_count(26, 10), quota("region", REGIONS, 1)],
            {},
            "13 regions need a seed each, but k is 10",
        ),
        ([Counts.head_count(26, 1)], {"include": [0, 1]}, "2 nodes are included, but k is 1"),
        (
            [quota("region", REGIONS, 0, 1)],
            {"include": [0, 1]},
            "from region 'r0', but its quota is at most 1",
        ),
        ([quota("region", REGIONS, 3)], {}, "region 'r0' needs 3 seeds, but it has only 2 nodes"),
        (
            [quota("region", REGIONS, 2)],
            {"exclude": [5]},
            "'r2' needs 2 seeds, but only 1 of its nodes can be",
        ),
        ([quota("region", REGIONS, 2)], {}, "meet the quotas cost 26, but the budget is 20"),
        (
            [Counts.head_count(26, 13), quota("region", REGIONS, 1)],
            {"include": [0, 1]},
            "13 regions need a seed each, which makes 14 with the included nodes, but k is 13",
        ),
        (
            [Counts.head_count(26, 20), quota("region", REGIONS, 1), quota("sex", HALVES, 0, [9, 1])],
            {},
            "rules: region 'r11' needs a seed, region 'r12' needs a seed; sex 's1' may have at most 1",
        ),
    ],
)
def test_a_conflict_names_its_rules(counts, options, message):
    constraints = make_constraints(
        26, None, 20, counts=counts, **{k: np.array(v) for k, v in options.items()}
    )
    with pytest.raises(InputError, match=re.escape(message)):
        master.check_feasible(constraints, Solver("highs"))


def test_too_little_memory_is_a_stop():
    samples = Listed(np.random.default_rng(0).random((500, 30)) < 0.2)
    tools = tools_with(replace(SHORT, least_shortlist=30), control=Control(memory_limit=10_000))
    with pytest.raises(Stop, match="memory"):
        master.best_cover(samples, make_constraints(30, None, 3), Goal(), tools)
