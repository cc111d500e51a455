"""What `sweep`, `audit` and `compare` promise beyond their bounds: errors, limits and sharing delta."""

import re
import signal
from pathlib import Path

import numpy as np
import pytest

import tiptop_gpu as tt
from tiptop_gpu.certificate import bounds as certificate
from tiptop_gpu.certificate import estimation
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.methods.sweep import made_monotone
from tiptop_gpu.runtime.outcome import Outcome

FOLLOWS = Path(__file__).parents[2] / "examples" / "follows.csv"

CALLS = {
    "solve": lambda network, budget, **options: tt.solve(network, budget=budget, **options),
    "sweep": lambda network, budget, **options: tt.sweep(network, [budget + 5, budget], **options),
    "audit": lambda network, budget, **options: tt.audit(network, [], budget=budget, **options),
    "compare": lambda network, budget, **options: tt.compare(network, ["tiptop"], [budget], **options),
}


@pytest.fixture(scope="module")
def follows():
    return tt.load(FOLLOWS)


def raises(message):
    return pytest.raises(tt.InputError, match=re.escape(message))


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_impossible_constraints_say_by_how_much(stars, call):
    network = tt.load(stars, cost=2.5)
    with raises("cost 5, which is 1.5 more than the budget of 3.5"):
        call(network, 3.5, include=["a", "b"])
    with raises("'a' is in both"):
        call(network, 10, include="a", exclude=["b", "a"])
    with raises("nobody"):
        call(network, 10, exclude=["nobody"])


def test_the_certificate_is_against_the_constrained_optimum(stars):
    solution = tt.solve(stars, 2, include="c", exclude="a", rng=0)
    assert solution.seeds == ["b", "c"]
    assert 6 <= solution.upper_bound <= 6 / 0.95
    with raises("2 more than k = 1"):
        tt.solve(stars, 1, include=["a", "b", "c"])


def test_a_sweep_is_a_sequence_and_reads_an_iterator_once(stars):
    sweep = tt.sweep(stars, np.array([2, 0, 1]), exclude=iter(["a"]), rng=0)
    assert [solution.seeds for solution in sweep] == [["b", "c"], [], ["b"]]
    assert (len(sweep), sweep[-1].budget, len(sweep[:2])) == (3, 1, 2)
    assert all(isinstance(solution, tt.Solution) for solution in sweep)


def test_a_sweep_repeats_on_any_threads_and_in_any_order(follows):
    first = tt.sweep(follows, [2, 5, 9], epsilon=0.1, threads=1)
    again = tt.sweep(follows, [9, 5, 2], epsilon=0.1, threads=2, rng=first.rng_seed)
    assert list(first) == again[::-1]


@pytest.mark.parametrize("budgets", [[], 5, "5", None, [1, -1], [float("nan")], ["1"], np.array(3), [[1, 2]]])
def test_bad_budgets_are_refused_before_the_network_is_read(budgets):
    with raises("budget"):
        tt.sweep("missing.csv", budgets)


def test_budgets_lend_each_other_seeds_and_bounds():
    def outcome(node, lower, upper):
        return Outcome(
            nodes=np.array([node]), gains=np.ones(1), benefit=lower, status="stalled",
            lower_bound=lower, upper_bound=upper,
        )  # fmt: skip

    lent = made_monotone([outcome(0, 96, 130), outcome(1, 80, 100), outcome(2, 100, 200)], 0.05)
    assert [(each.nodes[0], each.lower_bound, each.upper_bound, each.status) for each in lent] == [
        (0, 96, 100, "certified"),
        (0, 96, 100, "certified"),
        (2, 100, 200, "stalled"),
    ]


@pytest.mark.parametrize(
    "call",
    [
        lambda network, **options: tt.sweep(network, [1, 2, 3, 4], **options),
        lambda network, **options: tt.audit(network, ["art_01"], 2, **options),
        lambda network, **options: tt.compare(network, ["tiptop"], [1, 2, 3], **options),
    ],
    ids=["sweep", "audit", "compare"],
)
def test_the_risks_of_all_bounds_add_up_to_at_most_delta(follows, monkeypatch, call):
    risks, spend = [], RiskBudget.spend

    def counted_spend(budget, share):
        risks.append(spend(budget, share))
        return risks[-1]

    class CountedEvidence(certificate.Evidence):
        """Counts once it sees samples, since others are made only to forecast."""

        def __init__(self, risk):
            super().__init__(risk)
            self.uncounted = [risk]

        def add(self, *batch):
            risks.extend(self.uncounted)
            self.uncounted = []
            super().add(*batch)

    def method(*_):  # a compared method's own bounds play no part
        return Outcome(nodes=np.array([7]), gains=np.ones(1), benefit=1.0, status="uncertified")

    monkeypatch.setattr("tiptop_gpu.methods.compare.run_method", method)
    monkeypatch.setattr(RiskBudget, "spend", counted_spend)
    monkeypatch.setattr(estimation, "Evidence", CountedEvidence)
    call(follows, epsilon=0.2, delta=0.01, rng=0)
    assert 0.0025 < sum(risks) <= 0.01


def test_an_audit_ranks_the_seeds_and_finds_better_ones(stars):
    audit = tt.audit(stars, ["b0", "c", "b"], 3, rng=0)
    assert isinstance(audit, tt.Solution)
    assert audit.seeds == ["b", "c", "b0"]
    assert audit.gains == pytest.approx([4, 2, 0], abs=0.4)  # over six standard errors
    assert audit.ratio <= 6 / 12 <= audit.max_ratio
    assert (audit.status, audit.best.seeds) == ("uncertified", ["a", "b", "c"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 1}, "there are 2 seeds, which is 1 more than k = 1"),
        ({"budget": 1.75}, "the seeds cost 2, which is 0.25 more than the budget of 1.75"),
        ({"k": 3, "include": "c"}, "'c' is in include, but not among the seeds"),
        ({"k": 3, "exclude": ["a", "b"]}, "'a' and 1 more are among the seeds, but in exclude"),
        ({}, "give k (how many seeds), budget"),
    ],
)
def test_an_audit_refuses_seeds_that_break_the_terms(stars, options, message):
    with raises(message):
        tt.audit(stars, ["a", "b"], **options)


def test_a_trial_is_the_run_that_solve_would_make(follows):
    (trial,) = tt.compare(follows, "tiptop", [3], epsilon=0.2, rng=4)
    alone = tt.solve(follows, 3, epsilon=0.2, rng=4)
    assert (trial.seeds, trial.samples) == (alone.seeds, alone.search_samples + alone.verify_samples)


@pytest.mark.parametrize(
    ("methods", "options", "message"),
    [
        ([], {}, "methods is empty"),
        (["tiptop", "magic"], {}, "'magic'"),
        (["tiptop"], {"realizations": 10}, "realizations is an option of"),
        (["tiptop"], {"precision": 0}, "precision"),
    ],
)
def test_a_comparison_checks_its_options_before_the_network_is_read(methods, options, message):
    with raises(message):
        tt.compare("missing.csv", methods, [1], **options)


@pytest.mark.parametrize("stop", ["time-limit", "interrupted"])
@pytest.mark.parametrize("name", ["sweep", "audit", "compare"])
def test_a_stopped_call_warns_once_and_returns_a_whole_result(follows, name, stop):
    pending = [signal.SIGINT]

    def interrupt(_):
        while pending:
            signal.raise_signal(pending.pop())

    options = {"time_limit": 1e-3} if stop == "time-limit" else {"progress": interrupt}
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.warns(tt.TipTopWarning, match=stop) as caught:
            if name == "audit":
                result = tt.audit(
                    follows, ["art_01"], 3, epsilon=0.001 if stop == "time-limit" else 0.05, **options
                )
            else:
                result = CALLS[name](follows, 3, epsilon=0.001, **options)
    finally:
        signal.signal(signal.SIGINT, before)
    assert [each.filename for each in caught] == [__file__]
    assert (result[0] if name == "sweep" else result).status == stop
    assert stop in str(result) and stop in result.to_json()
