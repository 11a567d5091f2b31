"""The plain compiled way to simulate whole genomes, which `simulate.mosaic` has to beat.

Each genome is a sorted list of the founders' stretches, and every gamete copies its list. Counting
walks along the sites, with the haplotypes' numbers of copies held as bit planes.
"""

import numpy as np
from numba import njit, types
from numba.extending import intrinsic


@intrinsic
def _ones(_, word):
    return types.int64(types.uint64), lambda context, builder, kinds, given: builder.ctpop(given[0])


@njit
def _evolve(seed, haplotype, distance, t):
    """Diploids with Poisson crossovers: each genome's first stretch, and their sites and types."""
    np.random.seed(seed)
    N, length = len(haplotype), distance[-1]
    room = int(N * (t * length * 1.2 + 50))
    first, site, kind = np.arange(N + 1), np.zeros(room, np.int32), np.zeros(room, np.int32)
    new_first, new_site, new_kind = first.copy(), site.copy(), kind.copy()
    kind[:N] = np.random.permutation(haplotype)
    for _ in range(t):
        end = 0
        for child in range(N):
            parent, start, x = np.random.randint(N), 0, 0.0
            while start < len(distance):
                x += np.random.exponential()
                stop = np.searchsorted(distance, x, side="right")
                own = site[first[parent] : first[parent + 1]]
                at = first[parent] + np.searchsorted(own, start, side="right") - 1
                while start < stop and at < first[parent + 1] and site[at] < stop:
                    new_site[end], new_kind[end] = max(site[at], start), kind[at]
                    at, end = at + 1, end + 1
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
            for word in range(words):
                total += _ones(planes[plane, word] & bits[i, word]) << plane
        out[i] = total
    return out


def by_site(alleles):
    """[haplotype, site] as [site, word]."""
    packed = np.packbits(alleles, axis=0, bitorder="little")
    return np.ascontiguousarray(np.pad(packed, ((0, -len(packed) % 8), (0, 0))).T).view(np.uint64)


def counts(seed, bits, weights, distance, t):
    return _count(*_evolve(seed, np.repeat(np.arange(len(weights)), weights), distance, t), bits)
