"""The first sets of a search, which need no LP: greedy, and swaps from it or from an earlier set."""

import numpy as np

from tiptop_gpu.cover.goal import Tools
from tiptop_gpu.cover.heuristics.local_search import greedy, swap
from tiptop_gpu.cover.model import CoverModel
from tiptop_gpu.cover.selection import Selection
from tiptop_gpu.cover.state import CoverState, Source
from tiptop_gpu.support.arrays import Ints, among


def construct(state: CoverState, model: CoverModel) -> Selection:
    """Offer the greedy set, and return the best set that was built.

    Cheap columns can crowd out a dear one that covers more (Khuller, Moss and Naor, 1999). So the column of
    highest degree gets a run of its own, if it covers more than the picks that it would displace.
    """
    built, degrees = greedy(model), model.index.degrees
    state.count_root(built.visits)
    state.offer_selection(model, built.selection, Source.GREEDY)
    if len(degrees) == 0 or built.selection.chosen[single := degrees.argmax(axis=0, keepdims=True)].all():
        return built.selection
    displaced = built.gains[model.constraints.places_after(built.order, single)[0] :].sum()
    if degrees[single[0]] <= displaced:
        return built.selection
    return _better_from(single, Source.BEST_NODE, built.selection, state, model)


def improve(state: CoverState, model: CoverModel, start: Selection, hinted: Ints, tools: Tools) -> None:
    """Swap from the better of `start` and an earlier set: the hinted one, or else the incumbent."""
    earlier = among(model.nodes, hinted if len(hinted) else state.incumbent, len(state.constraints.open))
    if (earlier != start.chosen).any():
        start = _better_from(np.flatnonzero(earlier), Source.EARLIER_SET, start, state, model)
    state.count_root(swap(model, start, tools.parameters.swap_passes, tools.control))
    state.offer_selection(model, start, Source.SWAPS)


def _better_from(
    first: Ints, source: Source, rival: Selection, state: CoverState, model: CoverModel
) -> Selection:
    built = greedy(model, first)
    state.count_root(built.visits)
    return (
        built.selection
        if state.offer_selection(model, built.selection, source) > rival.value(model)
        else rival
    )
