"""Taking a result either as it was returned or as it was stored."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers.formats import json_graphs
from tiptop_gpu.readers.formats.detection import unpacked_file
from tiptop_gpu.readers.streams import decoding
from tiptop_gpu.results.base import Result
from tiptop_gpu.results.stored import restored
from tiptop_gpu.support.files import PathLike
from tiptop_gpu.support.wording import shown

StoredResult: TypeAlias = PathLike | Mapping[str, Any]


def as_result(source: object, option: str) -> Result:
    """Take a result, the file or the text of its JSON, or that JSON once parsed."""
    if isinstance(source, Result):
        return source
    if isinstance(source, Mapping):
        return restored(source, option)
    if isinstance(source, str) and source.lstrip().startswith("{\n"):
        return restored(json_graphs.parse(source, option), option)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{option} must be a result, or the path of its JSON file, not {shown(source)}")
    with unpacked_file(source, option) as (stream, _):
        text = decoding.whole_text(stream)
    document = json_graphs.parse(text, stream.origin) if text.lstrip().startswith("{") else None
    return restored(document, stream.origin)
