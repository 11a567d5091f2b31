"""A simulator in plain NumPy, with faults to plant: what the audit is tested and calibrated on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Keywords = dict[str, Any]


@dataclass(frozen=True)
class Plain:
    crossovers: str = "single"
    ploidy: int = 1
    misread: Callable[[np.ndarray], np.ndarray] = np.asarray
    generations: Callable[[int], int] = int
    # Or "no selfing", "couples", "one couple", "half the parents", "all but the last".
    mating: str = "random"
    drive: float = 0.5  # the chance that a heterozygote at site 0 passes on allele 1
    copies: int = 1  # of the population, of which N genomes are returned
    gametes: str = "independent"  # or "doubled", "shared crossovers", "all alike"
    # What it takes for the keywords and `rho`, given those and the generation that it is making.
    misheard: Callable[[Keywords, int], Keywords] = lambda keywords, generation: keywords
    male_x_recombines: bool = False

    def _couples(
        self, random: np.random.Generator, n: int, born: int, told: Keywords
    ) -> np.ndarray:
        """[2, born]: the two parents of each offspring, among n individuals."""
        n = {"half the parents": n // 2, "all but the last": n - 1}.get(self.mating, n)
        draws, selfing = random.random((2, born)), told.get("selfing")
        if males := told.get("founding_males") or count_males(n, told):
            return (draws * [[n - males], [males]]).astype(int) + np.array([[0], [n - males]])
        one, other = (draws * n).astype(int)
        if self.mating == "no selfing" or (selfing is not None and n > 1):
            other = (one + random.integers(1, n, born) * (draws[1] >= (selfing or 0))) % n
        if self.mating in ("couples", "one couple"):
            one *= self.mating == "couples"
            other = one ^ 1
        return np.array([one, other])

    def _switched(self, random: np.random.Generator, rho: np.ndarray, count: int) -> np.ndarray:
        """[gamete, site]: whether it has left the genome that it started from."""
        rho = self.misread(rho)
        if self.crossovers == "single":
            return random.random((count, 1)) < np.append(0, np.cumsum(rho))
        crossed = random.random((count, len(rho) + 1)) < np.append(0, -np.expm1(-2 * rho) / 2)
        return np.logical_xor.accumulate(crossed, axis=1)

    def _next(
        self, random: np.random.Generator, genomes: np.ndarray, N: int, told: Keywords
    ) -> np.ndarray:
        parents = self._couples(random, len(genomes) // self.ploidy, N // self.ploidy, told)
        if self.ploidy == 2:
            parents = 2 * parents.T.ravel() + np.array([[0], [1]])
        switched = self._switched(random, told["rho"], N)
        if "male_rho" in told:
            switched[1::2] = self._switched(random, told["male_rho"], N // 2)
        if self.gametes == "shared crossovers":
            switched[:] = switched[0]
        starts_second = (random.random(N) < self.drive) == (genomes[parents[1], 0] == 1)
        if told.get("x_linked"):  # a male's X is his first row
            starts_second[1::2] = False
            switched[1::2] &= self.male_x_recombines
        rows = np.where(switched ^ starts_second[:, None], *parents[::-1, :, None])
        born = genomes[rows, np.arange(genomes.shape[1])]
        if self.gametes in ("doubled", "all alike"):
            born = born[np.arange(N) // 2 * 2 * (self.gametes == "doubled")]
        return born

    def __call__(
        self, founders: np.ndarray, rho: np.ndarray, t: int, seed: int, **keywords: Any
    ) -> np.ndarray:
        random, genomes = np.random.default_rng(seed), np.concatenate([founders] * self.copies)
        told, N = keywords, len(founders)
        for generation in range(1, self.generations(t) + 1):
            told = self.misheard(keywords | {"rho": rho, "t": t}, generation)
            keywords.pop("founding_males", None)
            N = told.get("sizes", {}).get(generation, N)
            genomes = self._next(random, genomes, N * self.copies, told)
        genomes = genomes[:N]
        if told.get("x_linked"):
            sons = genomes[N - 2 * count_males(N // 2, told) :]
            sons[1::2] = sons[::2]
        return genomes


def count_males(individuals: int, keywords: Keywords) -> int:
    share = keywords.get("males")
    return min(max(int(individuals * share + 0.5), 1), individuals - 1) if share else 0


def dead(link: int) -> Callable[[np.ndarray], np.ndarray]:
    return lambda rho: np.where(np.arange(len(rho)) == link, 0, rho)


def always(**mating: Any) -> Callable[[Keywords, int], Keywords]:
    """This mating, whichever is asked for."""
    return lambda told, generation: told | dict.fromkeys(["selfing", "males", "x_linked"]) | mating


def swapped_maps(told: Keywords, generation: int) -> Keywords:
    return told | {"rho": told["male_rho"], "male_rho": told["rho"]}


def averaged_maps(told: Keywords, generation: int) -> Keywords:
    return told | dict.fromkeys(["rho", "male_rho"], (told["rho"] + told["male_rho"]) / 2)


def sizes_off_by(generations: int) -> Callable[[Keywords, int], Keywords]:
    """The last generation has the right size, as where a sample of that size is returned."""

    def misheard(told: Keywords, generation: int) -> Keywords:
        due = generation - generations * (generation < told["t"])
        sizes = [size for first, size in told["sizes"].items() if first <= due]
        return told | {"sizes": {generation: sizes[-1]} if sizes else {}}

    return misheard


def later(change: Callable[[Keywords], Keywords]) -> Callable[[Keywords, int], Keywords]:
    """From the second generation on."""
    return lambda told, generation: told | change(told) if generation > 1 else told
