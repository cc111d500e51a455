"""The bytes of a file, a pipe or an archive's member: looked at first, and counted as they are read."""

import io
import os
import stat
import sys
from contextlib import ExitStack
from pathlib import Path, PurePath
from typing import Any

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits
from tiptop_gpu.support.wording import failing_as_input

HEAD_BYTES = 2**16
PROGRESS_AFTER_BYTES = 2**24
_PIECE = 2**22
_MOST_AHEAD = 2 * HEAD_BYTES * limits.MAX_UNPACK_RATIO


class ByteStream(io.RawIOBase):
    """Bytes that are read once. `head` holds the first, and `packed` is the stream they come out of."""

    def __init__(
        self,
        file: Any,
        origin: str,
        name: str,
        packed: "ByteStream | None" = None,
        *,
        progress: bool | None = False,
    ) -> None:
        self.origin, self.name, self.packed = origin, name, packed
        self.notes: list[str] = packed.notes if packed else []
        self.encoding: str | None = None  # as the user has named it
        self.code_page: str | None = None  # to fall back on, if the text is not Unicode
        self.consumed = 0
        self._file, self._progress = file, progress
        self._bar: Any = None
        self.head = self._fetch(HEAD_BYTES)
        self._unread = io.BytesIO(self.head)

    def unpack_ahead(self) -> None:
        """Unpack the first packed bytes, so that a file beyond the limit is refused before it is parsed."""
        start = self._outermost().consumed
        self._unread.seek(0, os.SEEK_END)
        while self.consumed <= _MOST_AHEAD and self._outermost().consumed <= start + HEAD_BYTES:
            if not self._unread.write(self._fetch(HEAD_BYTES)):
                break
        self._unread.seek(0)

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        if size < 0:
            return self._read_all()
        data = self._unread.read(size)
        return data + self._fetch(size - len(data))

    def _read_all(self) -> bytes:
        pieces = []
        while piece := self.read(_PIECE):
            pieces.append(piece)
            limits.check_memory(2 * self.consumed, self.origin)
        return b"".join(pieces)

    def _fetch(self, size: int) -> bytes:
        data = b""
        with failing_as_input(self.origin, "cut off or damaged" if self.packed else "not readable"):
            while len(data) < size and (piece := self._file.read(size - len(data))):
                data += piece.encode() if isinstance(piece, str) else piece
        self.consumed += len(data)
        if self.packed:
            limits.check_unpacked(self.consumed, self._outermost().consumed, self.origin)
        elif self.consumed > PROGRESS_AFTER_BYTES and self._progress is not False and sys.stderr:
            self._show_progress()
        return data

    def _outermost(self) -> "ByteStream":
        return self.packed._outermost() if self.packed else self

    def disk_file(self) -> Any:
        """Return the open file if these bytes are a whole file on disk, else None."""
        plain = isinstance(self._file, io.BufferedReader) and isinstance(self._file.raw, io.FileIO)
        if (
            plain
            and not self.packed
            and stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
            and self._file.tell() == self.consumed
        ):
            return self._file
        return None

    def seekable_file(self) -> Any:
        """Hand all the bytes to a reader that jumps about in them."""
        file = self.disk_file()
        if file is None:
            return io.BytesIO(self.read())
        self.consumed = os.fstat(file.fileno()).st_size
        file.seek(0)
        return file

    def _show_progress(self) -> None:
        if self._bar is None:
            from tqdm import tqdm

            file = self.disk_file()
            self._bar = tqdm(
                desc="reading",
                total=file and os.fstat(file.fileno()).st_size,
                unit="B",
                unit_scale=True,
                leave=False,
                disable=not (self._progress or "ipykernel" in sys.modules or sys.stderr.isatty()),
            )
        self._bar.update(self.consumed - self._bar.n)

    def close(self) -> None:
        if getattr(self, "_bar", None) is not None:
            self._bar.close()
        super().close()


def open_stream(source: Any, stack: ExitStack, progress: bool | None) -> ByteStream:
    """Open a path, "-" for standard input, or a file that is open already."""
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:  # as under pythonw
            raise InputError("cannot read standard input: this process has none")
        file, origin = getattr(sys.stdin, "buffer", sys.stdin), "standard input"
    elif hasattr(source, "read"):
        file, origin = source, str(getattr(source, "name", "the open file"))
    else:
        origin = os.fsdecode(source)
        try:
            file = stack.enter_context(Path(origin).expanduser().open("rb"))
        except (OSError, ValueError, RuntimeError) as error:
            hint = ". Download it first" if "://" in origin else ""
            raise InputError(
                f"cannot read {origin}: {getattr(error, 'strerror', None) or error}{hint}"
            ) from error
    return stack.enter_context(ByteStream(file, origin, origin, progress=progress))
