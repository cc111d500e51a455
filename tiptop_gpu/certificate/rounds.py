"""A round's plan, and the samples that are drawn for it.

The plan is frozen, and its risk is taken, before the first sample. A round may be read at a few *looks*,
which are fixed multiples of its planned size. So a round that time cuts short is not lost, and one that
narrowly fails can be topped up.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from tiptop_gpu.certificate.gift import NO_SENTINELS, Gifts, Sentinels
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.cover.goal import Found
from tiptop_gpu.engines.base import tables_of
from tiptop_gpu.runtime.pool import Pool
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints

LOOKS = (1 / 8, 1 / 4, 1 / 2, 3 / 4, 1.0, 5 / 4, 3 / 2, 2.0)
PLANNED_LOOK_RISK = 0.86  # of a bound's risk. The other looks share the rest
GIFT_RISK = 0.04  # of delta


class Draw(NamedTuple):
    """How to draw one objective's samples. The last two fields bear only on memory."""

    samples: int
    in_turn: bool = False  # take every root in turn, a whole number of times, in place of random roots
    sentinels: Sentinels = NO_SENTINELS
    shortlist: Ints | None = None
    charges: Callable[[], Floats] | None = None


class BoundPlan(NamedTuple):
    """What one certificate asks of a round. Only the paired one has seeds to test, and a stake on them."""

    risk: float  # the share of what it has left
    seeds: Found | None = None
    stake: float = 0.0


class Opens(Protocol):
    def open(self, plan: BoundPlan, drawn: "Drawn") -> None: ...


@dataclass(frozen=True)
class RoundPlan:
    draws: tuple[Draw, ...]  # one for each objective
    bounds: Mapping[Opens, BoundPlan]  # one for each certificate that takes part


class Drawn:
    """One round's samples: a pool for each objective."""

    def __init__(self, runs: Sequence[Run], number: int, draws: Sequence[Draw]) -> None:
        self.number, self.draws, self.look = number, tuple(draws), 0.0
        self._turns = [
            tables_of(run.network).columns if draw.in_turn else 1
            for run, draw in zip(runs, draws, strict=True)
        ]
        self.pools = []
        for run, draw in zip(runs, draws, strict=True):
            stream = run.stream("search", number)
            stream = stream._replace(in_turn_from=0) if draw.in_turn else stream
            self.pools.append(
                Pool(run, stream, draw.sentinels.hubs, draw.shortlist, draw.charges, 1 / len(runs))
            )

    @property
    def count(self) -> int:
        return sum(pool.count for pool in self.pools)

    def counts_at(self, look: float) -> list[int]:
        return [
            max(math.ceil(look * draw.samples / turn), 1) * turn
            for draw, turn in zip(self.draws, self._turns, strict=True)
        ]

    def grow(self, look: float) -> None:
        """Draw up to one of `LOOKS`. Raises `Stop` at a limit."""
        for pool, count in zip(self.pools, self.counts_at(look), strict=True):
            pool.grow(count)
        self.look = look

    @property
    def is_at_look(self) -> bool:
        return self.look in LOOKS and [pool.count for pool in self.pools] == self.counts_at(self.look)

    def look_risk(self) -> float:
        """Return the share of a round's risk for a bound that is read now."""
        if not self.is_at_look:
            raise ValueError("a round is read only at the sizes that its plan fixed")
        return PLANNED_LOOK_RISK if self.look == 1 else (1 - PLANNED_LOOK_RISK) / (len(LOOKS) - 1)


class Rounds:
    """The rounds of one run, and its delta. `objectives` has the run as each objective sees it."""

    def __init__(self, run: Run, objectives: Sequence[Run] | None = None) -> None:
        self.run, self.objectives = run, list(objectives or [run])
        self._risk, self._numbers = RiskBudget(run.delta), 0
        gifts, count = self._risk.split(GIFT_RISK), len(self.objectives)
        self.gifts = [Gifts(each, gifts.split(1 / (count - at))) for at, each in enumerate(self.objectives)]
        self._streams = self._stops = 0

    def risks(self, count: int) -> list[RiskBudget]:
        """Share what is left of delta equally among `count` certificates."""
        return [self._risk.split(1 / (count - at)) for at in range(count)]

    def lend(self, run: Run, share: float, *name: str | int) -> Run:
        """Return a run for a side question, with this share of the delta that is left, and other streams."""
        return replace(run.apart(*name), delta=self._risk.split(share).left)

    def count_stop(self) -> int:
        """Note in the checkpoint that the run was stopped, and return how often it has been."""
        is_new: list[bool] = []

        def note() -> list[bool]:
            is_new.append(True)
            return is_new

        if not self._stops:
            while not is_new:
                self._stops += 1
                self.run.memo.recall(note, "stop", self.run.rng_seed, self._stops)
            for gifts in self.gifts:
                gifts.takes_new_tests = False
        return self._stops

    def unused_name(self) -> int:
        """Return a number for streams that no earlier choice has seen."""
        self._streams += 1
        return self._streams

    def start(self, plan: RoundPlan) -> Drawn:
        """Take each certificate's risk, and return the round with no samples yet."""
        drawn = Drawn(self.objectives, self._numbers, plan.draws)
        self._numbers += 1
        for certificate, bound in plan.bounds.items():
            certificate.open(bound, drawn)
        return drawn
