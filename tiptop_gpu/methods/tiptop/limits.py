"""Sizing rounds to the time and the memory that are left."""

import math
import time

from tiptop_gpu.certificate.rounds import LOOKS, Drawn
from tiptop_gpu.methods.tiptop.parameters import RoundParameters
from tiptop_gpu.runtime.run import Run


class RoundLimits:
    """What the rounds so far have shown of their time and memory. Work is counted in visits."""

    def __init__(self, run: Run, parameters: RoundParameters) -> None:
        self._run, self._parameters = run, parameters
        self._sampling = 0.0  # seconds per visit, or 0 while only tiny rounds have been timed
        self._whole = 3.0  # a round's time over that of its sampling, if its cover has no costly stages
        self._capacity = math.inf  # the size of a round whose rows would fill the memory
        self._rounds_at_capacity = 0
        self.has_overflowed = False

    def draw(self, drawn: Drawn, visits: float) -> float:
        """Draw a round to its planned size, or to the last look that time allows. Return the seconds."""
        control, started = self._run.control, time.perf_counter()
        timed = control.seconds_left() < math.inf and not self._run.memo.lasting and drawn.number > 0
        for look in [look for look in LOOKS if look <= 1] if timed else [1.0]:
            pace = (time.perf_counter() - started) / drawn.look if drawn.look else 0.0
            if pace * (look * self._whole - drawn.look) > control.seconds_left() > 0:
                break
            drawn.grow(look)
        seconds = time.perf_counter() - started
        if drawn.look * visits > self._parameters.brief_visits / 4:  # a smaller round's time is all overhead
            self._sampling = seconds / (drawn.look * visits)
        return seconds

    def has_time_for(self, drawn: Drawn, look: float, sampling_seconds: float) -> bool:
        """Say whether a round that took so long to draw can be topped up, and covered again."""
        needed = sampling_seconds / drawn.look * (look * self._whole - drawn.look)
        return self._run.memo.lasting or needed < self._run.control.seconds_left()

    def is_last(self, sampling_seconds: float) -> bool:
        """Say whether time is too short to cover a round that took so long to draw, and then play another."""
        needed = 2 * sampling_seconds * self._whole
        return not self._run.memo.lasting and needed > self._run.control.seconds_left()

    def note_time(self, sampling_seconds: float, seconds: float) -> None:
        if self._sampling:
            self._whole = min(seconds / sampling_seconds, 3 * self._whole)

    def note_memory(self, drawn: Drawn, overflowed: bool) -> None:
        """Merged rows grow more slowly than the samples, so until they overflow, twice as many are tried."""
        size = max(drawn.counts_at(drawn.look or 1.0))
        capacity = min(pool.capacity / max(pool.count, 1) for pool in drawn.pools) * size
        if overflowed:
            self.has_overflowed, self._rounds_at_capacity = True, 0
            self._capacity = min(0.8 * capacity, size / 2)
        elif self.has_overflowed:
            self._rounds_at_capacity += size >= self._capacity / 2
        else:
            self._capacity = 2 * max(capacity, size)

    @property
    def memory_is_used_up(self) -> bool:
        """The first round at the limit chooses seeds, and the second tests them."""
        return self._rounds_at_capacity >= 2

    @property
    def most_in_memory(self) -> float:
        return self._capacity

    def most_in_time(self, visits: float, share: float) -> float:
        """A checkpoint carries a round on past the limit, so then any size is of use."""
        if not self._sampling or self._run.memo.lasting:
            return math.inf
        seconds = share * self._parameters.time_share * self._run.control.seconds_left()
        return seconds / (self._sampling * self._whole * visits)
