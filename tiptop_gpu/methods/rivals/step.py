"""What IMM, SSA and BCT share. They differ in how many samples `select` gets, and in when they stop."""

import math
from collections.abc import Callable

from tiptop_gpu.methods.choices import of_full_size
from tiptop_gpu.methods.greedy import greedy_cover, marginal_gains
from tiptop_gpu.methods.incumbent import Incumbent, require_progress, require_reachable, uncertified
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run

GREEDY_RATIO = 1 - 1 / math.e


def solve_by(search: Callable[[Incumbent], Pool], run: Run, constraints: Constraints) -> Outcome:
    """`search` returns the samples on which it chose its seeds."""

    def method(incumbent: Incumbent) -> None:
        require_reachable(run.epsilon)
        incumbent.gains = marginal_gains(search(incumbent), incumbent.nodes)

    return uncertified(run, constraints, method)


def select(incumbent: Incumbent, pool: Pool, samples: float, needed: float) -> float:
    """Grow the pool, hold its greedy seeds and return their coverage. The method is after `needed`."""
    incumbent.grow(pool, samples)
    with incumbent.stage("cover"):
        nodes, covered = greedy_cover(pool, incumbent.constraints)
    incumbent.hold(of_full_size(incumbent.constraints, nodes, pool.degrees), pool.count)
    require_progress(pool, covered, needed)
    return covered
