"""The founders and the map at a study's sites, whether or not their haplotypes are known."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wfrecomb.config.arms import Arms
from wfrecomb.config.families import Family, rho_label
from wfrecomb.config.links import chromosomes_by_map
from wfrecomb.config.schema import Sweep
from wfrecomb.config.source import Initial
from wfrecomb.errors import InputError
from wfrecomb.inputs.chromosomes import bare
from wfrecomb.inputs.observed.data import Data
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.genome import Sites
from wfrecomb.model.records.bits import Bits, runs_of_sites
from wfrecomb.simulate.mosaic.gametes import switches_of

_MOST_SWITCHES, _STAND_IN_MORGANS = 40, 4.0


def at_observed_sites(sweep: Sweep, data: Data, wanted: Array) -> Sweep:
    """A preset has no sites of its own, and takes those of the data."""
    if not sweep.initial.preset:
        return sweep
    keys: dict[str, Any] = {"initial": Initial(preset="coupled")}
    rows = np.flatnonzero(wanted).tolist()
    if sweep.markers or sweep.positions:
        pass
    elif data.positions and data.chromosomes:
        arms, first = Arms(sweep.arms), dict[str, str]()
        names = {x: first.setdefault(bare(x), x) for x in dict.fromkeys(data.chromosomes)}
        order = {x: arms.places.get(x, (len(arms.groups) + i, 0)) for i, x in enumerate(first)}
        rank = {name: order[bare(name)] for name in names.values()}
        places = {(names[data.chromosomes[row]], data.positions[row]) for row in rows}
        ordered = sorted(places, key=lambda place: (rank[place[0]], place[1]))
        keys["chromosome"], keys["positions"] = map(list, zip(*ordered, strict=True))
    elif data.positions:
        keys["positions"] = sorted({data.positions[row] for row in rows})
    elif sweep.rate is not None:
        raise InputError("a rate needs the sites' positions, and the data have none. Give a map.")
    else:
        keys["markers"] = ["all"] if sweep.map else [*dict.fromkeys(data.ids[i] for i in rows)]
    return sweep.model_copy(update=keys)


def with_chromosomes(family: Family, sweep: Sweep, folder: Path) -> Family:
    """Sites that only the map places get the names of their chromosomes from it."""
    genome = family.population.sites
    if len(genome.chromosomes) or not (sweep.map and genome.are_named):
        return family
    names = list(genome.names)
    found = chromosomes_by_map(sweep, folder, names, [])
    on = [str(each.name) for each in found for _ in names[each.sites]]
    return replace(family, genome=Sites(genome.alleles, names, on, genome.positions.tolist()))


def carriers(haplotypes: Haplotypes, sites: Array) -> Haplotypes:
    """At these sites alone, with 1 for every allele but the first."""
    if len(sites) == haplotypes.sites and max(haplotypes.shape) <= 2:
        return haplotypes
    shape = len(haplotypes.weights), len(sites)

    def part(run: slice) -> Array:
        first, last = sites[run][[0, -1]]
        if last - first > 4 * len(sites[run]):
            return np.asarray(haplotypes.alleles[:, sites[run]] > 0)
        return np.asarray(haplotypes.alleles[:, first : last + 1][:, sites[run] - first] > 0)

    bits: Any = Bits.joined(map(part, runs_of_sites(*shape)))
    return replace(haplotypes, alleles=bits, shape=(2,) * len(sites))


def frequencies(haplotypes: Haplotypes, weights: Array) -> Array:
    """Of all alleles but the first. The sums are exact, so a fixed allele has 0 or 1."""
    whole = np.ceil(weights / weights.sum() * 2**30)
    runs = runs_of_sites(len(weights), haplotypes.sites)
    sums = np.concatenate([whole @ (haplotypes.alleles[:, run] > 0) for run in runs])
    return np.asarray(sums / whole.sum())


def _links_between(rho: Array, sites: Array) -> Array:
    return np.add.reduceat(rho[: sites[-1]], sites[:-1]) if len(sites) > 1 else rho[:0]


def narrowed(family: Family, sites: Array, ids: list[str], has_haplotypes: bool) -> Family:
    """With these sites alone. Those that have one of the `ids` are called by it."""
    genome, [model] = family.population.sites, family.models.values()
    model = model.remapped(lambda rho: _links_between(rho, sites))
    if not has_haplotypes and switches_of(model) > _MOST_SWITCHES:
        # Alleles that are dealt out independently need no free recombination, which is slow.
        model = model.remapped(lambda rho: rho.clip(max=_STAND_IN_MORGANS / len(rho)))
    chosen = sites.tolist()
    own = [genome.names[i] for i in chosen] if genome.are_named else [""] * len(chosen)
    chromosomes = [genome.chromosomes[i] for i in chosen] if len(genome.chromosomes) else []
    positions = genome.positions[sites].tolist() if len(genome.positions) else []
    names = [a or b for a, b in zip(ids, own, strict=True)]
    alleles = [genome.alleles[i][:2] for i in chosen]
    return replace(
        family,
        genome=Sites(alleles, names if any(names) else (), chromosomes, positions),
        rho={rho_label(tuple(model.rho.tolist())): model.rho},
        male_rho=None if family.male_links is None else model.male_links.tolist(),
    )


def places_on_map(model: Model) -> tuple[Array, Array]:
    """The chromosome of each site by number, and its Morgans from the start of that."""
    begins = np.append(True, np.isinf(model.rho))
    morgans = np.cumsum(np.where(begins, 0, np.append(0, model.mean_rho)))
    chromosomes = np.cumsum(begins) - 1
    return chromosomes, morgans - morgans[begins][chromosomes]
