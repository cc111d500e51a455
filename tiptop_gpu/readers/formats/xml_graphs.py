"""GraphML and GEXF, through expat. A document that declares entities is refused, and nothing is fetched."""

import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits
from tiptop_gpu.readers.formats.named_nodes import GraphBuilder, choose_network
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import Request, Table
from tiptop_gpu.support.wording import failing_as_input

_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]{0,100}encoding=[\"'](?!utf)([\w-]+)", re.IGNORECASE)
_ENTITY = re.compile(r"&(?!amp;|lt;|gt;|quot;|apos;|#)")


def _parse(stream: ByteStream) -> Element:
    """Return the root element, with no namespace prefixes in the tags."""
    tree, parser, open_tags = TreeBuilder(), expat.ParserCreate(), []

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2])
        limits.check_nesting(len(open_tags), stream.origin)
        tree.start(open_tags[-1], attributes)

    def refuse(*_: Any) -> None:
        raise InputError(f"{stream.origin} declares or uses an XML entity, and entities are not expanded")

    def outside_declarations() -> int:  # expat would drop an unknown entity from an attribute unseen
        if _ENTITY.search(text):
            refuse()
        return 1

    parser.NotStandaloneHandler = outside_declarations
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: tree.end(open_tags.pop())
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    with failing_as_input(stream.origin, "cut off, or not well-formed XML"):
        declared = None if stream.encoding else _DECLARED_ENCODING.match(stream.head)
        text = stream.read().decode(declared[1].decode()) if declared else decoding.whole_text(stream)
        parser.Parse(text.lstrip(), True)
    return tree.close()


def _chosen_graph(root: Element, stream: ByteStream, request: Request) -> Element:
    graphs = root.findall("graph")
    graph = graphs[choose_network([g.get("id", "") for g in graphs], request, stream.origin, stream.notes)]
    if graph.find(".//hyperedge") is not None:
        raise InputError(f"{stream.origin} has edges among more than two nodes, which have no meaning here")
    return graph


class _DeclaredKeys:
    """The names and defaults that a file declares for the data of nodes, or of edges."""

    def __init__(self, declarations: list[Element], name_field: str) -> None:
        self._names = {key.get("id"): key.get(name_field) or key.get("id", "") for key in declarations}
        defaults = ((key.get("id"), key.findtext("default")) for key in declarations)
        self._defaults = {self._names[key]: value.strip() for key, value in defaults if value is not None}

    def named(self, values: list[tuple[str | None, str | None]]) -> dict[str, Any]:
        return self._defaults | {
            self._names.get(key, str(key)): (value or "").strip() for key, value in values
        }


def read_graphml(stream: ByteStream, request: Request) -> Table:
    root, builder = _parse(stream), GraphBuilder(stream.origin, stream.notes)
    graph = _chosen_graph(root, stream, request)
    keys = {
        kind: _DeclaredKeys(
            [k for k in root.findall("key") if k.get("for", "all") in (kind, "all")], "attr.name"
        )
        for kind in ("node", "edge")
    }

    def data(element: Element) -> dict[str, Any]:
        return keys[element.tag].named([(value.get("key"), value.text) for value in element.findall("data")])

    for node in graph.iter("node"):
        builder.add_node(node.get("id"), data(node))
    default = "false" if graph.get("edgedefault", "").lower() == "undirected" else "true"
    for edge in graph.iter("edge"):
        undirected = edge.get("directed", default).lower() in ("false", "0")
        builder.add_edge(edge.get("source"), edge.get("target"), data(edge), undirected=undirected)
    by_igraph = all(node == f"n{index}" for index, node in enumerate(builder.nodes))
    return builder.table(label_key="name" if by_igraph else None)


def read_gexf(stream: ByteStream, request: Request) -> Table:
    graph, builder = _chosen_graph(_parse(stream), stream, request), GraphBuilder(stream.origin, stream.notes)
    keys = {
        kind: _DeclaredKeys(graph.findall(f"attributes[@class='{kind}']/attribute"), "title")
        for kind in ("node", "edge")
    }

    def data(element: Element) -> dict[str, Any]:
        values = [(v.get("for", v.get("id")), v.get("value")) for v in element.findall("attvalues/attvalue")]
        if len(dict(values)) < len(values):
            raise InputError(f"{stream.origin} has attributes that change over time. Export one moment of it")
        return keys[element.tag].named(values)

    for node in graph.iter("node"):
        builder.add_node(node.get("id"), data(node))
    weighted = graph.find(".//edge[@weight]") is not None
    for edge in graph.iter("edge"):
        kind = edge.get("type", graph.get("defaultedgetype", "undirected")).lower()
        weight = {"weight": edge.get("weight", "1")} if weighted else {}
        builder.add_edge(
            edge.get("source"), edge.get("target"), weight | data(edge), undirected=kind != "directed"
        )
    return builder.table()
