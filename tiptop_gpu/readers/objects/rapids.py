"""cuDF tables and cuGraph graphs, whose arcs are numbered, cleaned and kept on the GPU.

The rules are the host's own. A row's ends are coded on the device, and `edges_of` is shown only the distinct
ids, beside the other columns. The positions that it gives those ids are then spread over the rows.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from tiptop_gpu.model.labels import Labels
from tiptop_gpu.readers import limits, vocabulary
from tiptop_gpu.readers.building.cleaning import Array
from tiptop_gpu.readers.building.edges import Edges, edges_of, end_columns
from tiptop_gpu.readers.labelling.integers import number_integers
from tiptop_gpu.readers.objects.arrays import read_array
from tiptop_gpu.readers.objects.cugraph_edges import ORIGIN, edges_and_vertices, on_one_gpu
from tiptop_gpu.readers.objects.frames import arrow_column, frame_table, read_pandas
from tiptop_gpu.readers.objects.matrices import WIDEST_EDGE_LIST
from tiptop_gpu.readers.scratch import ScratchSpace
from tiptop_gpu.readers.table import SHAPES, Request, RowBatch, Table
from tiptop_gpu.support import columns
from tiptop_gpu.support.columns import Column


def _host_column(series: Any) -> Column:
    return arrow_column(pa.chunked_array([series.to_arrow()]))


def _spread(table: Table, request: Request, source_codes: Array, target_codes: Array) -> Edges:
    """Read a table whose end columns list the ids that the rows' codes stand for."""
    import cupy

    edges = edges_of(table, request, ScratchSpace())
    per_row = isinstance(edges.both_ways, np.ndarray)
    return replace(
        edges,
        sources=cupy.asarray(edges.sources)[source_codes],
        targets=cupy.asarray(edges.targets)[target_codes],
        values=None if edges.values is None else cupy.asarray(edges.values),
        both_ways=cupy.asarray(edges.both_ways) if per_row else edges.both_ways,
        xp=cupy,
    )


def read_cupy(array: Any, request: Request) -> Table:
    return read_array(array.get(), request)


def _has_ties_in_rows(names: list[str], request: Request) -> bool:
    """Tell that a frame is surely no matrix or roster, which are read on the host."""
    if request.format in SHAPES:
        return False
    if request.columns is not None or len(names) < 3:
        return True
    if any(map(vocabulary.is_source, names)) and any(map(vocabulary.is_target, names)):
        return True
    is_small = len(names) <= WIDEST_EDGE_LIST and not vocabulary.numbered_series(names[1:])
    return is_small or vocabulary.are_ends(*names[:2])


def read_cudf(source: Any, request: Request) -> Table | Edges:
    """Read plain columns of edges on the device. Node tables and named indexes are read as pandas frames."""
    frame = on_one_gpu(source)
    if request.role != "edges" or frame.ndim == 1 or not len(frame) or list(frame.index.names) != [None]:
        return read_pandas(frame.to_pandas(), request)
    names, ids = list(frame.columns), dict[int, Column]()
    if request.missing is not None or not _has_ties_in_rows(list(map(str, names)), request):
        return read_pandas(frame.to_pandas(), request)

    def convert(index: int, rows: int) -> Column:
        if index not in ids:
            return _host_column(frame[names[index]].iloc[:rows])
        longest = max(map(len, ids.values()))  # both ends must list equally many, so one repeats its last
        return columns.take(ids[index], np.minimum(np.arange(longest), len(ids[index]) - 1))

    table, codes = frame_table("the frame of edges", names, len(frame), convert), []
    for index in end_columns(table, request.columns):
        end_codes, distinct = frame[names[index]].factorize()
        ids[index] = _host_column(distinct)
        if int(end_codes.min()) < 0 or columns.blanks(ids[index]).any():
            return read_pandas(frame.to_pandas(), request)  # which names the row that lacks an end
        codes.append(end_codes)
    return _spread(table, request, *codes)


def read_cugraph(graph: Any, request: Request) -> Edges:
    import cupy

    rows, vertices = edges_and_vertices(graph)
    ends = [rows[end].to_cupy() for end in ("src", "dst")]
    ids, positions = number_integers([*ends, *vertices], cupy)
    if graph.is_renumbered():
        labels = _external_ids(graph, ids.astype(ends[0].dtype))
    else:
        labels = Labels.of(cupy.asnumpy(ids))
    limits.check_node_count(len(labels), ORIGIN)

    names, cells = ["source", "target"], [np.arange(len(labels), dtype=np.int32)] * 2
    if "weight" in rows.columns:
        given_name = getattr(graph, "weight_column", None)
        names.append(given_name if given_name and given_name == request.probability else "weight")
        cells.append(_host_column(rows["weight"]))
    batch = RowBatch(cells, range(1, len(rows) + 1))
    table = Table(ORIGIN, names, [batch], unit="edge", both_ways=not graph.is_directed(), labels=labels)
    return _spread(table, request, *map(positions, ends))


def _external_ids(graph: Any, ids: Array) -> Sequence[Hashable]:
    """Return the user's labels for cuGraph's own ids. One that spans several columns becomes a tuple."""
    import cudf

    found = on_one_gpu(graph.unrenumber(cudf.DataFrame({"vertex": ids, "order": ids}), "vertex"))
    found = found.sort_values("order")
    parts = [columns.cells(_host_column(found[name])) for name in found.columns if name != "order"]
    return parts[0] if len(parts) == 1 else list(zip(*parts, strict=True))
