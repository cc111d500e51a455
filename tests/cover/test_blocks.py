"""The block bound against brute force, with searches cut short and every shortcut exaggerated."""

import itertools
import math
from collections import Counter
from contextlib import closing, suppress

import numpy as np
import pytest

from tests.cover.tuning import random_parameters
from tests.exact import hyperedges_of
from tiptop_gpu.cover.goal import Goal, Tools
from tiptop_gpu.cover.lagrangian import blocks, decomposition
from tiptop_gpu.cover.lagrangian.active_rows import TILE, make_active_rows
from tiptop_gpu.cover.lagrangian.partition import partition
from tiptop_gpu.cover.lagrangian.relaxation import Branch, BranchLP
from tiptop_gpu.cover.mip.turns import SolverTurns
from tiptop_gpu.cover.model import CoverModel, knapsack
from tiptop_gpu.cover.parameters import CoverParameters
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.cover.solve import best_cover
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cover.state import CoverState
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.model.constraints import make_constraints
from tiptop_gpu.support.control import Control, Stop


class Countdown(Control):
    """A limit that falls after so many looks."""

    def __init__(self, looks):
        super().__init__()
        self._looks = looks

    def reason_to_stop(self):
        self._looks -= 1
        return "time-limit" if self._looks < 0 else None


@pytest.fixture(autouse=True)
def without_the_ilp(monkeypatch):
    monkeypatch.setattr(SolverTurns, "take", lambda *_: None)


def community_rows(rng, size, communities, count, longest=4, stray=0.1):
    """Return a mask of members for each row. Most rows stay within one community."""
    community = np.arange(size) % communities
    outside = (community != rng.integers(communities, size=(count, 1))) & (rng.random((count, 1)) > stray)
    ranks = (rng.random((count, size)) + outside).argsort(axis=1).argsort(axis=1)
    return ranks < rng.integers(1, longest + 1, size=(count, 1))


def samples_of(members, weights=None):
    indptr = np.concatenate([[0], members.sum(axis=1).cumsum()])
    return FixedSamples(indptr, members.nonzero()[1], members.shape[1], weights)


def every_set(members, weights):
    """Return all sets, and the weight that each covers, by summing over the subsets of its complement."""
    size = members.shape[1]
    missed = np.bincount(members @ (1 << np.arange(size)), weights, 1 << size)
    for bit in range(size):
        halves = missed.reshape(-1, 2, 1 << bit)
        halves[:, 1] += halves[:, 0]
    return (np.arange(1 << size)[:, None] >> np.arange(size)) & 1, weights.sum() - missed[::-1]


def test_every_bound_on_the_way_is_true(monkeypatch):
    """The search may keep no set above 97% of the optimum, behind which a false bound could hide."""
    seen, offer, start = Counter(), CoverState.offer, blocks.BlockBound.__init__

    def note(self, decomposition, *rest):
        seen["one block" if len(decomposition.blocks) == 1 else "several"] += 1
        seen["nodes left out"] += len(decomposition.blocks) == 1 and decomposition.blocks[0].toll > 0
        start(self, decomposition, *rest)

    monkeypatch.setattr(blocks.BlockBound, "__init__", note)
    for case in range(130):
        rng = np.random.default_rng(case)
        members = community_rows(rng, 13, rng.integers(1, 4), rng.integers(60, 250))
        members[:, -3:] &= rng.random((len(members), 3)) < 0.4
        weights = np.ones(len(members)) if case % 2 else rng.uniform(0.5, 1, len(members))
        cost = [np.ones(13), np.round(rng.uniform(0.3, 2, 13), 1), rng.lognormal(0, 0.5, 13)][case % 3]
        include, exclude = np.arange(case % 5 == 0), 1 + np.arange(case % 7 == 0)
        budget = rng.integers(2, 7) + cost[include].sum()
        sets, values = every_set(members, weights)
        feasible = (sets @ cost <= budget * (1 + 1e-9)) & sets[:, include].all(1) & ~sets[:, exclude].any(1)
        best, bounds = values[feasible].max(), []

        def poor_offer(self, nodes, value, source, most=0.97 * best):
            return offer(self, nodes, value, source) if self.granted + value <= most else None

        shortcuts = {"small_core": 0, "shortcut_levels": 3, "core_margin": 1.2, "first_reach": 0.3}
        if case % 2 == case // 6 % 2:
            parameters = CoverParameters(**shortcuts, dropped_share=rng.choice([0.3, 5]))
        else:
            parameters = random_parameters(rng)
        monkeypatch.setattr(CoverState, "offer", poor_offer)
        goal = Goal(work=0.1, watch=lambda _, bound, bounds=bounds: bounds.append(bound))
        tools = Tools(Solver(), Workers(1), Countdown(rng.choice([60, 120, 250])), parameters)
        with suppress(Stop):
            terms = make_constraints(13, cost, budget, include, exclude)
            found = best_cover(samples_of(members, weights), terms, goal, tools)
            place = (1 << found.nodes).sum()
            assert feasible[place] and found.covered == pytest.approx(values[place])
            assert min([found.bound, *bounds]) >= best * (1 - 1e-14)
            seen["bounds"] += len(bounds)
    assert (
        min(seen[kind] for kind in ("one block", "several", "nodes left out")) >= 5 and seen["bounds"] > 300
    )


@pytest.mark.parametrize("toll", [0.0, 400.0])
def test_a_branchs_bound_across_several_tiles(toll):
    rng = np.random.default_rng(0)
    members, cost = community_rows(rng, 16, 1, 40_000, longest=9), rng.uniform(0.5, 2, 16)
    rows = samples_of(members).project(np.arange(16))
    assert len(rows.weights) > 2 * TILE
    sets, values = every_set(members, np.ones(len(members)))
    spend, scratch = sets @ cost, make_active_rows(len(rows.weights), len(rows.columns))
    relaxation = BranchLP(
        CoverModel(np.arange(16), rows, knapsack(cost, 4.0), toll), Tools(Solver(), Workers(1), Control())
    )
    for taken, barred in [((), ()), ((3,), (0, 5)), ((1, 2), (7,)), ((4,), tuple(range(5, 16)))]:
        inside = (spend <= 4) & sets[:, taken].all(1) & ~sets[:, barred].any(1)
        best = (values - toll * spend)[inside].max()
        branch = Branch(math.inf, taken, barred, np.arange(6), np.full(6, 0.3))
        assert best <= relaxation.solve(branch, best, -math.inf, scratch)[0].bound < 1.35 * best


def test_blocks_follow_the_communities():
    rows = samples_of(community_rows(np.random.default_rng(0), 60, 3, 5000, stray=0.02)).project(
        np.arange(60)
    )
    block_of = partition(rows, np.where(np.arange(60) < 45, 0.3, 0.0), 4, CoverParameters())
    assert len(set(block_of)) == len(set(zip(block_of, np.arange(60) % 3, strict=True))) == 3


def cover_communities(goal, threads=1, control=None, parameters=None):
    samples = samples_of(community_rows(np.random.default_rng(1), 72, 6, 6000, longest=5, stray=0.02))
    with closing(Workers(threads)) as workers:
        tools = Tools(Solver(), workers, control or Control(), parameters or CoverParameters())
        return best_cover(samples, make_constraints(72, None, 15), goal, tools)


def test_blocks_close_most_of_the_lps_gap_and_do_so_alike_on_any_threads():
    plain, one, three = (cover_communities(Goal(0.02, work=w), t) for w, t in [(0, 1), (5, 1), (5, 3)])
    assert plain.bound > 1.08 * plain.covered and (plain.work, plain.exhausted) == (0, False)
    assert one.bound <= 1.02 * one.covered and not one.exhausted
    assert one.nodes.tolist() == three.nodes.tolist() and one[2:] == three[2:]


@pytest.mark.parametrize(("fine", "coarse", "searched"), [(12, 6, 6), (12, 5, 12), (6, 2, 6)])
def test_larger_blocks_are_taken_if_they_mend_cuts_through_communities(monkeypatch, fine, coarse, searched):
    """Node v is in community v % 6. So 6 or 2 blocks by remainder keep them whole, and 12 or 5 cut them."""
    counts, tuned, start = [], decomposition._tuned_blocks, blocks.BlockBound.__init__

    def by_remainder(state, core, rows, dropped, reach, *rest):
        count = fine if reach == CoverParameters().first_reach else coarse
        monkeypatch.setattr(decomposition, "partition", lambda *_: core.model.nodes % count)
        return tuned(state, core, rows, dropped, reach, *rest)

    def note(self, chosen, *rest):
        counts.append(len(chosen.blocks))
        start(self, chosen, *rest)

    monkeypatch.setattr(decomposition, "_tuned_blocks", by_remainder)
    monkeypatch.setattr(blocks.BlockBound, "__init__", note)
    cover_communities(Goal(0.02, work=0.2))
    assert counts[0] == searched


def test_the_costly_stages_obey_the_goal():
    short = cover_communities(Goal(work=0.08))
    assert short.exhausted and 0.08 <= short.work < 0.16
    assert cover_communities(Goal(enough=0.9 * short.covered)).work == 0
    assert cover_communities(Goal(enough=1.03 * short.covered, least_slack=0.06)).work == 0
    assert (
        short.covered * 1.01
        < cover_communities(Goal(enough=1.05 * short.covered)).bound
        <= 1.05 * short.covered
    )


def test_memory_that_bars_the_blocks_is_reported():
    with pytest.raises(Stop, match="memory-limit"):
        cover_communities(Goal(work=1), control=Control(memory_limit=100_000))


def test_the_search_ends_at_the_optimum_where_the_lp_is_far_off():
    pairs = hyperedges_of(list(itertools.combinations(range(9), 2)), 9)
    samples, tools = FixedSamples(pairs.indptr, pairs.nodes, 9), Tools(Solver(), Workers(1), Control())
    assert best_cover(samples, make_constraints(9, None, 4), Goal(), tools)[2:4] == (26, 26)


@pytest.mark.parametrize(("work", "called"), [(math.inf, True), (5.0, False)])
def test_only_unlimited_work_gives_the_ilp_a_turn_on_a_large_core(monkeypatch, work, called):
    turns, parameters = [], CoverParameters(solver_first=0, small_core=5000, solver_work=0.001)
    monkeypatch.setattr(SolverTurns, "take", lambda _, core: turns.append(core.model.members))
    cover_communities(Goal(0.02, work=work), parameters=parameters)
    assert bool(turns) == called and all(members > 5000 for members in turns)
