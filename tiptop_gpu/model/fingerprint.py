"""The content hash by which a checkpoint recognises its network."""

import json
from typing import Any

import xxhash

from tiptop_gpu.model import saved
from tiptop_gpu.model.network import Network

_HASHED = ("indptr", "sources", "probability", "cost", "benefit")


def combine(settings: dict[str, Any], checksums: dict[str, str]) -> str:
    hashed = {name: checksums.get(name) for name in _HASHED}
    if "acceptance" in checksums:  # only if there is one, so that checkpoints of other networks still match
        hashed["acceptance"] = checksums["acceptance"]
    described = [settings, hashed]
    return xxhash.xxh3_128_hexdigest(json.dumps(described, sort_keys=True).encode())


def fingerprint(network: Network) -> str:
    """Hash all that a solution depends on, so not labels or notes. A saved copy hashes the same."""
    if "fingerprint" not in network.derived:
        network.derived["fingerprint"] = combine(network.settings(), saved.checksums(network.arrays()))
    return network.derived["fingerprint"]
