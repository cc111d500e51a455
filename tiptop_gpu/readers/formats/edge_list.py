"""Text tables: CSV and its kin, and the edge lists of SNAP, KONECT, Gephi and networkx."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits
from tiptop_gpu.readers.delimited.body import Body
from tiptop_gpu.readers.delimited.layout import TextLayout, detect
from tiptop_gpu.readers.formats import attribute_dicts
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.readers.streams.decoding import LineBlock
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import DeclaredCounts, Request, Table

_SAMPLE_ROWS = 100
_SAMPLE_BYTES = 2**17
_BYTES_PER_SAMPLED_BYTE = 100  # split at each separator that is tried
_NOT_A_ROW = re.compile(r"\s*(?:[#%]+(?:\s.*)?)?")
_SAYS_UNDIRECTED = re.compile(r"[#%]\s*(?:sym\b|undirected\b|kind: undirected)", re.IGNORECASE)
_SAYS_DIRECTED = re.compile(r"[#%]\s*(?:asym\b|directed\b)", re.IGNORECASE)
_SAYS_BIPARTITE = re.compile(r"%\s*bip\b")
_SNAP_COUNTS = re.compile(r"#\s*Nodes: ([0-9]{1,30}) Edges: ([0-9]{1,30})")
_KONECT_COUNTS = re.compile(r"% ([0-9]{1,30}) ([0-9]{1,30}) [0-9]+\s*$")


def read(stream: ByteStream, request: Request) -> Table:
    return read_blocks(decoding.blocks(stream), request, stream.origin, stream.notes)


def read_blocks(blocks: Iterator[LineBlock], request: Request, origin: str, notes: list[str]) -> Table:
    lines, seen = _sample(
        blocks, origin, whole=request.format in ("roster", "adjlist")
    )  # any row may be the longest
    if not lines:
        raise InputError(f"{origin} is empty")
    if request.role == "edges" and attribute_dicts.recognises(lines):
        return attribute_dicts.read(chain(seen, blocks), request, origin, notes)
    layout = detect(lines, request, origin)
    notes += layout.notes if request.role == "edges" else [f"{origin}: {note}" for note in layout.notes]
    body = Body(from_line(chain(seen, blocks), layout.first_line), layout, origin, notes)
    table = Table(origin, layout.names, body, layout.named, "line", notes=notes, from_text=True)
    table.decimal_comma, table.declared = layout.separator == ";", layout.declared
    _apply_comments(table, layout, lines)
    return table


def _sample(
    blocks: Iterator[LineBlock], origin: str, *, whole: bool
) -> tuple[list[tuple[int, str]], list[LineBlock]]:
    """Return the first lines that are not empty, and the blocks that were read for them."""
    lines: list[tuple[int, str]] = []
    seen: list[LineBlock] = []
    rows = size = 0
    for block in blocks:
        if block.data.isspace() and not lines:
            continue
        seen.append(block)
        limits.check_memory(size * _BYTES_PER_SAMPLED_BYTE, origin)
        for match in re.finditer(rb"(\n*+)([^\n]*)", block.data):
            line = (lines[-1][0] if match.start() else block.first_line) + len(match[1])
            text = match[2].decode()
            lines.append((line, text))
            if not _NOT_A_ROW.fullmatch(text):
                rows, size = rows + 1, size + len(text)
            if not whole and (rows >= _SAMPLE_ROWS or (size > _SAMPLE_BYTES and rows > 2)):
                return lines, seen
    return lines, seen


def from_line(blocks: Iterable[LineBlock], line: int) -> Iterator[LineBlock]:
    for block in blocks:
        if block.first_line + block.num_lines > line:
            yield block.from_line(line) if block.first_line < line else block


def _apply_comments(table: Table, layout: TextLayout, lines: list[tuple[int, str]]) -> None:
    """Take the direction and the counts from the comments of SNAP and KONECT."""
    for line, text in lines:
        if line >= layout.first_line:
            return
        if _SAYS_BIPARTITE.match(text):
            raise InputError(
                f"{table.place(line)} calls the network bipartite, so that one id means two nodes. "
                "Give the two sides different ids, and remove that line"
            )
        if _SAYS_UNDIRECTED.match(text) or _SAYS_DIRECTED.match(text):
            table.both_ways = bool(_SAYS_UNDIRECTED.match(text))
        if counts := _SNAP_COUNTS.match(text):
            table.declared = DeclaredCounts(int(counts[1]), int(counts[2]), line, "comment")
        elif counts := _KONECT_COUNTS.match(text):
            table.declared = DeclaredCounts(int(counts[2]), int(counts[1]), line, "comment")
