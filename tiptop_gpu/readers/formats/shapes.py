"""Tables whose rows are not ties, from a file or a frame: which kind one is, and its rows as ties."""

import re

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.formats import roster, square
from tiptop_gpu.readers.table import Request, RowBatch, Table, plain
from tiptop_gpu.support import columns
from tiptop_gpu.support.wording import shown


def as_ties(table: Table, request: Request) -> Table:
    """Return `table` itself if its rows are ties already."""
    if request.format == "matrix":
        return square.read(table, request)
    if request.format in ("roster", "adjlist"):
        return roster.read(table, request)
    if _holds_nodes_too(table, request):
        from tiptop_gpu.readers.formats import neo4j

        return neo4j.from_table(table)
    if request.columns is not None:
        return table
    if (name := _cytoscape_names(table)) is not None:
        return _from_cytoscape(table, name)
    if request.format is not None or len(table.names) < 3:
        return table
    if square.recognises(table):
        return square.read(table, request)
    if roster.recognises(table):
        return roster.read(table, request)
    square.refuse_if_maybe_one(table)
    for stem, series in vocabulary.numbered_series(table.names).items():
        if vocabulary.is_nomination(stem) and series == [1, 2]:
            table.notes.append(
                f"each row is read as one tie; if it has whom {shown(table.names[0])} has named, "
                "pass format='roster' (--format)"
            )
    return table


def _holds_nodes_too(table: Table, request: Request) -> bool:
    """Recognise Neo4j's combined export."""
    names = {name.partition(":")[0].lower() for name in table.names}
    own_ends = request.columns is None or list(request.columns) == ["_start", "_end"]
    return own_ends and names >= {"_id", "_start", "_end"}


def _cytoscape_names(table: Table) -> int | None:
    """Find the column in which Cytoscape's edge table has both ends, as `Ann (knows) Bob`."""
    if any(map(vocabulary.is_source, table.names)):
        return None
    for index, name in enumerate(table.names):
        if plain(name) in ("name", "sharedname"):
            cells = columns.spelled(table.sample(index))
            if (
                len(cells)
                and columns.matches(cells, r".+ \(.+\) .+").all()
                and _interaction(table) is not None
            ):
                return index
    return None


def _interaction(table: Table) -> int | None:
    return next((at for at, name in enumerate(table.names) if plain(name).endswith("interaction")), None)


def _from_cytoscape(table: Table, name: int) -> Table:
    kind = _interaction(table) or 0
    own = ("suid", "name", "sharedname", "selected", "sharedinteraction")
    others = [index for index, other in enumerate(table.names) if plain(other) not in own]

    def split(batch: RowBatch) -> RowBatch:
        texts, kinds = (columns.cells(columns.spelled(batch.columns[index])) for index in (name, kind))
        ends = [
            text.split(f" ({kind}) ") if f" ({kind}) " in text else re.split(r" \([^()]+\) ", text)
            for text, kind in zip(texts, kinds, strict=True)
        ]
        for row in np.flatnonzero([len(pair) != 2 for pair in ends])[:1]:
            raise InputError(
                f"{table.place(batch.lines[row])}: {shown(texts[row])} is not "
                f"'source ({kinds[row]}) target', as Cytoscape names an edge. Export the network as GraphML"
            )
        cells = [columns.text_column(pair[end] for pair in ends) for end in (0, 1)]
        return RowBatch([*cells, *(batch.columns[index] for index in others)], batch.lines)

    table.notes.append(f"read as Cytoscape's edge table, with both ends in column {shown(table.names[name])}")
    names = ["source", "target", *(table.names[index] for index in others)]
    batches = map(split, table.batches)
    return Table(table.origin, names, batches, unit=table.unit, notes=table.notes, from_text=True)
