"""Ceilings on the work that the default method does. Work is counted and runs repeat, so nothing is timed.

Each ceiling is on the sum over three random seeds, and is about 1.5 times what release 0.2.0 took.
"""

import numpy as np
import pytest

import tiptop_gpu as tt
from tests.exact import network_of
from tiptop_gpu.cover.goal import Found


def graph(kind, nodes=300, **terms):
    rng = np.random.default_rng(1)
    if kind == "hubs":
        ends = (nodes * rng.random((5 * nodes, 2)) ** [3, 1]).astype(int)
    else:  # communities of ten, with a few ties between them
        ends = rng.integers(nodes, size=(3 * nodes, 2))
        ends[nodes // 4 :, 1] = ends[nodes // 4 :, 0] // 10 * 10 + ends[nodes // 4 :, 1] % 10
        ends = np.concatenate([ends, ends[:, ::-1]])
    if terms.pop("priced", False):
        terms |= {"cost": 0.5 + 2 * rng.random(nodes), "benefit": rng.random(nodes) < 0.3}
    return network_of(nodes, sorted({(u, v) for u, v in ends.tolist() if u != v}), **terms)


CASES = {
    "ratio": lambda rng: tt.solve(graph("hubs"), k=10, ratio=0.98, **rng),
    "tight ratio": lambda rng: tt.solve(graph("hubs"), k=10, ratio=0.997, **rng),
    "one seed": lambda rng: tt.solve(graph("hubs"), k=1, ratio=0.98, **rng),
    "many seeds": lambda rng: tt.solve(graph("hubs"), k=100, ratio=0.98, **rng),
    "costs": lambda rng: tt.solve(graph("hubs", priced=True), budget=12, ratio=0.98, **rng),
    "threshold": lambda rng: tt.solve(graph("hubs", model="lt"), k=10, ratio=0.98, **rng),
    "giant": lambda rng: tt.solve(graph("hubs", 1500, probability=0.6), k=10, ratio=0.98, **rng),
    "communities": lambda rng: tt.solve(graph("groups", 60), k=6, ratio=0.97, **rng),
    "near ties": lambda rng: tt.solve(graph("groups", 40, model="lt"), k=6, ratio=0.99, **rng),
    "epsilon": lambda rng: tt.solve(graph("hubs"), k=10, epsilon=0.02, **rng),
    "epsilon, deadline": lambda rng: tt.solve(graph("hubs", max_hops=1, priced=True), budget=12, **rng),
    "epsilon, giant": lambda rng: tt.solve(graph("hubs", 1500, probability=0.6), k=10, **rng),
    "target": lambda rng: tt.solve(graph("hubs", priced=True), target=50, **rng),
    "sweep": lambda rng: tt.sweep(graph("hubs"), [2, 8, 32], **rng)[-1],
}
CEILINGS = {  # samples, rounds, and the work of the cover's costly stages
    "ratio": (120_000, 11, 0.1),
    "tight ratio": (1_200_000, 18, 0.1),
    "one seed": (94_000, 9, 0.1),
    "many seeds": (430_000, 17, 0.1),
    "costs": (150_000, 12, 0.1),
    "threshold": (94_000, 9, 0.1),
    "giant": (92_000, 9, 0.1),
    "communities": (100_000, 9, 0.1),
    "near ties": (440_000, 17, 0.1),
    "epsilon": (980_000, 14, 0.1),
    "epsilon, deadline": (480_000, 9, 0.1),
    "epsilon, giant": (140_000, 5, 0.1),
    "target": (350_000, 9, 0.1),
    "sweep": (1_000_000, 9, 0.1),
}


@pytest.mark.parametrize("name", CASES)
def test_work_stays_below_its_ceiling(name, monkeypatch):
    covers, make = [], Found.__new__
    monkeypatch.setattr(Found, "__new__", lambda *a, **k: covers.append(make(*a, **k)) or covers[-1])
    plans = [CASES[name]({"rng": rng, "threads": 1, "solver": "highs"}) for rng in range(3)]
    assert {plan.status for plan in plans} == {"certified"}
    samples = sum(plan.search_samples + plan.verify_samples for plan in plans)
    work = samples, sum(len(plan.rounds) for plan in plans), sum(found.work for found in covers)
    assert np.all(np.array(work) <= CEILINGS[name]), work
