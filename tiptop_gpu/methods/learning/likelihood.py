"""The likelihood of a log, given each item's first actions, and the E-step of its EM.

An arc is live with chance p, and then delivers after a delay with the law F. A user also acts unprompted, at
the rate of the background, whose sum up to step t is B(t). So the user has not acted by then with chance

    Q(t) = exp(-B(t)) x prod(1 - p F(t - s)),   over the neighbours, who acted at the steps s.

An action at step t has the chance Q(t - 1) - Q(t), and a user who never acts has Q at the log's end.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cpu_fallback.jit import compiled, helper
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.methods.learning.background import Rates
from tiptop_gpu.methods.learning.evidence import Fold, LogEvidence
from tiptop_gpu.methods.learning.shrinkage import Posterior
from tiptop_gpu.support.arrays import Floats, Ints

_SERIES_BELOW = 1e-3  # where three terms of 1 - exp(-x) are good to 1e-10
_LEAST_RATE = 1e-100  # keeps every action possible


@dataclass(frozen=True, eq=False)
class Fitted:
    """All that is fitted. Without `arcs` there is no influence."""

    arcs: Posterior | None
    shares: Floats  # of the bins of delays
    heat: Rates
    activity: Rates

    @property
    def p(self) -> Floats:
        return np.zeros(0) if self.arcs is None else self.arcs.p


class Credit(NamedTuple):
    """What is expected to have happened, given the log."""

    won: Floats  # per arc: the tries that delivered, at the step at which their target acted
    settled: Floats  # per arc: the tries, each counted as far as its outcome could be seen
    by_user: Floats  # the unprompted actions
    by_cell: Floats
    by_bin: Floats  # the four sums that `next_shares` takes, as columns
    from_neighbours: float  # actions
    log_chances: float  # the log-likelihood but for the background's B, if it was asked for


def credit(
    evidence: LogEvidence, folds: Sequence[Fold], model: Fitted, workers: Workers, *, scoring: bool = False
) -> Credit:
    p = model.p
    law = np.column_stack([np.cumsum(model.shares), model.shares, model.shares / np.diff(evidence.edges)])
    law[:, 0] = np.minimum(law[:, 0], 1)
    rates = model.activity.values, model.heat.values
    won, settled, by_user = np.zeros(len(p)), np.zeros(len(p)), np.zeros(len(rates[0]))

    def work(index: int) -> tuple[Floats, Floats, Floats]:
        """A slice has its own arcs and users. The other sums are added up in a fixed order."""
        by_cell, by_bin, totals = np.zeros(len(rates[1])), np.zeros((len(law), 4)), np.zeros(2)
        for fold in folds:
            _credit(
                *fold.slices[index], p, law, *rates, scoring, won, settled, by_user, by_cell, by_bin, totals
            )
        return by_cell, by_bin, totals

    parts = workers.map(work, range(len(folds[0].slices)))
    by_cell, by_bin, totals = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
    return Credit(won, settled, by_user, by_cell, by_bin, *totals.tolist())


def log_likelihood(evidence: LogEvidence, fold: Fold, model: Fitted, workers: Workers) -> float:
    exposure = evidence.background.user_exposure([fold.waits], model.heat.values)
    unprompted = float((exposure * model.activity.values).sum())
    return credit(evidence, [fold], model, workers, scoring=True).log_chances - unprompted


@helper
def _passed(law: Floats, place: float) -> tuple[np.uint32, float, float]:
    """Return a place's bin, the fraction of the bin that is to come, and F."""
    at = np.uint32(np.int32(place))
    rest = np.float64(place) - at
    return at, rest, law[at, 0] - rest * law[at, 1]


@compiled
def _credit(
    users: Ints,
    cells: Ints,
    starts: Ints,
    parents: Ints,
    delays: Floats,
    missed: Ints,
    watched: Floats,
    misses: Ints,
    most_parents: int,
    p: Floats,
    law: Floats,
    activity: Floats,
    heat: Floats,
    scoring: bool,
    won: Floats,
    settled: Floats,
    by_user: Floats,
    by_cell: Floats,
    by_bin: Floats,
    totals: Floats,
) -> None:
    """Add one slice's part of a `Credit`.

    A try that has not delivered may be live and late, with chance p (1 - F) / (1 - p F). So it settles only
    1 - (1 - F) / (1 - p F) of a try. EM that counts the late ones as successes has the same fixed point,
    but takes many more rounds to reach it.
    """
    from_neighbours = log_chances = 0.0
    hazards = np.empty(most_parents)
    for action in range(len(users)):
        if cells[action] < 0:
            continue
        user, cell = np.uint32(users[action]), np.uint32(cells[action])
        rate = max(activity[user] * heat[cell], _LEAST_RATE)
        unprompted = rate * (1 - rate * (0.5 - rate / 6)) if rate < _SERIES_BELOW else -np.expm1(-rate)
        begin, end = np.uint64(starts[action]), np.uint64(starts[action + (len(p) > 0)])
        chance, prompted = unprompted, 0.0  # of acting in this step, for one who has not acted before it
        for pair in range(begin, end):
            live = p[np.uint32(parents[pair])]
            at, _, passed = _passed(law, delays[pair])
            waiting = 1 - live * (passed - law[at, 2])
            hazard = live * law[at, 2] / waiting
            hazards[pair - begin] = hazard
            chance = hazard + chance * (1 - hazard)
            prompted += hazard
            if scoring:
                log_chances += np.log(waiting)
        if scoring:
            log_chances += np.log(chance) + rate  # B counts this step too, which Q(t - 1) does not
        inverse = 1 / chance
        by_user[user] += rate * inverse
        by_cell[cell] += rate * inverse
        doubt = unprompted / (prompted + unprompted)
        from_neighbours += 1 - doubt
        for pair in range(begin, end):
            arc = np.uint32(parents[pair])
            live = p[arc]
            at, rest, passed = _passed(law, delays[pair])
            arrived = inverse * hazards[pair - begin]
            weight = max(1 - arrived, 0.0) / (1 - live * passed)
            won[arc] += arrived
            settled[arc] += 1 - weight * (1 - passed)
            by_bin[at, 0] += arrived
            by_bin[at, 1] += weight * live
            by_bin[at, 2] += weight * live * rest
            by_bin[at, 3] += arrived * doubt
    for entry in range(len(missed) if len(p) else 0):
        arc = np.uint32(missed[entry])
        live = p[arc]
        at, rest, passed = _passed(law, watched[entry])
        weight = misses[entry] / (1 - live * passed)
        settled[arc] += weight * passed * (1 - live)
        by_bin[at, 1] += weight * live
        by_bin[at, 2] += weight * live * rest
        if scoring:
            log_chances += misses[entry] * np.log1p(-live * passed)
    totals[0] += from_neighbours
    totals[1] += log_chances
