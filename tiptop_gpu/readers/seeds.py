"""Lists of labels, for `seeds`, `include`, `exclude` and the like: given in Python, or read from a file."""

import ast
import codecs
import csv
import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import locate, native
from tiptop_gpu.model.network import Network
from tiptop_gpu.model.terms import warn_of_other_terms
from tiptop_gpu.readers import masks
from tiptop_gpu.readers.delimited.headers import MAX_TITLE_ROWS
from tiptop_gpu.readers.delimited.records import records
from tiptop_gpu.readers.formats import json_graphs
from tiptop_gpu.readers.formats.detection import read_stream, unpacked_file
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import Request, Table, plain
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints, off_device
from tiptop_gpu.support.files import PathLike
from tiptop_gpu.support.wording import failing_as_input, listed, unknown_label
from tiptop_gpu.views.spreadsheet import unguard

_SEED_COLUMNS = ("seed", "seeds", "label", "node", "nodeid", "name", "id", "user", "userid", "username")
_OWN_HEADERS = (b"seed,gain,cost\n", b"seed,gain,cost\r")


class _Item(str):
    """Part of a file's only line, which may as well be one label with a space or a comma in it."""

    line: str

    @classmethod
    def of(cls, text: str, line: str) -> "_Item":
        item = cls(text)
        item.line = line
        return item


class _StoredPlan(list[Any]):
    """The seeds in the JSON of a result, with its record of the terms."""

    def __init__(self, seeds: list[Any], terms: Any) -> None:
        super().__init__(seeds)
        self.seeds, self.terms = seeds, terms


class Words(list[str | PathLike]):
    """Arguments of a command. A path is a file of labels, and a word a label, else a file, else a list."""

    def nodes(self, network: Network, role: str) -> Iterator[int]:
        for word in self:
            try:
                found = positions(network, word, role)
            except InputError:
                if not isinstance(word, str):
                    raise
                parts = [part.strip() for part in word.split(",") if part.strip()] or [word]
                found = positions(network, Path(word) if os.path.exists(word) else parts, role)
            yield from found.tolist()


def positions(network: Network, labels: Any, role: str) -> Ints:
    """Return the nodes that `labels` name, each once, in the order given.

    A string or a scalar is one label, a `Path` is a seed file, a result stands for its seeds, and
    None is no label. True and False are a mask.
    """
    if isinstance(labels, Words):
        return np.array(list(dict.fromkeys(labels.nodes(network, role))), np.int64)
    given = labels = off_device(labels)
    if isinstance(labels, os.PathLike):
        labels = read_seed_list(labels, network.encoding)
    if hasattr(labels, "seeds") and not hasattr(labels, "ndim"):  # a result, which may record its terms
        if role not in (
            "exclude",
            "reached",
        ):  # a later wave leaves out an earlier plan's seeds, whatever its terms
            warn_of_other_terms(getattr(labels, "terms", None), network)
        labels = labels.seeds
    elif isinstance(labels, tuple) and locate(network.labels, [labels])[0] >= 0:
        labels = [labels]
    elif hasattr(labels, "to_pylist"):
        labels = labels.to_pylist()
    elif (
        isinstance(labels, str | bytes) or not isinstance(labels, Iterable) or getattr(labels, "ndim", 1) == 0
    ):
        labels = [] if labels is None else [labels.item() if isinstance(labels, np.ndarray) else labels]
    keys = [native(label) for label in labels]
    if (marked := masks.marked(network, given, keys, role)) is not None:
        return marked.astype(np.int64)
    if keys and isinstance(keys[0], _Item) and locate(network.labels, [keys[0].line])[0] >= 0:
        keys = [keys[0].line]
    found = locate(network.labels, keys)
    for row in np.flatnonzero(found < 0)[:1]:
        raise InputError(unknown_label(keys[row], network.labels, role))
    return np.array(list(dict.fromkeys(found.tolist())), np.int64)


def read_seed_list(path: PathLike, code_page: str | None = None) -> list[Any]:
    """Read one label a line, a list on one line, a table with a column of labels, or the JSON of a result.

    `code_page` is for text that is not Unicode.
    """
    with unpacked_file(path, "seeds") as (stream, known):
        stream.code_page = code_page
        if known or stream.head.startswith((b"PAR1", b"ARROW1")):
            table = read_stream(stream, Request(expected=_SEED_COLUMNS, role="seeds"), known)
            return _label_column(table, stream.origin)
        if stream.head.removeprefix(codecs.BOM_UTF8).startswith(_OWN_HEADERS):
            return _read_own_table(stream)
        text = decoding.whole_text(stream)
    if re.match(r'\s*(\{\s*"|\[.*\]\s*$)', text, re.DOTALL):
        return _read_json(text, stream.origin)
    return _read_text(text, stream.origin)


def _read_own_table(stream: ByteStream) -> list[Any]:
    """Read what `-o seeds.csv` wrote, in which a label is exact, padding and all."""
    with failing_as_input(stream.origin, "not a valid table of seeds"):
        text = decoding.whole_text(stream)
        rows = list(csv.reader(io.StringIO(text, newline="")))
    return [unguard(row[0]) for row in rows[1:] if any(row)]


def _read_json(text: str, origin: str) -> list[Any]:
    if re.match(r"\s*\[\s*'", text):  # a Python list, as printed
        with failing_as_input(origin, "not a list of labels"):
            return list(ast.literal_eval(text.strip()))
    document = json_graphs.parse(text, origin)
    seeds = document.get("seeds") if isinstance(document, dict) else document
    if not isinstance(seeds, list):
        raise InputError(f"{origin} has no list of 'seeds'")
    return _StoredPlan(seeds, document.get("terms")) if isinstance(document, dict) else seeds


def _read_text(text: str, origin: str) -> list[Any]:
    lines = list(enumerate(re.split(r"\r\n|\r|\n", text.rstrip("\x1a")), 1))
    for separator in "\t;|,":
        rows = _split(lines, separator)
        for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
            if len(row) > 1 and (column := _seed_column(row)) is not None and len(rows) > index + 1:
                return [
                    unguard(cells[column]) for cells in rows[index + 1 :] if any(cells[column : column + 1])
                ]
    entries = [row[0] for row in _split(lines, "\0")]
    if (
        entries
        and _seed_column(entries[:1]) is not None
        and (len(entries) > 1 or plain(entries[0]) == "seed")
    ):
        return entries[1:]
    if len(entries) == 1 and not re.fullmatch(r'\s*"[^"]*"\s*', text):
        return [_Item.of(item, entries[0]) for item in _items(entries[0])]
    return entries


def _split(lines: list[tuple[int, str]], separator: str) -> list[list[str]]:
    """Split the lines that are no comments, or leave them whole if their quotes do not fit the separator."""
    try:
        return [record.cells for record in records(lines, separator, "") if record.cells]
    except InputError:
        return [[text.strip()] for _, text in lines if text.strip()]


def _items(line: str) -> list[str]:
    splits = (_split([(1, line)], separator) for separator in "\t;|, ")
    return next(([cell for cell in rows[0] if cell] for rows in splits if rows and len(rows[0]) > 1), [line])


def _seed_column(names: Sequence[str]) -> int | None:
    spelled = [plain(name) for name in names]
    return next((spelled.index(name) for name in _SEED_COLUMNS if name in spelled), None)


def _label_column(table: Any, origin: str) -> list[Any]:
    index = _seed_column(table.names) if isinstance(table, Table) else None
    if index is None and (not isinstance(table, Table) or len(table.names) != 1):
        raise InputError(f"{origin} needs a column named one of: {listed(_SEED_COLUMNS)}")
    found = [cell for batch in table.batches for cell in columns.cells(batch.columns[index or 0])]
    if index is None and table.named and table.from_text:
        found.insert(0, table.names[0])
    return [label for label in found if not columns.is_blank(label)]
