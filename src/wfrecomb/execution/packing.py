"""What the store of a plan holds. `store.layout` writes it."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from wfrecomb import __version__
from wfrecomb.experiments.forecast.populations import FORECAST
from wfrecomb.experiments.observed import stored
from wfrecomb.experiments.scope import Scope
from wfrecomb.inputs.population import Population
from wfrecomb.model import Haplotypes
from wfrecomb.model.genome import Continuum, Sites
from wfrecomb.model.records.bits import Bits
from wfrecomb.simulate.rng.streams import SAMPLER_VERSION
from wfrecomb.store.arrays import Results
from wfrecomb.store.journal import Journal
from wfrecomb.store.layout import GridContents, write_store
from wfrecomb.sweep.plan import Grid, Plan

# Every grid of a store has a population, so for a continuous chromosome it lists the two ends.
_ENDS = Population(Haplotypes.of([[0.5, 0], [0, 0.5]]), Sites([("0", "1")] * 2))


def pack(plan: Plan, journal: Journal, path: Path, processes: int = 1) -> None:
    """Write a new store at `path`."""
    attributes = {
        "sweep": plan.name,
        "seed": plan.seed,
        "generator": f"Philox4x32-10, sampler version {SAMPLER_VERSION}",
        "claims": plan.claims,
        "config": json.dumps(plan.resolved),
        "input_checksums": plan.checksums,
        "versions": {"wfrecomb": __version__},
    }
    write_store(path, attributes, [_contents(grid, journal) for grid in plan.grids], processes)


def _contents(grid: Grid, journal: Journal) -> GridContents:
    population = _ENDS if isinstance(grid.start, Continuum) else grid.family.population
    sites, setting = population.sites, grid.setting(grid.N[0])
    scope = Scope.of(_ENDS.haplotypes, setting.model) if setting.is_continuous else grid.scope
    reasons, is_long = grid.skip_reasons, isinstance(population.haplotypes.alleles, Bits)
    attributes = {
        "n": scope.n,
        **grid.family.meiosis.keywords,
        "continuous": setting.is_continuous,
        "whole_haplotypes": scope.whole,
        "marginals": [list(marginal.sites) for marginal in scope.marginals],
        "allele_sets" if is_long else "allele_names": json.dumps(
            sites.alleles.distinct if is_long else list(sites.alleles)
        ),
        "chromosome": ", ".join(sites.chromosomes.distinct),
        "description": grid.family.description(),
        "notes": list(grid.family.notes),
        "not_run": {name: why[0] for name, why in reasons.items() if all(why)},
    }
    groups: dict[str, dict[str, Any]] = {}
    results = []
    for name in (name for name, why in reasons.items() if not all(why)):
        first = next(grid.runs(name))
        experiment, samples = first.experiment, first.samples
        group = f"{grid.name}/{name if experiment.samples else 'theory'}"
        groups[group] = (
            {"engine": experiment.engine, "samples": samples} if experiment.samples else {}
        )
        if experiment is FORECAST:
            groups[group]["sizes"] = grid.sizes_of(FORECAST)
        axes = ({"N": len(grid.N)} if experiment.uses_N else {}) | {"rho": len(grid.family.rho)}
        runs = {run.index: journal.entries(run.key, samples) for run in grid.runs(name)}
        kept = setting.kept_genomes if experiment.is_by_site else grid.keep
        results.append(
            Results(group, axes, samples, min(kept, samples), runs, experiment.is_by_site)
        )
    followed = {
        "followed_pair": [each.label for each in grid.subjects.pairs],
        "followed_haplotype": [each.label for each in grid.subjects.haplotypes],
        "gamete": ["both", "first", "second", "neither"],  # of a pair's two alleles
    }

    def labels(axis: str) -> Any:
        return followed.get(axis) or scope.labels(axis, sites.alleles, setting.scales)

    arrays = _arrays(grid, population)
    if (study := grid.family.study) and (keys := grid.sweep.observed):
        about = {"level": keys.level, "has_ids": sites.are_named}
        attributes["observed"] = stored.attributes_of(study) | about
        arrays |= stored.arrays_of(study, grid.sweep.replicates)
    return GridContents(grid.name, attributes, arrays, labels, groups, results)


def _arrays(grid: Grid, population: Population) -> dict[str, tuple[tuple[str, ...], Any]]:
    sites = population.sites
    arrays: dict[str, tuple[tuple[str, ...], Any]] = {
        "N": (("N",), grid.N),
        "rho": (("rho",), list(grid.family.rho)),
        "t": (("t",), grid.t),
        "site": (("site",), sites.names),
        "link_rho": (("rho", "link"), np.array(list(grid.family.rho.values()))),
        "initial_weights": (("initial_haplotype",), population.haplotypes.weights),
    }
    if grid.family.male_links is not None:
        arrays["link_male_rho"] = (("rho", "link"), grid.family.male_links)
    if population.haplotypes.male is not None:
        arrays["initial_male"] = (("initial_haplotype",), population.haplotypes.male)
    if isinstance(alleles := population.haplotypes.alleles, Bits):
        words = alleles.words[..., alleles.columns]
        arrays["initial_bits"] = (("digit", "tile", "initial_haplotype"), words)
        arrays["site_alleles"] = (("site",), sites.alleles.codes)
    else:
        arrays["initial_alleles"] = (("initial_haplotype", "site"), alleles)
    if len(sites.positions):
        arrays["position"] = (("site",), sites.positions)
    if len(sites.chromosomes.distinct) > 1:
        arrays["site_chromosome"] = (("site",), sites.chromosomes)
    return arrays
