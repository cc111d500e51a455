"""Excel workbooks. A sheet is spelled out as CSV, so that titles and headers are found as in any table."""

import csv
import io
import warnings
import zipfile
from dataclasses import replace
from typing import Any

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.delimited.headers import MAX_TITLE_ROWS
from tiptop_gpu.readers.formats.edge_list import read_blocks
from tiptop_gpu.readers.streams.decoding import LineBlock
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import SHAPES, Request, Table, plain
from tiptop_gpu.support.optional import require
from tiptop_gpu.support.wording import failing_as_input, listed, shown

_SHEET_NAMES = {
    "edges": ("edges", "edge", "edgelist", "links", "arcs"),
    "nodes": ("nodes", "node", "nodelist", "vertices", "people"),
    "seeds": ("seeds",),
    "actions": ("actions", "log", "events", "shares"),
}
_MAX_ROWS = 2**20  # Excel's own limit
_EXACT_DIGITS = 15


def _refuse_entities(file: Any, origin: str) -> None:
    with zipfile.ZipFile(file) as archive:
        for member in archive.infolist():
            if b"<!ENTITY" in archive.read(member).replace(b"\0", b""):
                raise InputError(f"{origin} declares an XML entity, and entities are not expanded")


def _cell_text(value: Any) -> str:
    if isinstance(value, int | float) and abs(value) >= 10**_EXACT_DIGITS:
        return f"{value:.16e}"  # Excel has rounded it, and as an id it will be refused
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" * (text[-4:-3] == ".")  # 1.2340 cannot be taken for a thousand
    return "" if value is None else " ".join(str(value).splitlines())


def _as_csv(sheet: Any, origin: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _MAX_ROWS:
            raise InputError(f"{origin} has more than Excel's limit of {_MAX_ROWS:,} rows")
        writer.writerow([_cell_text(value) for value in row] if any(v is not None for v in row) else [])
    return text.getvalue().encode()


def _fitness(sheet: Any, request: Request) -> tuple[bool, ...]:
    """Rank a sheet by its name, then by the column names near its top, then by holding a table at all."""
    sheet.reset_dimensions()  # programs other than Excel often state them wrongly
    rows = [
        [str(value) for value in row if value is not None]
        for row in sheet.iter_rows(max_row=MAX_TITLE_ROWS, values_only=True)
    ]
    top = {cell for row in rows for cell in row}
    names_ends = any(map(vocabulary.is_source, top)) and any(map(vocabulary.is_target, top))
    names_ends |= any(len(row) > 1 and vocabulary.follower_first(*row[:2]) is not None for row in rows)
    return (
        bool(top),
        plain(sheet.title) in _SHEET_NAMES[request.role],
        not set(map(plain, request.expected)).isdisjoint(map(plain, top)),
        names_ends == (request.role == "edges") and any(len(row) > 1 for row in rows),
        any(len(row) > 1 for row in rows),
    )


def read(stream: ByteStream, request: Request) -> Table:
    openpyxl, origin = require("openpyxl", "formats", "Reading Excel files"), stream.origin
    file = stream.seekable_file()
    with failing_as_input(origin, "damaged, or not an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        _refuse_entities(file, origin)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheet = max(visible, key=lambda sheet: _fitness(sheet, request))
        title, data = sheet.title, _as_csv(sheet, origin)
    if len(book.sheetnames) > 1 and data:
        stream.notes.append(f"the {request.role} are from sheet {shown(title)}, of {listed(book.sheetnames)}")
    request = replace(request, format=request.format if request.format in SHAPES else None, separator=",")
    table = read_blocks(iter([LineBlock.of(data, 1)]), request, origin, stream.notes)
    table.unit = "row" if table.unit == "line" else table.unit
    return table
