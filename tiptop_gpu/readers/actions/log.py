"""Reading an action log against the labels of a network."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import chain
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.actions import Actions
from tiptop_gpu.model.labels import Labels, locate_column
from tiptop_gpu.readers.actions.roles import MIDNIGHT, Roles, find_roles, is_data, roles_note
from tiptop_gpu.readers.actions.times import TimeReader, as_written, check_time_format
from tiptop_gpu.readers.actions.window import Window, WindowOption
from tiptop_gpu.readers.actions.zones import zone_named
from tiptop_gpu.readers.labelling.coders import IntegerCoder, ObjectCoder, TextCoder
from tiptop_gpu.readers.sources import opened
from tiptop_gpu.readers.table import Request, Table
from tiptop_gpu.readers.threads import parallel_map
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column, pc
from tiptop_gpu.support.text import amount, counted
from tiptop_gpu.support.wording import listed, shown

_THREADED_ROWS = 100_000
_QUOTED_FROM_ROWS = 1000


@dataclass(frozen=True)
class Log:
    actions: Actions
    window: float  # in the unit of `actions.times`
    given_window: float | None  # in seconds if `dated`
    dated: bool  # whether the times are nanoseconds, and not the log's own numbers
    notes: list[str]


class LogReader:
    """The options of `learn` that bear on the log, checked before any reading starts."""

    def __init__(
        self,
        *,
        window: WindowOption = None,
        columns: Sequence[Hashable] | None = None,
        header: bool | None = None,
        encoding: str | None = None,
        time_format: str | None = None,
        timezone: str | tzinfo | None = None,
        progress: bool | None = None,
    ) -> None:
        if columns is not None and not (isinstance(columns, list | tuple) and len(columns) in (3, 4)):
            raise InputError(
                "columns must name the user, the item and the time (or the date and the time of day), "
                f"not {shown(columns)}"
            )
        if not (header is None or isinstance(header, bool)):
            raise InputError(f"header must be True or False, not {shown(header)}")
        check_time_format(time_format)
        self._window, self._columns, self._time_format = Window.of(window), columns, time_format
        self._zone = None if timezone is None else zone_named(timezone)
        self._request = Request(
            header=header, role="actions", encoding=encoding, is_data=is_data, progress=progress
        )

    def read(self, source: object, labels: Sequence[Hashable]) -> Log:
        with opened(source, self._request) as table:
            if not isinstance(table, Table) or table.labels is not None:
                raise InputError("the log must be a table of (user, item, time), not a graph")
            roles, (users, items, *when), place = self._read_columns(table, labels)
        notes = [*table.notes, roles_note(table, roles)]
        for role, column in zip(("item", "time", "time of day"), (items, *when), strict=False):
            if (blank := columns.blanks(column)).any():
                raise InputError(f"{place(int(blank.argmax()))} has no {role}. Fill it in, or remove the row")
        reader = TimeReader(self._time_format, self._zone, not self._window.bare, table.decimal_comma)
        steps: list[Callable[[], Any]] = [
            lambda: reader.read(_joined(*when) if len(when) > 1 else when[0], place),
            lambda: _nodes_of(users, labels, table.origin, notes),
            lambda: _distinct(items, table.origin)[1],
        ]
        times, nodes, codes = parallel_map(lambda step: step(), steps, large=len(users) > _THREADED_ROWS)
        window = self._window.in_units_of(times)
        notes += reader.notes
        if window < np.inf:
            unit = "seconds" if times.dated else "in the log's own unit of time"
            notes.append(f"the window is {amount(self._window.length)} {unit}")

        known = nodes >= 0
        actions = Actions.of(len(labels), nodes[known], codes[known], times.values[known])
        if repeats := int(known.sum()) - len(actions):
            notes.append(
                f"{counted(repeats, 'row')} with the same user and item as another: the earliest counts"
            )
        return Log(actions, window, self._window.length if window < np.inf else None, times.dated, notes)

    def _read_columns(
        self, table: Table, labels: Sequence[Hashable]
    ) -> tuple[Roles, list[Column], Callable[[int], str]]:
        """Return the roles, their whole columns, and a function that names a row's place."""
        batches = (batch for batch in table.batches if len(batch.lines))
        first = next(batches, None)
        if first is None:
            raise InputError(f"{table.origin} is empty: it has no actions")
        roles = find_roles(table, first, labels, self._columns)
        parts: dict[int, list[Column]] = {index: [] for index in roles if index is not None}
        lines = []
        for batch in chain([first], batches):
            lines.append(batch.lines)
            for index, column in parts.items():
                column.append(batch.columns[index])

        def place(row: int) -> str:
            firsts = np.cumsum([0, *map(len, lines)])
            part = int(np.searchsorted(firsts, row, "right")) - 1
            return table.place(lines[part][row - firsts[part]])

        return roles, [columns.concatenate(parts.pop(index)) for index in list(parts)], place


def _joined(days: Column, clocks: Column) -> Column:
    """Join a column of dates to one of times of day."""

    def text(column: Column) -> Column:
        return column if columns.is_text(column) else columns.text_column(map(as_written, column))

    days = pc.replace_substring_regex(text(days), MIDNIGHT, "")
    return pc.binary_join_element_wise(days, text(clocks), columns.text_column([" "])[0])


def _distinct(column: Column, origin: str) -> tuple[Column, Ints]:
    """Return the distinct cells, and each cell's index among them."""
    if not columns.is_text(column) and column.dtype.kind not in "iO":
        return np.unique(column, return_inverse=True)
    coder = (
        TextCoder()
        if columns.is_text(column)
        else ObjectCoder(origin)
        if column.dtype == object
        else IntegerCoder()
    )
    codes = np.concatenate([coder.encode(part) for part in chunks(column)])
    found = coder.labels()
    return found.column if isinstance(found, Labels) else columns.object_column(found), codes


def _nodes_of(users: Column, labels: Sequence[Hashable], origin: str, notes: list[str]) -> Ints:
    """Return each row's node, or -1."""
    names, codes = _distinct(users, origin)
    found = locate_column(labels, names).astype(np.int32)
    nodes, unknown = found[codes], int((found < 0).sum())
    rows = np.flatnonzero(nodes < 0)
    examples = listed(dict.fromkeys(columns.cells(columns.take(users, rows[:_QUOTED_FROM_ROWS]))), 3)
    if unknown == len(found):
        raise InputError(
            f"no user of {origin} is a node of the network. Its users are like {examples}, and the labels "
            f"are like {listed(labels, 3)}. If that is the wrong column, pass columns= (--log-columns)"
        )
    if unknown:
        notes.append(
            f"{counted(len(rows), 'row')} left out, by {counted(unknown, 'user')} not in "
            f"the network: {examples}"
        )
    return nodes
