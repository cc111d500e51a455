"""A roster: a row for each person who was asked, with the people whom they named in further columns.

People name those whom they listen to, so influence runs from the one named to the one who names.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import whole_number
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.formats.named_nodes import choose_network
from tiptop_gpu.readers.labelling.node_table import NodeTable
from tiptop_gpu.readers.table import Request, RowBatch, Table, plain, require_column
from tiptop_gpu.support import columns
from tiptop_gpu.support.wording import listed, shown

_NOBODY = {*map(str.casefold, vocabulary.PLACEHOLDERS), "", ".", "–", "—", "n.a.", "nobody", "no one", "nil"}
_MOSTLY = 0.6
_DISTINCT = 0.9  # of the rows have an id of their own, and name nobody twice

Texts = list[str]


def _sample(table: Table, index: int) -> Texts:
    return columns.cells(columns.spelled(table.sample(index)))


def _key(cell: str) -> str:
    number = whole_number(cell)
    return plain(cell) if number is None else str(number)


def _share_among(named: Sequence[Texts], people: Texts) -> float:
    """Return the share of the nominations that are of these people. Blanks and codes such as 0 are none."""
    known = set(map(_key, people))
    keys = [_key(cell) for cells in named for cell in cells if cell.casefold() not in _NOBODY]
    found = [key in known for key in keys if key in known or not _looks_like_a_code(key)]
    return sum(found) / max(len(found), 1)


def _looks_like_a_code(cell: str) -> bool:
    number = whole_number(cell)
    return number is not None and (number <= 0 or (number > 9 and set(str(number)) == {"9"}))


def _respondents(table: Table, series: Sequence[int], taken: set[int]) -> int | None:
    """Find the column of those who answered: of the first with an id for each row, the most often named."""
    named = [_sample(table, index) for index in series]

    def fitness(index: int) -> tuple[bool, float, bool]:
        cells, name = _sample(table, index), table.names[index]
        has_ids = len(set(cells)) >= _DISTINCT * len(cells)
        return has_ids, round(_share_among(named, cells), 1), not vocabulary.is_row_number(name)

    return max((index for index in range(len(table.names)) if index not in taken), key=fitness, default=None)


def _holds_nominations(table: Table, stem: str, series: Sequence[int], taken: set[int]) -> bool:
    asked = _respondents(table, series, taken)
    if asked is None:
        return False
    people, named = _sample(table, asked), [_sample(table, index) for index in series]
    rows = [
        [cell for cell in row if cell.casefold() not in _NOBODY and not _looks_like_a_code(cell)]
        for row in zip(*named, strict=True)
    ]
    first_name, is_known = table.names[series[0]], vocabulary.is_nomination(stem)
    may_be_ends = len(series) == 2 and (vocabulary.is_node(first_name) or not is_known)
    if (may_be_ends or vocabulary.is_automatic(first_name)) and all(len(row) > 1 for row in rows):
        numbers_rows = people in ([str(n + first) for n in range(len(people))] for first in (0, 1))
        is_id = plain(table.names[asked]) == "id" or vocabulary.is_row_number(table.names[asked])
        if (is_id and numbers_rows) or _share_among(named, people) < _MOSTLY:  # one tie, beside its id
            return False
    if is_known:
        return True
    proper = sum(len({person, *row}) == len(row) + 1 for person, row in zip(people, rows, strict=True))
    are_ids = min(proper, len(set(people))) >= _DISTINCT * len(people) > 2
    return are_ids and _share_among(named, people) >= _MOSTLY


def _questions(table: Table) -> dict[str, list[int]]:
    """Return each series of columns that holds nominations, such as friend1 to friend5, by its stem."""
    found = vocabulary.numbered_series(table.names) if table.named else {}
    taken = {index for series in found.values() for index in series}
    return {stem: series for stem, series in found.items() if _holds_nominations(table, stem, series, taken)}


def recognises(table: Table) -> bool:
    names = table.names
    series = {index for found in vocabulary.numbered_series(names).values() for index in found}
    rest = [name for index, name in enumerate(names) if index not in series]
    has_ends = any(map(vocabulary.is_source, rest)) and any(map(vocabulary.is_target, rest))
    has_ends |= len(rest) > 1 and vocabulary.are_ends(*rest[:2])
    if not series or has_ends:
        return False
    questions = _questions(table)
    if series >= {0, 1}:  # which are the two ends, unless they plainly start a longer list
        return any(vocabulary.is_nomination(stem) and len(found) > 2 for stem, found in questions.items())
    return bool(questions)


def _chosen_columns(table: Table, request: Request) -> tuple[int, list[int]]:
    """Return the column of those who answered, and those of their nominations, first choice first."""
    if request.columns is not None:
        first, *series = (require_column(table, name) for name in request.columns)
        return first, series
    if questions := _questions(table):
        chosen = 0
        if len(questions) > 1 or request.network is not None:
            chosen = choose_network(list(questions), request, table.origin, table.notes)
        series = list(questions.values())[chosen]
        return _respondents(table, series, {at for one in questions.values() for at in one}) or 0, series
    first = int(len(table.names) > 2 and vocabulary.is_row_number(table.names[0]) and table.named)
    series = [index for index in range(first + 1, len(table.names)) if index != table.row_numbers]
    if table.named:  # among the answers there may be an age or a region
        people = _sample(table, first)
        series = [at for at in series if _share_among([_sample(table, at)], people) >= _MOSTLY / 2] or series
    return first, series


def _codes(people: Texts, named: Sequence[Texts]) -> list[str]:
    """Find the cells that stand for nobody: words such as NA, and numbers such as 0 or 99 that nobody has."""
    known = set(map(_key, people))
    strangers = {cell for cell in set().union(*named) if _key(cell) not in known}
    codes = {cell for cell in set().union(*named) - set(people) if cell.casefold() in _NOBODY}
    ids = [number for number in map(whole_number, people) if number is not None]
    for cell in filter(_looks_like_a_code, strangers):
        rows = [row for row in zip(*named, strict=True) if cell in row]
        fills_up = not any(_key(later) in known for row in rows for later in row[row.index(cell) :])
        number = whole_number(cell) or 0
        apart = not ids or not min(ids) < number < max(ids)
        if number < 0 or any(row.count(cell) > 1 for row in rows) or (fills_up and apart):
            codes.add(cell)
    return sorted(codes)


def read(table: Table, request: Request) -> Table:
    """Return a row for each nomination, and one with nobody at its end for each person."""
    asked, series = _chosen_columns(table, request)
    rows = NodeTable.read(table)
    people, *named = (columns.cells(columns.spelled(rows.columns[index])) for index in (asked, *series))
    for row in np.flatnonzero([not person for person in people]).tolist():
        if any(cells[row] for cells in named):
            raise InputError(f"{rows.place(row)}: column {shown(table.names[asked])} has nobody")
    rows.refuse_totals(people[-1])
    codes = _codes(people, named) if request.missing is None else request.missing
    nobody, ties = {"", *codes}, list[tuple[int, str, int]]()
    for row in np.flatnonzero([bool(person) for person in people]).tolist():
        chosen = [(row, cells[row], rank) for rank, cells in enumerate(named) if cells[row] not in nobody]
        first_mentions = {cell: (row, cell, rank) for _, cell, rank in reversed(chosen)}
        ties += reversed(first_mentions.values()) if chosen else [(row, "", 0)]
    at = np.array([row for row, _, _ in ties], np.int64)
    cells = [columns.text_column(people[row] for row in at), columns.text_column(tie[1] for tie in ties)]
    names = [table.names[asked], "nominee" if request.format != "adjlist" else "neighbour"]
    if request.probability == "normalized-weight":
        cells.append(len(series) - np.array([rank for _, _, rank in ties], np.float64))
        names.append("weight")
        table.notes.append(f"a first choice weighs {len(series)}, and each later one 1 less")
    kind = "a roster" if request.format != "adjlist" else "lists of neighbours"
    table.notes.append(
        f"read as {kind}: each row's {shown(names[0])} names {listed((table.names[i] for i in series), 5)}"
    )
    if said := [code for code in codes if code]:
        table.notes.append(f"read as nobody: {listed(said, 5)}; missing= (--missing) overrides it")
    others = [asked, *(i for i in range(len(table.names)) if i not in (asked, *series, table.row_numbers))]
    described = RowBatch([rows.columns[index] for index in others], rows.lines)
    first_named = table.names[series[0]].rstrip("0123456789") if series else ""
    are_followers = vocabulary.is_target(first_named) or vocabulary.side(first_named) >= vocabulary.Side.ACTOR
    return replace(
        table,
        names=names,
        named=True,
        batches=[RowBatch(cells, rows.lines[at])],
        from_text=table.from_text or not columns.is_text(rows.columns[asked]),
        declared=None,
        ends=(0, 1),
        turned=None
        if request.format == "adjlist" or are_followers
        else "from the one named to the one who names",
        people=replace(table, names=[table.names[i] for i in others], batches=[described], row_numbers=None),
    )
