"""From the options that state a problem to its `Constraints`."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from tiptop_gpu.api.arguments import LabelsOrFile
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.constraints import Constraints, Counts, make_constraints
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.seeds import positions
from tiptop_gpu.support.options import real_number, whole_number
from tiptop_gpu.support.text import printable

MOST_BUDGETS = 1000


def check_budgets(budgets: object) -> list[float]:
    if (
        isinstance(budgets, str | bytes)
        or not isinstance(budgets, Iterable)
        or not getattr(budgets, "ndim", 1)
    ):
        raise InputError(f"budgets must be a list of numbers, not {budgets!r}")
    checked = [real_number("each budget", budget) for budget in islice(budgets, MOST_BUDGETS + 1)]
    if len(checked) > MOST_BUDGETS:
        raise InputError(f"there are too many budgets: give at most {MOST_BUDGETS:,}")
    if not checked:
        raise InputError("budgets is empty: give at least one")
    return checked


def check_limits(k: object, budget: object) -> float | None:
    """Check that there is a head count or a budget or both, and return the budget."""
    if k is None and budget is None:
        raise InputError("give k (how many seeds), budget (what they may cost together), or both")
    if k is not None:
        whole_number("k", k, least=1)
    return None if budget is None else real_number("budget", budget)


def has_costs(network: Network) -> bool:
    """Say whether anyone who is for hire costs other than 1."""
    return network.cost is not None and bool(((network.cost != 1) & (network.cost < math.inf)).any())


def constraints_for(
    network: Network,
    budgets: Sequence[float],
    include: LabelsOrFile,
    exclude: LabelsOrFile,
    candidates: LabelsOrFile,
    *,
    k: int | None = None,
    counts: Sequence[Counts] = (),
) -> list[Constraints]:
    """Return each budget's constraints. Infinity buys everyone. `k` is in the budgets or in `counts`."""
    network.verify()
    cost = network.cost
    included, excluded = positions(network, include, "include"), positions(network, exclude, "exclude")
    hireable = None if candidates is None else positions(network, candidates, "candidates")
    if hireable is not None and len(hireable) + len(included) == 0:
        raise InputError("candidates is empty: name at least one node, or leave it out")
    for node in set(included.tolist()) & set(excluded.tolist()):
        raise InputError(f"'{printable(network.labels[node])}' is in both include and exclude")
    for node in () if cost is None else included[np.isinf(cost[included])]:
        raise InputError(f"'{printable(network.labels[node])}' is in include, but has no cost")
    if k is not None and len(included) > k:
        raise InputError(
            f"include names {len(included)} nodes, which is {len(included) - k} more than k = {k}"
        )

    def bounded(budget: float) -> float:
        if budget < math.inf:
            return float(budget)
        return float(network.num_nodes if cost is None else cost.sum(where=cost < math.inf))

    return [
        make_constraints(network.num_nodes, cost, bounded(each), included, excluded, hireable, counts)
        for each in budgets
    ]
