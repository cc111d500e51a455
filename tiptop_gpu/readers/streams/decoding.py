"""From bytes in any common encoding to blocks of whole lines, in UTF-8 with LF line ends."""

import codecs
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers import limits
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.support import columns
from tiptop_gpu.support.columns import Column, pc
from tiptop_gpu.support.wording import shown

BLOCK_BYTES = 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BYTES_PER_DOCUMENT_BYTE = 12  # once parsed
_RUN_BEYOND_ASCII = re.compile(rb"[\x80-\xff]{4,}")
_WESTERN_MARKS = "…—–‘’“”„«»¡¿\xa0°€£•·´™®©".encode("cp1252")
_BYTES_PER_ITEM_BYTE = 40  # where each node and edge becomes a Python object
_NAME_IT = "Save it as UTF-8, or name its code page with load's encoding= (--encoding), such as 'cp1251'"
_END_OF_FILE = b"\x1a"  # as DOS programs write it


@dataclass
class LineBlock:
    data: bytes  # each line ends in LF
    first_line: int
    num_lines: int

    @classmethod
    def of(cls, data: bytes, first_line: int) -> "LineBlock":
        return cls(data, first_line, int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n"))))

    def from_line(self, line: int) -> "LineBlock":
        skipped = line - self.first_line
        return LineBlock(self.data.split(b"\n", skipped)[-1], line, self.num_lines - skipped)

    def text_column(self) -> Column:
        """Return the lines as a column."""
        whole = columns.text_from_buffers(np.array([0, len(self.data) - 1], np.int64), self.data)
        return pc.split_pattern(whole, "\n").values

    def lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(self.data.decode().split("\n")[:-1], self.first_line)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)  # separators and digits have a zero byte in UTF-16
    if max(even, odd) > max(len(head) // 16, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def preview(head: bytes) -> str:
    """Decode the start of a file well enough to tell its format."""
    return head.decode(_wide_encoding(head) or "utf-8-sig", "replace").replace("\r", "\n")


def codec_name(asked: object) -> str:
    try:
        "\n".encode(asked)  # type: ignore[arg-type]
    except (LookupError, TypeError, ValueError):
        raise InputError(f"encoding {shown(asked)} is unknown. Name a code page, such as 'cp1251'") from None
    return codecs.lookup(str(asked)).name


def _narrow_pieces(stream: ByteStream) -> Iterator[bytes]:
    """Yield UTF-8 if the encoding is known, else the bytes as they are. A byte-order mark comes first."""
    marked = "utf-8" if stream.encoding and stream.head.startswith(codecs.BOM_UTF8) else None
    encoding = marked or _wide_encoding(stream.head) or stream.encoding
    decoder, line = codecs.getincrementaldecoder(encoding or "utf-8")(), 1
    try:
        while piece := stream.read(BLOCK_BYTES):
            if encoding:
                piece = decoder.decode(piece).encode()
                line += piece.count(10)
            yield piece
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        if encoding != stream.encoding:
            raise InputError(
                f"{stream.origin} starts as {encoding} text, but is cut off or is not text"
            ) from error
        line += error.object.count(10, 0, error.start) if isinstance(error, UnicodeDecodeError) else 0
        raise InputError(f"{stream.origin}, line {line} is not {encoding} text. {_NAME_IT}") from error


def _whole_lines(stream: ByteStream) -> Iterator[bytes]:
    """Yield runs of whole lines. A line past the limit is yielded unfinished, for the caller to refuse."""
    rest = b""
    for piece in _narrow_pieces(stream):
        cut = piece.rfind(b"\n") + 1
        cut = piece.rfind(b"\r", cut, -1) + 1 or cut  # a last CR may be half of a CRLF
        if cut:
            yield b"".join([rest, memoryview(piece)[:cut]])
            rest = b""
        rest += piece[cut:]
        if len(rest) > limits.MAX_LINE_BYTES + 1:
            yield rest
            rest = b""
    if rest := rest.rstrip(_END_OF_FILE):
        yield rest + b"\n"


def _check_lines(block: LineBlock, origin: str) -> None:
    def place(offset: int) -> str:
        return f"{origin}, line {block.first_line + block.data.count(10, 0, offset)}"

    if b"\0" in block.data:
        raise InputError(
            f"{place(block.data.index(0))}: a zero byte. The file is damaged, or in no known format"
        )
    start = 0
    while len(block.data) - start > limits.MAX_LINE_BYTES:
        end = block.data.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            raise InputError(
                f"{place(start)}: longer than the limit of {limits.MAX_LINE_BYTES:,} bytes a line"
            )
        start = end + 1


def _is_other_script(data: bytes) -> bool:
    """In Western text, four characters beyond ASCII in a row are punctuation, or a letter drawn out."""
    runs = (found[0].translate(None, _WESTERN_MARKS) for found in _RUN_BEYOND_ASCII.finditer(data))
    return any(len(run) > 3 and len(set(run)) > 2 for run in runs)


class _Recoder:
    """Takes a file for UTF-8 or for Windows-1252, as the first bytes beyond ASCII tell."""

    def __init__(self, stream: ByteStream) -> None:
        self._stream = stream
        self._encoding: str | None = None

    def __call__(self, data: bytes, first_line: int) -> bytes:
        if data.isascii():
            return data
        try:
            text = data.decode(self._encoding or self._choose(data))
        except UnicodeDecodeError as error:
            raise InputError(
                f"{self._stream.origin}, line {first_line + data.count(10, 0, error.start)}: the encoding is "
                f"neither UTF-8 nor {self._stream.code_page or 'Windows-1252'} throughout. {_NAME_IT}"
            ) from error
        return text.removeprefix("\ufeff").replace("\n\ufeff", "\n").encode()

    def _choose(self, data: bytes) -> str:
        self._encoding = "utf-8"
        try:
            data.decode()
        except UnicodeDecodeError:
            if self._stream.code_page:
                self._encoding = self._stream.code_page
                return self._encoding
            valid = data.decode(errors="ignore")
            valid_bytes = len(valid.encode())
            flawed_utf8 = 2 * (valid_bytes - len(valid)) > len(data) - valid_bytes
            if not flawed_utf8 and not _is_other_script(data):
                self._encoding = "cp1252"
                self._stream.notes.append(
                    f"{self._stream.origin} is not UTF-8, and was read as Windows-1252; "
                    "for another code page, pass encoding= (--encoding)"
                )
        return self._encoding


def _with_plain_line_ends(data: bytes) -> bytes:
    text = np.frombuffer(data, np.uint8)
    returns = text == ord("\r")
    if returns[-1] or (returns[:-1] & (text[1:] != ord("\n"))).any():
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.translate(None, b"\r")


def blocks(stream: ByteStream) -> Iterator[LineBlock]:
    recode, line = _Recoder(stream), 1
    for data in _whole_lines(stream):
        if b"\r" in data:
            data = _with_plain_line_ends(data)
        block = LineBlock.of(data, line)
        _check_lines(block, stream.origin)
        block.data = recode(data, line)
        line += block.num_lines
        if block.num_lines:
            yield block


def lines(stream: ByteStream) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines of a file that is read item by item. All limits are met before the first."""
    waiting: deque[LineBlock] = deque()
    for block in blocks(stream):
        limits.check_memory(stream.consumed * _BYTES_PER_ITEM_BYTE, stream.origin)
        waiting.append(block)
    while waiting:
        yield from waiting.popleft().lines()


def whole_text(stream: ByteStream) -> str:
    """Decode a document, whose lines may be of any length."""
    pieces = []
    for piece in _narrow_pieces(stream):
        pieces.append(piece)
        limits.check_memory(stream.consumed * _BYTES_PER_DOCUMENT_BYTE, stream.origin)
    return _Recoder(stream)(b"".join(pieces), 1).decode()
