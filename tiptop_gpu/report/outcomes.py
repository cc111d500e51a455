"""What single campaigns may bring: the page of `simulate`, and the sections that it lends to the others."""

import warnings

import numpy as np

from tiptop_gpu.api.simulate import simulate, with_groups
from tiptop_gpu.errors import TipTopWarning
from tiptop_gpu.report import figures, parts, premises
from tiptop_gpu.report.context import PageContext
from tiptop_gpu.results.simulation import (
    Simulation,
    chance_of,
    group_rows,
    groupings_of,
    hop_rows,
    mean_of,
    range_of,
    trace_rows,
)
from tiptop_gpu.results.solution import Solution
from tiptop_gpu.support.machine import free_memory
from tiptop_gpu.support.text import amount, counted, price
from tiptop_gpu.views.markup import Markup, join, tag

SECONDS = 5.0  # the most that a report spends on simulating
FEWEST_RUNS = 50  # with fewer, the 10th percentile is little more than a guess
BYTES_PER_ARC = 64  # while the out-arcs are built
LISTED_NODES, LISTED_STEPS = 30, 200


def simulation_page(simulation: Simulation, context: PageContext) -> str:
    cost, runs = simulation.cost, counted(simulation.runs, "simulated campaign")
    stop, traced = parts.STOPPED.get(simulation.status), simulation._traced
    simulation = _grouped(simulation, context)
    chosen = tag("p", parts.roll(simulation.seeds, context) or "Nobody is chosen.", class_="roll")
    return parts.document(
        "Simulation",
        f"8 of 10 campaigns get a benefit of {range_of(simulation)}",
        tag("p", premises.what_benefit_is(context), class_="lead"),
        parts.cards(
            ("People chosen", f"{len(simulation.seeds):,}", f"of {len(simulation._labels):,}"),
            ("Cost", "unknown", "one of them has no price")
            if cost is None
            else ("Cost", price(cost), "in all"),
            ("Average benefit", mean_of(simulation), f"over {runs}"),
            range_card(simulation),
        ),
        *([parts.aside(f"The simulation ended early, because {stop}.")] if stop else []),
        figures.charts(simulation),
        parts.section("The chosen people", chosen),
        parts.section("Step by step", parts.table(("Step", "Average benefit added"), hop_rows(simulation))),
        _groups(simulation),
        _likeliest(simulation, context),
        join() if traced is None else _trace(simulation, traced),
        map_section("The chosen people in the network", simulation, context),
        premises.assumptions(context),
        premises.appendix(context, None, simulation.seconds),
    )


def simulated(solution: Solution, context: PageContext) -> Simulation | None:
    """Simulate a plan for its report, unless the network is missing or too large for that."""
    network = context.network
    if network is None or BYTES_PER_ARC * (network.num_edges + network.num_nodes) > free_memory():
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TipTopWarning)  # the page says how many runs there were
        simulate(
            network, solution.seeds, 1, threads=1, progress=False
        )  # so that compiling takes none of the time
        simulation = simulate(
            network,
            solution.seeds,
            threads=context.threads,
            time_limit=SECONDS,
            rng=solution.rng_seed,
            progress=False,
        )
    return _grouped(simulation, context) if simulation.runs >= FEWEST_RUNS else None


def _grouped(simulation: Simulation, context: PageContext) -> Simulation:
    return (
        simulation if context.network is None else with_groups(simulation, context.network, context.groupings)
    )


def range_card(simulation: Simulation) -> tuple[str, str, str]:
    ends = range_of(simulation).split(" ", 1)[1].replace(" and ", " to ")
    return "One campaign", ends, "in 8 of 10 cases"


def campaign_sections(simulation: Simulation | None, context: PageContext) -> Markup:
    title = "How one campaign may turn out"
    if simulation is None:
        later = tag("p", "There was too little time or memory to simulate this plan here.")
        return join() if context.network is None else parts.section(title, later)
    claim = tag("strong", f"8 of 10 campaigns get a benefit of {range_of(simulation)}.")
    detail = f" This is an estimate from {counted(simulation.runs, 'simulated campaign')}, not a guarantee."
    return join(
        parts.section(title, tag("p", claim, detail), figures.charts(simulation)), _groups(simulation)
    )


def map_section(title: str, simulation: Simulation | None, context: PageContext) -> Markup:
    if simulation is None or context.network is None or not figures.can_map(context.network):
        return join()
    return parts.section(
        title, figures.network_map(context.network, simulation, context.called(simulation.seeds))
    )


def _groups(simulation: Simulation) -> Markup:
    header = ("People", "Reached, on average", "Average benefit")
    tables = [
        parts.table((column.capitalize(), *header), group_rows(simulation, groups))
        for column, groups in groupings_of(simulation).items()
    ]
    return parts.section("The reach in each group", *tables) if tables else join()


def _likeliest(simulation: Simulation, context: PageContext) -> Markup:
    seeds, labels, reach = set(simulation.seeds), simulation._labels, simulation._reach
    first = np.argsort(-reach, kind="stable")[: LISTED_NODES + len(seeds)].tolist()
    nodes = [node for node in first if reach[node] and labels[node] not in seeds][:LISTED_NODES]
    names = context.identified([labels[node] for node in nodes])
    rows = [(name, chance_of(simulation, reach[node])) for name, node in zip(names, nodes, strict=True)]
    table = parts.table(("Person", "Chance of being reached"), rows)
    return parts.section("The likeliest to be reached", table) if rows else join()


def _trace(simulation: Simulation, run: int) -> Markup:
    rows = trace_rows(simulation, run)
    words = f"It reached {parts.people(len(rows))} beyond those chosen, "
    words += f"for a benefit of {amount(simulation.benefits[run])}."
    words += f" The first {LISTED_STEPS:,} are listed." * (len(rows) > LISTED_STEPS)
    table = parts.table(("Step", "From", "To"), rows[:LISTED_STEPS])
    return parts.section(f"Who reached whom in run {run}", tag("p", words), table if rows else "")
