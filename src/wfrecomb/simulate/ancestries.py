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
from wfrecomb.simulate import kernels
from wfrecomb.simulate.request import Request

if TYPE_CHECKING:
    import xarray as xr

_DIMS = ("replicate", "t")
_TREE_WORDS = 6  # for each link of a path, while its tree is made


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
    """The partition process Σ of Section 3.1, among N ≤ 10¹² genomes.

    Over (replicate, t), for `generations` (default: 0..t), the answer has:
    `parent` of each of `sites` (default: all), where equal labels share an ancestor;
    `coalesced`, whether any coalescence has happened so far; the numbers of `ancestors` and of
    their `segments`; and `trapped`, the sites that lie between the segments of one ancestor.
    `segment_lengths(t, length)` counts the segments of all replicates by their number of sites.
    Among diploids, a coalescence is two parts choosing the same individual.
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
    """Steps (A1) to (A3): the types of one or two individuals, drawn from their joint ancestry.

    The answer has `allele` and `parent` over (replicate, t, individual, site), and `met`: whether
    ancestors of two individuals have coalesced. Each `t` draws its own founders from `z0`.
    At ploidy 2, the `individuals` are genomes.
    """
    request = Request.of(
        Model.of(rho, crossovers, ploidy, "ancestral_types"), t, replicates, seed, generations
    )
    population = as_counts(request.model, z0)
    N, sites = int(population.weights.sum()), np.arange(population.sites)
    individuals = as_whole(individuals, "individuals", 1, 2)
    if individuals > request.model.copies(N, request.times).min():
        raise InputError("Two different individuals need a population of at least 2.")
    request.check_size(4 + 5 * individuals * len(sites))
    times, block = request.times, request.block
    traced = kernels.ancestry.run(request.model, N, times, sites, block, individuals, population)
    alleles = kernels.ancestry.alleles(request.model, population, times, traced, block)
    variables: dict[str, Any] = {"met": (_DIMS, traced.met)}
    for name, values in {"allele": alleles, "parent": traced.parent}.items():
        apart = values.reshape(*traced.met.shape, len(sites), individuals).swapaxes(2, 3)
        variables[name] = ((*_DIMS, "individual", "site"), apart)
    return request.answer(variables, {"individual": np.arange(individuals), "site": sites}, N=N)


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
    """The segmentation process F of Definition 1.

    The answer has `cut(replicate, t, link)`, whether the link is in F_t, and `tree(replicate)`,
    each path's topology in the last generation: a `Tree`, or None if nothing was cut.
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
    """The chance of any coalescence, 1 - P(Ω_t), as the mean of 1 - Π q over paths without any.

    The estimate is unbiased, keeps its relative error at any N, and serves several N with the same
    paths. The answer has `estimate(N, t)` and its standard error `se`.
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
    """The ancestry of one continuous chromosome of `length` Morgans, among N ≤ 10¹² genomes.

    A `Model` with one link can stand for `length`. With two maps, lengths are on the females'.

    Over (replicate, t), for `generations` (default: 0..t), the answer has the numbers of
    `ancestors` and of `segments`, and `trapped`: the Morgans that lie between the segments of one
    ancestor, summed over the ancestors.

    Over (replicate, segment), it lists the segments of the last of these generations from left to
    right: `segment_lengths` in Morgans, and `parent`, where equal labels share an ancestor. A
    replicate with fewer segments than the others ends in NaN and -1.
    """
    request = Request.of(continuous(length, crossovers, ploidy), t, replicates, seed, generations)
    model, times = request.model, request.generations
    N = model.check_size(N)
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
