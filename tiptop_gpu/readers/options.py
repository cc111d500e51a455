"""The options of `load`, checked before any reading starts."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers.table import SHAPES
from tiptop_gpu.support.options import whole_number
from tiptop_gpu.support.wording import shown


@dataclass
class LoadOptions:
    nodes: Any = None
    node_id: Hashable | None = None
    columns: Sequence[Hashable] | None = None
    format: str | None = None
    header: bool | None = None
    directed: bool | None = None
    reverse: bool | None = None
    model: str | None = None
    probability: Any = None
    cost: Any = None
    benefit: Any = None
    max_hops: int | None = None
    rng: Any = 0
    threads: int | None = None
    progress: Any = None
    unpriced: str | float | None = None
    encoding: str | None = None
    network: int | str | None = None
    acceptance: Any = None
    reached: Any = None
    tie: Hashable = None
    missing: Any = None
    split: Any = None

    def __post_init__(self) -> None:
        if isinstance(self.format, str) and self.format.lower() in SHAPES:
            self.format = self.format.lower()
        for name in ("header", "directed", "reverse"):
            flag = getattr(self, name)
            _require(flag is None or isinstance(flag, bool | np.bool_), name, "True or False", flag)
            setattr(self, name, None if flag is None else bool(flag))
        if self.model is not None:
            _require(str(self.model).lower() in ("ic", "lt"), "model", "'ic' or 'lt'", self.model)
            self.model = self.model.lower()
        if self.max_hops is not None:
            valid = _is_number(self.max_hops, Integral) and self.max_hops >= 0
            _require(valid, "max_hops", "a whole number from 0 up", self.max_hops)
            self.max_hops = int(self.max_hops)
        if self.threads is not None:
            self.threads = whole_number("threads", self.threads, least=1)
        if self.progress is not None:
            valid = isinstance(self.progress, bool) or callable(self.progress)
            _require(valid, "progress", "True, False or a function", self.progress)
            self.progress = self.progress is True  # a function is told of rounds, and reading has none
        if self.probability is not None and not isinstance(self.probability, str):
            valid = _is_number(self.probability, Real) and 0 <= self.probability <= 1
            _require(
                valid, "probability", "a scheme, a column name or a number from 0 to 1", self.probability
            )
        if self.columns is not None:
            valid = isinstance(self.columns, list | tuple) and len(self.columns) >= 2
            valid = valid and (len(self.columns) == 2 or self.format in ("roster", "adjlist"))
            _require(valid, "columns", "two names, of the source and the target", self.columns)
        _require(
            self.tie is not True and isinstance(self.tie, Hashable), "tie", "a column or False", self.tie
        )
        valid = (
            self.split is None or self.split is False or (isinstance(self.split, str) and self.split != "")
        )
        _require(valid, "split", "a separator such as '|', or False", self.split)
        if self.missing is not None:
            words = [] if self.missing is False else self.missing
            words = list(words) if isinstance(words, list | tuple | set) else [words]
            valid = all(isinstance(word, str) or _is_number(word, Integral) for word in words)
            _require(
                valid, "missing", "a cell that stands for nobody, a list of them, or False", self.missing
            )
            self.missing = [str(word) for word in words]
        if self.unpriced is not None:
            unpriced: Any = self.unpriced
            valid = 0 <= unpriced < np.inf if _is_number(unpriced, Real) else str(unpriced) == "exclude"
            _require(valid, "unpriced", "'exclude' or a finite number from 0 up", unpriced)
        if self.network is not None:
            valid = isinstance(self.network, str) or _is_number(self.network, Integral)
            _require(valid, "network", "a name, or a number from 1 up", self.network)
        if isinstance(self.acceptance, Real):
            valid = _is_number(self.acceptance, Real) and 0 <= float(self.acceptance) <= 1
            _require(valid, "acceptance", "a chance from 0 to 1, a column or a mapping", self.acceptance)
        if self.node_id is not None and self.nodes is None:
            raise InputError("node_id names the key column of a node table, so it needs nodes= (--nodes)")
        if not (_is_number(self.rng, Integral) and self.rng >= 0):
            try:
                self.rng = np.random.default_rng(self.rng)
            except (TypeError, ValueError):
                _require(False, "rng", "a whole number from 0 up or a NumPy generator", self.rng)

    def stream(self, term: str) -> "np.random.Generator":
        """Return a generator for one term, so that asking for a scheme does not change another's draws."""
        return np.random.default_rng(self.rng).spawn(3)[("probability", "cost", "benefit").index(term)]

    def term_names(self) -> list[str]:
        return [option for option in (self.cost, self.benefit, self.acceptance) if isinstance(option, str)]


def _is_number(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _require(valid: bool, name: str, expected: str, value: object) -> None:
    if not valid:
        raise InputError(f"{name} must be {expected}, not {shown(value)}")
