"""Finding anchors and hubs on trial samples. `certificate/gift.py` defines those words.

Each anchor is a node that most of the giant samples hold. The hubs are the best-ranked nodes that add next to
nothing to the anchors. The result is a few options, with more and more anchors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tiptop_gpu.certificate.gift import NO_SENTINELS, Sentinels
from tiptop_gpu.engines.base import NO_NODES
from tiptop_gpu.methods.tiptop.hubs import ranked_hubs, strengths
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.search import Search
from tiptop_gpu.model.hyperedges import Piece, join
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.control import Pace

PROBE_SAMPLES = 64  # they show a giant that one sample in twenty meets


@dataclass(eq=False)
class Option:
    """Sizes are per sample, and the gift is a share of the samples."""

    sentinels: Sentinels
    stored: float  # members of the samples that do not stop
    unstored: float = 0.0  # visits of those that do
    gift: float = 0.0
    test_visits: float = 0.0  # of a sample of the gift's test, which stops only at the anchors
    anchor_loss: float | None = None  # as a round with these anchors last measured it

    @property
    def needs_test(self) -> bool:
        return len(self.sentinels.hubs) > len(self.sentinels.anchors)


class TrialSamples:
    """Samples of a stream that only this choice uses. It keeps those that miss the anchors, whole."""

    def __init__(self, run: Run, anchors: Ints = NO_NODES) -> None:
        self._run, self.anchors = run, anchors.astype(np.int64)
        self.credit: list[float] = []  # per anchor: the share of the samples that it was the first to stop
        self.missed: Piece = join([])
        self.count = 0

    @property
    def mean_size(self) -> float:
        return len(self.missed[1]) / max(self.count, 1)

    def stopped(self) -> int:
        """A sample in which everyone declined is empty too, so the hits are counted."""
        return self._run.engine.count_hits(self._run.stream("sentinel"), 0, self.count, self.anchors)

    def grow(self, count: int, members: float) -> None:
        """Draw until there are `count` samples, or the kept ones have so many members."""
        run, stream = self._run, self._run.stream("sentinel")
        while self.count < count and len(self.missed[1]) < members:
            fitting = (members - len(self.missed[1])) / max(self.mean_size, 1.0)
            more = int(min(count - self.count, 7 * self.count + 2, fitting + 1))
            batches = Pace(run.control, more, engine=run.engine).batches(self.count, more)
            indptr, nodes = join(
                [each for batch in batches for each in run.engine.draw(stream, *batch, self.anchors)]
            )
            self.missed = join(
                [self.missed, (np.unique(indptr), nodes) if len(self.anchors) else (indptr, nodes)]
            )
            self.count += more

    def add_anchor(self, node: int) -> None:
        nodes, sizes = self.missed[1], np.diff(self.missed[0])
        kept = ~meeting(self.missed, nodes == node)
        self.missed = np.append(0, np.cumsum(sizes[kept])), nodes[np.repeat(kept, sizes)]
        self.anchors, self.credit = (
            np.append(self.anchors, node),
            [*self.credit, float((~kept).sum() / self.count)],
        )


def meeting(samples: Piece, marked: Mask) -> Mask:
    """Mark the samples that have a marked member."""
    met: Mask = np.diff(np.append(0, np.cumsum(marked))[samples[0]]) > 0
    return met


def find_options(
    run: Run, trial: TrialSamples, searches: Sequence[Search], parameters: Parameters
) -> list[Option]:
    """Return ways to stop the samples, the first of which is not to. `trial` has no anchors yet."""
    tuning, allowed = parameters.sentinels, parameters.sentinels.gift_share * run.epsilon
    members = max(parameters.rounds.brief_visits / 16, 2 * run.network.num_nodes)
    trial.grow(parameters.rounds.first_samples, members)
    whole, options = trial.missed, [Option(NO_SENTINELS, trial.mean_size)]
    hubs = _ranked(run)
    while len(trial.anchors) < tuning.most_anchors and trial.mean_size >= tuning.giant_size / 4:
        if (anchor := _next_anchor(run, trial, searches)) is None:
            break
        trial.add_anchor(anchor)
        trial.grow(int(min(4 / allowed, 8 * parameters.rounds.first_samples)), members)
        credit, test_visits = np.array(trial.credit) / sum(trial.credit), 0.0
        harmless = _harmless(trial, hubs, allowed * (stopped := trial.stopped()))
        for count in dict.fromkeys([0, len(harmless) // 8, len(harmless)]):
            chosen = np.union1d(trial.anchors, harmless[:count])
            indptr, nodes = trial.missed
            given = meeting(trial.missed, np.isin(nodes, chosen))
            stored = float(np.diff(indptr)[~given].sum()) / trial.count
            unstored = _visits_until(whole, chosen) * (stopped + given.sum()) / trial.count
            test_visits = test_visits or stored + unstored
            sentinels = Sentinels(np.sort(trial.anchors), chosen, credit[np.argsort(trial.anchors)])
            options.append(Option(sentinels, stored, unstored, given.sum() / trial.count, test_visits))
    return options


def hubs_beside(run: Run, seeds: Ints, allowed: float) -> Ints:
    """Return hubs that add at most about this share to given seeds, or none if samples are not giant."""
    parameters, whole, beyond = Parameters(), TrialSamples(run), TrialSamples(run, seeds)
    members = parameters.rounds.brief_visits / 16
    whole.grow(PROBE_SAMPLES, members)
    if whole.mean_size < parameters.sentinels.giant_size or len(seeds) == 0:
        return NO_NODES
    beyond.grow(parameters.rounds.first_samples // 2, members)
    hubs = _harmless(beyond, _ranked(run), allowed * beyond.stopped())
    return hubs[: len(hubs) // 8] if beyond.mean_size < whole.mean_size / 8 else NO_NODES


def _ranked(run: Run) -> Ints:
    """A search meets one of so many hubs within a few steps."""
    return ranked_hubs(run.network, max(int(16 * math.sqrt(run.network.num_nodes)), 1))


def _next_anchor(run: Run, trial: TrialSamples, searches: Sequence[Search]) -> int | None:
    """Among the nodes that would stop most of what is still stored, take a cheap one that stops it early."""
    (indptr, nodes), constraints = trial.missed, searches[0].constraints
    sizes, cost = np.diff(indptr), constraints.cost
    saved = np.bincount(nodes, np.repeat(sizes * (sizes > 1), sizes), len(cost))
    allowed = constraints.open & (
        cost <= constraints.residual - constraints.spend(np.setdiff1d(trial.anchors, constraints.forced))
    )
    allowed[constraints.forced] = True
    most = saved.max(where=allowed, initial=0.0)
    if most < len(nodes) / 8:
        return None
    strong = np.flatnonzero(allowed & (saved >= 0.9 * most))
    fee = np.where(constraints.open[strong], cost[strong] / max(constraints.residual, 1e-300), 0.0)
    merit = strengths(run.network)[0][strong] / (fee + 1e-3) + np.where(constraints.open[strong], 0, np.inf)
    for node in strong[np.argsort(-merit, kind="stable")[:8]].tolist():
        if all(search.holding(np.append(trial.anchors, node)) is not None for search in searches):
            return int(node)
    return None


def _harmless(trial: TrialSamples, hubs: Ints, allowed: float) -> Ints:
    """Return the best hubs that meet at most `allowed` of the samples that the anchors miss.

    A hub in several of them is plainly not reached from the anchors, and is left out.
    """
    indptr, nodes = trial.missed
    size = int(max(hubs.max(), nodes.max(initial=0))) + 1
    hubs = hubs[np.bincount(nodes, minlength=size)[hubs] < 2]
    rank = np.full(size, len(hubs))
    rank[hubs] = np.arange(len(hubs))
    starts = indptr[:-1][np.diff(indptr) > 0]
    firsts = np.sort(np.minimum.reduceat(rank[nodes], starts)) if len(starts) else rank[:0]
    return hubs[: firsts[int(allowed)]] if int(allowed) < len(firsts) else hubs


def _visits_until(whole: Piece, hubs: Ints) -> float:
    """Return the mean visits of a sample that stops. Members are in the order found."""
    indptr, nodes = whole
    places = np.flatnonzero(np.isin(nodes, hubs))
    samples, firsts = np.unique(np.searchsorted(indptr, places, "right") - 1, return_index=True)
    return float((places[firsts] - indptr[samples]).mean()) + 1 if len(samples) else 1.0
