"""Whole populations, forward in time."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Crossovers, Haplotypes, Model, Rho, as_counts, as_whole, limits
from wfrecomb.model.arguments import as_list
from wfrecomb.model.marginals import Marginal, choose_marginals, haplotype_labels
from wfrecomb.parameters import documented
from wfrecomb.simulate import kernels
from wfrecomb.simulate.request import Request
from wfrecomb.simulate.rng.streams import Block

if TYPE_CHECKING:
    import xarray as xr

Engine = Callable[[Model, Haplotypes, Array, Sequence[Marginal], Block], Array]
Marginals = Iterable[Iterable[int]] | None


@documented()
def individuals(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    *,
    replicates: int = 1,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    marginals: Marginals = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """Simulate whole populations forward in time, offspring by offspring.

    This is the Wright–Fisher model, for up to 10⁸ genomes and under every `Model`.

    Returns
    -------
    A dataset with `counts(replicate, t, haplotype)`, in the order of the flattened `z0`. Where a
    life cycle can change their sum, the coordinate `copies` gives it for each generation.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> z0 = [[60, 0], [0, 40]]  # two sites, with the haplotypes 00 and 11
    >>> found = simulate.individuals([0.1], z0, t=10, replicates=2, seed=1)
    >>> found["counts"].sel(t=10).values
    array([[34, 21, 10, 35],
           [37, 11,  7, 45]])
    """
    request = Request.of(
        Model.of(rho, crossovers, ploidy, "individuals"), t, replicates, seed, generations
    )
    largest_size(request, round(Haplotypes.of(z0).weights.sum()))
    return _counted(kernels.individuals.run, request, z0, marginals)


def largest_size(request: Request, N: int) -> int:
    """The size of the largest generation, if an engine can hold all its individuals."""
    model, N = request.model, request.model.check_size(as_whole(N, "N", 1, limits.INDIVIDUALS))
    size = model.largest_size(N, request.generations[-1])
    return as_whole(size, "Each of sizes", 1, limits.INDIVIDUALS)


@documented()
def counts(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    *,
    replicates: int = 1,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    marginals: Marginals = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """Simulate haploid populations of up to 10¹² genomes, by drawing only the haplotypes' counts.

    The result has the same distribution as that of `individuals`. The time depends on the number of
    haplotypes, and not on N.

    Returns
    -------
    A dataset with `counts(replicate, t, haplotype)`, in the order of the flattened `z0`. Where a
    life cycle can change their sum, the coordinate `copies` gives it for each generation.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> z0 = [[6 * 10**8, 0], [0, 4 * 10**8]]
    >>> simulate.counts([0.1], z0, t=10, seed=1)["counts"].sel(t=10).values
    array([[443616172, 156294394, 156322530, 243766904]])
    """
    request = Request.of(
        Model.of(rho, crossovers, ploidy, "counts"), t, replicates, seed, generations
    )
    return _counted(kernels.counts.run, request, z0, marginals)


def _counted(
    engine: Engine, request: Request, z0: ArrayLike | Haplotypes, marginals: Marginals
) -> "xr.Dataset":
    population = as_counts(request.model, z0)
    if marginals is not None:
        sets = as_list(marginals, "marginals", "[(0, 1), (0, 5)]")
        sets = [as_list(sites, "Each of marginals") for sites in sets]
        views = tuple(dict.fromkeys(Marginal.of(population.shape, sites) for sites in sets))
    elif isinstance(z0, Haplotypes):
        views = choose_marginals(population)
    else:
        views = (Marginal.of(population.shape),)
    sizes = [view.size for view in views]
    if not 0 < sum(sizes) <= limits.DENSE_TYPES:
        raise InputError(
            f"Choose marginals with 1 to {limits.DENSE_TYPES:,} possible haplotypes in all."
        )
    request.check_size(sum(sizes))
    model, N = request.model, int(population.weights.sum())
    as_whole(model.largest_size(N, request.generations[-1]), "Each of sizes", 1, limits.POPULATION)
    counted = engine(request.model, population, request.times, views, request.block)
    coords: dict[str, Any] = {"haplotype": np.array(haplotype_labels(views), dtype=object)}
    if marginals is not None or len(views[0].sites) < population.sites or len(views) > 1:
        names = np.array([view.name for view in views], dtype=object)
        coords["marginal"] = ("haplotype", np.repeat(names, sizes))
    variables = {"counts": (("replicate", "t", "haplotype"), counted)}
    if not model.has_standard_ancestry:
        coords["copies"] = "t", model.copies(N, request.times, population.males_among(N))
    return request.answer(variables, coords, N=N)


@documented(
    seed="The seed that `individuals` was given. Without one, one is drawn.",
)
def final_population(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    *,
    replicate: int = 0,
    seed: int | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> Haplotypes:
    """The whole haplotypes of generation `t`, in one replicate of `individuals`.

    Returns
    -------
    `Haplotypes` with their counts.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> z0 = [[60, 0], [0, 40]]  # two sites, with the haplotypes 00 and 11
    >>> simulate.final_population([0.1], z0, t=10, seed=1).marginal()
    array([[34, 21],
           [10, 35]])
    """
    request = Request.of(Model.of(rho, crossovers, ploidy, "final_population"), t, 1, seed, [t])
    population = as_counts(request.model, z0)
    request.check_size(
        largest_size(request, population.weights.sum()) * (1 + population.sites / 16)
    )
    replicate = as_whole(replicate, "replicate", 0, limits.SAMPLES)
    return kernels.individuals.last_population(
        request.model, population, int(request.times[0]), request.block.seed, replicate
    )


@documented()
def founders(
    rho: Rho | Model,
    N: int,
    t: int,
    *,
    replicates: int = 1,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """Simulate which genome of generation 0 each site of each genome descends from.

    Among diploids, the genomes 2i and 2i + 1 are an individual: from its mother and from its
    father. Females come before males.

    Returns
    -------
    A dataset over (replicate, t, individual), where `individual` numbers the genomes. It has each
    site's `founder` and its `parent` in the generation before, and for each link whether a
    `crossover` has joined the ancestry there. A genome that a generation lacks, such as a male's
    second X, has the founder -1.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> found = simulate.founders([0.3, 0.3], N=4, t=2, seed=1)
    >>> found["founder"].sel(replicate=0, t=2).values
    array([[2, 2, 2],
           [3, 2, 2],
           [3, 1, 1],
           [1, 2, 2]], dtype=int32)
    """
    request = Request.of(
        Model.of(rho, crossovers, ploidy, "founders"), t, replicates, seed, generations
    )
    size, N, n = largest_size(request, N), int(N), request.model.n
    request.check_size(size * (n + 1) * (9 / 8 + 1 / len(request.block) / len(request.generations)))
    pedigrees = kernels.founders.run(request.model, N, request.times, request.block)
    dims = ("replicate", "t", "individual")
    variables = {
        "founder": ((*dims, "site"), pedigrees.founder),
        "parent": ((*dims, "site"), pedigrees.parent),
        "crossover": ((*dims, "link"), pedigrees.crossover),
    }
    coords = {"individual": np.arange(size), "site": np.arange(n + 1), "link": np.arange(n)}
    return request.answer(variables, coords, N=N)
