"""The partition process Σ at finite N, exactly (Section 3.1).

It runs on slots. For one individual a slot is a site. For two, slots 2i and 2i + 1 are their two
copies of site i, and no crossover falls between those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Model, Rho, as_generation, as_size
from wfrecomb.theory.coalescence import collision_chances
from wfrecomb.theory.numbers import evolve

MOST_SLOTS = 9  # 21,147 partitions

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


@dataclass(frozen=True)
class _Moves:
    """What can happen to each partition, whatever rho and N are."""

    sizes: Array  # the number of parts
    split: Array  # rows of (from, to)
    outcomes: Array  # for each split and part: an index into `_split_chances`
    merge: Array  # rows of (from, to), with to ≠ from


def _part_outcomes(part: tuple[int, ...], slots: int) -> Iterator[tuple[Partition, int]]:
    yield (part,), slots * slots + part[0] * slots + part[-1]
    for i, (a, b) in enumerate(pairwise(part), start=1):
        yield (part[:i], part[i:]), a * slots + b


@cache
def _moves(slots: int) -> _Moves:
    # A partition is looked up by its parts as bit masks, which are quick to unite.
    masked = [[sum(1 << slot for slot in part) for part in sigma] for sigma in partitions(slots)]
    index = {frozenset(masks): i for i, masks in enumerate(masked)}
    split, outcomes, merge = [], [], []
    for i, sigma in enumerate(partitions(slots)):
        refined: list[tuple[Partition, tuple[int, ...]]] = [((), ())]
        for part in sigma:
            refined = [
                (done + pieces, (*chances, chance))
                for done, chances in refined
                for pieces, chance in _part_outcomes(part, slots)
            ]
        for pieces, chances in refined:
            split.append((i, index[frozenset(sum(1 << s for s in piece) for piece in pieces)]))
            outcomes.append(chances + (slots * slots,) * (slots - len(sigma)))
        part_mask = masked[i].__getitem__
        for groups in partitions(len(sigma))[:-1]:
            merge.append((i, index[frozenset(sum(map(part_mask, group)) for group in groups)]))
    sizes = np.array([len(masks) for masks in masked])
    return _Moves(sizes, np.array(split), np.array(outcomes), np.array(merge, int).reshape(-1, 2))


def _split_chances(links: Array) -> Array:
    """The chance of a cut between two slots, then that of none, each flattened."""
    spans = np.zeros((len(links) + 1,) * 2)
    for a in range(len(links)):
        spans[a, a + 1 :] = np.cumsum(links[a:])
    return np.concatenate([spans.ravel(), np.maximum(1 - spans.ravel(), 0)])


class PartitionChain:
    """Steps (S) and (C), as sparse matrices that act on the last axis of a law."""

    def __init__(self, model: Model, N: int, individuals: int = 1) -> None:
        from scipy.sparse import csr_array

        slots = individuals * (model.n + 1)
        if slots > MOST_SLOTS:
            raise InputError(
                f"The exact law for {individuals} individual(s) takes at most "
                f"{MOST_SLOTS // individuals} sites, not {model.n + 1}. Use a marginal."
            )
        links = np.zeros(slots - 1)
        links[individuals - 1 :: individuals] = model.rho
        moves, self.states = _moves(slots), partitions(slots)
        shape = (len(self.states),) * 2
        chances = _split_chances(links)[moves.outcomes].prod(axis=1)
        self._split: Any = csr_array((chances, tuple(moves.split.T[::-1])), shape)
        apart, together = collision_chances(slots, N)
        before, after = moves.sizes[moves.merge.T]
        chances = apart[after] / float(N) ** (before - after)
        self._merge: Any = csr_array((chances, tuple(moves.merge.T[::-1])), shape)
        self._apart, self._together = apart[moves.sizes], together[moves.sizes]
        whole = tuple(tuple(range(one, slots, individuals)) for one in range(individuals))
        self.start = np.zeros(len(self.states))
        self.start[self.states.index(whole)] = 1

    def split(self, law: Array) -> Array:
        return np.asarray((self._split @ law.T).T)

    def coalesce(self, law: Array) -> Array:
        return np.asarray((self._merge @ law.T).T + law * self._apart)

    def laws(self, times: Sequence[int]) -> Array:
        """The law of Σ_t at rising `times`."""
        return evolve(lambda law: self.coalesce(self.split(law)), self.start, times)

    def deviations(self, times: Sequence[int]) -> tuple[Array, Array]:
        """The law of Σ_t for infinite N, and what finite N adds to it.

        The second is carried by itself, as a subtraction would lose its digits at large N.
        """

        def step(state: Array) -> Array:
            limit, deviation = (self.split(half) for half in np.split(state, 2, axis=-1))
            change = (self._merge @ limit.T).T - limit * self._together
            return np.concatenate([limit, self.coalesce(deviation) + change], axis=-1)

        states = evolve(step, np.concatenate([self.start, 0 * self.start]), times)
        return states[:, : len(self.start)], states[:, len(self.start) :]


def partition_law(rho: Rho | Model, N: int, t: int) -> dict[Partition, float]:
    """P(Σ_t = σ) among `N` haploid genomes, for every partition σ of up to 9 sites."""
    chain = PartitionChain(Model.of(rho), as_size(N))
    return dict(zip(chain.states, chain.laws([as_generation(t)])[0].tolist(), strict=True))
