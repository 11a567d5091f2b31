"""Ancestries of single individuals, backward in time."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.model import (
    Crossovers,
    Haplotypes,
    Model,
    Rho,
    as_counts,
    as_indices,
    as_whole,
)
from wfrecomb.model.arguments import as_list, is_list
from wfrecomb.model.genome import continuous
from wfrecomb.model.trees import tree_of_cuts
from wfrecomb.parameters import documented
from wfrecomb.simulate import kernels
from wfrecomb.simulate.request import Request

if TYPE_CHECKING:
    import xarray as xr

_DIMS = ("replicate", "t")
_TREE_WORDS = 6  # for each link of a path, while its tree is made


@documented(
    sites="The sites for which `parent` is recorded, numbered from 0. By default, all.",
)
def ancestry(
    rho: Rho | Model,
    N: int,
    t: int,
    *,
    replicates: int = 1,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    sites: Iterable[int] | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """Trace one genome's sites back to their ancestors, in a population of up to 10¹² genomes.

    Returns
    -------
    A dataset over (replicate, t). `parent` labels each site's ancestor, and equal labels are one
    genome. `coalesced` says whether two ancestors have shared a parent so far. `ancestors` and
    `segments` are their numbers, and `trapped` counts the sites between the segments of one
    ancestor. `segment_lengths(t, length)` counts the segments of all replicates by their number of
    sites.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> found = simulate.ancestry([0.1, 0.3], N=50, t=10, replicates=1000, seed=1)
    >>> float(found["ancestors"].sel(t=10).mean())
    2.504
    """
    request = Request.of(
        Model.of(rho, crossovers, ploidy, "ancestry"), t, replicates, seed, generations
    )
    N = request.model.check_size(N)
    every = request.model.n + 1
    chosen = np.array(range(every) if sites is None else as_indices(sites, "sites", every), int)
    request.check_size(len(chosen) / 2 + 4 + every / len(request.block))
    traced = kernels.ancestry.run(request.model, N, request.times, chosen, request.block)
    variables = {
        "parent": ((*_DIMS, "site"), traced.parent),
        "coalesced": (_DIMS, traced.coalesced),
        "ancestors": (_DIMS, traced.ancestors),
        "segments": (_DIMS, traced.segments),
        "trapped": (_DIMS, traced.trapped),
        "segment_lengths": (("t", "length"), traced.lengths[:, 1:]),
    }
    return request.answer(variables, {"site": chosen, "length": np.arange(1, every + 1)}, N=N)


@documented(
    individuals="The number of genomes to draw: 1 or 2.",
)
def ancestral_types(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    *,
    replicates: int = 1,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    individuals: int = 1,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """Draw the haplotypes of one or two genomes of generation `t`, by tracing them back to `z0`.

    No population is simulated, so it is quick at any N. Each generation draws its own founders.

    Returns
    -------
    A dataset with `allele` and `parent` over (replicate, t, individual, site), and `met`: whether
    ancestors of the two genomes have coalesced.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> z0 = [[60, 0], [0, 40]]  # two sites, with the haplotypes 00 and 11
    >>> found = simulate.ancestral_types([0.1], z0, t=10, replicates=3, seed=1)
    >>> found["allele"].sel(t=10, individual=0).values
    array([[1, 1],
           [1, 0],
           [0, 1]], dtype=uint16)
    """
    request = Request.of(
        Model.of(rho, crossovers, ploidy, "ancestral_types"), t, replicates, seed, generations
    )
    population = as_counts(request.model, z0)
    N, sites = int(population.weights.sum()), np.arange(population.sites)
    individuals = as_whole(individuals, "individuals", 1, 2)
    if individuals > request.model.copies(N, request.times).min():
        raise InputError(
            "Two different individuals need a population of at least 2, in each of `generations`."
        )
    request.check_size(4 + 5 * individuals * len(sites))
    times, block = request.times, request.block
    traced = kernels.ancestry.run(request.model, N, times, sites, block, individuals, population)
    alleles = kernels.ancestry.alleles(request.model, population, times, traced, block)
    variables: dict[str, Any] = {"met": (_DIMS, traced.met)}
    for name, values in {"allele": alleles, "parent": traced.parent}.items():
        apart = values.reshape(*traced.met.shape, len(sites), individuals).swapaxes(2, 3)
        variables[name] = ((*_DIMS, "individual", "site"), apart)
    return request.answer(variables, {"individual": np.arange(individuals), "site": sites}, N=N)


@documented()
def segmentation(
    rho: Rho | Model,
    t: int,
    *,
    replicates: int = 1,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """Simulate the links at which crossovers cut one genome's ancestry, in an infinite population.

    This is the paper's segmentation process (Definition 1), which has a single crossover.

    Returns
    -------
    A dataset with `cut(replicate, t, link)`, whether the link has been cut by then, and
    `tree(replicate)`: the order of the cuts as a `Tree`, or None if there were none.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> found = simulate.segmentation([0.1, 0.3], t=5, replicates=1000, seed=1)
    >>> found["cut"].sel(t=5).mean("replicate").values
    array([0.417, 0.847])
    """
    request = Request.of(
        Model.of(rho, crossovers, ploidy, "segmentation"), t, replicates, seed, generations
    )
    links, last = np.arange(request.model.n), request.generations[-1]
    request.check_size(len(links) / 8 + _TREE_WORDS * len(links) / len(request.generations))
    cut_at = kernels.segmentation.cut_times(request.model, last, links, request.block)
    paths = ({link: at for link, at in enumerate(row) if at <= last} for row in cut_at.tolist())
    variables = {
        "cut": ((*_DIMS, "link"), cut_at[:, None, :] <= request.times[:, None]),
        "tree": ("replicate", np.fromiter(map(tree_of_cuts, paths), object, len(cut_at))),
    }
    return request.answer(variables, {"link": links})


@documented(
    N="The population size in haploid genomes, or a list of sizes, which share their histories.",
)
def coalescence_estimate(
    rho: Rho | Model,
    N: int | Iterable[int],
    t: int,
    *,
    replicates: int = 10_000,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """Estimate the chance that two ancestors of one genome have shared a parent.

    It takes any number of sites, and averages that chance over simulated histories of crossovers.
    So it is unbiased, and as precise where the chance is tiny. It needs random mating at a constant
    size.

    Returns
    -------
    A dataset with `estimate(N, t)` and its standard error `se`.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> found = simulate.coalescence_estimate([0.001] * 99, N=10**4, t=50, seed=1)
    >>> found["estimate"].sel(t=50).values.round(3)
    array([0.031])
    """
    request = Request.of(
        Model.of(rho, crossovers, ploidy, "coalescence_estimate"), t, replicates, seed, generations
    )
    sizes = np.array(
        [request.model.check_size(size) for size in (as_list(N, "N") if is_list(N) else [N])]
    )
    if not len(sizes):
        raise InputError("N must hold at least one population size.")
    request.check_size(2 * len(sizes))
    killed = kernels.segmentation.killed_mass(request.model, sizes, request.times, request.block)
    se = killed.std(axis=0) / np.sqrt(len(killed) - 1) if len(killed) > 1 else killed[0] * np.nan
    variables = {"estimate": (("N", "t"), killed.mean(axis=0)), "se": (("N", "t"), se)}
    return request.answer(variables, {"N": sizes}, replicates=len(killed)).drop_vars("replicate")


@documented(
    length="Its length in Morgans, or a `Model` whose one link has that length. With two maps, "
    "lengths are on the females'.",
)
def chromosome(
    length: float | Model,
    N: int,
    t: int,
    *,
    replicates: int = 1,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> "xr.Dataset":
    """Trace a continuous chromosome back to its ancestors, in a population of up to 10¹² genomes.

    Returns
    -------
    A dataset. Over (replicate, t), it has the numbers of `ancestors` and of `segments`, and
    `trapped`: the Morgans between the segments of one ancestor, summed over the ancestors. Over
    (replicate, segment), it lists the last generation's segments from left to right:
    `segment_lengths` in Morgans, and `parent`, where equal labels are one ancestor. A replicate
    with fewer segments than the others ends in NaN and -1.

    Examples
    --------
    >>> from wfrecomb import simulate
    >>> found = simulate.chromosome(1.5, N=1000, t=20, seed=1, crossovers="poisson")
    >>> found["segments"].sel(t=20).values
    array([26])
    """
    model = continuous(length, crossovers, ploidy, "chromosome")
    request = Request.of(model, t, replicates, seed, generations)
    N, times = model.check_size(N), request.generations
    kernels.chromosome.check(model, N, times[-1])
    request.check_size(
        3 + 3 * int(kernels.chromosome.most_segments(model, N, times[-1])) // len(times)
    )
    traced = kernels.chromosome.run(model, N, request.times, request.block)
    counts = traced.segments[:, -1:]
    every = np.arange(counts.max())
    order, is_there = np.argsort(traced.starts[:, : len(every)], axis=1), every < counts
    lengths, owners = (np.take_along_axis(x, order, 1) for x in (traced.lengths, traced.owners))
    over_time, along = ("replicate", "t"), ("replicate", "segment")
    variables = {
        "ancestors": (over_time, traced.ancestors),
        "segments": (over_time, traced.segments),
        "trapped": (over_time, traced.trapped),
        "segment_lengths": (along, np.where(is_there, lengths, np.nan)),
        "parent": (along, np.where(is_there, owners, -1)),
    }
    answer = request.answer(variables, {"segment": every}, N=N)
    answer.attrs["length"] = float(answer.attrs.pop("rho")[0])
    return answer
