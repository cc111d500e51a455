"""Giving each distinct label a code from 0 up, batch by batch, in memory that grows with the labels alone.

The codes depend on a random seed, so that no file can be made to collide. They are sorted away afterwards.
"""

import os
import threading
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tiptop_gpu.errors import InputError
from tiptop_gpu.model.labels import Labels, native
from tiptop_gpu.readers import limits, words
from tiptop_gpu.support import columns
from tiptop_gpu.support.arrays import Ints
from tiptop_gpu.support.chunking import chunks
from tiptop_gpu.support.columns import Column, pc

_FREE = -1


def _random_seed() -> int:
    return int.from_bytes(os.urandom(8)) >> 1


class _Growing:
    def __init__(self, first: NDArray[Any]) -> None:
        self._room = self.items = first

    def extend(self, more: NDArray[Any]) -> None:
        old, new = len(self.items), len(self.items) + len(more)
        if new > len(self._room):
            self._room = np.empty(2 * new, self._room.dtype)
            self._room[:old] = self.items
        self._room[old:new] = more
        self.items = self._room[:new]


class IntegerCoder:
    """A hash table with linear probing, in which a whole batch takes each step together."""

    def __init__(self) -> None:
        self._keys = _Growing(np.empty(0, np.int64))  # by code
        self._slots = np.empty(0, np.int32)  # codes
        self._multiplier = np.uint64(_random_seed() << 1 | 1)

    def labels(self) -> Sequence[Hashable]:
        return Labels.of(self._keys.items)

    def encode(self, keys: Ints) -> Ints:
        keys, known = keys.astype(np.int64, copy=False), self._keys.items
        if 2 * (len(known) + len(keys)) > len(self._slots):
            limits.check_node_count(len(known), "the network")
            self._slots = np.full(2 ** (2 * (len(known) + len(keys))).bit_length(), _FREE, np.int32)
            for part in chunks(range(len(known))):
                self._put_back(np.arange(part.start, part.stop, dtype=np.int32))
        codes, rows, slots = np.empty(len(keys), np.int32), np.arange(len(keys)), self._home(keys)
        while len(rows):
            found = self._slots.take(slots, mode="wrap")
            if len(free := np.flatnonzero(found == _FREE)):
                found[free] = self._claim(slots[free] % len(self._slots), keys[free])
            codes[rows] = found
            other = np.flatnonzero(self._keys.items.take(found) != keys)
            rows, keys, slots = rows[other], keys[other], slots[other] + 1
        return codes

    def _home(self, keys: Ints) -> Ints:
        mixed = keys.view(np.uint64) * self._multiplier
        mixed ^= mixed >> np.uint64(32)
        mixed *= self._multiplier
        return (mixed >> np.uint64(65 - len(self._slots).bit_length())).view(np.int64)

    def _claim(self, slots: Ints, keys: Ints) -> Ints:
        """Give each free slot to one of the keys that want it, and return the codes now in the slots."""
        self._slots[slots] = tickets = np.arange(len(slots), dtype=np.int32)
        winners = np.flatnonzero(self._slots[slots] == tickets)
        self._slots[slots[winners]] = len(self._keys.items) + tickets[: len(winners)]
        self._keys.extend(keys[winners])
        return self._slots[slots]

    def _put_back(self, codes: Ints) -> None:
        slots = self._home(self._keys.items[codes])
        while len(codes):
            free = self._slots[slots] == _FREE
            self._slots[slots[free]] = codes[free]
            left = self._slots[slots] != codes
            codes, slots = codes[left], (slots[left] + 1) % len(self._slots)


class TextCoder:
    """Codes text by its hash, and compares each cell with its code's label. Threads may share it."""

    def __init__(self) -> None:
        self._seed = _random_seed()
        self._hashes, self._lock = IntegerCoder(), threading.Lock()
        self._offsets, self._bytes = _Growing(np.zeros(1, np.int64)), _Growing(np.empty(0, np.uint8))

    def _known(self) -> Column:
        return columns.text_from_buffers(self._offsets.items, self._bytes.items)

    def labels(self) -> Sequence[Hashable]:
        return Labels.of(self._known())

    def encode(self, column: Column) -> Ints:
        text = columns.as_text(column)
        return self._encode(text, self._seed) if len(text) else np.empty(0, np.int32)

    def _encode(self, text: Column, seed: int) -> Ints:
        hashes = words.hashes(*columns.text_buffers(text), seed).view(np.int64)
        with self._lock:
            codes, known = self._look_up_or_add(hashes, text), self._known()
        taken = np.flatnonzero(columns.to_numpy(pc.not_equal(columns.take(known, codes), text)))
        if len(taken):  # another label has this hash, and always will: these go by their next one
            codes[taken] = self._encode(columns.take(text, taken), seed + 1)
        return codes

    def _look_up_or_add(self, hashes: Ints, text: Column) -> Ints:
        count = len(self._offsets.items) - 1
        codes = self._hashes.encode(hashes)
        new_rows = np.flatnonzero(codes >= count)
        examples = np.empty(len(self._hashes.labels()) - count, np.int64)
        examples[codes[new_rows] - count] = new_rows
        offsets, data = columns.text_buffers(columns.take(text, examples))
        self._offsets.extend(offsets[1:] + len(self._bytes.items))
        self._bytes.extend(data)
        return codes


class ObjectCoder:
    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._code_of: dict[Hashable, int] = {}

    def labels(self) -> Sequence[Hashable]:
        return [native(label) for label in self._code_of]

    def encode(self, column: Column) -> Ints:
        code_of = self._code_of
        try:
            return np.array(
                [code_of.setdefault(label, len(code_of)) for label in columns.cells(column)], np.int32
            )
        except TypeError as error:
            raise InputError(
                f"{self._origin}: a label must be hashable ({error}). "
                "If a cell lists several nodes, give each a row, as a frame's explode() does"
            ) from error
