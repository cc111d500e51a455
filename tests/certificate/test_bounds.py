"""The two confidence bounds on their own, where their failure rates can be computed or counted."""

import math

import numpy as np
import pytest
from scipy import stats

from tiptop_gpu.certificate.bounds import Evidence, best_bet, rate_at_least, rate_at_most
from tiptop_gpu.certificate.risk import RiskBudget


@pytest.mark.parametrize(("covered", "count", "risk"), [(0, 50, 0.01), (7, 40, 1e-3), (90_000, 10**7, 1e-9)])
def test_the_upper_limit_is_within_one_success_of_clopper_and_pearsons(covered, count, risk):
    limit = rate_at_most(covered, count, risk)
    assert stats.binom.cdf(covered, count, limit) <= risk <= stats.binom.cdf(covered + 1, count, limit)


def test_both_limits_hold_against_the_exact_binomial_tails():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        count, risk = int(10 ** rng.uniform(0, 10)), 10 ** rng.uniform(-14, -0.1)
        covered = int(count * rng.choice([0, rng.random() ** 8, rng.random(), 1]))
        lower, upper = rate_at_least(covered, count, risk), rate_at_most(covered, count, risk)
        assert upper == 1 or stats.binom.cdf(covered, count, upper) <= risk
        assert lower == 0 or stats.binom.sf(covered - 1, count, lower) <= risk


@pytest.mark.parametrize("risk", [0.9, 0.45, 0.1, 0.001])
def test_the_upper_limit_holds_for_unequal_chances(risk):
    """Exact: the law of the successes is found by convolution."""
    rng = np.random.default_rng(0)
    for _ in range(150):
        count = int(rng.integers(1, 30))
        chances = rng.beta(*rng.choice([0.05, 0.5, 20], 2), count)
        law = np.ones(1)
        for chance in chances:
            law = np.convolve(law, [1 - chance, chance])
        wrong = [rate_at_most(covered, count, risk) < chances.mean() for covered in range(count + 1)]
        assert law[wrong].sum() <= risk


def test_evidence_never_claims_more_wealth_than_the_martingale_has():
    rng = np.random.default_rng(1)
    for _ in range(200):
        evidence, wealth, mean = Evidence(0.05), 0.0, rng.random() + 0.01
        for stake in rng.random(4) * 0.9:
            values = rng.exponential(size=20) * (rng.random(20) < 0.6)
            evidence.add(20, values.sum(), np.square(values).sum(), stake)
            wealth += np.log1p(stake * (values / mean - 1)).sum()
        assert evidence.against(mean) <= wealth + 1e-9
        if evidence.lower() > 0:
            assert evidence.against(evidence.lower()) == pytest.approx(evidence.goal)


@pytest.mark.parametrize("chance", [0.02, 0.5])
def test_evidence_holds_for_someone_who_peeks_after_every_batch(chance):
    """The failures are at most Binomial(2000, 0.2): a false alarm once in a million."""
    rng, runs, failures = np.random.default_rng(2), 2000, 0
    stake = best_bet(1.1 * chance, chance * (1 - chance), chance)[0]
    for batches in rng.binomial(int(10 / chance), chance, (runs, 60)).tolist():
        evidence = Evidence(0.2)
        for hits in batches:
            evidence.add(int(10 / chance), hits, hits, stake)
            if evidence.lower() > chance:
                failures += 1
                break
    assert 0.05 * runs < failures <= stats.binom.isf(1e-6, runs, 0.2)  # the left side: it is not idly loose


def test_a_risk_budget_never_overspends():
    budget = RiskBudget(0.01)
    assert math.fsum(budget.spend(0.75) for _ in range(100)) <= 0.01 * (1 + 1e-12)
