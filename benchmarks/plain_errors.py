"""The error of whole haplotypes, from plain loops that share no code with the package.

A genome is a row of words with a bit for each site. p_t is sampled by following sites backward.
"""

import numba
import numpy as np

SINGLE = -1  # in place of m


@numba.njit(forceinline=True, _nrt=False)  # a call and its reference counts would take most time
def _meiosis(positions, tails, m, mask):
    """Set the bits of the sites that come from the second parent, and say whether there are any."""
    for word in range(len(mask)):
        mask[word] = 0
    is_crossed, x, skip = False, 0.0, np.random.randint(m + 1) if m > 0 else 0
    while True:
        x += np.random.random() if m == SINGLE else np.random.exponential(0.5 / (m + 1))
        if x >= positions[-1]:
            return is_crossed
        if m == SINGLE or (skip == 0 and np.random.random() < 0.5):
            site, is_crossed = np.searchsorted(positions, x), True
            for word in range(len(mask)):
                mask[word] ^= tails[site, word]
        if m == SINGLE:
            return is_crossed
        skip = m if skip == 0 else skip - 1


@numba.njit
def _name(genome):
    name = np.uint64(0)
    for word in genome:
        name = (name ^ word) * np.uint64(0xFF51AFD7ED558CCD)
        name = (name ^ name >> np.uint64(33)) * np.uint64(0xC4CEB9FE1A85EC53)
        name ^= name >> np.uint64(33)
    return name


@numba.njit
def _forward(founders, positions, tails, m, ploidy, times, replicates):
    (N, words), mask = founders.shape, tails[0].copy()
    names = np.zeros((len(times), replicates, N), np.uint64)
    for replicate in range(replicates):
        parents, children = founders[np.random.permutation(N)], founders.copy()
        for t in range(1, times[-1] + 1):
            for child in range(N):
                a = b = int(np.random.random() * N)
                if _meiosis(positions, tails, m, mask):
                    b = a ^ 1 if ploidy == 2 else int(np.random.random() * N)
                for i in range(words):
                    children[child, i] = parents[a, i] & ~mask[i] | parents[b, i] & mask[i]
            parents, children = children, parents
            for when in np.flatnonzero(times == t):
                for child in range(N):
                    names[when, replicate, child] = _name(parents[child])
    return names


@numba.njit
def _from_solution(founders, positions, tails, m, t, draws):
    names, mask, words = np.zeros(draws, np.uint64), tails[0].copy(), tails.shape[1]
    parts, genome = tails.copy(), mask.copy()
    for draw in range(draws):
        parts[0], count, genome[:] = tails[0], 1, 0
        for _ in range(t):
            for part in range(count):
                if _meiosis(positions, tails, m, mask):
                    taken = left = np.uint64(0)
                    for i in range(words):
                        taken |= parts[part, i] & mask[i]
                        left |= parts[part, i] & ~mask[i]
                    if taken and left:
                        for i in range(words):
                            parts[count, i] = parts[part, i] & mask[i]
                            parts[part, i] &= ~mask[i]
                        count += 1
        for part in range(count):
            founder = np.random.randint(len(founders))
            for i in range(words):
                genome[i] |= founders[founder, i] & parts[part, i]
        names[draw] = _name(genome)
    return names


@numba.njit
def _seed(seed):
    np.random.seed(seed)


def _packed(bits):
    padded = np.pad(bits.astype(bool), [(0, 0), (0, -bits.shape[1] % 64)])
    return np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)


def _alike(names):
    """The ordered pairs within a row that have one type, summed over the rows."""
    names = np.sort(names, axis=-1)
    is_first = np.ones(names.shape, bool)
    is_first[..., 1:] = names[..., 1:] != names[..., :-1]
    return float((np.diff(np.flatnonzero(is_first), append=names.size) ** 2).sum())


def squared_errors(genomes, rho, m, ploidy, times, replicates, draws, seed):
    """Unbiased estimates of E‖Z_t/N - p_t‖² at rising `times` above 0, from rows of 0 and 1."""
    _seed(seed)
    founders, N = _packed(genomes), len(genomes)
    meiosis = np.append(0, np.cumsum(rho)), _packed(np.tri(genomes.shape[1]).T), m
    found = []
    by_time = _forward(founders, *meiosis, ploidy, np.array(times), replicates)
    for t, names in zip(times, by_time, strict=True):
        drawn = _from_solution(founders, *meiosis, t, draws)
        types, counts = np.unique(drawn, return_counts=True)
        place = np.searchsorted(types, names).clip(max=len(types) - 1)
        shared = (counts[place] * (types[place] == names)).mean() / draws
        solution = (_alike(drawn) - draws) / (draws * (draws - 1))
        found.append(_alike(names) / (replicates * N**2) - 2 * shared + solution)
    return np.array(found)
