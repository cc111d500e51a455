"""What `learn` returns."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.network import Network
from tiptop_gpu.results.base import Result
from tiptop_gpu.results.delays import Delays
from tiptop_gpu.support import options
from tiptop_gpu.support.arrays import Floats, Ints
from tiptop_gpu.support.text import counted
from tiptop_gpu.views.display import Display

if TYPE_CHECKING:
    from tiptop_gpu.views.plots import Chart

Arc = tuple[Hashable, Hashable, float]

HOMOPHILY = (
    "People who are alike also act alike, and are often linked, so a log can overstate influence. "
    "Only an experiment can tell the two apart"
)
COMPARING = (
    "Scores can be compared between windows, with the same log, network and rng seed. Those of different "
    "logs or networks cannot be compared"
)
CLOSE_FACTOR, CLOSE_MARGIN = 2.0, 0.02  # a share from neighbours within these of the shuffled log's is close


def is_close(from_neighbours: float, shuffled: float) -> bool:
    return from_neighbours < CLOSE_FACTOR * shuffled + CLOSE_MARGIN


class ArcList(Sequence[Arc]):
    """The (source, target, p) of a network's arcs, by target and then source, spelled out on demand."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def __len__(self) -> int:
        return self._network.num_edges

    @overload
    def __getitem__(self, index: int) -> Arc: ...
    @overload
    def __getitem__(self, index: slice) -> list[Arc]: ...
    def __getitem__(self, index: int | slice) -> Arc | list[Arc]:
        network, arc = self._network, range(len(self))[index]
        if isinstance(arc, range):
            return [self[each] for each in arc]
        source, target = network.arcs.sources[arc], np.searchsorted(network.arcs.indptr, arc, "right") - 1
        return (
            network.labels[int(source)],
            network.labels[int(target)],
            float(network.arc_probabilities()[arc]),
        )

    def __iter__(self) -> Iterator[Arc]:
        return zip(*self.columns().values(), strict=True)

    def columns(self) -> dict[str, list[Any]]:
        network, labels = self._network, list(self._network.labels)
        return {
            "source": [labels[node] for node in network.arcs.sources.tolist()],
            "target": [labels[node] for node in network.arc_targets().tolist()],
            "p": network.arc_probabilities().tolist(),
        }

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, ArcList | list | tuple) else NotImplemented

    def __repr__(self) -> str:
        return repr(self[:]) if len(self) <= 10 else f"{repr(self[:10])[:-1]}, ... ({len(self):,} in all)]"


class CalibrationBin(NamedTuple):
    """Held-out trials with like probabilities: their mean, the share that succeeded, and their number."""

    predicted: float
    observed: float
    trials: int


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Result):
    """IC probabilities from `learn`, and how well they predict items that they were not fitted to.

    Attributes
    ----------
    network : Network
        The input with the learned probabilities, for `solve` and the other calls.
    probabilities : sequence of (source, target, p)
        One for each arc.
    trials, successes : numpy.ndarray
        In the same order: how often the arc was tried, and how many of those tries are credited to it.
    from_neighbours : float
        The share of the log's actions that the fit credits to neighbours. The others are an item's first,
        or were unprompted.
    from_neighbours_shuffled : float
        The same for the log with its users shuffled, where there is no influence to find. If the two are
        close, the probabilities are mostly noise.
    delays : Delays or None
        The law of the delay from a neighbour's action to one's own. None if no action follows a neighbour's.
    scores : dict
        The held-out log-likelihood per action of "learned", "constant", "weighted-cascade", and
        "background", which has no influence at all. Higher is better. Each is None if the log is too small
        to hold anything out.
    calibration : list of (predicted, observed, trials)
        The held-out trials, in bins of rising probability.
    actions, items : int
        What the log holds, without repeats and users who are not in the network.
    explained, unexplained : int
        The actions that an in-neighbour's came before, and the others.
    scored : int
        The held-out actions that `scores` averages over. An item's first actions are not scored.
    arcs_with_evidence : int
        The arcs that were tried at least once.
    shrinkage : dict
        The chosen strength of the priors on each "source", "target" and "arc", in successes.
    notes : list of str
        How the log was read, and what to beware of.
    seconds, rng_seed
        Pass `rng_seed` as `rng` to repeat the run.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> fit = tt.learn("examples/follows.csv", "examples/shares.csv", rng=1)
    >>> list(fit.to_frame())
    ['source', 'target', 'p', 'trials', 'successes']
    """

    network: Network
    trials: Ints
    successes: Floats
    scores: dict[str, float | None]
    calibration: list[CalibrationBin]
    actions: int
    items: int
    explained: int
    scored: int
    shrinkage: dict[str, float]
    notes: list[str]
    seconds: float
    rng_seed: int
    from_neighbours: float = 0.0
    from_neighbours_shuffled: float = 0.0
    delays: Delays | None = None
    _resample: Callable[[int, int], list[Network]] | None = field(default=None)  # takes a count and a seed

    @property
    def probabilities(self) -> ArcList:
        return ArcList(self.network)

    @property
    def unexplained(self) -> int:
        return self.actions - self.explained

    @property
    def arcs_with_evidence(self) -> int:
        return int(np.count_nonzero(self.trials))

    def scenarios(
        self, count: int = 5, *, rng: int | np.random.Generator | None = None
    ) -> dict[str, Network]:
        """Make networks that the log supports about equally, for `WorstCase`.

        The first is `network`. Each of the others is a new fit of the probabilities, the delays and the
        background, to as many items drawn with replacement from the log.

        Parameters
        ----------
        count : int, default 5
            How many networks to return.
        rng : int or numpy.random.Generator, optional
            Decides which items are drawn. By default, fresh entropy.

        Returns
        -------
        dict from str to Network
            "fit", "resample 1", "resample 2" and so on. They differ only in their probabilities.

        Raises
        ------
        InputError
            The log has only one item, so that every draw is the same.

        Examples
        --------
        >>> import tiptop_gpu as tt
        >>> fit = tt.learn("examples/follows.csv", "examples/shares.csv", rng=1)
        >>> list(fit.scenarios(3, rng=1))
        ['fit', 'resample 1', 'resample 2']
        """
        count, seed = options.whole_number("count", count, least=1), options.rng_seed(rng)
        if self._resample is None or self.items < 2:
            raise InputError("scenarios are fits to other draws of a log's items, so they need two or more")
        others = enumerate(self._resample(count - 1, seed), 1)
        return {"fit": self.network} | {f"resample {number}": network for number, network in others}

    def _gain(self, rival: str = "constant") -> float | None:
        """Return how far the learned probabilities score above a rival."""
        learned, other = self.scores["learned"], self.scores.get(rival)
        return None if learned is None or other is None else learned - other

    def _is_close(self) -> bool:
        return is_close(self.from_neighbours, self.from_neighbours_shuffled)

    def _credit_in_words(self) -> str:
        return (
            f"{self.from_neighbours:.1%} of the actions are credited to neighbours. With the users shuffled, "
            f"so that there is no influence to find, {self.from_neighbours_shuffled:.1%} are"
        )

    def _stored(self) -> dict[str, Any]:
        left_out = "network", "trials", "successes", "_resample"
        names = [item.name for item in fields(self) if item.name not in left_out]
        stored = {name: getattr(self, name) for name in (*names, "unexplained", "arcs_with_evidence")}
        calibration = [each._asdict() for each in self.calibration]
        return stored | {"calibration": calibration, "probabilities": list(self.probabilities)}

    def _columns(self) -> dict[str, list[Any]]:
        return self.probabilities.columns() | {
            "trials": self.trials.tolist(),
            "successes": self.successes.tolist(),
        }

    def _score_rows(self) -> list[tuple[str, str]]:
        return [(name, "none" if score is None else f"{score:.3f}") for name, score in self.scores.items()]

    def _display(self) -> Display:
        arcs, tried = self.network.num_edges, self.arcs_with_evidence
        low, middle, high = np.quantile(self.network.arc_probabilities(), [0.1, 0.5, 0.9])
        score = f"log-likelihood per action, over {self.scored:,} held out; higher is better. {COMPARING}"
        close = ". Warning: the two are close, so these probabilities may be mostly noise"
        lines = [
            f"Score: {score if self.scored else 'none, as the log is too small to hold anything out'}",
            f"Influence: {self._credit_in_words()}{close * self._is_close()}",
            *([f"Delays: {self.delays._summary()}"] if self.delays else []),
            f"Log: {counted(self.actions, 'action')} on {counted(self.items, 'item')}, of which "
            f"{self.unexplained:,} ({self.unexplained / self.actions:.1%}) follow no neighbour's",
            f"Evidence: on {tried:,} of {counted(arcs, 'arc')} ({tried / arcs:.1%})",
            f"Probabilities: median {middle:.2g}, and 8 of 10 between {low:.2g} and {high:.2g}",
            f"Caution: {HOMOPHILY}",
            f"Fitted in {self.seconds:.2f} s (rng seed {self.rng_seed})",
        ]
        return Display(("probabilities", "held-out score"), self._score_rows(), lines)

    def _charts(self) -> "list[Chart]":
        from tiptop_gpu.views import fit_plots

        spread = partial(fit_plots.probabilities, self.network.arc_probabilities(), self.trials > 0)
        delays = self.delays._charts() if self.delays else []
        return [partial(fit_plots.calibration, self.calibration), spread, *delays]

    def __repr__(self) -> str:
        gain = self._gain()
        score = "not scored" if gain is None else f"{gain:+.3f} per action against a constant"
        return (
            f"<Fit: {counted(self.network.num_edges, 'arc')} from {counted(self.actions, 'action')}, {score}>"
        )
