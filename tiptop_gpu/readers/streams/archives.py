"""Taking off compression and archives, known by their first bytes and not by their names."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import PurePosixPath
from typing import Any

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.support.columns import pa
from tiptop_gpu.support.wording import failing_as_input, listed, shown

_COMPRESSIONS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh[1-9](1AY&SY|\x17rE8P)": "bz2",
    rb"\xfd7zXZ\x00": "lzma",
    rb"\x28\xb5\x2f\xfd": "zstd",
}
_PACKED_SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz|zst|zstd)$", re.IGNORECASE)
_NOT_DATA = re.compile(r"\..*|(readme|licen[cs]e|citing|citation|meta\.|ent\.).*", re.IGNORECASE)
_OWN_READER = {"xl/workbook.xml": "excel", "format.npy": "npz"}  # zip files that are a format in themselves


def unpacked(stream: ByteStream, role: str, stack: ExitStack) -> tuple[ByteStream, str | None]:
    """Return the innermost stream, and its format if the wrapping has told it."""
    for _ in range(limits.MAX_WRAPPERS + 1):
        compression = next(
            (name for magic, name in _COMPRESSIONS.items() if re.match(magic, stream.head)), None
        )
        with failing_as_input(stream.origin, "cut off or damaged"):
            if compression:
                file, name = _decompress(stream, compression), _PACKED_SUFFIX.sub("", stream.name)
            elif stream.head[257:262] == b"ustar" and b"\0" in stream.head[:257]:
                file, name = _tar_member(stream, role, stack)
            elif stream.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                whole = stream.seekable_file()
                archive = stack.enter_context(import_module("zipfile").ZipFile(whole))
                limits.check_unpacked(
                    sum(m.file_size for m in archive.infolist()), stream.consumed, stream.origin
                )
                for member in _OWN_READER.keys() & archive.namelist():
                    whole.seek(0)
                    return ByteStream(whole, stream.origin, stream.name, stream), _OWN_READER[member]
                if {"Project_xml", "mimetype"} & set(archive.namelist()) or stream.suffix == ".cys":
                    raise InputError(
                        f"{stream.origin} is a Gephi project, a Cytoscape session or an OpenDocument file, "
                        "which is not read. Export it as GraphML or CSV"
                    )
                name = _choose(stream, [m.filename for m in archive.infolist() if not m.is_dir()], role)
                file = archive.open(name)
            else:
                return stream, None
        stream = ByteStream(stack.enter_context(file), stream.origin, name, stream)
        if compression:
            stream.unpack_ahead()
    raise InputError(f"{stream.origin} is packed more than the limit of {limits.MAX_WRAPPERS} times over")


def _decompress(stream: ByteStream, compression: str) -> Any:
    if compression == "zstd":
        return pa.CompressedInputStream(pa.PythonFile(stream, "r"), "zstd")
    return import_module(compression).open(stream, "rb")


def _tar_member(stream: ByteStream, role: str, stack: ExitStack) -> tuple[Any, str]:
    archive = stack.enter_context(import_module("tarfile").open(fileobj=stream.seekable_file(), mode="r:"))
    name = _choose(stream, [member.name for member in archive if member.isfile()], role)
    return archive.extractfile(name), name


def _choose(stream: ByteStream, members: Sequence[str], role: str) -> str:
    """Pick the only data file, or the only one whose name says "edges" or "nodes", as `role` asks."""
    candidates = [member for member in members if not _NOT_DATA.fullmatch(PurePosixPath(member).name)]
    if len(candidates) > 1:
        candidates = [member for member in candidates if role[:-1] in PurePosixPath(member).name.lower()]
    if len(candidates) != 1:
        raise InputError(
            f"{stream.origin} holds no one file of {role}. "
            f"Unpack it and choose among its files: {listed(members)}"
        )
    if len(members) > 1:
        stream.notes.append(f"read {shown(candidates[0])} from {stream.origin}")
    return candidates[0]
