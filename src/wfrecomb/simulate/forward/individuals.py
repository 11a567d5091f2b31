"""The individuals engine: whole populations of packed haplotypes.

They carry only the sites that are observed. What is drawn does not depend on which those are, so
the counts are those of whole genomes.
"""

from collections.abc import Callable, Sequence

import numpy as np

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate.cycle import Cycle
from wfrecomb.simulate.forward import life_cycles
from wfrecomb.simulate.forward.bitfields import BitFields
from wfrecomb.simulate.forward.census import (
    Census,
    WideCensus,
    count,
    narrow_census,
    narrow_type,
    observed_sites,
    wide_census,
    windows_of,
)
from wfrecomb.simulate.forward.gametes import Gametes
from wfrecomb.simulate.forward.mating import Mating, pair_founders
from wfrecomb.simulate.forward.offspring import Links, Work, reproduce
from wfrecomb.simulate.rng.philox import Bits, new_stream, start
from wfrecomb.simulate.rng.streams import Block


@inlined
def _found(haplotypes: Array, counts: Array, population: Array) -> None:
    done = 0
    for h in range(len(counts)):
        family = population[done : done + counts[h]]
        for i in range(len(family)):
            if population.ndim == 1:
                family[i] = haplotypes[h]
            else:
                for word in range(population.shape[1]):
                    family[i, word] = haplotypes[h, word]
        done += counts[h]


@kernel
def _evolve(
    key: Bits,
    first: int,
    links: Links,
    gametes: Gametes | None,
    mating: Mating,
    founders: tuple[Array, Array],
    times: Array,
    census: Census | WideCensus,
    parents: Array,
    children: Array,
    stream: Array,
    work: Work,
    out: Array,
) -> None:
    for replicate in range(len(out)):
        start(stream, key, first + replicate, 0)
        _found(founders[0], founders[1], parents)
        if gametes is not None:
            pair_founders(stream, mating, parents)
        now = 0
        for when in range(len(times)):
            while now < times[when]:
                reproduce(stream, mating, links, gametes, parents, children, work)
                parents, children, now = children, parents, now + 1
            count(parents, census, out[replicate, when])


def _engine(
    model: Model,
    z0: Haplotypes,
    fields: BitFields,
    census: Census | WideCensus,
    random_pairs: bool = True,
) -> Callable[[Bits, int, Array, Array, Array], Array]:
    """A function that starts from any counts of the haplotypes of `z0`, and counts into `out`.

    It returns the last population if `out` has one replicate.
    """
    haplotypes = fields.pack(z0.alleles)
    if isinstance(census, Census):
        haplotypes = haplotypes[:, 0].astype(narrow_type(fields.bits))
    mating, links, gametes, couples = Mating.of(model, random_pairs), None, None, None
    if not model.mates_at_random:
        eggs, sperm = (Gametes.of(each, z0.shape, fields, False) for each in model.meioses)
        couples = life_cycles.couples(eggs, sperm, haplotypes)
    elif model.is_single and mating.independent:
        links = Links.of(model.rho, z0, fields)
    else:
        gametes = Gametes.of(model, z0.shape, fields, mating.independent)
        links = Links.as_one(gametes)

    def evolve(key: Bits, first: int, counts: Array, times: Array, out: Array) -> Array:
        N, t = int(counts.sum()), int(times[-1])
        shape = (model.largest_size(N, t), *haplotypes.shape[1:])
        room = np.empty(shape, haplotypes.dtype), np.empty(shape, haplotypes.dtype)
        work, stream = Work.of(shape[0]), new_stream()
        if model.is_standard and links:
            start = links, gametes, mating, (haplotypes, counts)
            _evolve(key, first, *start, times, census, *room, stream, work, out)
            return room[t % 2]
        cycle, breeding = Cycle.of(model, N, z0.males_among(N)), (mating, links, gametes, couples)
        founders = life_cycles.founding_genomes(model, haplotypes, counts)
        life_cycles.evolve(
            key, first, cycle, *breeding, founders, times, census, room, stream, work, out
        )
        return life_cycles.copies_in(cycle, t, room[t % 2])

    return evolve


def run(
    model: Model,
    z0: Haplotypes,
    times: Array,
    marginals: Sequence[Marginal],
    block: Block,
    random_pairs: bool = True,
) -> Array:
    """Counts as [replicate, time, haplotype], with the marginals laid end to end.

    Without `random_pairs`, diploid founders are paired in the order of `z0`: a wrong model.
    """
    census: Census | WideCensus
    if windows := windows_of(z0.shape, marginals, int(z0.weights.sum())):
        fields = BitFields.of(z0.shape, [site for window in windows for site in window.sites])
        census = narrow_census(z0.shape, marginals, windows)
    else:
        fields = BitFields.of(z0.shape, observed_sites(marginals))
        census = wide_census(fields, marginals)
    out = np.zeros((len(block), len(times), sum(each.size for each in marginals)), dtype=np.int64)
    evolve = _engine(model, z0, fields, census, random_pairs)
    evolve(block.key("individuals", model, z0), block.start, z0.weights, times, out)
    return out


def last_genomes(
    model: Model, z0: Haplotypes, t: int, seed: int, replicate: int
) -> tuple[BitFields, Array]:
    """Those of generation `t`, individual by individual, and how to unpack them."""
    fields, block = BitFields.of(z0.shape), Block(seed, replicate, replicate + 1)
    nothing = np.zeros((1, 1, 0), dtype=np.int64)
    evolve = _engine(model, z0, fields, wide_census(fields, []))
    packed = evolve(
        block.key("individuals", model, z0), replicate, z0.weights, np.array([t]), nothing
    )
    return fields, packed


def last_population(model: Model, z0: Haplotypes, t: int, seed: int, replicate: int) -> Haplotypes:
    fields, packed = last_genomes(model, z0, t, seed, replicate)
    distinct, counts = np.unique(packed, axis=0, return_counts=True)
    return Haplotypes(fields.unpack(distinct), counts, z0.shape).merged()


def fingerprints(model: Model, z0: Haplotypes) -> Callable[[Array, Array, Block], Array]:
    """A function of counts of the haplotypes of `z0`, times and a block, for types beyond listing.

    It gives [replicate, time, genome]: 64 bits that are the same for the same haplotype.
    """
    fields = BitFields.of(z0.shape)
    evolve = _engine(model, z0, fields, wide_census(fields, []))

    def run(counts: Array, times: Array, block: Block) -> Array:
        N = int(counts.sum())
        out = np.zeros((len(block), len(times), N), dtype=np.int64)
        evolve(block.key("fingerprints", model, N), block.start, counts, times, out)
        return out

    return run
