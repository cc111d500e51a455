"""The sizes of batches, against a model of the time that an engine takes."""

from types import SimpleNamespace

import numpy as np
import pytest

from tiptop_gpu.support import control
from tiptop_gpu.support.control import Control, Pace

WARPS = 4096


@pytest.fixture
def paced(monkeypatch):
    """Return a function that gives each batch's size and seconds, where `seconds_of` says what one takes."""
    clock = [0.0]
    monkeypatch.setattr(control, "time", SimpleNamespace(perf_counter=lambda: clock[0]))

    def run(count, seconds_of, least_batch, most=np.inf):
        pace, batches = Pace(Control(), 8, engine=SimpleNamespace(least_batch=least_batch)), []
        pace.most = most
        for first, size in pace.batches(0, count):
            batches.append((size, seconds_of(first, size)))
            clock[0] += batches[-1][1]
        assert sum(size for size, _ in batches) == count
        return np.array(batches).T

    return run


@pytest.mark.parametrize("seconds", [0.05, 0.25, 3.0])
@pytest.mark.parametrize("giants", [1.0, 0.1, 0.01, 0.001])
def test_a_warp_for_each_giant_keeps_the_device_busy(paced, seconds, giants):
    """A launch takes `seconds` for every giant that its busiest warp gets, and a microsecond more."""
    count = int(20 * WARPS / giants)

    def seconds_of(first, size):
        among = int((first + size) * giants) - int(first * giants)
        return seconds * -(-among // WARPS) + 1e-6

    _, times = paced(count, seconds_of, WARPS)
    assert times.sum() <= 2 * seconds_of(0, count) + seconds * np.log2(1 / giants)  # batches double at first
    assert times.max() <= 2.01 * max(seconds, Pace.SECONDS)


def test_without_a_least_batch_a_slow_cascade_would_run_alone(paced):
    def seconds_of(_, size):
        return 0.25 * -(-size // WARPS)

    assert paced(20_000, seconds_of, 1)[1].sum() > 4900
    assert paced(20_000, seconds_of, WARPS)[1].sum() == 1.25


def test_compiling_in_the_first_batch_does_not_lengthen_the_others(paced):
    _, times = paced(10**7, lambda first, size: size * 1e-6 + 10 * (first == 0), 16)
    assert times[1:].max() <= Pace.SECONDS


def test_the_cap_for_memory_wins_over_the_least_batch(paced):
    assert paced(1000, lambda *_: 1.0, WARPS, most=100)[0].max() == 100
