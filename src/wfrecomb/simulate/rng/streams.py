"""Which random numbers a replicate gets."""

import hashlib
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from wfrecomb.model import Haplotypes, Model

# Raise this when any engine draws differently, so that stored blocks are made again.
SAMPLER_VERSION = 2

# A long chromosome takes longer to hash than a small block takes to simulate.
_KEYS: WeakKeyDictionary[Haplotypes, dict[bytes, np.uint64]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Block:
    """The replicates `start..stop-1` under one seed.

    Every replicate has a stream of its own, so it is the same however blocks are cut.
    """

    seed: int
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def key(self, engine: str, model: Model, population: float | Haplotypes = 0) -> np.uint64:
        """The generator's key: a hash of the seed, the engine and the cell's parameters."""
        digest = hashlib.sha256(f"{self.seed} {engine} ".encode() + model.digest)
        if not isinstance(population, Haplotypes):
            digest.update(str(population).encode())
            return _as_key(digest.digest())
        known, so_far = _KEYS.setdefault(population, {}), digest.digest()
        if so_far not in known:
            digest.update(str(population.shape).encode())
            digest.update(population.alleles.astype("<u2", copy=False).data)
            digest.update(population.weights.astype("<i8").tobytes())
            digest.update(b"" if population.male is None else population.male.tobytes())
            known[so_far] = _as_key(digest.digest())
        return known[so_far]


def _as_key(digest: bytes) -> np.uint64:
    return np.uint64(int.from_bytes(digest[:8], "little"))
