"""Whole genomes: the frequencies of millions of SNPs, and the genealogy behind them."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.machine import usable_memory
from wfrecomb.model import Array, Haplotypes, Model, Rho, as_counts, as_whole, limits
from wfrecomb.model.arguments import as_array, is_list
from wfrecomb.model.genome import Sites
from wfrecomb.model.populations import as_start
from wfrecomb.model.records.pedigree import OwnGenomes, Pedigree
from wfrecomb.simulate.mosaic import trees
from wfrecomb.simulate.mosaic.engine import Engine, Sample, memory
from wfrecomb.simulate.mosaic.gametes import switches_of
from wfrecomb.simulate.request import Request
from wfrecomb.simulate.rng.streams import Block

if TYPE_CHECKING:
    import tskit
    import xarray as xr


def mosaic(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    *,
    replicates: int = 1,
    seed: int | None = None,
    generations: Iterable[int] | None = None,
    pedigree: Pedigree | None = None,
) -> "xr.Dataset":
    """Simulate whole genomes, and count the alleles at every site.

    The law is exactly that of `individuals`. Genomes are carried as stretches of the founders', so
    the number of sites costs time only in the generations that you ask for.

    Parameters
    ----------
    rho : Model
        The map, in Morgans, the crossovers and the life cycle.
    z0 : Haplotypes
        Generation 0, on up to 10⁷ sites. Its weights are counts, which sum to N genomes.
    t : int
        The last generation.
    replicates : int
        The number of independent populations.
    seed : int, optional
        The same seed gives the same populations.
    generations : list of int, optional
        Those in which alleles are counted. By default, all from 0 to `t`.
    pedigree : Pedigree, optional
        A recorded one, from `read_pedigree`, in place of the model's mating. `z0` is dealt out to
        its founders at random. With `pairs="given"`, two rows for each founder are their own.

    Returns
    -------
    xarray.Dataset
        `count(replicate, t, site)` is the number of alleles other than 0, out of `copies(t, site)`.
        Over (replicate, t), `junctions` is the mean number of times that a genome changes from one
        founding genome to another, and `founders` the mean number of those that are left at a site.

    Examples
    --------
    >>> z0 = Haplotypes([[0, 1, 1], [1, 0, 1]], [30, 10])
    >>> genomes = mosaic(Model([0.2, 1.5], "poisson", 2), z0, t=5, replicates=100, seed=1)
    >>> genomes["count"].sel(replicate=0, t=0).values.tolist()
    [10, 30, 40]
    """
    model = Model.of(rho, use="mosaic")
    request = Request.of(model, t, replicates, seed, generations, limits.GENOME_SITES)
    if (pedigree := _as_pedigree(pedigree)) and generations is None:
        recorded = [each for each in pedigree.generations if each in request.generations]
        request = replace(request, generations=recorded or request.generations[-1:])
    request.check_size((model.n + 1) / 2 + 3)
    engine = _engine(request, z0, pedigree, [Sample(each) for each in request.generations])
    seen, sites = engine.run(request.block), model.n + 1
    copies = np.broadcast_to(seen.copies[0, :, None], (len(request.generations), sites))
    variables = {
        "count": (("replicate", "t", "site"), seen.counts),
        "copies": (("t", "site"), copies),
        "junctions": (("replicate", "t"), seen.junctions),
        "founders": (("replicate", "t"), seen.founders),
    }
    return request.answer(variables, {"site": np.arange(sites)}, N=engine.N)


def tree_sequence(
    rho: Rho | Model,
    z0: ArrayLike | Haplotypes,
    t: int,
    *,
    replicate: int = 0,
    seed: int | None = None,
    individuals: int | None = None,
    positions: Any = None,
    pedigree: Pedigree | None = None,
) -> "tskit.TreeSequence":
    """The genealogy of one replicate of `mosaic`, with the founders' alleles.

    Parameters
    ----------
    rho, z0, t, seed, pedigree
        As in `mosaic`.
    replicate : int
        Which of its replicates, from 0.
    individuals : int, optional
        The size of a random sample of generation `t`. By default, everybody.
    positions : optional
        Of the sites, in base pairs. Or the table `read(...).sites`, which also brings chromosomes
        and the names of alleles. By default, site i lies at i.

    Returns
    -------
    tskit.TreeSequence
        It is simplified, but keeps the founders as its roots, so msprime can recapitate it.
        Chromosomes lie end to end, and its metadata says where each starts.

    Examples
    --------
    >>> z0 = Haplotypes([[0, 1, 1], [1, 0, 1]], [30, 10])
    >>> model = Model([0.2, 1.5], "poisson", 2)
    >>> trees = tree_sequence(model, z0, t=5, seed=1, positions=[100, 2000, 9000])
    >>> trees.num_individuals, trees.sites_position.tolist()
    (20, [100.0, 2000.0, 9000.0])
    """
    model = Model.of(rho, use="tree_sequence")
    request = Request.of(model, t, 1, seed, [t], limits.GENOME_SITES)
    engine, block = sampled(request, z0, replicate, individuals, pedigree)
    sites = _as_sites(positions, as_start(model, z0).shape)
    chosen = {"t": request.generations[0], "N": engine.N, "individuals": len(engine.members)}
    about = {"seed": block.seed, "replicate": block.start, **chosen, "model": model.description}
    provenance = {
        "software": {"name": "wfrecomb", "version": version("wfrecomb")},
        "parameters": {"command": "tree_sequence", **about},
    }
    return trees.record(engine, block, sites, provenance)


def sampled(
    request: Request,
    z0: ArrayLike | Haplotypes,
    replicate: int,
    individuals: int | None,
    pedigree: Pedigree | None,
) -> tuple[Engine, Block]:
    """An engine for the genotypes of some individuals in the request's one generation."""
    replicate, [t] = as_whole(replicate, "replicate", 0, limits.SAMPLES), request.generations
    block = Block(request.block.seed, replicate, replicate + 1)
    members = (engine := _engine(request, z0, pedigree, [Sample(t)])).members
    if individuals is not None:
        size = as_whole(individuals, "individuals", 1, len(members))
        lots = hashlib.shake_128(f"{block.seed} {replicate} {t}".encode()).digest(8 * len(members))
        members = np.sort(members[np.argsort(np.frombuffer(lots, "<u8"), kind="stable")[:size]])
    return engine.with_samples([Sample(t, members=members, genotypes=True)]), block


def _as_pedigree(pedigree: object) -> Pedigree | None:
    if not (pedigree is None or isinstance(pedigree, Pedigree)):
        raise InputError("pedigree must come from wfrecomb.read_pedigree.")
    return pedigree


def _engine(
    request: Request, z0: ArrayLike | Haplotypes, pedigree: Pedigree | None, samples: list[Sample]
) -> Engine:
    model, t = request.model, request.generations[-1]
    if pedigree := _as_pedigree(pedigree):
        start = as_start(model, z0)
        if model.pairs == "given" and start.weights.tolist() == [1] * 2 * pedigree.founders:
            start = OwnGenomes.of_rows(start)
        population = pedigree.founding(model, start)
        pedigree.check_generations(request.generations)
        size = 2 * len(pedigree.ids)
    else:
        population = as_counts(model, z0)
        N = as_whole(population.weights.sum(), "N", 1, limits.INDIVIDUALS)
        size = as_whole(model.largest_size(N, t), "Each of sizes", 1, limits.INDIVIDUALS)
    needed = memory(switches_of(model), model.n + 1, size, t)
    if needed > 2**27 and needed > usable_memory():
        raise InputError(
            f"{size:,} such genomes need about {needed / 1e9:,.1f} GB of memory by generation "
            f"{t:,}, and this machine has {usable_memory() / 1e9:,.1f} GB. Lower N or t, or take "
            "one chromosome at a time."
        )
    return Engine(model, population, samples, pedigree)


def _as_sites(given: Any, shape: tuple[int, ...]) -> Sites:
    if isinstance(given, Sites):
        if len(given.positions):
            _as_positions(given.positions, given)
        return given
    if not (given is None or is_list(given)):
        raise InputError("positions must be a list of base pairs, or the table read(...).sites.")
    table = given if hasattr(given, "columns") else {} if given is None else {"position": given}
    positions = as_array(table["position"], "positions") if "position" in table else None
    chromosomes = list(table["chromosome"]) if "chromosome" in table else []
    numbered = {size: tuple(map(str, range(size))) for size in set(shape)}
    alleles = (
        map(tuple, table["alleles"]) if "alleles" in table else map(numbered.__getitem__, shape)
    )
    sites = Sites(alleles, (), chromosomes)
    if len(sites.alleles) != len(shape):
        raise InputError(f"positions must have a row for each of the {len(shape):,} sites.")
    if positions is not None:
        sites.positions = _as_positions(positions, sites)
    return sites


def _as_positions(positions: Array, sites: Sites) -> Array:
    count = len(sites.alleles)
    if positions.shape == (count,) and positions.dtype.kind in "iuf":
        positions = positions.astype(float)
        begins = np.diff(sites.chromosomes.codes) != 0 if len(sites.chromosomes) else False
        rises = (positions[1:] >= positions[:-1]) | begins
        in_range = np.all((positions >= 0) & (positions < 2**48))
        if in_range and not np.any(positions % 1) and rises.all():
            return positions.astype(np.int64)
    raise InputError(
        f"positions must be {count:,} whole numbers of base pairs, one for each site, in rising "
        "order along each chromosome."
    )
