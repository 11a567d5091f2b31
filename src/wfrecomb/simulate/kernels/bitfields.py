"""Haplotypes packed into machine words: a bit field for each site, none across two words."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wfrecomb.model import Array

NARROW_BITS = 16  # a haplotype that fits is kept in a vector, without rows of words


@dataclass(frozen=True)
class BitFields:
    word: Array  # of each site
    shift: Array
    width: Array

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Self:
        widths = [(alleles - 1).bit_length() for alleles in shape]
        words, shifts, word, used = [], [], 0, 0
        for width in widths:
            if used + max(width, 1) > 64:
                word, used = word + 1, 0
            words.append(word)
            shifts.append(used)
            used += width
        return cls(np.array(words), np.array(shifts, np.uint64), np.array(widths, np.uint64))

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

    @property
    def leading(self) -> Array:
        """For each link, the bits of the sites before it, in the word of the site after it."""
        return np.asarray((np.uint64(1) << self.shift[1:]) - np.uint64(1))

    def pack(self, alleles: Array) -> Array:
        packed = np.zeros((len(alleles), self.words), dtype=np.uint64)
        for word in range(self.words):
            sites = self.word == word
            packed[:, word] = np.bitwise_or.reduce(alleles[:, sites] << self.shift[sites], axis=1)
        return packed

    def unpack(self, packed: Array) -> Array:
        alleles = np.empty((len(packed), len(self.word)), dtype=np.uint16)
        for word in range(self.words):
            sites = self.word == word
            alleles[:, sites] = packed[:, [word]] >> self.shift[sites] & self.field[sites]
        return alleles
