"""Algorithm 1, TipTop. The numbers in the margin are its lines. docs/methods.md proves the bounds."""

import math

import numpy as np

from tiptop_gpu.certificate.bounds import rate_at_most
from tiptop_gpu.cover.goal import Found, Goal, Hint
from tiptop_gpu.cover.solve import best_cover
from tiptop_gpu.methods.choices import evident_optimum, log_choices, of_full_size
from tiptop_gpu.methods.greedy import marginal_gains
from tiptop_gpu.methods.incumbent import Incumbent, require_progress, require_reachable
from tiptop_gpu.methods.paper.constants import V_MAX, Constants
from tiptop_gpu.methods.paper.verify import Verdict, verify
from tiptop_gpu.methods.parameters import PROGRAMS, SAMPLING
from tiptop_gpu.methods.plain import draw_whole, plain_cover, require_room
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.status import Status

CLOSING_RISK = 1 / 8  # the share of delta for each of the two bounds that follow a stop at Λ_max


def solve(run: Run, constraints: Constraints, plain_ilp: bool = False) -> Outcome:
    search = _TipTop(run, constraints, plain_ilp)
    return search.incumbent.outcome(search.benefit)


class _TipTop:
    def __init__(self, run: Run, constraints: Constraints, plain_ilp: bool) -> None:
        self._run, self._constraints, self._plain_ilp = run, constraints, plain_ilp
        self._constants = Constants(run.epsilon, run.delta, run.network.num_nodes, log_choices(constraints))
        self._stream = run.stream("search")
        self._pool = Pool(run, self._stream)
        self._hint: Hint | None = None
        self._benefit = 0.0
        self.incumbent = Incumbent(run, constraints, bounded=True)

    def benefit(self) -> float:
        """Find the seeds and their bounds, and return their benefit."""
        run, incumbent = self._run, self.incumbent
        if (nodes := evident_optimum(run.network, self._constraints)) is None:
            require_reachable(run.epsilon)
            self._algorithm_1()
            incumbent.gains = marginal_gains(self._pool, incumbent.nodes)
            if incumbent.status != Status.CERTIFIED:
                self._close_bounds()
        else:
            incumbent.hold(nodes)
            self._benefit, incumbent.upper = incumbent.measure(run.epsilon / 2, CLOSING_RISK * run.delta)
            incumbent.close_round()
        return self._benefit

    def _algorithm_1(self) -> None:
        constants, incumbent, pool = self._constants, self.incumbent, self._pool  # 1 to 3
        t = 1  # 2
        while True:  # 5
            incumbent.grow(pool, constants.samples(t))  # 4 and 6
            found = self._ilp()  # 7
            verdict = self._verify(found, t)  # 8
            incumbent.close_round()
            if verdict.passed or found.covered > constants.most_coverage:  # 10
                return  # 11
            require_progress(pool, found.covered, constants.first_samples)
            t = constants.increase_samples(t, verdict.epsilon_1)  # 9

    def _ilp(self) -> Found:
        """Solve ILP_MC to gap 0, and hold its seeds."""
        run, constraints, pool = self._run, self._constraints, self._pool
        with self.incumbent.stage("cover"):
            if self._plain_ilp:
                require_room(run.control, (pool.members + pool.count) * PROGRAMS.entry_bytes)
                hyperedges = draw_whole(run, self._stream, pool.count)
                found = plain_cover(run, constraints, *hyperedges, np.ones(pool.count))
                run.control.check()  # a plain model's early points are worse than the last round's optimum
            else:
                found = best_cover(pool, constraints, Goal(), run.tools, self._hint)
                self._hint = Hint(found.nodes)
        self.incumbent.hold(of_full_size(constraints, found.nodes, pool.degrees), pool.count)
        run.control.check()
        return found

    def _verify(self, found: Found, t: int) -> Verdict:
        """Call Verify and record its bounds. Its risks are shared out over t ≤ t_max only."""
        run, incumbent, samples = self._run, self.incumbent, self._pool.count
        if t > self._constants.t_max or found.covered == 0:
            return Verdict()
        with incumbent.verifying("verify", t) as counter:
            verdict = verify(counter, self._constants, found.covered, samples, 2**V_MAX * samples)
        total = run.network.total_benefit
        self._benefit, incumbent.lower = total * counter.hits / counter.samples, total * verdict.lower
        if verdict.epsilon_3 < 1:
            best = math.floor(found.bound + 1e-6)  # the coverage itself, unless the solver left a gap
            incumbent.upper = min(incumbent.upper, total * best / samples / (1 - verdict.epsilon_3))
        return verdict

    def _close_bounds(self) -> None:
        """A stop at Λ_max proves the ratio but gives neither bound. Find both; the seeds stay as they are."""
        run, incumbent = self._run, self.incumbent
        error, risk = SAMPLING.closing_error * run.epsilon, CLOSING_RISK * run.delta
        with incumbent.stage("verify"):
            self._benefit = incumbent.measure(error, risk)[0]
            for size in SAMPLING.closing_sizes:
                if incumbent.status == Status.CERTIFIED:
                    break
                pool = Pool(run, run.stream("closing", size))
                pool.grow(size * self._pool.count)
                incumbent.verify_samples += pool.count
                bound = best_cover(pool, self._constraints, Goal(error, error), run.tools, self._hint).bound
                share = rate_at_most(bound, pool.count, risk / len(SAMPLING.closing_sizes))
                incumbent.upper = min(incumbent.upper, run.network.total_benefit * share)
                run.control.check()
        incumbent.close_round()
