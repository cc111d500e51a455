"""The work of `load`: read the source, join the node table, and set the probabilities, costs and benefits."""

from collections.abc import Hashable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import Labels, as_column, in_order, locate_column
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers import threads, vocabulary
from tiptop_gpu.readers.building import accounting, attributes, counts, direction, probabilities
from tiptop_gpu.readers.building.assembly import assemble, read_only
from tiptop_gpu.readers.building.edges import Edges, edges_of
from tiptop_gpu.readers.building.node_values import UNPRICED_TOPIC, NodeValues
from tiptop_gpu.readers.building.probabilities import SCHEMES
from tiptop_gpu.readers.labelling.node_table import NodeTable
from tiptop_gpu.readers.options import LoadOptions
from tiptop_gpu.readers.scratch import ScratchSpace
from tiptop_gpu.readers.sources import opened
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.readers.table import SHAPES, Request, Table
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.columns import Column
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import shown

_REACHED_TOPIC = "already reached:"


def build(source: Any, options: LoadOptions, space: ScratchSpace) -> Network:
    """Do the work of `load`, with the per-arc arrays in `space`."""
    try:
        with threads.at_most(options.threads):
            return _build(source, options, space)
    except MemoryError as error:
        raise InputError(
            "the network is beyond the limit of free memory. "
            "`tiptop-gpu convert` reads an edge list in far less"
        ) from error


def _build(source: Any, options: LoadOptions, space: ScratchSpace) -> Network:
    nodes = read_nodes(options)
    expected = [str(name) for name in options.columns or () if not str(name).isdigit()]
    request = Request(
        options.format,
        options.header,
        options.columns,
        options.probability,
        expected,
        progress=options.progress,
        encoding=options.encoding,
        network=options.network,
        tie=options.tie,
        missing=options.missing,
        split=options.split,
    )
    with opened(source, request) as content:
        if isinstance(content, Table) and _may_have_another_shape(content, request):
            from tiptop_gpu.readers.formats import shapes

            content = shapes.as_ties(content, request)
        found = edges_of(content, request, space) if isinstance(content, Table) else content
    if isinstance(content, Table) and isinstance(found, Edges) and content.declared:
        found = counts.check_declared(found, content.declared, space)
    if isinstance(found, Edges):
        found = accounting.settled(found, request, space)
    elif options.tie is not None or options.missing is not None or options.split is not None:
        raise InputError("tie, missing and split are for reading a table: load the network's source again")
    notes = list(found.notes)
    new_labels = []
    if nodes:
        notes += [*nodes.table.notes, nodes.choose_key(found.labels, options.node_id, options.term_names())]
        new_labels = nodes.new_labels(found.labels)
    of_graph: dict[str, Column] = {}
    if isinstance(found, Network):
        network = _reshaped(found, new_labels, options, notes, space)
    else:
        edges = _with_nodes(replace(found, notes=notes), new_labels, space)
        network, of_graph = _from_edges(edges, options, space), edges.attributes
    if isinstance(content, Table) and content.people and len(content.people.names) > 1:
        people = NodeTable.read(content.people)
        network = replace(
            network, attributes=attributes.with_table(network.attributes, people, network.labels, notes)
        )
    if nodes:
        notes += nodes.coverage_notes(network.labels, len(new_labels))
    changes = _changed_terms(NodeValues(network, nodes, of_graph, notes, options.unpriced), options, space)
    if nodes:
        changes["attributes"] = attributes.with_table(network.attributes, nodes, network.labels, notes)
    if options.encoding is not None:
        changes["encoding"] = decoding.codec_name(options.encoding)
    if options.reached is not None:
        changes["benefit"] = _without_reached(replace(network, **changes), options.reached, notes)
    if not changes and network is found:
        return network
    return replace(network, notes=tuple(notes), **changes)


def _may_have_another_shape(table: Table, request: Request) -> bool:
    """Tell this before the readers of such tables are imported, which most edge lists never need."""
    if table.labels is not None or table.ends is not None:
        return False
    if request.format in SHAPES or len(table.names) > 3:
        return True
    if table.named:
        has_ends = all(
            any(map(is_end, table.names)) for is_end in (vocabulary.is_source, vocabulary.is_target)
        )
        return not has_ends or "_id" in table.names  # Neo4j's
    return len(table.names) == 3 and (columns.is_text(first := table.sample(0)) or len(first) <= 3)


def read_nodes(options: LoadOptions) -> NodeTable | None:
    if options.nodes is None:
        return None
    expected = options.term_names() + ([] if options.node_id is None else [str(options.node_id)])
    request = Request(expected=expected, role="nodes", progress=options.progress, encoding=options.encoding)
    with opened(options.nodes, request) as table:
        if not isinstance(table, Table) or table.labels is not None:
            raise InputError("nodes must be a table with a row for each node, not a graph")
        return NodeTable.read(table)


def _with_nodes(edges: Edges, new_labels: list[Hashable], space: ScratchSpace) -> Edges:
    if not new_labels:
        return edges
    old, new = edges.labels, as_column(new_labels)
    if isinstance(old, Labels) and new is not None and columns.is_text(new) == columns.is_text(old.column):
        labels, moved_to = in_order(Labels.of(columns.concatenate([old.column, new])))
    else:
        labels, moved_to = in_order([*old, *new_labels])
    return edges.renumbered(labels, moved_to[: len(edges.labels)], space)


def _from_edges(edges: Edges, options: LoadOptions, space: ScratchSpace) -> Network:
    if not len(edges.labels):
        raise InputError(f"{edges.origin} is empty: it has no edges and no nodes")
    reverse = direction.decide(edges, options.reverse, by_names=options.columns is None)
    arcs, values = assemble(edges, space, directed=options.directed, reverse=reverse)
    edges.notes += accounting.plausibility_notes(edges, arcs)
    if values is not None and options.probability == "normalized-weight":
        values = read_only(probabilities.normalized(arcs, values, space))
        edges.notes.append(f"probabilities: {edges.value_name}, over the sum of the weights into each target")
    elif values is not None:
        edges.notes.append(f"probabilities: {edges.value_name}")
    elif options.probability is None:
        edges.notes.append("probabilities: weighted cascade (1 / in-degree), as the source gives none")
    kept = attributes.of_graph(edges.attributes, from_text=edges.from_text)
    return Network(
        edges.labels, arcs, values, sample_row=direction.sample_row(edges, reverse), attributes=kept
    )


def _reshaped(
    network: Network, new_labels: list[Hashable], options: LoadOptions, notes: list[str], space: ScratchSpace
) -> Network:
    """Apply to a finished network the options that change its arcs or need its weights."""
    if isinstance(options.probability, str) and options.probability not in SCHEMES:
        raise InputError(
            f"a network keeps no columns of arcs: load its source again to use {shown(options.probability)}"
        )
    if new_labels or options.reverse or options.directed is False:
        network = _rebuilt(network, new_labels, options, notes, space)
    if options.probability == "normalized-weight":
        _forget(notes, "probabilities:")
        notes.append("probabilities: the earlier ones, over their sum into each target")
        shares = probabilities.normalized(network.arcs, network.arc_probabilities(), space)
        network = replace(network, probability=read_only(shares), learned=None)
    return network


def _rebuilt(
    network: Network, new_labels: list[Hashable], options: LoadOptions, notes: list[str], space: ScratchSpace
) -> Network:
    per_arc = network.probability if isinstance(network.probability, np.ndarray) else None
    edges = Edges("the network", network.labels, network.arcs.sources, network.arc_targets(), per_arc)
    edges.attributes = {
        role: values for role in ("cost", "benefit") if (values := getattr(network, role)) is not None
    }
    edges = _with_nodes(edges, new_labels, space)
    arcs, per_arc = assemble(edges, space, directed=options.directed, reverse=bool(options.reverse))
    if options.directed is False:
        _forget(notes, "read as")
    notes += edges.notes[options.directed is not False :]
    if options.reverse:
        _forget(notes, direction.TOPIC)
        notes.append(direction.REVERSED)
    probability = network.probability if per_arc is None else per_arc
    rebuilt = Network(edges.labels, arcs, probability, network.model, max_hops=network.max_hops)
    had_unpriced = network.cost is not None and np.isinf(network.cost).any()
    unpriced = "exclude" if had_unpriced or options.unpriced is not None else None  # priced later, if asked
    terms = NodeValues(rebuilt, None, edges.attributes, [], unpriced)
    kept: dict[str, Any] = {
        role: read_only(terms.resolve(role, role, options.stream(role)))
        for role in edges.attributes
        if getattr(options, role) is None
    }
    kept |= {name: getattr(network, name) for name in ("acceptance", "attributes", "learned", "encoding")}
    if new_labels:
        old = as_column(network.labels)
        moved_to = locate_column(edges.labels, columns.object_column(network.labels) if old is None else old)
        kept["attributes"] = attributes.moved(network.attributes, moved_to, len(edges.labels))
        if isinstance(network.acceptance, np.ndarray):
            kept["acceptance"] = np.ones(len(edges.labels))
            kept["acceptance"][moved_to] = network.acceptance
            read_only(kept["acceptance"])
    same_arcs = not options.reverse and options.directed is not False
    return replace(rebuilt, sample_row=network.sample_row if same_arcs else None, **kept)


def _forget(notes: list[str], topic: str) -> None:
    notes[:] = [note for note in notes if not note.startswith(topic)]


def _changed_terms(terms: NodeValues, options: LoadOptions, space: ScratchSpace) -> dict[str, Any]:
    network, notes = terms.network, terms.notes
    changes: dict[str, Any] = {
        name: value for name in ("model", "max_hops") if (value := getattr(options, name)) is not None
    }
    scheme = options.probability
    if scheme in ("weighted-cascade", "trivalency") or isinstance(scheme, Real):
        _forget(notes, "probabilities:")
        changes["probability"], note = _by_scheme(
            scheme, network.num_edges, options.stream("probability"), space
        )
        notes.append(f"probabilities: {note}")
        changes["learned"] = None
    reweighted = changes.keys() - {"max_hops"} or options.reverse or options.directed is False
    if (options.model or network.model) == "lt" and reweighted:
        changes["probability"] = probabilities.fit_linear_threshold(replace(network, **changes), space, notes)
    for role in ("cost", "benefit"):
        if getattr(options, role) is not None:
            _forget(notes, f"{role}s:")
            changes[role] = terms.resolve(role, getattr(options, role), options.stream(role))
    if options.benefit is not None and any(note.startswith(_REACHED_TOPIC) for note in notes):
        _forget(notes, _REACHED_TOPIC)
        if options.reached is None:
            notes.append(
                "benefits: the new ones count those already reached too; pass reached= (--reached) again"
            )
    if options.acceptance is not None:
        _forget(notes, "acceptance:")
        changes["acceptance"] = terms.acceptance(options.acceptance)
    if options.unpriced is not None and options.cost is None:
        if network.cost is None:
            raise InputError("unpriced is for nodes without a cost, so it needs cost= (--cost)")
        if np.isinf(network.cost).any():
            _forget(notes, UNPRICED_TOPIC)
            changes["cost"] = terms.price_the_rest(network.cost, "the network")
    return {name: read_only(v) if isinstance(v, np.ndarray) else v for name, v in changes.items()}


def _without_reached(network: Network, reached: Any, notes: list[str]) -> Floats | None:
    """Return the benefits for a second wave, in which those reached before are worth nothing."""
    from tiptop_gpu.readers.seeds import positions

    nodes = positions(network, reached, "reached")
    if not len(nodes):
        return network.benefit
    benefits = network.node_benefits().copy()
    benefits[nodes] = 0
    if not benefits.any():
        raise InputError("reached has every node with a benefit, so there is nobody left to reach")
    notes.append(
        f"{_REACHED_TOPIC} {counted(len(nodes), 'node')}, now worth nothing, who still pass the message on"
    )
    return read_only(benefits)


def _by_scheme(
    scheme: Any, num_arcs: int, rng: "np.random.Generator", space: ScratchSpace
) -> tuple[Any, str]:
    if scheme == "weighted-cascade":
        return None, "weighted cascade (1 / in-degree)"
    if scheme == "trivalency":
        return probabilities.trivalency(num_arcs, rng, space), "trivalency (0.1, 0.01 or 0.001, at random)"
    return float(scheme), f"{float(scheme):g} for every arc"
