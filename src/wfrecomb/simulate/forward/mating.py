"""Choosing parents, forward in time. Meiosis is handed two genomes, and never asks whose they are.

A haploid's two are drawn independently. A diploid's genome comes from the two of one individual,
and genomes 2i and 2i + 1 are an individual. With selfing or sexes, an individual's two parents are
chosen as a couple.
"""

from typing import NamedTuple, Self

from numpy import uint32

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.cycle import Cycle, numbers_in
from wfrecomb.simulate.rng.philox import below, fill_below, fill_bulk, to_uniform

COUPLES = 1024  # chosen at a time


class Mating(NamedTuple):
    independent: bool  # whether the two genomes are, so that offspring can be made in any order
    shuffled: bool  # whether the founders are paired at random

    @classmethod
    def of(cls, model: Model, random_pairs: bool = True) -> Self:
        return cls(
            model.ploidy == 1, random_pairs and model.ploidy == 2 and model.pairs == "random"
        )


@inlined
def copy_genome(source: Array, i: int, target: Array, j: int) -> None:
    if source.ndim == 1:
        target[j] = source[i]
    else:
        for word in range(source.shape[1]):
            target[j, word] = source[i, word]


@inlined
def _swap(population: Array, i: int, j: int) -> None:
    if population.ndim == 1:
        population[i], population[j] = population[j], population[i]
    else:
        one, other = population[i], population[j]
        for word in range(len(one)):
            one[word], other[word] = other[word], one[word]


@kernel
def pair_founders(stream: Array, mating: Mating, population: Array) -> None:
    """Fisher and Yates's shuffle, as far as it decides who is paired with whom."""
    for i in range(1, len(population) if mating.shuffled else 0, 2):
        _swap(population, i, i + below(stream, len(population) - i))


@kernel
def sex_founders(stream: Array, cycle: Cycle, population: Array) -> None:
    """Draw the males, unless they are known. On the X, each keeps one of his genomes."""
    for male in range(len(population) // cycle.ploidy - 1, cycle.numbers[0, 0] - 1, -1):
        if not cycle.sexes_known:
            drawn = below(stream, male + 1)
            _swap(population, 2 * male, 2 * drawn)
            _swap(population, 2 * male + 1, 2 * drawn + 1)
        if cycle.x_linked:
            kept = 2 * male + below(stream, 2)
            copy_genome(population, kept, population, kept ^ 1)


@inlined
def first_genome(stream: Array, N: int) -> int:
    """The one that gives an offspring its first site."""
    return below(stream, N)


@inlined
def second_genome(stream: Array, mating: Mating, N: int, first: int) -> int:
    return below(stream, N) if mating.independent else first ^ 1


@inlined
def choose_genomes(
    stream: Array, N: int, count: int, words: Array, first: Array, second: Array
) -> None:
    """Both, for `count` offspring in their order, where they are not `independent`."""
    fill_below(stream, N, count, words, first)
    for i in range(count):
        second[i] = first[i] ^ 1


@kernel
def choose_couples(
    stream: Array, cycle: Cycle, generation: int, count: int, words: Array, out: Array
) -> None:
    """For `count` children of a generation: the genomes that their egg and sperm start from."""
    (females, males), eggs, sperm = numbers_in(cycle, generation), out[0], out[1]
    fill_below(stream, 2 * females, count, words, eggs)
    if cycle.has_sexes:
        fill_below(stream, 2 * males, count, words, sperm)
        for i in range(count):
            sperm[i] += uint32(2 * females)
        return
    fill_below(stream, 2 * max(females - 1, 1), count, words, sperm)
    fill_bulk(stream, words, count)
    selfing = cycle.selfing if females > 1 else 1.0
    for i in range(count):
        mother = eggs[i] & ~uint32(1)
        other = sperm[i] + uint32(2) * uint32(sperm[i] >= mother)
        sperm[i] = mother | sperm[i] & uint32(1) if to_uniform(words[i]) < selfing else other
