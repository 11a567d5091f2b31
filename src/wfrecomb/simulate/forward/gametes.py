"""Crossing packed haplotypes under any law.

Each child comes with its two parental genomes, or is a copy of the first already.

On a long haplotype, each child's crossovers are placed along the map. One of at most 16 bits has
so few patterns that a mask is drawn instead, from a table with a whole number of slots for each.
What rounding down leaves over goes to the remaining slots, which lead to a search, so the law is
exact.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy import uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.forward.bitfields import BitFields, is_short
from wfrecomb.simulate.meiosis.crossovers import Meiosis, place, with_ends
from wfrecomb.simulate.meiosis.links import NEVER, link_at
from wfrecomb.simulate.meiosis.patterns import pattern_chances
from wfrecomb.simulate.rng.arithmetic import log1p, prefetch
from wfrecomb.simulate.rng.philox import fill_bulk, pooled_exponential, uniform

AHEAD = 48  # parents are asked for this early, since they can be far out of the cache
_SLOTS = 2**15
_SEARCH = 0xFFFF  # no mask, since 16 bits include the first variable site, which is never crossed
_ALL = uint64(2**64 - 1)


class Masks(NamedTuple):
    """Each has the bits that come from the second parent."""

    table: Array  # empty for long haplotypes
    every: Array
    leftover: Array  # the running sum of what the table lacks of each

    @classmethod
    def of(cls, masks: Array, weights: Array) -> Self:
        shares = weights / math.fsum(weights) * _SLOTS
        slots = shares.astype(np.int64)
        table = np.full(_SLOTS, _SEARCH, dtype=np.uint16)
        table[: slots.sum()] = masks.repeat(slots)
        return cls(table, masks, np.append(0.0, np.cumsum(shares - slots)))


class Gametes(NamedTuple):
    odds: tuple[
        float, float
    ]  # for and against handing a child to `cross`, where copies are set aside
    chance: float  # that a long haplotype, once handed over, needs crossovers placed
    masks: Masks
    meiosis: Meiosis  # on the carried sites and the ends of chromosomes
    word: Array  # by its links, as in `BitFields.cuts`
    leading: Array

    @classmethod
    def of(cls, model: Model, shape: tuple[int, ...], fields: BitFields, sets_aside: bool) -> Self:
        """`sets_aside` says that children who surely stay copies will not be handed over."""
        sites = with_ends(model, fields.site)
        meiosis = Meiosis.of(model, sites=sites)
        odds, chance = (meiosis.chance, 1 - meiosis.chance), 1.0 if sets_aside else meiosis.chance
        masks = Masks(np.zeros(0, np.uint16), np.zeros(0, np.uint16), np.zeros(0))
        if is_short(shape) and model.interference.is_whole:  # else the law is only computed
            second, chances = pattern_chances(model, shape)
            packed = fields.pack(second * BitFields.of(shape).field)[:, 0].astype(np.uint16)
            odds = math.fsum(chances[1:]), float(chances[0])
            first = int(sets_aside and len(chances) > 1)
            masks = Masks.of(packed[first:], chances[first:])
        return cls(odds, chance, masks, meiosis, *fields.cuts(sites[:-1]))


@kernel
def _search(stream: Array, masks: Masks) -> Any:
    return masks.every[link_at(masks.leftover, 0, len(masks.every), uniform(stream))]


@inlined
def _mask(
    stream: Array,
    masks: Masks,
    parents: Array,
    first: Array,
    second: Array,
    children: Array,
    words: Array,
) -> None:
    fill_bulk(stream, words, (len(children) + 3) // 4)
    slots, table = words.view(np.uint16), masks.table
    for i in range(len(children)):
        prefetch(parents, second[i + AHEAD])
        mask = table[slots[i] & uint64(_SLOTS - 1)]
        if mask == _SEARCH:
            mask = _search(stream, masks)
        genome = parents[first[i]] if len(first) else children[i]
        children[i] = genome ^ (genome ^ parents[second[i]]) & mask


@inlined
def _splice(gametes: Gametes, count: int, parent: Array, child: Array) -> None:
    """Take the parent's sites from each odd switch to the next, or to the end."""
    switches = gametes.meiosis.switches
    for i in range(0, count, 2):
        first, last = gametes.word[switches[i]], len(child) - 1
        head, tail = ~gametes.leading[switches[i]], _ALL
        if i + 1 < count:
            last, tail = gametes.word[switches[i + 1]], gametes.leading[switches[i + 1]]
        if first == last:
            head = tail = head & tail
        child[first] ^= (child[first] ^ parent[first]) & head
        child[last] ^= (child[last] ^ parent[last]) & tail
        for word in range(first + 1, last):
            child[uint64(word)] = parent[uint64(word)]


@inlined
def _copy_first(parents: Array, chosen: Array, children: Array) -> None:
    for i in range(len(children)):
        if parents.ndim == 1:
            prefetch(parents, chosen[i + AHEAD])
            children[i] = parents[chosen[i]]
        else:
            prefetch(parents, chosen[i + AHEAD] * parents.shape[1])
            child, genome = children[i], parents[chosen[i]]
            for word in range(len(child)):
                child[word] = genome[word]


@inlined
def _passed_over(stream: Array, chance: float, hazard: float) -> int:
    """The children before the next one that needs crossovers placed: a geometric variate."""
    return 0 if chance == 1 else int(min(pooled_exponential(stream) / hazard, NEVER))


@inlined
def _place(stream: Array, gametes: Gametes, parents: Array, chosen: Array, children: Array) -> None:
    if gametes.chance == 0:
        return
    hazard = abs(log1p(-gametes.chance)) if gametes.chance < 1 else np.inf
    i = _passed_over(stream, gametes.chance, hazard)
    while i < len(children):
        count = place(stream, gametes.meiosis, 0, len(gametes.word))
        if parents.ndim == 1:
            prefetch(parents, chosen[i + AHEAD])
            mask = uint64(0)
            for switch in range(count):
                mask ^= ~gametes.leading[gametes.meiosis.switches[switch]]
            children[i] ^= (children[i] ^ parents[chosen[i]]) & mask
        else:
            prefetch(parents, chosen[i + AHEAD] * parents.shape[1])
            _splice(gametes, count, parents[chosen[i]], children[i])
        i += 1 + _passed_over(stream, gametes.chance, hazard)


@kernel
def cross(
    stream: Array,
    gametes: Gametes,
    parents: Array,
    first: Array,
    second: Array,
    children: Array,
    words: Array,
) -> None:
    """Make each child from its two genomes. With no `first` ones, it is a copy of its first.

    `words` is scratch.
    """
    if not len(gametes.masks.table):
        if len(first):
            _copy_first(parents, first, children)
        _place(stream, gametes, parents, second, children)
    elif parents.ndim == 1:
        _mask(stream, gametes.masks, parents, first, second, children, words)
    else:
        _mask(stream, gametes.masks, parents[:, 0], first, second, children[:, 0], words)
