"""The fit that sizes a round for any choice of sentinels."""

import math
from types import SimpleNamespace

import pytest

from tiptop_gpu.methods.tiptop.sample_need import SampleNeed
from tiptop_gpu.methods.tiptop.search import Wanted


def test_the_fit_recovers_a_power_law_and_its_inverse():
    def samples(overhead):
        return 40 / (0.015 - overhead) ** 2

    search = SimpleNamespace(
        aim=SimpleNamespace(asked=0.02), gap=0.005, wanted=lambda _, lost: Wanted(1, False, samples(lost))
    )
    need = SampleNeed.of(None, search)
    assert need.samples(0.004) == pytest.approx(samples(0.004)) and need.samples(0.014) == math.inf
    assert need.shortfall(samples(0.004), 0.004) == pytest.approx(0, abs=1e-12)
    assert need.shortfall(samples(0.0) / 4, 0.001) == pytest.approx(0.016)
