"""The stopping rule of Dagum, Karp, Luby and Ross: sample until the seeds have a given number of hits."""

import math

from tiptop_gpu.engines.base import Stream
from tiptop_gpu.methods.parameters import SAMPLING
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.control import Pace


def upsilon(epsilon: float, log_odds: float) -> float:
    """Return the expected hits at which a relative error above `epsilon` has chance exp(-log_odds)."""
    return (2 + 2 / 3 * epsilon) * log_odds / epsilon**2


def hits_needed(epsilon: float, log_odds: float) -> float:
    """Return the papers' Λ₂."""
    return 1 + (1 + epsilon) * upsilon(epsilon, log_odds)


class HitCounter:
    """Counts one stream's hits in batches, and ends on the very sample at which a loop over them would."""

    def __init__(self, run: Run, stream: Stream, seeds: Ints) -> None:
        self._run, self._stream, self._seeds = run, stream, seeds
        self._pace = Pace(run.control, SAMPLING.least_batch, engine=run.engine)
        self.samples = self.hits = 0

    def sample_until(self, hits: float, most_samples: int) -> bool:
        """Go on until there are `hits` hits or `most_samples` samples. Say if there are the hits."""
        needed = math.ceil(hits)
        for _, count in self._pace.batches(self.samples, most_samples - self.samples):
            if self.hits >= needed:
                break
            found = self._count(count)
            if self.hits + found >= needed:
                self._find_last_hit(count, needed)
                break
            self.samples, self.hits = self.samples + count, self.hits + found
            ahead = (needed - self.hits) * self.samples / max(self.hits, 1)
            self._pace.most = max(SAMPLING.least_batch, SAMPLING.batch_aim * ahead)
            self._run.progress.stage("verifying", self.samples, int(min(self.samples + ahead, most_samples)))
        return self.hits >= needed

    def _count(self, count: int) -> int:
        return self._run.engine.count_hits(self._stream, self.samples, count, self._seeds)

    def _find_last_hit(self, within: int, needed: int) -> None:
        """Bisect the next `within` samples, which hold it."""
        while within > 1:
            half = within // 2
            found = self._count(half)
            if self.hits + found >= needed:
                within = half
            else:
                self.samples, self.hits, within = self.samples + half, self.hits + found, within - half
        self.samples, self.hits = self.samples + 1, needed
