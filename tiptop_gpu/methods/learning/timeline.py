"""A log item by item, on a clock of whole steps.

The step is about the least gap between two actions on one item: a day in a log of dates, and too short to
matter in a log of exact times. Each gap is rounded to whole steps, and to at least one, so the order and the
ties are those of the log. One likelihood then serves both kinds of log, and it is a probability.
"""

from dataclasses import dataclass, replace

import numpy as np

from tiptop_gpu.methods.learning.parameters import PARAMETERS
from tiptop_gpu.model.actions import Actions, stable_sort
from tiptop_gpu.support.arrays import Floats, Ints

_MOST_STEPS = 2.0**40  # in the span of a log, however fine its times are


@dataclass(frozen=True, eq=False)
class Timeline:
    """Item i has the actions `starts[i]:starts[i + 1]`, in order of time."""

    starts: Ints
    users: Ints  # int32
    times: Floats  # in the log's unit
    ages: Ints  # steps since the item's first action
    horizons: Ints  # per item: its age at the log's latest time
    step: float  # in the log's unit

    @classmethod
    def of(cls, actions: Actions) -> "Timeline":
        """Order the items by size and then by a digest, so that their names and rows have no effect."""
        distinct, ranks = np.unique(actions.times, return_inverse=True)
        order = stable_sort(actions.items.astype(np.int64) * len(distinct) + ranks)[1]
        users = np.repeat(np.arange(len(actions.indptr) - 1, dtype=np.int32), np.diff(actions.indptr))[order]
        times, sizes = actions.times[order], np.bincount(actions.items)
        starts = np.append(0, np.cumsum(sizes))
        step, ages = _clock(times, starts)
        lasts = starts[1:] - 1
        horizons = ages[lasts] + np.rint((distinct[-1] - times[lasts]) / step).astype(np.int64)
        words = _mixed(_mixed(users.astype(np.uint64)) + ages.view(np.uint64))
        digests = np.add.reduceat(words, starts[:-1]) + _mixed(horizons.view(np.uint64))
        return cls(starts, users, times, ages, horizons, step).take(
            np.lexsort((times[lasts], digests, -sizes))
        )

    def __len__(self) -> int:
        return len(self.users)

    @property
    def num_items(self) -> int:
        return len(self.horizons)

    def items(self) -> Ints:
        """Return the item of each action."""
        return np.repeat(np.arange(self.num_items, dtype=np.int32), np.diff(self.starts))

    def rows(self, items: Ints) -> Ints:
        """Return the actions of these items."""
        sizes = np.diff(self.starts)[items]
        return np.repeat(self.starts[items] - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())

    def take(self, items: Ints) -> "Timeline":
        """Return these items, on the same clock. One that is named twice becomes two."""
        rows, starts = self.rows(items), np.append(0, np.cumsum(np.diff(self.starts)[items]))
        return Timeline(
            starts, self.users[rows], self.times[rows], self.ages[rows], self.horizons[items], self.step
        )

    def shuffled(self, rng: np.random.Generator) -> "Timeline":
        """Deal the users anew to the actions. Items keep their times, and users about their activity.

        Who is dealt to one item twice keeps the earlier action.
        """
        users, items = rng.permutation(self.users), self.items()
        keys, order = stable_sort(users.astype(np.int64) * self.num_items + items)
        kept = np.sort(order[np.append(True, keys[1:] != keys[:-1])])
        starts = np.searchsorted(kept, self.starts)
        return replace(self, starts=starts, users=users[kept], times=self.times[kept], ages=self.ages[kept])

    def is_only_an_order(self) -> bool:
        """Say whether the actions of every item are numbered one by one, as ranks or row numbers are."""
        return bool((self.ages == np.arange(len(self)) - self.starts[self.items()]).all())


def _clock(times: Floats, starts: Ints) -> tuple[float, Ints]:
    gaps = np.diff(times, prepend=times[0])
    gaps[starts[:-1]] = 0
    later, span = gaps > 0, float(np.ptp(times))
    if not later.any():
        return span or 1.0, np.zeros(len(times), np.int64)
    step = max(float(np.quantile(gaps[later], PARAMETERS.step_quantile, method="lower")), span / _MOST_STEPS)
    ages = np.maximum(np.rint(gaps / step), later).astype(np.int64)
    ages[starts[1:-1]] = -np.add.reduceat(ages, starts[:-1])[:-1]  # so that each item starts at 0
    return step, np.cumsum(ages)


def _mixed(words: Ints) -> Ints:
    for odd in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        words = (words ^ (words >> np.uint64(32))) * np.uint64(odd) + np.uint64(1)
    return words ^ (words >> np.uint64(32))
