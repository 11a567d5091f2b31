"""The three engines in plain NumPy, as fast as it allows, with two alleles a site.

They share no code with the package, and return what its public functions return.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from wfrecomb.model import Array

Step = Callable[[Array, Array, Array, Generator], Array]


def _generation(rho: Array, trailing: Array, parents: Array, rng: Generator) -> Array:
    """`trailing[a]` masks the sites after link a."""
    N = len(parents)
    # Offspring are exchangeable, so one multinomial replaces a draw of the link for each.
    sizes = rng.multinomial(N, [*rho, max(0, 1 - rho.sum())])[:-1]
    children = parents.take(rng.integers(N, size=N), axis=0)
    second = parents.take(rng.integers(N, size=sizes.sum()), axis=0)
    first = children[: len(second)]
    first ^= (first ^ second) & trailing.repeat(sizes, axis=0)
    return children


def link_by_link(rho: Array, trailing: Array, parents: Array, rng: Generator) -> Array:
    """The generation that one writes first: each offspring draws its own link and two parents."""
    N = len(parents)
    masks = np.concatenate([trailing, 0 * trailing[:1]])
    links = rho.cumsum().searchsorted(rng.random(N), side="right")
    first, second = parents.take(rng.integers(N, size=(2, N)), axis=0)
    return first ^ (first ^ second) & masks.take(links, axis=0)


def individuals(
    rho: Array, z0: Array, t: int, replicates: int, rng: Generator, step: Step = _generation
) -> Array:
    """Counts as [replicate, 0..t, type], for up to 16 sites. A haplotype is its type's index."""
    trailing = (2 ** np.arange(len(rho), 0, -1) - 1).astype(np.uint16)
    founders = np.arange(z0.size, dtype=np.uint16).repeat(z0.ravel())
    out = np.empty((replicates, t + 1, z0.size), dtype=np.int64)
    out[:, 0] = z0.ravel()
    for path in out:
        population = founders
        for now in range(1, t + 1):
            population = step(rho, trailing, population, rng)
            path[now] = np.bincount(population, minlength=z0.size)
    return out


def diploid_poisson(rho: Array, z0: Array, t: int, replicates: int, rng: Generator) -> Array:
    """`individuals` for diploids with Poisson crossovers. Genomes 2i and 2i + 1 are a pair."""
    # An index that is hit twice switches once, so this mean gives the chance (1 - e^{-2ρ})/2.
    hits = -np.log1p(np.expm1(-2 * rho) / 2)
    N, trailing = z0.sum(), (2 ** np.arange(len(rho), 0, -1) - 1).astype(np.uint16)
    founders = np.arange(z0.size, dtype=np.uint16).repeat(z0.ravel())
    out = np.empty((replicates, t + 1, z0.size), dtype=np.int64)
    out[:, 0] = z0.ravel()
    for path in out:
        population = rng.permutation(founders)
        for now in range(1, t + 1):
            # Scattering the switches is quicker than drawing a pattern for each offspring, or than
            # shuffling offspring that were made in classes.
            masks = -rng.integers(2, size=N, dtype=bool).astype(np.uint16)
            for mask, count in zip(trailing, rng.poisson(N * hits), strict=True):
                masks[rng.integers(N, size=count)] ^= mask
            pairs = population.view(np.uint32).take(rng.integers(N // 2, size=N))
            first, second = pairs.astype(np.uint16), (pairs >> 16).astype(np.uint16)
            population = first ^ (first ^ second) & masks
            path[now] = np.bincount(population, minlength=z0.size)
    return out


def _words(alleles: Array) -> Array:
    """Site i becomes bit i % 64 of word i // 64."""
    padded = np.pad(alleles, [(0, 0), (0, -alleles.shape[1] % 64)])
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


def _marginal(population: Array, sites: Sequence[int]) -> Array:
    octets = population.view(np.uint8)
    index = np.zeros(len(population), dtype=np.uint16)
    for site in sites:
        index = index << 1 | octets[:, site // 8] >> site % 8 & 1
    return np.bincount(index, minlength=2 ** len(sites))


def wide_individuals(
    rho: Array,
    alleles: Array,
    weights: Array,
    t: int,
    marginals: Sequence[Sequence[int]],
    replicates: int,
    rng: Generator,
    step: Step = _generation,
) -> Array:
    """Generation t's counts as [replicate, type], with the marginals laid end to end."""
    trailing = _words(np.arange(len(rho) + 1) > np.arange(len(rho))[:, None])
    founders = _words(alleles).repeat(weights, axis=0)
    out = []
    for _ in range(replicates):
        population = founders
        for _ in range(t):
            population = step(rho, trailing, population, rng)
        out.append(np.concatenate([_marginal(population, sites) for sites in marginals]))
    return np.array(out)


def _phi(rho: Array, p: Array) -> Array:
    """Φ on [type, replicate]: with replicates last, every inner loop is long."""
    replicates = p.shape[1]
    heads = [p]
    for _ in rho:
        heads.append(heads[-1][0::2] + heads[-1][1::2])
    after, tail = max(0, 1 - rho.sum()) * p, p
    for weight, head in zip(rho, heads[:0:-1], strict=True):
        tail = tail[: len(tail) // 2] + tail[len(tail) // 2 :]
        after += (weight * head[:, None] * tail).reshape(-1, replicates)
    return after


def counts(rho: Array, z0: Array, t: int, replicates: int, rng: Generator) -> Array:
    """Counts as [replicate, 0..t, type]."""
    N = z0.sum()
    out = np.empty((replicates, t + 1, z0.size), dtype=np.int64)
    out[:, 0] = z0.ravel()
    for now in range(t):
        p = _phi(rho, np.divide(out[:, now].T, N, order="C"))
        # Rounding can lift a frequency of 1 just above it.
        out[:, now + 1] = rng.multinomial(N, p.T.clip(max=1))
    return out


def ancestry(rho: Array, N: int, t: int, replicates: int, rng: Generator) -> dict[str, Array]:
    """The partition process in generation t, for up to 16 sites.

    The parts of all replicates are one vector of bit masks, and `owner` has the replicate of each.
    """
    sites = len(rho) + 1
    if replicates * N << sites >= 2**63:
        raise ValueError("A replicate, a parent and a part must fit in one integer.")
    holds = (np.arange(2**sites)[:, None] >> np.arange(sites) & 1).astype(bool)
    first, last = holds.argmax(axis=1), sites - 1 - holds[:, ::-1].argmax(axis=1)
    position = np.append(0, rho.cumsum())
    span = position[last] - position[first]

    owner, parts = np.arange(replicates), np.full(replicates, 2**sites - 1)
    coalesced = np.zeros(replicates, dtype=bool)
    for _ in range(t):
        u = rng.random(len(parts))
        cut = np.flatnonzero(u < span[parts])
        whole = parts[cut]
        after = position.searchsorted(position[first[whole]] + u[cut], side="right")
        trailing = whole >> after << after
        parts[cut] = whole ^ trailing
        owner, parts = np.append(owner, owner[cut]), np.append(parts, trailing)

        # Sorting brings together the parts that chose the same parent.
        keys = np.sort((owner * N + rng.integers(N, size=len(parts))) << sites | parts)
        chosen, parts = keys >> sites, keys & 2**sites - 1
        owner = chosen // N
        repeats = np.flatnonzero(chosen[1:] == chosen[:-1]) + 1
        coalesced[owner[repeats]] = True
        np.bitwise_or.at(parts, chosen.searchsorted(chosen[repeats]), parts[repeats])
        owner, parts = np.delete(owner, repeats), np.delete(parts, repeats)

    starts = owner.searchsorted(np.arange(replicates))
    labels = (holds * first[:, None]).astype(np.uint8)
    # windows[k] counts the runs of k + 1 sites. Its second difference counts the maximal ones.
    windows, runs, seen = [], np.arange(2**sites), np.bincount(parts, minlength=2**sites)
    for _ in range(sites + 2):
        windows.append(np.bitwise_count(runs) @ seen)
        runs &= runs >> 1
    return {
        "parent": np.add.reduceat(labels.take(parts, axis=0), starts, dtype=np.uint8),
        "coalesced": coalesced,
        "ancestors": np.diff(starts, append=len(parts)),
        "segments": np.add.reduceat(np.bitwise_count(parts & ~(parts >> 1)), starts, dtype=int),
        "trapped": np.add.reduceat((last - first + 1)[parts], starts) - sites,
        "segment_lengths": np.diff(windows, 2),
    }
