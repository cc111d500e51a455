"""Which columns of a log hold the user, the item and the time: by their names, else by their cells."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import locate_column
from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.actions.epochs import is_epoch
from tiptop_gpu.readers.actions.never import ADOPTION
from tiptop_gpu.readers.actions.parts import MIDNIGHT, part_named, usable
from tiptop_gpu.readers.actions.times import as_written, is_date
from tiptop_gpu.readers.amounts import is_number, readings
from tiptop_gpu.readers.table import RowBatch, Table, plain, require_column
from tiptop_gpu.support import columns
from tiptop_gpu.support.columns import Column
from tiptop_gpu.support.wording import listed, shown

_KEY = r"(?:id|ids|name|key|handle|no|nr|number|idx|index|idstr)?"
_NAMES = {  # as `plain` leaves them; an earlier pattern wins over a later one
    "user": (
        rf"(?:user|users|actor|sharer|adopter|retweeter|reposter|voter){_KEY}|uid",
        rf"(?:account|person|member|customer|node|vertex|profile|screen|visitor|buyer|player){_KEY}|who",
        rf"(?:author|sender|follower|influencer|client|reader|viewer){_KEY}|name|handle|email|login|u",
    ),
    "item": (
        rf"(?:item|items|cascade){_KEY}|iid|what",
        rf"(?:post|content|tweet|story|article|product|video|movie|song|photo|message|hashtag){_KEY}|url|sku",
        rf"(?:campaign|topic|tag|link|meme|thread|question|page|object|document|doc|news){_KEY}",
        rf"(?:action|event|title){_KEY}|i",
    ),
    "time": (
        r"(?:(?:unix)?time(?:stamp)?|datetime|ts|when|epoch|unix)(?:utc|s|sec|seconds|ms|millis)?",
        r"date(?:utc)?|t|(?:created|shared|posted|acted|occurred|published)(?:at|on|utc|time|date)?",
        r".+(?:time|timestamp|date|edat)|time.+|day|step|hop|round|tick|week|hour|seconds",
        ADOPTION,
    ),
}
_POST = "(?:item|post|tweet|status|message|toot|video|story|content)"
_PARENT = "parent|(?:in)?replyto"
_AGAIN = "re(?:tweet|post|blog|share)(?:ed|ged|d|of)?"
_REPOSTED = (  # the post that a row repeats
    rf"(?:referencedtweets)?(?:{_AGAIN}|{_PARENT}|orig(?:inal)?|root|referenced|rt){_POST}?(?:id|idstr|url|uri)"
    rf"|(?:retweeted|reposted|original|root|source|shared|parent){_POST}(?:id|idstr|url|uri)?"
    r"|re(?:tweet|post|blog)of"
)
_OWN_POST = rf"{_POST}(?:id|idstr|url|uri)?|id|idstr|mid|uri|url"
_COMPACT = re.compile(r"(?:19|20)[0-9]{2}[01][0-9][0-3][0-9]")
_CLOCK = re.compile(r"[0-9]{1,2}:[0-9]{2}")
_DATE_LIKE = re.compile(r"[0-9]:[0-9]|[0-9][-/. ][0-9]+[-/. ][0-9]|^[0-9]{4}-W?[0-9]")
_SAMPLED_ROWS, _COUNTED_ROWS = 200, 50_000
_LARGE, _DISTINCT_SHARE = 10**6, 0.8
FIX = "Name them with columns=(USER, ITEM, TIME) (--log-columns)"


class Roles(NamedTuple):
    user: int
    item: int
    when: dict[str, int]  # the whole "time", or its parts
    own_item: int | None = None  # the row's own post, which is the item where the row repeats none
    other_dates: Sequence[int] = ()  # columns of dates that are not used

    def columns(self) -> list[int]:
        return [
            self.user,
            self.item,
            *self.when.values(),
            *([] if self.own_item is None else [self.own_item]),
        ]


def is_data(cells: Sequence[str]) -> bool:
    """Tell a row of a log from a header or a title: it has a number or a date."""
    return any(is_number(cell) or is_date(cell) or _CLOCK.match(cell) for cell in cells)


def is_parent(name: str) -> bool:
    """Say whether a column of reposted posts names the one just before, and not the first of all."""
    return re.match(_PARENT, plain(name)) is not None


def find_roles(
    table: Table, first: RowBatch, labels: Sequence[Hashable], asked: Sequence[Hashable] | None
) -> Roles:
    """Find the columns, with the first batch of rows as a sample."""
    if asked is not None:
        found = [require_column(table, name) for name in asked]
        if len(set(found)) < len(found):
            raise InputError(f"columns must name different columns, not {listed(asked)}")
        user, item, *when = found
        return Roles(user, item, _asked_parts(table, first, when), _own_item(table, item, found))
    if len(table.names) < 3:
        raise InputError(
            f"{table.origin} needs a user, an item and a time. Its columns: {listed(table.names)}. "
            "If all its rows are about one item, add a column that names it"
        )
    return _RoleFinder(table, first, labels).roles()


def _asked_parts(table: Table, first: RowBatch, when: list[int]) -> dict[str, int]:
    """Know the parts of a time by their names. Without names they are a date and a clock, or year first."""
    if len(when) == 1:
        return {"time": when[0]}
    named = [part_named(table.names[index]) for index in when]
    if len(when) == 2 and _starts_with_date(first.columns[when[0]]):
        named[0] = None
    ends = [named[0] or "date", *named[1:-1], named[-1] or "clock"]
    if len(usable([part for part in ends if part])) == len(when):
        return dict(zip(map(str, ends), when, strict=True))
    in_order = ("date", "clock") if len(when) == 2 else ("year", "month", "day", "hour", "minute", "second")
    return dict(zip(in_order, when, strict=False))


def _starts_with_date(column: Column) -> bool:
    cell = columns.cell(column, 0) if columns.is_text(column) else column[0]
    return is_date(cell) or _COMPACT.fullmatch(str(cell)) is not None


def _own_item(table: Table, item: int, taken: Sequence[int]) -> int | None:
    if not re.fullmatch(_REPOSTED, plain(table.names[item])):
        return None
    own = [i for i, name in enumerate(table.names) if i not in taken and re.fullmatch(_OWN_POST, plain(name))]
    return min(own, key=lambda index: not re.match(f"{_POST}id", plain(table.names[index])), default=None)


class _RoleFinder:
    def __init__(self, table: Table, first: RowBatch, labels: Sequence[Hashable]) -> None:
        self._table, self._first, self._labels = table, first, labels
        self._rows = np.unique(np.linspace(0, len(first.lines) - 1, _SAMPLED_ROWS).astype(np.int64))
        self._free = list(range(len(table.names)))

    def roles(self) -> Roles:
        when = self._time_in_parts()
        found = {"time": -1} if when else {}
        if (reposted := self._reposted()) is not None:
            found["item"] = self._take(reposted)
        for role, patterns in _NAMES.items():
            if role not in found and (index := self._by_name(role, patterns)) is not None:
                found[role] = self._take(index)
        missing = [role for role in _NAMES if role not in found]
        if len(self._free) > len(missing):
            self._free = [i for i in self._free if not vocabulary.is_row_number(self._table.names[i])]
        if "time" in missing:
            found["time"] = self._take(self._time_by_cells(len(missing)))
        if "user" in missing:
            found["user"] = self._take(self._user_by_cells())
        if "item" in missing:
            if len(self._free) != 1:
                raise self._unclear("item", self._free)
            found["item"] = self._free[0]
        when = when or {"time": found["time"]}
        own = _own_item(self._table, found["item"], [*found.values(), *when.values()])
        others = [
            index for index in self._free if index != found["item"] and self._share_of_dates(index) > 0.5
        ]
        return Roles(found["user"], found["item"], when, own, others)

    def _time_in_parts(self) -> dict[str, int]:
        """Take the columns that make a time together, unless one column has it whole."""
        names = self._table.names
        firsts = {index: as_written(cell) for index in self._free for cell in self._cells(index)[:1]}
        compact = [i for i, cell in firsts.items() if plain(names[i]) == "date" and _COMPACT.fullmatch(cell)]
        dates = [index for index, cell in firsts.items() if is_date(cell) or index in compact]
        days = [index for index in dates if ":" not in re.sub(MIDNIGHT, "", firsts[index])]
        clocks = [i for i, cell in firsts.items() if _CLOCK.match(cell) and not is_date(cell)]
        parts = {part: i for i in self._free if i not in dates + clocks and (part := part_named(names[i]))}
        timely = [i for i in self._free if any(re.fullmatch(p, plain(names[i])) for p in _NAMES["time"])]
        if len(days) == len(clocks) == 1:
            parts = {"date": days[0], "clock": clocks[0]}
        elif set(timely) - {*days, *clocks, *parts.values()} or len(dates) > len(days):
            return {}
        else:
            parts |= {"clock": clocks[0]} if len(clocks) == 1 else {}
            dated = [index for index in days if index in timely or not usable(parts)]
            parts |= {"date": dated[0]} if len(dated) == 1 else {}
        return {part: self._take(parts[part]) for part in usable(parts)}

    def _reposted(self) -> int | None:
        """Find the post that each row repeats, unless a column of items comes again and again by itself."""
        names = {index: plain(self._table.names[index]) for index in self._free}
        found = [index for index, name in names.items() if re.fullmatch(_REPOSTED, name)]
        found = [index for index in found if not self._all_distinct(index)]  # else it is the repost's own id
        found.sort(key=lambda index: is_parent(names[index]))
        has_items = any(re.fullmatch(_NAMES["item"][0], name) for name in names.values())
        own = _own_item(self._table, found[0], []) if found else None
        if not found or has_items or (own is not None and not self._mostly_distinct(own)):
            return None
        return found[0]

    def _all_distinct(self, index: int) -> bool:
        cells = columns.cells(self._first.columns[index][:_COUNTED_ROWS])
        return len(set(cells)) == len(cells) and not any(map(columns.is_blank, cells))

    def _mostly_distinct(self, index: int) -> bool:
        cells = columns.cells(self._first.columns[index][:_COUNTED_ROWS])
        return len(set(cells)) >= _DISTINCT_SHARE * len(cells)

    def _take(self, index: int) -> int:
        self._free.remove(index)
        return index

    def _sample(self, index: int) -> Column:
        return columns.take(self._first.columns[index], self._rows)

    def _cells(self, index: int) -> list[object]:
        sample = self._sample(index)
        cells = (
            columns.cells(sample)
            if columns.is_text(sample) or sample.dtype.kind not in "Mm"
            else list(sample)
        )
        return [cell for cell in cells if not columns.is_blank(cell)]

    def _share_of_dates(self, index: int) -> float:
        return sum(map(is_date, self._cells(index))) / len(self._rows)

    def _share_of_nodes(self, index: int) -> float:
        return float((locate_column(self._labels, self._sample(index)) >= 0).mean())

    def _unclear(self, role: str, candidates: Sequence[int]) -> InputError:
        names = self._table.names
        which = (
            f"it could be {listed(names[i] for i in candidates)}"
            if candidates
            else f"its columns are {listed(names)}"
        )
        return InputError(f"cannot tell which column of {self._table.origin} is the {role}: {which}. {FIX}")

    def _by_name(self, role: str, patterns: Sequence[str]) -> int | None:
        for pattern in patterns if self._table.named else ():
            found = [i for i in self._free if re.fullmatch(pattern, plain(self._table.names[i]))]
            if len(found) > 1 and role == "user":  # user_id beside user_name
                shares = [self._share_of_nodes(index) for index in found]
                found = [
                    index for index, share in zip(found, shares, strict=True) if 2 * share >= max(shares)
                ]
            if len(found) > 1 and role == "item":  # item_id beside item_name
                found = [index for index in found if plain(self._table.names[index]).endswith("id")] or found
            if len(found) > 1:
                raise self._unclear(role, found)
            if found:
                return found[0]
        return None

    def _time_by_cells(self, missing: int) -> int:
        """Take the column of dates, else the one of numbers that look like a clock's, else the last."""
        dated = [index for index in self._free if self._share_of_dates(index) > 0.5]
        numeric = [index for index in self._free if 2 * len(self._numbers(index)) > len(self._cells(index))]
        last = self._free[-1]
        if not dated and last not in numeric and any(_DATE_LIKE.search(str(c)) for c in self._cells(last)):
            return last  # dates that cannot be read get their own error, and are not taken for items
        if len(dated or numeric) == 1:
            return (dated or numeric)[0]
        strangers = [index for index in numeric if self._share_of_nodes(index) <= 0.5]
        epochs = [index for index in strangers if all(map(is_epoch, self._numbers(index)))]
        ticking = [index for index in strangers if self._ticks(index)]
        if not dated:
            if len(ticking) == 1 and (ticking[0] in epochs or not epochs):
                return ticking[0]
            if epochs == [last] or (len(self._free) == missing and last in (epochs or numeric or [last])):
                return last
            if len(strangers) == 1 and last not in numeric:
                return strangers[0]
        raise self._unclear("time", dated or numeric)

    def _numbers(self, index: int) -> list[float]:
        return [max(found.values()) for cell in self._cells(index) if (found := readings(str(cell)))]

    def _ticks(self, index: int) -> bool:
        """Tell a clock from long ids of items, which are as large but come again and again."""
        return min(self._numbers(index)) >= _LARGE and self._mostly_distinct(index)

    def _user_by_cells(self) -> int:
        """Take the first column, unless another one has clearly more labels of the network."""
        if len(self._free) == 1:
            return self._free[0]
        shares = {index: self._share_of_nodes(index) for index in self._free}
        matching = [index for index, share in shares.items() if share]
        if len(matching) == 1:
            return matching[0]
        if len(shares) == 2 and 2 * shares[self._free[0]] >= max(shares.values()):
            return self._free[0]
        raise self._unclear("user", matching)


def roles_note(table: Table, roles: Roles) -> str:
    names = [shown(table.names[index]) if table.named else table.names[index] for index in roles.columns()]
    item = names[1] if roles.own_item is None else f"{names[1]} (or, for an original, in {names.pop()})"
    time = " and ".join(names[2:])
    note = f"{table.origin} has the user in {names[0]}, the item in {item} and the time in {time}"
    return note if table.named else f"{note}; if not, pass columns= (--log-columns)"
