"""What is stored of the real experiment and of the neutral ones, for each candidate N.

Of a neutral experiment, only a few numbers are kept. Each site keeps one tally for them all.
"""

import threading
from functools import cached_property, lru_cache

import numpy as np

from wfrecomb.experiments.experiment import Cost, Measurement, Prediction, Setting, Simulator
from wfrecomb.experiments.observed.linkage import Linkage, founders_covariance
from wfrecomb.experiments.observed.neutral import Neutral
from wfrecomb.experiments.observed.statistics import (
    Summary,
    summarise,
    weights_of,
)
from wfrecomb.experiments.observed.study import Study
from wfrecomb.experiments.variables import Variables, rows, tally
from wfrecomb.jit import kernel
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.simulate.mosaic.engine import memory
from wfrecomb.simulate.mosaic.gametes import switches_of
from wfrecomb.simulate.rng.streams import Block

TOP_SITES = 4
REACH = 3.0  # over t, in Morgans: hits that are closer belong to one region
_CLOSE, _LEAST_R2, _NEIGHBOURS = 0.25, 0.8, 25  # over t; among the founders; on each side
_LEAST_CHECKED, _MOST_CHECKED = 2.0, 5000  # |z|, and sites
_AXES = {
    "largest": (),
    "size": (),
    "sums": ("stretch", "line", "term"),
    "quantiles": ("rank",),
    "paths": ("top", "group"),
    "linkage": ("distance",),
}


class _Yardstick:
    """The function that turns an experiment into its statistics, at one N."""

    def __init__(self, study: Study, model: Model, founders: Haplotypes, N: int) -> None:
        self.study, self.founders, self._design = study, founders, (study, model, founders, N)
        self._own = threading.local()
        self.weights = weights_of(study, self.neutral().expected_drift())
        self._linkage = Linkage(study, founders) if len(study.panel) else None
        self.real = summarise(self.weights, study.counts)

    def neutral(self, simulator: Simulator = Neutral) -> Neutral:
        if not hasattr(self._own, "neutral"):
            self._own.neutral = simulator(*self._design)
        return self._own.neutral  # type: ignore[no-any-return]

    @cached_property
    def top(self) -> Array:
        """The peaks of the real experiment, each in a region of its own while there are any."""
        study, size, found = self.study, np.abs(self.real.z).astype(float), []
        for _ in range(min(TOP_SITES, study.sites)):
            found.append(site := int(size.argmax()))
            is_near = np.abs(study.morgans - study.morgans[site]) <= REACH / study.t
            size[is_near & (study.chromosomes == study.chromosomes[site])] -= 1e6
            size[site] = -np.inf
        return np.array(found)

    def numbers(self, summary: Summary, counts: Array, dosages: list[Array]) -> dict[str, Array]:
        depths = self.study.depths[:, self.top]
        found = {
            "largest": max(summary.z.max(), -summary.z.min()),
            "size": summary.size,
            "sums": summary.sums,
            "quantiles": summary.quantiles,
            "paths": (counts[:, self.top] / np.where(depths, depths, np.nan)).T,
        }
        found |= {"linkage": self._linkage(dosages)} if self._linkage else {}
        return {name: np.asarray(values, float) for name, values in found.items()}

    def contradicted(self) -> Array:
        """Sites that moved twice as far as most close neighbours on the same founder haplotypes."""
        study, weights, size = self.study, self.weights, np.abs(self.real.z)
        found, noise = (
            np.zeros(study.sites, np.int8),
            weights.noise * study.start * (1 - study.start),
        )
        change = (weights.groups * study.counts).sum(axis=0) - study.start
        checked = np.argsort(-size, kind="stable")[: _MOST_CHECKED * study.has_haplotypes]
        for site in checked[size[checked] > _LEAST_CHECKED]:
            near = slice(max(site - _NEIGHBOURS, 0), site + _NEIGHBOURS + 1)
            D, own = founders_covariance(self.founders, near), site - near.start
            fit = D[own] ** 2 >= _LEAST_R2 * D[own, own] * D.diagonal()
            fit &= np.abs(study.morgans[near] - study.morgans[site]) <= _CLOSE / study.t
            fit &= study.chromosomes[near] == study.chromosomes[site]
            fit &= np.isfinite(weights.variance[near])
            fit[own] = False
            lag = abs(change[site]) - change[near] * np.sign(D[own] * change[site])
            by_chance = 3 * np.sqrt(noise[near] + noise[site]) * study.are_pools
            lags = lag > np.maximum(abs(change[site]) / 2, by_chance)
            found[site] = 2 * lags[fit].sum() > fit.sum()
        return found


_cached = lru_cache(maxsize=2)(_Yardstick)


def _yardstick(setting: Setting) -> _Yardstick:
    assert setting.study
    return _cached(setting.study, setting.model, setting.population, setting.N)


@kernel
def _tally(z: Array, real: Array, exceeded: Array) -> None:
    for site in range(len(z)):
        exceeded[site] += abs(z[site]) >= real[site]


def _observe(simulator: Simulator, setting: Setting, block: Block) -> Variables:
    yardstick, found = _yardstick(setting), []
    neutral, real = yardstick.neutral(simulator), np.abs(yardstick.real.z)
    exceeded = np.zeros(len(real), np.int32)
    for number in range(block.start, block.stop):
        counts, dosages = neutral.experiment(block.seed, number)
        summary = summarise(yardstick.weights, counts)
        _tally(summary.z, real, exceeded)
        found.append(yardstick.numbers(summary, counts, dosages))
    return {"exceeded": tally(exceeded, "site")} | {
        name: rows(np.array([each[name] for each in found]), "experiment", *_AXES[name])
        for name in found[0]
    }


def _measure_real(setting: Setting) -> Variables:
    yardstick = _yardstick(setting)
    study, variance = yardstick.study, yardstick.weights.variance
    dosages = [x for k in study.lasts if (x := study.groups[k].dosages) is not None]
    numbers = yardstick.numbers(yardstick.real, study.counts, dosages)
    return {name: tally(values, *_AXES[name]) for name, values in numbers.items()} | {
        "z": tally(yardstick.real.z, "site"),
        "contradicted": tally(yardstick.contradicted(), "site"),
        "top_site": tally(yardstick.top, "top"),
        "variance": tally(np.median(variance[np.isfinite(variance)]).astype(float)),
    }


def _cost(setting: Setting) -> Cost:
    study = setting.study
    assert study
    switches, sites = min(switches_of(setting.model), study.sites), study.sites
    sampled = sum(group.genomes or 0 for group in study.groups)
    bred = 2 * len(study.pedigree.ids) if study.pedigree else setting.largest_size * study.t
    births = bred * len(study.replicates) + sampled
    typed = 0 if study.are_pools else sampled
    seconds = 5e-4 + 4e-8 * births * (1 + switches) + 1.5e-8 * study.counts.size
    seconds += typed * (1e-10 * sites + 2e-8 * len(study.panel))
    genomes = max(setting.largest_size, *(group.genomes or 0 for group in study.groups))
    engines = len(study.replicates) * memory(switches, sites, genomes, study.t)
    each = 8 * (16 * len(study.replicates) + TOP_SITES * len(study.groups) + 60)
    return Cost(
        seconds,
        memory=4 * each,
        fixed_memory=engines + 24 * study.counts.size + (100 + typed / 4) * sites,
        disk=each,
        fixed_disk=sites / 2,
        fewest=min(1 + sites // 10_000, 32),
    )


NEUTRAL = Measurement(
    name="neutral",
    engine="mosaic",
    samples="replicates",
    observe=_observe,
    simulator=Neutral,
    cost=_cost,
)
REAL = Prediction(
    name="real",
    compute=_measure_real,
    cost=lambda setting: Cost(
        0.01 + 1e-6 * setting.n, fixed_memory=_cost(setting).fixed_memory, fixed_disk=8 * setting.n
    ),
)
