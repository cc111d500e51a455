"""The integer tables that `stream.py` reads, built once per network on the host.

Dart counts and roots are resolved to about 2**-50. Uneven arc probabilities are resolved to 2**-31 of the
largest one into the same node (IC) or to 2**-31 (LT). A probability of 0 or 1 is exact.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tiptop_gpu.kernels import stream
from tiptop_gpu.kernels.poisson import chance_of_more

Array = NDArray[Any]

CERTAIN = 2**63
LIMIT_SCALE = 2**31
SCAN_ABOVE = 0.6  # beyond this probability there would be about as many darts as arcs
LEVELS_PER_OCTAVE = 8  # a node's largest probability is rounded up to a level, so that nodes share laws
LOWEST_LEVEL = 60 * LEVELS_PER_OCTAVE


class Tables(NamedTuple):
    """A network as the kernels see it. `stream.py` describes the encodings. Unused arrays are empty."""

    heads: Array  # uint64, one per node
    sources: Array  # int32, one per arc
    laws: Array  # uint64
    tails: Array  # uint64
    limits: Array  # uint32: one per arc, or one for all arcs
    roots: Array  # int32: one per column, or (own, alias) per column where there are root limits
    root_limits: Array  # uint64: a column's chance of its own root, out of 2**63
    acceptance: Array  # uint64: a seed's chance of taking part, out of 2**63, for each node or for all
    columns: int  # the number of nodes that can be a root
    rule: int
    max_hops: int
    max_darts: int  # at any one node

    def with_benefit(self, benefit: Array | None) -> "Tables":
        """Return tables that draw their roots by this benefit, and share every other array with these."""
        roots, limits, columns = _root_table(benefit, len(self.heads))
        return self._replace(roots=read_only(roots), root_limits=read_only(limits), columns=columns)


ROOT_FIELDS = ("roots", "root_limits", "columns")  # all that depends on the benefit


def build_tables(
    indptr: Array,
    sources: Array,
    probability: Array | float | None,
    benefit: Array | None,
    *,
    linear_threshold: bool,
    max_hops: int | None,
    acceptance: Array | float | None = None,
) -> Tables:
    """Build the tables from an in-arc CSR. A probability of None is 1 / in-degree."""
    degrees = np.diff(indptr)
    limits = np.zeros(0, np.uint32)
    rule = stream.PLAIN
    if not isinstance(probability, np.ndarray):
        law_of, degree = _number(degrees)
        chance = 1 / np.maximum(degree, 1) if probability is None else np.full(len(degree), probability)
        if linear_threshold:
            chance = np.ones(len(degree)) if probability is None else chance * degree
        elif probability is not None and probability > SCAN_ABOVE:
            rule, limits = stream.THINNED, np.array([round(probability * LIMIT_SCALE)], np.uint32)
    elif linear_threshold:
        law_of, degree = _number(degrees)
        chance = np.ones(len(degree))
        rule = stream.WEIGHTED
        limits = np.rint(np.minimum(running_sums(indptr, probability), 1.0) * LIMIT_SCALE).astype(np.uint32)
    else:
        levels = _levels(indptr, probability)
        kinds, law_of = np.unique(degrees * (LOWEST_LEVEL + 1) + levels, return_inverse=True)
        degree, chance = kinds // (LOWEST_LEVEL + 1), _ceiling(kinds % (LOWEST_LEVEL + 1))
        rule = stream.THINNED
        shares = np.repeat(_ceiling(levels) / LIMIT_SCALE, degrees)
        limits = np.rint(np.divide(probability, shares, out=shares), out=shares).astype(np.uint32)

    if linear_threshold:
        laws, tails, max_darts = _walk_laws(degree, chance)
    else:
        laws, tails, max_darts = _cascade_laws(degree, chance, may_scan=rule == stream.THINNED)
    heads = indptr[:-1].astype(np.uint64)
    heads <<= stream.LAW_BITS
    np.bitwise_or(heads, law_of, out=heads, dtype=np.uint64, casting="unsafe")
    roots, root_limits, columns = _root_table(benefit, len(degrees))
    arrays = heads, sources, laws.ravel(), tails, limits, roots, root_limits, acceptance_table(acceptance)
    hops = len(degrees) if max_hops is None else min(max_hops, len(degrees))
    return Tables._make([*map(read_only, arrays), columns, rule, hops, max_darts])


def acceptance_table(acceptance: Array | float | None) -> Array:
    """Return the chances that `stream.accepts` reads. There are none where every seed takes part."""
    chances = np.array([] if acceptance is None else acceptance, np.float64, ndmin=1)
    return read_only((chances * CERTAIN).astype(np.uint64))


def read_only(array: Array) -> Array:
    """Return a read-only view. numba compiles anew for each mix of writable and read-only arguments."""
    view = np.ascontiguousarray(array).view(np.ndarray)
    view.flags.writeable = False
    return view


def _number(degrees: Array) -> tuple[Array, Array]:
    """Return each node's index into the distinct degrees, and those degrees, without sorting."""
    present = np.bincount(degrees) > 0
    return (np.cumsum(present, dtype=np.int32) - 1)[degrees], np.flatnonzero(present)


def _ceiling(levels: Array) -> Array:
    ceiling = np.exp2(-levels / LEVELS_PER_OCTAVE)
    return np.where(ceiling > SCAN_ABOVE, 1.0, ceiling)


def _levels(indptr: Array, probability: Array) -> Array:
    """Return for each node the lowest level whose ceiling is at least all of its in-arcs' probabilities."""
    largest = np.zeros(len(indptr) - 1)
    reached = np.flatnonzero(np.diff(indptr))
    largest[reached] = np.maximum.reduceat(probability, indptr[reached])
    ceilings = _ceiling(np.arange(LOWEST_LEVEL + 1))
    return np.searchsorted(-ceilings, -largest, side="right") - 1


def running_sums(indptr: Array, probability: Array) -> Array:
    """Return each arc's running sum of weights within its target, with no error carried between targets."""
    fine = 2**52
    steps = np.rint(np.asarray(probability, np.float64) * fine).astype(np.uint64)
    totals = np.concatenate([np.zeros(1, np.uint64), np.cumsum(steps)])  # may wrap: differences are right
    within = totals[1:] - np.repeat(totals[indptr[:-1]], np.diff(indptr))
    return within / fine


def _empty_laws(degree: Array) -> Array:
    laws = np.zeros((len(degree), stream.LAW_WIDTH), np.uint64)
    laws[:, stream.DEGREE] = degree
    return laws


def _walk_laws(degree: Array, chance: Array) -> tuple[Array, Array, int]:
    """LT: one dart with the given chance, else none."""
    laws = _empty_laws(degree)
    laws[:, 0] = np.where(degree > 0, np.minimum(chance, 1.0) * CERTAIN, 0)
    return laws, np.zeros(1, np.uint64), 1


def _cascade_laws(degree: Array, chance: Array, *, may_scan: bool) -> tuple[Array, Array, int]:
    """IC: a Poisson number of darts, or one dart for each arc where the chance is high."""
    likely = (chance > SCAN_ABOVE) & (degree > 0)
    mean = -np.log1p(-np.where(chance > SCAN_ABOVE, 0.0, chance)) * degree
    laws = _empty_laws(degree)
    laws[:, :4] = chance_of_more(np.arange(4), mean[:, None]) * CERTAIN
    if may_scan:
        laws[likely, :4] = CERTAIN
        laws[likely, stream.SCAN] = 1
    else:  # the only arc of a node under weighted cascade
        laws[likely, 0] = CERTAIN

    lengths = (mean + 10 * np.sqrt(mean)).astype(np.int64) + 16  # beyond it, less than 2**-63 is left
    ends = np.cumsum(lengths)
    starts = ends - lengths
    counts = 4 + np.arange(ends[-1]) - np.repeat(starts, lengths)
    tails = (chance_of_more(counts, np.repeat(mean, lengths)) * CERTAIN).astype(np.uint64)
    tails[ends - 1] = 0
    laws[:, stream.TAIL] = starts
    return laws, tails, int(np.where(likely, degree, lengths + 4).max())


def _root_table(benefit: Array | None, num_nodes: int) -> tuple[Array, Array, int]:
    roots, limits = np.zeros(0, np.int32), np.zeros(0, np.uint64)
    if benefit is None:
        return roots, limits, num_nodes
    targets = np.flatnonzero(benefit).astype(np.int32)
    worth = benefit[targets]
    if worth.min() == worth.max():
        return roots if len(targets) == num_nodes else targets, limits, len(targets)
    own_share, alias = _alias_table(worth / worth.mean())
    pairs = np.column_stack([targets, targets[alias]]).ravel()
    return pairs, (own_share * CERTAIN).astype(np.uint64), len(targets)


def _alias_table(mass: Array) -> tuple[Array, Array]:
    """Walker's table for masses of mean 1, from prefix sums (Hübschle-Schneider and Sanders, 2019).

    The light columns' deficits and the heavy columns' surpluses are laid along two lines. A light column is
    topped up by the heavy one under its start. A heavy one that gives too much is topped up by the next.
    """
    is_heavy = mass >= min(1.0, mass.max())
    light, heavy = np.flatnonzero(~is_heavy), np.flatnonzero(is_heavy)
    deficits = np.concatenate([[0], np.cumsum(1 - mass[light], dtype=np.longdouble)])
    surpluses = np.cumsum(mass[heavy] - 1, dtype=np.longdouble)
    own_share, alias = mass.copy(), np.arange(len(mass))
    alias[light] = heavy[np.minimum(np.searchsorted(surpluses, deficits[:-1], side="right"), len(heavy) - 1)]
    given = deficits[np.minimum(np.searchsorted(deficits, surpluses), len(light))]
    own_share[heavy] = 1 - (given - surpluses)
    alias[heavy[:-1]] = heavy[1:]
    return np.clip(own_share, 0, 1), alias
