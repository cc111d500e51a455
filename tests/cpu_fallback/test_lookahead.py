"""Looking ahead for stop nodes saves work where cascades are giant, and changes no sample."""

from contextlib import closing

import numpy as np
import pytest

import tiptop_gpu as tt
from benchmarks.powerlaw import power_law
from tests import naive
from tests.engines.test_engines import rows
from tests.exact import random_network
from tiptop_gpu.cpu_fallback import lookahead
from tiptop_gpu.engines.base import Stream, tables_of
from tiptop_gpu.engines.cpu import CpuEngine


@pytest.mark.parametrize("case", range(80))
def test_it_changes_no_sample(case, monkeypatch):
    monkeypatch.setattr(lookahead.Stops, "_pays", lambda *_: True)
    monkeypatch.setattr(lookahead, "ARCS_AT_ONCE", 64)
    rng, stream = np.random.default_rng(300 + case), Stream(case)
    network = random_network(rng, most_nodes=40, most_arcs=200, acceptance=case % 2 == 1)
    whole = [naive.hyperedge(network, stream, index) for index in range(60)]
    with closing(CpuEngine(tables_of(network), 1)) as engine:
        for stop_at in (rng.choice(network.num_nodes, size, replace=False) for size in (1, 2)):
            stops = [not set(stop_at.tolist()).isdisjoint(row) for row in whole]
            expected = [[] if stop else row for row, stop in zip(whole, stops, strict=True)]
            assert rows(engine.draw(stream, 0, 60, stop_at)) == expected
            assert engine.count_hits(stream, 0, 60, stop_at) == sum(stops)


@pytest.mark.parametrize("probability, pays", [(0.2, True), ("weighted-cascade", False)])
def test_it_starts_within_a_call_and_only_where_it_saves_work(probability, pays, monkeypatch):
    network = tt.load(power_law(3000, 90_000), probability=probability)
    hub = np.array([np.bincount(network.arcs.sources).argmax()])

    def results_and_work(call):
        with closing(CpuEngine(tables_of(network), 1)) as engine:
            return call(engine), engine._sampler._recent_stops.get(hub).queued

    for call in (
        lambda e: e.count_hits(Stream(1), 0, 9000, hub),
        lambda e: rows(e.draw(Stream(1), 0, 9000, hub)),
    ):
        found, work = results_and_work(call)
        with monkeypatch.context() as patch:
            patch.setattr(lookahead.Stops, "lookahead", lambda _: lookahead.NO_LOOKAHEAD)
            expected, plain_work = results_and_work(call)
        assert found == expected and (work < plain_work / 2 if pays else work == plain_work)
