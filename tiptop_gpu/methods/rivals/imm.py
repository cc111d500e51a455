"""IMM (Tang, Shi and Xiao, 2015), with the first workaround of Chen (2018).

It halves a guess at OPT until greedy seeds beat the guess, which gives a lower bound. That bound sizes the
samples for the answer, which are drawn afresh: reusing the first ones is the flaw that Chen found.
Values are shares of the total benefit, so the paper's factor n drops out.
"""

import math

from tiptop_gpu.methods.choices import certain_share, log_choices
from tiptop_gpu.methods.incumbent import Incumbent
from tiptop_gpu.methods.rivals.step import GREEDY_RATIO, select, solve_by
from tiptop_gpu.methods.stopping_rule import upsilon
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run


def solve(run: Run, constraints: Constraints) -> Outcome:
    return solve_by(_search, run, constraints)


def guessing_coverage(epsilon: float, delta: float, choices: float, halvings: float) -> float:
    """Return λ′ / n. Each phase has half of delta, which is the paper's n^-ℓ."""
    return upsilon(math.sqrt(2) * epsilon, choices + math.log(2 / delta) + math.log(halvings))


def final_coverage(epsilon: float, delta: float, choices: float) -> float:
    """Return λ* / n."""
    alpha = math.sqrt(math.log(4 / delta))
    beta = math.sqrt(GREEDY_RATIO * (choices + math.log(4 / delta)))
    return 2 * (GREEDY_RATIO * alpha + beta) ** 2 / epsilon**2


def _search(incumbent: Incumbent) -> Pool:
    run, choices = incumbent.run, log_choices(incumbent.constraints)
    lower = _lower_bound(incumbent, choices)
    pool, needed = Pool(run, run.stream("search", "final")), final_coverage(run.epsilon, run.delta, choices)
    select(incumbent, pool, needed / lower, 0.0)
    incumbent.close_round()
    return pool


def _lower_bound(incumbent: Incumbent, choices: float) -> float:
    run = incumbent.run
    floor = min(1 / run.network.num_nodes, certain_share(run.network, incumbent.constraints))
    halvings, margin = math.log2(1 / floor), 1 + math.sqrt(2) * run.epsilon
    needed = guessing_coverage(run.epsilon, run.delta, choices, halvings)
    pool = Pool(run, run.stream("search", "guess"))
    for i in range(1, math.floor(halvings)):
        guess = 2.0**-i
        share = select(incumbent, pool, needed / guess, needed) / pool.count
        incumbent.close_round()
        if share >= margin * guess:
            return share / margin
    return floor
