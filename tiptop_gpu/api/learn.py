"""`learn`: IC probabilities from a log of who acted on what, and when."""

import time
import warnings
from collections.abc import Hashable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from tiptop_gpu.api.arguments import NetworkSource, Rng
from tiptop_gpu.api.settings import Settings
from tiptop_gpu.cpu_fallback.workers import Workers
from tiptop_gpu.errors import InputError, TipTopWarning
from tiptop_gpu.methods.learning.learner import Learned, Learner
from tiptop_gpu.methods.learning.shrinkage import Shrinkage
from tiptop_gpu.methods.learning.timeline import Timeline
from tiptop_gpu.model.network import Network
from tiptop_gpu.readers.actions.log import Log, LogReader
from tiptop_gpu.readers.actions.never import MissingOption
from tiptop_gpu.readers.actions.window import WindowOption
from tiptop_gpu.readers.actions.zones import SECOND
from tiptop_gpu.readers.threads import at_most
from tiptop_gpu.results.delays import Delays
from tiptop_gpu.results.fit import HOMOPHILY, CalibrationBin, Fit, is_close
from tiptop_gpu.runtime.progress import Progress
from tiptop_gpu.support.arrays import Floats
from tiptop_gpu.support.columns import pa
from tiptop_gpu.support.files import PathLike
from tiptop_gpu.support.text import counted

REVERSED = 4  # actions that run against the arcs while none runs with them, by a chance of 1 in 16
ENOUGH_TO_JUDGE = 200  # actions; in a smaller log, a likeness to the shuffled one is often chance


def learn(
    network: NetworkSource,
    log: PathLike | object,
    *,
    window: WindowOption = None,
    columns: Sequence[Hashable] | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    time_format: str | None = None,
    timezone: str | tzinfo | None = None,
    missing: MissingOption = None,
    threads: int | None = None,
    rng: Rng = None,
    progress: bool | None = None,
) -> Fit:
    """Fit independent-cascade probabilities to a log of (user, item, time).

    The fit also learns how long influence takes, and how often people act unprompted.

    Parameters
    ----------
    network : Network, or anything that `load` takes
        Its labels, costs, benefits and `max_hops` are kept. An LT network comes back as IC, with a warning.
    log : path, open file, frame, or list of rows
        A row says that a user acted on an item at a time.
    window : float, str or timedelta, optional
        The longest delay that still counts as influence, such as "48h". A bare number is seconds, or the
        log's own unit where its times are plain numbers. By default the log decides.
    columns : list of names or positions, optional
        The user, item and time. The time may be in parts: a date and a time of day, or a year, a month, a
        day and so on. By default the columns are found by their names, else by their cells.
    header : bool, optional
        Whether the log's first row is a header, in place of what is detected.
    encoding : str, optional
        Of the log, as in `load`.
    time_format : str, optional
        "day-first", "month-first" or "year-first" for dates such as 01/02/24; a unit such as "seconds",
        "excel" or "ticks" for numbers; or a `strptime` pattern. Only ambiguous times need it.
    timezone : str or tzinfo, optional
        The zone of written times that name none, such as "Europe/Berlin".
    missing : str, number, list or False, optional
        The times that mean that the user never acted, such as 99, or "" for blanks. By default, words such
        as NA and never do.
    threads : int, optional
        By default, the usable cores. The result does not depend on it.
    rng : int or numpy.random.Generator, optional
        Decides which items are held out together, and the shuffle. By default, fresh entropy.
    progress : bool, optional
        Whether to report on standard error. By default, in a terminal or a notebook.

    Returns
    -------
    Fit
        The network with probabilities fitted to all items, and how well they predict held-out items.

    Raises
    ------
    InputError
        The log or an option is wrong or ambiguous, or the log says nothing about any arc.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> fit = tt.learn("examples/follows.csv", "examples/shares.csv", rng=1)
    >>> fit.scores["learned"] > fit.scores["constant"]
    True
    >>> fit.network
    <Network: 400 nodes, 1,794 arcs, IC>
    """
    reader = LogReader(
        window=window,
        columns=columns,
        header=header,
        encoding=encoding,
        time_format=time_format,
        timezone=timezone,
        missing=missing,
        progress=progress,
    )
    settings = Settings(threads=threads, rng=rng, progress=progress)
    network = settings.network(network)
    if not network.num_edges:
        raise InputError("the network has no arcs, so there are no probabilities to learn")
    started = time.perf_counter()
    with at_most(settings.threads):
        read = reader.read(log, network.labels)
    pa.default_memory_pool().release_unused()  # the text of the log, which can outweigh the fit
    settings.progress.say(f"read {_size(read)}")
    timeline, generator = Timeline.of(read.actions), np.random.default_rng(settings.rng_seed)
    with closing(Workers(settings.threads)) as workers:
        learner = Learner(network, read.window, workers, settings.progress.say)
        learned = learner.learn(timeline, generator)
        if not learned.explained:
            _refuse_if_reversed(learner.explained_if_reversed(timeline))
        validation = learned.validation
        shuffled = learner.from_neighbours_shuffled(timeline, validation.shrinkage, generator)
    doubts = _doubts(network, learned, shuffled, len(timeline))
    for doubt in doubts:
        warnings.warn(doubt, TipTopWarning, stacklevel=2)
    edges = learned.delay_edges / (SECOND if read.dated else 1)
    delays = Delays(edges.tolist(), learned.delay_shares.tolist(), "seconds" if read.dated else None)
    fitted = _recorded(network, read, learned, shuffled, delays, settings.rng_seed)
    return Fit(
        network=fitted,
        trials=learned.trials,
        successes=learned.successes,
        from_neighbours=learned.from_neighbours,
        from_neighbours_shuffled=shuffled,
        delays=delays if learned.explained else None,
        scores=validation.scores,
        calibration=[CalibrationBin(*each) for each in validation.calibration],
        actions=len(timeline),
        items=timeline.num_items,
        explained=learned.explained,
        scored=validation.scored,
        shrinkage=validation.shrinkage._asdict(),
        notes=[*read.notes, *_findings(learned, timeline), *doubts, HOMOPHILY],
        seconds=time.perf_counter() - started,
        rng_seed=settings.rng_seed,
        _resample=_Resampler(fitted, timeline, read.window, validation.shrinkage, settings.threads, progress),
    )


@dataclass(frozen=True, eq=False)
class _Resampler:
    """What `Fit.scenarios` needs in order to fit again."""

    network: Network
    timeline: Timeline
    window: float
    shrinkage: Shrinkage
    threads: int
    progress: bool | None

    def __call__(self, count: int, rng_seed: int) -> list[Network]:
        generator, networks = np.random.default_rng(rng_seed), []
        with closing(Workers(self.threads)) as workers:
            learner = Learner(self.network, self.window, workers, Progress(self.progress).say)
            for number in range(1, count + 1):
                p = learner.resampled(self.timeline, self.shrinkage, generator)
                notes = (*self.network.notes, "this scenario is fitted to a random draw of the log's items")
                record = {**(self.network.learned or {}), "resample": number, "resample_rng_seed": rng_seed}
                networks.append(replace(self.network, probability=_frozen(p), notes=notes, learned=record))
        return networks


def _refuse_if_reversed(explained: int) -> None:
    if explained >= REVERSED:
        raise InputError(
            f"no action follows a neighbour's, but {explained:,} would if the arcs ran the other way. Load "
            "the network with reverse=True (--reverse), or with reverse=False (--no-reverse) if it was "
            "turned as it was read"
        )


def _size(log: Log) -> str:
    return f"{counted(len(log.actions), 'action')} on {counted(log.actions.num_items, 'item')}"


def _plain(length: float | None) -> float | None:
    return length if length is None or length % 1 else int(length)


def _frozen(p: Floats) -> Floats:
    p.flags.writeable = False
    return p


def _recorded(
    network: Network, log: Log, learned: Learned, shuffled: float, delays: Delays, rng_seed: int
) -> Network:
    """Return the network with the new probabilities, and with how they were learned."""
    record = {
        "actions": len(log.actions),
        "items": log.actions.num_items,
        "window": _plain(log.given_window),
        "median_delay": _plain(delays.median) if learned.explained else None,
        "time_unit": delays.unit or "the log's own",
        "from_neighbours": learned.from_neighbours,
        "from_neighbours_shuffled": shuffled,
        "rng_seed": rng_seed,
    }
    window = (
        "no window" if log.given_window is None else f"a window of {delays._in_words(log.given_window, 5)}"
    )
    close = is_close(learned.from_neighbours, shuffled)
    notes = [note for note in network.notes if not note.startswith("probabilities:")]
    notes.append(
        f"probabilities: learned from a log of {_size(log)}, with {window}. Neighbours are credited with "
        f"{learned.from_neighbours:.1%} of the actions, against {shuffled:.1%} with the users shuffled"
        f"{', so the probabilities may be mostly noise' * close}. A log can overstate influence"
    )
    return replace(network, probability=_frozen(learned.p), model="ic", notes=tuple(notes), learned=record)


def _findings(learned: Learned, timeline: Timeline) -> list[str]:
    arcs, tried, actions = len(learned.p), int(np.count_nonzero(learned.trials)), len(timeline)
    others = "; the others take their probability from their source and target" * (tried < arcs)
    notes = [
        f"{tried:,} of {counted(arcs, 'arc')} had any evidence{others}",
        f"{actions - learned.explained:,} of {counted(actions, 'action')} unexplained: no neighbour acted "
        "earlier, or within the window if there is one. Each item's first action is among them",
    ]
    if learned.explained and timeline.is_only_an_order():
        notes.append(
            "the times only number each item's actions, so a delay is a count of actions. Where items reach "
            "many people, that lowers the probabilities. Real times are better, if you have them"
        )
    return notes


def _doubts(network: Network, learned: Learned, shuffled: float, actions: int) -> list[str]:
    doubts = []
    if network.model == "lt":
        doubts.append("only IC probabilities are learned, so the network's model is now IC in place of LT")
    if not learned.explained:
        doubts.append(
            "no action follows a neighbour's, so every probability is near 0. Check the times, the window, "
            "and the direction of the arcs (reverse=, --reverse)"
        )
    elif not learned.validation.scored:
        doubts.append("the log has too few items to hold any out, so the probabilities have no score")
    if learned.explained and actions >= ENOUGH_TO_JUDGE and is_close(learned.from_neighbours, shuffled):
        doubts.append(
            f"neighbours are credited with {learned.from_neighbours:.1%} of the actions, which is close to "
            f"the {shuffled:.1%} of the same log with its users shuffled. The log shows little influence, "
            "and the probabilities may be mostly noise"
        )
    return doubts
