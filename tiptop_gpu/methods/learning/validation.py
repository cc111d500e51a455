"""Choosing the shrinkage and scoring the fit, by nested cross-validation over the items.

One fold is held out. Of the other four, three are fitted and the fourth chooses the shrinkage. All four are
then fitted with that choice, and scored on the held-out fold, which has had no say in either step. Each fold
takes its turn. The final probabilities are fitted to all items, with the geometric mean of the choices.

The five folds of a large log take only a part of its items. The rest is fitted along with the four.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tiptop_gpu.methods.learning.em import EM
from tiptop_gpu.methods.learning.evidence import Fold
from tiptop_gpu.methods.learning.likelihood import Fitted
from tiptop_gpu.methods.learning.parameters import PARAMETERS
from tiptop_gpu.methods.learning.shrinkage import Shrinkage
from tiptop_gpu.methods.learning.timeline import Timeline
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.log import logger

MODELS = ("learned", "constant", "weighted-cascade", "background")
_FIRST = Shrinkage(*[PARAMETERS.first_shrinkage] * 3)


@dataclass(frozen=True, eq=False)
class Validation:
    """A tiny log's `scores` are None."""

    scored: int  # the held-out actions behind `scores`
    scores: dict[str, float | None]
    calibration: list[tuple[float, float, int]]  # predicted, observed, and held-out trials
    shrinkage: Shrinkage
    model: Fitted  # the last that was fitted


def deal(timeline: Timeline, rng: np.random.Generator) -> list[Ints]:
    """Return the items of each fold, and after those of a large log the rest. None of them is empty.

    The items come by size. Each run of them gives one to each fold, at random.
    """
    items = timeline.num_items
    length = min(items, max(PARAMETERS.folds, len(timeline) // PARAMETERS.fold_actions))
    runs = np.tile(np.minimum(np.arange(length), PARAMETERS.folds), (-(-items // length), 1))
    folds = rng.permuted(runs, axis=1).ravel()[:items]
    return [np.flatnonzero(folds == fold) for fold in range(folds.max() + 1)]


def validate(em: EM, weighted: Floats, say: Callable[[str], None]) -> Validation:
    """Score the fit beside its rivals. `weighted` has the probabilities of weighted cascade."""
    everything = em.evidence.folds
    folds, bulk = everything[: PARAMETERS.folds], everything[PARAMETERS.folds :]
    totals, scored, choices, held_out = np.zeros(len(MODELS)), 0, [], []
    model = em.start(everything)
    for turn, fold in enumerate(folds if len(folds) > 1 and any(f.explained for f in everything) else []):
        rest = [*folds[turn + 1 :], *folds[:turn]]
        shrinkage, model = train(em, rest, bulk)
        totals += [em.log_likelihood(fold, each) for each in _with_rivals(em, model, rest + bulk, weighted)]
        scored += fold.later
        choices.append(shrinkage)
        found = em.credit([fold], model)
        held_out.append(np.stack([model.p, found.settled, found.won]))
        say(f"fold {turn + 1}: {scored:,} held-out actions scored")
        if scored >= PARAMETERS.enough_scored:
            break
    scores = {
        name: float(total / scored) if scored else None for name, total in zip(MODELS, totals, strict=True)
    }
    shrinkage = Shrinkage(*(2 ** np.log2(choices or [_FIRST]).mean(axis=0)).tolist())
    return Validation(scored, scores, _calibration(*np.hstack(held_out)) if scored else [], shrinkage, model)


def train(em: EM, folds: list[Fold], bulk: list[Fold]) -> tuple[Shrinkage, Fitted]:
    """Choose the shrinkage on the first of `folds`, and fit all of them and the `bulk` with it."""
    shrinkage, start = _search(em, folds[1:], folds[0]) if len(folds) > 1 else (_FIRST, em.start(folds))
    return shrinkage, em.run(start, folds + bulk, shrinkage, PARAMETERS.tolerance)


def _with_rivals(em: EM, model: Fitted, folds: Sequence[Fold], weighted: Floats) -> list[Fitted]:
    """Return the `MODELS`. Each rival gets the background that suits it best."""
    assert model.arcs is not None
    tolerance = PARAMETERS.search_tolerance
    return [
        model,
        em.run(model, folds, "constant", tolerance),
        em.run(replace(model, arcs=replace(model.arcs, p=weighted)), folds, "fixed", tolerance),
        em.run(replace(model, arcs=None), folds, "fixed", tolerance),
    ]


def _search(em: EM, folds: Sequence[Fold], judge: Fold) -> tuple[Shrinkage, Fitted]:
    """Move one prior's strength at a time, while that makes the items of `judge` likelier."""

    def attempt(start: Fitted, shrinkage: Shrinkage, tolerance: float) -> tuple[Fitted, float]:
        seen.add(shrinkage)
        fitted = em.run(start, folds, shrinkage, tolerance)
        score = em.log_likelihood(judge, fitted) / max(judge.later, 1)
        logger.debug("%s scores %.5f", shrinkage, score)
        return fitted, score

    seen: set[Shrinkage] = set()
    best = _FIRST
    model, best_score = attempt(em.start(folds), best, PARAMETERS.tolerance)
    for step in PARAMETERS.steps:
        for prior in reversed(Shrinkage._fields):
            for factor in (step, 1 / step):
                while True:
                    strength = getattr(best, prior) * factor
                    other = best._replace(**{prior: strength})
                    if (
                        other in seen
                        or not PARAMETERS.least_shrinkage <= strength <= PARAMETERS.most_shrinkage
                    ):
                        break
                    fitted, score = attempt(model, other, PARAMETERS.search_tolerance)
                    if score < best_score + PARAMETERS.least_gain * (factor < 1):
                        break
                    best, model, best_score = other, fitted, score
    return best, model


def _calibration(p: Floats, trials: Floats, won: Floats) -> list[tuple[float, float, int]]:
    """Bin held-out trials by their predicted probability. Bins of rare successes get more trials."""
    levels, level = np.unique(p, return_inverse=True)
    mass = np.bincount(level, trials) * np.sqrt(levels)
    if not mass.any():
        return []
    bins = (PARAMETERS.calibration_bins * (np.cumsum(mass) - mass / 2) / mass.sum()).astype(int)[level]
    sums = zip(*(np.bincount(bins, values).tolist() for values in (p * trials, won, trials)), strict=True)
    return [(predicted / n, min(observed / n, 1.0), round(n)) for predicted, observed, n in sums if n > 0.5]
