"""A table and the lines under it, as text for a terminal and as HTML for a notebook."""

import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from tiptop_gpu.views.markup import html_table, tag

NOTEBOOK_ROWS = 30


class Display(NamedTuple):
    """Cells and lines, already spelled for people."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    summary: Sequence[str]
    words: Collection[str] = ()  # the columns beside the first that hold no numbers
    more: Sequence["Display"] = ()  # further tables, between the first and the lines

    @classmethod
    def of(
        cls, columns: Mapping[str, Sequence[str]], summary: Sequence[str] = (), words: Collection[str] = ()
    ) -> "Display":
        return cls(list(columns), list(zip(*columns.values(), strict=True)), summary, words)

    def text(self) -> str:
        tables = (table(each.header, each.rows, each.words) + "\n" for each in (self, *self.more))
        return "\n".join([*tables, *self.summary])

    def html(self) -> str:
        parts = []
        for each in (self, *self.more):
            hidden = len(each.rows) - NOTEBOOK_ROWS
            parts.append(html_table(each.header, each.rows[:NOTEBOOK_ROWS]))
            parts += [tag("div", f"{hidden:,} more rows are left out")] * (hidden > 0)
        parts += [tag("div", line) for line in self.summary]
        # The classes keep a notebook from typesetting a label with dollar signs as mathematics.
        return tag("div", *parts, class_="tex2jax_ignore mathjax_ignore")


def table(header: Sequence[str], rows: Sequence[Sequence[str]], words: Collection[str] = ()) -> str:
    """Align the first column and those of `words` to the left, and the others to the right."""
    widths = [max(map(_width, column)) for column in zip(header, *rows, strict=True)]
    left = [not at or name in words for at, name in enumerate(header)]

    def aligned(line: Sequence[str]) -> str:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)]
        gaps[-1] *= not left[-1]
        cells = zip(line, gaps, left, strict=True)
        return "  ".join(cell + gap if is_left else gap + cell for cell, gap, is_left in cells)

    return "\n".join(map(aligned, (header, *rows)))


def _width(text: str) -> int:
    """Return the columns that a terminal gives to `text`."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))
