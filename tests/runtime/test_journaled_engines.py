"""Views, other networks and seeds that may decline, on one journal."""

from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from tests.engines.test_engines import check, random_network
from tiptop_gpu.cpu_fallback.sampler import ThreadedSampler
from tiptop_gpu.engines.base import tables_of, with_benefit
from tiptop_gpu.engines.cpu import CpuEngine
from tiptop_gpu.runtime.checkpoint.journal import Journal
from tiptop_gpu.runtime.checkpoint.samples import JournaledEngine, on_journal_of


def test_each_engine_finds_its_own_records_even_on_the_same_stream(tmp_path, monkeypatch):
    network = random_network(max_hops=4)
    group, other = with_benefit(network, np.arange(network.num_nodes) % 3), replace(network, acceptance=0.4)
    for resumed in (False, True):
        with ExitStack() as stack:
            journal = stack.enter_context(closing(Journal(tmp_path / "run")))
            journal.resume() if resumed else journal.begin({})
            own, beside = (stack.enter_context(closing(CpuEngine(tables_of(n), 1))) for n in (network, other))
            assert on_journal_of(own, beside, other) is beside
            engine = JournaledEngine(own, journal, tables_of(network))
            check(engine, network, 30)
            check(engine.rooted(group), group, 30)
            assert 0 in check(on_journal_of(engine, beside, other), other, 30)
        for name in ("draw", "project", "count_hits"):  # the second pass may draw nothing
            monkeypatch.setattr(ThreadedSampler, name, None)
