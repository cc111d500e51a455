"""SATURATE (Krause, McMahan, Guestrin and Gupta, 2008) on hyperedges. It has no certificate."""

import math
from contextlib import suppress

import numpy as np

from tiptop_gpu.certificate.rounds import Rounds
from tiptop_gpu.certificate.several import Shares
from tiptop_gpu.cover import master
from tiptop_gpu.methods.several.price import CLOSING_SECONDS, shares_of
from tiptop_gpu.methods.several.problem import open_objectives
from tiptop_gpu.methods.several.solve import measuring
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.objective import Criterion
from tiptop_gpu.results.solution import Round
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Stop
from tiptop_gpu.support.status import Status

FIRST_SAMPLES = 256
MOST_MEMBERS = 2**26  # in all pools, so that a worst group with next to nothing does not take hours


def solve(run: Run, constraints: Constraints, criterion: Criterion) -> Outcome:
    """Sample until the worst of G objectives has 2 ln(G / delta) / epsilon² hits, which suits one set."""
    rounds = Rounds(run, open_objectives(run, criterion))
    (scoring,) = measuring(rounds, criterion, [constraints], Parameters())
    scales, count = np.maximum(scoring.divisors.estimate, 1e-9).tolist(), len(rounds.objectives)
    pools = [Pool(each, each.stream("saturate"), memory_share=1 / count) for each in rounds.objectives]
    needed = 2 * math.log(count / run.delta) / run.epsilon**2

    def choose(samples: int) -> tuple[Ints, float]:
        for pool in pools:
            pool.grow(samples)
        parts = [master.Part(pool, 0.0, samples * scale) for pool, scale in zip(pools, scales, strict=True)]
        nodes = master.saturate(parts, constraints, run.tools)
        hits = [
            float(rows.weights.sum() + rows.own.sum()) for rows in (pool.project(nodes) for pool in pools)
        ]
        return nodes, min(hits)

    with run.control.shielded():
        nodes, hits = choose(samples := FIRST_SAMPLES)
    with suppress(Stop):
        while hits < needed and (members := sum(pool.members for pool in pools)) < MOST_MEMBERS:
            samples = math.ceil(
                samples * min(1.2 * needed / max(hits, 1.0), 16, 2 * MOST_MEMBERS / max(members, samples))
            )
            nodes, hits = choose(samples)
            if samples >= MOST_MEMBERS:
                break
    status = run.control.reason_to_stop() or Status.UNCERTIFIED
    with run.control.grace(max(run.control.seconds_left(), CLOSING_SECONDS)):
        estimates = shares_of([each.apart("fresh") for each in rounds.objectives], nodes)
    only = Round(sum(pool.count for pool in pools), 0, None, None, None, {})
    run.progress.round(only)
    value = scoring.divisors.value_near(estimates)
    outcome = Outcome(nodes=nodes, gains=np.zeros(len(nodes)), benefit=value, status=status, rounds=[only])
    return scoring.described(outcome, Shares(np.zeros(count), estimates))
