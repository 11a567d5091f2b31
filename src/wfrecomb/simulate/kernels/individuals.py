"""The individuals engine: whole populations of packed haplotypes, and their census."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.marginals import Marginal, columns_of, every_type
from wfrecomb.simulate.kernels.bitfields import NARROW_BITS, BitFields
from wfrecomb.simulate.kernels.gametes import Gametes
from wfrecomb.simulate.kernels.offspring import Links, Work, pair_at_random, reproduce
from wfrecomb.simulate.kernels.philox import Bits, new_stream, start
from wfrecomb.simulate.streams import Block

_TALLIES = 4  # histograms filled in turn, so that one increment does not wait for the last
_BATCH = 256  # wide haplotypes that stay in the cache while every marginal reads them


class Census(NamedTuple):
    """How to count a narrow population."""

    codes: Array  # the packed value of each type
    columns: Array  # [marginal, type]: where it is counted
    tallies: Array


class WideCensus(NamedTuple):
    """How to count a wide population: the sites of all marginals, laid end to end."""

    bounds: Array  # where each marginal's sites begin
    words: Array  # those that hold any of the sites
    row: Array  # of each site, in `words` and `rows`
    shift: Array
    field: Array
    offsets: Array  # [site, allele]: its share of the column
    rows: Array  # scratch: those words of a batch, then its columns


@kernel
def _count_narrow(population: Array, census: Census, out: Array) -> None:
    a, b, c, d = census.tallies[0], census.tallies[1], census.tallies[2], census.tallies[3]
    whole = len(population) // _TALLIES
    for i in range(whole):
        a[population[4 * i]] += 1
        b[population[4 * i + 1]] += 1
        c[population[4 * i + 2]] += 1
        d[population[4 * i + 3]] += 1
    for code in population[_TALLIES * whole :]:
        a[code] += 1
    for x, code in enumerate(census.codes):
        for column in census.columns:
            out[column[x]] += a[code] + b[code] + c[code] + d[code]
        a[code] = b[code] = c[code] = d[code] = 0


@kernel
def _count_wide(population: Array, census: WideCensus, out: Array) -> None:
    for base in range(0, len(population), _BATCH):
        batch = population[base : base + _BATCH]
        # Turned on its side, a batch can be read with vector instructions.
        for row, word in enumerate(census.words):
            for i in range(len(batch)):
                census.rows[row, i] = batch[i, word]
        columns = census.rows[-1]
        for marginal in range(len(census.bounds) - 1):
            for site in range(census.bounds[marginal], census.bounds[marginal + 1]):
                words, shift, field = (
                    census.rows[census.row[site]],
                    census.shift[site],
                    census.field[site],
                )
                offsets = census.offsets[site]
                first, second = offsets[0], offsets[1]
                if field <= 1:
                    for i in range(len(batch)):
                        columns[i] += second if words[i] >> shift & field else first
                else:
                    for i in range(len(batch)):
                        columns[i] += offsets[words[i] >> shift & field]
            for i in range(len(batch)):
                out[columns[i]] += 1
            for i in range(len(batch)):
                columns[i] = 0


@inlined
def _count(population: Array, census: Any, out: Array) -> None:
    if population.ndim == 1:
        _count_narrow(population, census, out)
    else:
        _count_wide(population, census, out)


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
            _count(parents, census, out[replicate, when])


def _narrow_census(z0: Haplotypes, fields: BitFields, marginals: Sequence[Marginal]) -> Census:
    types = every_type(z0.shape)
    # The padding keeps the histograms out of each other's cache sets.
    tallies = np.zeros((_TALLIES, 2**fields.bits + 16), dtype=np.int32)
    return Census(fields.pack(types)[:, 0], columns_of(marginals, types).astype(uint64), tallies)


def _wide_census(z0: Haplotypes, fields: BitFields, marginals: Sequence[Marginal]) -> WideCensus:
    sites = [site for marginal in marginals for site in marginal.sites]
    bounds = np.cumsum([0, *(len(marginal.sites) for marginal in marginals)])
    offsets = np.zeros((len(sites), max(*z0.shape, 2)), dtype=uint64)
    column = 0
    for marginal, row in zip(marginals, bounds, strict=False):
        stride = marginal.size
        for i, classes in enumerate(marginal.classes):
            stride //= max(classes) + 1
            offsets[row + i, : len(classes)] = stride * np.array(classes)
        offsets[row] += uint64(column)
        column += marginal.size
    words, rows = np.unique(fields.word[sites].astype(uint64), return_inverse=True)
    scratch = np.zeros((len(words) + 1, _BATCH), dtype=uint64)
    return WideCensus(
        bounds, words, rows, fields.shift[sites], fields.field[sites], offsets, scratch
    )


def is_narrow(shape: tuple[int, ...], N: int) -> bool:
    """Both packings give the same counts. The narrow census visits every type, so it needs few."""
    bits = sum((alleles - 1).bit_length() for alleles in shape)
    return bits <= NARROW_BITS and 2**bits <= max(1024, 4 * N)


def _simulate(
    model: Model,
    z0: Haplotypes,
    times: Array,
    marginals: Sequence[Marginal],
    block: Block,
    narrow: bool,
    random_pairs: bool = True,
) -> tuple[Array, Array]:
    """The counts, and the last population if the block has one replicate."""
    fields = BitFields.of(z0.shape)
    haplotypes = fields.pack(z0.alleles)
    if narrow:
        haplotypes = haplotypes[:, 0].astype(np.uint16)
    census = (_narrow_census if narrow else _wide_census)(z0, fields, marginals)
    shape = (int(z0.weights.sum()), *haplotypes.shape[1:])
    even, odd = np.empty(shape, haplotypes.dtype), np.empty(shape, haplotypes.dtype)
    out = np.zeros((len(block), len(times), sum(each.size for each in marginals)), dtype=np.int64)
    key = block.key("individuals", model, z0)
    gametes = None if model.is_papers else Gametes.of(model, z0.shape)
    links = Links.of(model.rho, fields) if gametes is None else Links.as_one(gametes)
    founders = haplotypes, z0.weights
    _evolve(
        key,
        block.start,
        links,
        gametes,
        random_pairs and model.ploidy == 2,
        founders,
        times,
        census,
        even,
        odd,
        new_stream(),
        Work.of(len(even)),
        out,
    )
    return out, odd if times[-1] % 2 else even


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
    narrow = is_narrow(z0.shape, int(z0.weights.sum()))
    return _simulate(model, z0, times, marginals, block, narrow, random_pairs)[0]


def last_population(model: Model, z0: Haplotypes, t: int, seed: int, replicate: int) -> Haplotypes:
    block = Block(seed, replicate, replicate + 1)
    packed = _simulate(model, z0, np.array([t]), [], block, narrow=False)[1]
    distinct, counts = np.unique(packed, axis=0, return_counts=True)
    return Haplotypes(BitFields.of(z0.shape).unpack(distinct), counts, z0.shape).merged()
