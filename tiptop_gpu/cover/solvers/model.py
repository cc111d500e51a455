"""What every ILP solver takes and returns."""

import math
from typing import NamedTuple

import numpy as np

from tiptop_gpu.support.arrays import Floats, Ints, Mask


class Model(NamedTuple):
    """Maximise objective.x over x in [0, 1], subject to A x <= upper, with A in CSR form."""

    objective: Floats
    integer: Mask
    indptr: Ints
    indices: Ints
    values: Floats
    upper: Floats

    @classmethod
    def between(
        cls,
        objective: Floats,
        integer: Mask,
        indptr: Ints,
        indices: Ints,
        values: Floats,
        lower: Floats,
        upper: Floats,
    ) -> "Model":
        """Return the model with lower <= A x <= upper. An infinite side makes no row."""
        above, below, lengths = lower > -np.inf, upper < np.inf, np.diff(indptr)
        in_above, in_below = np.repeat(above, lengths), np.repeat(below, lengths)
        return cls(
            objective,
            integer,
            np.cumsum(np.concatenate([[0], lengths[below], lengths[above]])),
            np.concatenate([indices[in_below], indices[in_above]]),
            np.concatenate([values[in_below], -values[in_above]]),
            np.concatenate([upper[below], -lower[above]]),
        )

    def with_row(self, indices: Ints, values: Floats, upper: float) -> "Model":
        return self._replace(
            indptr=np.append(self.indptr, self.indptr[-1] + len(indices)),
            indices=np.concatenate([self.indices, indices]),
            values=np.concatenate([self.values, values]),
            upper=np.append(self.upper, upper),
        )


class Effort(NamedTuple):
    """When a solver may stop short of the optimum."""

    gap: float = 0.0  # absolute, in the objective's units
    nodes: float = math.inf
    work: float = math.inf  # counted, so that a run repeats; a unit is roughly a second of one core


class Answer(NamedTuple):
    values: Floats | None  # the best point found
    bound: float  # on the objective; infinite where the solver has proved none
    finished: bool  # the gap was reached
    work: float = 0.0  # spent, in the units of `Effort.work`


NO_ANSWER = Answer(None, math.inf, False)
INFEASIBLE = Answer(None, -math.inf, True)
