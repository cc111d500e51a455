"""From the JSON that `to_json` wrote, in any release, back to the result."""

from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from tiptop_gpu.errors import InputError
from tiptop_gpu.results.base import JSON_FORMAT, Result
from tiptop_gpu.results.campaigns import Audit, Comparison, Sweep, Trial
from tiptop_gpu.results.estimate import Estimate
from tiptop_gpu.results.rules import Part, RuleUse
from tiptop_gpu.results.solution import Round, Solution
from tiptop_gpu.support.wording import shown

# Each kind, by a field that those before it lack.
_KINDS: dict[str, type[Result]] = {
    "trials": Comparison,
    "solutions": Sweep,
    "best": Audit,
    "gains": Solution,
    "direction": Estimate,
}
_RECORDS = (Audit, Comparison, Estimate, Part, Round, RuleUse, Solution, Sweep, Trial)
_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


def restored(document: Any, origin: str) -> Result:
    """Return the result that a parsed document holds. `origin` names it in messages."""
    keys = document if isinstance(document, Mapping) else ()
    kind = next((kind for key, kind in _KINDS.items() if key in keys), None)
    if kind is None or "format" not in keys or "calibration" in keys:
        raise InputError(f"{origin} is not the JSON that solve, audit, sweep, compare or evaluate writes")
    if document["format"] != JSON_FORMAT:
        raise InputError(
            f"{origin} is a result of format {shown(document['format'])}, and this version of tiptop-gpu "
            f"reads format {JSON_FORMAT}. Upgrade to open it"
        )
    try:
        result: Result = _read(kind, document, "the result")
    except ValueError as error:
        raise InputError(f"{origin} is damaged: {error}") from None
    return result


def _read(hint: Any, value: Any, name: str) -> Any:
    """Turn a JSON value into what the annotation `hint` says."""
    arguments, origin = get_args(hint), get_origin(hint)
    if type(None) in arguments or origin is UnionType:
        return None if value is None else _read(arguments[0], value, name)
    if hint in _RECORDS:
        return _record(hint, _checked(value, dict, name))
    if origin is list:
        return [_read(arguments[0], item, name) for item in _checked(value, list, name)]
    if origin is dict:
        return {key: _read(arguments[1], item, name) for key, item in _checked(value, dict, name).items()}
    if hint in (int, float, str):
        return _checked(value, str if hint is str else (int, float), name)
    return value if hint is Any else _label(value, name)


def _record(kind: Any, document: dict[str, Any]) -> Any:
    """Fields that a later release added are passed over, and those that an earlier one lacked default."""
    values = {}
    for item in fields(kind):
        if item.name in document and not item.name.startswith("_"):
            values[item.name] = _read(_hints(kind)[item.name], document[item.name], repr(item.name))
        elif item.default is MISSING and item.default_factory is MISSING:
            raise ValueError(f"it has no {item.name!r}")
    if len({len(values[name]) for name in ("seeds", "gains", "seed_costs") if name in values}) > 1:
        raise ValueError("its seeds, gains and seed_costs differ in number")
    return kind(**values)


def _label(value: Any, name: str) -> Any:
    if isinstance(value, list):  # JSON has no tuples
        return tuple(_label(item, name) for item in value)
    return _checked(value, (str, int, float, type(None)), name)


def _checked(value: Any, kind: Any, name: str) -> Any:
    if not isinstance(value, kind):
        raise ValueError(f"{name} cannot hold {shown(value)}")
    return value
