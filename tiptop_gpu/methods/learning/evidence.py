"""What a log says about each arc, fold by fold.

Say that u acts on an item. If v acts on it later, within the window, the arc (u, v) is a *parent* of v's
action, which is then *explained*. If v never acts on it, or only after the window, the try is a *miss*, which
was watched until the log's end. If v acted first, or at the same time, the arc was not tried.

Only the items that both ends acted on are visited, from the end with the fewer actions where the two differ
much. The misses follow by subtraction, so a busy account with a million followers costs little. An arc's
misses that were watched into the same bin of delays are stored as one, at their mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tiptop_gpu.cpu_fallback.jit import compiled, helper
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.learning.background import Background, ItemWaits
from tiptop_gpu.methods.learning.delays import bin_edges, bin_of, place_of
from tiptop_gpu.methods.learning.parameters import PARAMETERS
from tiptop_gpu.methods.learning.timeline import Timeline
from tiptop_gpu.model.actions import stable_sort
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.machine import free_memory

_SCAN_PER_SEARCH = 16  # a binary search costs about as much as scanning this many actions
_SORTED_TOGETHER = 2**12  # actions, few enough that their arcs stay in the cache
_BYTES_PER_PARENT = 8


class Slice(NamedTuple):
    """A fold's evidence on a range of targets. Action j has the parents `starts[j]:starts[j + 1]`."""

    users: Ints
    cells: Ints  # of the background, or -1 for an item's first actions, which are taken as given
    starts: Ints
    parents: Ints
    delays: Floats  # as places
    missed: Ints  # arcs
    watched: Floats  # for how long, as places
    misses: Ints  # how many
    most_parents: int  # of one action


@dataclass(frozen=True, eq=False)
class Fold:
    slices: list[Slice]  # the same ranges of targets in every fold
    waits: ItemWaits
    later: int  # the actions that are not among their item's first
    explained: int
    trials: int


@dataclass(frozen=True, eq=False)
class LogEvidence:
    """The folds number the arcs among those that were `tried`."""

    folds: list[Fold]
    trials: Ints  # per arc of the network
    tried: Ints
    edges: Floats  # of the bins of delays
    background: Background


class _ByUser(NamedTuple):
    """A fold's actions: user v's are `firsts[v]:firsts[v + 1]`, by ascending item."""

    firsts: Ints
    items: Ints
    times: Floats
    ages: Ints
    horizons: Ints  # per item


def gather(
    network: Network, timeline: Timeline, window: float, folds: Sequence[Ints], workers: Workers
) -> LogEvidence:
    """Find the evidence of each fold, which is given as its items."""
    background, cells, steps = Background.of(network, timeline)
    edges = bin_edges(float(timeline.ages.max()), window / timeline.step)
    num_slices = min(PARAMETERS.most_slices, 1 + len(timeline) // PARAMETERS.slice_actions)
    shares = np.arange(1, num_slices) * network.num_edges // num_slices
    cuts = [0, *np.searchsorted(network.arcs.indptr, shares).tolist(), network.num_nodes]
    matcher = _Matcher(network, cuts, window, edges, workers)
    found = []
    for items in folds:
        part, rows = timeline.take(items), timeline.rows(items)
        found.append(matcher.fold(part, ItemWaits(part.starts, part.users, cells[rows], steps[rows])))
    renumbered = np.cumsum(matcher.trials > 0, dtype=np.int32) - 1
    for each in (each for fold in found for each in fold.slices):
        each.parents[:], each.missed[:] = renumbered[each.parents], renumbered[each.missed]
    return LogEvidence(found, matcher.trials, np.flatnonzero(matcher.trials), edges, background)


class _Matcher:
    def __init__(
        self, network: Network, cuts: list[int], window: float, edges: Floats, workers: Workers
    ) -> None:
        self._arcs = np.array(network.arcs.indptr), np.array(network.arcs.sources)  # compiles for one type
        self._ranges, self._window, self._edges, self._workers = list(pairwise(cuts)), window, edges, workers
        self.trials = np.zeros(network.num_edges, np.int64)

    def fold(self, part: Timeline, waits: ItemWaits) -> Fold:
        indptr, sources = self._arcs
        users, order = stable_sort(part.users.astype(np.int64))
        firsts, users = np.searchsorted(users, np.arange(len(indptr))), users.astype(np.int32)
        log = _ByUser(firsts, part.items()[order], part.times[order], part.ages[order], part.horizons)
        cells = _cells_of_actions(part, waits.cells)[order]
        del order
        tries = _tries(firsts, log.items, log.ages, log.horizons, self._edges)
        given: tuple[Any, ...] = indptr, sources, *log, self._window, self._edges, *tries
        cursors, before = np.zeros(len(users), np.int64), int(self.trials.sum())

        def match(targets: tuple[int, int], room: tuple[Any, ...], trials: Ints) -> int:
            arguments: tuple[Any, ...] = *targets, *given, cursors, *room, trials
            return _match(*arguments)

        def count(targets: tuple[int, int]) -> None:
            match(targets, _room(0, 0), self.trials[:0])

        def fill(targets: tuple[int, int]) -> Slice:
            first = firsts[targets[0]]
            actions = first + _by_count(cursors[first : firsts[targets[1]]])
            starts = np.append(0, np.cumsum(cursors[actions]))
            cursors[actions] = starts[:-1]
            senders = sources[indptr[targets[0]] : indptr[targets[1]]]
            room = _room(starts[-1], (tries[0][senders + 1] - tries[0][senders]).sum())
            stored = match(targets, room, self.trials)
            (parents, delays, missed, watched, misses), most = room, int(np.diff(starts).max(initial=0))
            kept = missed[:stored], watched[:stored], misses[:stored]
            return Slice(users[actions], cells[actions], starts, parents, delays, *kept, most)

        self._workers.map(count, self._ranges)
        _check_memory(int(cursors.sum()))
        explained = int(np.count_nonzero(cursors))
        slices = self._workers.map(fill, self._ranges)
        return Fold(
            slices, waits, int(np.count_nonzero(part.ages)), explained, int(self.trials.sum()) - before
        )


def _by_count(parents: Ints) -> Ints:
    """Within each block, put actions with equally many parents together, so that loops are predictable."""
    blocks = np.arange(len(parents)) // _SORTED_TOGETHER
    return stable_sort(blocks << 8 | np.minimum(parents, 255))[1]


def _room(parents: int, misses: int) -> tuple[Ints, Floats, Ints, Floats, Ints]:
    return (
        np.empty(parents, np.int32),
        np.empty(parents, np.float32),
        np.empty(misses, np.int32),
        np.empty(misses, np.float32),
        np.empty(misses, np.int32),
    )


def _cells_of_actions(part: Timeline, cells_of_waits: Ints) -> Ints:
    """An action falls in the cell in which the wait for it ended. Those that tie share it."""
    leaders = np.flatnonzero(np.diff(part.ages, prepend=-1))
    cells = np.repeat(cells_of_waits[leaders - 1], np.diff(leaders, append=len(part)))
    cells[part.ages == 0] = -1
    return cells


def _check_memory(num_parents: int) -> None:
    if _BYTES_PER_PARENT * num_parents > free_memory():
        raise InputError(
            f"the log has at least {num_parents:,} pairs of an action and an earlier one by a neighbour, "
            "more than the free memory holds. Limit the delay with window= (--window), or use fewer items"
        )


@helper
def _search(items: Ints, low: int, high: int, item: int) -> int:
    """Return the place of `item` in the ascending `items[low:high]`, or -1."""
    end = high
    while low < high:
        middle = (low + high) >> 1
        if items[middle] < item:
            low = middle + 1
        else:
            high = middle
    return low if low < end and items[low] == item else -1


def _tries(
    firsts: Ints, items: Ints, ages: Ints, horizons: Ints, edges: Floats
) -> tuple[Ints, Ints, Ints, Floats, Ints]:
    """Group each user's actions by the bin of the time that was left until the log's end.

    Return where each user's groups start, and their bins, sizes and sums of that time. Last comes each
    action's bin, which is -1 if no time was left.
    """
    starts, bins, of_action = (
        np.zeros_like(firsts),
        np.empty(len(items), np.int8),
        np.empty(len(items), np.int8),
    )
    sizes, sums = np.empty(len(items), np.int32), np.empty(len(items))
    _group(firsts, items, ages, horizons, edges, starts, bins, sizes, sums, of_action)
    return starts, bins, sizes, sums, of_action


@compiled
def _group(
    firsts: Ints,
    items: Ints,
    ages: Ints,
    horizons: Ints,
    edges: Floats,
    starts: Ints,
    bins: Ints,
    sizes: Ints,
    sums: Floats,
    of_action: Ints,
) -> None:
    group_of_bin, end = np.full(len(edges), -1, np.int64), 0
    for user in range(len(firsts) - 1):
        for action in range(firsts[user], firsts[user + 1]):
            left = horizons[items[action]] - ages[action]
            at = of_action[action] = bin_of(left, edges) if left else -1
            if at >= 0:
                if group_of_bin[at] < starts[user]:
                    group_of_bin[at], bins[end], sizes[end], sums[end] = end, at, 0, 0.0
                    end += 1
                sizes[group_of_bin[at]] += 1
                sums[group_of_bin[at]] += left
        starts[user + 1] = end


@compiled
def _match(
    first_target: int,
    end_target: int,
    indptr: Ints,
    sources: Ints,
    firsts: Ints,
    items: Ints,
    times: Floats,
    ages: Ints,
    horizons: Ints,
    window: float,
    edges: Floats,
    first_group: Ints,
    group_bins: Ints,
    group_sizes: Ints,
    group_sums: Floats,
    bin_of_action: Ints,
    cursors: Ints,
    parents: Ints,
    delays: Floats,
    missed: Ints,
    watched: Floats,
    misses: Ints,
    trials: Ints,
) -> int:
    """Visit each arc with each item that both its ends acted on, and step `cursors` for each parent.

    With no `trials`, that only counts each action's parents. Otherwise parents and misses are stored, and
    the number of stored misses is returned.
    """
    storing, stored = len(trials) > 0, 0
    latest = np.full(len(horizons), -1, np.int64)  # by item: its action by the last target that has one
    met, met_sums = np.zeros(len(edges) + 1), np.zeros(len(edges) + 1)  # by bin: the tries that are no miss
    for target in range(first_target, end_target):
        begin, end = firsts[target], firsts[target + 1]
        for action in range(begin, end):
            latest[items[action]] = action
        for arc in range(indptr[target], indptr[target + 1]):
            source = sources[arc]
            low, high = firsts[source], firsts[source + 1]
            scanning, untried = high - low <= _SCAN_PER_SEARCH * (end - begin), 0
            for step in range(low, high) if scanning else range(begin, end):
                cause = step if scanning else _search(items, low, high, items[step])
                effect = latest[items[step]] if scanning else step
                if cause < 0 or effect < begin:
                    continue
                delay = times[effect] - times[cause]
                if storing and delay <= window:
                    met[bin_of_action[cause]] += 1
                    met_sums[bin_of_action[cause]] += horizons[items[step]] - ages[cause]
                    untried += delay <= 0
                    if delay > 0:
                        parents[cursors[effect]] = arc
                        delays[cursors[effect]] = place_of(ages[effect] - ages[cause], edges)
                cursors[effect] += (delay > 0) & (delay <= window)
            if storing:
                trials[arc] += high - low - untried
                for group in range(first_group[source], first_group[source + 1]):
                    at = group_bins[group]
                    count = group_sizes[group] - met[at]
                    if count > 0:
                        missed[stored], misses[stored] = arc, count
                        watched[stored] = place_of((group_sums[group] - met_sums[at]) / count, edges)
                        stored += 1
                    met[at] = met_sums[at] = 0.0
    return stored
