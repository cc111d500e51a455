"""What `simulate` returns."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tiptop_gpu.results.base import Result, text_keys
from tiptop_gpu.results.estimate import seeds_line
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.options import whole_number
from tiptop_gpu.support.status import STOPPED_BECAUSE
from tiptop_gpu.support.text import (
    amount,
    between,
    counted,
    duration,
    error_of_part,
    printable,
    rough_share,
    roughly,
)
from tiptop_gpu.views.display import Display

if TYPE_CHECKING:
    from tiptop_gpu.views.plots import Chart

STANDARD_ERRORS = 3  # an average is taken as known to within this many, when choosing its digits
LISTED_HOPS, LISTED_GROUPS = 12, 15


@dataclass(frozen=True)
class Group:
    """The nodes that share one value of `groups`, as `Simulation.groups` lists them.

    Attributes
    ----------
    name
        That value, or None for the nodes without one.
    nodes : int
        How many they are.
    reach : float
        The share of them that a run reached, on average. Seeds count as reached.
    benefit : float
        What they brought, on average. The groups' benefits sum to the simulation's.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> tt.simulate([("ann", "bob")], ["bob"], groups={"ann": "Oslo", "bob": "Oslo"}).groups
    [Group(name='Oslo', nodes=2, reach=0.5, benefit=1.0)]
    """

    name: Hashable
    nodes: int
    reach: float
    benefit: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """Many independent runs of one campaign, from `simulate`. Its figures are estimates, with no certificate.

    Attributes
    ----------
    seeds : list
        The labels, as given.
    cost : float or None
        What they cost together. None if one of them has no price.
    runs : int
        How many were finished.
    benefit : float
        Their mean benefit.
    likely_range : tuple of two floats
        The 10th and 90th percentile: at least 8 of 10 runs fell between them, the ends included.
    by_hop : list of float
        The mean benefit added at each step, from the seeds' own at 0. It sums to `benefit`.
    groups : list of Group, or None
        By falling benefit, where `groups` was given.
    status : str
        "uncertified" if all runs were finished, else why the call ended short.
    seconds, rng_seed, stream_version
        The time taken, and enough to repeat the runs: pass `rng_seed` as `rng`.
    benefits : numpy.ndarray
        Each run's benefit, the seeds' own included.
    reach : dict
        For every label, the share of the runs that reached it.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> simulation = tt.simulate([("ann", "bob", 1.0), ("bob", "cy", 0.5)], ["ann"], rng=0)
    >>> simulation.likely_range, round(simulation.reach["cy"], 1)
    ((2.0, 3.0), 0.5)
    """

    seeds: list[Hashable]
    cost: float | None
    runs: int
    benefit: float
    likely_range: tuple[float, float]
    by_hop: list[float]
    groups: list[Group] | None
    status: str
    seconds: float
    rng_seed: int
    stream_version: int
    benefits: Floats
    _labels: Sequence[Hashable]
    _reach: Floats  # in the order of `_labels`
    _replay: Callable[[int], tuple[Ints, Ints, Ints]]  # a run's hops, sources and targets
    _traced: int | None = None  # the run whose trace a command shows
    _groupings: dict[str, list[Group]] | None = None  # by column, where a command or a page names columns

    @cached_property
    def reach(self) -> dict[Hashable, float]:
        return dict(zip(self._labels, self._reach.tolist(), strict=True))

    @cached_property
    def _error(self) -> float:
        """How far `benefit` may be off."""
        scale = float(self.benefits.max()) or 1.0  # the squares of huge benefits would overflow
        return STANDARD_ERRORS * scale * float((self.benefits / scale).std()) / math.sqrt(self.runs)

    def trace(self, run: int) -> list[tuple[int, Hashable, Hashable]]:
        """Replay one run, and say who reached whom.

        Parameters
        ----------
        run : int
            Its position in `benefits`.

        Returns
        -------
        list of (hop, from label, to label)
            One entry for each node reached beyond the seeds, by rising hop, from 1. Where several nodes won
            it at the same step, one of them is named.

        Examples
        --------
        >>> import tiptop_gpu as tt
        >>> tt.simulate([("ann", "bob"), ("bob", "cy")], ["ann"]).trace(0)
        [(1, 'ann', 'bob'), (2, 'bob', 'cy')]
        """
        arcs = self._replay(whole_number("run", run, least=0, most=self.runs - 1))
        steps = zip(*(column.tolist() for column in arcs), strict=True)
        return [(hop, self._labels[source], self._labels[target]) for hop, source, target in steps]

    def _stored(self) -> dict[str, Any]:
        stored = {item.name: getattr(self, item.name) for item in fields(self) if item.name[0] != "_"}
        stored |= {"benefits": self.benefits.tolist(), "reach": text_keys(self.reach)}
        stored |= {"groups_by": self._groupings} if len(self._groupings or ()) > 1 else {}
        return stored if self._traced is None else stored | {"trace": self.trace(self._traced)}

    def _columns(self) -> dict[str, list[Any]]:
        if self._traced is not None:
            steps = self.trace(self._traced)
            return {name: [step[at] for step in steps] for at, name in enumerate(("hop", "source", "target"))}
        order, labels = np.argsort(-self._reach, kind="stable"), list(self._labels)
        return {"node": [labels[node] for node in order.tolist()], "reach": self._reach[order].tolist()}

    def _display(self) -> Display:
        short = f"{self.status}, after " if self.status in STOPPED_BECAUSE else ""
        lines = [
            seeds_line(self.seeds, self.cost),
            f"Average benefit: about {mean_of(self)}",
            f"8 of 10 campaigns get {range_of(self)}",
            *(line for each in groupings_of(self).items() for line in self._group_lines(*each)),
            f"Status: {short or 'done, '}{counted(self.runs, 'run')} in {duration(self.seconds)} s "
            f"(rng seed {self.rng_seed})",
        ]
        if self._traced is None:
            return Display(("hop", "benefit added"), hop_rows(self), lines)
        own = f"Run {self._traced}, listed above, got {amount(self.benefits[self._traced])}"
        return Display(("hop", "from", "to"), trace_rows(self, self._traced), [own, *lines])

    def _group_lines(self, column: str, groups: list[Group]) -> list[str]:
        title = printable(column.capitalize()) if len(self._groupings or ()) > 1 else "Group"
        lines = [
            f"{title} {name}: {reach} of {nodes} reached, for a benefit of {benefit}"
            for name, nodes, reach, benefit in group_rows(self, groups[:LISTED_GROUPS])
        ]
        return lines + [f"and {counted(len(groups) - LISTED_GROUPS, 'more group')}"] * (
            len(groups) > LISTED_GROUPS
        )

    def _charts(self) -> "list[Chart]":
        from tiptop_gpu.views import plots

        charts: list[Chart] = [
            partial(plots.outcomes, self.benefits, self.likely_range),
            partial(plots.hops, self.by_hop),
        ]
        if self.groups:
            names = ["(none)" if group.name is None else group.name for group in self.groups]
            charts.append(partial(plots.group_reach, names, [group.reach for group in self.groups]))
        return charts

    def __eq__(self, other: object) -> bool:
        """Compare all but the time taken, as the other results do."""
        timeless = {"seconds": None}
        return isinstance(other, Simulation) and self._stored() | timeless == other._stored() | timeless

    def __repr__(self) -> str:
        short = f", {self.status}" if self.status in STOPPED_BECAUSE else ""
        return (
            f"<Simulation: {counted(len(self.seeds), 'seed')}, {counted(self.runs, 'run')}, "
            f"benefit {mean_of(self)}, 8 of 10 get {range_of(self)}{short}>"
        )


def mean_of(simulation: Simulation) -> str:
    return roughly(simulation.benefit, simulation._error)


def range_of(simulation: Simulation) -> str:
    """Spell the likely range, rounded outward so that it still holds 8 of 10 runs."""
    low, high = simulation.likely_range
    if low == high:
        return f"exactly {amount(low)}"
    error = max(2 * simulation._error, (high - low) / 5)
    return f"between {between(low, high, error)}"


def chance_of(simulation: Simulation, reach: float) -> str:
    """Spell a share of the runs, or a mean of such shares, whose variance is then no larger."""
    return rough_share(reach, STANDARD_ERRORS * math.sqrt(max(0, reach * (1 - reach)) / simulation.runs))


def hop_rows(simulation: Simulation) -> list[tuple[str, str]]:
    own, *added = simulation.by_hop
    steps = [(str(hop), value) for hop, value in enumerate(added[:LISTED_HOPS], 1)]
    if len(added) > LISTED_HOPS:
        steps[-1] = f"{LISTED_HOPS} to {len(added):,}", sum(added[LISTED_HOPS - 1 :])
    return [("0", _own(simulation, own)), *((hop, _part_of_mean(simulation, value)) for hop, value in steps)]


def groupings_of(simulation: Simulation) -> dict[str, list[Group]]:
    return simulation._groupings or ({"group": simulation.groups} if simulation.groups else {})


def group_rows(simulation: Simulation, groups: Sequence[Group]) -> list[tuple[str, str, str, str]]:
    return [
        (
            "(none)" if group.name is None else printable(group.name),
            f"{group.nodes:,}",
            chance_of(simulation, group.reach),
            _part_of_mean(simulation, group.benefit),
        )
        for group in groups
    ]


def trace_rows(simulation: Simulation, run: int) -> list[tuple[str, ...]]:
    return [tuple(map(printable, step)) for step in simulation.trace(run)]


def _own(simulation: Simulation, own: float) -> str:
    """The seeds' own worth is exact, unless some may decline. A run below it shows that."""
    return amount(own) if own <= simulation.benefits.min() else _part_of_mean(simulation, own)


def _part_of_mean(simulation: Simulation, part: float) -> str:
    return roughly(part, error_of_part(part, simulation.benefit, simulation._error))
