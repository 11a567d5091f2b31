"""The partition process Σ at finite N, exactly (Section 3.1), and its limit.

It runs on slots. For one individual a slot is a site. For two, slots 2i and 2i + 1 are their two
copies of site i, and no crossover falls between those.

Among haploids, each part splits and then each piece chooses a parent. Among diploids, each part
chooses an individual, and its two halves go to that individual's two genomes.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Crossovers, Model, Rho, as_generation
from wfrecomb.parameters import documented
from wfrecomb.theory.finite.coalescence import collision_chances
from wfrecomb.theory.finite.life_cycles import ENDLESS, Chain
from wfrecomb.theory.infinite.segmentation import first_cut_recursion
from wfrecomb.theory.meiosis.halves import (
    MOST_SLOTS,
    Sparse,
    halves,
    halving_chances,
    shared_parents,
    split_matrix,
)
from wfrecomb.theory.meiosis.lattice import (
    Partition,
    cut_chances,
    is_ordered,
    mergers,
    moebius,
    partitions,
    single_cuts,
)
from wfrecomb.theory.meiosis.patterns import settled
from wfrecomb.theory.numbers import Number, evolve, matrix_product

__all__ = [
    "MOST_SLOTS",
    "Partition",
    "PartitionChain",
    "coefficient_path",
    "is_ordered",
    "partition_coefficients",
    "partition_deviations",
    "partition_law",
    "partition_path",
    "partitions",
]


def _slot_model(model: Model, individuals: int) -> Model:
    slots = individuals * (model.n + 1)
    if slots > MOST_SLOTS:
        raise InputError(
            f"This exact result takes at most {MOST_SLOTS // individuals} sites, not "
            f"{model.n + 1}. Choose fewer sites, with Model.marginal."
        )
    links = np.zeros(slots - 1)
    links[individuals - 1 :: individuals] = model.rho
    return Model(links, model.crossovers, model.ploidy)


def _matrix(values: Array, source: Array, target: Array, shape: tuple[int, int]) -> Sparse:
    from scipy.sparse import csr_array

    return csr_array((values, (target, source)), shape)


def _apply(matrix: Sparse, law: Array) -> Array:
    return np.asarray((matrix @ law.T).T)


class _Choice(NamedTuple):
    """A step that does nothing in an infinite population. It acts on the last axis of a law."""

    moves: Sparse
    scale: float  # of the moves
    stay: Array
    leave: Array  # 1 - stay, with all its digits

    def of(self, law: Array) -> Array:
        return np.asarray(self.scale * _apply(self.moves, law) + law * self.stay)

    def of_deviation(self, limit: Array, deviation: Array) -> Array:
        change = self.scale * _apply(self.moves, limit) - limit * self.leave
        return np.asarray(self.of(deviation) + change)


class PartitionChain:
    """Steps (S) and (C), as sparse matrices that act on the last axis of a law."""

    def __init__(self, model: Model, N: int, individuals: int = 1) -> None:
        model = _slot_model(model, individuals)
        self._N, self._slots, self._diploid = N, model.n + 1, model.ploidy == 2
        self.states = partitions(self._slots)
        self._sizes = np.array([len(sigma) for sigma in self.states])
        whole = tuple(tuple(range(one, self._slots, individuals)) for one in range(individuals))
        self.start = np.zeros(len(self.states))
        self.start[self.states.index(whole)] = 1
        if self._diploid:
            self._prepare_diploids(model)
        else:
            self._prepare_haploids(model)

    def _prepare_haploids(self, model: Model) -> None:
        shape = len(self.states), len(self.states)
        if model.is_single:
            cuts, outcomes = single_cuts(self._slots)
            chances = cut_chances(model.rho)[outcomes].prod(axis=1)
            self._split = _matrix(chances, cuts[:, 0], cuts[:, 1], shape)
        else:
            self._split = split_matrix(model)
        apart, together = collision_chances(self._slots, self._N)
        source, target = mergers(self._slots).T
        before, after = self._sizes[source], self._sizes[target]
        merge = _matrix(apart[after] / float(self._N) ** (before - after), source, target, shape)
        self._choices = [_Choice(merge, 1.0, apart[self._sizes], together[self._sizes])]

    def _prepare_diploids(self, model: Model) -> None:
        """The parts choose while the law is on `halves`, and `_genomes` brings it back."""
        middle, N = halves(self._slots), float(self._N)
        every, shape = np.arange(len(middle.before)), (len(middle.before), len(self.states))
        self._split = _matrix(halving_chances(model), middle.before, every, shape)
        self._genomes = _matrix(np.ones(len(every)), every, middle.after, shape[::-1])
        self._choices = [
            _Choice(moves, 1 / N, np.maximum(N - count, 0) / N, np.minimum(count, N) / N)
            for moves, count in shared_parents(self._slots)
        ]

    def _on_partitions(self, law: Array) -> Array:
        return _apply(self._genomes, law) if self._diploid else law

    def laws(self, times: Sequence[int]) -> Array:
        """The law of Σ_t at rising `times`."""

        def step(law: Array) -> Array:
            law = _apply(self._split, law)
            for choice in self._choices:
                law = choice.of(law)
            return self._on_partitions(law)

        return evolve(step, self.start, times)

    def deviations(self, times: Sequence[int]) -> tuple[Array, Array]:
        """The law of Σ_t for infinite N, and what finite N adds to it.

        The second is carried by itself, as a subtraction would lose its digits at large N.
        """

        def step(state: Array) -> Array:
            limit, deviation = (_apply(self._split, half) for half in np.split(state, 2, axis=-1))
            for choice in self._choices:
                deviation = choice.of_deviation(limit, deviation)
            return np.concatenate([self._on_partitions(limit), self._on_partitions(deviation)], -1)

        states = evolve(step, np.concatenate([self.start, 0 * self.start]), times)
        return states[:, : len(self.start)], states[:, len(self.start) :]

    @cached_property
    def _with_replacement(self) -> _Choice:
        """The inverse of step (C), by Möbius inversion. No state with over N parts has any mass."""
        apart, together = collision_chances(self._slots, self._N)
        inverse = np.divide(1, apart, out=0 * apart, where=apart > 0)
        source, target = mergers(self._slots).T
        before, after = self._sizes[source], self._sizes[target]
        signs = np.concatenate([moebius(size) for size in self._sizes.tolist()])
        weights = signs * inverse[before] / float(self._N) ** (before - after)
        moves = _matrix(weights, source, target, (len(self.states), len(self.states)))
        leave = np.where(apart > 0, -together * inverse, 1)
        return _Choice(moves, 1.0, inverse[self._sizes], leave[self._sizes])

    def founding_laws(self, times: Sequence[int]) -> Array:
        """Weights of partitions whose parts draw from Z_0 with replacement, for `times` above 0.

        The parts of Σ_t have different founders. For haploids, undoing step (C) leaves the law of
        Σ'_{t-1}. For diploids it leaves weights of both signs.
        """
        if self._diploid:
            return self._with_replacement.of(self.laws(times))
        return _apply(self._split, self.laws(_earlier(times)))

    def founding_deviations(self, times: Sequence[int]) -> tuple[Array, Array]:
        """`founding_laws` for infinite N, and what finite N adds to them."""
        if self._diploid:
            limit, deviation = self.deviations(times)
            return limit, self._with_replacement.of_deviation(limit, deviation)
        limit, deviation = self.deviations(_earlier(times))
        return _apply(self._split, limit), _apply(self._split, deviation)


def _earlier(times: Sequence[int]) -> list[int]:
    return [max(t - 1, 0) for t in times]


def partition_path(model: Model, N: int, times: Sequence[int]) -> Array:
    """[time, partition]: the law of Σ_t at rising `times`."""
    if model.has_standard_ancestry:
        return PartitionChain(model, N).laws(times)
    return Chain(model, N).partitions(times)[:, 0].clip(min=0)


def partition_deviations(model: Model, N: int, times: Sequence[int]) -> tuple[Array, Array]:
    """That law for infinite N, and what finite N adds to it."""
    if model.has_standard_ancestry:
        return PartitionChain(model, N).deviations(times)
    layers = Chain(model, N, layers=2).partitions(times)
    return layers[:, 0], layers[:, 1]


@documented()
def partition_law(
    rho: Rho | Model, N: int, t: int, *, crossovers: Crossovers = "single", ploidy: int = 1
) -> dict[Partition, float]:
    """The chance of each way to divide a genome's sites among its ancestors `t` generations ago.

    It is exact, for up to 9 sites under random mating at a constant size, and 8 under other life
    cycles.

    Returns
    -------
    A dictionary from each partition to its probability. The partition ((0, 2), (1,)) says that the
    sites 0 and 2 come from one ancestral genome, and site 1 from another.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> round(theory.partition_law([0.1, 0.3], N=10, t=5)[(0, 2), (1,)], 4)
    0.0316
    """
    model = Model.of(rho, crossovers, ploidy, "partition_law")
    N, t = model.check_size(N), as_generation(t)
    law = partition_path(model, N, [t])[0]
    return dict(zip(partitions(model.n + 1), law.tolist(), strict=True))


def coefficient_path(model: Model, times: Sequence[int]) -> Array:
    """[time, partition]: a_σ(t), the law of the ancestry without coalescence."""
    if not model.has_standard_splits:
        return partition_path(model.at_constant_size(), ENDLESS, times)
    matrix = split_matrix(_slot_model(model, 1))
    start = np.eye(1, matrix.shape[0])[0]
    # Each worker measures its replicates against these, so all must round them alike.
    return evolve(lambda law: _apply(matrix, law), start, settled(model, times), matrix_product)


@documented()
def partition_coefficients(
    rho: Rho | Model, t: int, *, crossovers: Crossovers = "single", ploidy: int = 1
) -> dict[Partition, Number]:
    """The same as `partition_law`, in an infinite population.

    These are the weights of `solution` under any crossovers. Under a single crossover they are the
    `coefficients`, and 0 for a partition with gaps.

    Returns
    -------
    A dictionary from each partition of the sites to its probability.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> found = theory.partition_coefficients([0.1, 0.3], t=5, crossovers="poisson")
    >>> round(found[(0, 2), (1,)], 4)
    0.0266
    """
    model, t = Model.of(rho, crossovers, ploidy, "partition_coefficients"), as_generation(t)
    states = partitions(_slot_model(model, 1).n + 1)
    if not (model.is_single and model.has_standard_splits):
        return dict(zip(states, coefficient_path(model, [t])[0].tolist(), strict=True))
    by_cuts = first_cut_recursion(model, [t])[0].tolist()
    return {
        sigma: by_cuts[sum(1 << part[-1] for part in sigma[:-1])]
        if is_ordered(sigma)
        else 0 * by_cuts[0]
        for sigma in states
    }
