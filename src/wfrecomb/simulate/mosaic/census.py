"""The alleles of settled genomes: counted at every site, or written out as bits.

Along a chromosome, the number of copies of each founder changes only at junctions. A site's count
is the sum of those numbers over the haplotypes that carry its allele, taken 64 sites at a time.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy import int32, int64, uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.model.records.bits import TILE
from wfrecomb.simulate.mosaic.stretches import Genomes, founder_of, site_of
from wfrecomb.simulate.mosaic.wide import weigh
from wfrecomb.simulate.rng.arithmetic import prefetch

_ALL = uint64(2**64 - 1)
_AHEAD, _WORDS_A_LINE = 3, 8  # tiles that are fetched early, a line of the cache at a time
_DIGIT = 11  # bits that are sorted at once, at most


class Census(NamedTuple):
    carriers: Array  # [tile, column]
    column: Array  # of each founder
    copies: Array  # of each founder, at the site that has been reached
    weights: Array  # the same by column
    present: Array  # the columns whose weight is not 0, and then the place of each in that list
    junctions: Array  # [2, junction]: its site within the window, and the stretch that it begins
    uses: Array  # by stretch: the genomes that have it
    starts: Array  # scratch for sorting
    words: Array  # the terms of a tile's sum
    terms: Array
    tile: Array

    @classmethod
    def of(cls, carriers: Array, founders: int, stretches: int) -> Self:
        columns = carriers.shape[1]
        terms = columns + 2 * stretches
        return cls(
            carriers,
            np.zeros(founders, np.uint32),
            np.zeros(founders, np.int32),
            np.zeros(columns, np.int32),
            np.zeros((2, columns), np.uint32),
            np.zeros((2, stretches), np.uint64),
            np.zeros(stretches, np.int32),
            np.zeros(2**_DIGIT + 1, np.uint32),
            np.zeros(terms, np.uint64),
            np.zeros(terms, np.int32),
            np.zeros(TILE, np.int32),
        )


@inlined
def _sort(census: Census, count: int, sites: int) -> int:
    """The junctions by their site, one digit at a time. Returns the row in which they end up."""
    source, target, bits = census.junctions[0, :count], census.junctions[1, :count], 0
    while count > 1 and sites > 1 << bits:
        bits += 1
    passes = -(-bits // _DIGIT)
    for done in range(passes):
        width = -(-bits // passes)
        shift, mask = uint64(32 + done * width), uint64((1 << width) - 1)
        starts = census.starts[: (1 << width) + 1]
        for digit in range(len(starts)):
            starts[digit] = 0
        for key in source:
            starts[(key >> shift & mask) + uint64(1)] += 1
        for digit in range(1, len(starts)):
            starts[digit] += starts[digit - 1]
        for key in source:
            target[starts[key >> shift & mask]] = key
            starts[key >> shift & mask] += 1
        source, target = target, source
    return passes % 2


@inlined
def _enter(
    census: Census, genomes: Genomes, rows: Array, window: int, first: int
) -> tuple[int, int, int]:
    """Tally the founders at a window's first site, and list the junctions within it.

    Returns the number of founders, of junctions listed, and of junctions in all the genomes.
    """
    marks, alive, stretches = genomes.marks, genomes.alive, genomes.stretches
    distinct = founders = listed = junctions = 0
    for row in rows:
        piece = genomes.pieces[row, window]
        alive[uint64(distinct)], distinct = piece, distinct + (marks[piece] == 0)
        marks[piece] += 1
        if window:
            last = stretches[uint64(genomes.bounds[genomes.pieces[row, window - 1] + 1] - 1)]
            junctions += founder_of(last) != founder_of(stretches[uint64(genomes.bounds[piece])])
    for piece in alive[:distinct]:
        uses, start, stop = int32(marks[piece]), genomes.bounds[piece], genomes.bounds[piece + 1]
        founder, marks[piece] = founder_of(stretches[start]), 0
        founders += census.copies[founder] == 0
        census.copies[founder] += uses
        census.weights[census.column[founder]] += uses
        for at in range(start + 1, stop):
            key = uint64(site_of(stretches[uint64(at)]) - first) << uint64(32) | uint64(at)
            census.junctions[0, uint64(listed)], census.uses[uint64(at)] = key, uses
            listed += 1
        junctions += uses * (stop - start - 1)
    return founders, listed, junctions


@inlined
def _list(census: Census, column: int, columns: int) -> int:
    census.present[0, columns], census.present[1, column] = column, columns
    return columns + 1


@inlined
def _unlist(census: Census, column: int, columns: int) -> int:
    _list(census, census.present[0, columns - 1], census.present[1, column])
    return columns - 1


@kernel
def count(
    census: Census, genomes: Genomes, windows: Array, rows: Array, out: Array
) -> tuple[int, int]:
    """Write each site's count to `out`.

    Returns the junctions of all these genomes, and the sum over the sites of the founders left.
    """
    words, terms, copies, weights = census.words, census.terms, census.copies, census.weights
    present, all_junctions, all_founders = census.present[0], 0, 0
    for window in range(len(windows) - 1):
        first, last, at = windows[window], windows[window + 1], 0
        founders, listed, junctions = _enter(census, genomes, rows, window, first)
        all_founders += founders * (last - first)
        all_junctions += junctions
        keys = census.junctions[_sort(census, listed, last - first)]
        columns = 0
        for column in range(len(weights)):
            if weights[column]:
                columns = _list(census, column, columns)
        for start in range(first - first % TILE, last, TILE):
            carriers, used = census.carriers[start // TILE], uint64(columns)
            for line in range(0, len(weights), _WORDS_A_LINE):
                prefetch(census.carriers, (start // TILE + _AHEAD) * len(weights) + line)
            for term in range(columns):
                words[term], terms[term] = carriers[present[term]], weights[present[term]]
            while at < listed and first + site_of(keys[uint64(at)]) < start + TILE:
                site = first + site_of(keys[uint64(at)])
                stretch, onward = founder_of(keys[uint64(at)]), _ALL << uint64(site - start)
                uses, old = census.uses[stretch], founder_of(genomes.stretches[stretch - uint64(1)])
                new = founder_of(genomes.stretches[stretch])
                change = int64(copies[new] == 0) - int64(copies[old] == uses)
                all_founders += change * (last - site)
                for founder, more in ((old, -uses), (new, +uses)):
                    copies[founder] += more
                    own = census.column[founder]
                    weights[own] += more
                    if weights[own] == more:
                        columns = _list(census, own, columns)
                    elif not weights[own]:
                        columns = _unlist(census, own, columns)
                    words[used], terms[used] = carriers[own] & onward, more
                    used += uint64(1)
                at += 1
            if first <= start and start + TILE <= last:
                weigh(words, terms, used, out, start)
            else:
                weigh(words, terms, used, census.tile, 0)
                for site in range(max(first, start), min(last, start + TILE)):
                    out[site] = census.tile[site - start]
        for each in range(len(copies)):
            copies[each] = 0
        for column in range(len(weights)):
            weights[column] = 0
    return all_junctions, all_founders


@kernel
def paint(
    words: Array, column: Array, genomes: Genomes, windows: Array, rows: Array, out: Array
) -> None:
    """Add the alleles of these genomes to `out`, which is laid out as the founders' `words`."""
    for window in range(len(windows) - 1):
        for genome, row in enumerate(rows):
            piece, last = genomes.pieces[row, window], windows[window + 1]
            for at in range(genomes.bounds[piece + 1] - 1, genomes.bounds[piece] - 1, -1):
                first = max(site_of(genomes.stretches[at]), windows[window])
                source = column[founder_of(genomes.stretches[at])]
                head, tail = uint64(first // TILE), uint64((last - 1) // TILE)
                for plane in range(len(words)):
                    mask = _ALL << uint64(first % TILE)
                    for tile in range(head, tail):
                        out[plane, tile, genome] |= words[plane, tile, source] & mask
                        mask = _ALL
                    mask &= _ALL >> uint64(-last % TILE)
                    out[plane, tail, genome] |= words[plane, tail, source] & mask
                last = first
