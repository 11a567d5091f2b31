"""Whose two genomes each new one is made of: as a life cycle draws them, or as a pedigree says.

Genomes are rows of one table. The generations of a life cycle take turns in its two halves, and a
pedigree has rows for everybody. A male's one X stands twice.
"""

from typing import NamedTuple, Self

import numpy as np

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.records.pedigree import OwnGenomes, Pedigree
from wfrecomb.simulate.cycle import Cycle, genomes_in, numbers_in
from wfrecomb.simulate.forward.life_cycles import founding_genomes
from wfrecomb.simulate.forward.mating import (
    Mating,
    choose_couples,
    choose_genomes,
    pair_founders,
    sex_founders,
)
from wfrecomb.simulate.rng.philox import below, fill_below

EGG, SPERM, REPEAT = range(3)  # without sexes, all are eggs; the last is the second row of an X


class Family(NamedTuple):
    cycle: Cycle
    mating: Mating
    has_couples: bool
    founders: Array  # the haplotype of each, before they are paired
    half: int  # of the table
    layers: Array  # of a pedigree; empty for a life cycle
    parents: Array
    male: Array
    dealt: int  # the founders' genomes that are dealt out together in a pedigree, if they are

    @classmethod
    def of(cls, model: Model, z0: Haplotypes, half: int, pedigree: Pedigree | None) -> Self:
        N, rows = int(z0.weights.sum()), np.arange(len(z0.weights))
        founders = founding_genomes(model, rows, z0.weights)
        if pedigree is None:
            cycle = Cycle.of(model, N, z0.males_among(N))
            recorded = np.zeros(0, int), np.zeros((0, 2), int), np.zeros(0, bool), 0
        else:
            cycle = Cycle.of(model, max(N, 4))
            dealt = 1 if model.pairs == "random" else 2
            dealt *= not isinstance(z0, OwnGenomes)
            lists = pedigree.layers, pedigree.parents, pedigree.male
            recorded = lists[0].astype(int), lists[1].astype(int), lists[2].astype(bool), dealt
        return cls(cycle, Mating.of(model), not model.mates_at_random, founders, half, *recorded)

    @property
    def rows(self) -> int:
        return 2 * (len(self.male) or self.half)


class Brood(NamedTuple):
    """Genomes about to be made."""

    first: Array  # the row that gives each its first site
    second: Array
    kind: Array
    couples: Array  # scratch
    words: Array

    @classmethod
    def of(cls, size: int) -> Self:
        first, second = np.zeros((2, size), np.uint32)
        couples, words = np.zeros((2, size // 2 + 1), np.uint32), np.zeros(size + 16, np.uint64)
        return cls(first, second, np.zeros(size, np.uint8), couples, words)


@inlined
def rows_of(family: Family, generation: int) -> tuple[int, int]:
    """The first row and the number of genomes. A pedigree's generations are its layers."""
    if len(family.layers):
        first = 2 * family.layers[generation]
        return first, 2 * family.layers[generation + 1] - first
    return generation % 2 * family.half, genomes_in(family.cycle, generation)


@inlined
def has_one_x(family: Family, generation: int, individual: int) -> bool:
    if len(family.layers):
        return bool(family.cycle.x_linked and family.male[individual])
    return family.cycle.x_linked and individual >= numbers_in(family.cycle, generation)[0]


@kernel
def found(stream: Array, family: Family, haplotype: Array) -> None:
    """Give each genome of generation 0 its `haplotype`."""
    for i in range(len(haplotype)):
        haplotype[i] = family.founders[i]
    if not len(family.layers):
        pair_founders(stream, family.mating, haplotype)
        sex_founders(stream, family.cycle, haplotype)
        return
    unit = family.dealt
    for place in range(1, len(haplotype) // unit if unit else 0):
        other = below(stream, place + 1)
        for i in range(unit):
            a, b = unit * place + i, unit * other + i
            haplotype[a], haplotype[b] = haplotype[b], haplotype[a]
    for individual in range(len(haplotype) // 2):
        if has_one_x(family, 0, individual):
            kept = 2 * individual + below(stream, 2)
            haplotype[kept ^ 1] = haplotype[kept]


@kernel
def choose(
    stream: Array, family: Family, generation: int, size: int, daughters: int, brood: Brood
) -> None:
    """The parents of `size` genomes that follow `generation`. The first `daughters` are female."""
    first, second, kind = brood.first, brood.second, brood.kind
    row, parents = rows_of(family, generation)
    if len(family.layers):
        fill_below(stream, 2, size, brood.words, first)
        for i in range(size):
            child = (row + parents + i) // 2
            first[i] += 2 * family.parents[child, i % 2]
            second[i], kind[i] = first[i] ^ 1, i % 2 * (1 + has_one_x(family, generation, child))
        return
    if family.has_couples:
        choose_couples(stream, family.cycle, generation, size // 2, brood.words, brood.couples)
        for i in range(size):
            first[i] = brood.couples[i & 1, i >> 1]
            is_son = family.cycle.x_linked and i >> 1 >= daughters
            second[i], kind[i] = first[i] ^ 1, (i & 1) * (1 + is_son)
    elif family.mating.independent:
        fill_below(stream, parents, size, brood.words, first)
        fill_below(stream, parents, size, brood.words, second)
    else:
        choose_genomes(stream, parents, size, brood.words, first, second)
    for i in range(size):
        first[i] += row
        second[i] += row
