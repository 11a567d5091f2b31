"""The calls that an audit makes. Every site has the alleles 0 and 1, and there are at most six."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from wfrecomb.external import contract
from wfrecomb.external.call import SEEDS, Call
from wfrecomb.external.serve import size_at
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import every_type
from wfrecomb.model.populations import founding

# Under `single`, a map stays below 1 Morgan even in a simulator that stretches it by a tenth.
_LONGEST = 0.9
_MAPS = (0.3, 0.02, 0.11, 0.2), (0, 0.1, 0.55, 0, 0.24)
_LONG_LINK, _TWO_CHROMOSOMES = (0.07, 0.8, 0.03), (0.15, 1.2, math.inf, 0.25, 0.06)
# By ploidy. Only half of all haploid matings show a crossover.
_CROSS_SIZE, _CROSS_CALLS = {1: 400, 2: 120}, {1: 3000, 2: 2000}
_FEW_CALLS, _TWO_PARENTS_CALLS = 500, 1500

_PEDIGREES = (2, 600), (4, 600), (60, _FEW_CALLS)  # individuals, calls
_SIX_SITES = 0.1, 0.05, 0.2, 0.1, 0.15

_HAPLOTYPES = np.array([[0, 0, 0, 0], [1, 1, 1, 1], [0, 1, 1, 0], [1, 1, 0, 1]])
_WEIGHTS, _WEIGHTS_OF_PAIRS = np.array([40, 27, 18, 15]), np.array([67, 67, 33, 33])
_LOOSE, _TIGHT = (0.1, 0.35, 0.2), (0.01, 0.06, 0.025)
# N, t, rho, calls, and the sizes if they change. N/2 is even, so that halving it fits a cause.
_POPULATIONS = (
    (4, 1, _LOOSE, 2000, {1: 8}),
    (4, 2, _LOOSE, 2000, {1: 32, 2: 4}),
    (8, 6, _LOOSE, 2000, {2: 48, 6: 4}),
    (48, 25, _TIGHT, 1000, {6: 12, 9: 96}),
    (320, 3, _LOOSE, _FEW_CALLS, {3: 16}),
)
_USUAL_SIZE, _MOST_GENERATIONS, _MOST_GENOMES = 48, 25, 1000  # for the user's own sizes
_OURS = 0x5EED  # keeps the order of the founders apart from a simulator's own use of its seed

Order = Literal["fixed", "shuffled", "either way up"]
Answer = Callable[[Call], Array]


@dataclass(frozen=True, eq=False)
class Case:
    """Calls that differ only in their seed, and in the order of the founders."""

    model: Model  # that the answers are held to
    keywords: contract.Keywords  # that the simulator is given
    founders: Array
    t: int
    calls: int
    order: Order

    @property
    def N(self) -> int:
        return len(self.founders)

    @cached_property
    def types(self) -> Array:
        """[type, site]. A type's number has its alleles as binary digits."""
        return every_type((2,) * (self.model.n + 1)).astype(int)

    @cached_property
    def sizes(self) -> list[int]:
        """The genomes in each generation from 0 to `t`."""
        return [size_at(self.keywords, self.N, t) for t in range(self.t + 1)]

    @cached_property
    def lone_copies(self) -> tuple[int, int]:
        """The males with one X, among the founders and in the answer."""
        first, last = (contract.lone_copies(self.model, self.N, t) for t in (0, self.t))
        return first, last

    def call(self, seed: int) -> Call:
        founders, random = self.founders, np.random.default_rng([_OURS, seed])
        if self.order == "shuffled":
            founders = contract.shuffled(self.model, founders, random)
        elif self.order == "either way up" and random.integers(2):
            founders = 1 - founders
        founders = contract.listed_twice(founders, self.lone_copies[0])
        return Call(founders, self.model.rho, self.t, seed, self.keywords)

    def run(self, answer: Answer, seed: int) -> "Trial":
        entropy = [seed, self.N, self.t, *self.model.rho.astype("<f8").tobytes()]
        seeds = (1 + np.random.default_rng(entropy).choice(SEEDS, self.calls, False)).tolist()
        places = 2 ** np.arange(self.model.n + 1)[::-1]
        genomes = np.zeros((self.calls, self.sizes[-1]), np.uint8)
        first = np.zeros(self.calls, np.int8)
        for i, call in enumerate(map(self.call, seeds)):
            genomes[i], first[i] = answer(call) @ places, call.founders[0, 0]
        return Trial(self, seeds, genomes, first)


@dataclass(frozen=True, eq=False)
class Trial:
    """What a simulator made of a case."""

    case: Case
    seeds: list[int]
    genomes: Array  # [call, row]: the number of its type
    first_allele: Array  # of the first founder, in each call

    def counts_in(self, rows: Array) -> Array:
        """[call, type]."""
        types = len(self.case.types)
        return np.array([np.bincount(each, minlength=types) for each in self.genomes[:, rows]])

    @cached_property
    def counts(self) -> Array:
        """Among the copies that exist."""
        return self.counts_in(contract.real_rows(self.case.sizes[-1], self.case.lone_copies[1]))

    @property
    def shares(self) -> Array:
        return np.asarray(self.counts / self.counts[0].sum())


@dataclass(frozen=True)
class Battery:
    law: Model  # as the user named it. Its `rho` is not used.
    seed: int
    effort: float
    # A diagnosis holds the simulator to another mating than it was asked for, by the model and N.
    held_to: Callable[[Model, int], Model] = lambda model, N: model
    _trials: dict[object, Trial] = field(default_factory=dict, repr=False)

    def on(self, links: tuple[float, ...], sizes: dict[int, int] | None = None) -> Model:
        """The law on one of our maps. The males' links are the user's, taken in turn."""
        law, rho, male = self.law, np.array(links), None
        if law.male_rho is not None:
            given = law.male_links[np.isfinite(law.male_links)]
            male = np.where(np.isinf(rho), rho, np.resize(given, len(rho)))
            if law.meioses[1].is_single and male.sum() > _LONGEST:
                male *= _LONGEST / male.sum()
        return replace(law, rho=rho, male_rho=male, sizes=sizes, sizes_for=None)

    def case(self, asked: Model, founders: Array, t: int, calls: int, order: Order) -> Case:
        keywords = contract.keywords_of(asked, len(founders))
        if self.law.sizes:
            keywords.setdefault("sizes", {})
        model, calls = self.held_to(asked, len(founders)), max(2, round(calls * self.effort))
        return Case(model, keywords, founders, t, calls, order)

    def cross(self, asked: Model) -> Case:
        """One generation from two haplotypes that differ everywhere.

        Diploids are all heterozygous, so it cannot matter who mates. Haploids are shuffled, so that
        two different parents differ with a known chance, however they are chosen.
        """
        founders = np.tile([[0], [1]], (_CROSS_SIZE[asked.ploidy] // 2, asked.n + 1))
        order: Order = "shuffled" if asked.ploidy == 1 else "either way up"
        return self.case(asked, founders, 1, _CROSS_CALLS[asked.ploidy], order)

    @property
    def crosses(self) -> list[Case]:
        both = self.law, self.held_to(self.law, _USUAL_SIZE)
        is_one_chromosome = any(x.x_linked or y.is_single for x in both for y in x.meioses)
        last = _LONG_LINK if is_one_chromosome else _TWO_CHROMOSOMES
        return [self.cross(self.on(rho)) for rho in (*_MAPS, last)]

    @property
    def pedigrees(self) -> list[Case]:
        """Each diploid has its own haplotype twice, so under any map a gamete names its parent."""
        if self.law.ploidy == 1:
            return []
        asked, types = self.on(_SIX_SITES), every_type((2,) * 6).astype(int)
        return [
            self.case(asked, types[:: 63 // (n - 1)][:n].repeat(2, axis=0), 1, calls, "fixed")
            for n, calls in _PEDIGREES
        ]

    @property
    def two_haploids(self) -> list[Case]:
        """They differ everywhere, so only an offspring of both can be recombinant."""
        if self.law.ploidy == 2:
            return []
        return [self.case(self.on(_LOOSE), _HAPLOTYPES[:2], 1, _TWO_PARENTS_CALLS, "fixed")]

    @property
    def second_generations(self) -> list[Case]:
        """On the X, the sexes are two pure lines. Their sons must hand on their mothers' X."""
        asked, N = self.on(_MAPS[0]), _CROSS_SIZE[2]
        if not (males := contract.lone_copies(self.held_to(asked, N), N)):
            return []
        founders = np.repeat([[0] * 5, [1] * 5], [N - 2 * males, 2 * males], axis=0)
        return [self.case(asked, founders, 2, _FEW_CALLS, "either way up")]

    @property
    def populations(self) -> list[Case]:
        law, settings = self.law, list(_POPULATIONS)
        if law.sizes:
            N, t = law.size_from(law.sizes_for or _USUAL_SIZE), max(law.sizes) + 1
            own = contract.keywords_of(law, N)["sizes"]
            if t <= _MOST_GENERATIONS and max(N, *own.values()) <= _MOST_GENOMES:
                settings.append((N, t, _TIGHT, _FEW_CALLS, own))
        start = Haplotypes(_HAPLOTYPES, _WEIGHTS_OF_PAIRS if law.pairs == "given" else _WEIGHTS)
        return [
            self.case(
                self.on(rho, sizes if law.sizes else None),
                contract.rows_of(law, founding(law, start, N)).astype(int),
                t,
                calls,
                "shuffled",
            )
            for N, t, rho, calls, sizes in settings
        ]

    def run(self, cases: list[Case], answer: Answer) -> list[Trial]:
        """Calls that were made before are not made again."""
        trials = []
        for case in cases:
            key = case.call(1).request(), case.order, case.lone_copies[0], case.calls
            if key not in self._trials:
                self._trials[key] = case.run(answer, self.seed)
            trials.append(replace(self._trials[key], case=case))
        return trials
