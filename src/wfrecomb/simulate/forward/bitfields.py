"""Haplotypes packed into machine words: a bit field for each site, none across two words."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from wfrecomb.model import Array

WORD_BITS = 64
SHORT_BITS = 16  # a haplotype that fits has few enough values for a table of them all


def bits_of(shape: Sequence[int], sites: Iterable[int]) -> int:
    return sum((shape[site] - 1).bit_length() for site in sites)


def is_short(shape: Sequence[int]) -> bool:
    varying = [site for site, alleles in enumerate(shape) if alleles > 1]
    return len(varying) <= SHORT_BITS and bits_of(shape, varying) <= SHORT_BITS


@dataclass(frozen=True)
class BitFields:
    site: Array  # of each field
    word: Array
    shift: Array
    width: Array

    @classmethod
    def of(cls, shape: Sequence[int], sites: Sequence[int] | None = None) -> Self:
        """`sites` (default: all) must rise, unless they fit one word. There they may repeat."""
        sites = range(len(shape)) if sites is None else sites
        widths = [(shape[site] - 1).bit_length() for site in sites]
        words, shifts, word, used = [], [], 0, 0
        for width in widths:
            if used + max(width, 1) > WORD_BITS:
                word, used = word + 1, 0
            words.append(word)
            shifts.append(used)
            used += width
        shift, width = np.array([shifts, widths], np.uint64)
        return cls(np.array(sites), np.array(words), shift, width)

    @property
    def words(self) -> int:
        return int(self.word[-1]) + 1

    @property
    def bits(self) -> int:
        return int(self.width.sum())

    @property
    def field(self) -> Array:
        """The mask of each site's bits, once shifted down."""
        return np.asarray((np.uint64(1) << self.width) - np.uint64(1))

    def cuts(self, links: Array) -> tuple[Array, Array]:
        """For each link: the word that it cuts, and the bits there of the sites before it."""
        order = np.argsort(self.site, kind="stable")
        before = np.searchsorted(self.site[order], links, side="right")
        word = self.word[np.minimum(before, len(order) - 1)]
        # The sums wrap around, and their differences within a word are right all the same.
        sums = np.append(np.uint64(0), (self.field << self.shift)[order].cumsum())
        return word, sums[before] - sums[np.searchsorted(self.word, word)]

    def pack(self, alleles: Array) -> Array:
        """`alleles` has a column for every site, carried or not."""
        packed = np.zeros((len(alleles), self.words), dtype=np.uint64)
        for word in range(self.words):
            own = self.word == word
            shifted = alleles[:, self.site[own]] << self.shift[own]
            packed[:, word] = np.bitwise_or.reduce(shifted, axis=1)
        return packed

    def unpack(self, packed: Array) -> Array:
        """A column for each field."""
        alleles = np.empty((len(packed), len(self.word)), dtype=np.uint16)
        for word in range(self.words):
            own = self.word == word
            alleles[:, own] = packed[:, [word]] >> self.shift[own] & self.field[own]
        return alleles
