"""An action log: which node acted on which item, and when it first did."""

from dataclasses import dataclass

import numpy as np

from tiptop_gpu.support.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Actions:
    """CSR by node: v acted on `items[indptr[v]:indptr[v + 1]]`, which are ascending and distinct."""

    indptr: Ints  # int64
    items: Ints  # int32, from 0 to num_items - 1
    times: Floats
    num_items: int

    @classmethod
    def of(cls, num_nodes: int, nodes: Ints, items: Ints, times: Floats) -> "Actions":
        """Sort rows by node and item, and keep the earliest time of each pair. There is at least one row."""
        used = np.bincount(items) > 0
        num_items = int(np.count_nonzero(used))
        keys: Ints = nodes.astype(np.int64) * num_items + (np.cumsum(used, dtype=np.int32) - 1)[items]
        keys, order = stable_sort(keys)
        firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        keys, earliest = keys[firsts], np.minimum.reduceat(times[order], firsts)
        indptr = np.searchsorted(keys, np.arange(num_nodes + 1) * num_items)
        return cls(indptr, (keys % num_items).astype(np.int32), earliest, num_items)

    def __len__(self) -> int:
        return len(self.items)


def stable_sort(keys: Ints) -> tuple[Ints, Ints]:
    """Return the keys in order, and their rows. A plain sort is several times faster than an indirect one."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return keys[order], order
    packed = np.sort(keys << bits | np.arange(len(keys)))
    return packed >> bits, packed & (2**bits - 1)
