"""CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
import json
from collections.abc import Mapping, Sequence

_LABEL_COLUMNS = ("seed", "node", "source", "target")  # these hold text, even where it looks like a number
_OPTIONAL_LABELS = ("substitute_", "group")  # so do the columns whose names start thus
_RISKY_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def as_csv(columns: Mapping[str, Sequence[object]]) -> str:
    """Spell the columns exactly. A list becomes JSON.

    Text is quoted, so that a spreadsheet which splits at semicolons keeps a label in one cell too.
    """

    def cell(name: str, value: object) -> object:
        if isinstance(value, list):
            return json.dumps(value, ensure_ascii=False, default=str)
        is_label = name in _LABEL_COLUMNS or (name.startswith(_OPTIONAL_LABELS) and value is not None)
        return guard(value) if is_label or isinstance(value, str) else value

    text = io.StringIO()
    csv.writer(text).writerow(map(guard, columns))
    cells = ([cell(name, value) for value in values] for name, values in columns.items())
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(zip(*cells, strict=True))
    content = text.getvalue()
    return content if content.isascii() else "\ufeff" + content  # Excel needs the mark to read UTF-8


def guard(label: object) -> str:
    """Return the cell for `label`: its text, after an apostrophe if a spreadsheet might evaluate it."""
    text = str(label)
    return f"'{text}" if text.startswith(_RISKY_STARTS) else text


def unguard(cell: str) -> str:
    """Undo `guard`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_RISKY_STARTS) else cell
