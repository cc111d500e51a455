"""Whether any set obeys the rules, which is the cheapest that does, and which rules conflict if none does."""

import math
import weakref
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.master.pricing import NO_NODES, classes_of
from tiptop_gpu.cover.master.program import ColumnRules
from tiptop_gpu.cover.solvers import Solver
from tiptop_gpu.cover.solvers.model import Effort, Model
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.constraints import Constraints, Counts
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.control import Control

MOST_NAMED = 6  # groups in one message
MOST_TRIALS = 200  # programs solved to narrow a conflict down

_cheapest: "weakref.WeakKeyDictionary[Constraints, Ints]" = weakref.WeakKeyDictionary()


def check_feasible(constraints: Constraints, solver: Solver) -> None:
    """Raise an `InputError` that names the few rules that conflict, if any do."""
    _cheapest_or_error(constraints, solver, Control())


def cheapest_plan(constraints: Constraints, tools: Tools) -> Ints:
    """Return a cheapest feasible set, with the forced nodes. Raises `InputError` if there is none."""
    return np.concatenate([_cheapest_or_error(constraints, tools.solver, tools.control), constraints.forced])


def some_plan(constraints: Constraints, tools: Tools, among: Mask | None) -> Ints:
    """Return open nodes that complete a feasible set, from `among` if that has enough."""
    if among is not None and not constraints.fits(NO_NODES):
        narrowed = replace(constraints, open=constraints.open & among)
        nodes = _meeting_counts(narrowed, tools.solver, tools.control)
        if nodes is not None and constraints.fits(nodes):
            return nodes
    return _cheapest_or_error(constraints, tools.solver, tools.control)


def _cheapest_or_error(constraints: Constraints, solver: Solver, control: Control) -> Ints:
    if constraints not in _cheapest:
        for counts in constraints.counts:
            _check_alone(counts, constraints)
        nodes = _meeting_counts(constraints, solver, control)
        if nodes is None:
            raise InputError(_conflict(constraints, solver, control))
        if not constraints.fits(nodes):
            spent = constraints.spend(np.concatenate([nodes, constraints.forced]))
            raise InputError(
                f"the cheapest seeds that meet the quotas{_with_included(constraints)} cost {spent:.12g}, "
                f"but the budget is {constraints.budget:.12g}"
            )
        _cheapest[constraints] = nodes
    return _cheapest[constraints]


def _meeting_counts(constraints: Constraints, solver: Solver, control: Control) -> Ints | None:
    """Return the cheapest open nodes that meet the counts, whatever the budget, or None if none do."""
    limits = ColumnRules.on(constraints, NO_NODES)
    if (limits.at_most < np.maximum(limits.at_least, 0)).any():
        return None
    if not (limits.at_least > 0).any():
        return NO_NODES
    nodes = _worth_trying(constraints)
    rules = ColumnRules.on(constraints, nodes)
    if (rules.counted(np.ones(len(nodes))) < rules.at_least).any():
        return None
    needy = [groups for groups in rules.groups if (rules.at_least[groups] > 0).any()]
    if len(needy) == 1:  # each group's cheapest are the answer, unless they break a maximum
        chosen = _ranks(needy[0], rules.cost) < rules.at_least[needy[0]]
        counted = rules.counted(chosen.astype(float))
        if np.all((rules.at_least <= counted) & (counted <= rules.at_most)):
            return nodes[chosen]
    rows = rules._replace(residual=math.inf).matrix(np.ones(len(nodes)))
    model = Model.between(-rules.cost, np.ones(len(nodes), bool), *rows[:5])
    answer = solver.solve(model, None, Effort(), control)
    if not answer.finished:
        control.check()
    return None if answer.values is None else nodes[answer.values > 0.5]


def _worth_trying(constraints: Constraints) -> Ints:
    """Of nodes in all the same groups, a cheapest set holds no more than the neediest group lacks."""
    needs = np.zeros(len(constraints.open), np.int64)
    for counts in constraints.counts:
        np.maximum(
            needs, np.append(counts.at_least - counts.of(constraints.forced), 0)[counts.group], out=needs
        )
    nodes = np.flatnonzero(constraints.open & (needs > 0))
    _, classes = classes_of([counts.group[nodes] for counts in constraints.counts])
    return nodes[_ranks(classes, constraints.cost[nodes]) < needs[nodes]]


def _ranks(classes: Ints, cost: np.ndarray) -> Ints:
    """Return how many of its class come before each item, from cheap to dear."""
    order, ranks = np.lexsort((cost, classes)), np.empty(len(classes), np.int64)
    ranks[order] = np.arange(len(order)) - np.searchsorted(classes[order], classes[order])
    return ranks


def _check_alone(counts: Counts, constraints: Constraints) -> None:
    """Raise the errors that one quota and the head count explain."""
    included = counts.of(constraints.forced)
    available = included + counts.of(np.flatnonzero(constraints.open))
    for group in np.flatnonzero(included > counts.at_most)[:1]:
        whose = "" if counts.column is None else f" from {_named(counts, group)}"
        are = "1 node is" if included[group] == 1 else f"{included[group]} nodes are"
        limit = (
            _maximum(counts, group)
            if counts.column is None
            else f"its quota is at most {counts.at_most[group]}"
        )
        raise InputError(f"{are} included{whose}, but {limit}")
    for group in np.flatnonzero(counts.at_least > available)[:1]:
        members = int(np.count_nonzero(counts.group == group))
        reason = f"it has only {members} node{'s' * (members != 1)}"
        if members >= counts.at_least[group]:
            reason = (
                f"{f'only {available[group]}' if available[group] else 'none'} of its nodes can be chosen: "
                "the others are excluded, are no candidates, have no price or cost too much"
            )
        raise InputError(f"{_minimum(counts, group)}, but {reason}")
    for group in np.flatnonzero(counts.at_least > counts.at_most)[:1]:
        raise InputError(f"{_minimum(counts, group)}, but may have at most {counts.at_most[group]}")
    needed = len(constraints.forced) + int(np.maximum(counts.at_least - included, 0).sum())
    for heads in constraints.counts:
        if heads.column is None and len(constraints.forced) <= heads.at_most[0] < needed:
            total = f", which makes {needed}{_with_included(constraints)}" * (
                needed > int(counts.at_least.sum())
            )
            raise InputError(
                f"{_minima(counts, np.flatnonzero(counts.at_least))}{total}, but {_maximum(heads, 0)}"
            )


def _conflict(constraints: Constraints, solver: Solver, control: Control) -> str:
    """Drop limits while the others still conflict (Chinneck's deletion filter), and name the rest."""
    tables, everyone, trials = constraints.counts, len(constraints.open), 0
    limits = [
        (table, is_minimum, int(group))
        for table, counts in enumerate(tables)
        for is_minimum, binds in [(False, counts.at_most < everyone), (True, counts.at_least > 0)]
        for group in np.flatnonzero(binds)
    ]

    def conflicts(kept: list[tuple[int, bool, int]]) -> bool:
        nonlocal trials
        if (trials := trials + 1) > MOST_TRIALS:
            return False
        loose = [replace(c, at_least=0 * c.at_least, at_most=np.full(len(c.names), everyone)) for c in tables]
        for table, is_minimum, group in kept:
            side = "at_least" if is_minimum else "at_most"
            getattr(loose[table], side)[group] = getattr(tables[table], side)[group]
        return _meeting_counts(replace(constraints, counts=tuple(loose)), solver, control) is None

    kept = _irreducible(limits, conflicts)
    phrases = []
    for is_minimum in (True, False):
        for table, counts in enumerate(tables):
            groups = np.array([group for *side, group in kept if side == [table, is_minimum]], int)
            if len(groups):
                phrases.append(_minima(counts, groups) if is_minimum else _maxima(counts, groups))
    return f"no seeds{_with_included(constraints)} can meet all of these rules: {'; '.join(phrases)}"


def _irreducible(items: list, holds: Callable[[list], bool]) -> list:
    """Remove ever shorter runs of items, wherever `holds` stays true without them."""
    run = len(items)
    while run > 1:
        run, first = (run + 1) // 2, 0
        while first < len(items):
            rest = items[:first] + items[first + run :]
            items, first = (rest, first) if holds(rest) else (items, first + run)
    return items


def _with_included(constraints: Constraints) -> str:
    return " with the included nodes" if len(constraints.forced) else ""


def _seeds(count: int) -> str:
    return "a seed" if count == 1 else f"{count} seeds"


def _named(counts: Counts, group: int) -> str:
    return f"{counts.column} {counts.names[group]!r}"


def _several(counts: Counts, number: int) -> str:
    column = str(counts.column)
    regular = column.isalpha() and column.islower() and not column.endswith(("s", "x", "y", "h"))
    return f"{number} {column}s" if regular else f"{number} groups of {column}"


def _minimum(counts: Counts, group: int) -> str:
    return f"{_named(counts, group)} needs {_seeds(counts.at_least[group])}"


def _maximum(counts: Counts, group: int) -> str:
    if counts.column is None:
        return f"k is {counts.at_most[group]}"
    return f"{_named(counts, group)} may have at most {counts.at_most[group]}"


def _minima(counts: Counts, groups: Ints) -> str:
    needs = counts.at_least[groups]
    if len(groups) > 2 and needs.min() == needs.max():
        return f"{_several(counts, len(groups))} need {_seeds(needs[0])} each"
    if len(groups) > MOST_NAMED:
        return f"{_several(counts, len(groups))} need {needs.sum()} seeds together"
    return ", ".join(_minimum(counts, group) for group in groups)


def _maxima(counts: Counts, groups: Ints) -> str:
    if len(groups) > MOST_NAMED:
        return (
            f"{_several(counts, len(groups))} may have at most {counts.at_most[groups].sum()} seeds together"
        )
    return ", ".join(_maximum(counts, group) for group in groups)
