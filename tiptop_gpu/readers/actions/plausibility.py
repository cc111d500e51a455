"""Whether a log makes sense as it was read. Columns that the user named are doubted only in notes."""

import re
from collections.abc import Iterator

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.actions import Actions
from tiptop_gpu.readers.actions.roles import FIX, Roles
from tiptop_gpu.readers.actions.times import Times
from tiptop_gpu.readers.table import Table, plain
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

_FEW_TIMES = 60  # as many as there are minutes in an hour, and more than there are days, weeks or stars
_ENOUGH_ROWS = 3
_STEPS = r"step|hop|round|tick|wave|period|generation|depth|t"
_AMOUNTS = (
    r"(?:user|play|view|like|click|star)?(?:rating|score|star|weight|count|value|play|view|like|click|vote)s?"
    r"|amount|price|quantity|qty|label|grade"
)


def checked(table: Table, roles: Roles, times: Times, actions: Actions, *, named: bool) -> Iterator[str]:
    """Yield notes, or raise where another reading of the columns is likelier."""
    unused = [name for index, name in enumerate(table.names) if index not in roles.columns()]
    name = table.names[next(iter(roles.when.values()))]
    if not times.dated and not named and re.fullmatch(_AMOUNTS, plain(name)):
        raise InputError(
            f"{table.origin} has no column that looks like a time: {shown(name)} is an amount. The order of "
            f"the actions is needed. If the log does have it, say where. {FIX}"
        )
    if (fault := _no_order(actions)) and len(times.values) >= _ENOUGH_ROWS:
        fault = f"with the item in {shown(table.names[roles.item])} and the time in {shown(name)}, {fault}"
        if unused and not named:
            raise InputError(
                f"{table.origin}: {fault}, so no action can follow another. The user, the item or the time "
                f"may be in {listed(unused)}. {FIX}"
            )
        yield fault
    elif not times.dated and (few := _few_values(times)):
        what = f"the times in {shown(name)} take only {counted(few, 'value')}"
        dated = [table.names[index] for index in roles.other_dates]
        if dated and not named and not re.fullmatch(_STEPS, plain(name)):
            raise InputError(f"{table.origin}: {what}, while {listed(dated)} has dates. {FIX}")
        yield (
            f"{what}, and are read as steps. If they are ratings, or only a part of a date such as the hour, "
            "name the columns of the whole time with columns= (--log-columns)"
        )


def _no_order(actions: Actions) -> str | None:
    if len(actions) == actions.num_items:
        return "no item has more than one user"
    some_time = np.empty(actions.num_items)
    some_time[actions.items] = actions.times
    return (
        None if (some_time[actions.items] != actions.times).any() else "all actions on an item have one time"
    )


def _few_values(times: Times) -> int:
    values = times.values
    if np.ptp(values) > _FEW_TIMES or (2 * values % 1).any():  # half stars too
        return 0
    return len(np.unique(values))
