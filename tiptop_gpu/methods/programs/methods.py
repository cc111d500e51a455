"""T-SAA, E-SAA, T-EXACT and E-EXACT: one of two programs, on sampled realizations or on all of them."""

import math
from collections.abc import Callable
from functools import partial

from tiptop_gpu.cover.goal import Found
from tiptop_gpu.cover.samples import FixedSamples
from tiptop_gpu.errors import InputError
from tiptop_gpu.methods.greedy import marginal_gains
from tiptop_gpu.methods.incumbent import Incumbent, uncertified
from tiptop_gpu.methods.parameters import PROGRAMS
from tiptop_gpu.methods.programs.edge_based import solve_edge_based
from tiptop_gpu.methods.programs.realizations import ArcGroups, Realizations, enumerated, sampled
from tiptop_gpu.methods.programs.two_stage import ancestor_rows, solve_two_stage
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.runtime.outcome import Outcome
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints

Solve = Callable[[Run, Constraints, Realizations], Found]

LARGEST = {"t-exact": 2**24, "e-exact": 2**17}  # realizations times (nodes + arcs)
SOLVER_NOISE = 1e-8  # relative


def t_saa(
    run: Run, constraints: Constraints, realizations: int | None = None, plain_ilp: bool = False
) -> Outcome:
    return _saa(run, constraints, partial(solve_two_stage, plain_ilp=plain_ilp), realizations)


def e_saa(run: Run, constraints: Constraints, realizations: int | None = None) -> Outcome:
    _refuse_deadline(run.network, "saa")
    return _saa(run, constraints, solve_edge_based, realizations)


def t_exact(run: Run, constraints: Constraints, plain_ilp: bool = False) -> Outcome:
    return _exact(run, constraints, partial(solve_two_stage, plain_ilp=plain_ilp), "t-exact")


def e_exact(run: Run, constraints: Constraints) -> Outcome:
    _refuse_deadline(run.network, "exact")
    return _exact(run, constraints, solve_edge_based, "e-exact")


def _saa(run: Run, constraints: Constraints, solve: Solve, count: int | None) -> Outcome:
    default = max(PROGRAMS.default_copies // run.network.num_nodes, PROGRAMS.fewest_realizations)

    def search(incumbent: Incumbent) -> None:
        with incumbent.stage("sample"):
            realizations = sampled(run, count or min(default, PROGRAMS.most_realizations))
        incumbent.search_samples = int(realizations.weights.sum())
        with incumbent.stage("cover"):
            incumbent.hold(solve(run, constraints, realizations).nodes)
        run.control.check()
        incumbent.close_round()

    return uncertified(run, constraints, search)


def _exact(run: Run, constraints: Constraints, solve: Solve, name: str) -> Outcome:
    groups, incumbent = _few_groups(run.network, name), Incumbent(run, constraints, bounded=True)

    def method() -> float:
        with incumbent.stage("sample"):
            realizations = enumerated(run.network, groups, run.control)
        incumbent.search_samples = len(realizations.weights)
        with incumbent.stage("cover"):
            found = solve(run, constraints, realizations)
            closed = found.bound <= found.covered * (1 + SOLVER_NOISE)
            incumbent.hold(found.nodes, math.inf if closed else 0)
            incumbent.lower = found.covered
            incumbent.upper = found.covered if closed else min(found.bound, incumbent.upper)
            if not closed:
                run.control.check()
            incumbent.gains = found.gains if found.gains.any() else _gains(run, realizations, found.nodes)
        incumbent.close_round()
        return found.covered

    return incumbent.outcome(method)


def _gains(run: Run, realizations: Realizations, seeds: Ints) -> Floats:
    indptr, nodes, weights = ancestor_rows(realizations, run.control)
    return marginal_gains(FixedSamples(indptr, nodes, run.network.num_nodes, weights), seeds)


def _few_groups(network: Network, name: str) -> ArcGroups:
    """Return the network's groups of arcs, unless they have too many realizations to list."""
    size = network.num_nodes + network.num_edges
    if size > LARGEST[name]:
        cause, others = f"this network's {size:,} nodes and arcs are too many for even one", ""
    else:
        groups = ArcGroups(network)
        bits = groups.log2_count()
        if bits <= math.log2(LARGEST[name] / size):
            return groups
        count = f"{2**bits:,.0f}" if bits < 40 else f"about 10^{bits * math.log10(2):,.0f}"
        cause = f"this network has {count}, where {LARGEST[name] // size:,} would fit"
        others = (
            " method 't-exact', which takes this size,"
            if bits <= math.log2(LARGEST["t-exact"] / size)
            else ""
        )
    raise InputError(
        f"method {name!r} lists every realization, and {cause}. Use{others} method 'tiptop' for a "
        f"certificate within any epsilon, or method '{name[0]}-saa' for the same program on a sample"
    )


def _refuse_deadline(network: Network, kind: str) -> None:
    if network.max_hops is not None and network.max_hops < network.num_nodes - 1:
        raise InputError(
            f"method 'e-{kind}' cannot count hops, so it cannot respect max_hops. Use method 't-{kind}'"
        )
