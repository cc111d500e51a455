"""The saved network: .npy records one after another in one file, opened by memory map.

The first record is a JSON manifest after its own checksum. It gives the length and checksum of each array
that follows, and from those every byte of the file is known. Wider items come first, so all are aligned.
"""

import json
import re
from collections.abc import Hashable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import xxhash
from numpy.typing import NDArray

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import Labels, as_column, native
from tiptop_gpu.support import columns
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column
from tiptop_gpu.support.files import PathLike, write_atomically
from tiptop_gpu.support.wording import failing_as_input, shown

VERSION = 2  # adds infinite costs. A network without any is written as format 1, which all versions read
_DTYPES = {  # in the file's order
    "indptr": "<i8",
    "probability": "<f8",
    "cost": "<f8",
    "benefit": "<f8",
    "acceptance": "<f8",
    "label_numbers": "<i8",
    "label_offsets": "<i8",
    "sources": "<i4",
    "label_bytes": "|u1",
}
_MANIFEST_DTYPE = [("tiptop_gpu_network", "|u1")]
_HEADER_BYTES = 128
_CHECKSUM_CHARACTERS = 32
_WINDOWS_FILE_IN_USE = (5, 32, 1224)  # access denied, sharing violation, user-mapped file
_LARGEST = float(np.finfo(np.float64).max)

Arrays = dict[str, NDArray[Any]]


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


def _pieces(name: str, array: NDArray[Any]) -> Iterator[memoryview]:
    """Yield the bytes that stand for `array` in hashes and files."""
    for part in chunks(array):
        yield np.ascontiguousarray(part, _DTYPES[name]).data.cast("B")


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
    notes: Sequence[str],
    sample_row: str | None,
) -> None:
    described, label_arrays = _stored_labels(labels)
    found = arrays | label_arrays
    arrays = {name: found[name] for name in _DTYPES if name in found}
    has_unpriced = "cost" in arrays and np.isinf(arrays["cost"].max())
    manifest = {
        "format": VERSION if has_unpriced else 1,
        "settings": settings,
        "labels": described,
        "notes": list(notes),
        "lengths": {name: len(array) for name, array in arrays.items()},
        "checksums": checksums(arrays),
    } | ({"sample_row": sample_row} if sample_row else {})
    text = json.dumps(manifest).encode()
    text += b" " * (-(len(text) + _CHECKSUM_CHARACTERS) % 64)
    record = xxhash.xxh3_128_hexdigest(text).encode() + text
    try:
        with write_atomically(path) as file:
            file.write(_npy_header(_MANIFEST_DTYPE, len(record)) + record)
            for name, array in arrays.items():
                file.write(_npy_header(_DTYPES[name], len(array)))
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
            name: self._next_record(_DTYPES[name], lengths[name]) for name in _DTYPES if name in lengths
        }
        self._require(self._offset == len(data), "it goes on past its last array")
        self.num_nodes = len(self.arrays["indptr"]) - 1
        per_node = dict.fromkeys(("cost", "benefit", "label_numbers"), self.num_nodes)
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
        self._require(valid and settings["model"] in ("ic", "lt"), "its settings are out of range")
        return settings

    def _checked(self, name: str, low: float, high: float, *, ascending: bool = False) -> NDArray[Any]:
        """Check an array's checksum, and its range too: a file may be wrong under a right checksum."""
        array, digest, in_range, last = self.arrays[name], xxhash.xxh3_128(), True, low
        for part in chunks(array):
            digest.update(part.view(np.uint8).data)
            in_range &= bool(low <= part.min() and part.max() <= high)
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
        for name, high in {"probability": 1, "cost": dearest, "benefit": _LARGEST}.items():
            if name in self.arrays:
                self._checked(name, 0, high)
        if "benefit" in self.arrays:
            self._require(0 < self.arrays["benefit"].sum() <= _LARGEST, "its benefits have no usable sum")

    def _label_column(self) -> Column:
        if self.manifest["labels"]["kind"] == "numbers":
            return self._checked("label_numbers", -(2**63), 2**63 - 1)
        data = self._checked("label_bytes", 0, 255)
        text = columns.text_from_buffers(self._checked("label_offsets", 0, len(data), ascending=True), data)
        text.validate(full=True)
        return text

    def labels(self) -> Sequence[Hashable]:
        @cache
        def column() -> Column:
            with failing_as_input(self._origin, "a damaged saved network"):
                return self._label_column()

        described = self.manifest["labels"]
        if described["kind"] == "range":
            return range(
                described["start"], described["start"] + self.num_nodes * described["step"], described["step"]
            )
        if described["kind"] == "json":
            return tuple(_from_json(json.loads(text)) for text in columns.cells(column()))
        return Labels(self.num_nodes, column)
