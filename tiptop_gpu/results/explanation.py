"""What `explain` returns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, overload

from tiptop_gpu.results.base import Result
from tiptop_gpu.results.rules import VALUE_NAMES
from tiptop_gpu.results.solution import Solution
from tiptop_gpu.support.status import STOPPED_BECAUSE
from tiptop_gpu.support.text import counted, duration, give_or_take, price, printable, rough_share, roughly
from tiptop_gpu.views.display import Display

if TYPE_CHECKING:
    from tiptop_gpu.views.plots import Chart

BASELINE_NAMES = {"best-connected": "The best-connected people", "random": "People picked at random"}
TABLED_SUBSTITUTES = 3
DRAWN_OVERLAP = 0.02  # of a seed's audience. With less in every pair, the picture would be blank


class Substitute(NamedTuple):
    """A node that could replace a seed under every rule, as `Contribution.substitutes` lists it.

    Attributes
    ----------
    label
        The node.
    change : float
        The change in the plan's `value`, measured on samples that did not choose this node.
    margin : float
        The half-width of a 99% interval around that change.
    """

    label: Hashable
    change: float
    margin: float


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """What one seed does for a plan: an entry of an `Explanation`.

    Attributes
    ----------
    seed, cost
        Its label, and what it costs.
    alone : float
        Its expected benefit if it were the only seed.
    unique : float
        The expected benefit that the plan loses without it. The rest of `alone` is reached by others too.
    alone_margin, unique_margin : float
        How far those two may be off.
    brings : dict
        From a group to the benefit that it loses without this seed, the largest first.
    substitutes : list of Substitute
        Up to three, best first. There is at least one if any swap keeps every rule.
    replaceable : bool
        Whether some substitute's loss is within its margin, so that the swap costs nothing measurable.
    included : bool
        Whether `include` requires this seed. It then has no substitutes.
    below_floor : bool
        Whether no swap was found that keeps the floors. The one substitute is then the nearest to them.
    searched : bool
        False if the call was stopped before it looked for this seed's substitutes.
    """

    seed: Hashable
    cost: float
    alone: float
    unique: float
    alone_margin: float
    unique_margin: float
    brings: dict[Hashable, float]
    substitutes: list[Substitute]
    replaceable: bool
    included: bool
    below_floor: bool
    searched: bool


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """What a simpler way of choosing gets under the same rules, as `Explanation.baselines` has it.

    Attributes
    ----------
    seeds : list
        Its choice. For "random", the first of the plans whose figures are averaged.
    benefit, margin : float
        Its expected benefit, and how far that may be off.
    value, value_margin : float
        The same for the plan's objective. Without one, `value` is `benefit`.
    """

    seeds: list[Hashable]
    benefit: float
    margin: float
    value: float
    value_margin: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Result, Sequence[Contribution]):
    """A sequence of one `Contribution` for each seed, from `explain`. Its figures are estimates.

    Attributes
    ----------
    contributions : list of Contribution
        In the order of the plan's seeds.
    objective : str or None
        "worst-group" or "worst-case", where changes are shares and not benefits.
    overlap : list of lists of float
        For each pair of the first 30 seeds, the expected benefit that both would reach alone.
    baselines : dict
        A `Baseline` for "best-connected" and one for "random".
    status : str
        "uncertified" if it finished, else why it ended short. Margins hold either way.
    samples, seconds, backend, rng_seed
        The work done, and enough to repeat it: pass `rng_seed` as `rng`.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> edges = [("ann", "bob"), ("ann", "cy"), ("di", "ed")]
    >>> tt.explain(edges, tt.solve(edges, k=1, rng=0), samples=1000, rng=0)[0].substitutes[0].label
    'di'
    """

    contributions: list[Contribution]
    objective: str | None
    overlap: list[list[float]]
    baselines: dict[str, Baseline]
    status: str
    samples: int
    seconds: float = field(compare=False)
    backend: str
    rng_seed: int
    _plan: Solution | None = field(default=None, compare=False)  # for its page

    @overload
    def __getitem__(self, index: int) -> Contribution: ...
    @overload
    def __getitem__(self, index: slice) -> list[Contribution]: ...
    def __getitem__(self, index: int | slice) -> Contribution | list[Contribution]:
        return self.contributions[index]

    def __len__(self) -> int:
        return len(self.contributions)

    def _columns(self) -> dict[str, list[Any]]:
        names = ("seed", "cost", "alone", "unique", "replaceable")
        columns = {name: [getattr(each, name) for each in self] for name in names}
        for rank in range(TABLED_SUBSTITUTES):
            ranked = [
                each.substitutes[rank] if rank < len(each.substitutes) else (None,) * 3 for each in self
            ]
            for at, name in enumerate(("substitute", "change", "margin")):
                columns[f"{name}_{rank + 1}"] = [substitute[at] for substitute in ranked]
        return columns

    def _display(self) -> Display:
        columns = {
            "seed": [printable(each.seed) + " *" * each.replaceable for each in self],
            "cost": [price(each.cost) for each in self],
            "alone": [roughly(each.alone, each.alone_margin) for each in self],
            "unique": [roughly(each.unique, each.unique_margin) for each in self],
        }
        if any(each.brings for each in self):
            columns["brings"] = [", ".join(map(printable, main_groups(each)[:1])) for each in self]
        columns["substitutes"] = [self._substitutes(each) for each in self]
        short = f"{self.status} after" if self.status in STOPPED_BECAUSE else "done in"
        lines = [
            "alone: a seed's expected benefit by itself. unique: what the plan loses without it",
            f"substitutes: each keeps every rule, and changes {VALUE_NAMES[self.objective]} as shown, "
            "with a 99% margin",
            f"* can be swapped at no measurable loss: {sum(each.replaceable for each in self):,} of "
            + counted(len(self), "seed"),
            *(self._baseline_line(name, each) for name, each in self.baselines.items()),
            f"Status: {short} {duration(self.seconds)} s (on {self.backend}, rng seed {self.rng_seed})",
        ]
        return Display.of(columns, lines, words=("brings", "substitutes"))

    def _substitutes(self, entry: Contribution) -> str:
        spelled = (f"{printable(each.label)} ({change_of(self, each)})" for each in entry.substitutes)
        return (", ".join(spelled) or why_none(entry)) + ", but below a floor" * entry.below_floor

    def _baseline_line(self, name: str, baseline: Baseline) -> str:
        line = f"{BASELINE_NAMES[name]}, under the same rules: a benefit of about "
        line += roughly(baseline.benefit, baseline.margin)
        if self.objective is None:
            return line
        share = rough_share(baseline.value, baseline.value_margin)
        return f"{line}, and {VALUE_NAMES[self.objective]} is about {share}"

    def _charts(self) -> "list[Chart]":
        return self._named_charts([each.seed for each in self])

    def _named_charts(self, names: Sequence[Hashable]) -> "list[Chart]":
        from tiptop_gpu.views import plan_plots

        unique, alone = [each.unique for each in self], [each.alone for each in self]
        charts: list[Chart] = [partial(plan_plots.audiences, names, unique, alone)]
        pairs = (both / row[at] for at, row in enumerate(self.overlap) for both in row[:at] if both)
        if max(pairs, default=0) >= DRAWN_OVERLAP:
            charts.append(partial(plan_plots.overlaps, names, self.overlap))
        return charts

    def __repr__(self) -> str:
        return (
            f"<Explanation: {counted(len(self), 'seed')}, {sum(e.replaceable for e in self):,} replaceable>"
        )


def change_of(explanation: Explanation, substitute: Substitute) -> str:
    return give_or_take(substitute.change, substitute.margin, as_share=explanation.objective is not None)


def why_none(entry: Contribution) -> str:
    """Say why a seed has no substitutes."""
    if entry.included:
        return "none: must be in the plan"
    return "none fits the rules" if entry.searched else "not looked for, for lack of time"


def main_groups(entry: Contribution, least_share: float = 0.2) -> list[Hashable]:
    """Return the group that a seed brings most of, and any other that is a fair share of what it brings."""
    least = least_share * sum(entry.brings.values())
    return [name for rank, (name, benefit) in enumerate(entry.brings.items()) if not rank or benefit >= least]
