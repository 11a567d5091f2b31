"""How a simulator is told of a life cycle: by keywords, and by the order of the rows.

Females come first. On the X, a male's two rows are his one X, twice.
"""

from typing import Any

import numpy as np

from wfrecomb.model import Array, Haplotypes, Model

Keywords = dict[str, Any]
_PASSED_AS_THEY_ARE = "selfing", "males", "x_linked", "male_crossovers"


def keywords_of(model: Model, N: int, start: int = 0, males: int | None = None) -> Keywords:
    """For a call from generation `start`, where generation 0 had `N` genomes.

    `males` is their number in generation 0, if the initial population says so.
    """
    given = model.keywords
    keywords = {name: given[name] for name in _PASSED_AS_THEY_ARE if name in given}
    if model.male_rho is not None:
        keywords["male_rho"] = model.male_links
    epochs = model.epochs(N, males)
    if model.sizes:
        later = (each for each in epochs if each.first > start and each.first in model.sizes)
        keywords["sizes"] = {x.first - start: model.ploidy * (x.females + x.males) for x in later}
    if males is not None:
        keywords["founding_males"] = [each for each in epochs if each.first <= start][-1].males
    return keywords


def rows_of(model: Model, population: Haplotypes) -> Array:
    """A row for each genome, with the pairs that the population has."""
    step = 2 if model.pairs == "given" else 1
    units = population.alleles.reshape(-1, step, population.sites)
    return np.repeat(units, population.weights[::step], axis=0).reshape(-1, population.sites)


def shuffled(model: Model, genomes: Array, random: np.random.Generator) -> Array:
    """In a random order, which parts the individuals only if the model pairs them at random."""
    if model.pairs == "random":
        return np.asarray(genomes[random.permutation(len(genomes))])
    pairs = random.permutation(np.arange(len(genomes)).reshape(-1, 2))
    return np.asarray(genomes[random.permuted(pairs, axis=1).ravel()])


def lone_copies(model: Model, N: int, t: int = 0, males: int | None = None) -> int:
    """The individuals of generation `t` that have one copy of a site, and list it twice."""
    if not model.x_linked:
        return 0
    return [each for each in model.epochs(N, males) if each.first <= t][-1].males


def listed_twice(genomes: Array, individuals: int) -> Array:
    """With the first genome of each of the last `individuals` in both of its rows."""
    genomes, first = genomes.copy(), len(genomes) - 2 * individuals
    genomes[first + 1 :: 2] = genomes[first::2]
    return genomes


def real_rows(N: int, individuals: int) -> Array:
    """Those that are no such repeats."""
    return np.delete(np.arange(N), np.s_[N - 2 * individuals + 1 :: 2])


def with_sexes(genomes: Array, keywords: Keywords) -> Array:
    """Any genomes, as founders that fit these keywords."""
    if not keywords.get("x_linked"):
        return genomes
    model = Model([], ploidy=2, males=keywords["males"], x_linked=True)
    return listed_twice(genomes, lone_copies(model, len(genomes)))
