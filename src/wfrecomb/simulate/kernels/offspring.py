"""One generation of the full population. Φ is never evaluated.

Offspring are exchangeable, so they can be made in any order. They are sorted by the stretch of the
population that holds their first parent, which keeps that stretch in the cache, and then by link.
The size of each class is drawn from its exact multinomial law.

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
from wfrecomb.simulate.kernels.packing import Packing
from wfrecomb.simulate.kernels.philox import fill_below, fill_bulk

STRETCH = 2**16  # so that 16 random bits are an unbiased index into one
CHUNK = 2048  # indices drawn at a time
_AHEAD = 48  # second parents are asked for this early, since they may be anywhere in memory


class Links(NamedTuple):
    rho: Array
    onward: Array  # onward[i] is the sum of rho from link i on
    stay: float
    word: Array
    leading: Array

    @classmethod
    def of(cls, rho: Array, packing: Packing) -> Self:
        onward = np.append(np.cumsum(rho[::-1])[::-1], 0.0)
        return cls(rho, onward, max(0.0, 1 - math.fsum(rho)), packing.word[1:], packing.leading)


def workspace() -> tuple[Array, Array]:
    """Random words, and the indices made from them."""
    return np.zeros(CHUNK // 2, dtype=uint64), np.zeros(CHUNK + _AHEAD, dtype=np.uint32)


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
        prefetch(parents, chosen[i + _AHEAD] * parents.shape[1] + int(at))
        parent = chosen[i]
        children[i, at] = children[i, at] & leading | parents[parent, at] & ~leading
        for word in range(1, words):
            children[i, at + uint64(word)] = parents[parent, at + uint64(word)]


@kernel
def _cross(parents: Array, chosen: Array, children: Array, word: int, leading: Any) -> None:
    """Give each child its second parent's sites after the link."""
    if parents.ndim == 1:
        for i in range(len(children)):
            prefetch(parents, chosen[i + _AHEAD])
            children[i] = children[i] & leading | parents[chosen[i]] & ~leading
    elif parents.shape[1] - word == 1:
        _cross_rows(parents, chosen, children, uint64(word), leading, 1)
    elif parents.shape[1] - word == 2:
        _cross_rows(parents, chosen, children, uint64(word), leading, 2)
    else:
        _cross_rows(parents, chosen, children, uint64(word), leading, parents.shape[1] - word)


@kernel
def _first_parents(
    stream: Array, stretch: Array, children: Array, work: tuple[Array, Array]
) -> None:
    words, chosen = work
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
    stream: Array, links: Links, parents: Array, children: Array, work: tuple[Array, Array]
) -> None:
    words, chosen = work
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
def reproduce(
    stream: Array, links: Links, parents: Array, children: Array, work: tuple[Array, Array]
) -> None:
    N, done = len(parents), 0
    for base in range(0, N, STRETCH):
        stretch = parents[base : base + STRETCH]
        count = binomial(stream, N - done, float(len(stretch)), float(N - base - len(stretch)))
        _first_parents(stream, stretch, children[done : done + count], work)
        recombinants = binomial(stream, count, links.onward[0], links.stay)
        _second_parents(stream, links, parents, children[done : done + recombinants], work)
        done += count
