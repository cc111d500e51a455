"""pandas, Polars and Arrow tables."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import pyarrow as pa

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.objects.arrays import column_of
from tiptop_gpu.readers.objects.matrices import MATRIX_NOTE, WIDEST_EDGE_LIST, matrix_or_edges, matrix_table
from tiptop_gpu.readers.table import SAMPLE_ROWS, SHAPES, Request, RowBatch, Table, plain
from tiptop_gpu.support import columns
from tiptop_gpu.support.columns import Column, pc


class _OnDemand(Sequence[Column]):
    """Columns that are converted only if they are used."""

    def __init__(self, width: int, convert: Callable[[int], Column]) -> None:
        self._width, self._convert = width, cache(convert)

    def __len__(self) -> int:
        return self._width

    def __getitem__(self, index: Any) -> Column:
        return self._convert(range(self._width)[index])


def frame_table(
    origin: str, names: Sequence[Any], length: int, convert: Callable[[int, int], Column]
) -> Table:
    """`convert` takes a column's position, and the number of its first cells to convert."""
    cells = _OnDemand(len(names), lambda index: convert(index, length))
    batch = RowBatch(cells, range(1, length + 1), cache(lambda index: convert(index, SAMPLE_ROWS)))
    named = list(names) != list(range(len(names)))
    return Table(origin, [str(name) for name in names], [batch], named=named)


def arrow_column(array: Any, role: str = "edges") -> Column:
    """Convert a chunked array. Times become NumPy's in a log of actions; elsewhere they may be labels."""
    if role == "actions" and pa.types.is_temporal(array.type) and not pa.types.is_time(array.type):
        return array.combine_chunks().to_numpy(zero_copy_only=False)
    if pa.types.is_dictionary(array.type):
        kind = pa.large_string() if _is_text(array.type.value_type) else array.type.value_type
        array = pa.chunked_array(
            [part.dictionary.cast(kind).take(part.indices) for part in array.chunks], kind
        )
    if _is_text(array.type):
        text = array.cast(pa.large_string()).combine_chunks()
        return pc.fill_null(text, columns.text_column([""])[0]) if text.null_count else text
    numeric = pa.types.is_integer(array.type) or pa.types.is_floating(array.type)
    if numeric and not array.null_count and len(array):
        return columns.to_numpy(array.combine_chunks())
    return column_of(array.to_pylist())


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def read_arrow(source: Any, request: Request, origin: str | None = None) -> Table:
    """Read anything that offers Arrow's stream interface."""
    table = source if isinstance(source, pa.Table) else pa.RecordBatchReader.from_stream(source).read_all()
    origin = origin or f"the table of {request.role}"
    return frame_table(
        origin,
        table.column_names,
        len(table),
        lambda index, rows: arrow_column(table.column(index)[:rows], request.role),
    )


def read_polars(frame: Any, request: Request) -> Table:
    return read_arrow((frame.collect() if hasattr(frame, "collect") else frame).to_arrow(), request)


def _pandas_column(series: Any, role: str) -> Column:
    if series.dtype == object:
        return _objects(series)
    try:
        return arrow_column(pa.table([pa.array(series)], ["cells"]).column(0), role)
    except pa.ArrowException:
        return _objects(series)


def _objects(series: Any) -> Column:
    return column_of(series.astype(object).where(series.notna(), None).tolist())


def _is_adjacency_matrix(frame: Any, request: Request) -> bool:
    size = len(frame)
    if request.role != "edges" or request.columns or frame.shape[1] != size or size < 2:
        return False
    if set(frame.index) != set(frame.columns) or any(dtype.kind not in "biuf" for dtype in frame.dtypes):
        return False
    if request.format:
        return request.format == "matrix"
    if size > WIDEST_EDGE_LIST or set(frame.columns) != set(range(size)):
        return True
    values = frame.to_numpy(float, na_value=0)
    if size > 2 and (not values.diagonal().any() or ((values >= 0) & (values <= 1)).all()):
        raise InputError(matrix_or_edges("the frame", size))
    return False


def _read_adjacency_matrix(frame: Any) -> Table:
    if not frame.index.is_unique:
        raise InputError("the frame is an adjacency matrix in which a label comes twice")
    values = frame.reindex(columns=frame.index).to_numpy(float, na_value=0)
    sources, targets = values.nonzero()
    table = matrix_table("the frame", frame.index.tolist(), sources, targets, values[sources, targets])
    table.notes.append(MATRIX_NOTE)
    return table


def _has_people_in_index(frame: Any, request: Request) -> bool:
    """Tell whether the index labels the rows of a matrix or a roster."""
    index, names = frame.index, [str(name) for name in frame.columns]
    if index.nlevels > 1 or index.name in names or request.columns is not None:
        return False
    if any(map(vocabulary.is_source, names)) or (index.name is None and list(index[:1]) == [0]):
        return False  # edges, or the row numbers that pandas gives
    if request.format in SHAPES:
        return index.name is not None or index.dtype.kind not in "iu" or request.format == "matrix"
    if len(names) == len(index) > 2 and all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return all(plain(name).endswith(plain(label)) for name, label in zip(names, index, strict=True))
    is_labelled = index.name is not None or index.dtype.kind not in "iu"
    return is_labelled and any(
        series[:2] == [0, 1] and (len(series) > 2 or vocabulary.is_nomination(stem))
        for stem, series in vocabulary.numbered_series(names).items()
    )


def read_pandas(frame: Any, request: Request) -> Table:
    """Read a frame. Its index counts as columns if it is named, or may hold the keys of a node table."""
    if frame.ndim == 1:
        frame = frame.to_frame()
    if _is_adjacency_matrix(frame, request):
        return _read_adjacency_matrix(frame)
    series = [frame.iloc[:, index] for index in range(frame.shape[1])]
    names = list(frame.columns)
    index, leads = frame.index, False
    levels = [level for level, name in enumerate(index.names) if name is not None and name not in names]
    if request.role == "edges" and index.nlevels == 2 and len(names) < 2:
        levels = [0, 1]
    elif request.role == "edges" and _has_people_in_index(frame, request):
        levels, leads = [0], True
    elif request.role == "nodes" and index.names == [None]:
        levels = [0]
    elif (
        request.role == "actions"
        and index.names == [None]
        and index.dtype.kind == "M"
        and "time" not in names
    ):
        index, levels = index.rename("time"), [0]
    for level in reversed(levels):
        at = 0 if leads or len(levels) > 1 or len(series) < 2 else len(series)
        series.insert(at, index.get_level_values(level).to_series())
        names.insert(
            at, index.names[level] or ("index" if index.nlevels == 1 else f"level {level + 1} of the index")
        )
    table = frame_table(
        f"the frame of {request.role}",
        names,
        len(frame),
        lambda i, rows: _pandas_column(series[i].iloc[:rows], request.role),
    )
    if levels and not leads and index.names == [None] and index.dtype.kind in "iu":
        table.row_numbers = at
    return table
