"""The calls that an audit makes. Every site has the alleles 0 and 1, and there are at most six."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from wfrecomb.external.call import SEEDS, Call, Simulator
from wfrecomb.model import Array, Model, largest_remainder

# Under `single`, a map stays below 1 Morgan even in a simulator that stretches it by a tenth.
_MAPS = (0.3, 0.02, 0.11, 0.2), (0, 0.1, 0.55, 0, 0.24)
_LONG_LINK, _TWO_CHROMOSOMES = (0.07, 0.8, 0.03), (0.15, 1.2, math.inf, 0.25, 0.06)
# By ploidy: N, and the calls for each map. Only half of all haploid matings show a crossover.
_MEIOSIS = {1: (400, 2000), 2: (200, 700)}

_HAPLOTYPES = np.array([[0, 0, 0, 0], [1, 1, 1, 1], [0, 1, 1, 0], [1, 1, 0, 1]])
_WEIGHTS = np.array([40, 27, 18, 15])
_LOOSE, _TIGHT = (0.1, 0.35, 0.2), (0.01, 0.06, 0.025)
_GENERATIONS = (  # N, t, rho, calls; N/2 is even, so that a simulator that halves it fits a cause
    (4, 1, _LOOSE, 2500),
    (4, 2, _LOOSE, 2500),
    (8, 6, _LOOSE, 2500),
    (48, 25, _TIGHT, 1000),
    (300, 3, _LOOSE, 500),
)
_SELFING_CALLS = 1500
_OURS = 0x5EED  # keeps the order of the founders apart from a simulator's own use of its seed


@dataclass(frozen=True, eq=False)
class Case:
    """Calls that differ only in their seed, and in the order of the founders."""

    model: Model
    founders: Array
    t: int
    calls: int
    order: Literal["fixed", "shuffled", "either way up"]
    genomes_together: int = 1  # 2 to count types of individuals

    @property
    def N(self) -> int:
        return len(self.founders)

    @property
    def types(self) -> Array:
        """[type, site], in the order of the counts."""
        width = self.genomes_together * (self.model.n + 1)
        return np.indices((2,) * width).reshape(width, -1).T

    def call(self, seed: int) -> Call:
        founders, random = self.founders, np.random.default_rng([_OURS, seed])
        if self.order == "shuffled":
            founders = founders[random.permutation(self.N)]
        elif self.order == "either way up" and random.integers(2):
            founders = founders[::-1]
        return Call(founders, self.model.rho, self.t, seed)


@dataclass(frozen=True, eq=False)
class Trial:
    """What a simulator made of a case."""

    case: Case
    seeds: list[int]
    counts: Array  # [call, type]
    first_allele: Array  # of the first founder, in each call


@dataclass(frozen=True)
class Battery:
    law: Model  # without links
    seed: int
    effort: float

    def _model(self, rho: tuple[float, ...]) -> Model:
        return replace(self.law, rho=np.array(rho))

    def _calls(self, usual: int) -> int:
        return max(2, round(usual * self.effort))

    def cross(self, rho: tuple[float, ...]) -> Case:
        """One generation from two haplotypes that differ everywhere.

        Diploids are all heterozygous, so it cannot matter who mates. Haploids are shuffled, so that
        two different parents differ with a known chance, however they are chosen.
        """
        N, calls = _MEIOSIS[self.law.ploidy]
        founders = np.tile([[0], [1]], (N // 2, len(rho) + 1))
        if self.law.ploidy == 1:
            return Case(self._model(rho), founders, 1, self._calls(calls), "shuffled")
        return Case(self._model(rho), founders, 1, self._calls(calls), "either way up")

    @property
    def crosses(self) -> list[Case]:
        last = _LONG_LINK if self.law.is_single else _TWO_CHROMOSOMES
        return [self.cross(rho) for rho in (*_MAPS, last)]

    @property
    def selfing(self) -> Case:
        """Two parents that differ everywhere, and each have one haplotype."""
        ploidy = self.law.ploidy
        founders = np.repeat([[0] * 4, [1] * 4], ploidy, axis=0)
        return Case(self._model(_LOOSE), founders, 1, self._calls(_SELFING_CALLS), "fixed", ploidy)

    @property
    def populations(self) -> list[Case]:
        """Shuffled, since the theory of diploids pairs generation 0 at random."""
        return [
            Case(
                self._model(rho),
                np.repeat(_HAPLOTYPES, largest_remainder(_WEIGHTS, N), axis=0),
                t,
                self._calls(calls),
                "shuffled",
            )
            for N, t, rho, calls in _GENERATIONS
        ]

    def run(self, case: Case, simulator: Simulator) -> Trial:
        random = np.random.default_rng([self.seed, case.N, case.t, *case.model.digest])
        seeds = (1 + random.choice(SEEDS, case.calls, replace=False)).tolist()
        types, width = case.types.shape
        places = 2 ** np.arange(width)[::-1]
        counts, first = np.zeros((case.calls, types), np.int32), np.zeros(case.calls, np.int8)
        for i, seed in enumerate(seeds):
            call = case.call(seed)
            counts[i] = np.bincount(simulator(call).reshape(-1, width) @ places, minlength=types)
            first[i] = call.founders[0, 0]
        return Trial(case, seeds, counts, first)
