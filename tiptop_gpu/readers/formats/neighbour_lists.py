"""Files with a line for each node: METIS, and networkx's adjacency lists."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers.formats import edge_list, roster
from tiptop_gpu.readers.formats.named_nodes import labels_from_text
from tiptop_gpu.readers.objects.matrices import numbered_nodes
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import Request, RowBatch, Table
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.columns import Column, pa, pc
from tiptop_gpu.support.wording import shown

_NOT_METIS = "If it is an edge list, pass format='edgelist' (--format)"
_TUPLE = re.compile(r"\((?:[^()]|\([^()]*+\))*+\)")  # a label such as (0, 1)
_JOINED = "\x01"  # stands for a space inside one, while its line is split


def integer(word: str, place: str) -> int:
    if not re.fullmatch(r"[0-9]{1,30}", word):
        raise InputError(f"{place}: expected a whole number, not {shown(word)}")
    return int(word)


def positions(words: Column, lines: Ints, num_nodes: int, origin: str) -> Ints:
    """Read node numbers that count from 1."""
    try:
        numbers = columns.to_numpy(pc.cast(words, pa.int64())) if columns.is_text(words) else words
        wrong = (numbers < 1) | (numbers > num_nodes)
    except pa.ArrowInvalid:
        wrong = ~columns.matches(words, "^[0-9]{1,18}$")
    for row in np.flatnonzero(wrong)[:1]:
        raise InputError(
            f"{origin}, line {lines[row]}: {shown(columns.cell(words, row))} "
            f"is not a node from 1 to {num_nodes:,}"
        )
    return numbers - 1


def _words(stream: ByteStream, comment: str, *, has_tuples: bool = False) -> tuple[Column, Ints, Ints]:
    """Return the words of all lines but comments, the number of each line, and how many words each has."""

    def by_block() -> Iterator[tuple[Column, Ints, Ints]]:
        yield columns.text_column([]), np.empty(0, np.int64), np.empty(0, np.int64)
        for block in decoding.blocks(stream):
            texts = block.text_column()
            rows = np.flatnonzero(~columns.matches(texts, comment))
            texts = pc.ascii_trim_whitespace(columns.take(texts, rows))
            if has_tuples:
                joined = (
                    _TUPLE.sub(lambda found: found[0].replace(" ", _JOINED), line)
                    for line in columns.cells(texts)
                )
                texts = columns.text_column(joined)
            split = pc.ascii_split_whitespace(texts)
            counts = np.diff(columns.to_numpy(split.offsets)) - columns.blanks(texts)
            yield (
                columns.take(split.values, np.flatnonzero(~columns.blanks(split.values))),
                block.first_line + rows,
                counts,
            )

    words, lines, counts = (columns.concatenate(parts) for parts in zip(*by_block(), strict=True))
    if not len(words):
        raise InputError(f"{stream.origin} is empty")
    return words, lines, counts


def _rank_in_line(counts: Ints) -> Ints:
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def read_metis(stream: ByteStream, _: Request) -> Table:
    origin = stream.origin
    words, lines, counts = _words(stream, r"^\s*%")
    top = int(np.argmax(counts > 0))
    place = f"{origin}, line {lines[top]}"
    header = [integer(word, place) for word in columns.cells(words[: counts[top]])]
    if not 2 <= len(header) <= 4 or not re.fullmatch("[01]{3}", flags := f"{[*header, 0][2]:03}"):
        raise InputError(f"{place} is not the header of a METIS file. {_NOT_METIS}")
    labels = numbered_nodes(header[0], 1, place)
    words, lines, counts = words[len(header) :], lines[top + 1 :], counts[top + 1 :]
    node_weights = min((header[3] if len(header) == 4 else 1) * (flags[1] == "1"), len(words) + 1)
    leading, step = (flags[0] == "1") + node_weights, 1 + (flags[2] == "1")
    listed = counts[: len(labels)] - leading
    uneven = (listed < 0).any() or (listed % step).any() or counts[len(labels) :].any()
    if uneven or listed.sum() != 2 * header[1] * step or (leading and len(listed) < len(labels)):
        raise InputError(
            f"{place} promises {header[0]:,} nodes and {header[1]:,} edges, which the lines of this METIS "
            f"file do not hold. Is it cut off? {_NOT_METIS}"
        )
    rank = _rank_in_line(counts) - leading
    at = np.flatnonzero((rank >= 0) & (rank % step == 0))
    sources = np.repeat(np.arange(len(counts)), counts)[at]
    cells = [sources, positions(columns.take(words, at), lines[sources], len(labels), origin)]
    if step == 2:
        cells.append(columns.take(words, at + 1))
    attributes = (
        {"weight": columns.take(words, np.flatnonzero(rank == -node_weights))} if node_weights else {}
    )
    names, batches = ["source", "target", "weight"][: len(cells)], [RowBatch(cells, lines[sources])]
    return Table(
        origin,
        names,
        batches,
        unit="line",
        both_ways=True,
        notes=stream.notes,
        labels=labels,
        attributes=attributes,
        from_text=True,
    )


def _separator(text: str) -> str:
    """Find the mark that splits the first lines into the labels that come again most often."""
    lines = [line for line in text.split("\n")[:1000] if not line.lstrip().startswith("#")]

    def fitness(mark: str) -> tuple[int, bool]:
        cells = [
            cell for line in lines for part in line.split(mark.strip(" ") or None) if (cell := part.strip())
        ]
        return len(cells) - len(set(cells)), len(cells) > sum(bool(line.strip()) for line in lines)

    return max(" \t,;|", key=fitness)


def read_adjlist(stream: ByteStream, request: Request) -> Table:
    text = decoding.preview(stream.head)
    has_tuples = bool(re.search(r"(?m)^\([^()\n]*, [^\n]*\)", text))
    if not has_tuples and (separator := _separator(text)) != " ":
        request = replace(request, format="adjlist", separator=separator)
        return roster.read(edge_list.read(stream, request), request)
    words, lines, counts = _words(stream, r"^\s*#", has_tuples=has_tuples)
    if columns.matches(columns.take(words, np.flatnonzero(_rank_in_line(counts) == 0)), ".:$").all():
        words = pc.replace_substring_regex(words, "(.):$", r"\1")  # as in `a: b c`
    names, codes = columns.dictionary_encode(words)
    names = pc.replace_substring(names, _JOINED, " ") if has_tuples else names
    rank = _rank_in_line(counts)
    at = np.flatnonzero(rank > 0)
    batch = RowBatch([codes[at - rank[at]], codes[at]], np.repeat(lines, counts)[at])
    labels = labels_from_text(columns.cells(names), stream.origin)
    return Table(stream.origin, ["source", "target"], [batch], unit="line", notes=stream.notes, labels=labels)
