"""Sentinels, and the test that bounds what they give away.

Search samples stop at any *hub*, so bounds on them are about seeds that get all hubs for free. The *gift* is
what the hubs add to the seeds: B(seeds and hubs) - B(seeds). The *anchors* are the few hubs that the seeds
really hold. B is submodular, so the hubs add no more to the seeds than to those anchors alone, and one test
serves every plan that holds them. docs/guarantee.md has the proof.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tiptop_gpu.certificate.bounds import rate_at_most
from tiptop_gpu.certificate.risk import RiskBudget
from tiptop_gpu.engines.base import NO_NODES, Stream
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.control import Pace

COUNTS = [math.ceil(2 ** (6 + step / 2)) for step in range(60)]  # a test is read only at these


class Sentinels(NamedTuple):
    anchors: Ints = NO_NODES
    hubs: Ints = NO_NODES  # ascending, the anchors among them
    credit: Floats = np.zeros(0)  # each anchor's share of the stopped samples, for the seeds' gains


NO_SENTINELS = Sentinels()


class Gift(NamedTuple):
    """As shares of all benefit."""

    bound: float = 0.0
    estimate: float = 0.0


UNKNOWN = Gift(1.0, 0.0)


@dataclass
class _Test:
    stream: Stream
    risk: float  # for each of its counts
    count: int = 0
    gift: Gift = UNKNOWN
    hits: int = 0


class Gifts:
    """The gift tests of one objective. Each pair of anchors and hubs has a stream and a risk of its own."""

    def __init__(self, run: Run, risk: RiskBudget) -> None:
        self._run, self._risk = run, risk
        self._tests: dict[tuple[bytes, bytes], _Test] = {}
        self.takes_new_tests = True
        self.samples = 0  # drawn in all tests

    def to(self, seeds: Ints, sentinels: Sentinels) -> Gift:
        """Return what is known of the gift to these seeds."""
        if len(sentinels.hubs) == 0 or np.isin(sentinels.hubs, seeds).all():
            return Gift()
        test = self._tests.get(_key(sentinels))
        return test.gift if test and np.isin(sentinels.anchors, seeds).all() else UNKNOWN

    def tested_on(self, sentinels: Sentinels) -> int:
        test = self._tests.get(_key(sentinels))
        return test.count if test else 0

    def test(self, sentinels: Sentinels, count: float) -> None:
        """Bring the test up to at least `count` samples. Raises `Stop` at a limit."""
        run, key = self._run, _key(sentinels)
        if np.isin(sentinels.hubs, sentinels.anchors).all():
            return
        if key not in self._tests:
            if not self.takes_new_tests:
                return
            risk = self._risk.spend(1 / 2) / len(COUNTS)
            self._tests[key] = _Test(run.stream("gift", len(self._tests)), risk)
        test, pace = self._tests[key], Pace(run.control, engine=run.engine)
        both = np.union1d(sentinels.hubs, sentinels.anchors)
        for end in COUNTS:
            if test.count < min(end, count):
                more = sum(
                    run.engine.count_hits(test.stream, *batch, both)
                    - run.engine.count_hits(test.stream, *batch, sentinels.anchors)
                    for batch in pace.batches(test.count, end - test.count)
                )
                self.samples += end - test.count
                test.count, test.hits = end, test.hits + more
                bound = min(test.gift.bound, rate_at_most(test.hits, end, test.risk))
                test.gift = Gift(bound, min(test.hits / end, bound))


def _key(sentinels: Sentinels) -> tuple[bytes, bytes]:
    return sentinels.anchors.astype(np.int64).tobytes(), sentinels.hubs.astype(np.int64).tobytes()
