"""Resuming a run. A checkpoint holds no state of a method, only the results of its costly steps.

A run follows from its network, its options, its random seed and the ILP solver's answers. So a resumed run
starts from the top, finds those results in the journal, and is the same run: it reads the same bounds off the
same samples at the same risks. docs/scale.md has the rules.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from tiptop_gpu.engines.base import in_first_stream, stream_version_of, tables_of
from tiptop_gpu.errors import InputError
from tiptop_gpu.model.constraints import Constraints
from tiptop_gpu.model.fingerprint import fingerprint
from tiptop_gpu.model.objective import Criterion
from tiptop_gpu.runtime.checkpoint.journal import Journal, key_of
from tiptop_gpu.runtime.checkpoint.samples import JournaledEngine
from tiptop_gpu.runtime.checkpoint.steps import JournaledMemo, JournaledSolver
from tiptop_gpu.runtime.run import Run
from tiptop_gpu.support.files import PathLike

_HASHED = {
    "network": "another network (its arcs, probabilities, model, costs, benefits, acceptance or hops differ)",
    "include": "a run with another include",
    "exclude": "a run with another exclude",
    "candidates": "a run with other candidates",
    "counts": "a run with another k or other quotas",
    "objective": "a run with another objective or other floors",
}


@contextmanager
def journaling(
    run: Run,
    path: PathLike,
    constraints: Constraints,
    options: dict[str, Any],
    *,
    rng_given: bool,
    criterion: Criterion | None = None,
) -> Iterator[Run]:
    """Yield `run` with a journal at `path`. `options` are the others that the answer depends on."""
    others = () if criterion is None else (each.network for each in criterion.objectives)
    header = {
        "network": fingerprint(run.network),
        "stream_version": stream_version_of(run.network, *others),
        "budget": constraints.budget,
        "epsilon": run.epsilon,
        "delta": run.delta,
        "include": key_of(np.unique(constraints.included).astype(np.int64)).hex(),
        "exclude": key_of(np.unique(constraints.excluded).astype(np.int64)).hex(),
        **{name: value.item() if isinstance(value, np.generic) else value for name, value in options.items()},
        "rng": run.rng_seed,
    }
    if run.paired:
        header["ratio"] = 1 - run.epsilon
    if constraints.candidates is not None:
        header["candidates"] = key_of(np.unique(constraints.candidates).astype(np.int64)).hex()
    if constraints.counts:
        limits = (array for each in constraints.counts for array in (each.group, each.at_least, each.at_most))
        header["counts"] = key_of(*limits).hex()
    if criterion is not None:
        parts = (item for each in criterion.objectives for item in (fingerprint(each.network), each.floor))
        header["objective"] = key_of(criterion.kind, *parts).hex()
    with closing(Journal(path)) as journal:
        if journal.header is None:
            journal.begin(header)
        else:
            if not rng_given:
                header["rng"] = journal.header.get("rng", run.rng_seed)
            if (journal.header.get("stream_version"), header["stream_version"], criterion) == (1, 2, None):
                run, header["stream_version"] = _in_first_stream(run), 1
            _require_same(path, journal.header, header)
            run.progress.say(f"resuming from {path}")
            journal.resume()
        yield replace(
            run,
            rng_seed=header["rng"],
            engine=JournaledEngine(run.engine, journal, tables_of(run.network)),
            solver=JournaledSolver(run.solver, journal),
            memo=JournaledMemo(journal),
        )


def _in_first_stream(run: Run) -> Run:
    """A run must go on with the samples that it began with."""
    assert run.engine_for is not None
    network = in_first_stream(run.network)
    return replace(run, network=network, engine=run.engine_for(network))


def _require_same(path: PathLike, stored: dict[str, Any], asked: dict[str, Any]) -> None:
    for name in sorted(asked | stored, key=lambda name: name not in ("ratio", "target", "counts")):
        if stored.get(name) != asked.get(name):
            label = "k or budget" if name == "budget" else name
            other = _HASHED.get(name, f"a run with {label} = {stored.get(name)!r}, not {asked.get(name)!r}")
            raise InputError(f"the checkpoint {path} is from {other}. Name another file, or delete this one")
