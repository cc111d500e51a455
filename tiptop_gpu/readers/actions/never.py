"""Rows whose time says that the user never acted, as in a table of times of adoption."""

import re
from collections.abc import Sequence

import numpy as np

from tiptop_gpu.errors import InputError
from tiptop_gpu.readers.table import plain
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Mask
from tiptop_gpu.support.columns import Column, pc
from tiptop_gpu.support.wording import shown

MissingOption = str | float | Sequence[str | float] | None

ADOPTION = r"toa|(?:timeof)?adopt(?:ion|ed)(?:time|date|at|on|year|month|week|day|period|wave)?"
_NEVER = ("NA", "N/A", "n/a", "<NA>", "never", "Never", "NEVER", "Inf", "inf", "Infinity")


def never_cells(option: MissingOption) -> list[str] | None:
    """Check `missing=`, and spell its cells."""
    if option is None:
        return None
    cells = [] if option is False else option if isinstance(option, list | tuple) else [option]
    if not all(isinstance(cell, str | int | float) and not isinstance(cell, bool) for cell in cells):
        raise InputError(
            f"missing must be a time that means never, a list of them, or False, not {shown(option)}"
        )
    return columns.cells(columns.spelled(columns.object_column(cells)))


def never_acted(times: Column, name: str, cells: Sequence[str] | None) -> Mask:
    """By default, words such as NA mean never, and so do blanks in a column of times of adoption."""
    if cells is None:
        cells = (*_NEVER, "") if re.fullmatch(ADOPTION, plain(name)) else _NEVER
    if not columns.is_text(times) and times.dtype.kind != "O":
        never = columns.blanks(times) & ("" in cells)
        numbers = [float(cell) for cell in cells if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?|inf", cell)]
        return never | np.isin(times, numbers) if times.dtype.kind in "iuf" else never
    return columns.to_numpy(pc.is_in(columns.spelled(times), value_set=columns.text_column(cells)))
