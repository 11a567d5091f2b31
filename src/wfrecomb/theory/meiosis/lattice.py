"""The partitions of a few slots, and the moves between them."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from wfrecomb.model import Array

Partition = tuple[tuple[int, ...], ...]


@cache
def partitions(slots: int) -> tuple[Partition, ...]:
    """Every partition of 0..slots-1, as a sorted tuple of sorted tuples."""
    if slots == 0:
        return ((),)
    last = slots - 1
    return tuple(
        (*sigma[:i], (*part, last), *sigma[i + 1 :])
        for sigma in partitions(last)
        for i, part in enumerate((*sigma, ()))
    )


def is_ordered(sigma: Partition) -> bool:
    return all(part[-1] - part[0] + 1 == len(part) for part in sigma)


def _part_outcomes(part: tuple[int, ...], slots: int) -> Iterator[tuple[Partition, int]]:
    yield (part,), slots * slots + part[0] * slots + part[-1]
    for i, (a, b) in enumerate(pairwise(part), start=1):
        yield (part[:i], part[i:]), a * slots + b


@cache
def _index(slots: int) -> dict[frozenset[int], int]:
    """Partitions by their parts as bit masks, which are quick to unite."""
    return {frozenset(_masks(sigma)): i for i, sigma in enumerate(partitions(slots))}


def _masks(sigma: Partition) -> list[int]:
    return [sum(1 << slot for slot in part) for part in sigma]


@cache
def single_cuts(slots: int) -> tuple[Array, Array]:
    """Single crossovers as rows of (from, to), and for each part an index into `cut_chances`."""
    index, split, outcomes = _index(slots), [], []
    for i, sigma in enumerate(partitions(slots)):
        refined: list[tuple[Partition, tuple[int, ...]]] = [((), ())]
        for part in sigma:
            refined = [
                (done + pieces, (*chances, chance))
                for done, chances in refined
                for pieces, chance in _part_outcomes(part, slots)
            ]
        for pieces, chances in refined:
            split.append((i, index[frozenset(_masks(pieces))]))
            outcomes.append(chances + (slots * slots,) * (slots - len(sigma)))
    return np.array(split), np.array(outcomes)


@cache
def mergers(slots: int) -> Array:
    """Rows of (from, to) for every partition and each that is coarser."""
    index, merge = _index(slots), []
    for i, sigma in enumerate(partitions(slots)):
        part_mask = _masks(sigma).__getitem__
        for groups in partitions(len(sigma))[:-1]:
            merge.append((i, index[frozenset(sum(map(part_mask, group)) for group in groups)]))
    return np.array(merge, int).reshape(-1, 2)


@cache
def moebius(parts: int) -> Array:
    """The Möbius function from a partition into `parts` to each that is coarser."""
    cycles = [(-1) ** size * math.factorial(size) for size in range(parts)]
    return np.array(
        [math.prod(cycles[len(g) - 1] for g in groups) for groups in partitions(parts)[:-1]]
    )


def cut_chances(links: Array) -> Array:
    """The chance of a cut between two slots, then that of none, each flattened."""
    spans = np.zeros((len(links) + 1,) * 2)
    for a in range(len(links)):
        spans[a, a + 1 :] = np.cumsum(links[a:])
    return np.concatenate([spans.ravel(), np.maximum(1 - spans.ravel(), 0)])
