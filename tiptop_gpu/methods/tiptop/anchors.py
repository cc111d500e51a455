"""Choosing anchors, one at a time. `certificate/gift.py` defines the word.

The first ones are nodes that most of the giant samples hold. Further ones make up for anchors who may
decline, and shorten the gift's test, whose samples go on until they meet an anchor.
"""

from collections.abc import Sequence

import numpy as np

from tiptop_gpu.methods.tiptop.hubs import best_of, ranked_hubs, strengths
from tiptop_gpu.methods.tiptop.parameters import SentinelParameters
from tiptop_gpu.methods.tiptop.search import Search
from tiptop_gpu.methods.tiptop.trial import TrialSamples
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints, Mask, among

TRIES = 8  # the best nodes that are checked against the rules


class AnchorChoice:
    """Adds anchors to a trial that has none yet, and whose samples are therefore whole."""

    def __init__(
        self, run: Run, trial: TrialSamples, searches: Sequence[Search], parameters: SentinelParameters
    ) -> None:
        self._network, self._trial = run.network, trial
        self._searches, self._parameters = searches, parameters
        self._negligible = parameters.gift_share * run.epsilon / 4
        self.whole_size, self._whole = trial.mean_size, trial.missed
        self._holders = np.bincount(trial.missed[1], minlength=run.network.num_nodes)
        self._lengths = np.diff(trial.missed[0])  # of the whole samples, up to their first anchors
        self._stops = np.zeros(len(self._lengths), bool)
        self.visits = 0.0  # of a sample that stops at the anchors

    @property
    def all_decline(self) -> float:
        """The chance that no anchor takes part."""
        return float(np.prod(1 - self._acceptance(self._trial.anchors)))

    def add(self) -> bool:
        """Add one more anchor, if that is of use and the seeds can hold it."""
        trial, parameters, anchor = self._trial, self._parameters, None
        if trial.mean_size >= parameters.giant_size / 4:
            anchor = self._in_most_giants()
        is_unsure = self.all_decline > self._negligible
        if anchor is None and len(trial.anchors) and (is_unsure or self.visits > parameters.long_test):
            anchor = self._met_early()
        if anchor is not None:
            self.visits = self.visits_until(np.append(trial.anchors, anchor))
            trial.add_anchor(anchor)
            self._lengths, self._stops = self._cut_at(trial.anchors)
        return anchor is not None

    def visits_until(self, hubs: Ints) -> float:
        """Return the mean visits of a sample that stops at these hubs, which hold the anchors.

        The anchors were chosen on these few samples, which therefore meet them sooner than others would. So
        the visits are taken to fall no faster than the number of hubs rises.
        """
        lengths, stops = self._cut_at(hubs)
        least = self.visits * len(self._trial.anchors) / len(hubs)
        return max(float(lengths[stops].mean()) + 1 if stops.any() else 1.0, least)

    def _in_most_giants(self) -> int | None:
        """Take one of the nodes that would stop most of what is still stored."""
        indptr, nodes = self._trial.missed
        sizes, allowed = np.diff(indptr), self._affordable()
        saved = np.bincount(nodes, np.repeat(sizes * (sizes > 1), sizes), len(allowed))
        most = saved.max(where=allowed, initial=0.0)
        return None if most < len(nodes) / 8 else self._best(np.flatnonzero(allowed & (saved >= 0.9 * most)))

    def _met_early(self) -> int | None:
        """Prefer a hub that many samples meet, and long before the anchors that they stop at now."""
        allowed, (nodes, samples, places) = self._affordable(), self._visited()
        allowed[self._trial.anchors] = False
        hubs = ranked_hubs(self._network)
        if len(hubs := hubs[allowed[hubs] & (self._holders[hubs] > 0)]) == 0:
            return None
        earlier = (self._lengths[samples] - places) * self._stops[samples]
        saved = np.bincount(nodes, earlier, len(allowed))[hubs]
        return self._best(hubs, self._holders[hubs] * (saved + saved.mean() + 1))

    def _best(self, nodes: Ints, worth: Floats | float = 1.0) -> int | None:
        """Return the node with the most strength for its fee, or a forced one, that the rules allow."""
        constraints = self._searches[0].constraints
        is_open = constraints.open[nodes]
        fee = np.where(is_open, constraints.cost[nodes] / max(constraints.residual, 1e-300), 0.0)
        merit = worth * strengths(self._network)[0][nodes] * self._acceptance(nodes) / (fee + 1e-3)
        for node in nodes[best_of(np.where(is_open, merit, np.inf), TRIES)].tolist():
            if all(search.holding(np.append(self._trial.anchors, node)) for search in self._searches):
                return int(node)
        return None

    def _affordable(self) -> Mask:
        """Mark the nodes that the least budget can add to the anchors."""
        constraints = self._searches[0].constraints
        spent = constraints.spend(self._trial.anchors[constraints.open[self._trial.anchors]])
        allowed: Mask = constraints.open & (constraints.cost <= constraints.residual - spent)
        allowed[constraints.forced] = True
        return allowed

    def _visited(self) -> tuple[Ints, Ints, Ints]:
        """List each node that a whole sample finds before an anchor, with that sample and its place."""
        (indptr, nodes), lengths = self._whole, self._lengths
        samples = np.repeat(np.arange(len(lengths)), lengths)
        places = np.arange(len(samples)) - (np.cumsum(lengths) - lengths)[samples]
        return nodes[indptr[samples] + places], samples, places

    def _cut_at(self, hubs: Ints) -> tuple[Ints, Mask]:
        """Return each whole sample's length before its first hub or anchor, and whether it has one."""
        (nodes, samples, places), lengths = self._visited(), self._lengths.copy()
        met = among(nodes, hubs, self._network.num_nodes)
        np.minimum.at(lengths, samples[met], places[met])
        return lengths, self._stops | (lengths < self._lengths)

    def _acceptance(self, nodes: Ints) -> Floats:
        given = self._network.acceptance
        chances: Floats = np.broadcast_to(1.0 if given is None else given, self._network.num_nodes)[nodes]
        return chances
