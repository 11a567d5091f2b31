"""The plan of a sweep: which experiments run on which cells, in which blocks."""

import hashlib
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from wfrecomb.config.families import Family, check_sizes, checksums
from wfrecomb.config.follow import followed
from wfrecomb.config.options import UNSET
from wfrecomb.config.schema import Sweep
from wfrecomb.errors import InputError
from wfrecomb.experiments import EXPERIMENTS, FORECASTING, MEASURE_VERSION, MEASUREMENTS, OBSERVING
from wfrecomb.experiments.engines import FORWARD, WITNESSES, external
from wfrecomb.experiments.experiment import Cost, Experiment, Measurement, Setting
from wfrecomb.experiments.forecast.populations import FORECAST
from wfrecomb.experiments.forecast.subjects import NO_SUBJECTS, Subjects
from wfrecomb.experiments.genomes.mosaic import MOSAIC, ranked
from wfrecomb.experiments.scope import Scope
from wfrecomb.experiments.variables import Variables
from wfrecomb.experiments.wrong_models import under
from wfrecomb.external.pool import Pool
from wfrecomb.fingerprints import fingerprint, source_fingerprint
from wfrecomb.model import Haplotypes, limits
from wfrecomb.model.genome import Continuum
from wfrecomb.model.records.bits import Bits
from wfrecomb.simulate.rng.streams import SAMPLER_VERSION, Block
from wfrecomb.sweep.observed.study import with_study
from wfrecomb.sweep.pedigrees import with_families
from wfrecomb.sweep.shortcuts import representatives, stepwise
from wfrecomb.theory.support import is_multinomial
from wfrecomb.validate import EVERY_CLAIM
from wfrecomb.validate.observed import OBSERVED_CLAIMS
from wfrecomb.validate.stored_grid import AXES, axis_values

_BLOCK_SECONDS, _BLOCK_BYTES = 0.4, 2**25
_KEPT_VALUES = 2**18  # frequencies stored for each N and rho, by default
_CROSS_CHECK_SIZE = 10**6
# A forecast that nobody asked for must add little to a sweep.
_FORECAST_CELLS, _FORECAST_POPULATIONS, _FORECAST_BIRTHS = 500, 10**6, 10**9
_FORECAST_REPLICATES = 20_000
# What the keys of released journals have for the population of a continuous chromosome.
_ENDS = "(Marginal(sites=(0, 1), classes=((0, 1), (0, 1))),)"
_CONTINUUM = (
    "('23cec5bf33575737385b5b11af45952f0698ad245f40ced64cb6b3c296a27c0e', (2, 2), "
    f"ContinuousScope(n=1, marginals={_ENDS}, panels={_ENDS}, panels_suffice=True, factors={{}}))"
)


@dataclass(frozen=True)
class Run:
    """One experiment in one setting."""

    name: str
    setting: Setting
    index: tuple[int, ...]  # in the store's axes N and rho, or rho alone
    samples: int
    key: str  # stands for everything that a sample depends on
    wrong_model: str | None = None

    @property
    def experiment(self) -> Experiment:
        right = EXPERIMENTS[self.name]
        if self.wrong_model and isinstance(right, Measurement):
            return under(self.wrong_model, right)
        return right

    def measure(self, block: Block) -> Variables:
        return self.experiment.measure(self.setting, block)

    @cached_property
    def cost(self) -> Cost:
        return self.experiment.cost(self.setting)

    @property
    def block_size(self) -> int:
        fitting = min(_BLOCK_SECONDS / self.cost.seconds, _BLOCK_BYTES / max(self.cost.memory, 1))
        return max(1, int(fitting))

    @property
    def block_count(self) -> int:
        return math.ceil(self.samples / self.block_size)

    def blocks(self) -> Iterator[range]:
        """The size does not depend on `samples`, so more of them leave finished blocks whole."""
        size = self.block_size
        return (range(at, min(at + size, self.samples)) for at in range(0, self.samples, size))


@dataclass(frozen=True)
class Grid:
    """The cells of a sweep that have the same n and options: every N with every rho and every t."""

    family: Family
    sweep: Sweep
    seed: int
    simulator: Pool | None = None
    subjects: Subjects = NO_SUBJECTS  # of its forecast

    @cached_property
    def name(self) -> str:
        """Of its group in the store: n3, or n3_ploidy-2 where the sweep varies that option."""
        own, every = axis_values(self.family.meiosis), [*map(axis_values, self.sweep.combinations)]
        varied = [name for name in AXES if len({each[name] for each in every}) > 1]
        own |= {name: word for name, word in UNSET.items() if own[name] is None}
        words = [name + "-" + re.sub("[{}: ]", "", str(own[name])) for name in varied]
        return "_".join([f"n{self.scope.n}", *words]).replace(",", "-")

    @cached_property
    def start(self) -> Haplotypes | Continuum:
        genome = self.family.genome
        return genome if isinstance(genome, Continuum) else self.family.population.haplotypes

    @cached_property
    def scope(self) -> Scope:
        if isinstance(self.start, Continuum):
            return Scope(1)
        if self.sweep.is_of_genomes_alone:
            return Scope(self.start.sites - 1)
        return Scope.of(self.start, self.family.meiosis)

    @cached_property
    def N(self) -> list[int]:
        return sorted(set(self.sweep.N))

    @cached_property
    def t(self) -> tuple[int, ...]:
        return tuple(sorted(set(self.sweep.t)))

    @cached_property
    def keep(self) -> int:
        fitting = max(4, _KEPT_VALUES // (len(self.t) * self.scope.columns or 1))
        return fitting if self.sweep.keep is None else self.sweep.keep

    @cached_property
    def population_digest(self) -> str:
        if isinstance(haplotypes := self.start, Continuum):
            return hashlib.sha256(_CONTINUUM.format(haplotypes.scales).encode()).hexdigest()[:32]
        if isinstance(bits := haplotypes.alleles, Bits):
            arrays = bits.words, bits.columns, haplotypes.weights, haplotypes.male
            hashes = (hashlib.sha256(np.ascontiguousarray(x).data) for x in arrays if x is not None)
            return fingerprint([each.hexdigest() for each in hashes])
        data = haplotypes.alleles.tobytes() + haplotypes.weights.tobytes()
        data += b"" if haplotypes.male is None else haplotypes.male.tobytes()
        return fingerprint(hashlib.sha256(data).hexdigest(), haplotypes.shape, self.scope)

    def setting(self, N: int, label: str | None = None) -> Setting:
        model = self.family.models[label or self.family.labels[0]]
        design = model, N, self.t, self.start, self.scope, self.keep, self.simulator, self.subjects
        return Setting(*design, self.family.pedigree, self.sweep.keep or 0, self.family.study)

    def _skip_reason(self, experiment: Experiment, N: int) -> str | None:
        setting, named = self.setting(N), self.sweep.engines
        if experiment.needs_sites and setting.is_continuous:
            return "it needs sites, which rho, map or rate give in place of length"
        if reason := setting.model.why_not(experiment.name):
            return reason
        if experiment in FORECASTING:
            return experiment.why_not(setting) or self._why_no_forecast(setting)
        if named and experiment.samples and experiment.engine not in named:
            return f"the {experiment.engine} engine is not among the sweep's engines"
        # An engine that echoes Φ is evidence only beside a witness, so the least N gets both.
        if named or (experiment in WITNESSES and self.N[0] == N <= _CROSS_CHECK_SIZE):
            return experiment.why_not(setting)
        return experiment.why_not(setting) or experiment.why_not_by_default(setting)

    def _why_no_forecast(self, setting: Setting) -> str | None:
        if self.sweep.follow or len(self.N) == 1 or is_multinomial(setting.model):
            return None
        is_slow = setting.N * self.t[-1] * self.sweep.replicates > _FORECAST_BIRTHS
        return "by default, it is made only where it is quick" if is_slow else None

    @cached_property
    def skip_reasons(self) -> dict[str, list[str | None]]:
        """For each experiment that is needed, and each N, why it does not run, if so."""

        def of(experiment: Experiment) -> list[str | None]:
            return found.get(experiment.name) or stepwise(
                partial(self._skip_reason, experiment), self.N
            )

        if self.family.study:
            return {each.name: [None] * len(self.N) for each in OBSERVING}
        found: dict[str, list[str | None]] = {}
        for claim in map(EVERY_CLAIM.__getitem__, self.sweep.chosen_claims):
            wanted = [m for m in claim.measurements if self.simulator or m is not external.ENGINE]
            found |= {each.name: of(each) for each in wanted}
            running = {each for each in wanted if not all(found[each.name])}
            for prediction in claim.predictions:
                if running & set(prediction.serves or running):
                    found[prediction.name] = of(prediction)
        has_populations = any(not all(found.get(each.name, [])) for each in FORWARD)
        if self.subjects and (self.sweep.follow or has_populations):
            found |= {each.name: of(each) for each in FORECASTING}
        return {name: found[name] for name in EXPERIMENTS if name in found}

    def sizes_of(self, experiment: Experiment) -> list[int]:
        """Those at which it runs."""
        reasons = self.skip_reasons.get(experiment.name, ())
        return [N for N, why in zip(self.N, reasons, strict=False) if why is None]

    def samples(self, name: str) -> int:
        if name == FORECAST.name and not self.sweep.follow:
            return min(self.sweep.replicates, _FORECAST_REPLICATES)
        counted_in = EXPERIMENTS[name].samples
        return int(getattr(self.sweep, counted_in)) if counted_in else 1

    @cached_property
    def _shared_keys(self) -> dict[str, str]:
        """For each experiment, all that its samples depend on but N and the links."""
        return {name: self._shared_key(name) for name in self.skip_reasons}

    def _shared_key(self, name: str) -> str:
        experiment = EXPERIMENTS[name]
        if experiment.samples:
            version: Any = SAMPLER_VERSION, MEASURE_VERSION, self.seed, self.sweep.control
        else:
            version = source_fingerprint("theory", "experiments")
        if self.simulator and experiment is external.ENGINE:
            version = version, self.simulator.key
        if experiment in FORECASTING:
            both = self.subjects.pairs, self.subjects.haplotypes
            version = version, [[(x.sites, x.alleles) for x in each] for each in both]
        population = self.population_digest if experiment.uses_population else None
        keep = self.keep if experiment in FORWARD else None
        if experiment is MOSAIC:
            keep = ranked(self.setting(self.N[0]))
        if pedigree := self.family.pedigree:
            version = (
                version,
                pedigree.digest,
                pedigree.generation.tolist(),
                type(self.start).__name__,
            )
        if study := self.family.study:
            version = version, study.digest, source_fingerprint("experiments/observed")
        return fingerprint(name, version, self.scope.n, self.t, population, keep)

    def _places(self, name: str) -> list[int]:
        """In `N`, of the sizes at which an experiment runs."""
        reasons = self.skip_reasons[name][: None if EXPERIMENTS[name].uses_N else 1]
        return [i for i, why in enumerate(reasons) if why is None]

    def _run(self, name: str, i: int, j: int) -> Run:
        setting, uses_N = self.setting(self.N[i], self.family.labels[j]), EXPERIMENTS[name].uses_N
        links = hashlib.sha256(setting.model.digest).hexdigest()
        key = fingerprint(self._shared_keys[name], links, uses_N and setting.N)
        index = (i, j) if uses_N else (j,)
        return Run(name, setting, index, self.samples(name), key, self.sweep.control)

    def runs(self, name: str) -> Iterator[Run]:
        return (
            self._run(name, i, j) for i in self._places(name) for j in range(len(self.family.rho))
        )

    @cached_property
    def typical_runs(self) -> list[tuple[Run, float]]:
        """For estimates: a few runs, each with the number that it stands for."""
        models = representatives([rho.clip(max=1).sum() for rho in self.family.rho.values()])
        sizes, found = np.array(self.N), []
        for name in self.skip_reasons:
            places = self._places(name)
            for (k, of_N), (j, of_rho) in product(representatives(sizes[places]), models):
                found.append((self._run(name, places[k], j), of_N * of_rho))
        return found

    @property
    def fingerprint(self) -> str:
        """It stands for the keys of all its runs."""
        males = () if self.family.male_links is None else self.family.male_links
        links = hashlib.sha256(np.array([*self.family.rho.values(), *males]).tobytes()).hexdigest()
        sizes = [len(self._places(name)) for name in self.skip_reasons]
        return fingerprint(self._shared_keys, self.family.meiosis.digest, links, self.N, sizes)


@dataclass(frozen=True)
class Plan:
    name: str
    sweep: Sweep
    seed: int
    grids: tuple[Grid, ...]
    checksums: dict[str, str]

    @property
    def claims(self) -> list[str]:
        return [x for x in (*EVERY_CLAIM, *OBSERVED_CLAIMS) if x in self.sweep.chosen_claims]

    @property
    def cells(self) -> int:
        return sum(len(grid.N) * len(grid.t) * len(grid.family.rho) for grid in self.grids)

    @property
    def resolved(self) -> dict[str, Any]:
        """The sweep's config with its defaults filled in, less what cannot change a result."""
        keys = self.sweep.model_dump(mode="json", exclude={"jobs"}, exclude_none=True)
        return keys | {"initial": self.sweep.initial.model_dump(mode="json", exclude_defaults=True)}

    def runs(self) -> Iterator[Run]:
        for grid in self.grids:
            # Theory cannot be cut into blocks, so it goes first and holds nobody up at the end.
            for name in sorted(grid.skip_reasons, key=lambda name: bool(EXPERIMENTS[name].samples)):
                yield from grid.runs(name)

    def typical_runs(self) -> Iterator[tuple[Run, float]]:
        return (each for grid in self.grids for each in grid.typical_runs)

    @cached_property
    def fingerprint(self) -> str:
        grids = [grid.fingerprint for grid in self.grids]
        return fingerprint(self.resolved, self.seed, self.checksums, grids)


def make_plan(name: str, sweep: Sweep, seed: int, folder: Path, place: Callable[..., str]) -> Plan:
    """Read the sweep's files, relative to `folder`, and lay out its grids."""
    cells = (
        len(set(sweep.N))
        * len(set(sweep.t))
        * len(sweep.rho or sweep.length or "1")
        * len(sweep.n or "1")
        * len(sweep.combinations)
    )
    if cells > limits.CELLS:
        raise InputError(f"{place()}: {cells:,} cells exceed {limits.CELLS:,}. Split the sweep.")
    try:
        simulator = sweep.simulator.pool(folder) if sweep.simulator else None
    except InputError as error:
        raise InputError(f"{place('simulator')}: {error}") from None
    is_small = cells <= min(_FORECAST_CELLS, _FORECAST_POPULATIONS // sweep.replicates)
    has_forecast = sweep.follow or (
        is_small and not (sweep.length or sweep.control or sweep.is_of_genomes_alone)
    )
    grids = []
    sweep, families = (with_study if sweep.observed else with_families)(sweep, folder, seed, place)
    for family in families:
        try:
            check_sizes(family, max(sweep.N), max(sweep.t))
        except InputError as error:
            raise InputError(f"{place('sizes')}: {error}") from None
        subjects = followed(sweep.follow, family.population, place) if has_forecast else NO_SUBJECTS
        grids.append(grid := Grid(family, sweep, seed, simulator, subjects))
        if sweep.follow and subjects and (reason := FORECAST.why_not(grid.setting(grid.N[-1]))):
            raise InputError(
                f"{place('follow')}: there is no forecast for N = {grid.N[-1]:,}: {reason}. Lower "
                "N, or follow fewer sites."
            )
        for engine in sweep.engines or [MOSAIC.name] * sweep.is_of_genomes_alone:
            if reason := MEASUREMENTS[engine].why_not(grid.setting(grid.N[-1])):
                raise InputError(
                    f"{place('engines')}: {engine} cannot run N = {grid.N[-1]:,} with n = "
                    f"{grid.scope.n}: {reason}. Leave out `engines`, and each cell gets those "
                    "that fit."
                )
        if simulator and not grid.sizes_of(external.ENGINE):
            why = external.ENGINE.why_not(grid.setting(grid.N[0]))
            raise InputError(
                f"{place('simulator')}: it would never run, since "
                + (f"{why}. Add a smaller N." if why else "no claim needs it. Add lln to claims.")
            )
    files = checksums(sweep, folder) | dict(simulator.checksums if simulator else {})
    files |= sweep.observed.checksums(folder) if sweep.observed else {}
    return Plan(name, sweep, seed, tuple(grids), files)
