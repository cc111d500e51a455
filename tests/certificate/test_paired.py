"""The paired bounds, against exact enumeration: each formula alone, whole runs, and planted faults."""

import itertools
import math

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import Exact, hyperedges_of, network_of, random_network
from tests.tuning import tuned, use
from tiptop_gpu.certificate.paired import PairedCertificate, PairedSamples
from tiptop_gpu.certificate.quotient import QuotientEvidence
from tiptop_gpu.cover.mip.program import coverage
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.cover.solve import good_set

ROUNDING = 1e-7  # probabilities have a finite resolution


def samples_of(rows, num_nodes):
    hyperedges = hyperedges_of(rows, num_nodes)
    return FixedSamples(hyperedges.indptr, hyperedges.nodes, num_nodes)


def holds(solution, exact, optimum):
    benefit, slack = exact.benefit(solution.seeds), ROUNDING * exact.network.total_benefit
    return (
        solution.lower_bound <= benefit + slack
        and optimum <= solution.upper_bound + slack
        and optimum - benefit <= solution.max_loss + slack
        and solution.ratio * optimum <= benefit + slack
    )


def test_the_weighted_cover_gives_the_bound_as_the_proof_states_it():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n, stake, risk = int(rng.integers(2, 8)), rng.uniform(0.01, 0.9), rng.uniform(0.01, 0.5)
        rows = [set(rng.choice(n, rng.integers(1, 4)).tolist()) for _ in range(rng.integers(1, 30))]
        seeds, other = (rng.permutation(n)[: rng.integers(0, n)] for _ in range(2))
        only_other = sum(row.isdisjoint(seeds) and not row.isdisjoint(other) for row in rows)
        only_seeds = sum(row.isdisjoint(other) and not row.isdisjoint(seeds) for row in rows)
        surplus = max(-math.log(1 - stake) * only_other - math.log(1 + stake) * only_seeds, 0)
        test = PairedSamples(samples_of(rows, n), len(rows), seeds, stake, risk)
        weight = coverage(test.project(other), np.ones(len(other), bool))
        loss = test.loss_at_most(weight)
        assert loss == pytest.approx((surplus - math.log(risk)) / (stake * len(rows)))
        assert test.unweighted(weight) >= sum(not row.isdisjoint(other) for row in rows)
        assert 1.5 * loss * (1 - 1e-6) <= test.loss_at_most(test.bound_for(1.5 * loss)) <= 1.5 * loss


def exact_failure_rate(count, chances, stake, risk):
    """Each hyperedge is {0}, {1} or {2}. Node 0 is the seed, and node 1 the optimum."""
    failing = 0.0
    for ours, theirs in itertools.product(range(count + 1), repeat=2):
        if (rest := count - ours - theirs) >= 0:
            rows = [[0]] * ours + [[1]] * theirs + [[2]] * rest
            test = PairedSamples(samples_of(rows, 3), count, np.array([0]), stake, risk)
            if test.loss_at_most(test.project(np.array([0, 1])).own.max()) < chances[1] - chances[0]:
                ways = math.comb(count, ours) * math.comb(count - ours, theirs)
                failing += ways * chances[0] ** ours * chances[1] ** theirs * chances[2] ** rest
    return failing


def swap_weights(monkeypatch):
    prepare = PairedSamples.__init__

    def swapped(test, *arguments):
        prepare(test, *arguments)
        test._missed_weight, test.discount = test._missed_weight * test.discount, 1 / test.discount

    monkeypatch.setattr(PairedSamples, "__init__", swapped)


def test_the_exact_failure_rate_is_within_the_risk_unless_the_weights_are_swapped(monkeypatch):
    case = 40, (0.3, 0.55, 0.15), 0.6, 0.2
    assert 0 < exact_failure_rate(*case) <= 0.2
    swap_weights(monkeypatch)
    assert exact_failure_rate(*case) > 0.2


@pytest.mark.parametrize(("first", "ratio"), [(0, 0.8), (100, 0.97), (200, 0.995)])
def test_bounds_hold_on_random_networks(first, ratio):
    """With delta = 1e-7, true bounds fail somewhere in these runs less than once in 10,000."""
    for case in range(first, first + 60):
        rng = np.random.default_rng(case)
        network = random_network(rng)
        budget = float(rng.integers(1, 4)) if network.cost is None else round(rng.random() * 4, 1)
        solution = tt.solve(network, budget=budget, ratio=ratio, delta=1e-7, rng=case, threads=1)
        exact = Exact(network)
        assert holds(solution, exact, exact.optimum(budget)), case
        assert solution.status == "certified" and solution.ratio >= ratio, case
        assert solution.ratio * solution.upper_bound >= solution.lower_bound * (1 - 1e-12), case
        assert solution.cost <= budget * (1 + 1e-9) and solution.epsilon == 1 - ratio, case
        assert solution.lower_bound <= solution.benefit <= solution.upper_bound, case


def near_ties():
    """Eighty of 1,600 nodes are worth a third more than the others, which few samples cannot show."""
    benefit = np.where(np.arange(1601) < 80, 4.0, 3.0)
    return network_of(1601, [(1599, 1600)], 0.01, benefit=benefit, cost=np.append(np.ones(1600), 99)), 80


def heavy_tails():
    """A third of the best seed's worth comes from one node that it seldom reaches."""
    benefit = np.append(np.random.default_rng(0).pareto(1.1, 40).clip(max=3), [2.4, 150])
    return network_of(42, [(40, 41)], 0.008, benefit=benefit, cost=np.append(np.ones(41), 99)), 1


def failures(network, budget, runs):
    """Count the runs whose ratio or loss is wrong, at delta = 0.3. The only arc leads to the last node."""
    worth = network.benefit[:-1].copy()
    worth[-1] += network.probability * network.benefit[-1]
    optimum, wrong = np.sort(worth)[-budget:].sum(), 0
    for run in range(runs):
        solution = tt.solve(network, budget=budget, ratio=0.9, delta=0.3, rng=run, threads=1)
        benefit = worth[solution.seeds].sum()
        wrong += benefit < solution.ratio * optimum - 1e-9 or optimum - benefit > solution.max_loss + 1e-9
    return wrong


@pytest.mark.parametrize("case", [near_ties, heavy_tails])
def test_the_failure_rate_stays_under_a_large_delta(case, monkeypatch):
    """At a true rate of up to 0.05, which is above what is seen, a false alarm is below 1e-4."""
    use(monkeypatch, tuned(rounds={"fewest_turns": math.inf}))  # roots in turn would leave no noise
    assert failures(*case(), runs=20) <= 0.3 * 20


def test_testing_seeds_on_the_samples_that_chose_them_fails_that_test(monkeypatch):
    read = PairedCertificate.read

    def choose_then_read(certificate):
        seeds = good_set(certificate._round.pools[0], certificate.constraints, certificate.run.tools)
        certificate._plan = certificate._plan._replace(seeds=seeds)
        return read(certificate)

    monkeypatch.setattr(PairedCertificate, "read", choose_then_read)
    use(monkeypatch, tuned(rounds={"fewest_turns": math.inf}))
    assert failures(*near_ties(), runs=20) > 0.3 * 20


@pytest.mark.parametrize("chances", [(0.3, 0.02, 0.03), (0.0, 0.01, 0.2), (0.1, 0.2, 0.0)])
def test_the_quotients_bound_fails_no_more_often_than_its_risk(chances):
    """The bound is read after every batch. At the rates seen, up to 0.2, a false alarm is below 1e-4."""
    rng, truth, wrong = np.random.default_rng(0), (chances[0] + chances[1]) / (chances[0] + chances[2]), 0
    for _ in range(100):
        evidence, bounds = QuotientEvidence(0.4), []
        for _ in range(4):
            evidence.add(rng.multinomial(300, [*chances, 1 - sum(chances)])[:3].astype(float), 0.1)
            bounds.append(evidence.lower())
        wrong += max(bounds) > truth
    assert 0 < wrong <= 40
