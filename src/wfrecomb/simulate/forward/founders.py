"""Forward populations without types: the paper's step (F1)."""

from typing import NamedTuple

import numpy as np

from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.cycle import Cycle, genomes_in
from wfrecomb.simulate.forward.mating import (
    COUPLES,
    Mating,
    choose_couples,
    first_genome,
    second_genome,
)
from wfrecomb.simulate.meiosis.crossovers import Meiosis, busy_chance, place
from wfrecomb.simulate.meiosis.links import link_at
from wfrecomb.simulate.rng.philox import Bits, new_stream, start, uniform
from wfrecomb.simulate.rng.streams import Block

_Couples = tuple[tuple[Meiosis, Meiosis], Array, Array]  # by sex, and scratch for `choose_couples`


class Pedigrees(NamedTuple):
    """Arrays over [replicate, time, individual], then over sites or links."""

    founder: Array
    crossover: Array  # whether the individual was pieced together at the link
    parent: Array  # in the generation before; -1 for founders


@inlined
def _switches(stream: Array, meiosis: Meiosis, switches: Array) -> int:
    last = len(meiosis.distance) - 1
    count = (
        place(stream, meiosis, 0, last) if uniform(stream) < busy_chance(meiosis, 0, last) else 0
    )
    for i in range(count):
        switches[i] = meiosis.switches[i]
    return count


@inlined
def _birth(
    stream: Array, mating: Mating, distance: Array, meiosis: Meiosis | None, N: int, switches: Array
) -> tuple[int, int, int]:
    """The two parental genomes, and the number of `switches` between them."""
    first, u, last = first_genome(stream, N), uniform(stream), len(distance) - 1
    if meiosis is None:
        if u >= distance[-1]:
            return first, first, 0
        switches[0] = link_at(distance, 0, last, u / distance[-1])
        return first, second_genome(stream, mating, N, first), 1
    else:  # noqa: RET505 (Numba prunes only a whole branch)
        if u >= busy_chance(meiosis, 0, last):
            return first, first, 0
        return first, second_genome(stream, mating, N, first), place(stream, meiosis, 0, last)


@inlined
def _birth_to_couple(
    stream: Array, cycle: Cycle, generation: int, couples: _Couples, child: int, switches: Array
) -> tuple[int, int, int]:
    meioses, words, chosen = couples
    sex, couple = child % 2, child // 2 % COUPLES
    if not (sex or couple):
        count = min((genomes_in(cycle, generation + 1) - child) // 2, COUPLES)
        choose_couples(stream, cycle, generation, count, words, chosen)
    first = int(chosen[sex, couple]) & ~(sex & cycle.x_linked)  # a male's X is his first genome
    return first, first ^ 1, _switches(stream, meioses[sex], switches)


@kernel
def _evolve(
    key: Bits,
    first: int,
    cycle: Cycle,
    mating: Mating,
    distance: Array,
    meiosis: Meiosis | None,
    couples: _Couples | None,
    switches: Array,
    times: Array,
    state: Array,
    stream: Array,
    out: Pedigrees,
) -> None:
    """A site's state is twice its founder, plus 1 if the link before it is a crossover."""
    parents, children = state[0], state[1]
    sites, spent = parents.shape[1], 0
    for replicate in range(len(out.founder)):
        start(stream, key, first + replicate, 0)
        now, N = 0, genomes_in(cycle, 0)
        for child in range(N):
            for site in range(sites):
                parents[child, site] = 2 * child
        for when in range(len(times)):
            while now < times[when]:
                born = genomes_in(cycle, now + 1)
                spent = interruptible(spent + born * (sites + 20))
                for child in range(born):
                    if couples is None:
                        birth = _birth(stream, mating, distance, meiosis, N, switches)
                    else:
                        birth = _birth_to_couple(stream, cycle, now, couples, child, switches)
                    (parent, other, count), passed = birth, 0
                    for site in range(sites):
                        switched = passed < count and switches[passed] == site - 1
                        if switched:
                            parent, other, passed = other, parent, passed + 1
                        children[child, site] = parents[np.uint64(parent), site] | switched
                        if now + 1 == times[when]:
                            out.parent[replicate, when, child, site] = parent
                parents, children, now, N = children, parents, now + 1, born
            for child in range(N):
                for site in range(sites):
                    out.founder[replicate, when, child, site] = parents[child, site] >> 1
                for link in range(sites - 1):
                    out.crossover[replicate, when, child, link] = parents[child, link + 1] & 1


def run(model: Model, N: int, times: Array, block: Block) -> Pedigrees:
    """A genome that a generation lacks has the founder -1."""
    size, sites, cycle = model.largest_size(N, int(times[-1])), model.n + 1, Cycle.of(model, N)
    shape = len(block), len(times), size
    out = Pedigrees(
        np.full((*shape, sites), -1, dtype=np.int32),
        np.zeros((*shape, sites - 1), dtype=bool),
        np.full((*shape, sites), -1, dtype=np.int32),
    )
    state, key = np.zeros((2, size, sites), dtype=np.int32), block.key("pedigree", model, N)
    meiosis, mating, couples = Meiosis.of(model), Mating.of(model), None
    if not model.mates_at_random:
        meioses = meiosis, Meiosis.of(model.meioses[1])
        couples = meioses, np.zeros(COUPLES, np.uint64), np.zeros((2, COUPLES), np.uint32)
    is_plain = couples or (model.is_single and mating.independent)
    laws = cycle, mating, meiosis.distance, None if is_plain else meiosis, couples, meiosis.switches
    _evolve(key, block.start, *laws, times, state, new_stream(), out)
    if model.x_linked:
        females = cycle.numbers_at(times)[:, 0]
        unborn = (np.arange(size) % 2 == 1) & (np.arange(size) >= 2 * females[:, None])
        out.founder[:, unborn], out.crossover[:, unborn], out.parent[:, unborn] = -1, False, -1
    return out
