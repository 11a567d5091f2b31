"""Whole genomes: every site's counts, and the changes whose exact means are known.

A change is the frequency of the alleles other than 0, less that among the founders.
"""

import math
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from wfrecomb.experiments.experiment import (
    Cost,
    Measurement,
    Prediction,
    Setting,
    Simulator,
    at_most,
)
from wfrecomb.experiments.genomes.survey import DISTANCES, PAIRS, REGIONS, Survey
from wfrecomb.experiments.variables import Variables, along_sites, moments, tally
from wfrecomb.jit import kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.records.pedigree import Pedigree
from wfrecomb.simulate.mosaic.engine import Engine, Sample, Seen, memory
from wfrecomb.simulate.mosaic.gametes import switches_of
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.genomes import frequencies, kinship

# Quantiles need the counts themselves. The journal has so many, and those of so many replicates.
_RANKED_COUNTS, _FEWEST_RANKED = 2**30, 200
_LARGEST = 3 * 10**6  # genomes, so that squared counts add up in 64 bits
_WIDEST = 20_000  # genomes in the table of kinship
_BYTES_A_COUNT = 1.2  # compressed
_LINE_BYTES = 1e8  # the copies of a block's counts, on their way into the journal

_SURVEYS: WeakKeyDictionary[Setting, Survey] = WeakKeyDictionary()


def _survey(setting: Setting) -> Survey:
    if setting not in _SURVEYS:
        _SURVEYS[setting] = Survey.of(setting.model, setting.z0)
    return _SURVEYS[setting]


def ranked(setting: Setting) -> int:
    fitting = _RANKED_COUNTS // (len(setting.t) * (setting.n + 1))
    return max(fitting, _FEWEST_RANKED, setting.kept_genomes)


def _simulate(
    model: Model, z0: Haplotypes, times: Array, pedigree: Pedigree | None, block: Block
) -> Iterator[Seen]:
    return Engine(model, z0, [Sample(t) for t in times.tolist()], pedigree).batches(block)


@kernel
def _sum_changes(
    counts: Array, copies: Array, start: Array, regions: Array, changes: Array
) -> None:
    """The squared changes of each region."""
    for replicate in range(len(counts)):
        for t in range(len(copies)):
            own, share = counts[replicate, t], 1 / copies[t]
            for region in range(len(regions) - 1):
                total = 0.0
                for at in range(np.uint64(regions[region]), np.uint64(regions[region + 1])):
                    total += (own[at] * share - start[at]) ** 2
                changes[replicate, t, region] = total


def power_sums(counts: Array) -> Array:
    """Of the counts and of their squares, over the first axis."""
    squares = np.einsum("r...,r...->...", counts, counts, dtype=np.int64)
    return np.array([counts.sum(axis=0, dtype=np.int64), squares])


def _observe(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    survey, shape, done = _survey(setting), (len(block), len(setting.t)), 0
    changes, means = np.zeros((*shape, REGIONS)), np.zeros((2, *shape))
    paired = np.zeros((*shape, *survey.pairs.shape))
    wanted = min(max(ranked(setting) - block.start, 0), len(block))
    counts = np.zeros((wanted, shape[1], setting.n + 1), np.min_scalar_type(setting.largest_size))
    sums = np.zeros((2 * (wanted < len(block)), *counts.shape[1:]), np.int64)  # of the others
    for seen in simulator(setting.model, setting.z0, setting.times, setting.pedigree, block):
        own, copies = slice(done, done := done + len(seen.counts)), seen.copies[0]
        _sum_changes(seen.counts, copies, survey.start, survey.regions, changes[own])
        paired[own] = seen.counts[..., survey.pairs] / copies[:, None, None]
        means[:, own] = seen.junctions, seen.founders
        counts[own] = seen.counts[: len(counts[own])]
        if len(others := seen.counts[len(counts[own]) :]):
            sums += power_sums(others)
    first, second = np.moveaxis(paired - survey.start[survey.pairs], -1, 0)
    second = second * survey.signs
    return {
        "counts": along_sites(counts, "replicate", "t"),
        "other_sums": along_sites(sums, "power", "t"),
        "copies": along_sites(copies[:, None], "t"),
        "change_moments": moments(survey.by_region(changes), "t", "region"),
        "product_moments": moments(survey.by_class(first * second), "t", "distance"),
        "sum_moments": moments(survey.by_class((first + second) ** 2), "t", "distance"),
        "difference_moments": moments(survey.by_class((first - second) ** 2), "t", "distance"),
        "junctions_moments": moments(means[0], "t"),
        "founders_moments": moments(means[1], "t"),
    }


def _predict(setting: Setting) -> Variables:
    survey, design = _survey(setting), (setting.model, setting.z0, setting.t)
    mean, variance = frequencies.site_moments(*design, setting.pedigree)
    change = variance + (mean - survey.start) ** 2
    products = frequencies.mean_products(*design, survey.pairs, setting.pedigree)
    a, b = survey.pairs.T
    (p, q), shift = survey.start[[a, b]], mean - survey.start
    products = survey.signs * (products - p * q - p * shift[:, b] - q * shift[:, a])
    regions = [x.sum(axis=1) for x in np.split(change, survey.regions[1:-1], axis=1)]
    junctions, square = frequencies.junctions(*design, setting.pedigree)
    distances = np.where(np.isin(range(len(DISTANCES)), survey.classes), 0, np.nan)
    return {
        "site_start": along_sites(survey.start),
        "site_mean": along_sites(mean, "t"),
        "site_variance": along_sites(variance, "t"),
        "change": tally(survey.by_region(np.transpose(regions)), "t", "region"),
        "pair_product": tally(survey.by_class(products), "t", "distance"),
        "pair_change": tally(survey.by_class(change[:, a] + change[:, b]) / 2, "t", "distance"),
        "pair_distance": tally(distances + survey.by_class(survey.distances), "distance"),
        "genome_junctions": tally(junctions, "t"),
        "genome_junctions_square_bound": tally(square, "t"),
    }


def _cost(setting: Setting) -> Cost:
    sites, rows, switches = (
        setting.n + 1,
        len(setting.population.weights),
        switches_of(setting.model),
    )
    values, size, t = len(setting.t) * sites, setting.largest_size, setting.t[-1]
    births = size * t
    if setting.pedigree:
        births = size = 2 * len(setting.pedigree.ids)
        t = len(setting.pedigree.layers)
    stretches = size * min(switches * min(t, size), sites) * len(setting.t)
    seconds = 2e-8 * births * (1 + 2 * switches) + 1e-8 * stretches + values * (1e-8 + 2e-11 * rows)
    width = np.min_scalar_type(setting.largest_size).itemsize
    return Cost(
        seconds + 5e-6 * len(setting.t),
        memory=width * values + 4000 * len(setting.t),
        fixed_memory=memory(switches, sites, size, t)
        + _LINE_BYTES
        + 90 * values
        + sites * (rows / 4 + 40),
        disk=_BYTES_A_COUNT * values * (1 if setting.kept_genomes else 0.6),  # or the journal alone
        later_disk=min(values / 3, values**2 / 2**21),  # only sums, once for each block
        disk_samples=ranked(setting),
        scratch_disk=width * values,
    )


def _theory_cost(setting: Setting) -> Cost:
    sites, times = setting.n + 1, len(setting.t)
    seconds, table = 1 + 1e-8 * sites * (len(setting.population.weights) + 100 * times), 0
    if pedigree := setting.pedigree:
        table = kinship.widest(pedigree) ** 2
        seconds += 5e-9 * table * math.prod([times, len(pedigree.layers), PAIRS, len(DISTANCES)])
    fixed_memory = 3e8 + 100 * times * sites + 8 * table * (3 + times)
    return Cost(seconds, fixed_memory=fixed_memory, fixed_disk=12 * times * sites)


def _why_not(setting: Setting) -> str | None:
    if setting.pedigree:
        return at_most(kinship.widest(setting.pedigree) // 2, _WIDEST // 2, "founders and parents")
    return at_most(setting.largest_size, _LARGEST, "genomes")


MOSAIC = Measurement(
    name="mosaic",
    engine="mosaic",
    samples="replicates",
    observe=_observe,
    simulator=_simulate,
    cost=_cost,
    why_not=_why_not,
    is_by_site=True,
)
GENOMES = Prediction(
    name="genomes", compute=_predict, cost=_theory_cost, serves=(MOSAIC,), is_by_site=True
)
