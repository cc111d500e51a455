"""Calling the right cover solver for some constraints, and keeping its answers in the checkpoint."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tiptop_gpu.certificate.gift import Sentinels
from tiptop_gpu.cover import solve as plain
from tiptop_gpu.cover.goal import Found, Goal, Hint, Tools
from tiptop_gpu.cover.samples import Samples
from tiptop_gpu.model.constraints import Constraints, Duals
from tiptop_gpu.runtime.run import Run


def best_cover(
    samples: Samples, constraints: Constraints, goal: Goal, tools: Tools, hint: Hint | None = None
) -> Found:
    """Find a good set, and a bound on what any feasible set covers."""
    return _solver(constraints).best_cover(samples, constraints, goal, tools, hint)


def good_set(samples: Samples, constraints: Constraints, tools: Tools, hint: Hint | None = None) -> Found:
    return _solver(constraints).good_set(samples, constraints, tools, hint)


def _solver(constraints: Constraints) -> Any:
    if not constraints.counts:
        return plain
    from tiptop_gpu.cover import master

    return master


def credited(found: Found, sentinels: Sentinels, stopped: float) -> Found:
    """Add the stopped samples to the gains of the anchors."""
    gains = found.gains.astype(np.float64)
    for anchor, credit in zip(sentinels.anchors.tolist(), sentinels.credit.tolist(), strict=False):
        gains[found.nodes == anchor] += credit * stopped
    return found._replace(gains=gains)


def recalled(run: Run, find: Callable[[], Any], kind: Any, constraints: Constraints, *name: object) -> Any:
    """Return `find()`, a named tuple of this `kind`. Keep it in the checkpoint, unless a stop cut it short.

    It must follow from the run's options, the budget and forced nodes of `constraints`, and `name`.
    """
    if not run.memo.lasting:
        return find()
    stored = run.memo.recall(
        lambda: [_stored(value) for value in find()],
        *(constraints.residual, constraints.forced, *name),
        keep=lambda: not run.control.reason_to_stop(),
    )
    return kind(*map(_restored, stored))


def _stored(value: Any) -> Any:
    if isinstance(value, Duals):
        return {"budget": float(value.budget), "counts": [each.tolist() for each in value.counts]}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist(), "type": value.dtype.str}
    return value.item() if isinstance(value, np.generic) else value


def _restored(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return np.array(value["array"], value["type"])
    return Duals(value["budget"], tuple(np.array(each, np.float64) for each in value["counts"]))
