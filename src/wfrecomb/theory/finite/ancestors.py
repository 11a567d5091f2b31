"""The states of an ancestry through any life cycle, and the moves between them.

A state shares the slots among individuals. Each has a sex, and holds its slots in one genome or in
two. Which of those is the mother's is left open, since a gamete starts from either alike.

An individual is known by its first slot. Every move is that of one individual, and a generation
lets them move in turn.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from wfrecomb.model import Array, Model
from wfrecomb.theory.meiosis.halves import Sparse, halves
from wfrecomb.theory.meiosis.patterns import split_table

FEMALE, MALE = 0, 1  # without sexes, all count as female


class Move(NamedTuple):
    sources: Array
    change: Sparse  # [state, source]: where a source's mass goes, less 1 at the source itself


class Meeting(NamedTuple):
    """An individual turns out to be an earlier one of its sex."""

    move: Move
    sex: Array  # for each source
    earlier: Array  # their number


class States:
    """`own[j]` and `other[j]` have a bit for each slot in the genomes of individual j, by state.

    One more state than those stands for ancestries that have been stopped.
    """

    def __init__(self, slots: int, sexes: bool) -> None:
        self.slots, self.sexes, labels = slots, sexes, halves(slots).labels
        for slot in range(slots * sexes):
            males = labels[:, labels[slot] == 2 * slot]
            males[slot] += 1  # the first slot is in the own genome, so its label has a bit to spare
            labels = np.hstack([labels, males])
        self._places = (2 * slots) ** np.arange(slots)[::-1]
        labels = labels[:, np.argsort(self._places @ labels)]
        self.keys, bits = self._places @ labels, 1 << np.arange(slots, dtype=np.int16)
        self.sex = np.array([labels[j] == 2 * j + 1 for j in range(slots)])
        self.own = np.array([bits @ (labels == 2 * j) for j in range(slots)])
        self.other = np.array([bits @ (labels == 2 * j + 1) for j in range(slots)])
        self.own, self.other = (
            self.own + self.sex * bits[:, None],
            self.other - self.sex * bits[:, None],
        )
        self.members = np.arange(2**slots)[:, None] >> np.arange(slots) & 1  # [mask, slot]
        self._sums, self._first = self.members @ self._places, self.members.argmax(axis=1)

    def __len__(self) -> int:
        return len(self.keys) + 1

    def key(self, one: Any, two: Any, sex: Any) -> Array:
        """What an individual with these two genomes adds to the key of a state."""
        first = self._first[one | two]
        later = np.where(one >> first & 1, two, one)
        male = np.where(one | two, sex * self._places[first], 0)
        return np.asarray(2 * first * self._sums[one | two] + self._sums[later] + male)

    def index(self, keys: Any) -> Array:
        return np.asarray(np.searchsorted(self.keys, keys))

    def _without(self, j: int, sources: Array) -> tuple[Array, Array, Array, Array]:
        """The keys less individual j, and its two genomes and sex."""
        own, other, sex = self.own[j, sources], self.other[j, sources], self.sex[j, sources]
        return self.keys[sources] - self.key(own, other, sex), own, other, sex

    def _move(self, sources: Array, ways: Iterable[tuple[Any, Array, Any]]) -> Move:
        """Each way has the sources that can take it, the keys that they reach, and its chance."""
        from scipy.sparse import csc_array

        every = np.arange(len(sources))
        entries = [(np.full(len(sources), -1.0), sources, every)]
        for which, keys, chance in ways:
            entries.append((np.broadcast_to(chance, keys.shape), self.index(keys), every[which]))
        chances, targets, columns = map(np.concatenate, zip(*entries, strict=True))
        return Move(sources, csc_array((chances, (targets, columns)), (len(self), len(sources))))

    def stop(self, sources: Array) -> Move:
        return self._move(sources, [(slice(None), np.full(len(sources), self.keys[-1] + 1), 1.0)])

    def partings(self, x_linked: bool) -> Iterator[Move]:
        """The two genomes go to a parent each: with sexes, to a mother and a father."""
        for j in reversed(range(self.slots)):  # so that the new individual has had its turn
            sources = np.flatnonzero((self.own if self.sexes else self.other)[j])
            rest, own, other, sex = self._without(j, sources)
            egg = np.where(sex & x_linked, 1, 0.5) if self.sexes else 1.0
            ways = [(FEMALE, MALE, egg), (MALE, FEMALE, 1 - egg)] if self.sexes else [(0, 0, egg)]
            keys = [(rest + self.key(own, 0, a) + self.key(other, 0, b), p) for a, b, p in ways]
            yield self._move(sources, [(slice(None), *way) for way in keys])

    def meioses(self, by_sex: tuple[Model, Model], parted: bool) -> Iterator[Move]:
        """Each genome's slots go to the two genomes of its parent. `parted` ones come singly."""
        digits = 3 ** np.arange(self.slots)[::-1]
        held, second = self.members[:, None], self.members[None]
        table = np.array([split_table(model).ravel() for model in by_sex])
        chances = table[:, np.where(held, second, 2) @ digits]  # [sex, slots, those on side 1]
        for j in range(self.slots - 1):
            sources = np.flatnonzero((self.own[j] > 0) & ~((self.other[j] > 0) & parted))
            rest, own, other, sex = self._without(j, sources)
            sex, both, ways = sex.astype(int), own | other, []
            for side in range(0, 2**self.slots, 2 << j):
                able = np.flatnonzero(side & ~both == 0)
                chance = (
                    2 * chances[sex[able], own[able], side] * chances[sex[able], other[able], side]
                )
                able, chance = able[chance > 0], chance[chance > 0]
                ways.append(
                    (able, rest[able] + self.key(both[able] ^ side, side, sex[able]), chance)
                )
            yield self._move(sources, ways)

    def meetings(self, one_genome: tuple[bool, bool]) -> Iterator[Meeting]:
        """Genomes pair up either way round, unless that sex has only `one_genome`."""
        for j in range(1, self.slots):
            alike = (self.own[:j] > 0) & (self.sex[:j] == self.sex[j]) & (self.own[j] > 0)
            sources = np.flatnonzero(alike.any(axis=0))
            earlier, ways = alike[:, sources].sum(axis=0), []
            rest, own, other, sex = self._without(j, sources)
            turned = np.where(np.take(one_genome, sex), 0, 0.5)
            for i in range(j):
                able = np.flatnonzero(alike[i, sources])
                one, two = self.own[i, sources[able]], self.other[i, sources[able]]
                keys = rest[able] - self.key(one, two, sex[able])
                for a, b, chance in ((own, other, 1 - turned), (other, own, turned)):
                    joined = self.key(one | a[able], two | b[able], sex[able])
                    ways.append((able, keys + joined, chance[able] / earlier[able]))
            yield Meeting(self._move(sources, ways), sex.astype(int), earlier)

    @cached_property
    def sexless(self) -> Array:
        """Each state's place among those without sexes."""
        return states(self.slots, False).index(self.keys - self._places @ self.sex)


@lru_cache(maxsize=8)
def states(slots: int, sexes: bool) -> States:
    return States(slots, sexes)
