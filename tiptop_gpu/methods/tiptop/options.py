"""The ways to stop a run's samples, with more and more anchors. `certificate/gift.py` defines the words.

The hubs of an option are the best-ranked nodes that add next to nothing to its anchors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tiptop_gpu.certificate.gift import Sentinels
from tiptop_gpu.engines.base import NO_NODES
from tiptop_gpu.methods.tiptop.anchors import AnchorChoice
from tiptop_gpu.methods.tiptop.hubs import ranked_hubs
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.search import Search
from tiptop_gpu.methods.tiptop.trial import PROBE_SAMPLES, TrialSamples, meeting
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints, among


@dataclass(eq=False)
class Option:
    """Sizes are per sample, and the gift is a share of the samples."""

    sentinels: Sentinels
    stored: float  # members of the samples that do not stop
    unstored: float = 0.0  # visits of those that do
    gift: float = 0.0
    test_visits: float = 0.0  # of a sample of the gift's test, which stops only at the anchors
    anchor_losses: dict[Search, float] = field(default_factory=dict)  # as last measured with these anchors

    @property
    def needs_test(self) -> bool:
        return len(self.sentinels.hubs) > len(self.sentinels.anchors)


def find_options(
    run: Run, trial: TrialSamples, searches: Sequence[Search], parameters: Parameters
) -> list[Option]:
    """Return ways to stop the samples. `trial` has no anchors yet."""
    tuning, rounds = parameters.sentinels, parameters.rounds
    allowed, most = tuning.gift_share * run.epsilon, 8 * rounds.first_samples
    members = max(rounds.brief_visits / 16, 2 * run.network.num_nodes)
    trial.grow(rounds.first_samples if trial.mean_size >= tuning.giant_size else most, members)
    choice, options = AnchorChoice(run, trial, searches, tuning), list[Option]()
    while more := min(len(trial.anchors) // 2 or 1, tuning.most_anchors - len(trial.anchors)):
        if not sum(choice.add() for _ in range(more)):
            break
        harmless = NO_NODES
        if choice.all_decline < run.epsilon / 2:
            trial.grow(min(4 / allowed, most, 2 * members / choice.visits), members)
            harmless = _harmless(trial, ranked_hubs(run.network), allowed * trial.stopped)
        options += _options(run, trial, choice, harmless)
    return options


def hubs_beside(run: Run, seeds: Ints, allowed: float) -> Ints:
    """Return hubs that add at most about this share to given seeds, or none if samples are not giant."""
    parameters, whole, beyond = Parameters(), TrialSamples(run), TrialSamples(run, seeds)
    members = parameters.rounds.brief_visits / 16
    whole.grow(PROBE_SAMPLES, members)
    if whole.mean_size < parameters.sentinels.giant_size or len(seeds) == 0:
        return NO_NODES
    beyond.grow(parameters.rounds.first_samples // 2, members)
    hubs = _harmless(beyond, ranked_hubs(run.network), allowed * beyond.stopped)
    return hubs[: len(hubs) // 8] if beyond.mean_size < whole.mean_size / 8 else NO_NODES


def _options(run: Run, trial: TrialSamples, choice: AnchorChoice, harmless: Ints) -> list[Option]:
    """Return the trial's anchors with none, a few and all of the hubs.

    So few samples may not show that the anchors can all decline, so that chance is allowed for.
    """
    (indptr, nodes), size, order = trial.missed, run.network.num_nodes, np.argsort(trial.anchors)
    credit, share = np.array(trial.credit)[order] / sum(trial.credit), trial.stopped / trial.count
    stored = max(trial.mean_size, choice.all_decline * choice.whole_size)
    test_visits = stored + choice.visits * share
    alone = Sentinels(trial.anchors[order], trial.anchors[order], credit)
    options = [Option(alone, stored, choice.visits * share, 0.0, test_visits)]
    for count in sorted({len(harmless) // 8, len(harmless)} - {0}):
        hubs = np.union1d(trial.anchors, harmless[:count])
        given = meeting(trial.missed, among(nodes, hubs, size))
        gift = max(float(given.sum()) / trial.count, choice.all_decline * share)
        stored = float(np.diff(indptr)[~given].sum()) / trial.count
        visits = choice.visits_until(hubs)
        options.append(Option(alone._replace(hubs=hubs), stored, visits * (share + gift), gift, test_visits))
    return options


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
