"""Which way influence runs along a row: from the followed to the follower. And saying so in words."""

from tiptop_gpu.readers import vocabulary
from tiptop_gpu.readers.building.edges import Edges
from tiptop_gpu.support.wording import shown

TOPIC = "direction:"
REVERSED = "reversed: influence flows from each row's target to its source"
_ROWS_SEARCHED = 1000  # for one that is no self loop


def decide(edges: Edges, reverse: bool | None, *, by_names: bool) -> bool:
    """Return whether to turn the rows, and add a note. `reverse` and `columns` outrank the column names."""
    if edges.turned and edges.end_names:
        return _decide_turned(edges, edges.end_names, reverse)
    follower_first = vocabulary.follower_first(*edges.end_names) if edges.end_names else None
    asked = reverse is not None or not by_names
    turn = bool(reverse if asked else follower_first)
    if edges.end_names and follower_first is not None:
        source, target = map(shown, edges.end_names[:: -1 if turn else 1])
        if not asked:
            reason = (
                "that is from the followed to the follower; reverse= (--reverse, --no-reverse) overrides it"
            )
        elif turn == follower_first:
            reason = "as asked"
        else:
            reason = "as asked, though that is from the follower to the followed; see reverse= (--reverse)"
        edges.notes.append(f"{TOPIC} influence runs from column {source} to column {target}, {reason}")
    if reverse:
        edges.notes.append(REVERSED)
    if edges.end_names and reverse is None and vocabulary.ego_first(*edges.end_names):
        ego, alter = map(shown, edges.end_names)
        edges.notes.insert(
            0,
            f"{TOPIC} CHECK THIS. Influence is read as running from {ego} to {alter}, but nominations "
            "usually run against influence, as people name those whom they listen to. "
            "If so, pass reverse=True (--reverse)",
        )
    return turn


def _decide_turned(edges: Edges, names: tuple[str, str], reverse: bool | None) -> bool:
    """Turn the rows of a roster or of retweets, unless `reverse` is False."""
    source, target = map(shown, names[:: 1 if reverse is False else -1])
    reason = f"{edges.turned}; reverse=False (--no-reverse) overrides it" if reverse is None else "as asked"
    edges.notes.append(f"{TOPIC} influence runs from {source} to {target}, {reason}")
    return reverse is not False


def sample_row(edges: Edges, reverse: bool) -> str | None:
    """Say what the first row means, once `edges.both_ways` is settled."""
    proper = edges.xp.flatnonzero(edges.sources[:_ROWS_SEARCHED] != edges.targets[:_ROWS_SEARCHED])
    if not len(proper):
        return None
    row, both_ways = int(proper[0]), edges.both_ways
    first, second = (shown(edges.labels[int(ends[row])]) for ends in (edges.sources, edges.targets))
    if both_ways if both_ways is None or isinstance(both_ways, bool) else both_ways[row]:
        meaning = f"{first} and {second} influence each other"
    else:
        meaning = f"{second} influences {first}" if reverse else f"{first} influences {second}"
    if edges.end_names is None:
        return f"{meaning} ({edges.row_name(row)} has {first}, then {second})"
    one, other = (name[:80] for name in edges.end_names)
    return f"{meaning} ({edges.row_name(row)} has {one} {first} and {other} {second})"
