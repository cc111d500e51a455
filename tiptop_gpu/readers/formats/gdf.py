"""GDF, as GUESS, Gephi and Netvizz write it: a table under `nodedef>`, and one under `edgedef>`.

As in those programs, an edge is undirected unless its column `directed` says otherwise.
"""

import re
from functools import cache

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits
from tiptop_gpu.readers.delimited.records import PADDING
from tiptop_gpu.readers.formats.named_nodes import GraphBuilder
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import Request, Table
from tiptop_gpu.support.wording import shown

_HEADING = re.compile(r"""\s*(["']?)(node|edge)def\s*>(.*)""", re.IGNORECASE)
_TYPE = re.compile(
    r"(?i)\s(?:(?:var)?char|string|text|bool(?:ean)?|bit|(?:tiny|small|big)?int(?:eger)?|long|float|double|real"
    r"|decimal|numeric|date(?:time)?|default)\b(?!\s+(?:varchar|boolean|int|integer|float|double)\b)"
)
_MOST_UNCLOSED = 20  # quotes in a line, each of which costs a pass over it
_DEFAULT = re.compile(r"(?i)\sdefault\s+(.*)")
_DIRECTED = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False, "": False}


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """A quote closes only at the end of its cell, since exporters leave the quotes inside as they are."""
    end = rf" *+(?:{separator}|$)"
    quoted = rf"""(?P<mark>["'])(?P<quoted>(?:\\(?P=mark)|(?P=mark){{2}}|(?!(?P=mark){end}).)*+)(?P=mark)"""
    return re.compile(rf" *+(?:{quoted}|(?P<bare>[^{separator}]*+)){end}")


def _cells(text: str, separator: str, place: str) -> list[str]:
    if '"' not in text and "'" not in text:
        cells = text.split(separator)
    else:
        cells, unclosed = [], 0
        for found in _cell_pattern(separator).finditer(text):
            mark, bare = found["mark"], found["bare"]
            unclosed += not mark and bare.startswith(("'", '"'))  # as in 't Hart
            if unclosed > _MOST_UNCLOSED or (not mark and bare.startswith('"') and bare.count('"') == 1):
                raise InputError(f"{place}: a quote opens a cell and does not close at its end")
            cells.append(found["quoted"].replace(2 * mark, mark).replace(f"\\{mark}", mark) if mark else bare)
            limits.check_columns(len(cells), place)
    cells = [cell.strip(PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _columns(definitions: str, separator: str, place: str) -> dict[str, str]:
    """Return each column's default, by its name."""
    defaults: dict[str, str] = {}
    for definition in _cells(
        re.sub(r"\(\s*[0-9]+\s*(?:,\s*[0-9]+\s*)?\)", "", definitions), separator, place
    ):
        name, default = _TYPE.split(definition, 1)[0].strip(" \"'"), _DEFAULT.search(definition)
        name = name.lower() if name.lower() in ("name", "node1", "node2", "directed") else name
        defaults[f"{name} {len(defaults) + 1}" if name in defaults else name] = (
            default[1].strip("\"'") if default else ""
        )
        limits.check_columns(len(defaults), place)
    return defaults


def read(stream: ByteStream, _: Request) -> Table:
    builder = GraphBuilder(stream.origin, stream.notes)
    kind, separator, defaults, keys = "", ",", dict[str, str](), list[str]()
    for line, text in decoding.lines(stream):
        place = f"{stream.origin}, line {line}"
        if heading := _HEADING.match(text):
            kind, separator = heading[2].lower(), next((m for m in ",;\t" if m in heading[3].strip()), ",")
            defaults = _columns(heading[1] + heading[3], separator, place)
            usual = ["name"] if kind == "node" else ["node1", "node2"]
            keys = usual if defaults.keys() >= set(usual) else list(defaults)[: len(usual)]
            if len(keys) < len(usual):
                raise InputError(f"{place}: GDF's {kind}def> needs the columns {' and '.join(usual)}")
            continue
        if not kind or re.match(r"#(?:\s|$)", text) or not (cells := _cells(text, separator, place)):
            continue
        if len(cells) > len(defaults):
            raise InputError(
                f"{place} has {len(cells)} cells where GDF's {kind}def> has {len(defaults)}: {shown(text)}. "
                "Put quotes around a cell that holds the separator"
            )
        filled = {name: cell for name, cell in zip(defaults, cells, strict=False) if cell}
        data = defaults | {  # Gephi writes null for a value that it does not have
            name: cell for name, cell in filled.items() if name in keys or cell.lower() != "null"
        }
        ends = [data.pop(key) for key in keys]
        if not all(ends):
            raise InputError(f"{place}: the name of a node is missing")
        if kind == "node":
            builder.add_node(ends[0], data)
        elif (directed := _DIRECTED.get((said := data.pop("directed", "")).lower())) is None:
            raise InputError(f"{place}: directed is {shown(said)}, where GDF has true or false")
        else:
            builder.add_edge(ends[0], ends[1], data, undirected=not directed)
    if kind == "edge" and "directed" not in defaults:
        stream.notes.append(
            "GDF without a column 'directed' is undirected; for arcs, pass directed=True (--directed)"
        )
    builder.declare_ends()
    table = builder.table()
    table.has_orientation = True
    return table
