"""EM: credit each action to the neighbours and the background, then fit the arcs, delays and rates anew."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.methods.learning.background import Rates
from tiptop_gpu.methods.learning.delays import next_shares
from tiptop_gpu.methods.learning.evidence import Fold, LogEvidence
from tiptop_gpu.methods.learning.likelihood import Credit, Fitted, credit, log_likelihood
from tiptop_gpu.methods.learning.parameters import PARAMETERS
from tiptop_gpu.methods.learning.shrinkage import LEAST, MOST, Design, Posterior, Shrinkage
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.log import logger

ArcRule = Shrinkage | Literal["constant", "fixed"]  # how a round treats the probabilities


@dataclass(frozen=True)
class EM:
    evidence: LogEvidence
    design: Design  # of the arcs that were tried
    workers: Workers
    on_round: Callable[[], None]

    def start(self, folds: Sequence[Fold]) -> Fitted:
        """Guess that every explained action is a success, with every bin of delays as likely."""
        explained, trials = sum(fold.explained for fold in folds), sum(fold.trials for fold in folds)
        background, bins = self.evidence.background, len(self.evidence.edges) - 1
        heat, activity = background.heat.start(), background.activity.start()
        expected = background.user_exposure([fold.waits for fold in folds], heat.values).sum()
        unexplained = sum(fold.later for fold in folds) - explained
        level = (unexplained + PARAMETERS.overall_prior) / (expected + PARAMETERS.overall_prior)
        heat.factors[0] = level
        arcs = Posterior.constant(self.design, (explained + 0.5) / (trials + 1))
        return Fitted(arcs, np.full(bins, 1 / bins), heat._replace(values=level * heat.values), activity)

    def run(self, model: Fitted, folds: Sequence[Fold], rule: ArcRule, tolerance: float) -> Fitted:
        """Improve `model` until a round moves the expected counts by under `tolerance` standard errors.

        Where neighbours and the background explain the same actions, plain EM crawls. So a round starts
        beyond the last one's result, by Nesterov's momentum, which is dropped whenever a round moves more.
        """
        start, last_moved, streak = model, np.inf, 0
        for rounds in range(1, PARAMETERS.max_rounds + 1):  # noqa: B007
            before, (model, moved) = model, self._round(start, folds, rule)
            self.on_round()
            if moved <= tolerance:
                break
            crawling = streak or moved > PARAMETERS.crawling * last_moved
            streak = streak + 1 if crawling and moved < last_moved else 0
            start = _ahead(before, model, streak / (streak + 2)) if streak else model
            last_moved = moved
        logger.debug("EM with %s took %d rounds", rule, rounds)
        return model

    def credit(self, folds: Sequence[Fold], model: Fitted) -> Credit:
        return credit(self.evidence, folds, model, self.workers)

    def log_likelihood(self, fold: Fold, model: Fitted) -> float:
        return log_likelihood(self.evidence, fold, model, self.workers)

    def _round(self, model: Fitted, folds: Sequence[Fold], rule: ArcRule) -> tuple[Fitted, float]:
        found, background = self.credit(folds, model), self.evidence.background
        waits = [fold.waits for fold in folds]
        of_cells = background.cell_exposure(waits, model.activity.values)
        heat = background.heat.improved(model.heat, found.by_cell, of_cells)
        of_users = background.user_exposure(waits, heat.values)
        activity = background.activity.improved(model.activity, found.by_user, of_users)
        moves = _move(of_cells, model.heat.values, heat.values)
        moves += _move(of_users, model.activity.values, activity.values)
        arcs, shares = model.arcs, model.shares
        if arcs is not None and rule != "fixed":
            before, shares = arcs.p, next_shares(shares, *found.by_bin.T)
            if isinstance(rule, Shrinkage):
                arcs = arcs.improved(self.design, rule, found.won, found.settled)
            else:
                p = (found.won.sum() + 0.5) / (found.settled.sum() + 1)
                arcs = replace(arcs, p=np.full(len(before), np.clip(p, LEAST, MOST)))
            moves += _move(found.settled, before, arcs.p)
        return Fitted(arcs, shares, heat, activity), float(moves[0] / max(moves[1], 1))


def _ahead(before: Fitted, after: Fitted, momentum: float) -> Fitted:
    """Go on from `before` past `after`, in logarithms, so that products stay those of their factors."""

    def beyond(old: Floats, new: Floats) -> Floats:
        return new * np.divide(new, old, out=np.ones_like(new), where=old > 0) ** momentum

    arcs, shares = after.arcs, beyond(before.shares, after.shares)
    if arcs is not None and (old := before.arcs) is not None:
        odds = beyond(old.p / (1 - old.p), arcs.p / (1 - arcs.p))
        p = np.clip(odds / (1 + odds), LEAST, MOST)
        arcs = Posterior(arcs.base, beyond(old.factors, arcs.factors), beyond(old.odds, arcs.odds), p)
    heat = Rates(*map(beyond, before.heat, after.heat))
    return Fitted(arcs, shares / shares.sum(), heat, Rates(*map(beyond, before.activity, after.activity)))


def _move(exposure: Floats, before: Floats, after: Floats) -> Floats:
    """Return the sum of the changes in the expected counts, and the sum of their standard errors."""
    counts = exposure * after
    errors = np.minimum(np.sqrt(np.maximum(counts, 0)), counts)  # at most 100% of a count
    return np.array([np.abs(counts - exposure * before).sum(), errors.sum()])
