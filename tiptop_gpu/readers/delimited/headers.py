"""Telling a header from a title and from data."""

import re
from collections.abc import Sequence

from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.amounts import is_number
from tiptop_gpu.readers.delimited.records import Record
from tiptop_gpu.readers.table import Request, plain

MAX_TITLE_ROWS = 20
_CERTAIN = (  # after the first, two of NodeXL's and two of Cytoscape's
    {"source", "target"},
    {"vertex1", "vertex2", "color"},
    {"vertex1", "vertex2", "relationship"},
    {"name", "interaction"},
    {"sharedname", "sharedinteraction"},
)
_FEWEST_CELLS = 3  # in a row that `Request.is_data` judges


def _holds_expected(cells: Sequence[str], request: Request) -> bool:
    found = [plain(name) in map(plain, cells) for name in request.expected]
    return bool(found) and (all(found) if request.role == "edges" else any(found))


def _is_like_data(row: Record, below: Sequence[Record]) -> bool:
    """Tell whether one of its cells comes again as a label, or it has a number where a name should be."""
    later = {cell for other in below if other.cells != row.cells for cell in other.cells}
    return any(cell in later or is_number(cell) for cell in row.cells if cell)


def first_data_row(rows: Sequence[Record], request: Request) -> int | None:
    """Find where the data starts, if the caller can tell a row from a header."""
    if request.is_data is None or request.header is not None:
        return None
    for index, row in enumerate(rows):
        if len(row.cells) >= _FEWEST_CELLS and request.is_data(row.cells):
            return index + is_pandas_default(row, rows[index + 1 :])
    return None


def named_header(rows: Sequence[Record], request: Request) -> int | None:
    """Find among the first rows the one with the names that were asked for, or with familiar ones."""
    if request.header is False:
        return None
    if (first := first_data_row(rows, request)) is not None:
        return first - 1 if first and len(rows[first - 1].cells) >= _FEWEST_CELLS else None
    top = rows[:MAX_TITLE_ROWS]
    usual_width = sorted(len(row.cells) for row in rows)[len(rows) // 2] if rows else 0
    for index, row in enumerate(top):
        if _holds_expected(row.cells, request) and not _is_title(row, rows[index + 1 :], usual_width):
            return index
        if all(map(str.isdigit, row.cells)):
            continue
        if request.role == "nodes" and index == 1 and row.cells[0] == "Vertex":  # NodeXL's, under its titles
            return index
        if request.role != "edges" or not _may_be_titles(top[:index], row):
            continue
        familiar = _is_familiar(row.cells, heads_table=spans(row, rows[index + 1 :], usual_width))
        familiar = familiar or _heads_roster(row, rows[index + 1 :])
        certain = _is_certain(row.cells)
        if _is_title(row, rows[index + 1 :], usual_width):
            continue
        if certain or (
            familiar and not _is_like_data(row, rows[index + 1 :]) and not _are_letters(row, rows)
        ):
            return index
    return None


def spans(row: Record, below: Sequence[Record], usual_width: int) -> bool:
    """Tell whether the row is as wide as the table below it, whose last columns may be mostly blank."""
    widths = {usual_width, max((len(other.cells) for other in below), default=0)}
    return bool(below) and (len(row.cells) in widths or all(other.width == len(row.cells) for other in below))


def _heads_roster(row: Record, below: Sequence[Record]) -> bool:
    """Tell whether the row has names such as pick1 and pick2, and the labels below are not like them."""
    stems = tuple(stem.split()[0] for stem in vocabulary.numbered_series(row.cells[1:]))
    if not stems or not below or len(row.cells) < max(len(other.cells) for other in below):
        return False
    like_them = re.compile(rf"(?i)(?:{'|'.join(map(re.escape, stems))}).?[0-9]")
    return not any(like_them.match(cell) for other in below for cell in other.cells)


def heads_matrix(row: Record, below: Sequence[Record]) -> bool:
    """Tell whether the row has the labels of the rows below it, after a word in the corner or without one."""
    side = [other.cells[0] for other in below[: len(row.cells)]]
    if len(side) < 2 or not all(is_number(cell) for cell in below[0].cells[1:] if len(cell) > 3):
        return False
    if side == row.cells[: len(side)]:
        return all(other.width == len(row.cells) + 1 for other in below)
    numbers_only = not any(cell in side for other in below for cell in other.cells[1:] if not is_number(cell))
    return numbers_only and not is_number(row.cells[0]) and side == row.cells[1 : len(side) + 1]


def heads_lists(row: Record, below: Sequence[Record]) -> bool:
    """Tell whether this is the header of a table that is known to have a row for each node."""
    widest = max((len(other.cells) for other in below), default=0)
    return len(below) > 1 and len(row.cells) >= widest and not _is_like_data(row, below)


def _is_certain(names: Sequence[str]) -> bool:
    follows = {vocabulary.side(name) for name in names if vocabulary.is_following(name)}
    spelled = set(map(plain, names))
    return any(own <= spelled for own in _CERTAIN) or len(follows) > 1


def _is_familiar(names: Sequence[str], *, heads_table: bool) -> bool:
    """One name such as subscriber is enough above a table of its width. Elsewhere it may be a title."""
    names_an_end = any(vocabulary.is_source(name) or vocabulary.is_target(name) for name in names)
    names_an_end |= (follows := heads_table and any(map(vocabulary.is_following, names)))
    return sum(map(vocabulary.is_node, names)) + follows >= 2 or any(
        map(vocabulary.is_value, names if names_an_end else names[2:])
    )


def _are_letters(row: Record, rows: Sequence[Record]) -> bool:
    """Tell whether `u v` or `v1 v2` is one more row among labels like these."""
    lengths = {len(cell) for other in rows for cell in other.cells[:2] if not is_number(cell)}
    alike = sum(not is_number(other.cells[0]) for other in rows) > 1 or len(rows) == 1
    return alike and len(row.cells) == 2 and max(lengths) <= 2


def _is_title(row: Record, below: Sequence[Record], usual_width: int) -> bool:
    """Tell whether this is a sentence or a lone cell above the table that holds a column's name."""
    if len(row.cells) == 1:
        return usual_width > 1
    return row.is_marked and bool(below) and len(row.cells) != len(below[-1].cells)


def _may_be_titles(above: Sequence[Record], header: Record) -> bool:
    if _is_certain(header.cells):
        return not any(all(map(is_number, row.cells)) and len(row.cells) > 1 for row in above)
    return all(
        row.is_marked or len(row.cells) != len(header.cells) or (header.cells[0] and not row.cells[0])
        for row in above
    )


def heads_numbers(row: Record, below: Sequence[Record]) -> bool:
    """Tell whether the row has words where all the rows below it have numbers."""
    numeric = [
        column
        for column in range(len(row.cells))
        if below and all(column < len(other.cells) and is_number(other.cells[column]) for other in below)
    ]
    if numeric[:1] == [0] and len(below) > 1:  # ids, and beside them answers that may be blank
        answers = {cell for other in below for cell in other.cells[1:]} - {"", *vocabulary.PLACEHOLDERS}
        numeric = list(range(len(row.cells))) if answers and all(map(is_number, answers)) else numeric
    if not numeric or _is_like_data(row, below):
        return False
    return numeric[-1] >= 2 or numeric == [0, 1] or len(below) >= 10


def is_pandas_default(row: Record, below: Sequence[Record]) -> bool:
    """Tell whether this is the 0, 1, 2 that pandas writes over columns without names."""
    cells = row.cells[1:] if not row.cells[0] else row.cells
    if len(cells) < 2 or cells != [str(number) for number in range(len(cells))] or not below:
        return False
    if not row.cells[0] or not any(is_number(cell) for other in below for cell in other.cells[:2]):
        return True
    return len(cells) == 3 and all(other.cells[-1].startswith(("0.", "1.0")) for other in below)
