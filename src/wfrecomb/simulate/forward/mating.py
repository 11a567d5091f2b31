"""Choosing parents, forward in time. Meiosis is handed two genomes, and never asks whose they are.

A haploid's two are drawn independently. A diploid's genome comes from the two of one individual,
and genomes 2i and 2i + 1 are an individual.
"""

from typing import NamedTuple, Self

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.rng.philox import below, fill_below


class Mating(NamedTuple):
    independent: bool  # whether the two genomes are, so that offspring can be made in any order
    shuffled: bool  # whether the founders are paired at random

    @classmethod
    def of(cls, model: Model, random_pairs: bool = True) -> Self:
        return cls(model.ploidy == 1, random_pairs and model.ploidy == 2)


@kernel
def pair_founders(stream: Array, mating: Mating, population: Array) -> None:
    """Fisher and Yates's shuffle, as far as it decides who is paired with whom."""
    for i in range(1, len(population) if mating.shuffled else 0, 2):
        j = i + below(stream, len(population) - i)
        if population.ndim == 1:
            population[i], population[j] = population[j], population[i]
        else:
            one, other = population[i], population[j]
            for word in range(len(one)):
                one[word], other[word] = other[word], one[word]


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
