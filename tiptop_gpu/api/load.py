"""`load`: a network and its terms, from whatever the user has."""

import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import IO, Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.options import LoadOptions
from tiptop_gpu.readers.pipeline import build
from tiptop_gpu.readers.scratch import ScratchSpace


class ArrowTable(Protocol):
    """A pandas, Polars or Arrow table."""

    def __arrow_c_stream__(self) -> object: ...


class GraphObject(Protocol):
    """A networkx, igraph or cuGraph graph."""

    def is_directed(self) -> bool: ...


TableSource: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | ArrowTable | Iterable[object]
NetworkSource: TypeAlias = Network | GraphObject | TableSource
PerNode: TypeAlias = str | float | Mapping[Any, float] | Iterable[float] | NDArray[np.number[Any]]


def load(
    source: NetworkSource,
    *,
    nodes: TableSource | None = None,
    node_id: Hashable | None = None,
    columns: Sequence[Hashable] | None = None,
    format: str | None = None,
    encoding: str | None = None,
    network: int | str | None = None,
    header: bool | None = None,
    tie: Hashable | None = None,
    missing: str | int | Sequence[str | int] | None = None,
    split: str | Literal[False] | None = None,
    directed: bool | None = None,
    reverse: bool | None = None,
    model: str | None = None,
    probability: str | float | None = None,
    cost: PerNode | None = None,
    unpriced: Literal["exclude"] | float | None = None,
    benefit: PerNode | None = None,
    acceptance: PerNode | None = None,
    reached: Hashable | Iterable[object] | None = None,
    max_hops: int | None = None,
    rng: "int | np.random.Generator | None" = 0,
    threads: int | None = None,
    progress: bool | Callable[..., object] | None = None,
) -> Network:
    """Read a network from a file or an object.

    Parameters
    ----------
    source : path, file, graph, table, matrix, sequence or Network
        A path ("-" is standard input), an open file, a networkx, igraph or cuGraph graph, a SciPy sparse
        matrix, a table of edges, a list or array of (u, v) or (u, v, p), or a `Network`, whose arcs and
        terms stay as they are unless an option changes them.
    nodes : path, file or table, optional
        A table with a row for each node. Its columns, but for the key, become `Network.attributes`.
    node_id : hashable, optional
        Its key column. By default, the one that matches the labels.
    columns : pair of hashable, optional
        The source and target columns. By default they are found by name, else the first two.
        For a roster: the column of those who answered, and then those of their nominations.
    format : str, optional
        The format, in place of the one detected. A table of any source may be a "matrix", or a "roster"
        with a row for each person and the people whom they named.
    encoding : str, optional
        The code page of the edge file and the node table, such as "cp1251", and of later files of seeds
        that are not Unicode. By default UTF-8, UTF-16 or UTF-32, else Windows-1252.
    network : int or str, optional
        Which to read from a file that holds several networks: its name, or its number from 1.
    header : bool, optional
        Whether the first row is a header, in place of what is detected.
    tie : hashable or False, optional
        The column that says which rows are ties: those where it is not 0, no or blank. False keeps every
        row. By default a column of zeros and ones is used if its name says so, or if every pair has a row.
    missing : str, int, list or False, optional
        The cells that stand for nobody, such as "NA" or 99. Blank ends then do too. The node at the other
        end of such a row is kept.
    split : str or False, optional
        What separates the nodes of a cell that lists several, such as "|". False keeps each cell whole. By
        default a cell is split if its parts are labels.
    directed : bool, optional
        False adds both arcs for each row. By default what the source says, else True.
    reverse : bool, optional
        True where a row means "u follows v", so that v influences u. False where u influences v. By
        default the column names decide, as in ``follower,followee``, unless `columns` is given.
    model : {"ic", "lt"}, optional
        Independent cascade (the default) or linear threshold.
    probability : str or float, optional
        "weighted-cascade", "trivalency", "normalized-weight", a number or a column name. By default a
        column of probabilities if there is one, else weighted cascade.
    cost : str, float, mapping or array, optional
        A column or attribute name, a mapping, an array in `labels` order, one number, "degree",
        "log-degree" or "random". By default 1.
    unpriced : "exclude" or float, optional
        Nodes without a cost cannot be seeds, or cost this much. They still pass the message on. By
        default they are an error.
    benefit : str, float, mapping or array, optional
        The same kinds, or "random-targets". Nodes left out of a mapping or table get 0. By default 1.
    acceptance : str, float, mapping or array, optional
        The chance that a chosen seed takes part: one number, a column, a mapping or an array. Its cost is
        spent either way. One who declines can still be reached, and then passes the message on. By default 1.
    reached : labels, mask or pathlib.Path, optional
        Nodes that an earlier wave has reached. They are worth nothing now, but still pass the message on
        and may be seeds.
    max_hops : int, optional
        The most steps that influence travels.
    rng : int or numpy.random.Generator, default 0
        The seed or generator of the random schemes.
    threads : int, optional
        The most threads to read with. By default the usable cores, up to 4.
    progress : bool, optional
        Whether a large file shows a progress bar. By default it does in a terminal or a notebook.

    Returns
    -------
    Network
        What was assumed, dropped or merged is in its `notes`.

    Raises
    ------
    InputError
        The source or an option is wrong, or could be read in two ways.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> tt.load("examples/follows.csv", nodes="examples/people.csv", cost="fee", benefit="value")
    <Network: 400 nodes, 1,794 arcs, IC>
    >>> tt.load([("a", "b", 0.5), ("b", "c", 0.1)], directed=False, model="lt")
    <Network: 3 nodes, 4 arcs, LT>
    """
    options = LoadOptions(
        nodes, node_id, columns, format, header, directed, reverse,
        model, probability, cost, benefit, max_hops, rng, threads, progress, unpriced, encoding, network,
        acceptance, reached, tie, missing, split,
    )  # fmt: skip
    return build(source, options, ScratchSpace())


def as_network(
    source: NetworkSource, *, threads: int | None = None, progress: bool | Callable[..., object] | None = None
) -> Network:
    return source if isinstance(source, Network) else load(source, threads=threads, progress=progress)
