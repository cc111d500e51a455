"""The background: user v acts on item i unprompted, at the rate activity[v] x heat[i, t] per step.

An item's heat follows from its earlier actions alone, so the same model is fitted and scored, and a held-out
item reveals nothing of its future. Each action leaves its item in a *state*: how many have acted, how old
the item is, and at what pace its latest actions came. A *cell* is a state and the length of the silence
since. All four are classed by powers of two. A cell's heat is a first guess from the pace and the silence,
times a learned factor for each class and for two pairs of classes.

A user's activity is a product too: of factors for the in-degree, the out-degree and the user.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tiptop_gpu.cpu_fallback.jit import compiled
from tiptop_gpu.methods.learning.parameters import PARAMETERS
from tiptop_gpu.methods.learning.timeline import Timeline
from tiptop_gpu.model.network import Network
from tiptop_gpu.support.arrays import Floats, Ints

_CLASSES = 128  # more than the age or the pace has
_COUNTS, _AGES = PARAMETERS.counts_per_doubling, PARAMETERS.ages_per_doubling


class ItemWaits(NamedTuple):
    """Some items' actions in order of time, each with the wait until the item's next one or the log's end."""

    starts: Ints
    users: Ints
    cells: Ints  # in which the wait ends
    steps: Floats  # that it spends in that cell


@dataclass(frozen=True, eq=False)
class Product:
    """Rates that are a first guess times one factor of each kind, `groups[kind]`, with Gamma priors."""

    guess: Floats
    groups: Ints
    priors: Floats

    @classmethod
    def of(cls, guess: Floats, *kinds: tuple[Ints, float]) -> "Product":
        groups = np.stack([np.unique(keys, return_inverse=True)[1] for keys, _ in kinds], dtype=np.int32)
        sizes = groups.max(axis=1) + 1
        groups += (np.cumsum(sizes) - sizes).astype(np.int32)[:, None]
        return cls(guess, groups, np.repeat([prior for _, prior in kinds], sizes))

    def start(self) -> "Rates":
        return Rates(self.guess, np.ones(len(self.priors)))

    def improved(self, rates: "Rates", observed: Floats, exposure: Floats) -> "Rates":
        """Move each kind of factor in turn to its posterior mean."""
        values, factors = rates.values.copy(), rates.factors.copy()
        _scale(self.groups, self.priors, observed, exposure, factors, values)
        return Rates(values, factors)


class Rates(NamedTuple):
    values: Floats
    factors: Floats


@dataclass(frozen=True, eq=False)
class Background:
    """The form of the model. Cell `state * len(widths) + b` has silences of up to 2**b steps."""

    heat: Product
    activity: Product
    widths: Floats

    @classmethod
    def of(cls, network: Network, timeline: Timeline) -> tuple["Background", Ints, Floats]:
        """Also return, for the wait after each action, `ItemWaits.cells` and `ItemWaits.steps`."""
        keys, silences = np.empty(len(timeline), np.int32), np.empty(len(timeline), np.int8)
        steps = np.empty(len(timeline), np.float32)
        _classify(timeline.starts, timeline.ages, timeline.horizons, network.num_nodes, keys, silences, steps)
        states, num_silences = np.flatnonzero(np.bincount(keys)), int(silences.max()) + 1
        firsts = np.zeros(states[-1] + 1, np.int32)
        firsts[states] = np.arange(len(states)) * num_silences
        widths = 2.0 ** np.maximum(np.arange(num_silences) - 1, 0)
        model = cls(_heat(states, num_silences, network.num_nodes), _activity(network), widths)
        return model, firsts[keys] + silences, steps

    def cell_exposure(self, waits: Sequence[ItemWaits], activity: Floats) -> Floats:
        """Return each cell's steps, each weighted by the activity of all who had not acted yet."""
        ended, partly = np.zeros((2, len(self.heat.guess)))
        for each in waits:
            _add_cell_exposure(*each, activity, activity.sum(), ended, partly)
        table = ended.reshape(-1, len(self.widths))
        outlasted = np.zeros_like(table)
        outlasted[:, :-1] = np.cumsum(table[:, :0:-1], axis=1)[:, ::-1]
        return (outlasted * self.widths).ravel() + partly

    def user_exposure(self, waits: Sequence[ItemWaits], heat: Floats) -> Floats:
        """Return the heat that each user met, over all items, until acting or until the log's end."""
        whole = heat.reshape(-1, len(self.widths)) * self.widths
        before, spared = (np.cumsum(whole, axis=1) - whole).ravel(), np.zeros(len(self.activity.guess))
        total = sum(_add_spared(*each, heat, before, spared) for each in waits)
        return np.maximum(total - spared, 0)


def _heat(states: Ints, num_silences: int, num_nodes: int) -> Product:
    key, silence = np.repeat(states, num_silences), np.tile(np.arange(num_silences), len(states))
    count, age, pace = key // _CLASSES**2, key // _CLASSES % _CLASSES, key % _CLASSES - _CLASSES // 2
    age = (_AGES * np.log2(2 ** ((age + 0.5) / _AGES) + 0.75 * 2.0**silence)).astype(int)  # by now
    guess = 1 / (2.0**-pace + 2.0**silence - 1) / num_nodes
    kinds = (
        count,
        age,
        pace,
        silence,
        pace + silence,
        count // _COUNTS * _CLASSES + age,
        pace * _CLASSES + silence,
    )
    overall = np.zeros_like(key), PARAMETERS.overall_prior
    return Product.of(guess, overall, *((kind, PARAMETERS.heat_prior) for kind in kinds))


def _activity(network: Network) -> Product:
    n = network.num_nodes
    degrees = np.diff(network.arcs.indptr), np.bincount(network.arcs.sources, minlength=n)
    classes = ((np.frexp(degree)[1], PARAMETERS.class_prior) for degree in degrees)
    return Product.of(np.ones(n), *classes, (np.arange(n), PARAMETERS.user_prior))


@compiled
def _classify(
    starts: Ints, ages: Ints, horizons: Ints, num_nodes: int, keys: Ints, silences: Ints, steps: Floats
) -> None:
    for item in range(len(horizons)):
        for action in range(starts[item], starts[item + 1]):
            count = action - starts[item] + 1
            latest = min(count - 1, int(2 * np.sqrt(count)))  # more of them as the item grows
            pace = (latest + 1) / (ages[action] - ages[action - latest] + 1)
            crowding = num_nodes / (num_nodes - count + 1)  # keeps the classes fine when few users are left
            pace *= crowding
            key = int(_COUNTS * np.log2(count * crowding)) * _CLASSES + int(_AGES * np.log2(ages[action] + 1))
            keys[action] = key * _CLASSES + int(np.log2(pace) + _CLASSES // 2)
            wait = (ages[action + 1] if action + 1 < starts[item + 1] else horizons[item]) - ages[action]
            silence = int(np.ceil(np.log2(max(wait, 1))))
            silences[action], steps[action] = silence, wait - ((1 << silence) >> 1)


@compiled
def _add_cell_exposure(
    starts: Ints,
    users: Ints,
    cells: Ints,
    steps: Floats,
    activity: Floats,
    everybody: float,
    ended: Floats,
    partly: Floats,
) -> None:
    for item in range(len(starts) - 1):
        left = everybody
        for action in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            left -= activity[np.uint32(users[action])]
            cell, waiting = np.uint32(cells[action]), max(left, 0.0)
            ended[cell] += waiting
            partly[cell] += waiting * steps[action]


@compiled
def _add_spared(
    starts: Ints, users: Ints, cells: Ints, steps: Floats, heat: Floats, before: Floats, spared: Floats
) -> float:
    """Add for each user the heat that came after the user's actions. Return all the heat."""
    total = 0.0
    for item in range(len(starts) - 1):
        later = 0.0
        for action in range(starts[item + 1] - 1, starts[item] - 1, -1):
            cell = np.uint32(cells[action])
            later += before[cell] + heat[cell] * steps[action]
            spared[np.uint32(users[action])] += later
        total += later
    return total


@compiled
def _scale(
    groups: Ints, priors: Floats, observed: Floats, exposure: Floats, factors: Floats, values: Floats
) -> None:
    seen, expected = np.zeros(len(factors)), np.zeros(len(factors))
    for kind in range(len(groups)):
        group, least, most = groups[kind], len(factors), 0
        for member in range(len(values)):
            seen[np.uint32(group[member])] += observed[member]
            expected[np.uint32(group[member])] += exposure[member] * values[member]
            least, most = min(least, group[member]), max(most, group[member])
        for factor in range(least, most + 1):  # `seen` becomes the step
            prior = priors[factor]
            seen[factor] = (seen[factor] + prior) / (expected[factor] + prior * factors[factor])
            factors[factor] *= seen[factor]
        for member in range(len(values)):
            values[member] *= seen[np.uint32(group[member])]
