"""The plain compiled way to simulate whole genomes, which `simulate.mosaic` has to beat.

Each genome is a sorted list of the founders' stretches, and every gamete copies its list. Counting
walks along the sites, with the haplotypes' numbers of copies held as bit planes.
"""

import numpy as np
from numba import njit, types
from numba.extending import intrinsic

_WORDS = 4  # of a site, for up to 256 haplotypes


@intrinsic
def _ones(_, word):
    return types.int64(types.uint64), lambda context, builder, kinds, given: builder.ctpop(given[0])


@njit
def _evolve(seed, haplotype, sites, length, t):
    """Diploids on an even map: each genome's first stretch, and their sites and types."""
    np.random.seed(seed)
    N, scale = len(haplotype), (sites - 1) / length
    room = int(N * (t * length * 1.2 + 50))
    first, site, kind = np.arange(N + 1), np.zeros(room, np.int32), np.zeros(room, np.int32)
    new_first, new_site, new_kind = first.copy(), site.copy(), kind.copy()
    kind[:N] = np.random.permutation(haplotype)
    for _ in range(t):
        end = 0
        for child in range(N):
            parent, start, x = np.random.randint(N), 0, 0.0
            while start < sites:
                x += np.random.exponential()
                stop = min(int(x * scale) + 1, sites)
                own = site[first[parent] : first[parent + 1]]
                at = np.searchsorted(own, start, side="right") - 1
                size = (np.searchsorted(own, stop) - at) * (start < stop)
                for old, new in ((site, new_site), (kind, new_kind)):
                    source, target = old[first[parent] + at :], new[end:]
                    for i in range(size):
                        target[i] = source[i]
                new_site[end], end = start, end + size
                parent, start = parent ^ 1, stop
            new_first[child + 1] = end
        first, site, kind, new_first, new_site, new_kind = (
            *(new_first, new_site, new_kind),
            *(first, site, kind),
        )
    return first, site, kind


@njit
def _count(first, site, kind, bits):
    N, (sites, words) = len(first) - 1, bits.shape
    latest, earlier = np.full(sites, -1, np.int32), np.empty(first[-1], np.int32)
    for at in range(first[-1]):
        earlier[at], latest[site[at]] = latest[site[at]], at
    copies, out = np.zeros(64 * words, np.int64), np.empty(sites, np.int32)
    planes = np.zeros((int(np.log2(N)) + 1, words), np.uint64)

    def change(h, step):
        flipped, copies[h] = copies[h] ^ (copies[h] + step), copies[h] + step
        for plane in range(len(planes)):
            planes[plane, h >> 6] ^= np.uint64(flipped >> plane & 1) << np.uint64(h & 63)

    for i in range(sites):
        at = latest[i]
        while at >= 0:
            change(kind[at], 1)
            if i:
                change(kind[at - 1], -1)
            at = earlier[at]
        total = 0
        for plane in range(len(planes)):
            for word in range(_WORDS):
                total += _ones(planes[plane, word] & bits[i, word]) << plane
        out[i] = total
    return out


def by_site(alleles):
    """[haplotype, site] as [site, word]."""
    packed = np.packbits(alleles, axis=0, bitorder="little")
    return np.ascontiguousarray(np.pad(packed, ((0, 8 * _WORDS - len(packed)), (0, 0))).T).view(
        np.uint64
    )


def counts(seed, bits, weights, length, t):
    founders = np.repeat(np.arange(len(weights)), weights)
    return _count(*_evolve(seed, founders, len(bits), length, t), bits)
