"""Bounding many seed sets' shares of the optimum, with paired bounds on one shared pass of samples.

As in `compare`, a share is the seeds' benefit over that of the best seeds found, times those seeds' ratio.
But here the seeds may come from a method that saw no benefits, and a large loss is measured less finely.
"""

import math
from typing import Any

import numpy as np

import tiptop_gpu as tt
from benchmarks.paper.trials import Result, Results, Trial
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.certificate.bounds import LARGEST_STAKE
from tiptop_gpu.certificate.quotient import QuotientEvidence
from tiptop_gpu.certificate.shared import SharedHits
from tiptop_gpu.readers.seeds import positions
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.control import Stop

RISK = 0.001  # for all bounds of one problem together
FEWEST_SAMPLES, MOST_SAMPLES = 4, 400  # times 1 / precision²; the fewest are the pilot that sets the stakes
MOST_WIDTH = 0.01  # of a quotient's bounds, however large the loss
BATCH = 2**22


def measure_shares(
    network: tt.Network, solutions: dict[Trial, tt.Solution | None], precision: float, **options: Any
) -> Results:
    """A trial without a solution stands for the best seeds found at its budget."""
    budgets = sorted({trial.budget for trial in solutions})
    seconds = next(trial.time_limit for trial, solution in solutions.items() if solution is None)
    sweep = tt.sweep(network, budgets, ratio=1 - precision / 2, delta=RISK / 2, time_limit=seconds, **options)
    best = dict(zip(budgets, sweep, strict=True))
    solved = {trial: solution or best[trial.budget] for trial, solution in solutions.items()}
    pairs = [(solution.seeds, best[trial.budget].seeds) for trial, solution in solved.items()]
    results = {}
    for (trial, solution), (lower, likely, upper) in zip(
        solved.items(), bound_quotients(network, pairs, precision / 2, RISK / 2, **options), strict=True
    ):
        most = min(upper, 1.0)
        least = min(lower * (best[trial.budget].ratio or 0.0), most)
        share = max(min(likely, most), least)
        results[trial] = Result(
            solution.status, ratio=least, seconds=solution.seconds, share=share, max_ratio=most
        )
    return results


def bound_quotients(
    network: tt.Network, pairs: list[tuple[Any, Any]], width: float, risk: float, **options: Any
) -> list[tuple[float, float, float]]:
    """Return the lower bound, an estimate and the upper bound of B(seeds) / B(reference) for each pair."""
    nodes = [[np.sort(positions(network, seeds, "seeds")) for seeds in pair] for pair in pairs]
    sets = [each for seeds, reference in nodes for each in (seeds, reference, np.union1d(seeds, reference))]
    each_risk, unit = risk / (2 * len(pairs)), 1 / (2 * width) ** 2
    goal = -math.log(each_risk)
    with Settings(**options).start(network) as run:

        def hits(name: str, count: int) -> Floats:
            """Count, for each pair, the samples that meet both sets, the first only and the second only."""
            shared = SharedHits(run, run.stream("shares", name), sets, 16.0)
            try:
                while shared.count < count:
                    shared.draw(min(BATCH, count - shared.count))
            except Stop:
                raise KeyboardInterrupt from None
            first, second, either = shared.hits_by_count[count].reshape(-1, 3).T.astype(float)
            return np.stack([first + second - either, either - second, either - first], axis=1)

        pilot = math.ceil(FEWEST_SAMPLES * unit)
        chances = (hits("pilot", pilot) + 1) / pilot
        quotient = (chances[:, 0] + chances[:, 1]) / (chances[:, 0] + chances[:, 2])
        wanted = np.clip((1 - quotient) / 2, width, max(width, MOST_WIDTH))
        needed = 8 * goal * _variance(chances) * (quotient / wanted / (chances[:, 0] + chances[:, 2])) ** 2
        count = math.ceil(min(max(needed.max(), pilot), MOST_SAMPLES * unit))
        seen = hits("test", count)

    def lower(chances: Floats, seen: Floats) -> float:
        evidence = QuotientEvidence(each_risk)
        evidence.add(seen, min(math.sqrt(2 * goal / (count * _variance(chances))), LARGEST_STAKE))
        return evidence.lower()

    bounds = []
    for (seeds, reference), expected, found in zip(nodes, chances, seen, strict=True):
        if np.array_equal(seeds, reference):
            bounds.append((1.0, 1.0, 1.0))
            continue
        inverse = lower(expected[[0, 2, 1]], found[[0, 2, 1]])
        likely = float((found[0] + found[1]) / max(found[0] + found[2], 1))
        bounds.append((lower(expected, found), likely, 1 / inverse if inverse else math.inf))
    return bounds


def _variance(chances: Floats) -> Any:
    """Of [the first set meets a sample] / quotient - [the second does], at the true quotient."""
    both, first, second = chances.T
    inverse = (both + second) / (both + first)
    return both * (inverse - 1) ** 2 + first * inverse**2 + second
