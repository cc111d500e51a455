"""UCINET's DL: a header of keywords, and after `data:` one or more matrices, written whole or as lists.

Rows and columns are the same nodes, unless the header gives two modes. Ties between two modes are mutual.
As in UCINET, labels that differ only in letter case are the same.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits
from tiptop_gpu.readers.formats.named_nodes import GraphBuilder, choose_network
from tiptop_gpu.readers.formats.neighbour_lists import integer
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import Request, Table
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import shown

_WORD = re.compile(r""""([^"\n]*)"|'([^'\n]*)'(?![^\s,=])|([^\s,=]+)""")
_DATA = re.compile(r"""(?i)"[^"]*"|(?P<data>\bdata\s*:|^\s*data\s*$)""")
_SETTING = r"\b(?P<key>n[rcm]?|format|diag(?:onal)?|datafile)\b{}(?P<value>\w+)"
_KEYWORD = re.compile(
    r'(?i)"[^"\n]*"|\b(?:(?P<side>row|col|matrix|level)(?:umn)?s?\s++)?'
    r"(?P<labels>labels?\s*+(?:=?\s*+(?P<embedded>embedded)\s*+:?|:))|" + _SETTING.format(r"\s*+=\s*+")
)
_LAYOUT = re.compile(
    r"(fullmatrix|upperhalf|lowerhalf|blockmatrix|nodelist|rankedlist|edgelist|edgearray)(1b|[12]?)"
)
_SHORT = {"fm": "fullmatrix", "full": "fullmatrix", "uh": "upperhalf", "lh": "lowerhalf", "bm": "blockmatrix"}
_SHORT |= {"nl": "nodelist", "rl": "rankedlist", "el": "edgelist", "ea": "edgearray"}
_MISSING = 1e37  # UCINET writes 1E38 for a value that is not known

_Row = tuple[str, list[str]]  # its place, and its words
_Tie = tuple[int, int, float]  # row and column, from 0, and the value


def _words(text: str) -> list[str]:
    return ["".join(groups) for groups in _WORD.findall(text)]


@lru_cache(maxsize=1024)
def _number(word: str) -> float | None:
    if word.lower() in (".", "na"):
        return 0.0
    try:
        return 0.0 if math.isnan(value := float(word)) or value >= _MISSING else value
    except ValueError:
        return None


def _folded(labels: list[str]) -> set[str]:
    return {label.casefold() for label in labels}


def _value(word: str, place: str) -> float:
    if (value := _number(word)) is None:
        raise InputError(f"{place}: {shown(word)} is not a number, as this UCINET DL layout needs")
    return value


@dataclass
class _Axis:
    """The rows or the columns. Embedded labels are numbered as they appear, after those of the header."""

    size: int
    embedded: bool
    labels: list[str] = field(default_factory=list)
    _positions: dict[str, int] = field(default_factory=dict)
    _listed: dict[str, int] = field(default_factory=dict)

    def position(self, word: str, place: str) -> int:
        if not self.embedded and word.isascii() and word.isdigit():
            if not 1 <= (number := integer(word, place)) <= self.size:
                raise InputError(f"{place}: {word} is not a node from 1 to {self.size:,}")
            return number - 1
        if not self._positions:  # a header that lists both `a` and `A` has told them apart
            self._positions = {label.casefold(): index for index, label in enumerate(self.labels)}
            self._listed = {label: index for index, label in enumerate(self.labels)}
        if word in self._listed:
            return self._listed[word]
        if (key := word.casefold()) not in self._positions:
            if not self.embedded or 0 < self.size <= len(self.labels):
                fault = (
                    f"is beyond the {self.size:,} declared" if self.embedded else "needs 'labels embedded'"
                )
                raise InputError(f"{place}: the label {shown(word)} {fault} in this UCINET DL file")
            self._positions[key] = len(self.labels)
            self.labels.append(word)
        return self._positions[key]


class _Header:
    def __init__(self, text: str, origin: str) -> None:
        self._origin, self._lists, self._embedded = origin, dict[str, str](), set[str]()
        keywords = [found for found in _KEYWORD.finditer(text) if found["labels"] or found["key"]]
        first_list = next((found.start() for found in keywords if found["labels"]), len(text))
        loose = re.finditer(_SETTING.format(r"[\s=,:]++"), text[:first_list], re.IGNORECASE)
        settings = {
            found["key"].lower()[:4]: found["value"].lower() for found in (*loose, *keywords) if found["key"]
        }
        for found, end in zip(
            keywords, [*(found.start() for found in keywords[1:]), len(text)], strict=False
        ):
            if found["labels"]:
                side = (found["side"] or "").lower().replace("level", "matrix")
                if found["embedded"]:
                    self._embedded.add(side)
                if listed := text[found.end() : end].strip():
                    self._lists[side] = listed
        if re.search(r"(?i)\bembedded\b", text[:first_list]):
            self._embedded.add("")
        if "data" in settings:
            raise InputError(f"{origin} is UCINET DL with its data in another file. Put that after 'data:'")
        name = settings.get("form", "fullmatrix")
        layout = _LAYOUT.fullmatch(re.sub("^[a-z]+", lambda stem: _SHORT.get(stem[0], stem[0]), name))
        if not layout:
            raise InputError(
                f"{origin} is UCINET DL in the format {shown(name)}, which is not read as a network"
            )
        self.layout, self.variant = layout[1], layout[2]
        self.diagonal = {"p": True, "a": False}.get(settings.get("diag", "")[:1])
        size = {key: integer(value, origin) for key, value in settings.items() if key.startswith("n")}
        self.height, self.width = (size.get(key, size.get("n", 0)) for key in ("nr", "nc"))
        self.depth = max(size.get("nm", 1), 1)
        limits.check_node_count(max(self.height, self.width), origin)
        limits.check_columns(self.depth, origin)
        rows, columns = (
            _folded(self.labels(side, count)) for side, count in (("row", self.height), ("col", self.width))
        )
        differ = self.height != self.width or bool(rows and columns and rows != columns)
        declared = self.variant == "2" or ("nr" in size and "n" not in size and self.layout == "fullmatrix")
        same = rows and rows == columns and "col" in self._lists and self.variant != "2"
        self.two_modes = differ or (declared and not same)

    def labels(self, side: str, count: int) -> list[str]:
        """Return a list of the header, in which unquoted labels with spaces go one to a line or comma."""
        text = self._lists.get(side, self._lists.get("", "") if side != "matrix" else "")
        found = _words(text)
        for marks in ("\n", "[\n,]"):
            if (
                len(found) > count
                and len(whole := [s.strip() for s in re.split(marks, text) if s.strip()]) == count
            ):
                return [label.strip('",') for label in whole]
        if side not in self._lists and self.height != self.width and len(found) == self.height + self.width:
            return found[: self.height] if side == "row" else found[self.height :]
        if count and len(found) > count:
            raise InputError(f"{self._origin}: its UCINET DL header has {len(found):,} labels for {count:,}")
        return found

    def axes(self) -> tuple[_Axis, _Axis]:
        rows, columns = (
            _Axis(size, bool({side, ""} & self._embedded), self.labels(side, size))
            for side, size in (("row", self.height), ("col", self.width))
        )
        if not self.two_modes and rows.embedded == columns.embedded and not (rows.labels and columns.labels):
            rows.labels = rows.labels or columns.labels
            return rows, rows
        return rows, columns


def _matrix_ties(
    header: _Header, data: list[_Row], chosen: int, rows: _Axis, columns: _Axis
) -> Iterator[_Tie]:
    """Rows may span lines. Embedded column labels come before each matrix, or only before the first."""
    height, width, depth, half = header.height, header.width, header.depth, header.layout != "fullmatrix"
    count = sum(len(words) for _, words in data)
    shapes = {
        depth * ((height * (height + 1) // 2 if half else height * width) - height * (not diagonal))
        + depth * height * rows.embedded
        + headings * width * columns.embedded: (diagonal, headings)
        for diagonal in (
            [header.diagonal] if header.diagonal is not None else [False, True] if half else [True]
        )
        for headings in (1, depth)
    }
    if count not in shapes or (half and height != width):
        raise InputError(
            f"{data[0][0]}: this UCINET DL header calls for {max(shapes):,} entries, but {count:,} follow. "
            "Is it cut off?"
        )
    diagonal, headings = shapes[count]
    entries = ((word, place) for place, words in data for word in words)
    order = list(range(width))
    for matrix in range(chosen + 1):
        if columns.embedded and matrix < headings:
            order = [columns.position(*entry) for entry in islice(entries, width)]
        for index in range(height):
            row = rows.position(*next(entries)) if rows.embedded else index
            first, stop = (
                index * (header.layout == "upperhalf"),
                index + 1 if header.layout == "lowerhalf" else width,
            )
            for column in range(first, stop):
                if (diagonal or column != index) and (value := _value(*next(entries))) and matrix == chosen:
                    yield row, order[column], value


def _list_ties(header: _Header, data: list[_Row], chosen: int, rows: _Axis, columns: _Axis) -> Iterator[_Tie]:
    """A line `!` ends a matrix. In an edge array, each line has the values of all matrices."""
    matrix = count = 0
    longest = max(len(words) for _, words in data)  # a first choice weighs most, and the last possible one 1
    for place, words in data:
        if words[0] in ("!", "|"):
            matrix, count = matrix + 1, 0
            continue
        count += 1
        if header.variant == "1b":  # the rows in order, each opening with its length
            if integer(words[0], place) != len(words) - 1 or count > header.height:
                raise InputError(f"{place} does not fit UCINET's nodelist1b")
            row = count - 1
        else:
            row = rows.position(words[0], place)
        if header.layout.startswith("edge") and len(words) > 1:
            column, at = columns.position(words[1], place), 2 + chosen * (header.layout == "edgearray")
            value = _value(words[at], place) if at < len(words) else float(at == 2)
            if value and (matrix == chosen or header.layout == "edgearray"):
                yield row, column, value
            continue
        for rank, word in enumerate(words[1:], 1):
            column = columns.position(word, place)
            if matrix == chosen:
                yield row, column, longest - rank if header.layout == "rankedlist" else 1
    if header.layout != "edgearray" and not chosen <= matrix <= header.depth - bool(count):
        raise InputError(
            f"{data[-1][0]}: the UCINET DL header has nm = {header.depth}, which the data does not fit"
        )


def _block_ties(
    header: _Header, data: list[_Row], chosen: int, rows: _Axis, columns: _Axis
) -> Iterator[_Tie]:
    """Read `rows 1 to 3`, `cols all`, `value 1`: later blocks overwrite earlier ones."""
    limits.check_memory(8 * header.height * header.width, data[0][0])
    values, matrix = np.zeros((header.height, header.width)), 0
    block = {"row": np.arange(header.height), "col": np.arange(header.width)}
    for place, words in data:
        text = " ".join(words).replace("=", " ")
        matrix += text in ("!", "|")
        opening, *parts = re.split(r"(?i)\b(row|col|val|dia)(?:s|umns?|ues?|g|gonal)?\b", text.strip("!|"))
        if opening.strip():
            raise InputError(f"{place}: {shown(opening)} has no meaning in UCINET's blockmatrix")
        for key, rest in zip(map(str.lower, parts[::2]), parts[1::2], strict=True):
            if key == "val" and matrix == chosen:
                values[np.ix_(block["row"], block["col"])] = _value(rest.strip(), place)
            elif key in block:
                axis = rows if key == "row" else columns
                members = np.full(axis.size, rest.strip().lower() == "all")
                for first, last in re.findall(r"(?i)(?!all\b)\b(\w+)(?:\s*(?:\bto\b|-)\s*(\w+))?", rest):
                    members[axis.position(first, place) : axis.position(last or first, place) + 1] = True
                block[key] = np.flatnonzero(members)
    for row in range(header.height):
        yield from ((row, column, values[row, column]) for column in np.flatnonzero(values[row]).tolist())


def _split(stream: ByteStream) -> tuple[str, list[_Row]]:
    """Return the header's text, and the lines of the data that hold anything."""
    header, lines = list[str](), decoding.lines(stream)
    for line, text in lines:
        if keyword := next((found for found in _DATA.finditer(text) if found["data"]), None):
            rest = [(line, text[keyword.end() :]), *lines]
            data = [(f"{stream.origin}, line {at}", words) for at, row in rest if (words := _words(row))]
            if data:
                return "\n".join([*header, text[: keyword.start()]]), data
        header.append(text)
    raise InputError(f"{stream.origin} is UCINET DL with nothing after 'data:'. Is it cut off?")


def _graph(header: _Header, data: list[_Row], chosen: int, stream: ByteStream) -> Table:
    rows, columns = header.axes()
    is_list = header.layout.endswith(("list", "array"))
    if not all(axis.size or (is_list and axis.embedded) for axis in (rows, columns)):
        raise InputError(f"{stream.origin} is UCINET DL without its size: n, or nr and nc")
    reader = _list_ties if is_list else _block_ties if header.layout == "blockmatrix" else _matrix_ties
    builder, ties = GraphBuilder(stream.origin, stream.notes), []
    for tie in reader(header, data, chosen, rows, columns):
        ties.append(tie)
        builder.check_room(len(ties))
    height, width = (len(axis.labels) if is_list and axis.embedded else axis.size for axis in (rows, columns))
    same = bool(rows.labels) and _folded(rows.labels) == _folded(columns.labels)
    two_modes = header.two_modes and not (same and rows.embedded and header.variant != "2")
    if two_modes:
        stream.notes.append(
            f"read as two kinds of node, {height:,} in the rows and {width:,} in the columns, "
            "whose ties are mutual"
            + ("; if they are the same nodes, write n for nr and nc" if height == width else "")
        )
    if header.layout == "rankedlist":
        stream.notes.append("in the ranked lists, a first choice weighs most, and each later one 1 less")
    if unnamed := max(rows.size - height, 0) + max(columns.size - width, 0) * two_modes:
        stream.notes.append(f"{counted(unnamed, 'node')} declared in the header, but never named, left out")
    builder.add_numbered_nodes(height + width if two_modes else max(height, width), stream.origin)
    offset = height if two_modes else 0
    clash = two_modes and not _folded(rows.labels).isdisjoint(_folded(columns.labels))
    for axis, first, side in ((columns, offset + 1, "column"), (rows, 1, "row")):
        for number, label in enumerate(axis.labels, first):
            builder.nodes[number]["label"] = f"{side} {label}" if clash else label
    number_of = {label.casefold(): number for number, label in enumerate(rows.labels, 1)}
    reordered = same and not two_modes and rows.labels != columns.labels
    for row, column, value in ties:
        target = number_of[columns.labels[column].casefold()] if reordered else offset + column + 1
        builder.add_edge(
            row + 1, target, {"weight": float(value)}, undirected=two_modes or "half" in header.layout
        )
    return builder.table(label_key="label")


def read(stream: ByteStream, request: Request) -> Table:
    text, data = _split(stream)
    header = _Header(text, stream.origin)
    names = [*header.labels("matrix", header.depth), *[""] * header.depth][: header.depth]
    chosen = choose_network(names, request, stream.origin, stream.notes)
    return _graph(header, data, chosen, stream)
