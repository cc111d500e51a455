"""The learned law of the delay from a neighbour's action to one's own."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tiptop_gpu.results.base import Result
from tiptop_gpu.support import options
from tiptop_gpu.support.text import amount
from tiptop_gpu.views.display import Display

if TYPE_CHECKING:
    from tiptop_gpu.views.plots import Chart

_UNITS = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))
_SHOWN_QUANTILES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.99)
_ROUNDING = 1e-9


@dataclass(frozen=True, repr=False)
class Delays(Result):
    """How long an arc takes to pass an item on, if it does. All arcs share this law.

    Attributes
    ----------
    edges : list of float
        The ends of the bins, from 0. The first bin is one step of the log's clock.
    shares : list of float
        The share of the delays that are above one edge and up to the next. They sum to 1.
    unit : str or None
        "seconds" if the log has dates. None if it has plain numbers, whose unit the delays then have.
    median : float
        The delay within which half arrive.

    Examples
    --------
    >>> import tiptop_gpu as tt
    >>> delays = tt.learn("examples/follows.csv", "examples/shares.csv", rng=1).delays
    >>> round(delays.median / 3600)
    6
    """

    edges: list[float]
    shares: list[float]
    unit: str | None

    @property
    def median(self) -> float:
        return self.quantile(0.5)

    def quantile(self, share: float) -> float:
        """Find the delay within which a share of all arrive.

        Parameters
        ----------
        share : float
            Between 0 and 1.

        Returns
        -------
        float
            A whole number of the clock's steps, in `unit`.

        Examples
        --------
        >>> import tiptop_gpu as tt
        >>> tt.Delays([0, 1, 2], [0.75, 0.25], None).quantile(0.9)
        2.0
        """
        passed, step = np.append(0, np.cumsum(self.shares)), self.edges[1]
        delay = np.interp(options.fraction("share", share) - _ROUNDING, passed, self.edges)
        return float(step * max(1, np.ceil(delay / step - _ROUNDING)))

    def _scale(self, delay: float) -> tuple[str, float]:
        """Return a unit in which `delay` is easy to read, and its size."""
        if self.unit is None:
            return "unit", 1
        return next((each for each in _UNITS if delay >= 2 * each[1] or delay == each[1]), _UNITS[-1])

    def _in_words(self, delay: float, digits: int = 2) -> str:
        name, size = self._scale(delay)
        count = delay / size
        count = round(count) if count >= 10**digits else float(f"{count:.{digits}g}")
        return f"{amount(count)} {name}{'s' * (count != 1)}{' of time' * (self.unit is None)}"

    def _summary(self) -> str:
        return (
            f"half come within {self._in_words(self.median)}, "
            f"and 9 of 10 within {self._in_words(self.quantile(0.9))}"
        )

    def _columns(self) -> dict[str, list[Any]]:
        return {"above": self.edges[:-1], "up_to": self.edges[1:], "share": self.shares}

    def _display(self) -> Display:
        rows = [(f"{share:.0%}", self._in_words(self.quantile(share))) for share in _SHOWN_QUANTILES]
        return Display(("share of delays", "come within"), rows, [f"Delays: {self._summary()}"])

    def _charts(self) -> "list[Chart]":
        from tiptop_gpu.views import fit_plots

        name, size = self._scale(self.median)
        unit = f"{name}s" if self.unit else "the log's unit of time"
        return [partial(fit_plots.delays, np.array(self.edges) / size, np.array(self.shares), unit)]

    def __repr__(self) -> str:
        return f"<Delays: {self._summary()}>"
