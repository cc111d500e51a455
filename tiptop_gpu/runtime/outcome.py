"""What a method found, and how that becomes a `Solution`."""

import math
import time
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from tiptop_gpu.engines.base import stream_version_of
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.labels import labels_at
from tiptop_gpu.model.terms import terms_record
from tiptop_gpu.results.rules import Part, RuleUse
from tiptop_gpu.results.solution import Round, Solution
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.status import Status


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What a method found, by node position. `gains` may have any scale: they are scaled to `benefit`."""

    nodes: Ints
    gains: Floats
    benefit: float
    status: str
    lower_bound: float | None = None
    upper_bound: float | None = None
    loss: float = math.inf  # a paired bound on what the optimum gets beyond these seeds
    rounds: list[Round] = field(default_factory=list)
    cause: str | None = None  # of a stall, and what would help
    value: float | None = None  # an estimate of what was maximized, where that is not the benefit
    parts: dict[Hashable, Part] = field(default_factory=dict)
    floors_met: float = 1.0  # the least share of its floor that a group is proved to get, up to 1
    plain_benefit: float | None = None
    optima: list[float] = field(default_factory=list)  # the estimate for each scenario

    @property
    def ratio(self) -> float:
        return min(ratio_of(*bounds_of(self), self.loss), self.floors_met)

    @property
    def max_loss(self) -> float:
        lower, upper = bounds_of(self)
        return min(self.loss, upper - lower)


def ratio_of(lower: float, upper: float, loss: float = math.inf) -> float:
    """Return the share of the optimum that the bounds prove. Where nothing can be gained, it is 1."""
    upper = min(upper, lower + loss)
    return float(lower / upper) if lower < upper else 1.0


def bounds_of(outcome: Outcome) -> tuple[float, float]:
    """Return the bounds of the default method, which always has them."""
    assert outcome.lower_bound is not None and outcome.upper_bound is not None
    return outcome.lower_bound, outcome.upper_bound


def describe(run: Run, constraints: Constraints, outcome: Outcome, method: str) -> Solution:
    """Put an outcome into the user's labels and units."""
    gains = np.asarray(outcome.gains, np.float64)
    gains = gains if gains.sum() > 0 else np.ones(len(gains))
    order = np.argsort(-gains, kind="stable")
    nodes, lower, upper = outcome.nodes[order], outcome.lower_bound, outcome.upper_bound
    reason = [f"backend {run.engine.name}: {run.engine.reason}"] if run.engine.reason else []
    return Solution(
        seeds=labels_at(run.network.labels, nodes),
        gains=(gains[order] / gains.sum() * outcome.benefit).tolist(),
        seed_costs=constraints.cost[nodes].tolist(),
        cost=constraints.spend(nodes),
        budget=constraints.budget,
        include=[run.network.labels[node] for node in constraints.included],
        exclude=[run.network.labels[node] for node in constraints.excluded],
        candidates=None
        if constraints.candidates is None
        else [run.network.labels[node] for node in constraints.candidates],
        for_hire=constraints.for_hire,
        rules=list(_uses(constraints, nodes)),
        benefit=float(outcome.benefit),
        value=float(outcome.benefit if outcome.value is None else outcome.value),
        parts=dict(outcome.parts),
        plain_benefit=outcome.plain_benefit,
        objective={"optima": outcome.optima} if outcome.optima else None,
        lower_bound=None if lower is None else float(lower),
        upper_bound=None if upper is None else float(upper),
        ratio=None if lower is None or upper is None else float(outcome.ratio),
        max_loss=None if lower is None or upper is None else float(outcome.max_loss),
        status=outcome.status,
        cause=outcome.cause if outcome.status == Status.STALLED else None,
        search_samples=sum(each.search_samples for each in outcome.rounds),
        verify_samples=sum(each.verify_samples for each in outcome.rounds),
        rounds=list(outcome.rounds),
        seconds=time.perf_counter() - run.control.started,
        method=method,
        backend=run.engine.name,
        solver=run.solver.name,
        epsilon=run.epsilon,
        delta=run.delta,
        rng_seed=run.rng_seed,
        stream_version=stream_version_of(run.network),
        notes=[*run.network.notes, *reason],
        terms=terms_record(run.network),
    )


def _uses(constraints: Constraints, nodes: Ints) -> Iterator[RuleUse]:
    """List each limit on a number of seeds, with the number that the plan has."""
    for counts in constraints.counts:
        limits = zip(
            counts.names,
            counts.at_least.tolist(),
            counts.at_most.tolist(),
            counts.of(nodes).tolist(),
            strict=True,
        )
        for name, least, most, used in limits:
            if counts.column is None:
                yield RuleUse(None, None, least, most, used)
            elif least > 0 or most < len(counts.group):
                yield RuleUse(counts.column, name, least, most if most < len(counts.group) else None, used)
