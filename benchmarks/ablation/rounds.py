"""The ablation of the default method's loop. Each case counts the work of a whole certified run.

Work is in seconds of one core, as a model: 25 ns for each node that a reverse search visits, 60 ns for each
sample, and the cover solver's own counted work.
"""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import tiptop_gpu as tt
from benchmarks.ablation.harness import Case, Counted, Runner, Study
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.certificate import covering
from tiptop_gpu.cover.goal import Found
from tiptop_gpu.cpu_fallback.lookahead import Stops
from tiptop_gpu.methods.tiptop.parameters import Parameters
from tiptop_gpu.methods.tiptop.solve import solve
from tiptop_gpu.model.constraints import make_constraints

WIKI, GRQC, PHY, SLASHDOT = "wiki-Vote.txt", "ca-GrQc.txt", "NetPHY-phy.txt", "soc-Slashdot0902.txt.gz"
FACEBOOK = "facebook_combined.txt.gz"
VISIT_SECONDS, SAMPLE_SECONDS = 25e-9, 60e-9
TARGETS, MUTUAL = {"benefit": "random-targets"}, {"directed": False}


@contextmanager
def _watching() -> Iterator[tuple[list[int], list[Found]]]:
    """List the nodes that each batch of searches visits, and what the cover solver returns."""
    visits: list[int] = []
    covers: list[Found] = []
    add = Stops.add

    def counting(stops: Stops, stopped: int, queued: int, wasted: int) -> None:
        visits.append(queued)
        add(stops, stopped, queued, wasted)

    def listing(function: Any) -> Any:
        def call(*arguments: Any) -> Any:
            covers.append(function(*arguments))
            return covers[-1]

        return call

    with (
        patch.object(Stops, "add", counting),
        patch.object(covering.plain, "best_cover", listing(covering.plain.best_cover)),
        patch.object(covering.plain, "good_set", listing(covering.plain.good_set)),
    ):
        yield visits, covers


def case(graph: str, budget: float, ask: dict[str, Any], **options: Any) -> Case:
    def prepare(folder: Path, seed: int) -> Runner:
        network = tt.load(folder / graph, **options)
        constraints = make_constraints(network.num_nodes, network.cost, budget)

        def run(parameters: Parameters) -> Counted:
            with (
                Settings(rng=seed, threads=1, backend="cpu", **ask).start(network) as opened,
                _watching() as (visits, covers),
            ):
                outcome = solve(opened, constraints, parameters)
            samples = sum(each.search_samples + each.verify_samples for each in outcome.rounds)
            covering_work = sum(found.root_work + found.work for found in covers)
            work = VISIT_SECONDS * sum(visits) + SAMPLE_SECONDS * samples + covering_work
            return Counted(work, outcome.status == "certified", Counter(found.source for found in covers))

        return run

    return prepare


def changed(group: str, **fields: Any) -> Parameters:
    return replace(Parameters(), **{group: replace(getattr(Parameters(), group), **fields)})


def usual(ask: dict[str, Any]) -> dict[str, Case]:
    return {
        "wiki-Vote": case(WIKI, 50, ask),
        "ca-GrQc": case(GRQC, 50, ask),
        "ca-GrQc, 500 seeds": case(GRQC, 500, ask),
        "NetPHY, costs": case(PHY, 50, ask, cost="degree", **TARGETS),
        "Slashdot": case(SLASHDOT, 50, ask),
        "Facebook": case(FACEBOOK, 50, ask, **MUTUAL),
    }


STUDIES = {
    "ratio": Study(
        usual({"ratio": 0.98})
        | {
            "wiki-Vote, 99.5%": case(WIKI, 50, {"ratio": 0.995}),
            "NetPHY, costs, 99.5%": case(PHY, 50, {"ratio": 0.995}, cost="degree", **TARGETS),
            "wiki-Vote, 5 seeds, 99%": case(WIKI, 5, {"ratio": 0.99}),
            "wiki-Vote, p = 0.1": case(WIKI, 50, {"ratio": 0.98}, probability=0.1),
        },
        {
            "default": Parameters(),
            "no top-up": changed("paired", most_top_up=1.0),
            "no roots in turn": changed("rounds", most_turn_size=0),
            "rounds never shrink": changed("paired", least_growth=1.1),
            "any stake": changed("paired", stake_growth=1e9),
            "each test trusted in full": changed("paired", doubt=0.0),
            "no room for the last gap": changed("paired", gap_kept=0.0),
        },
    ),
    "epsilon": Study(
        usual({"epsilon": 0.02}),
        {
            "default": Parameters(),
            "no roots in turn": changed("rounds", most_turn_size=0),
            "no pilots": changed("separate", longest_leap=1e9),
        },
    ),
    "giants": Study(
        {
            "wiki-Vote": case(WIKI, 50, {"ratio": 0.98}, probability=0.1),
            "Facebook": case(FACEBOOK, 50, {"ratio": 0.98}, probability=0.1, **MUTUAL),
            "Facebook, trivalency": case(FACEBOOK, 50, {"ratio": 0.98}, probability="trivalency", **MUTUAL),
            "Slashdot": case(SLASHDOT, 50, {"ratio": 0.98}, probability=0.1),
            "wiki-Vote, acceptance": case(WIKI, 50, {"ratio": 0.98}, probability=0.2, acceptance=0.3),
        },
        {
            "default": Parameters(),
            "one anchor": changed("sentinels", most_anchors=1),
            "at most 8 anchors": changed("sentinels", most_anchors=8),
            "no anchors to shorten the test": changed("sentinels", long_test=math.inf),
        },
    ),
}
