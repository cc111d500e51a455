"""The saved network: .npy records one after another in one file, opened by memory map.

The first record is a JSON manifest after its own checksum. It gives the length and checksum of each array
that follows, and from those every byte of the file is known. Wider items come first, so all are aligned.

Format 2 adds infinite costs, and format 3 acceptance, attributes and the record of learning. A network is
written in the lowest format that holds it, so that earlier versions open it where they can.
"""

import json
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import xxhash
from numpy.typing import NDArray

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.attributes import Attribute, Attributes, Cells
from tiptop_gpu.model.labels import Labels, as_column, native
from tiptop_gpu.support import columns
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column
from tiptop_gpu.support.files import PathLike, write_atomically
from tiptop_gpu.support.wording import failing_as_input, shown

VERSION = 3
_DTYPES = {  # in the file's order. An attribute's arrays are named as in "0/floats"
    "indptr": "<i8",
    "probability": "<f8",
    "cost": "<f8",
    "benefit": "<f8",
    "acceptance": "<f8",
    "label_numbers": "<i8",
    "label_offsets": "<i8",
    "numbers": "<i8",
    "floats": "<f8",
    "offsets": "<i8",
    "sources": "<i4",
    "table_rows": "<i4",
    "rows": "<i4",
    "label_bytes": "|u1",
    "bytes": "|u1",
}
_MANIFEST_DTYPE = [("tiptop_gpu_network", "|u1")]
_HEADER_BYTES = 128
_CHECKSUM_CHARACTERS = 32
_WINDOWS_FILE_IN_USE = (5, 32, 1224)  # access denied, sharing violation, user-mapped file
_LARGEST = float(np.finfo(np.float64).max)

Arrays = dict[str, NDArray[Any]]


class Remarks(NamedTuple):
    """What the manifest keeps of how a network came to be."""

    notes: Sequence[str]
    sample_row: str | None
    learned: dict[str, Any] | None


def _dtype(name: str) -> str:
    return _DTYPES[name.rpartition("/")[2]]


def _in_file_order(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: (list(_DTYPES).index(name.rpartition("/")[2]), name))


def _npy_header(dtype: object, length: int) -> bytes:
    """Spelled out here, so that the bytes do not depend on NumPy's version."""
    described = f"{{'descr': {dtype!r}, 'fortran_order': False, 'shape': ({length},), }}"
    return (b"\x93NUMPY\x01\x00v\x00" + described.encode()).ljust(_HEADER_BYTES - 1) + b"\n"


def _as_json(label: Any) -> Any:
    label = native(label)
    if isinstance(label, tuple):
        return [_as_json(part) for part in label]
    if label is None or isinstance(label, str | int | float):
        return label
    raise InputError(
        f"cannot save the label {shown(label)}: only text, numbers and tuples of them can be saved"
    )


def _from_json(label: Any) -> Hashable:
    return tuple(map(_from_json, label)) if isinstance(label, list) else label


def _stored_labels(labels: Sequence[Hashable]) -> tuple[dict[str, Any], Arrays]:
    if isinstance(labels, range):
        return {"kind": "range", "start": labels.start, "step": labels.step}, {}
    column, kind = as_column(labels), "text"
    if column is None:
        column, kind = columns.text_column(json.dumps(_as_json(label)) for label in labels), "json"
    if not columns.is_text(column):
        return {"kind": "numbers"}, {"label_numbers": column}
    offsets, data = columns.text_buffers(column)
    return {"kind": kind}, {"label_offsets": offsets, "label_bytes": data}


def _cell_as_json(cell: Any) -> Any:
    """Sequences come back as tuples. What JSON cannot hold, such as a date, is kept as its text."""
    cell = cell.tolist() if isinstance(cell, np.ndarray) else native(cell)
    if isinstance(cell, tuple | list):
        return [_cell_as_json(part) for part in cell]
    if columns.is_blank(cell):
        return None
    return cell if isinstance(cell, str | int | float) else str(cell)


def _stored_cells(cells: Column) -> tuple[str, Arrays]:
    kind = "text"
    if not columns.is_text(cells):
        if cells.dtype.kind in "if":
            kind = "numbers" if cells.dtype.kind == "i" else "floats"
            return kind, {kind: cells}
        cells, kind = columns.text_column(json.dumps(_cell_as_json(cell)) for cell in cells.tolist()), "json"
    return kind, dict(zip(("offsets", "bytes"), columns.text_buffers(cells), strict=True))


def _stored_attributes(attributes: Attributes) -> tuple[list[dict[str, Any]], Arrays]:
    described: list[dict[str, Any]] = []
    arrays = {} if attributes.table_rows is None or not attributes else {"table_rows": attributes.table_rows}
    stored_as = {id(rows): name for name, rows in arrays.items()}  # columns of one table share their rows
    for number, (name, attribute) in enumerate(attributes.items()):
        cells, rows = attribute.cells
        kind, parts = _stored_cells(cells)
        rows_name = stored_as.setdefault(id(rows), f"{number}/rows")
        arrays |= {rows_name: rows} | {f"{number}/{part}": array for part, array in parts.items()}
        described.append({"name": name, "kind": kind, "rows": rows_name, "conflict": attribute.conflict})
    return described, arrays


def _pieces(name: str, array: NDArray[Any]) -> Iterator[memoryview]:
    """Yield the bytes that stand for `array` in hashes and files."""
    for part in chunks(array):
        yield np.ascontiguousarray(part, _dtype(name)).data.cast("B")


def checksums(arrays: Arrays) -> dict[str, str]:
    digests = {name: xxhash.xxh3_128() for name in arrays}
    for name, array in arrays.items():
        for piece in _pieces(name, array):
            digests[name].update(piece)
    return {name: digest.hexdigest() for name, digest in digests.items()}


def write(
    path: PathLike,
    arrays: Arrays,
    settings: dict[str, Any],
    labels: Sequence[Hashable],
    attributes: Attributes,
    remarks: Remarks,
) -> None:
    described, label_arrays = _stored_labels(labels)
    columns_described, attribute_arrays = _stored_attributes(attributes)
    found = arrays | label_arrays | attribute_arrays
    arrays = {name: found[name] for name in _in_file_order(found)}
    additions = {"attributes": columns_described or None, "learned": remarks.learned}
    additions = {name: value for name, value in additions.items() if value is not None}
    has_unpriced = "cost" in arrays and np.isinf(arrays["cost"].max())
    manifest = {
        "format": VERSION if additions or "acceptance" in arrays | settings else 2 if has_unpriced else 1,
        "settings": settings,
        "labels": described,
        "notes": list(remarks.notes),
        "lengths": {name: len(array) for name, array in arrays.items()},
        "checksums": checksums(arrays),
    } | ({"sample_row": remarks.sample_row} if remarks.sample_row else {})
    text = json.dumps(manifest | additions, default=_cell_as_json).encode()
    text += b" " * (-(len(text) + _CHECKSUM_CHARACTERS) % 64)
    record = xxhash.xxh3_128_hexdigest(text).encode() + text
    try:
        with write_atomically(path) as file:
            file.write(_npy_header(_MANIFEST_DTYPE, len(record)) + record)
            for name, array in arrays.items():
                file.write(_npy_header(_dtype(name), len(array)))
                file.writelines(_pieces(name, array))
    except InputError as error:
        if getattr(error.__cause__, "winerror", None) in _WINDOWS_FILE_IN_USE:
            raise InputError(
                f"{error}. Windows does not replace a file that a loaded network maps: use another name"
            ) from error
        raise


class SavedFile:
    """The records of a file whose manifest and size are right. Their contents are checked on demand."""

    def __init__(self, data: NDArray[np.uint8], origin: str) -> None:
        self._data, self._origin, self._offset = data, origin, 0
        self.manifest = self._read_manifest()
        lengths = self.manifest["lengths"]
        self.arrays = {
            name: self._next_record(_dtype(name), lengths[name]) for name in _in_file_order(lengths)
        }
        self._require(self._offset == len(data), "it goes on past its last array")
        self.num_nodes = len(self.arrays["indptr"]) - 1
        rows = [name for name in self.arrays if name.endswith("rows")]
        per_node = dict.fromkeys(("cost", "benefit", "acceptance", "label_numbers", *rows), self.num_nodes)
        right = per_node | {"probability": len(self.arrays["sources"]), "label_offsets": self.num_nodes + 1}
        fits = all(len(array) == right.get(name, len(array)) for name, array in self.arrays.items())
        self._require(fits and 0 < self.num_nodes < 2**31, "the lengths of its arrays do not fit together")

    def _require(self, condition: object, fault: str) -> None:
        if not condition:
            raise InputError(f"{self._origin} is a damaged saved network: {fault}. Save or copy it again")

    def _next_record(self, dtype: Any, length: int) -> NDArray[Any]:
        start = self._offset + _HEADER_BYTES
        header, self._offset = self._data[self._offset : start], start + length * np.dtype(dtype).itemsize
        self._require(start <= self._offset <= len(self._data), "it is cut off")
        self._require(header.tobytes() == _npy_header(dtype, length), "the header of an array is altered")
        return self._data[start : self._offset].view(dtype)

    def _read_manifest(self) -> dict[str, Any]:
        length = re.search(rb"'shape': \(([0-9]+),", self._data[:_HEADER_BYTES].tobytes())
        record = self._next_record(_MANIFEST_DTYPE, int(length[1]) if length else 0).tobytes()
        checksum, text = record[:_CHECKSUM_CHARACTERS], record[_CHECKSUM_CHARACTERS:]
        self._require(checksum == xxhash.xxh3_128_hexdigest(text).encode(), "its manifest is altered")
        manifest = json.loads(text)
        if manifest["format"] not in range(1, VERSION + 1):
            raise InputError(
                f"{self._origin} is a saved network of format {shown(manifest['format'])}, and this version "
                f"of tiptop-gpu reads up to {VERSION}. Upgrade, or convert the source again"
            )
        return manifest

    def settings(self) -> dict[str, Any]:
        settings = {name: self.manifest["settings"][name] for name in ("model", "max_hops", "probability")}
        hops, constant = settings["max_hops"], settings["probability"]
        valid = (hops is None or (type(hops) is int and hops >= 0)) and (
            constant is None or 0 <= constant <= 1
        )
        if (acceptance := self.manifest["settings"].get("acceptance")) is not None:
            settings["acceptance"], valid = acceptance, valid and 0 <= acceptance <= 1
        self._require(valid and settings["model"] in ("ic", "lt"), "its settings are out of range")
        return settings

    def _checked(self, name: str, low: float, high: float, *, ascending: bool = False) -> NDArray[Any]:
        """Check an array's checksum, and its range too: a file may be wrong under a right checksum."""
        array, digest, in_range, last = self.arrays[name], xxhash.xxh3_128(), True, low
        for part in chunks(array):
            digest.update(part.view(np.uint8).data)
            in_range &= low == -np.inf or bool(low <= part.min() and part.max() <= high)
            if ascending:
                in_range &= bool(last <= part[0] and (part[:-1] <= part[1:]).all())
                last = part[-1]
        self._require(
            digest.hexdigest() == self.manifest["checksums"].get(name), f"the checksum of '{name}' fails"
        )
        spans = not ascending or (array[0] == low and array[-1] == high)
        self._require(in_range and spans, f"'{name}' has values out of range")
        return array

    def check_network(self) -> None:
        self._checked("indptr", 0, len(self.arrays["sources"]), ascending=True)
        self._checked("sources", 0, self.num_nodes - 1)
        dearest = _LARGEST if self.manifest["format"] == 1 else np.inf
        for name, high in {"probability": 1, "cost": dearest, "benefit": _LARGEST, "acceptance": 1}.items():
            if name in self.arrays:
                self._checked(name, 0, high)
        for name in self.arrays:
            if "/" in name or name == "table_rows":  # ranges are checked when an attribute is first used
                self._checked(name, -np.inf, np.inf)
        if "benefit" in self.arrays:
            self._require(0 < self.arrays["benefit"].sum() <= _LARGEST, "its benefits have no usable sum")

    def _column(self, prefix: str, kind: str) -> Column:
        if kind in ("numbers", "floats"):
            return self._checked(prefix + kind, -np.inf, np.inf)
        data = self._checked(f"{prefix}bytes", 0, 255)
        text = columns.text_from_buffers(
            self._checked(f"{prefix}offsets", 0, len(data), ascending=True), data
        )
        text.validate(full=True)
        return text

    def _attribute(self, number: int, described: dict[str, Any]) -> Cells:
        with failing_as_input(self._origin, "a damaged saved network"):
            cells = self._column(f"{number}/", described["kind"])
            if described["kind"] == "json":
                cells = columns.object_column([_from_json(json.loads(text)) for text in columns.cells(cells)])
            return cells, self._checked(described["rows"], -1, len(cells) - 1)

    def attributes(self) -> Attributes:
        named = {
            str(one["name"]): Attribute(
                self.num_nodes, partial(self._attribute, number, one), one["conflict"]
            )
            for number, one in enumerate(self.manifest.get("attributes", ()))
        }
        return Attributes(named, self.arrays.get("table_rows"))

    def labels(self) -> Sequence[Hashable]:
        @cache
        def column() -> Column:
            with failing_as_input(self._origin, "a damaged saved network"):
                return self._column("label_", self.manifest["labels"]["kind"])

        described = self.manifest["labels"]
        if described["kind"] == "range":
            return range(
                described["start"], described["start"] + self.num_nodes * described["step"], described["step"]
            )
        if described["kind"] == "json":
            return tuple(_from_json(json.loads(text)) for text in columns.cells(column()))
        return Labels(self.num_nodes, column)
