"""One generation of the full population. Φ is never evaluated.

Offspring are exchangeable, so they can be made in any order. They are sorted by the stretch of the
population that holds their first parent, then by the zone that holds their second, and then by
link. Stretches and zones stay in the cache while they are read. The size of each class is drawn
from its exact multinomial law. With more crossovers, the recombinants are one class for `gametes`.

Diploids are not sorted, because genomes 2i and 2i + 1 are an individual and must be a random pair.

A population is a vector of 16-bit haplotypes, or a matrix with a row of 64-bit words for each.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.simulate.kernels.arithmetic import prefetch
from wfrecomb.simulate.kernels.binomial import binomial
from wfrecomb.simulate.kernels.bitfields import BitFields
from wfrecomb.simulate.kernels.gametes import AHEAD, Gametes, cross
from wfrecomb.simulate.kernels.philox import below, fill_below, fill_bulk

STRETCH = 2**16  # so that 16 random bits are an unbiased index into one
ZONE = 2**18
_LEAST_CLASS = 100  # offspring to a binomial; where classes would be smaller, zones are larger
CHUNK = 2048  # indices drawn at a time


class Links(NamedTuple):
    rho: Array
    onward: Array  # onward[i] is the sum of rho from link i on
    stay: float
    word: Array
    leading: Array

    @classmethod
    def of(cls, rho: Array, fields: BitFields) -> Self:
        onward = np.append(np.cumsum(rho[::-1])[::-1], 0.0)
        return cls(rho, onward, max(0.0, 1 - math.fsum(rho)), fields.word[1:], fields.leading)

    @classmethod
    def as_one(cls, gametes: Gametes) -> Self:
        busy, quiet = gametes.odds
        return cls(np.array([busy]), np.array([busy, 0]), quiet, gametes.word, gametes.leading)


class Work(NamedTuple):
    words: Array  # random
    chosen: Array  # the indices made from them
    waiting: Array  # by stretch: the first recombinant without a second parent, and their number

    @classmethod
    def of(cls, N: int) -> Self:
        words, chosen = np.zeros(CHUNK // 2, uint64), np.zeros(CHUNK + AHEAD, np.uint32)
        return cls(words, chosen, np.zeros((N // STRETCH + 1, 2), dtype=np.int64))


@inlined
def _copy_rows(parents: Array, chosen: Array, children: Array, words: int) -> None:
    for i in range(len(children)):
        parent = chosen[i]
        for word in range(words):
            children[i, word] = parents[parent, word]


@kernel
def _copy(parents: Array, chosen: Array, children: Array) -> None:
    if parents.ndim == 1:
        for i in range(len(children)):
            children[i] = parents[chosen[i]]
    # With a constant number of words, the inner loop is unrolled.
    elif parents.shape[1] == 1:
        _copy_rows(parents, chosen, children, 1)
    elif parents.shape[1] == 2:
        _copy_rows(parents, chosen, children, 2)
    else:
        _copy_rows(parents, chosen, children, parents.shape[1])


@inlined
def _cross_rows(
    parents: Array, chosen: Array, children: Array, at: Any, leading: Any, words: int
) -> None:
    for i in range(len(children)):
        prefetch(parents, chosen[i + AHEAD] * parents.shape[1] + int(at))
        parent = chosen[i]
        children[i, at] = children[i, at] & leading | parents[parent, at] & ~leading
        for word in range(1, words):
            children[i, at + uint64(word)] = parents[parent, at + uint64(word)]


@kernel
def _cross(parents: Array, chosen: Array, children: Array, word: int, leading: Any) -> None:
    """Give each child its second parent's sites after the link."""
    if parents.ndim == 1:
        for i in range(len(children)):
            prefetch(parents, chosen[i + AHEAD])
            children[i] = children[i] & leading | parents[chosen[i]] & ~leading
    elif parents.shape[1] - word == 1:
        _cross_rows(parents, chosen, children, uint64(word), leading, 1)
    elif parents.shape[1] - word == 2:
        _cross_rows(parents, chosen, children, uint64(word), leading, 2)
    else:
        _cross_rows(parents, chosen, children, uint64(word), leading, parents.shape[1] - word)


@kernel
def _first_parents(stream: Array, stretch: Array, children: Array, work: Work) -> None:
    words, chosen = work.words, work.chosen
    for done in range(0, len(children), CHUNK):
        part = children[done : done + CHUNK]
        if len(stretch) == STRETCH:
            fill_bulk(stream, words, (len(part) + 3) // 4)
            _copy(stretch, words.view(np.uint16), part)
        else:
            fill_below(stream, len(stretch), len(part), words, chosen)
            _copy(stretch, chosen, part)


@kernel
def _second_parents(
    stream: Array, links: Links, parents: Array, children: Array, work: Work
) -> None:
    words, chosen = work.words, work.chosen
    done, used, drawn = 0, 0, 0
    for link in range(len(links.rho)):
        stop = done + binomial(
            stream, len(children) - done, links.rho[link], links.onward[link + 1]
        )
        while done < stop:
            if used == drawn:
                used, drawn = 0, min(CHUNK, len(children) - done)
                fill_below(stream, len(parents), drawn, words, chosen)
            count = min(stop - done, drawn - used)
            part = children[done : done + count]
            _cross(parents, chosen[used:], part, links.word[link], links.leading[link])
            done, used = done + count, used + count
        if done == len(children):
            break


@kernel
def _any_crossovers(
    stream: Array, gametes: Gametes, parents: Array, children: Array, work: Work
) -> None:
    for done in range(0, len(children), CHUNK):
        part = children[done : done + CHUNK]
        fill_below(stream, len(parents), len(part), work.words, work.chosen)
        cross(stream, gametes, parents, work.chosen, part, work.words)


@kernel
def pair_at_random(stream: Array, population: Array) -> None:
    """Fisher and Yates's shuffle, as far as it decides who is paired with whom."""
    for i in range(1, len(population), 2):
        j = i + below(stream, len(population) - i)
        if population.ndim == 1:
            population[i], population[j] = population[j], population[i]
        else:
            one, other = population[i], population[j]
            for word in range(len(one)):
                one[word], other[word] = other[word], one[word]


@kernel
def reproduce(
    stream: Array,
    links: Links,
    gametes: Gametes | None,
    parents: Array,
    children: Array,
    work: Work,
) -> None:
    """`gametes` is None for the paper's model, which then compiles nothing of the others."""
    if gametes is not None:  # noqa: SIM102 (Numba prunes only the bare test)
        if gametes.meiosis.diploid:
            _any_crossovers(stream, gametes, parents, children, work)
            return
    N, done = len(parents), 0
    waiting = work.waiting[: (N + STRETCH - 1) // STRETCH]
    for i in range(len(waiting)):
        stretch = parents[i * STRETCH : (i + 1) * STRETCH]
        later = N - i * STRETCH - len(stretch)
        count = binomial(stream, N - done, float(len(stretch)), float(later))
        _first_parents(stream, stretch, children[done : done + count], work)
        waiting[i, 0], waiting[i, 1] = done, binomial(stream, count, links.onward[0], links.stay)
        done += count
    most_zones = int(STRETCH * links.onward[0] / (_LEAST_CLASS * (len(links.rho) + 1)))
    size = max(ZONE, N // max(most_zones, 1) + 1)
    for base in range(0, N, size):
        zone = parents[base : base + size]
        for i in range(len(waiting)):
            first, left = waiting[i, 0], waiting[i, 1]
            count = binomial(stream, left, float(len(zone)), float(N - base - len(zone)))
            if gametes is None:
                _second_parents(stream, links, zone, children[first : first + count], work)
            else:
                _any_crossovers(stream, gametes, zone, children[first : first + count], work)
            waiting[i, 0], waiting[i, 1] = first + count, left - count
