"""JSON: the node-link form of networkx and D3, Kumu's, a list of rows, or one record a line."""

import json
import re
from itertools import accumulate
from typing import Any

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits
from tiptop_gpu.readers.formats import neo4j, refusals
from tiptop_gpu.readers.formats.named_nodes import GraphBuilder
from tiptop_gpu.readers.objects.arrays import read_mapping, read_rows
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import Request, Table
from tiptop_gpu.support.wording import failing_as_input

_ALL_BUT_BRACKETS = re.compile(r'"(?:[^"\\]|\\.)*+"?|[^"\[\]{}]+', re.DOTALL)


def parse(text: str, origin: str) -> Any:
    brackets = _ALL_BUT_BRACKETS.sub("", text)
    limits.check_nesting(max(accumulate(1 if b in "[{" else -1 for b in brackets), default=0), origin)
    with failing_as_input(origin, "cut off, or not valid JSON (for a table, pass format='edgelist')"):
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]


def _hashable(node: Any, origin: str) -> Any:
    if isinstance(node, dict):
        raise InputError(f"{origin} has an object where a node's id should be")
    return tuple(_hashable(part, origin) for part in node) if isinstance(node, list) else node


def _node_link(document: dict[str, Any], links: Any, stream: ByteStream) -> Table:
    builder, nodes, origin = GraphBuilder(stream.origin, stream.notes), document["nodes"], stream.origin
    if not all(
        isinstance(part, list) and all(isinstance(item, dict) for item in part) for part in (nodes, links)
    ):
        raise InputError(f"{origin}: its nodes and links must be lists of objects")
    by_position = not any("id" in node for node in nodes)
    for position, node in enumerate(nodes):
        builder.add_node(position if by_position else _hashable(node.get("id"), origin), node)
    for link in links:
        source, target = (_hashable(link.pop(end, None), origin) for end in ("source", "target"))
        builder.add_edge(source, target, link, undirected=document.get("directed") is False)
    table = builder.table(label_key="name" if by_position else None, typed=True)
    if "directed" not in document:
        table.both_ways = None
    return table


def _kumu(document: dict[str, Any], stream: ByteStream) -> Table:
    """Read a blueprint, whose connections name elements by id or by label, or a project's backup."""
    builder, origin = GraphBuilder(stream.origin, stream.notes), stream.origin
    elements, connections = document.get("elements", []), document["connections"]
    if not isinstance(elements, list) or not all(isinstance(item, dict) for item in elements + connections):
        raise InputError(f"{origin}: Kumu's elements and connections must be lists of objects")

    def fields(item: dict[str, Any]) -> dict[str, Any]:
        nested = item.pop("attributes", None)
        return {
            name.lower(): value
            for name, value in (item | (nested if isinstance(nested, dict) else {})).items()
        }

    id_of: dict[Any, Any] = {}
    for element in map(fields, elements):
        names = [_hashable(element[key], origin) for key in ("_id", "id", "label") if key in element]
        builder.add_node(names[0] if names else None, element)
        for name in names[1:]:
            id_of.setdefault(name, names[0])
    has_direction = False
    for number, link in enumerate(map(fields, connections), 1):
        ends = [_hashable(link.pop(end, None), origin) for end in ("from", "to")]
        if None in ends:
            raise InputError(f"{origin}, connection {number}: Kumu's connections need 'from' and 'to'")
        source, target = (end if end in builder.nodes else id_of.get(end, end) for end in ends)
        if link.pop("reversed", None) is True:
            source, target = target, source
        has_direction |= "direction" in link
        is_mutual = str(link.pop("direction", "")).lower() in ("undirected", "mutual")
        builder.add_edge(source, target, link, undirected=is_mutual)
    builder.declare_ends()
    for node, data in builder.nodes.items():
        data.setdefault("label", node)
    table = builder.table(label_key="label", typed=True)
    table.has_orientation, table.both_ways = True, table.both_ways if has_direction else None
    return table


def read(stream: ByteStream, request: Request) -> Table:
    document = parse(decoding.whole_text(stream), stream.origin)
    if request.role == "edges":
        if items := neo4j.json_items(document):
            return neo4j.from_json(items, stream.origin, stream.notes)
        if isinstance(document, dict) and isinstance(document.get("connections"), list):
            return _kumu(document, stream)
        refusals.check_json(document, stream.origin)
    if isinstance(document, dict):
        links = document.get("links", document.get("edges"))
        if "nodes" in document and links is not None and request.role == "edges":
            return _node_link(document, links, stream)
        document = document.get(request.role, document) if request.role != "edges" or links is None else links
    if isinstance(document, dict) and all(isinstance(column, dict) for column in document.values()):
        rows = list(dict.fromkeys(row for column in document.values() for row in column))  # pandas' to_json
        document = {name: [column.get(row) for row in rows] for name, column in document.items()}
    if not isinstance(document, dict | list):
        raise InputError(f"{stream.origin} holds no list of {request.role}")
    try:
        table = (
            read_rows(document, request) if isinstance(document, list) else read_mapping(document, request)
        )
    except InputError as error:
        raise InputError(f"{stream.origin}: {error}") from None
    table.origin, table.notes = stream.origin, stream.notes
    return table
