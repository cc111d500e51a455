"""SSA, the Stop-and-Stare Algorithm (Nguyen, Thai and Dinh, 2016), as its authors corrected it.

It doubles its samples. Whenever the greedy seeds cover enough of them it stops to stare: it estimates the
seeds' benefit on fresh samples, and ends if the two estimates agree. The correction shares delta out over
all the doublings, and caps the samples at a number that suffices by itself.
"""

import math
from typing import NamedTuple

from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.choices import certain_share, log_choices
from tiptop_gpu.methods.incumbent import Incumbent
from tiptop_gpu.methods.rivals.step import GREEDY_RATIO, select, solve_by
from tiptop_gpu.methods.stopping_rule import hits_needed, upsilon
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run


class Schedule(NamedTuple):
    epsilon_1: float  # how far the two estimates may differ
    epsilon_2: float  # the error of the stare
    epsilon_3: float  # the error of the optimal set's coverage
    first_samples: float  # Λ
    most_samples: float  # N_max
    least_coverage: float  # Λ₁
    stare_hits: float  # Λ₂

    def stare_cap(self, samples: int) -> int:
        """Return T_max."""
        widening = (1 + self.epsilon_2) / (1 - self.epsilon_2)
        return math.floor(2 * samples * widening * (self.epsilon_3 / self.epsilon_2) ** 2)


def solve(run: Run, constraints: Constraints) -> Outcome:
    if run.epsilon >= GREEDY_RATIO:
        raise InputError(
            f"method 'ssa' aims at 1 - 1/e - epsilon of the optimum, so epsilon must be below "
            f"{GREEDY_RATIO:.3f}, not {run.epsilon:g}"
        )
    return solve_by(_search, run, constraints)


def schedule(epsilon: float, delta: float, choices: float, floor: float) -> Schedule:
    """`floor` is a share of all benefit that the optimum surely has: the paper's k / n."""
    epsilon_2 = epsilon_3 = epsilon / (2 * GREEDY_RATIO)
    epsilon_1 = (1 + epsilon / (2 * (GREEDY_RATIO - epsilon))) / (1 + epsilon_2) - 1
    most_samples = 8 * GREEDY_RATIO * (math.log(6 / delta) + choices) / epsilon**2 / floor
    doublings = math.ceil(math.log2(2 * most_samples / upsilon(epsilon, math.log(3 / delta))))
    log_odds = math.log(3 * doublings / delta)
    return Schedule(
        epsilon_1,
        epsilon_2,
        epsilon_3,
        first_samples=upsilon(epsilon, log_odds),
        most_samples=most_samples,
        least_coverage=(1 + epsilon_1) * (1 + epsilon_2) * upsilon(epsilon_3, log_odds),
        stare_hits=hits_needed(epsilon_2, log_odds),
    )


def _search(incumbent: Incumbent) -> Pool:
    run, constraints = incumbent.run, incumbent.constraints
    plan = schedule(run.epsilon, run.delta, log_choices(constraints), certain_share(run.network, constraints))
    pool, samples, agreed = Pool(run, run.stream("search")), math.ceil(plan.first_samples), False
    while not agreed and pool.count < plan.most_samples:
        samples *= 2
        covered = select(incumbent, pool, samples, plan.least_coverage)
        agreed = covered >= plan.least_coverage and _stare(incumbent, plan, covered, samples)
        incumbent.close_round()
    return pool


def _stare(incumbent: Incumbent, plan: Schedule, covered: float, samples: int) -> bool:
    with incumbent.verifying("stare", samples) as counter:
        enough = counter.sample_until(plan.stare_hits, plan.stare_cap(samples))
    return enough and covered / samples <= (1 + plan.epsilon_1) * plan.stare_hits / counter.samples
