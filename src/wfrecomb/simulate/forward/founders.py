"""Forward populations without types: the paper's step (F1)."""

from typing import NamedTuple

import numpy as np

from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import Array, Model
from wfrecomb.simulate.forward.mating import Mating, first_genome, second_genome
from wfrecomb.simulate.meiosis.crossovers import Meiosis, busy_chance, place
from wfrecomb.simulate.meiosis.links import link_at
from wfrecomb.simulate.rng.philox import Bits, new_stream, start, uniform
from wfrecomb.simulate.rng.streams import Block


class Pedigrees(NamedTuple):
    """Arrays over [replicate, time, individual], then over sites or links."""

    founder: Array
    crossover: Array  # whether the individual was pieced together at the link
    parent: Array  # in the generation before; -1 for founders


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


@kernel
def _evolve(
    key: Bits,
    first: int,
    mating: Mating,
    distance: Array,
    meiosis: Meiosis | None,
    switches: Array,
    times: Array,
    state: Array,
    stream: Array,
    out: Pedigrees,
) -> None:
    """A site's state is twice its founder, plus 1 if the link before it is a crossover."""
    parents, children = state[0], state[1]
    (N, sites), spent = parents.shape, 0
    for replicate in range(len(out.founder)):
        start(stream, key, first + replicate, 0)
        for child in range(N):
            for site in range(sites):
                parents[child, site] = 2 * child
        now = 0
        for when in range(len(times)):
            while now < times[when]:
                now, spent = now + 1, interruptible(spent + N * (sites + 20))
                for child in range(N):
                    parent, other, count = _birth(stream, mating, distance, meiosis, N, switches)
                    passed = 0
                    for site in range(sites):
                        switched = passed < count and switches[passed] == site - 1
                        if switched:
                            parent, other, passed = other, parent, passed + 1
                        children[child, site] = parents[np.uint64(parent), site] | switched
                        if now == times[when]:
                            out.parent[replicate, when, child, site] = parent
                parents, children = children, parents
            for child in range(N):
                for site in range(sites):
                    out.founder[replicate, when, child, site] = parents[child, site] >> 1
                for link in range(sites - 1):
                    out.crossover[replicate, when, child, link] = parents[child, link + 1] & 1


def run(model: Model, N: int, times: Array, block: Block) -> Pedigrees:
    shape, sites = (len(block), len(times), N), model.n + 1
    out = Pedigrees(
        np.zeros((*shape, sites), dtype=np.int32),
        np.zeros((*shape, sites - 1), dtype=bool),
        np.full((*shape, sites), -1, dtype=np.int32),
    )
    state, key = np.zeros((2, N, sites), dtype=np.int32), block.key("pedigree", model, N)
    meiosis = Meiosis.of(model)
    laws = (
        Mating.of(model),
        meiosis.distance,
        None if model.is_paper_model else meiosis,
        meiosis.switches,
    )
    _evolve(key, block.start, *laws, times, state, new_stream(), out)
    return out
