"""Which random numbers a replicate gets."""

import hashlib
from dataclasses import dataclass

import numpy as np

from wfrecomb.model import Haplotypes, Model

# Raise this when any engine draws differently, so that stored blocks are made again.
SAMPLER_VERSION = 2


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
        if isinstance(population, Haplotypes):
            digest.update(str(population.shape).encode())
            digest.update(population.alleles.astype("<u2").tobytes())
            digest.update(population.weights.astype("<i8").tobytes())
        else:
            digest.update(str(population).encode())
        return np.uint64(int.from_bytes(digest.digest()[:8], "little"))
