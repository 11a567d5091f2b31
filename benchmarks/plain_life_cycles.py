"""The error of whole haplotypes under a life cycle, sharing no code with the package.

Individuals are diploid, crossovers are Poisson, and a genome is a number with a bit for each site.
"""

import numpy as np

_LARGE = 250_000  # individuals that stand in for an infinite population


def _generations(random, pairs, rho, numbers, *, selfing=None, males=0, male_rho=None, on_x=False):
    """The copies of generations 1, 2, ..., from [population, individual, 2]. Males come last."""
    rows = np.arange(len(pairs))[:, None]

    def females(count):
        return count - int(count * males + 0.5)

    def gametes(parents, links):
        side = random.integers(2, size=parents.shape)
        mask = side.copy()
        for site, link in enumerate(links, start=1):
            side ^= random.random(parents.shape) < (1 - np.exp(-2 * link)) / 2
            mask |= side << site
        return pairs[rows, parents, 0] & ~mask | pairs[rows, parents, 1] & mask

    def with_one_x():
        if on_x:
            pairs[:, females(pairs.shape[1]) :, 1] = pairs[:, females(pairs.shape[1]) :, 0]

    with_one_x()
    for number in numbers:
        count, shape = pairs.shape[1], (len(pairs), number)
        mothers = random.integers(females(count), size=shape)
        fathers = random.integers(females(count) if males else 0, count, size=shape)
        if selfing is not None:
            others = (mothers + random.integers(1, count, size=shape)) % count
            fathers = np.where(random.random(shape) < selfing, mothers, others)
        links = rho if male_rho is None else np.broadcast_to(male_rho, len(rho))
        pairs = np.stack([gametes(mothers, rho), gametes(fathers, links)], axis=-1)
        with_one_x()
        yield np.hstack([pairs[..., 0], pairs[:, : females(number) if on_x else number, 1]])


def squared_errors(
    genomes, rho, times, batches, replicates, seed, sizes, pairs="random", x_linked=False, **mating
):
    """[batch, time]: the mean of ‖Z_t/N - p_t‖² at rising `times`, from rows of 0 and 1."""
    random, (N, sites) = np.random.default_rng(seed), genomes.shape
    names = genomes @ (1 << np.arange(sites))

    def frequencies(populations, times_as_many, sizes):
        founders = np.tile(names, (populations, times_as_many))
        founders = random.permuted(founders, axis=1) if pairs == "random" else founders
        founders = founders.reshape(populations, -1, 2)
        founders = np.array([random.permutation(each) for each in founders])
        numbers = [
            [N * times_as_many, *(size for first, size in sizes.items() if first <= t)][-1] // 2
            for t in range(1, times[-1] + 1)
        ]
        path = _generations(random, founders, rho, numbers, on_x=x_linked, **mating)
        return np.array(
            [
                [np.bincount(each, minlength=2**sites) / len(each) for each in copies]
                for t, copies in enumerate(path, start=1)
                if t in times
            ]
        )

    p = frequencies(1, 2 * _LARGE // N, {})
    errors = (((frequencies(replicates, 1, sizes) - p) ** 2).sum(axis=2) for _ in range(batches))
    return [each.mean(axis=1) for each in errors]
