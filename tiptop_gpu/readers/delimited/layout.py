"""Working out from the first lines how a text table is laid out: separator, title, header and columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits
from tiptop_gpu.readers.amounts import is_number
from tiptop_gpu.readers.delimited import headers, separators
from tiptop_gpu.readers.delimited.records import Record, records, split_plain
from tiptop_gpu.readers.table import SEPARATORS, SHAPES, DeclaredCounts, Request, unnamed
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import shown

_COUNT = re.compile(r"[0-9]{1,30}")
_RELATION = (
    r"(?i)<?[-=]+>|<-+|--+|[→↔]|p[pdrm]|interacts(?:.?with)?|follows|knows|influences|activates|inhibits"
)
_EXCEL_SEPARATOR = re.compile(r'"?sep=([,;|\t])"?')


@dataclass
class TextLayout:
    separator: str
    first_line: int  # of the data
    names: list[str]
    named: bool = False
    header: Record | None = None
    margin: int = 0  # blank columns on the left
    numeric: bool = False  # whether the first rows have numbers for labels
    integers: bool = False  # whether columns of plain integers may come as numbers, not as text
    marked_rows_are_data: bool = False  # rows such as #tag1,#tag2
    declared: DeclaredCounts | None = None
    notes: list[str] = field(default_factory=list)


def detect(lines: Sequence[tuple[int, str]], request: Request, origin: str) -> TextLayout:
    if declared := _EXCEL_SEPARATOR.fullmatch(lines[0][1].strip(" ")):
        lines = lines[1:]
        request = replace(request, separator=declared[1])
    notes: list[str] = []
    split = separators.choose(separators.with_one_separator(lines, request, notes), request, origin)
    rows = [record for record in split.records if record.cells]
    if not rows:
        list(records(lines, split.separator, origin))  # raises if it was a fault that left no rows
        raise InputError(f"{origin} is empty: it has no rows")
    limits.check_columns(max(len(row.cells) for row in rows), origin)
    layout = TextLayout(split.separator, rows[0].line, [], notes=notes)
    index = _find_header(rows, request)
    if index is None:
        body = _without_header(layout, rows, split.records, request)
    else:
        body = _with_header(layout, rows, index)
    layout.marked_rows_are_data = layout.header is not None or request.header is not None
    plain_rows = [row for row in body if not row.is_marked]
    if all(row.cells[0] == "" for row in body) and body and not (layout.named and layout.names[0]):
        layout.margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in body)
        layout.names = (
            layout.names[layout.margin :] if layout.named else unnamed(len(layout.names) - layout.margin)
        )
    if not layout.named and request.role == "edges" and request.columns is None and request.format is None:
        _refuse_triples(plain_rows, origin)
    layout.numeric = _has_numeric_ends(plain_rows, layout.margin)
    layout.integers = layout.numeric and request.role == "edges" and request.format != "matrix"
    return layout


def _refuse_triples(rows: Sequence[Record], origin: str) -> None:
    """Refuse `a -> b` and `a pp b`, whose second cell is no node."""
    triples = [row for row in rows if len(row.cells) > 1]
    if triples and all(len(row.cells) > 2 and re.fullmatch(_RELATION, row.cells[1]) for row in triples):
        raise InputError(
            f"{origin} has a relation in its second column, as Cytoscape's SIF does: "
            f"{shown(triples[0].text)}. If each row is one arc, pass columns=(0, 2) (--columns 0,2)"
        )


def _has_numeric_ends(rows: Sequence[Record], margin: int = 0) -> bool:
    return bool(rows) and all(is_number(cell) for row in rows for cell in row.cells[margin : margin + 2])


def _usual_width(rows: Sequence[Record]) -> int:
    counts = Counter(len(row.cells) for row in reversed(rows))
    return max(counts, key=lambda width: (counts[width], width > 1))


def _first_full_row(rows: Sequence[Record]) -> int:
    """Pass over titles: lone cells above a wider table, and sentences above a table of numbers."""
    width = _usual_width(rows)
    for index, row in enumerate(rows[: headers.MAX_TITLE_ROWS]):
        lone = sum(map(bool, row.cells)) == 1 < width
        below = [other for other in rows[index + 1 :] if not other.is_marked]
        sentence = len(row.cells) != width and not is_number(row.cells[0]) and _has_numeric_ends(below[-3:])
        sentence = sentence and not headers.spans(row, below, width)
        if not (lone or row.is_marked or (sentence and len(row.cells) != width - 1)):
            return index
    return 0


def _find_header(rows: Sequence[Record], request: Request) -> int | None:
    if request.header is False:
        return None
    index = headers.named_header(rows, request)
    if index is not None or headers.first_data_row(rows, request) is not None:
        return index
    index = 0 if request.format in ("roster", "adjlist") and rows[0].width > 1 else _first_full_row(rows)
    row, below = rows[index], [other for other in rows[index + 1 :] if not other.is_marked]
    if request.header:
        return index
    if request.role != "edges":
        return None if any(map(is_number, row.cells)) and not headers.is_pandas_default(row, below) else index
    unnamed_corner = (
        not row.cells[0] and below and all(other.cells[0] for other in below) and all(row.cells[1:])
    )
    if unnamed_corner or headers.heads_numbers(row, below) or headers.is_pandas_default(row, below):
        return index
    if headers.heads_matrix(row, below) or (request.format in SHAPES and headers.heads_lists(row, below)):
        return index
    return None


def _with_header(layout: TextLayout, rows: Sequence[Record], index: int) -> Sequence[Record]:
    header, body = rows[index], rows[index + 1 :]
    layout.header, layout.first_line = header, header.line + header.text.count("\n") + 1
    _note_titles(layout, rows[:index])
    width = _usual_width(body) if body else len(header.cells)
    numbered = all(_COUNT.fullmatch(cell) for cell in header.cells if cell)
    if (
        numbered
        and not _has_row_names(header, body)
        and (header.cells[0] or headers.is_pandas_default(header, body))
    ):
        layout.names = unnamed(width) if header.cells[0] else ["", *unnamed(width - 1)]
        layout.notes.append(f"line {header.line} is read as a header")
        return body
    layout.names, layout.named = [header.cells[0].lstrip("#%") or header.cells[0], *header.cells[1:]], True
    if _has_row_names(header, body):
        layout.names.insert(0, "")
    return body


def _has_row_names(header: Record, body: Sequence[Record]) -> bool:
    """Recognise R's write.table and a printed frame, whose header leaves out the row numbers."""
    numbers = [row.cells[0] for row in body]
    if not body or any(len(row.cells) != len(header.cells) + 1 for row in body):
        return False
    if numbers == header.cells[: len(numbers)]:  # a matrix
        return True
    if header.text.startswith('"') and all(row.text.startswith('"') for row in body):
        return len(set(numbers)) == len(body) and all(map(_COUNT.fullmatch, numbers))
    counting = any(numbers == [str(n + first) for n in range(len(body))] for first in (0, 1))
    return counting and not any(map(is_number, body[0].cells[1:3]))


def _note_titles(layout: TextLayout, titles: Sequence[Record]) -> None:
    if titles := [row for row in titles if not row.is_marked]:
        layout.notes.append(f"{counted(len(titles), 'title line')} skipped: {shown(titles[0].text)}")


def _without_header(
    layout: TextLayout, rows: Sequence[Record], all_records: Sequence[Record], request: Request
) -> Sequence[Record]:
    are_lists = request.format in ("roster", "adjlist")
    start = 0 if request.header is False or are_lists else _first_full_row(rows)
    if request.header is False and _has_numeric_ends([row for row in rows if not row.is_marked]):
        start = next(index for index, row in enumerate(rows) if not row.is_marked)
    if not _has_numeric_ends([row for row in rows[start:] if not row.is_marked][-3:]):
        start = 0  # above text, a short row may be a broken edge, and #tag may be a label
    start = headers.first_data_row(rows, request) or start
    _note_titles(layout, rows[:start])
    body = rows[start:]
    plain_rows = [row for row in body if not row.is_marked] or body
    if request.header is None and request.role == "edges" and not are_lists:
        layout.declared = _opening_counts(plain_rows)
        if layout.declared and layout.declared.kind == "line":
            body, plain_rows = body[1:], plain_rows[1:]
    layout.first_line = body[0].line
    is_even = len({row.width for row in plain_rows}) == 1  # but for blanks at the end
    widest = max(len(row.cells) for row in plain_rows)
    layout.names = unnamed(widest if is_even or are_lists else _usual_width(plain_rows))
    above = [record for record in all_records if record.line < layout.first_line and record.is_marked]
    if above and request.header is None:
        _take_commented_header(layout, above[-1], request)
    if not layout.named and request.header is None and request.role == "edges":
        _note_doubtful_first_row(layout, plain_rows)
    return body


def _opening_counts(rows: Sequence[Record]) -> DeclaredCounts | None:
    """Recognise the `n m` of influence-maximization codes, and the `n n m` of Matrix Market."""
    first, body = rows[0], rows[1:]
    if not body or len(first.cells) not in (2, 3) or not all(map(_COUNT.fullmatch, first.cells)):
        return None
    numbers, width = [int(cell) for cell in first.cells], _usual_width(body)
    if len(numbers) == 2:
        return DeclaredCounts(numbers[0], numbers[1], first.line, "row" if width == 2 else "line")
    if numbers[0] == numbers[1] and (
        width != 3 or (numbers[2] >= len(body) and not _COUNT.fullmatch(body[0].cells[-1]))
    ):
        return DeclaredCounts(numbers[0], numbers[2], first.line, "line")
    return None


def _take_commented_header(layout: TextLayout, comment: Record, request: Request) -> None:
    """Use names such as `# source target p`, as NumPy's savetxt and SNAP write them."""
    for separator in (layout.separator, *SEPARATORS.values()):
        names = [name.strip() for name in split_plain(comment.text.lstrip("#% \t"), separator)]
        if (
            len(names) == len(layout.names)
            and headers.named_header([Record(comment.line, "", names)], request) == 0
        ):
            layout.names, layout.named = names, True
            return


def _note_doubtful_first_row(layout: TextLayout, rows: Sequence[Record]) -> None:
    first = rows[0].cells[:2]
    later = {cell for row in rows[1:] for cell in row.cells[:2]}
    if later and not any(is_number(cell) or cell in later for cell in first):
        layout.notes.append(
            f"line {rows[0].line}, {shown(rows[0].text)}, is read as an edge; "
            "if it is a header, pass header=True (--header)"
        )
