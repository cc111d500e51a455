"""The paper's (V, E, c, b, D): nodes, arcs, costs, benefits and the diffusion model.

Nodes are positions 0..n-1 in `labels`. Arcs are grouped by their target, since samples walk backwards.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tiptop_gpu.model.attributes import Attributes
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.files import PathLike
from tiptop_gpu.support.wording import shown


@dataclass(frozen=True, eq=False)
class Arcs:
    """In-arc CSR: the arcs into v come from `sources[indptr[v]:indptr[v + 1]]`, ascending and distinct."""

    indptr: Ints  # int64
    sources: Ints  # int32
    on_device: Any = None  # the same two arrays on a GPU, where they were built there


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Nodes and arcs, with their probabilities, costs and benefits. Immutable, and made by `load`.

    Attributes
    ----------
    num_nodes : int
        The number of nodes, isolated ones included.
    num_edges : int
        The number of arcs. A mutual tie counts twice.
    labels : sequence of hashable
        The nodes as the source names them, sorted. Arrays of costs and benefits follow this order.
    notes : sequence of str
        What reading assumed, dropped or merged.
    direction : str
        Who influences whom, in words, for one row of the source.
    attributes : mapping from str to sequence
        The other columns of the node table, and a graph's node attributes. Each has a value for each node,
        in the order of `labels`, and None where a node has none.
    acceptance : float, array or None
        The chance that a chosen seed takes part, for all nodes or for each. None if every seed does.
    learned : dict or None
        How the probabilities were learned from a log, if they were.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> network = tt.load([("b", "a"), ("b", "c")])
    >>> network
    <Network: 3 nodes, 2 arcs, IC>
    >>> list(network.labels)
    ['a', 'b', 'c']
    >>> network.direction
    "'b' influences 'a' (row 1 has source 'b' and target 'a')"
    """

    labels: Sequence[Hashable]
    arcs: Arcs
    probability: Floats | float | None = None  # per arc, one for all arcs, or None for 1 / in-degree
    model: str = "ic"
    cost: Floats | None = None  # None: every node costs 1. Infinite for a node that is not for hire
    benefit: Floats | None = None  # None: every node is worth 1
    max_hops: int | None = None
    notes: Sequence[str] = ()
    sample_row: str | None = None  # a row of the source and which way it runs, in words
    acceptance: Floats | float | None = None  # that a seed takes part: per node, one for all, or None for 1
    attributes: Attributes = field(default_factory=Attributes)
    learned: dict[str, Any] | None = None  # holds only what JSON can
    encoding: str | None = None  # the code page named to `load`, which seed files may have too. Not saved
    derived: dict[str, Any] = field(default_factory=dict, init=False)  # what engines compute once from it

    def __post_init__(self) -> None:
        if self.acceptance is not None and np.ravel(self.acceptance)[0] == 1 == np.min(self.acceptance):
            object.__setattr__(self, "acceptance", None)

    @property
    def num_nodes(self) -> int:
        return len(self.arcs.indptr) - 1

    @property
    def num_edges(self) -> int:
        return len(self.arcs.sources)

    @property
    def direction(self) -> str:
        if self.sample_row or not self.num_edges:
            return self.sample_row or "nobody influences anybody"
        target = int(np.searchsorted(self.arcs.indptr, 0, "right")) - 1
        return f"{shown(self.labels[int(self.arcs.sources[0])])} influences {shown(self.labels[target])}"

    @cached_property
    def total_benefit(self) -> float:
        return float(self.num_nodes if self.benefit is None else self.benefit.sum())

    def node_costs(self) -> Floats:
        return np.ones(self.num_nodes) if self.cost is None else self.cost

    def node_benefits(self) -> Floats:
        return np.ones(self.num_nodes) if self.benefit is None else self.benefit

    def node_acceptance(self) -> Floats:
        """Spell out, for each node, the chance that it takes part if it is chosen as a seed."""
        return np.broadcast_to(1.0 if self.acceptance is None else self.acceptance, self.num_nodes)

    def arc_targets(self) -> Ints:
        return np.repeat(np.arange(self.num_nodes, dtype=np.int32), np.diff(self.arcs.indptr))

    def arc_probabilities(self) -> Floats:
        """Spell out one probability per arc, in the order of `arcs.sources`."""
        if self.probability is None:
            return 1.0 / np.diff(self.arcs.indptr)[self.arc_targets()]
        return np.broadcast_to(self.probability, self.num_edges)

    def verify(self) -> None:
        """Raise `InputError` if the arrays come from a damaged file. In memory there is nothing to check."""

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Return the arrays that a solution depends on. `settings` has the rest."""
        terms = {name: getattr(self, name) for name in ("probability", "cost", "benefit", "acceptance")}
        arrays = {"indptr": self.arcs.indptr, "sources": self.arcs.sources}
        return arrays | {name: array for name, array in terms.items() if np.ndim(array)}

    def settings(self) -> dict[str, Any]:
        constant = None if isinstance(self.probability, np.ndarray) else self.probability
        settings: dict[str, Any] = {
            "model": self.model,
            "max_hops": None if self.max_hops is None else int(self.max_hops),
            "probability": None if constant is None else float(constant),
        }
        if self.acceptance is not None and not isinstance(self.acceptance, np.ndarray):
            settings["acceptance"] = float(self.acceptance)
        return settings

    def save(self, path: PathLike) -> None:
        """Write the network with its terms, attributes and notes, as one file that `load` opens at once.

        The file is replaced atomically, so an earlier one stays whole if writing fails.

        Parameters
        ----------
        path : str or os.PathLike
            The file to write or replace. The usual suffix is ``.tiptop``.

        Raises
        ------
        InputError
            The file cannot be written, or a label is not text, a number or a tuple of them.

        Examples
        --------
        >>> import tempfile, tiptop_gpu as tt
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     tt.load([("a", "b")]).save(f"{folder}/net.tiptop")
        ...     tt.load(f"{folder}/net.tiptop")
        <Network: 2 nodes, 1 arcs, IC>
        """
        from tiptop_gpu.model import saved

        remarks = saved.Remarks(self.notes, self.sample_row, self.learned)
        saved.write(path, self.arrays(), self.settings(), self.labels, self.attributes, remarks)

    def __repr__(self) -> str:
        return f"<Network: {self.num_nodes:,} nodes, {self.num_edges:,} arcs, {self.model.upper()}>"
