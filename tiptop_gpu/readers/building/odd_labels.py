"""Cells that were read as labels and are not: lists of several nodes, and words such as NA for nobody."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from tiptop_gpu.model.labels import Labels, labels_at, locate, locate_column
from tiptop_gpu.readers.building.edges import Edges
from tiptop_gpu.readers.labelling import spelling
from tiptop_gpu.readers.scratch import ScratchSpace
from tiptop_gpu.readers.table import Request
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints, Mask
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column, pc
from tiptop_gpu.support.text import counted
from tiptop_gpu.support.wording import listed, shown

# Each separator, the surest first, with the number of cells whose parts must all be labels.
_LIST_SEPARATORS = {"|": 0, ";": 0, "\n": 1, ",": 1, "/": 1, "&": 1, " and ": 1, " ": 2}
_PRINTED_LIST = r"^\[(?:['\"0-9].*)?\]$"  # as Python and JSON write one
_LISTS_LOOKED_AT = 2000
_MOST_PARTS_KNOWN = {" ": 0.75}  # names have spaces far more often than the other marks
_HALF = 0.5


def _text_of(labels: Sequence[Hashable]) -> Column | None:
    if isinstance(labels, Labels):
        return labels.column if columns.is_text(labels.column) else None
    return columns.text_column(label if isinstance(label, str) else "" for label in labels)


def _parts(label: str, separator: str) -> list[str]:
    if re.match(_PRINTED_LIST, label):
        return [part.strip(" '\"") for part in label[1:-1].split(",") if part.strip(" '\"")]
    return [part.strip() for part in label.split(separator) if part.strip()]


def _occurs(edges: Edges, marked: Mask) -> list[bool]:
    """Tell whether any of these nodes is a source, and whether any is a target."""
    edges = edges.on_host()
    return [any(marked[part].any() for part in chunks(ends)) for ends in (edges.sources, edges.targets)]


def _list_separator(edges: Edges, text: Column) -> str | None:
    """Find what separates the names in cells that list several nodes. Note one that only may."""
    data = columns.text_buffers(text)[1]
    if (data == ord("[")).any() and sum(_occurs(edges, columns.matches(text, _PRINTED_LIST))) == 1:
        return ","
    for separator, fewest_whole in _LIST_SEPARATORS.items():
        if not (data == ord(separator[0])).any():
            continue
        holds = columns.to_numpy(pc.match_substring(text, separator))
        examples = columns.cells(columns.take(text, np.flatnonzero(holds)[:_LISTS_LOOKED_AT]))
        lists = [parts for label in examples if len(parts := _parts(label, separator)) > 1]
        if not lists:
            continue
        known = locate_column(edges.labels, columns.text_column(part for one in lists for part in one)) >= 0
        whole = int(np.minimum.reduceat(known, np.cumsum([0, *map(len, lists[:-1])])).sum())
        is_likely = known.mean() >= _MOST_PARTS_KNOWN.get(separator, _HALF)
        is_likely &= whole >= fewest_whole and known.sum() > 1  # one known part may be chance
        if not whole and not is_likely and fewest_whole:
            continue
        at_one_end = sum(_occurs(edges, holds)) == 1
        if is_likely and (at_one_end or (known.all() and not fewest_whole)):
            return separator
        if is_likely or (whole and known.mean() >= _HALF) or (at_one_end and not fewest_whole):
            edges.notes.append(
                f"labels such as {shown(examples[0])} are read as one node each; "
                f"if they list several, pass split={separator!r} (--split)"
            )
            return None
    return None


def with_lists_split(edges: Edges, request: Request, space: ScratchSpace) -> Edges:
    """Give a row whose cell lists several nodes a row for each of them."""
    text = None if request.split is False else _text_of(edges.labels)
    if text is None or not (separator := request.split or _list_separator(edges, text)):
        return edges
    lists: list[Sequence[Hashable]] = [
        (_parts(label, separator) or [""]) if isinstance(label, str) else [label] for label in edges.labels
    ]
    code_of: dict[Hashable, int] = {}
    codes = np.array([code_of.setdefault(part, len(code_of)) for one in lists for part in one], np.int32)
    counts, edges = np.array([len(one) for one in lists]), edges.on_host()
    starts, first_label = np.cumsum(counts) - counts, edges.labels[int(counts.argmax())]
    repeats = counts[edges.sources] * counts[edges.targets]
    rank = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    edges = edges.at(np.repeat(np.arange(len(repeats)), repeats))
    source_rank, target_rank = np.divmod(rank, counts[edges.targets])
    sources, targets = codes[starts[edges.sources] + source_rank], codes[starts[edges.targets] + target_rank]
    how = "as asked" if request.split else "split=False (--no-split) keeps them whole"
    edges.notes.append(f"cells such as {shown(first_label)} are read as lists of nodes; {how}")
    edges = _relabelled(replace(edges, sources=sources, targets=targets), list(code_of), space)
    is_done = request.split or counts.max() == 1  # or the parts are lists again, as in 'Ann, Bob and Cy'
    return edges if is_done else with_lists_split(edges, request, space)


def _relabelled(edges: Edges, labels: Sequence[Hashable], space: ScratchSpace) -> Edges:
    """Clean the labels again, which may now all be integers, or have a new twin."""
    cleaned, moved_to, notes = spelling.cleaned(labels, edges.origin, from_text=edges.from_text)
    edges.notes += [note for note in notes if note not in edges.notes]
    return edges.renumbered(cleaned, moved_to, space)


def _lone_placeholder(edges: Edges, text: Column) -> Ints:
    """Find an NA that says that someone has no ties: it is only at one end, of their only rows."""
    found = np.flatnonzero(spelling.is_placeholder(text))
    if len(found) != 1 or not edges.from_text or edges.values is not None:
        return found[:0]
    if columns.matches(text, "^[A-Z]{2}$").all():  # NA is also the code of Namibia
        return found[:0]
    edges = edges.on_host()
    for ends, others in ((edges.targets, edges.sources), (edges.sources, edges.targets)):
        rows = ends == found[0]
        if 1 < np.count_nonzero(rows) < len(rows) - 1 and not np.isin(others[~rows], others[rows]).any():
            return found[:0] if (others == found[0]).any() else found
    return found[:0]


def without_nobody(edges: Edges, request: Request, space: ScratchSpace) -> Edges:
    """Leave out the rows that have nobody at one end, and keep the node at the other."""
    labels, text = edges.labels, _text_of(edges.labels)
    nobody = locate(labels, request.missing) if request.missing else np.empty(0, np.int64)
    if request.missing is None and text is not None and not edges.has_blank_ends:
        nobody = _lone_placeholder(edges, text)
        if not len(nobody) and (words := np.flatnonzero(spelling.is_placeholder(text))).size:
            first = labels[int(words[0])]
            edges.notes.append(f"if {shown(first)} stands for nobody, pass missing={first!r} (--missing)")
    is_nobody = np.zeros(len(labels), bool)
    is_nobody[nobody[nobody >= 0]] = True
    if text is not None:
        is_nobody |= columns.blanks(text if isinstance(labels, Labels) else columns.object_column(labels))
    if not is_nobody.any():
        return edges
    edges, kept = edges.on_host(), np.flatnonzero(~is_nobody)
    rows = np.flatnonzero(~is_nobody[edges.sources] & ~is_nobody[edges.targets])
    if said := [word for word in labels_at(labels, np.flatnonzero(is_nobody)) if word or word == 0]:
        how = "as asked" if request.missing else "missing=False (--no-missing) makes it a label"
        edges.notes.append(
            f"read as nobody, in {counted(len(edges.sources) - len(rows), 'row')}: {listed(said, 5)}; {how}"
        )
    edges = edges.at(rows).renumbered(labels, np.cumsum(~is_nobody, dtype=np.int32) - 1, space)
    return _relabelled(edges, labels_at(labels, kept), space)
