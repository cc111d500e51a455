"""Opening a saved network: a small one at once, and a large one by memory map, checked on first use."""

import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tiptop_gpu.model import fingerprint
from tiptop_gpu.model.labels import Labels
from tiptop_gpu.model.network import Arcs, Network
from tiptop_gpu.model.saved import SavedFile
from tiptop_gpu.readers.streams.stream import ByteStream
from tiptop_gpu.readers.table import Request
from tiptop_gpu.support.wording import failing_as_input

MAPPED_FROM_BYTES = 2**24


class _MappedNetwork(Network):
    """Checks its file before it hands out any array, since kernels trust what they are given."""

    def __getattribute__(self, name: str) -> Any:
        if name in ("arcs", "probability", "cost", "benefit", "acceptance"):
            self.verify()
        return super().__getattribute__(name)

    @property
    def num_nodes(self) -> int:
        return len(self.labels)

    @property
    def num_edges(self) -> int:
        return len(vars(self)["arcs"].sources)

    def verify(self) -> None:
        check: Callable[[], None] | None = self.derived.get("pending_check")
        if check is not None:
            check()
            self.derived.pop("pending_check", None)

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, tuple(getattr(self, field.name) for field in fields(self) if field.init)


def _contents(stream: ByteStream) -> NDArray[np.uint8]:
    file = stream.disk_file()
    if file is not None and os.fstat(file.fileno()).st_size >= MAPPED_FROM_BYTES:
        return np.asarray(np.memmap(file, np.uint8, "r"))
    return np.frombuffer(stream.read(), np.uint8)


def read(stream: ByteStream, _: Request) -> Network:
    with failing_as_input(stream.origin, "a damaged saved network"):
        data = _contents(stream)
        file = SavedFile(data, stream.origin)
        arrays, settings, labels = file.arrays, file.settings(), file.labels()
        network = _MappedNetwork(
            labels,
            Arcs(arrays["indptr"], arrays["sources"]),
            arrays.get("probability", settings["probability"]),
            settings["model"],
            arrays.get("cost"),
            arrays.get("benefit"),
            settings["max_hops"],
            tuple(map(str, file.manifest["notes"])),
            str(file.manifest.get("sample_row", "")) or None,
            arrays.get("acceptance", settings.get("acceptance")),
            file.attributes(),
            file.manifest.get("learned"),
        )
        network.derived["fingerprint"] = fingerprint.combine(settings, file.manifest["checksums"])

    def check() -> None:
        file.check_network()
        if isinstance(labels, Labels):
            labels[0]  # now, and not when the seeds are named after a long run

    network.derived["pending_check"] = check
    if len(data) < MAPPED_FROM_BYTES:
        network.verify()
    return network
