"""The alleles of whole genomes, at one bit each where sites have two."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from wfrecomb.model.arguments import Array

TILE = 64  # sites in a word
_VALUES_AT_ONCE = 2**23


def tiles_of(sites: int) -> int:
    return -(-sites // TILE)


def runs_of_sites(haplotypes: int, sites: int) -> Iterator[slice]:
    """Whole tiles, few enough to unpack at once."""
    step = TILE * max(1, _VALUES_AT_ONCE // (TILE * haplotypes))
    return (slice(first, min(first + step, sites)) for first in range(0, sites, step))


def pack(alleles: Array) -> Array:
    """[haplotype, site] as the `words` of `Bits`."""
    haplotypes, sites = alleles.shape
    planes = max(int(alleles.max(initial=0)).bit_length(), 1)
    packed = np.zeros((planes, haplotypes, 8 * tiles_of(sites)), np.uint8)
    for plane in range(planes):
        bits = (alleles if planes == 1 else alleles >> plane & 1).astype(bool, order="C")
        packed[plane, :, : -(-sites // 8)] = np.packbits(bits, axis=1, bitorder="little")
    return np.ascontiguousarray(packed.view("<u8").swapaxes(1, 2))


@dataclass(frozen=True, eq=False)
class Bits(NDArrayOperatorsMixin):
    """It reads as the array [haplotype, site], and unpacks only the sites that are asked for.

    Bit b of `words[plane, tile, column]` is the binary digit `plane` of an allele at the site
    64·tile + b. The haplotypes are the `columns`, so that choosing some of them copies nothing.
    """

    words: Array
    columns: Array
    sites: int
    checked: dict[str, Any] = field(default_factory=dict)  # what need not be checked again

    @classmethod
    def of(cls, alleles: "Array | Bits") -> "Bits":
        if isinstance(alleles, Bits):
            return alleles
        return cls.joined(alleles[:, run] for run in runs_of_sites(*alleles.shape))

    @classmethod
    def joined(cls, parts: Iterable[Array]) -> Self:
        """From the alleles [haplotype, site] of one run of sites after another."""
        packed, rest, sites = [], np.zeros((0, 0), np.uint8), 0
        for part in parts:
            run = np.concatenate([rest, part], axis=1) if rest.size else part
            whole, sites = run.shape[1] // TILE * TILE, sites + part.shape[1]
            packed.append(pack(run[:, :whole]))
            rest = run[:, whole:]
        packed.append(pack(rest))
        words, done = np.zeros((max(map(len, packed)), tiles_of(sites), len(rest)), np.uint64), 0
        for each in packed:
            words[: len(each), done : (done := done + each.shape[1])] = each
        return cls(words, np.arange(len(rest)), sites)

    @classmethod
    def concatenated(cls, every: "Sequence[Bits]") -> "Bits":
        runs = (each[:, run] for each in every for run in runs_of_sites(*each.shape))
        return every[0] if len(every) == 1 else cls.joined(runs)

    def on_sites(self, sites: Array) -> Self:
        return self.joined(self[:, sites[run]] for run in runs_of_sites(8 * len(self), len(sites)))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns), self.sites

    def __len__(self) -> int:
        return len(self.columns)

    def rows(self, chosen: Any) -> Self:
        return replace(self, columns=self.columns[chosen], checked=dict(self.checked))

    def __getitem__(self, index: Any) -> Array:
        rows, sites = index if isinstance(index, tuple) else (index, slice(None))
        columns = self.columns[rows]
        if not isinstance(sites, slice):
            wanted = np.asarray(sites)
            if wanted.dtype == bool or wanted.min(initial=0) < 0 or np.any(wanted >= self.sites):
                wanted = np.arange(self.sites)[sites]
            if isinstance(rows, slice):
                columns = columns.reshape(-1, *[1] * wanted.ndim)
            words = self.words[:, wanted // TILE, columns]
            return _number(words >> (wanted % TILE).astype(np.uint64) & np.uint64(1))
        first, last, step = sites.indices(self.sites)
        if step != 1:
            return self[rows, :][..., sites]
        words = self.words[:, first // TILE : tiles_of(last), np.ravel(columns)]
        packed = np.ascontiguousarray(words.swapaxes(1, 2), "<u8").view(np.uint8)
        bits = np.unpackbits(packed, axis=2, bitorder="little")[..., first % TILE :]
        return _number(bits[..., : max(last - first, 0)]).reshape(*np.shape(columns), -1)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[:, :], dtype)

    def __array_ufunc__(self, ufunc: Any, method: Any, *inputs: Any, **keywords: Any) -> Any:
        plain = (np.asarray(x) if isinstance(x, Bits) else x for x in inputs)
        return getattr(ufunc, method)(*plain, **keywords)

    def __getattr__(self, name: str) -> Any:
        """Whatever else an array has, at the cost of unpacking it all."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def carriers(self) -> Array:
        """[tile, column]: where the allele is not 0."""
        return np.asarray(
            self.words[0] if len(self.words) == 1 else np.bitwise_or.reduce(self.words)
        )

    def greatest(self) -> Array:
        """The greatest allele at each site."""
        every = np.array_equal(np.unique(self.columns), np.arange(self.words.shape[2]))
        if len(self.words) == 1 and every:
            merged = np.bitwise_or.reduce(self.words, axis=2, keepdims=True)
            return Bits(merged, np.arange(1), self.sites)[0]
        return np.concatenate([self[:, run].max(axis=0) for run in runs_of_sites(*self.shape)])

    def ranks(self) -> Array:
        """The place of each haplotype among the distinct ones, in lexical order."""
        ranks, leaders = np.zeros(len(self), int), np.zeros(1, int)
        for run in runs_of_sites(*self.shape):
            words = self.words[:, run.start // TILE : tiles_of(run.stop), self.columns]
            # Only a tile that parts haplotypes which were alike so far is unpacked.
            while len(tiles := np.flatnonzero((words != words[..., leaders[ranks]]).any((0, 2)))):
                tile = Bits(words[:, tiles[:1]], np.arange(len(self)), TILE)[:, :]
                keys = np.ascontiguousarray(np.column_stack([ranks, tile]), ">u4")
                texts = keys.view(f"V{4 * (TILE + 1)}").ravel()
                _, leaders, ranks = np.unique(texts, return_index=True, return_inverse=True)
                words = words[:, tiles]
            if len(leaders) == len(np.unique(self.columns)):
                break
        return ranks.astype(np.int32)


def _number(planes: Array) -> Array:
    number = planes[0].astype(np.uint16)
    for plane in range(1, len(planes)):
        number |= planes[plane].astype(np.uint16) << np.uint16(plane)
    return np.asarray(number)
