"""Realizations of a network, sampled or all of them, held side by side as one graph.

Node v of realization g is the copy g * n + v. Arcs come in groups, of which at most one is live: each arc by
itself under IC, and the arcs into one node under LT.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tiptop_gpu.kernels.tables import running_sums
from tiptop_gpu.methods.parameters import PROGRAMS
from tiptop_gpu.methods.plain import require_room
from tiptop_gpu.model.network import Network
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.arrays import Floats, Ints, Mask
from tiptop_gpu.support.control import Control

NO_CHANCE = 1e-12  # what rounding leaves of in-weights that sum to 1


@dataclass(frozen=True, eq=False)
class Realizations:
    """Live arcs run from the copy `tails[a]` to the copy `heads[a]`, by rising head."""

    network: Network
    weights: Floats  # per realization: how often it was drawn, or its chance
    tails: Ints
    heads: Ints

    @property
    def num_copies(self) -> int:
        return len(self.weights) * self.network.num_nodes

    def worth(self) -> Floats:
        """Return what each copy adds to the objective when it is reached."""
        return np.outer(self.weights / self.weights.sum(), self.network.node_benefits()).ravel()


class ArcGroups:
    """Arc a is live when its group's uniform number falls in [low[a], high[a])."""

    def __init__(self, network: Network) -> None:
        self._network = network
        chances = network.arc_probabilities()
        if network.model == "lt":
            self.size, self.of_arc = network.num_nodes, network.arc_targets().astype(np.int64)
            self.high = np.minimum(running_sums(network.arcs.indptr, chances), 1.0)
            is_first = np.diff(self.of_arc, prepend=-1) > 0
            self.low = np.where(is_first, 0.0, np.roll(self.high, 1))
        else:
            self.size, self.of_arc = network.num_edges, np.arange(network.num_edges)
            self.high, self.low = np.array(chances), np.zeros(network.num_edges)
        self.possible = np.flatnonzero(self.high > self.low)
        left = 1 - np.bincount(self.of_arc, self.high - self.low, self.size)
        self.chance_of_none = np.where(left > NO_CHANCE, left, 0.0)
        self.outcomes = np.bincount(self.of_arc[self.possible], None, self.size) + (self.chance_of_none > 0)

    def log2_count(self) -> float:
        """Return the logarithm of the number of realizations that can occur."""
        return float(np.log2(self.outcomes).sum())


def sampled(run: Run, count: int) -> Realizations:
    """Draw realizations, which follow from the run's seed alone. Equal ones are merged."""
    network, groups = run.network, ArcGroups(run.network)
    generator = np.random.default_rng(run.stream("realizations").key)
    times: dict[bytes, int] = {}
    for start, end in _steps(network, count, run.control):
        draws = generator.random((end - start, groups.size))[:, groups.of_arc]
        for packed in np.packbits((groups.low <= draws) & (draws < groups.high), axis=1):
            times[packed.tobytes()] = times.get(packed.tobytes(), 0) + 1
        require_room(
            run.control, len(times) * (network.num_nodes * PROGRAMS.cell_bytes + network.num_edges / 8)
        )
    table = np.frombuffer(b"".join(times), np.uint8).reshape(len(times), math.ceil(network.num_edges / 8))
    masks = (
        np.unpackbits(table[start:end], axis=1, count=network.num_edges).view(bool)
        for start, end in _steps(network, len(times), run.control)
    )
    return _side_by_side(network, np.array(list(times.values()), np.float64), masks, run.control)


def enumerated(network: Network, groups: ArcGroups, control: Control) -> Realizations:
    """List every realization that can occur. The digits of its number are the outcomes of the groups."""
    places = np.cumprod(np.concatenate([[1], groups.outcomes]))
    count, arcs = int(places[-1]), groups.possible
    group = groups.of_arc[arcs]
    digit = np.arange(len(arcs)) - np.searchsorted(group, group)
    require_room(control, count * network.num_nodes * PROGRAMS.cell_bytes)
    chances = np.ones(1)
    for uncertain in np.flatnonzero(groups.outcomes > 1):
        own = np.append(
            (groups.high - groups.low)[arcs[group == uncertain]], groups.chance_of_none[uncertain]
        )
        chances = np.outer(own[: groups.outcomes[uncertain]], chances).ravel()

    def masks() -> Iterator[Mask]:
        for start, end in _steps(network, count, control):
            live = np.zeros((end - start, network.num_edges), bool)
            live[:, arcs] = np.arange(start, end)[:, None] // places[group] % groups.outcomes[group] == digit
            yield live

    return _side_by_side(network, chances, masks(), control)


def _steps(network: Network, count: int, control: Control) -> Iterator[tuple[int, int]]:
    step = max(1, PROGRAMS.step_cells // (network.num_nodes + network.num_edges))
    for start in range(0, count, step):
        control.check()
        yield start, min(start + step, count)


def _side_by_side(network: Network, weights: Floats, masks: Iterator[Mask], control: Control) -> Realizations:
    targets, tails, heads = network.arc_targets(), [], []
    done, cells = 0, len(weights) * network.num_nodes
    for live in masks:
        numbers, arcs = np.nonzero(live)
        offsets = (done + numbers) * network.num_nodes
        tails.append(offsets + network.arcs.sources[arcs])
        heads.append(offsets + targets[arcs])
        done, cells = done + len(live), cells + len(arcs)
        require_room(control, cells * PROGRAMS.cell_bytes)
    return Realizations(network, weights, np.concatenate(tails), np.concatenate(heads))
