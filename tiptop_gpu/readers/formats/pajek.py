"""Pajek's networks and projects. networkx's reader would drop *Arcslist and mix up *Arcs and *Edges."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers.amounts import is_number
from tiptop_gpu.readers.formats.named_nodes import GraphBuilder, choose_network, numbered
from tiptop_gpu.readers.formats.neighbour_lists import integer
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import Request, Table
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_HEADING = re.compile(r"\s*(\*[A-Za-z]*)(.*)")
_RELATION = re.compile(r"\s*[0-9]+\s*:")  # at the start of a row
_TIES = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHER_OBJECTS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy", "*description")


@dataclass
class _Section:
    kind: str
    rest: str  # of its heading
    place: str
    rows: list[tuple[int, str]] = field(default_factory=list)

    def words(self, origin: str) -> Iterator[tuple[str, list[str]]]:
        for line, text in self.rows:
            if ":" in text and (relation := _RELATION.match(text)):
                text = text[relation.end() :]
            words = [quoted or bare for quoted, bare in _WORD.findall(text)]
            yield f"{origin}, line {line}", words or [""]


def _objects(stream: ByteStream) -> list[list[_Section]]:
    """Split a project into its networks, partitions and so on. Each starts with the section that names it."""
    objects: list[list[_Section]] = []
    for line, text in decoding.lines(stream):
        if not text.strip() or text.lstrip().startswith(("%", "#")):
            continue
        if not (heading := _HEADING.match(text)):
            if objects:
                objects[-1][-1].rows.append((line, text))
            continue
        section = _Section(heading[1].lower(), heading[2].strip(), f"{stream.origin}, line {line}")
        if section.kind in ("*network", *_OTHER_OBJECTS):
            objects.append([section])
        elif section.kind == "*vertices" and (not objects or len(objects[-1]) > 1 or objects[-1][0].rows):
            objects.append([replace(section, kind="*network", rest="", rows=[]), section])
        elif section.kind == "*vertices" or (section.kind in _TIES and objects and len(objects[-1]) > 1):
            if section.kind in _TIES:
                objects[-1][0].kind = "*network"  # whatever it was called
            objects[-1].append(section)
        else:
            fault = "comes before *Vertices" if section.kind in _TIES else "is a section that is not read"
            raise InputError(f"{section.place}: Pajek's {shown(heading[1])} {fault}")
    return objects


class _PajekNetwork:
    def __init__(self, vertices: _Section, stream: ByteStream) -> None:
        self._origin, self.builder = stream.origin, GraphBuilder(stream.origin, stream.notes)
        sizes = [*vertices.rest.split(), "", ""]
        self.builder.add_numbered_nodes(integer(sizes[0], vertices.place), vertices.place)
        self._first_mode = int(sizes[1]) if re.fullmatch("[0-9]{1,10}", sizes[1]) else 0
        self.negative_ties = 0
        defined, twice = set[int](), []
        for place, words in vertices.words(self._origin):
            if (number := self._vertex(words[0], place)) in defined:
                twice.append(number)
            defined.add(number)
            self.builder.nodes[number] = dict(zip(["label"], words[1:], strict=False))
        if twice:
            stream.notes.append(
                f"vertex {listed(twice, 5)} is defined twice, and the later definition counts"
            )

    def _vertex(self, word: str, place: str) -> int:
        if (number := integer(word, place)) not in self.builder.nodes:
            raise InputError(
                f"{place}: vertex {number} is not among the {len(self.builder.nodes):,} declared"
            )
        return number

    def add_ties(self, section: _Section) -> None:
        if section.kind == "*matrix":
            self._add_matrix(section)
            return
        undirected = section.kind.startswith("*edges")
        for place, words in section.words(self._origin):
            is_list, weight, targets = section.kind.endswith("list"), "1", words[1:]
            source = self._vertex(words[0].removeprefix("-") if is_list else words[0], place)
            if not is_list:
                targets = targets[:1] or [""]
                weight = words[2] if len(words) > 2 and is_number(words[2]) else "1"
            for word in targets:
                is_negative = is_list and word.startswith("-")  # a line of value -1, in a signed network
                self.negative_ties += is_negative
                target, data = (
                    self._vertex(word[is_negative:], place),
                    {"weight": "-1" if is_negative else weight},
                )
                self.builder.add_edge(source, target, data, undirected=undirected)

    def _add_matrix(self, section: _Section) -> None:
        """A row may span lines. A two-mode matrix has the first mode in its rows, and its ties are mutual."""
        entries: list[str] = []
        for place, words in section.words(self._origin):
            for word in set(words):
                if not is_number(word):
                    raise InputError(f"{place}: {shown(word)} in a matrix is not a number")
            entries += words
        size = len(self.builder.nodes)
        offset = self._first_mode if self._first_mode < size and len(entries) != size * size else 0
        height, width = offset or size, size - offset
        if len(entries) != height * width:
            raise InputError(
                f"{section.place}: the matrix needs {height:,} rows of {width:,} numbers, "
                f"but {len(entries):,} numbers follow. Is it cut off?"
            )
        zeros = {word for word in set(entries) if re.fullmatch(r"[-+]?[0.,]+(?:[eE].*)?", word)}
        for index, word in enumerate(entries):
            if word not in zeros:
                row, column = divmod(index, width)
                self.builder.add_edge(row + 1, offset + column + 1, {"weight": word}, undirected=bool(offset))


def read(stream: ByteStream, request: Request) -> Table:
    objects, notes = _objects(stream), stream.notes
    at = [index for index, found in enumerate(objects) if found[0].kind == "*network" and len(found) > 1]
    names = [objects[index][0].rest.strip('"') for index in at]
    if (
        request.network is None and len(at) > 1 and at[0] == 0 and at[1] > 1
    ):  # a network, its data, and others
        notes.append(f"read the first of {numbered(names)}; pick another with network= (--network)")
        chosen = 0
    else:
        chosen = at[choose_network(names, request, stream.origin, notes)]
    _, vertices, *ties = objects[chosen]
    network = _PajekNetwork(vertices, stream)
    for section in ties:
        network.add_ties(section)
    if network.negative_ties:
        notes.append(f"{counted(network.negative_ties, 'tie')} with a minus sign in a list, read as ties too")
    relations = dict.fromkeys(
        section.rest.replace('"', "") for section in ties if section.rest.startswith(":")
    )
    if len(relations) > 1:
        notes.append(f"{counted(len(relations), 'relation')} read as one: {listed(relations, 8)}")
    if others := dict.fromkeys(found[0].kind for found in objects if found[0].kind != "*network"):
        notes.append(f"only the network is read, and not the project's {', '.join(others)}")
    return network.builder.table(label_key="label")
