"""Reading an action log against the labels of a network."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import chain
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.actions import Actions
from tiptop_gpu.model.labels import locate_column
from tiptop_gpu.readers.actions import items, parts, plausibility
from tiptop_gpu.readers.actions.never import MissingOption, never_acted, never_cells
from tiptop_gpu.readers.actions.roles import Roles, find_roles, is_data, is_parent, roles_note
from tiptop_gpu.readers.actions.times import TimeReader, check_time_format
from tiptop_gpu.readers.actions.window import Window, WindowOption
from tiptop_gpu.readers.actions.zones import Cite, within, zone_named
from tiptop_gpu.readers.sources import opened
from tiptop_gpu.readers.table import Request, Table
from tiptop_gpu.readers.threads import parallel_map
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.columns import Column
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
        missing: MissingOption = None,
        progress: bool | None = None,
    ) -> None:
        if columns is not None and not (isinstance(columns, list | tuple) and 3 <= len(columns) <= 8):
            raise InputError(
                "columns must name the user, the item and the time (or each part of the time), "
                f"not {shown(columns)}"
            )
        if not (header is None or isinstance(header, bool)):
            raise InputError(f"header must be True or False, not {shown(header)}")
        check_time_format(time_format)
        self._window, self._columns, self._time_format = Window.of(window), columns, time_format
        self._never = never_cells(missing)
        self._zone = None if timezone is None else zone_named(timezone)
        self._request = Request(
            header=header, role="actions", encoding=encoding, is_data=is_data, progress=progress
        )

    def read(self, source: object, labels: Sequence[Hashable]) -> Log:
        with opened(source, self._request) as table:
            if not isinstance(table, Table) or table.labels is not None:
                raise InputError("the log must be a table of (user, item, time), not a graph")
            roles, cells, place = self._read_columns(table, labels)
        notes = [*table.notes, roles_note(table, roles)]
        cells, place = self._without_never(table, roles, cells, place, notes)
        users, item = cells[roles.user], cells[roles.item]
        if roles.own_item is not None:
            chained = is_parent(table.names[roles.item])
            item = items.originals(item, cells[roles.own_item], table.origin, chained=chained)
        when = {part: cells[index] for part, index in roles.when.items()}
        _refuse_blanks({"item": item} | when, place)
        reader = TimeReader(self._time_format, self._zone, not self._window.bare, table.decimal_comma)
        on_users: list[str] = []
        on_items: list[str] = []
        steps: list[Callable[[], Any]] = [
            lambda: reader.read(when["time"] if "time" in when else parts.joined(when, place, notes), place),
            lambda: _nodes_of(users, labels, table.origin, on_users),
            lambda: items.numbered(item, table, on_items),
        ]
        times, nodes, codes = parallel_map(lambda step: step(), steps, large=len(users) > _THREADED_ROWS)
        window = self._window.in_units_of(times)
        notes += on_users + on_items + reader.notes
        if window < np.inf:
            unit = "seconds" if times.dated else "in the log's own unit of time"
            notes.append(f"the window is {amount(self._window.length)} {unit}")

        known = nodes >= 0
        actions = Actions.of(len(labels), nodes[known], codes[known], times.values[known])
        if repeats := int(known.sum()) - len(actions):
            notes.append(
                f"{counted(repeats, 'row')} with the same user and item as another: the earliest counts"
            )
        notes += plausibility.checked(table, roles, times, actions, named=self._columns is not None)
        return Log(actions, window, self._window.length if window < np.inf else None, times.dated, notes)

    def _without_never(
        self, table: Table, roles: Roles, cells: dict[int, Column], place: Cite, notes: list[str]
    ) -> tuple[dict[int, Column], Cite]:
        index = next(iter(roles.when.values()))
        never = never_acted(cells[index], table.names[index], self._never)
        if not never.any():
            return cells, place
        cell = columns.cells(columns.spelled(columns.take(cells[index], np.flatnonzero(never)[:1])))[0]
        if never.all():
            raise InputError(f"{table.origin} has no actions: every time is like {shown(cell)}, for never")
        notes.append(
            f"{counted(int(never.sum()), 'row')} left out, as a time of {shown(cell)} is taken to mean that "
            "the user never acted; missing= (--log-missing) names the times that do"
        )
        kept = np.flatnonzero(~never)
        return {at: columns.take(column, kept) for at, column in cells.items()}, within(place, kept)

    def _read_columns(
        self, table: Table, labels: Sequence[Hashable]
    ) -> tuple[Roles, dict[int, Column], Cite]:
        """Return the roles, their whole columns, and a function that names a row's place."""
        batches = (batch for batch in table.batches if len(batch.lines))
        first = next(batches, None)
        if first is None:
            raise InputError(f"{table.origin} is empty: it has no actions")
        roles = find_roles(table, first, labels, self._columns)
        pieces: dict[int, list[Column]] = {index: [] for index in roles.columns()}
        lines = []
        for batch in chain([first], batches):
            lines.append(batch.lines)
            for index, column in pieces.items():
                column.append(batch.columns[index])

        def place(row: int) -> str:
            firsts = np.cumsum([0, *map(len, lines)])
            part = int(np.searchsorted(firsts, row, "right")) - 1
            return table.place(lines[part][row - firsts[part]])

        return roles, {index: columns.concatenate(pieces.pop(index)) for index in list(pieces)}, place


def _refuse_blanks(by_role: dict[str, Column], place: Cite) -> None:
    for order, (role, column) in enumerate(by_role.items()):
        if (blank := columns.blanks(column)).any():
            never = ". If it means that the user never acted, pass missing='' (--log-missing '')" * (
                order == 1
            )
            name = {"date": "time", "clock": "time of day"}.get(role, role)
            raise InputError(
                f"{place(int(blank.argmax()))} has no {name}. Fill it in, or remove the row{never}"
            )


def _nodes_of(users: Column, labels: Sequence[Hashable], origin: str, notes: list[str]) -> Ints:
    """Return each row's node, or -1."""
    names, codes = items.distinct(users, origin)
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
