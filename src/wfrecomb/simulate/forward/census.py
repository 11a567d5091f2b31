"""Which sites a population carries, and how its marginals are counted.

A narrow population is a vector. Its marginals are gathered into windows of a few bits, which lie
side by side, so a site is carried once for each window that has it. One histogram of a window
serves all its marginals. A wide population has a row of words for each haplotype, and is read site
by site.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.model.marginals import Marginal, every_type
from wfrecomb.simulate.forward.bitfields import SHORT_BITS, WORD_BITS, BitFields, bits_of, is_short

_TALLIES = 4  # histograms filled in turn, so that one increment does not wait for the last
_BATCH = 256  # wide haplotypes that stay in the cache while every marginal reads them
_SHARED_VALUES = 2**8, 2**12  # of a window with several marginals: the limit at small and large N
_MIXER = uint64(0x9E3779B97F4A7C15)
_GENOMES_A_VALUE = 16  # which make it worth a window's while to visit that value


class Window(NamedTuple):
    sites: list[int]
    marginals: list[int]


class Census(NamedTuple):
    """How to count a narrow population."""

    windows: Array  # for each: its shift, its mask, and where its entries begin and end
    codes: Array  # of each entry: a value of the window
    columns: Array  # and one place where it is counted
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
    for window in census.windows:
        shift, mask = window[0], window[1]
        for i in range(whole):
            a[population[4 * i] >> shift & mask] += 1
            b[population[4 * i + 1] >> shift & mask] += 1
            c[population[4 * i + 2] >> shift & mask] += 1
            d[population[4 * i + 3] >> shift & mask] += 1
        for i in range(_TALLIES * whole, len(population)):
            a[population[i] >> shift & mask] += 1
        for entry in range(window[2], window[3]):
            code = census.codes[entry]
            out[census.columns[entry]] += a[code] + b[code] + c[code] + d[code]
        for code in range(mask + uint64(1)):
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


@kernel
def _fingerprint(population: Array, out: Array) -> None:
    for i in range(len(population)):
        mixed = uint64(0)
        for word in population[i]:
            # Each step is one to one, so haplotypes that differ in one word never collide.
            mixed = (mixed ^ word) * _MIXER
            mixed = (mixed ^ mixed >> uint64(32)) * _MIXER
            mixed ^= mixed >> uint64(29)
        out[i] = mixed


@inlined
def count(population: Array, census: Any, out: Array) -> None:
    if population.ndim == 1:
        _count_narrow(population, census, out)
    elif len(census.words):
        _count_wide(population, census, out)
    elif len(out):  # with no marginals, there may be room for a number for each genome
        _fingerprint(population, out)


def observed_sites(marginals: Sequence[Marginal]) -> list[int]:
    return sorted({site for marginal in marginals for site in marginal.sites})


def windows_of(shape: tuple[int, ...], marginals: Sequence[Marginal], N: int) -> list[Window]:
    """Those of a narrow population, or none if it must be wide. The counts are the same."""
    shared = np.clip(N // _GENOMES_A_VALUE, *_SHARED_VALUES)
    if is_short(shape):  # it must stay so, since `gametes` draws its masks in 16 bits
        shared = 2**SHORT_BITS
    windows: list[Window] = []
    for index, marginal in enumerate(marginals):
        for at, window in enumerate(windows):
            sites = sorted({*window.sites, *marginal.sites})
            if 2 ** bits_of(shape, sites) <= shared:
                windows[at] = Window(sites, [*window.marginals, index])
                break
        else:
            windows.append(Window(list(marginal.sites), [index]))
    bits = [bits_of(shape, window.sites) for window in windows]
    # The census visits every value of a window, so it needs few.
    fits = sum(bits) < WORD_BITS and 2 ** max(bits) <= min(max(1024, 4 * N), 2**SHORT_BITS)
    return windows if fits else []


def narrow_type(bits: int) -> np.dtype[Any]:
    return np.min_scalar_type(2 ** max(bits, SHORT_BITS) - 1)


def narrow_census(
    shape: tuple[int, ...], marginals: Sequence[Marginal], windows: Sequence[Window]
) -> Census:
    starts = np.cumsum([0, *(marginal.size for marginal in marginals)])
    rows, codes, columns, shift, end = [], [], [], 0, 0
    for window in windows:
        own_shape = [shape[site] for site in window.sites]
        fields, types = BitFields.of(own_shape), every_type(own_shape)
        for index in window.marginals:
            places = tuple(np.searchsorted(window.sites, marginals[index].sites).tolist())
            columns.append(starts[index] + replace(marginals[index], sites=places).index(types))
        codes += [fields.pack(types)[:, 0]] * len(window.marginals)
        begin, end = end, end + len(types) * len(window.marginals)
        rows.append((shift, 2**fields.bits - 1, begin, end))
        shift += fields.bits
    # The padding keeps the histograms out of each other's cache sets.
    tallies = np.zeros((_TALLIES, max(row[1] for row in rows) + 17), dtype=np.int32)
    return Census(
        np.array(rows, uint64), np.concatenate(codes), np.concatenate(columns).view(uint64), tallies
    )


def wide_census(fields: BitFields, marginals: Sequence[Marginal]) -> WideCensus:
    read = np.searchsorted(fields.site, [site for each in marginals for site in each.sites])
    bounds = np.cumsum([0, *(len(marginal.sites) for marginal in marginals)])
    alleles = max([2, *(len(classes) for each in marginals for classes in each.classes)])
    offsets = np.zeros((len(read), alleles), dtype=uint64)
    column = 0
    for marginal, row in zip(marginals, bounds, strict=False):
        stride = marginal.size
        for i, classes in enumerate(marginal.classes):
            stride //= max(classes) + 1
            offsets[row + i, : len(classes)] = stride * np.array(classes)
        offsets[row] += uint64(column)
        column += marginal.size
    words, rows = np.unique(fields.word[read].astype(uint64), return_inverse=True)
    scratch = np.zeros((len(words) + 1, _BATCH), dtype=uint64)
    return WideCensus(bounds, words, rows, fields.shift[read], fields.field[read], offsets, scratch)
