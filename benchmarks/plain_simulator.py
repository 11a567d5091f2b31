"""A simulator in plain NumPy, with faults to plant: what the audit is tested and calibrated on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Plain:
    crossovers: str = "single"
    ploidy: int = 1
    misread: Callable[[np.ndarray], np.ndarray] = np.asarray
    generations: Callable[[int], int] = int
    mating: str = "random"  # or "no selfing", "couples", "half the parents"
    drive: float = 0.5  # the chance that a heterozygote at site 0 passes on allele 1
    copies: int = 1  # of the population, of which N genomes are returned

    def _parents(self, random: np.random.Generator, N: int) -> np.ndarray:
        """[2, N]: the two genomes that each offspring is made from."""
        candidates = N // self.ploidy // (2 if self.mating == "half the parents" else 1)
        one, other = (random.random((2, N // self.ploidy)) * candidates).astype(int)
        if self.mating == "no selfing":
            other = (one + random.integers(1, candidates, len(one))) % candidates
        if self.mating == "couples":
            other = one ^ 1
        if self.ploidy == 1:
            return np.array([one, other])
        first = 2 * np.array([one, other]).T.ravel()
        return np.array([first, first + 1])

    def __call__(self, founders: np.ndarray, rho: np.ndarray, t: int, seed: int) -> np.ndarray:
        random, rho = np.random.default_rng(seed), self.misread(rho)
        genomes = np.concatenate([founders] * self.copies)
        (N, sites), every = genomes.shape, np.arange(founders.shape[1])
        chances, ends = np.append(0, -np.expm1(-2 * rho) / 2), np.append(0, np.cumsum(rho))
        for _ in range(self.generations(t)):
            parents, coin = self._parents(random, N), random.random(N)
            if self.crossovers == "single":
                switched = random.random((N, 1)) < ends
            else:
                switched = np.logical_xor.accumulate(random.random((N, sites)) < chances, axis=1)
            starts_second = (coin < self.drive) == (genomes[parents[1], 0] == 1)
            rows = np.where(switched ^ starts_second[:, None], *parents[::-1, :, None])
            genomes = genomes[rows, every]
        if self.copies > 1:
            genomes = genomes[: len(founders)]
        return genomes


def dead(link: int) -> Callable[[np.ndarray], np.ndarray]:
    return lambda rho: np.where(np.arange(len(rho)) == link, 0, rho)
