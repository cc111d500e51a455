"""BCT (Nguyen, Thai and Dinh, 2016 and 2017), the first method for costs and benefits together.

It needs no estimate of OPT: it doubles its samples until the greedy seeds cover a fixed number of them.
"""

import math

from tiptop_gpu.methods.choices import log_choices
from tiptop_gpu.methods.incumbent import Incumbent
from tiptop_gpu.methods.rivals.step import GREEDY_RATIO, select, solve_by
from tiptop_gpu.methods.stopping_rule import upsilon
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run


def solve(run: Run, constraints: Constraints) -> Outcome:
    return solve_by(_search, run, constraints)


def least_coverage(epsilon: float, delta: float, choices: float) -> float:
    """Return Λ_L. `epsilon_2` is the part of epsilon that is left for overrating the seeds."""
    alpha = math.sqrt(math.log(2 / delta))
    beta = math.sqrt(GREEDY_RATIO * (choices + math.log(2 / delta)))
    epsilon_2 = epsilon * beta / (GREEDY_RATIO * alpha + beta)
    return (1 + epsilon_2) * upsilon(epsilon_2, choices + math.log(6 / delta))


def _search(incumbent: Incumbent) -> Pool:
    run = incumbent.run
    needed = least_coverage(run.epsilon, run.delta, log_choices(incumbent.constraints))
    pool, covered = Pool(run, run.stream("search")), 0.0
    while covered < needed:
        covered = select(incumbent, pool, 2 * pool.count or needed, needed)
        incumbent.close_round()
    return pool
