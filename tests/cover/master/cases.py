"""Small random problems for the master program, and their answers by brute force."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cover.master import Part, Requirement
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.model.constraints import Constraints, Counts, make_constraints


class Listed(FixedSamples):
    """Samples that keep their hyperedges as a matrix too, and may overstate their degrees."""

    def __init__(self, matrix, weights=None, granted=0.0, overstated=1.0):
        super().__init__(np.append(0, matrix.sum(1).cumsum()), matrix.nonzero()[1], matrix.shape[1], weights)
        self.matrix, self.weights = matrix, np.ones(len(matrix)) if weights is None else weights
        self.granted, self.degrees = granted, self.degrees * overstated

    def covered(self, sets):
        return self.granted + (sets.astype(float) @ self.matrix.T > 0) @ self.weights


class Case(NamedTuple):
    parts: list
    requirements: list
    constraints: Constraints
    sets: np.ndarray  # every feasible set, as a mask

    def levels(self, sets):
        return np.min([(p.samples.covered(sets) - p.offset) / p.scale for p in self.parts], axis=0)

    def meeting(self, sets, field):
        met = [each.samples.covered(sets) >= getattr(each, field) for each in self.requirements]
        return np.all([np.ones(len(sets), bool), *met], axis=0)

    def best(self, field="rival"):
        return self.levels(self.sets).max(where=self.meeting(self.sets, field), initial=-math.inf)

    def mask(self, nodes):
        return np.isin(np.arange(self.sets.shape[1]), nodes)[None]


def random_samples(rng, size):
    matrix = rng.random((rng.integers(1, 60), size)) < rng.uniform(0.05, 0.4) * rng.random(size) * 2
    matrix[:, rng.random(size) < 0.25] = False
    if rng.random() < 0.5:
        return Listed(matrix, granted=float(rng.integers(3)))
    return Listed(
        matrix, rng.uniform(0.5, 1, len(matrix)), rng.random() * rng.integers(2), rng.uniform(1, 1.3)
    )


def random_constraints(rng, size):
    cost = [None, rng.integers(0, 5, size) * 1.0, rng.random(size) * (rng.random(size) < 0.8)][
        rng.integers(3)
    ]
    counts = [Counts.head_count(size, int(rng.integers(1, 7)))] if rng.random() < 0.7 else []
    for column in ["region", "age"][: rng.integers(3)]:
        groups = int(rng.integers(1, 4))
        at_least = rng.integers(0, 3, groups) * (rng.random(groups) < 0.5)
        at_most = np.where(rng.random(groups) < 0.5, size, at_least + rng.integers(0, 3, groups))
        counts.append(Counts(column, list("abc")[:groups], rng.integers(-1, groups, size), at_least, at_most))
    order = rng.permutation(size)
    include, exclude = order[: rng.integers(4) // 2], order[size - rng.integers(3) :]
    prices = np.ones(size) if cost is None else cost
    budget = prices[include].sum() + rng.uniform(0.1, 0.7) * prices.sum()
    return make_constraints(size, cost, budget, include, exclude, counts=counts)


def feasible_sets(constraints):
    sets = np.array(list(itertools.product([False, True], repeat=len(constraints.open))))
    allowed = constraints.open.copy()
    allowed[constraints.forced] = True
    fits = sets[:, constraints.forced].all(1) & ~sets[:, ~allowed].any(1)
    fits &= sets @ constraints.cost <= constraints.budget * (1 + 1e-9)
    for counts in constraints.counts:
        counted = sets.astype(int) @ (counts.group[:, None] == np.arange(len(counts.names)))
        fits &= ((counts.at_least <= counted) & (counted <= counts.at_most)).all(1)
    return sets[fits]


def random_case(seed, size=11, most_parts=4, most_requirements=2):
    rng = np.random.default_rng(seed)
    while not len(sets := feasible_sets(constraints := random_constraints(rng, size))):
        pass
    magnitude = 10.0 ** rng.integers(-6, 7)
    parts = [
        Part(random_samples(rng, size), -rng.random() * rng.integers(2), magnitude * rng.uniform(0.5, 2))
        for _ in range(rng.integers(1, most_parts + 1))
    ]
    requirements = []
    for _ in range(rng.integers(most_requirements + 1) * rng.integers(2)):
        samples = random_samples(rng, size)
        rival = samples.covered(sets).max() * rng.uniform(0.6, 1.05)
        requirements.append(Requirement(samples, rival, rival * rng.choice([0.9, 1, 1.1])))
    return Case(parts, requirements, constraints, sets)
