"""The whole of learning: the fit with its scores, its control on a shuffled log, and fits to resamples."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.learning.em import EM
from tiptop_gpu.methods.learning.evidence import gather
from tiptop_gpu.methods.learning.likelihood import Fitted
from tiptop_gpu.methods.learning.parameters import PARAMETERS
from tiptop_gpu.methods.learning.shrinkage import MOST, Design, Shrinkage
from tiptop_gpu.methods.learning.timeline import Timeline
from tiptop_gpu.methods.learning.validation import Validation, deal, validate
from tiptop_gpu.model.actions import stable_sort
from tiptop_gpu.model.network import Arcs, Network
from tiptop_gpu.support.arrays import Floats, Ints

_QUIET_SECONDS = 5.0  # after which a line says that the fit is still going


@dataclass(frozen=True, eq=False)
class Learned:
    """`p`, `trials` and `successes` are per arc of the network."""

    p: Floats
    trials: Ints
    successes: Floats
    explained: int
    from_neighbours: float  # a share of the actions
    delay_edges: Floats  # in the log's unit
    delay_shares: Floats
    validation: Validation


class Learner:
    def __init__(self, network: Network, window: float, workers: Workers, say: Callable[[str], None]) -> None:
        self._network, self._window, self._workers, self._tell = network, window, workers, say
        self._design, self._rounds, self._spoke = Design.of(network), 0, time.perf_counter()

    def learn(self, timeline: Timeline, rng: np.random.Generator) -> Learned:
        network, em = self._network, self._em(timeline, deal(timeline, rng))
        evidence, folds, tried = em.evidence, em.evidence.folds, em.evidence.tried
        if not len(tried):
            raise InputError(
                "the log tries no arc: no node acts on an item before a node that it can influence, or "
                "without it. Check the times, and the direction of the arcs (reverse=, --reverse)"
            )
        explained = sum(fold.explained for fold in folds)
        self._say(f"{explained:,} actions follow a neighbour's; fitting")
        weighted = np.minimum(1 / np.diff(network.arcs.indptr)[network.arc_targets()[tried]], MOST)
        validation = validate(em, weighted, self._say)
        model = em.run(validation.model, folds, validation.shrinkage, PARAMETERS.tolerance)
        found, successes = em.credit(folds, model), np.zeros(network.num_edges)
        successes[tried] = found.won
        return Learned(
            p=self._of_all_arcs(em, model),
            trials=evidence.trials,
            successes=successes,
            explained=explained,
            from_neighbours=found.from_neighbours / len(timeline),
            delay_edges=evidence.edges * timeline.step,
            delay_shares=model.shares,
            validation=validation,
        )

    def from_neighbours_shuffled(
        self, timeline: Timeline, shrinkage: Shrinkage, rng: np.random.Generator
    ) -> float:
        """Fit the log with its users shuffled. Of a large log, only as many items as its folds have."""
        self._say("fitting the log with its users shuffled")
        shuffled = timeline.take(np.concatenate(deal(timeline, rng)[: PARAMETERS.folds])).shuffled(rng)
        em, model = self._fit(shuffled, shrinkage)
        return em.credit(em.evidence.folds, model).from_neighbours / len(shuffled)

    def explained_if_reversed(self, timeline: Timeline) -> int:
        """Count the actions that would be explained if every arc ran the other way."""
        network = self._network
        targets, order = stable_sort(network.arcs.sources.astype(np.int64))
        arcs = Arcs(np.searchsorted(targets, np.arange(network.num_nodes + 1)), network.arc_targets()[order])
        everything = [np.arange(timeline.num_items)]
        found = gather(Network(network.labels, arcs), timeline, self._window, everything, self._workers)
        return found.folds[0].explained

    def resampled(self, timeline: Timeline, shrinkage: Shrinkage, rng: np.random.Generator) -> Floats:
        """Return the probabilities of a fit to as many items, drawn with replacement."""
        items = np.sort(rng.integers(timeline.num_items, size=timeline.num_items))
        return self._of_all_arcs(*self._fit(timeline.take(items), shrinkage))

    def _em(self, timeline: Timeline, folds: list[Ints]) -> EM:
        evidence = gather(self._network, timeline, self._window, folds, self._workers)
        return EM(evidence, self._design.among(evidence.tried), self._workers, self._on_round)

    def _fit(self, timeline: Timeline, shrinkage: Shrinkage) -> tuple[EM, Fitted]:
        em = self._em(timeline, [np.arange(timeline.num_items)])
        folds = em.evidence.folds
        return em, em.run(em.start(folds), folds, shrinkage, PARAMETERS.tolerance)

    def _of_all_arcs(self, em: EM, model: Fitted) -> Floats:
        assert model.arcs is not None
        p = model.arcs.untried(self._design)
        p[em.evidence.tried] = model.p
        return p

    def _say(self, line: str) -> None:
        self._spoke = time.perf_counter()
        self._tell(line)

    def _on_round(self) -> None:
        self._rounds += 1
        if time.perf_counter() > self._spoke + _QUIET_SECONDS:
            self._say(f"fitting: {self._rounds:,} rounds so far")
