"""One generation of the full population. Φ is never evaluated.

`mating` chooses each offspring's two parental genomes, and `gametes` crosses them.

Where the two are independent there is a faster way, since offspring can then be made in any order.
They are sorted by the stretch of the population that holds their first parent, then by the zone
that holds their second, and then by link. Stretches and zones stay in the cache while they are
read. The size of each class is drawn from its exact multinomial law. Where links are too many for
that, the recombinants are one class, and each draws a point of the map. With more crossovers, they
are one class for `gametes`.

A population is a vector of haplotypes, or a matrix with a row of 64-bit words for each.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import uint64

from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import Array, Haplotypes
from wfrecomb.simulate.forward.bitfields import BitFields
from wfrecomb.simulate.forward.gametes import AHEAD, Gametes, cross
from wfrecomb.simulate.forward.mating import Mating, choose_genomes
from wfrecomb.simulate.meiosis.links import distances, link_at
from wfrecomb.simulate.rng.arithmetic import prefetch
from wfrecomb.simulate.rng.binomial import binomial
from wfrecomb.simulate.rng.philox import fill_below, fill_bulk, uniform

STRETCH = 2**16  # so that 16 random bits are an unbiased index into one
ZONE = 2**18
_LEAST_CLASS = 100  # offspring to a binomial; where classes would be smaller, zones are larger
CHUNK = 2048  # indices drawn at a time
_FEW_LINKS, _FEW_TYPES = 64, 1024  # up to either, seeds are promised their counts
_POINTS_A_BINOMIAL = 4  # that cost as much


def sorts_by_link(rho: Array, z0: Haplotypes, N: int) -> bool:
    """Whether a binomial for each link is better than a point for each recombinant."""
    recombinants = min(N, STRETCH) * math.fsum(rho)
    return len(rho) <= max(_FEW_LINKS, recombinants / _POINTS_A_BINOMIAL) or np.log2(
        z0.allele_spans
    ).sum() <= math.log2(_FEW_TYPES + 0.5)


class Links(NamedTuple):
    rho: Array  # of each class of recombinants
    onward: Array  # onward[i] is the sum of rho from class i on
    stay: float
    distance: Array  # of the carried sites and the two ends, if recombinants draw points
    word: Array  # by class, or else by gap between those sites
    leading: Array

    @classmethod
    def of(cls, rho: Array, z0: Haplotypes, fields: BitFields) -> Self:
        stay = max(0.0, 1 - math.fsum(rho))
        if sorts_by_link(rho, z0, int(z0.weights.sum())):
            onward = np.append(np.cumsum(rho[::-1])[::-1], 0.0)
            return cls(rho.copy(), onward, stay, np.zeros(0), *fields.cuts(np.arange(len(rho))))
        sites = np.union1d(fields.site, [0, len(rho)])
        distance = distances(rho)[sites]
        onward = np.array([distance[-1], 0])
        return cls(onward[:1], onward, stay, distance, *fields.cuts(sites[:-1]))

    @classmethod
    def as_one(cls, gametes: Gametes) -> Self:
        onward, quiet = np.array([gametes.odds[0], 0]), gametes.odds[1]
        return cls(onward[:1], onward, quiet, np.zeros(0), gametes.word, gametes.leading)


class Work(NamedTuple):
    words: Array  # random
    chosen: Array  # the indices made from them, and then room for as many of first parents
    waiting: Array  # by stretch: the first recombinant without a second parent, and their number

    @classmethod
    def of(cls, N: int) -> Self:
        words, chosen = np.zeros(CHUNK // 2, uint64), np.zeros(2 * (CHUNK + AHEAD), np.uint32)
        return cls(words, chosen, np.zeros((N // STRETCH + 2, 2), dtype=np.int64))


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


@inlined
def _cross_at_points(
    stream: Array, links: Links, parents: Array, children: Array, work: Work
) -> None:
    for done in range(0, len(children), CHUNK):
        part = children[done : done + CHUNK]
        fill_below(stream, len(parents), len(part), work.words, work.chosen)
        for i in range(len(part)):
            gap = link_at(links.distance, 0, len(links.word), uniform(stream))
            _cross(parents, work.chosen[i:], part[i : i + 1], links.word[gap], links.leading[gap])


@kernel
def _second_parents(
    stream: Array, links: Links, parents: Array, children: Array, work: Work
) -> None:
    if len(links.distance):
        _cross_at_points(stream, links, parents, children, work)
        return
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
def _by_meiosis(
    stream: Array, mating: Mating, gametes: Gametes, parents: Array, children: Array, work: Work
) -> None:
    """Sorted offspring are copies of their first parent already, and lack only the second."""
    second, half = work.chosen, len(work.chosen) // 2
    first = work.chosen[half : half if mating.independent else 2 * half]
    for done in range(0, len(children), CHUNK):
        part = children[done : done + CHUNK]
        if mating.independent:
            fill_below(stream, len(parents), len(part), work.words, second)
        else:
            choose_genomes(stream, len(parents), len(part), work.words, first, second)
        cross(stream, gametes, parents, first, second, part, work.words)


@kernel
def reproduce(
    stream: Array,
    mating: Mating,
    links: Links,
    gametes: Gametes | None,
    parents: Array,
    children: Array,
    work: Work,
) -> None:
    """`gametes` is None for the paper's model, which then compiles nothing of the others."""
    # The spare row of `waiting` counts the work. In the caller's loop, that would cost 13%.
    work.waiting[-1, 0] = interruptible(work.waiting[-1, 0] + 2 * children.size + 100)
    if gametes is not None:  # noqa: SIM102 (Numba prunes only the bare test)
        if not mating.independent:
            _by_meiosis(stream, mating, gametes, parents, children, work)
            return
    N, done = len(parents), 0
    waiting = work.waiting[: (N + STRETCH - 1) // STRETCH]
    for i in range(len(waiting)):
        stretch = parents[i * STRETCH : (i + 1) * STRETCH]
        later = N - i * STRETCH - len(stretch)
        count = binomial(stream, len(children) - done, float(len(stretch)), float(later))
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
                _by_meiosis(stream, mating, gametes, zone, children[first : first + count], work)
            waiting[i, 0], waiting[i, 1] = first + count, left - count
