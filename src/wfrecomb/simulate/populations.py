"""Whole populations, forward in time."""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Crossovers, Haplotypes, Model, Rho, as_counts, as_whole, limits
from wfrecomb.model.arguments import as_list
from wfrecomb.model.marginals import Marginal, choose_marginals, haplotype_labels
from wfrecomb.simulate import kernels
from wfrecomb.simulate.request import Request
from wfrecomb.simulate.rng.streams import Block

if TYPE_CHECKING:
    import xarray as xr

Engine = Callable[[Model, Haplotypes, Array, Sequence[Marginal], Block], Array]
Marginals = Iterable[Iterable[int]] | None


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
    """The Wright–Fisher model of Section 2.1: every offspring chooses its crossovers and parents.

    `z0` holds the counts of N ≤ 10⁸ genomes. The answer is `counts(replicate, t,
    haplotype)` in the order of `z0.ravel()`, for `generations` (default: 0..t). Where a life
    cycle can change their sum, the coordinate `copies` gives it for each generation.

    `marginals` lists sets of sites to count instead of whole haplotypes. A sparse `z0` with more
    than 1,024 types defaults to windows and far-apart sites.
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
    """The same law as `individuals`, drawn as Z_t ~ Multinomial(N, Φ(Z_{t-1}/N)), for N ≤ 10¹².

    The cost follows the number of types and not N. It has no meaning for diploids.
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
        raise InputError(f"Choose marginals with 1 to {limits.DENSE_TYPES:,} types in all.")
    request.check_size(sum(sizes))
    counted = engine(request.model, population, request.times, views, request.block)
    coords: dict[str, Any] = {"haplotype": np.array(haplotype_labels(views), dtype=object)}
    if marginals is not None or len(views[0].sites) < population.sites or len(views) > 1:
        names = np.array([view.name for view in views], dtype=object)
        coords["marginal"] = ("haplotype", np.repeat(names, sizes))
    variables = {"counts": (("replicate", "t", "haplotype"), counted)}
    model, N = request.model, int(population.weights.sum())
    if not model.has_standard_ancestry:
        coords["copies"] = "t", model.copies(N, request.times, population.males_among(N))
    return request.answer(variables, coords, N=N)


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
    """Every haplotype of generation `t` in one replicate of `individuals`, with its count."""
    request = Request.of(Model.of(rho, crossovers, ploidy, "final_population"), t, 1, seed, [t])
    population = as_counts(request.model, z0)
    request.check_size(
        largest_size(request, population.weights.sum()) * (1 + population.sites / 16)
    )
    replicate = as_whole(replicate, "replicate", 0, limits.SAMPLES)
    return kernels.individuals.last_population(
        request.model, population, int(request.times[0]), request.block.seed, replicate
    )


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
    """Populations without types: the paper's step (F1).

    Over (replicate, t, individual), the answer has the `founder` and the `parent` of each site,
    and for each link whether the individual was pieced together by a `crossover` there. At
    ploidy 2, `individual` numbers the genomes, and 2i and 2i + 1 are a pair: from the mother and
    from the father. Females come before males. A genome that a generation lacks, such as a male's
    second X, has the founder -1.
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
