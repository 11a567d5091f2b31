"""Intact copies of a haplotype: those that descend from generation 0 with no crossover within it.

The other engines cannot count them, since a crossover between two like copies leaves no trace in
alleles. But a genome is intact just if the parental genome that it starts from is, and its meiosis
does not break it. That is one site, with a mutation in one direction.
"""

import numpy as np

from wfrecomb.jit import interruptible, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.simulate.cycle import Cycle, genomes_in, numbers_in
from wfrecomb.simulate.forward.life_cycles import founding_genomes
from wfrecomb.simulate.forward.mating import (
    COUPLES,
    Mating,
    choose_couples,
    pair_founders,
    sex_founders,
)
from wfrecomb.simulate.rng.binomial import binomial
from wfrecomb.simulate.rng.philox import Bits, new_stream, start, uniform
from wfrecomb.simulate.rng.streams import Block

_SECONDS_A_BINOMIAL, _SECONDS_A_GENOME = 5e-8, 4e-9


@kernel
def _by_counts(
    key: Bits,
    first: int,
    cycle: Cycle,
    founders: int,
    broken: float,
    times: Array,
    stream: Array,
    out: Array,
) -> None:
    spent = 0
    for replicate in range(len(out)):
        start(stream, key, first + replicate, 0)
        now, copies = 0, founders
        for when in range(len(times)):
            while copies and now < times[when]:
                others = genomes_in(cycle, now) - copies + copies * broken
                copies = binomial(stream, genomes_in(cycle, now + 1), copies * (1 - broken), others)
                now, spent = now + 1, interruptible(spent + 50)
            out[replicate, when] = copies


@kernel
def _by_couples(
    key: Bits,
    first: int,
    cycle: Cycle,
    mating: Mating,
    founders: Array,
    broken: Array,
    times: Array,
    scratch: tuple[Array, Array, Array],
    stream: Array,
    out: Array,
) -> None:
    (room, words, chosen), spent = scratch, 0
    for replicate in range(len(out)):
        start(stream, key, first + replicate, 0)
        now, parents = 0, room[0, : len(founders)]
        for i in range(len(founders)):
            parents[i] = founders[i]
        pair_founders(stream, mating, parents)
        sex_founders(stream, cycle, parents)
        is_left = True
        for when in range(len(times)):
            while is_left and now < times[when]:
                children, is_left = room[(now + 1) % 2, : genomes_in(cycle, now + 1)], False
                born, daughters = len(children) // 2, numbers_in(cycle, now + 1)[0]
                for child in range(born):
                    if child % COUPLES == 0:
                        choose_couples(
                            stream, cycle, now, min(born - child, COUPLES), words, chosen
                        )
                    for sex in range(2):
                        is_whole = parents[chosen[sex, child % COUPLES]]
                        children[2 * child + sex] = is_whole and uniform(stream) >= broken[sex]
                    if cycle.x_linked and child >= daughters:
                        children[2 * child + 1] = children[2 * child]
                    is_left |= children[2 * child] | children[2 * child + 1]
                parents, now, spent = children, now + 1, interruptible(spent + 8 * born)
            twice = 2 * numbers_in(cycle, now)[0] if cycle.x_linked else len(parents)
            for i in range(len(parents)):
                out[replicate, when] += parents[i] and (i < twice or i % 2 == 0)


def run(model: Model, carriers: Haplotypes, broken: Array, times: Array, block: Block) -> Array:
    """Their number, as [replicate, time].

    `carriers` are counts on one site, where the haplotype's copies have the allele 0. `broken` is
    the chance that a meiosis breaks it, in females and in males.
    """
    N, key = int(carriers.weights.sum()), block.key("intact", model, carriers)
    cycle, has_it = Cycle.of(model, N, carriers.males_among(N)), carriers.alleles[:, 0] == 0
    out = np.zeros((len(block), len(times)), np.int64)
    if model.mates_at_random:
        copies = int(carriers.weights[has_it].sum())
        _by_counts(key, block.start, cycle, copies, broken[0], times, new_stream(), out)
        return out
    room = np.zeros((2, model.largest_size(N, int(times[-1]))), bool)
    scratch = room, np.zeros(COUPLES, np.uint64), np.zeros((2, COUPLES), np.uint32)
    founding = cycle, Mating.of(model), founding_genomes(model, has_it, carriers.weights)
    _by_couples(key, block.start, *founding, broken, times, scratch, new_stream(), out)
    return out


def generation_seconds(model: Model, N: int) -> float:
    return _SECONDS_A_BINOMIAL if model.mates_at_random else _SECONDS_A_GENOME * N
