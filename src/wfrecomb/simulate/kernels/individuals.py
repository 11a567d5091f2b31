"""The individuals engine: whole populations of packed haplotypes.

They carry only the sites that are observed. What is drawn does not depend on which those are, so
the counts are those of whole genomes.
"""

from collections.abc import Sequence

import numpy as np

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate.kernels.bitfields import BitFields
from wfrecomb.simulate.kernels.census import (
    Census,
    WideCensus,
    count,
    narrow_census,
    narrow_type,
    observed_sites,
    wide_census,
    windows_of,
)
from wfrecomb.simulate.kernels.gametes import Gametes
from wfrecomb.simulate.kernels.offspring import Links, Work, pair_at_random, reproduce
from wfrecomb.simulate.kernels.philox import Bits, new_stream, start
from wfrecomb.simulate.streams import Block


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
    shuffled: bool,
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
        if gametes is not None:  # noqa: SIM102 (Numba prunes only the bare test)
            if shuffled:
                pair_at_random(stream, parents)
        now = 0
        for when in range(len(times)):
            while now < times[when]:
                reproduce(stream, links, gametes, parents, children, work)
                parents, children, now = children, parents, now + 1
            count(parents, census, out[replicate, when])


def _simulate(
    model: Model,
    z0: Haplotypes,
    times: Array,
    fields: BitFields,
    census: Census | WideCensus,
    block: Block,
    out: Array,
    random_pairs: bool = True,
) -> Array:
    """Count into `out`, and return the last population if the block has one replicate."""
    haplotypes = fields.pack(z0.alleles)
    if isinstance(census, Census):
        haplotypes = haplotypes[:, 0].astype(narrow_type(fields.bits))
    shape = (int(z0.weights.sum()), *haplotypes.shape[1:])
    even, odd = np.empty(shape, haplotypes.dtype), np.empty(shape, haplotypes.dtype)
    gametes = None if model.is_papers else Gametes.of(model, z0.shape, fields)
    links = Links.of(model.rho, z0, fields) if gametes is None else Links.as_one(gametes)
    _evolve(
        block.key("individuals", model, z0),
        block.start,
        links,
        gametes,
        random_pairs and model.ploidy == 2,
        (haplotypes, z0.weights),
        times,
        census,
        even,
        odd,
        new_stream(),
        Work.of(len(even)),
        out,
    )
    return odd if times[-1] % 2 else even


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
    _simulate(model, z0, times, fields, census, block, out, random_pairs)
    return out


def last_population(model: Model, z0: Haplotypes, t: int, seed: int, replicate: int) -> Haplotypes:
    fields, block = BitFields.of(z0.shape), Block(seed, replicate, replicate + 1)
    nothing = np.zeros((1, 1, 0), dtype=np.int64)
    packed = _simulate(model, z0, np.array([t]), fields, wide_census(fields, []), block, nothing)
    distinct, counts = np.unique(packed, axis=0, return_counts=True)
    return Haplotypes(fields.unpack(distinct), counts, z0.shape).merged()
