"""Labels held in arrays and decoded on demand, their order, and finding them in any spelling."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.columns import Column, pc

INTEGER = r"(?:0|-?[1-9][0-9]{0,99})"
WHOLE_NUMBER = rf"{INTEGER}(?:[.,]0{{1,2}}|\.0+)?|-?[0-9](?:\.[0-9]{{1,30}})?[eE]\+[0-9]{{2}}"
HANDLE = r"^@[^\s@][^\s]*$"
_WHOLE_NUMBER = re.compile(WHOLE_NUMBER)
_OTHER_SPACES = "\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_INVISIBLE = "\xad\u200b\u200e\u200f\u2060\ufeff"
_INT64 = range(-(2**63), 2**63)
_DECODED_AT_ONCE = 2**16


def labels_at(labels: Sequence[Hashable], nodes: Ints) -> list[Hashable]:
    """Decode many labels at once."""
    if isinstance(labels, Labels):
        return columns.cells(columns.take(labels.column, nodes))
    return [labels[node] for node in nodes.tolist()]


class Labels(Sequence[Hashable]):
    """A read-only sequence over a column of integers or text, which `fetch` gives when it is first needed."""

    def __init__(self, length: int, fetch: Callable[[], Column]) -> None:
        self._length = length
        self._fetch = fetch

    @classmethod
    def of(cls, column: Column) -> "Labels":
        return cls(len(column), lambda: column)

    @property
    def column(self) -> Column:
        return self._fetch()

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        rows = range(self._length)[index]
        if isinstance(rows, int):
            return columns.cell(self.column, rows)
        return columns.cells(columns.take(self.column, np.arange(rows.start, rows.stop, rows.step)))

    def __iter__(self) -> Iterator[Hashable]:
        for start in range(0, self._length, _DECODED_AT_ONCE):
            yield from columns.cells(self.column[start : start + _DECODED_AT_ONCE])

    def __contains__(self, label: object) -> bool:
        return label in self.positions_of([label])

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        position = self.positions_of([value]).get(value, -1)
        if position not in range(self._length)[start:stop]:
            raise ValueError(f"{value!r} is not a label")
        return position

    def positions_of(self, wanted: Iterable[Any]) -> dict[Hashable, int]:
        """Find some labels without decoding the others."""
        column = self.column
        if columns.is_text(column):
            texts = columns.text_column(label for label in wanted if isinstance(label, str))
            found = columns.to_numpy(pc.is_in(column, value_set=texts))
        else:
            numbers = (whole_number(label) for label in wanted if not isinstance(label, str))
            found = np.isin(column, np.array([n for n in numbers if n is not None and n in _INT64], np.int64))
        rows = np.flatnonzero(found)
        return dict(zip(columns.cells(columns.take(column, rows)), rows.tolist(), strict=True))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Labels | list | tuple | range):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(list(self) if columns.is_text(self.column) else self.column, dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        return Labels.of, (self.column,)

    def __repr__(self) -> str:
        return repr(self[:20]) if len(self) <= 20 else f"{repr(self[:20])[:-1]}, ... ({len(self):,} in all)]"


def whole_number(value: Any) -> int | None:
    """Return the integer that 12, 12.0, "12", "12.0" or "1.2e+01" spells. "012" spells none."""
    if isinstance(value, str):
        value = Decimal(value.replace(",", ".")) if _WHOLE_NUMBER.fullmatch(value) else None
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating | Decimal) and np.isfinite(float(value)) and value == int(value):
        return int(value)
    return None


def as_seen(text: Column) -> Column:
    """Give one spelling to text that looks the same: accents, kinds of space and invisible marks."""
    text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFD"), f"[{_INVISIBLE}]", "")
    return pc.replace_substring_regex(pc.utf8_trim(text, _OTHER_SPACES), f"[{_OTHER_SPACES}]", " ")


def as_handle(text: Column) -> Column:
    """Give one spelling to an account's handle, with or without its @ and in any letter case."""
    return pc.utf8_lower(pc.ascii_ltrim(text, "@"))


def native(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.str_ | np.bool_) else label


def as_column(labels: Sequence[Hashable]) -> Column | None:
    """Return the labels as a column if they are all text, or all integers of 64 bits."""
    if isinstance(labels, Labels):
        return labels.column
    if isinstance(labels, np.ndarray) and labels.dtype.kind == "i":
        return labels.astype(np.int64, copy=False)
    if all(type(label) is int and label in _INT64 for label in labels):
        return np.array(labels, np.int64)
    if all(isinstance(label, str) for label in labels):
        return columns.text_column(map(str, labels))
    return None


def in_order(labels: Sequence[Hashable]) -> tuple[Sequence[Hashable], Ints]:
    """Sort distinct labels, and return them with the new position of each.

    Labels of several types are sorted type by type, and those that cannot be compared keep their order.
    """
    if not isinstance(labels, Labels):
        labels = [native(label) for label in labels]
    column = as_column(labels)
    ordered: Sequence[Hashable]
    if column is None:
        order = np.array(_order_of_objects(labels), np.int64)
        ordered = tuple(labels[index] for index in order.tolist())
    else:
        order = columns.to_numpy(pc.sort_indices(column)) if columns.is_text(column) else np.argsort(column)
        ordered = Labels.of(columns.take(column, order))
    moved_to = np.empty(len(order), np.int32)
    moved_to[order] = np.arange(len(order), dtype=np.int32)
    return ordered, moved_to


def _order_of_objects(labels: Sequence[Any]) -> list[int]:
    try:
        return sorted(range(len(labels)), key=lambda index: (type(labels[index]).__name__, labels[index]))
    except TypeError:
        return list(range(len(labels)))


def locate(labels: Sequence[Hashable], keys: Sequence[Any]) -> Ints:
    """Return each key's position, or -1. The label as given wins over another spelling of it."""
    found = _locate_exactly(labels, keys)
    for respell in (_trimmed, _as_number, _number_as_text, _as_text):
        if missing := np.flatnonzero(found < 0).tolist():
            found[missing] = _locate_exactly(labels, [respell(keys[row]) for row in missing])
    missing = [row for row in np.flatnonzero(found < 0).tolist() if isinstance(keys[row], str)]
    if missing:
        found[missing] = _locate_as_seen(labels, columns.text_column(keys[row].strip() for row in missing))
    missing = np.flatnonzero(found < 0).tolist()
    if missing and not isinstance(labels, Labels | range):  # a tuple or a date, read back from text
        found[missing] = _locate_exactly([str(label) for label in labels], [keys[row] for row in missing])
    return found


def _trimmed(key: Any) -> Any:
    if isinstance(key, list):  # JSON has no tuples
        return tuple(map(_trimmed, key))
    return key.strip() if isinstance(key, str) else key


def _as_number(key: Any) -> int | None:
    return whole_number(_trimmed(key))


def _number_as_text(key: Any) -> str | None:
    number = _as_number(key)
    return None if number is None else str(number)


def _as_text(key: Any) -> str | None:
    return None if key is None else str(key)


def _locate_as_seen(labels: Sequence[Hashable], keys: Column) -> Ints:
    if isinstance(labels, Labels | range):
        known = labels.column if isinstance(labels, Labels) else np.empty(0)
    else:
        known = columns.text_column(label if isinstance(label, str) else "\0" for label in labels)
    if not columns.is_text(known):
        return np.full(len(keys), -1)
    keys, known = as_seen(keys), known if columns.is_ascii(known) else as_seen(known)
    return _or_as_handles(_index_in(keys, known), keys, known)


def _or_as_handles(positions: Ints, keys: Column, known: Column) -> Ints:
    """Also find the keys that match a label as handles, where one of the two has an @."""
    rows = np.flatnonzero(positions < 0)
    if not len(rows) or not any((columns.text_buffers(text)[1] == ord("@")).any() for text in (keys, known)):
        return positions
    keys = columns.take(keys, rows)
    found = _index_in(as_handle(keys), as_handle(known))
    marked = columns.matches(keys, HANDLE) | np.append(columns.matches(known, HANDLE), False)[found]
    positions[rows[marked]] = found[marked]
    return positions


def _index_in(keys: Column, known: Column) -> Ints:
    found = pc.index_in(keys, value_set=known).fill_null(columns.to_arrow(np.array([-1], np.int32))[0])
    return columns.to_numpy(found).astype(np.int64)


def locate_column(labels: Sequence[Hashable], keys: Column) -> Ints:
    """Do what `locate` does, going cell by cell only where another spelling could match."""
    if not isinstance(labels, Labels) or not (columns.is_text(keys) or keys.dtype.kind in "iu"):
        return locate(labels, columns.cells(keys))
    keys, known = columns.as_text(keys), columns.as_text(labels.column)
    positions = _or_as_handles(_index_in(keys, known), keys, known)
    rows = np.flatnonzero(positions < 0)
    if len(rows) and not columns.is_ascii(known):
        positions[rows] = _locate_as_seen(labels, columns.take(keys, rows))
        rows = np.flatnonzero(positions < 0)
    rest = columns.take(keys, rows)
    unusual = columns.matches(rest, f"^(?:{WHOLE_NUMBER})$") & ~columns.matches(rest, f"^{INTEGER}$")
    rows = rows[unusual | columns.matches(rest, "^ | $|[^ -~]")]
    distinct, codes = columns.dictionary_encode(columns.take(keys, rows))
    positions[rows] = locate(labels, columns.cells(distinct))[codes]
    return positions


def _locate_exactly(labels: Sequence[Hashable], keys: Sequence[Any]) -> Ints:
    known: dict[Any, int]
    if isinstance(labels, range):
        numbers = (whole_number(key) for key in keys if not isinstance(key, str))
        known = {n: labels.index(n) for n in numbers if n is not None and n in labels}
    elif isinstance(labels, Labels):
        known = labels.positions_of(keys)
    else:
        known = {label: position for position, label in enumerate(labels)}
    return np.fromiter((_look_up(known, key) for key in keys), np.int64, len(keys))


def _look_up(known: dict[Any, int], key: Any) -> int:
    try:
        return known.get(key, -1)
    except TypeError:  # not hashable
        return -1
