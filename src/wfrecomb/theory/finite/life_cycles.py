"""One backward chain for every life cycle: changing size, selfing, two sexes and the X.

A generation parts the two genomes of each individual, unless it was selfed. Each genome then splits
between the two of its parent, and last the parents turn out to be the same or not.

A law can be carried in two layers: its limit in an infinite population, and what the finite one
adds. The second then keeps its digits however large N is.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.life_cycle import Epoch
from wfrecomb.model.marginals import every_type
from wfrecomb.theory.finite.ancestors import MALE, Meeting, Move, States, states
from wfrecomb.theory.meiosis.halves import halves
from wfrecomb.theory.meiosis.lattice import Partition
from wfrecomb.theory.numbers import evolve, matrix_product

MOST_SLOTS = 8  # 89,918 states, or a million with sexes
ENDLESS = 10**30  # an N at which the second layer, times N, is its own limit
_MOST_VALUES = 2**23

# A move, with the shares of its sources that take it: in the limit, and beyond that at finite N.
Step = tuple[Move, Any, Any]


def _taken(steps: Sequence[Step], count: int, laws: Array) -> Array:
    """`laws` has its `count` layers end to end on the last axis."""
    layers = laws.reshape(-1, count, laws.shape[-1] // count).T.copy()
    for (sources, change), limit, extra in steps:
        there = layers[sources]
        flow = there * limit
        flow[:, -1] += np.reshape(extra, (-1, 1)) * there.sum(axis=1)
        layers += (change @ flow.reshape(len(sources), layers[0].size)).reshape(layers.shape)
    return layers.T.reshape(laws.shape)


@lru_cache(maxsize=8)
def _partings(space: States, x_linked: bool) -> list[Move]:
    return list(space.partings(x_linked))


@lru_cache(maxsize=8)
def _meetings(space: States, one_genome: tuple[bool, bool]) -> list[Meeting]:
    return list(space.meetings(one_genome))


@lru_cache(maxsize=16)
def _meioses(space: States, by_sex: tuple[Model, Model], parted: bool) -> list[Move]:
    return list(space.meioses(by_sex, parted))


def _shares(meeting: Meeting, numbers: Sequence[int]) -> Array:
    """Of each source, among so many females and males."""
    return np.asarray(meeting.earlier / np.array(numbers, float)[meeting.sex]).clip(max=1)


class Chain:
    """The ancestry of slots, where each site stands `copies` times in a row."""

    def __init__(
        self,
        model: Model,
        N: int,
        copies: int = 1,
        founders: Haplotypes | None = None,
        layers: int = 1,
    ) -> None:
        if (slots := copies * (model.n + 1)) > MOST_SLOTS:
            raise InputError(
                f"With {model.mating}, this exact result takes at most {MOST_SLOTS // copies} "
                f"sites, not {model.n + 1}. Choose fewer sites, with Model.marginal."
            )
        self._model, self._copies, self._N, self._layers = model, copies, N, layers
        self._males = founders.males_among(N) if founders else None
        self.epochs, self.space = model.epochs(N, self._males), states(slots, bool(model.males))
        self._one_genome = model.ploidy == 1, model.x_linked

    def _meet(self, epoch: Epoch, stopping: bool = False) -> list[Step]:
        numbers = epoch.females, epoch.males
        return [
            (
                self.space.stop(each.move.sources) if stopping else each.move,
                0,
                _shares(each, numbers),
            )
            for each in _meetings(self.space, self._one_genome)
        ]

    def generation(self, parents: Epoch, stopping: bool = False) -> Callable[[Array], Array]:
        model, space = self._model, self.space
        links = np.zeros(space.slots - 1)
        slotted = []
        for meiosis in model.meioses:
            links[self._copies - 1 :: self._copies] = meiosis.rho
            slotted.append(meiosis.with_links(links))
        moves = _meioses(space, (slotted[0], slotted[1]), model.selfing is None)
        # Two different parents are two independent ones, less the case that those are the same.
        apart, others = 1 - (model.selfing or 0), parents.females - 1
        extra = apart / others if others and model.selfing is not None else 0
        part: list[Step] = [(move, apart, extra) for move in _partings(space, model.x_linked)]
        if stopping and model.selfing is not None:
            part += [(space.stop(move.sources), 1, 0) for move, _, _ in part]
        split: list[Step] = [(move, 1, 0) for move in moves]
        steps = split + part if model.ploidy == 1 else part + split
        return partial(_taken, steps + self._meet(parents, stopping), self._layers)

    def start(self, epoch: Epoch, genomes: Partition | None = None) -> Array:
        """Each of the `genomes`, by default whole ones, is drawn with replacement."""
        every = range(self.space.slots)
        genomes = genomes or tuple(tuple(every[i :: self._copies]) for i in range(self._copies))
        space, held = self.space, Fraction(1 if self._model.x_linked else 2)
        shares = [
            held * males / (held * males + 2 * (1 - males))
            for males in (epoch.male_share, Fraction(epoch.males, epoch.females + epoch.males))
        ]
        law = np.zeros((self._layers, len(space)))
        masks = [sum(1 << slot for slot in each) for each in genomes]
        for sexes in product(range(1 + space.sexes), repeat=len(genomes)):
            limit, exact = (math.prod(x if sex == MALE else 1 - x for sex in sexes) for x in shares)
            key = space.key(np.array(masks), 0, np.array(sexes)).sum()
            law[:, space.index(key)] = (limit, exact - limit) if self._layers == 2 else exact
        return _taken(self._meet(epoch), self._layers, law.ravel())

    def epoch(self, generation: int) -> Epoch:
        return self.epochs[bisect_right(self.epochs, generation, key=lambda each: each.first) - 1]

    def laws(
        self, times: Sequence[int], genomes: Partition | None = None, stopping: bool = False
    ) -> Array:
        """[time, layer, state] in generation 0, from each of the rising `times`.

        With `stopping`, an ancestry stops when two of its genomes have the same parent.
        """
        # Workers measure their replicates against the limit, so all must round it alike.
        follow = partial(evolve, product=matrix_product if self._copies == 1 else np.matmul)
        laws, end = np.zeros((0, self._layers * len(self.space))), times[-1] + 1
        for epoch in reversed([each for each in self.epochs if each.first < end]):
            step = self.generation(epoch, stopping)
            if len(laws):
                laws = follow(step, laws, [end - epoch.first])[0]
            if own := [t - epoch.first for t in times if epoch.first <= t < end]:
                laws = np.vstack([follow(step, self.start(epoch, genomes), own), laws])
            end = epoch.first
        return laws.reshape(len(times), self._layers, -1)

    def _sexless(self, laws: Array) -> tuple[States, Array]:
        space = states(self.space.slots, False)
        merged = np.zeros((*laws.shape[:-1], len(space)))
        np.add.at(merged.T, self.space.sexless, laws[..., :-1].T)
        return space, merged

    def partitions(self, times: Sequence[int]) -> Array:
        """[time, layer, partition]: how the slots are shared among the genomes of generation 0."""
        middle, laws = halves(self.space.slots), self._sexless(self.laws(times))[1]
        merged = np.zeros((len(times), self._layers, len(middle.sizes)))
        np.add.at(merged.T, middle.after, laws[..., :-1].T)
        return merged

    def coalescence(self, times: Sequence[int]) -> Array:
        """[time, layer]: the chance that two genomes of the ancestry have had the same parent."""
        return self.laws(times, stopping=True)[..., -1]

    def with_replacement(self, laws: Array) -> tuple[States, Array]:
        """Weights of states whose individuals draw from generation 0 with replacement.

        The ancestors are different founders, so this undoes a round of meetings among those.
        Founders that are paired at random count as single genomes.
        """
        sexed = self._males is not None
        space, laws = (self.space, laws) if sexed else self._sexless(laws)
        founders, steps = self.epochs[0], list[Step]()
        numbers = [founders.females, founders.males] if sexed else [self._N // 2]
        if self._model.pairs == "random":
            numbers, steps = [self._N], [(move, 1, 0) for move in _partings(space, False)]
        for meeting in reversed(_meetings(space, (False, False))):
            share = _shares(meeting, numbers)  # where it is 1, there are too few founders
            steps.append((meeting.move, 0, -share / np.where(share < 1, 1 - share, np.inf)))
        return space, _taken(steps, self._layers, laws.reshape(len(laws), -1)).reshape(laws.shape)

    def matches(
        self,
        founders: Haplotypes,
        times: Sequence[int],
        genomes: Partition | None = None,
    ) -> Array:
        """[time, layer, type]: the chance that every slot has the allele of the type."""
        space, weights = self.with_replacement(self.laws(times, genomes))
        held = np.flatnonzero(weights.any(axis=(0, 1)))
        sites = np.bitwise_or.reduce(
            space.members << np.arange(space.slots) // self._copies, axis=1
        )
        individuals = space.sex[:, held] * 1, sites[space.own[:, held]], sites[space.other[:, held]]
        found = []
        for chances in _founder_chances(self._model, founders, len(held)):
            values = np.ones((len(held), chances.shape[-1]))
            for individual in zip(*individuals, strict=True):
                values *= chances[individual]
            found.append(matrix_product(weights[..., held], values))
        return np.concatenate(found, axis=-1)


def _founder_chances(model: Model, founders: Haplotypes, rows: int) -> Iterator[Array]:
    """[sex, sites, sites, type]: that a founder has a type's alleles at these sites of one genome
    and at those of the other. The types come a few at a time, to fit beside so many `rows`."""
    types, sets = every_type(founders.shape), np.arange(2**founders.sites)
    weights = founders.shares_by_sex()
    width = max(1, _MOST_VALUES // max(rows, len(sets) * max(len(sets), len(founders.weights))))
    for first in range(0, len(types), width):
        differs = founders.alleles[:, None] != types[first : first + width]
        has = (differs @ (1 << np.arange(founders.sites)))[:, None] & sets[:, None] == 0
        if model.pairs == "given":
            mate = has[np.arange(len(has)) ^ 1]
            yield np.einsum("sh,hax,hbx->sabx", weights, has, mate)
        else:
            yield np.einsum("sh,hax->sax", weights, has)[:, sets[:, None] | sets]
