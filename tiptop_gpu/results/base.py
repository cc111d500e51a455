"""What all results share. A new one is a dataclass with `_columns`, `_display` and `_charts`."""

import json
from abc import ABC, abstractmethod
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, Any

from tiptop_gpu.errors import InputError
from tiptop_gpu.support.optional import require
from tiptop_gpu.support.options import choice
from tiptop_gpu.views.display import Display

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from tiptop_gpu.views.plots import Chart

JSON_FORMAT = 1  # within a format, fields may be added, but none goes or changes its meaning


class Result(ABC):
    """Something that can be printed, shown in a notebook, stored, tabulated and plotted."""

    def to_json(self) -> str:
        """Spell the result as JSON, with every figure exact.

        Returns
        -------
        str
            An object with the fields and `"format": 1`. A label that JSON has no form for is written as text.

        Examples
        --------
        >>> import json, tiptop_gpu as tt
        >>> json.loads(tt.solve([("ann", "bob")], k=1).to_json())["seeds"]
        ['ann']
        """
        return json.dumps(
            {"format": JSON_FORMAT, **self._stored()}, indent=2, default=_plain, allow_nan=False
        )

    def to_frame(self, table: str | None = None) -> "DataFrame":
        """Tabulate the result, with every figure exact. This needs the "frames" extra.

        Parameters
        ----------
        table : {"rules", "parts"}, optional
            For a `Solution` or a `Sweep`: its rules, or its groups or scenarios, in place of the main table.

        Returns
        -------
        pandas.DataFrame
            The table that `-o FILE.csv` writes.

        Examples
        --------
        >>> import tiptop_gpu as tt
        >>> list(tt.solve([("ann", "bob")], k=1).to_frame())
        ['seed', 'gain', 'cost']
        """
        return require("pandas", "frames", "to_frame()").DataFrame(self._table(table))

    def plot(self) -> "Figure":
        """Draw the result's charts side by side. This needs the "plot" extra.

        Returns
        -------
        matplotlib.figure.Figure
            A new pyplot figure.

        Examples
        --------
        >>> import tiptop_gpu as tt
        >>> tt.sweep([("ann", "bob")], [1, 2]).plot().axes[0].get_title("left")
        'What each budget buys'
        """
        pyplot = require("matplotlib.pyplot", "plot", "plot()")
        from tiptop_gpu.views.plots import side_by_side

        return side_by_side(self._charts(), pyplot.figure)

    def _table(self, name: str | None) -> dict[str, list[Any]]:
        if name is None:
            return self._columns()
        if not (tables := self._other_tables()):
            raise InputError(f"a {type(self).__name__} has only one table, so leave the table's name out")
        return tables[choice("table", name, tables)]

    def _other_tables(self) -> dict[str, dict[str, list[Any]]]:
        return {}

    def _stored(self) -> dict[str, Any]:
        """Return what the JSON holds."""
        return dict(_plain(self))

    @abstractmethod
    def _columns(self) -> dict[str, list[Any]]:
        """Return the exact table that a frame or a CSV file holds."""

    @abstractmethod
    def _display(self) -> Display:
        """Return the rounded table and the lines that people read."""

    @abstractmethod
    def _charts(self) -> "list[Chart]":
        """Return the charts. Import `views.plots` only in here, since it loads matplotlib."""

    def __str__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        names = (item.name for item in fields(value) if not item.name.startswith("_"))
        return {name: _keyed(getattr(value, name)) for name in names}
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _keyed(value: Any) -> Any:
    """Give a dict the only keys that JSON has: text."""
    return text_keys(value) if isinstance(value, dict) else value


def text_keys(mapping: dict[Any, Any]) -> dict[str, Any]:
    spelled = {str(key): item for key, item in mapping.items()}
    if len(spelled) < len(mapping):  # such as 7 and "7"
        return {repr(key): item for key, item in mapping.items()}
    return spelled
