"""Whole populations through any life cycle: changing size, selfing, two sexes and the X.

Genome 2i is the egg that made individual i, and 2i + 1 the sperm. A male's one X stands twice.
"""

from typing import Any, NamedTuple

import numpy as np

from wfrecomb.jit import interruptible, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.cycle import Cycle, genomes_in, numbers_in
from wfrecomb.simulate.forward.census import count
from wfrecomb.simulate.forward.gametes import AHEAD, Gametes, cross
from wfrecomb.simulate.forward.mating import (
    COUPLES,
    Mating,
    choose_couples,
    copy_genome,
    pair_founders,
    sex_founders,
)
from wfrecomb.simulate.forward.offspring import Links, Work, reproduce
from wfrecomb.simulate.rng.philox import Bits, start


class Couples(NamedTuple):
    """What a generation needs where parents are not drawn at random."""

    gametes: tuple[Gametes, Gametes]  # eggs and sperm
    made: Array  # room for `COUPLES` of each
    chosen: Array  # the genomes that give each its first site, and then the other ones


def couples(eggs: Gametes, sperm: Gametes, haplotypes: Array) -> Couples:
    made = np.empty((2, COUPLES, *haplotypes.shape[1:]), haplotypes.dtype)
    return Couples((eggs, sperm), made, np.zeros((3, COUPLES + AHEAD), np.uint32))


def founding_genomes(model: Model, haplotypes: Array, counts: Array) -> Array:
    """Each of the packed `haplotypes` as often as it occurs, and next to its given mate."""
    rows = haplotypes.shape[1:]
    together = 2 if model.pairs == "given" else 1
    repeated = haplotypes.reshape(-1, together, *rows).repeat(counts[::together], axis=0)
    return repeated.reshape(-1, *rows)


def copies_in(cycle: Cycle, generation: int, room: Array) -> Array:
    """The genomes of a generation, with each male's X once."""
    females, males = cycle.numbers_at(generation)
    living = room[: cycle.ploidy * (females + males)]
    return np.delete(living, slice(2 * females + 1, None, 2), axis=0) if cycle.x_linked else living


@kernel
def _breed(
    stream: Array,
    cycle: Cycle,
    generation: int,
    couples: Couples,
    parents: Array,
    children: Array,
    work: Work,
) -> None:
    eggs, sperm, second = couples.made[0], couples.made[1], couples.chosen[2]
    daughters = numbers_in(cycle, generation + 1)[0] if cycle.x_linked else len(children) // 2
    for done in range(0, len(children) // 2, COUPLES):
        born = children[2 * done : 2 * (done + COUPLES)]
        size = len(born) // 2
        choose_couples(stream, cycle, generation, size, work.words, couples.chosen)
        for sex in range(2):
            first = couples.chosen[sex]
            for i in range(size):
                second[i] = first[i] ^ 1
            made = couples.made[sex, :size]
            cross(stream, couples.gametes[sex], parents, first, second, made, work.words)
        for i in range(max(daughters - done, 0), size):
            copy_genome(eggs, i, sperm, i)
        for i in range(size):
            copy_genome(eggs, i, born, 2 * i)
            copy_genome(sperm, i, born, 2 * i + 1)


@kernel
def evolve(
    key: Bits,
    first: int,
    cycle: Cycle,
    mating: Mating,
    links: Links | None,
    gametes: Gametes | None,
    couples: Couples | None,
    founders: Array,
    times: Array,
    census: Any,
    room: tuple[Array, Array],
    stream: Array,
    work: Work,
    out: Array,
) -> None:
    """Mating at random takes `links` and `gametes`, and any other `couples`."""
    spent = 0
    for replicate in range(len(out)):
        start(stream, key, first + replicate, 0)
        now, parents = 0, room[0][: len(founders)]
        for i in range(len(founders)):
            copy_genome(founders, i, parents, i)
        pair_founders(stream, mating, parents)
        sex_founders(stream, cycle, parents)
        for when in range(len(times)):
            while now < times[when]:
                children = room[(now + 1) % 2][: genomes_in(cycle, now + 1)]
                if links is not None:
                    reproduce(stream, mating, links, gametes, parents, children, work)
                if couples is not None:
                    _breed(stream, cycle, now, couples, parents, children, work)
                parents, now, spent = children, now + 1, interruptible(spent + 4 * children.size)
            counts, twice = out[replicate, when], len(parents)
            if cycle.x_linked:
                twice = 2 * numbers_in(cycle, now)[0]
                count(parents[twice:], census, counts)
                for x in range(len(counts)):
                    counts[x] //= 2
            count(parents[:twice], census, counts)
