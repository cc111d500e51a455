"""Names for the array types that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def among(nodes: Ints, others: Ints, num_nodes: int) -> Mask:
    """Like `np.isin`, and several times quicker on positions. Untouched pages of the mask cost nothing."""
    held = np.zeros(num_nodes, bool)
    held[others] = True
    return held[nodes]


def off_device(value: Any) -> Any:
    """Return a CuPy array or a cuDF object as its NumPy or pandas twin, and anything else as it is."""
    library = type(value).__module__.partition(".")[0]
    return value.get() if library == "cupy" else value.to_pandas() if library == "cudf" else value
