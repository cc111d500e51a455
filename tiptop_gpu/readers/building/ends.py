"""Which two columns of a table hold the ends of its rows."""

import re
from collections.abc import Hashable, Sequence
from itertools import combinations

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.table import Table, plain, require_column
from tiptop_gpu.readers.vocabulary import Side, is_node, side
from tiptop_gpu.support.wording import listed, shown

_COUNT_OR_FLAG = r"(?:is|was|has)\w*|[a-z]*(?:s|ing|ed)|follow"  # followers, is_following, retweeted
_TIME = r"\w*(?:date|time|timestamp|edat|since|year)"
_MOST_PAIRED = 30  # first columns, among which a pair is looked for


def end_columns(table: Table, wanted: Sequence[Hashable] | None) -> tuple[int, int]:
    """Find the source and target columns: as asked, else by name, else the first two.

    Columns such as follower and followee stay in the table's order, and `direction.decide` turns the rows.
    """
    names = table.names
    if wanted is not None:
        source, target = (require_column(table, name) for name in wanted)
        if source == target:
            raise InputError(f"columns names {shown(names[source])} twice")
        return source, target
    if len(names) < 2:
        raise InputError(f"{table.origin} needs a source and a target column. Its columns: {listed(names)}")
    sources = [index for index, name in enumerate(names) if vocabulary.is_source(name)]
    targets = [index for index, name in enumerate(names) if vocabulary.is_target(name)]
    if {"source", "target"} <= set(map(plain, names)):
        return _best_pair(names, sources, targets)
    if [plain(name) for name in names[:2]] == ["vertex1", "vertex2"]:  # NodeXL, whose Source is a tweet's app
        return 0, 1
    free = [index for index, name in enumerate(names) if not vocabulary.is_value(name)]
    if len(free) > 2 and (vocabulary.is_row_number(names[0]) or plain(names[0]) == "id"):
        numbers_rows = plain(names[0]) != "id" or all(is_node(names[i]) for i in free[1:3])
        free = free[1:] if numbers_rows else free
    pair = _follow_columns(names, free) if table.named else None
    if sources and targets and not (pair and all(side(names[index]) for index in pair)):
        return _best_pair(names, sources, targets)
    if table.named and not pair and not sources and not targets:
        pair = _later_pair(names, free)
    if pair:
        free = pair
    elif len(free) < 2 or (len(free) == 2 and not names[free[0]]) or (set(sources + targets) - set(free[:2])):
        raise InputError(
            f"{table.origin}: the source or the target column is missing or unclear. Its columns: "
            f"{listed(names)}. Name the two with columns= (--columns)"
        )
    return (free[1], free[0]) if free[0] in targets or free[1] in sources else (free[0], free[1])


def _later_pair(names: Sequence[str], free: list[int]) -> list[int] | None:
    """Find ends such as ego and alter, or node_i and node_j, after a wave or the id of a network."""
    if len(free) < 3 or vocabulary.are_twins(names[free[0]], names[free[1]]):
        return None
    if vocabulary.is_automatic(names[free[0]]):
        return None
    has_ends = all(is_node(names[index]) for index in free[:2]) and plain(names[free[0]]) != "id"
    for first, second in combinations(free[:_MOST_PAIRED], 2):
        one, other = names[first], names[second]
        is_pair = vocabulary.are_twins(one, other) and not has_ends
        if vocabulary.ego_first(one, other) is not None or (
            is_pair and (first == free[1] or vocabulary.are_ends(one, other))
        ):
            return [first, second]
    return None


def _best_pair(names: Sequence[str], sources: list[int], targets: list[int]) -> tuple[int, int]:
    def rank(index: int) -> int:
        name = plain(names[index])
        if name in ("source", "target"):
            return 0
        return 2 if name in ("start", "end", "origin") else 1  # these may as well be dates or places

    return min(sources, key=rank), min(targets, key=rank)


def _follow_columns(names: Sequence[str], free: list[int]) -> list[int] | None:
    """Find the column that most surely speaks of following, and the best other end for it."""
    free = [index for index in free if names[index] and not re.fullmatch(_TIME, plain(names[index]))]
    first_two = [names[index] for index in free[:2]]
    if len(free) > 2 and all(map(is_node, first_two)) and not _one_account(*first_two):
        free[2:] = [index for index in free[2:] if not re.fullmatch(_COUNT_OR_FLAG, plain(names[index]))]
    surest = max(free, key=lambda index: abs(side(names[index])), default=None)
    if surest is None or abs(sign := side(names[surest])) < Side.ACTOR:
        return None
    leading = free[1:3] if plain(names[free[0]]) == "id" and surest not in free[:2] else free[:2]

    def fitness(index: int) -> tuple[int, ...]:
        name = names[index]
        sure = side(name) != Side.OBJECT and plain(name) != "id"  # follow_id and id may number the rows
        opposed = -side(name) * sign
        return (
            sure and opposed > 0,
            sure and opposed >= 0 and (is_node(name) or vocabulary.is_plain_account(name)),
            abs(opposed),
            is_node(name)
            and sure
            and plain(name)[-2:] == plain(names[surest])[-2:],  # ids with ids, and names with names
            {index, surest} == set(leading),
        )

    other = max((index for index in free if side(names[index]) != sign), key=fitness, default=None)
    if other is None or not (any(fitness(other)[:3]) or {other, surest} == set(leading)):
        return None
    return sorted([surest, other])


def _one_account(first: str, second: str) -> bool:
    """Tell whether these are one account's id and name."""
    stems = [re.sub(r"(?:id|(?:screen|user)?name)$", "", plain(name)) for name in (first, second)]
    return stems[0] == stems[1] or not all(stems)
