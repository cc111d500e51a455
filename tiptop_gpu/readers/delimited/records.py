"""Splitting lines into cells, one by one. This defines the syntax, and the fast path must agree with it.

Python's `csv` does not serve here: it refuses padding after a quote, or lets a stray quote swallow rows.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits

SPACES = " "  # as a separator: any run of spaces and tabs
PADDING = " \t\n\v\f\xa0\u2002\u2003\u2009\u200b\u202f\u3000\ufeff"
COMMENT_MARKS = ("#", "%")
_COMMENT = re.compile(r"[ \t]*(?:(?:#+|%+|//)(?:[ \t].*)?|[-+|: ]*---[-+|: ]*|```\w*)")  # or Markdown
_BLANKS = re.compile(r"[ \t]+")
_NOTE_AT_END = re.compile(r"[ \t]#[ \t].*")


class OpenQuoteError(InputError):
    """The lines ended inside a quoted cell, which starts on `line`."""

    def __init__(self, origin: str, line: int) -> None:
        super().__init__(f"{origin}, line {line}: a quote opens here and never closes")
        self.line = line


@dataclass(slots=True)
class Record:
    line: int
    text: str
    cells: list[str]  # trimmed, without the blank ones at the end; none for a comment
    width: int = 0  # the number of cells with those blank ones

    @property
    def is_marked(self) -> bool:
        """Tell whether this starts like #tag: a comment, or a label."""
        return self.text.lstrip(" \t").startswith(COMMENT_MARKS)


@cache
def _cell_patterns(separator: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    if separator == SPACES:
        pad, stops = "", " \t"
    else:
        pad, stops = "[ ]*+" if separator == "\t" else "[ \t]*+", re.escape(separator)
    end = r"(?P<end>[ \t]+|\Z)" if separator == SPACES else rf"(?P<end>{stops}|\Z)"
    quoted = rf'{pad}"(?P<quoted>(?:[^"]|"")*+)(?:(?P<open>\Z)|"{pad}{end})'
    return re.compile(quoted), re.compile(rf"(?P<bare>[^{stops}]*){end}")


def _split_quoted(text: str, separator: str, place: str) -> list[str] | None:
    """Return the cells, or None if the text ends inside quotes."""
    quoted, bare = _cell_patterns(separator)
    text = text.lstrip(" \t") if separator == SPACES else text
    cells, start = [], 0
    while True:
        if found := quoted.match(text, start):
            if found["open"] is not None:
                return None
            cells.append(found["quoted"].replace('""', '"'))
        else:
            found = bare.match(text, start)
            assert found is not None
            cells.append(found["bare"])
            if "\n" in cells[-1] or (cells[-1].lstrip().startswith('"') and cells[-1].count('"') % 2):
                raise InputError(f"{place}: a quote opens a cell and does not close at its end")
        if not found["end"]:
            return cells
        start = found.end()


def split_plain(text: str, separator: str) -> list[str]:
    if separator == SPACES:
        return _BLANKS.split((_NOTE_AT_END.sub("", text) if "#" in text else text).strip(" \t"))
    return text.split(separator)


def records(lines: Iterable[tuple[int, str]], separator: str, origin: str) -> Iterator[Record]:
    """Yield the rows and comments of numbered lines, and skip rows that are blank."""
    lines = iter(lines)
    for line, text in lines:
        if not text:
            continue
        if _COMMENT.fullmatch(text):
            yield Record(line, text, [])
            continue
        if '"' in text and not (text.startswith(COMMENT_MARKS) and text.count('"') % 2):
            text, cells = _quoted_record(line, text, lines, separator, origin)
        else:
            cells = split_plain(text, separator)
        cells = [cell.strip(PADDING) for cell in cells]
        width = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Record(line, text, cells, width)


def _quoted_record(
    line: int, text: str, following: Iterator[tuple[int, str]], separator: str, origin: str
) -> tuple[str, list[str]]:
    place, parts, size = f"{origin}, line {line}", [text], len(text)
    while (cells := _split_quoted("\n".join(parts), separator, place)) is None:
        for _, part in following:
            parts.append(part)
            size += len(part) + 1
            if size > limits.MAX_LINE_BYTES or len(parts) > limits.MAX_LINES_PER_ROW:
                raise InputError(
                    f"{place}: a quote opens here, and the row goes on past the limit of "
                    f"{limits.MAX_LINES_PER_ROW:,} lines or {limits.MAX_LINE_BYTES:,} bytes"
                )
            if '"' in part.replace('""', ""):
                break
        else:
            raise OpenQuoteError(origin, line)
    if len(parts) > 1 < len(cells) and all(len(split_plain(part, separator)) == len(cells) for part in parts):
        raise InputError(f"{place}: a stray quote joins {len(parts)} lines that each look like a row")
    return "\n".join(parts), cells
