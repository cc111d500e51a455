"""Which reader takes which file: by the `format` asked for, else by its first bytes, else by its name."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.formats import refusals
from tiptop_gpu.readers.streams import archives, decoding
from tiptop_gpu.readers.streams.stream import ByteStream, open_stream
from tiptop_gpu.readers.table import SEPARATORS, SHAPES, Request, Table
from tiptop_gpu.support.wording import listed, shown


@dataclass(frozen=True)
class Format:
    reader: str  # "module:function" in formats/, which takes (stream, request)
    magic: bytes | None = None  # a pattern for the first bytes
    opening: str | None = None  # a pattern for the start of the text
    suffixes: tuple[str, ...] = ()  # trusted if no pattern matches


_ROW_OF_IDS = rb"(?:#(?! GMT ).*\n)*+[0-9]++[ \t,][0-9]"
_COMMENTS = r"(?:\s*+[%#].*+)*+\s*+"
FORMATS = {
    "saved": Format("saved:read", magic=rb"\x93NUMPY(?s:.{0,20})tiptop_gpu", suffixes=(".tiptop",)),
    "npy": Format("binary:read_npy", magic=rb"\x93NUMPY"),
    "npz": Format("binary:read_npz"),
    "parquet": Format("binary:read_parquet", magic=rb"PAR1[\x00-\x08\x15]"),
    "feather": Format("binary:read_feather", magic=rb"ARROW1\0"),
    "excel": Format("excel:read"),
    "mtx": Format("matrix_market:read", opening=r"\s*+%+ ?MatrixMarket", suffixes=(".mtx",)),
    "pajek": Format(
        "pajek:read",
        opening=_COMMENTS
        + r"(?:\*(?:network|vertices|partition|vector|permutation|cluster|hierarchy|description)\s"
        r"|\*(?:arcs|edges)(?:list)?\s*\n|.++\s*+\*vertices\s++[0-9])",
        suffixes=(".paj",),
    ),
    "gdf": Format("gdf:read", opening=_COMMENTS + r"""(?:.++\s*+)??["']?(?:node|edge)def\s*>"""),
    "ucinet": Format(
        "ucinet:read",
        opening=_COMMENTS + r"dl[\s,:;]++(?:n[rcm]?[\s=,:]++[0-9]"
        r"|format\s*[=\s]\s*\w|(?:\w+\s+)?labels\s*(?::|emb)|diagonal\b|data\s*:)",
    ),
    "graphml": Format(
        "xml_graphs:read_graphml", opening=refusals.XML_ROOT + r"graphml\b", suffixes=(".graphml",)
    ),
    "gexf": Format("xml_graphs:read_gexf", opening=refusals.XML_ROOT + r"gexf\b", suffixes=(".gexf",)),
    "gml": Format(
        "gml:read",
        opening=_COMMENTS + r'(?:(?:Creator|Version|comment)\s++(?:"[^"]*"|\S+)\s++)*+graph\s*+\[',
        suffixes=(".gml",),
    ),
    "json": Format("json_graphs:read", opening=r'\s*+(?:\{\s*+"|\[\s*+[\[{])', suffixes=(".json", ".jsonl")),
    "metis": Format("neighbour_lists:read_metis", suffixes=(".graph", ".metis")),
    "adjlist": Format(
        "neighbour_lists:read_adjlist",
        opening=r"#.*\n+# GMT .*\n(?!(?:#.*\n+)*+(?:\S+ [0-9]+\n+)++\S+ \{)",
        suffixes=(".adjlist",),
    ),
    **dict.fromkeys(["edgelist", "matrix", "roster", *SEPARATORS], Format("edge_list:read")),
}
_ALIASES = {
    "xlsx": "excel",
    "matrixmarket": "mtx",
    "net": "pajek",
    "txt": "edgelist",
    "arrow": "feather",
    "paj": "pajek",
    "dl": "ucinet",
    "ucinetdl": "ucinet",
    "neo4j": "edgelist",
}
_PLAIN_SUFFIXES = ("", ".txt", ".csv", ".tsv", ".edges", ".edgelist")


def _detect(stream: ByteStream, request: Request) -> str:
    by_name = next((name for name, kind in FORMATS.items() if stream.suffix in kind.suffixes), "edgelist")
    opens_with_ids = re.match(_ROW_OF_IDS, stream.head)
    if opens_with_ids and stream.suffix in _PLAIN_SUFFIXES:  # the usual case, which compiles no other pattern
        return by_name
    text = decoding.preview(stream.head)
    for name, kind in {} if opens_with_ids else FORMATS.items():
        if (kind.magic and re.match(kind.magic, stream.head)) or (
            kind.opening and re.match(kind.opening, text, re.I)
        ):
            return name
    refusals.check_file(stream, text, request)
    return by_name


def _format_name(asked: object) -> str:
    name = re.sub(r"[-_. ]", "", str(asked).lower())
    name = _ALIASES.get(name, name)
    if name not in FORMATS:
        raise InputError(f"format {shown(asked)} is unknown. The formats: {listed(FORMATS, len(FORMATS))}")
    return name


@contextmanager
def unpacked_file(
    source: Any, role: str, progress: bool | None = False
) -> Iterator[tuple[ByteStream, str | None]]:
    """Yield the innermost bytes of a file, and their format if the wrapping tells it."""
    with ExitStack() as stack:
        yield archives.unpacked(open_stream(source, stack, progress), role, stack)


def read_stream(stream: ByteStream, request: Request, known: str | None) -> Table | Network:
    if not stream.head:
        raise InputError(f"{stream.origin} is empty")
    if not known and request.format in SHAPES:  # which says nothing of how the table is stored
        known = next(
            (name for name in ("parquet", "feather") if re.match(FORMATS[name].magic or b"", stream.head)),
            None,
        )
    module, function = FORMATS[known or request.format or _detect(stream, request)].reader.split(":")
    return getattr(import_module(f"tiptop_gpu.readers.formats.{module}"), function)(stream, request)


@contextmanager
def opened_file(source: Any, request: Request) -> Iterator[Table | Network]:
    if request.format is not None:
        request = replace(request, format=_format_name(request.format))
    with unpacked_file(source, request.role, request.progress) as (stream, known):
        stream.encoding = None if request.encoding is None else decoding.codec_name(request.encoding)
        yield read_stream(stream, request, known)
