"""An experiment is one thing that a sweep measures or computes, for each N and model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.experiments.forecast.subjects import NO_SUBJECTS, Subjects
from wfrecomb.experiments.observed.study import Study
from wfrecomb.experiments.scope import Scope
from wfrecomb.experiments.variables import Variables
from wfrecomb.external.pool import Pool
from wfrecomb.model import Array, Haplotypes, Model
from wfrecomb.model.genome import Continuum
from wfrecomb.model.marginals import Marginal
from wfrecomb.model.populations import canonical, founding
from wfrecomb.model.records.pedigree import Pedigree
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.theory.support import has_cut_sets, law_sites, stepped_generations

# A driver of `simulate.kernels`. It takes the model, a population or its size, and the times.
Simulator = Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Setting:
    """One N and one model, with every t of the grid: a single pass serves them all."""

    model: Model
    N: int
    t: tuple[int, ...]
    start: Haplotypes | Continuum  # the initial population, where there are sites
    scope: Scope
    keep: int
    simulator: Pool | None = None  # the sweep's own
    subjects: Subjects = NO_SUBJECTS  # of its forecast
    pedigree: Pedigree | None = None  # in place of the life cycle
    kept_genomes: int = 0  # replicates whose counts at every site are stored
    study: Study | None = None  # the real experiment that is judged

    @property
    def n(self) -> int:
        return self.scope.n

    @property
    def population(self) -> Haplotypes:
        assert isinstance(self.start, Haplotypes), "only for an experiment that needs sites"
        return self.start

    @property
    def is_continuous(self) -> bool:
        return isinstance(self.start, Continuum)

    @property
    def scales(self) -> tuple[int, ...]:
        return self.start.scales if isinstance(self.start, Continuum) else (1,)

    @property
    def times(self) -> Array:
        return np.array(self.t)

    @cached_property
    def z0(self) -> Haplotypes:
        if self.pedigree:
            return self.pedigree.founding(self.model, self.population)
        return founding(self.model, self.population, self.N)

    def copies(self, times: ArrayLike) -> Array:
        """Of each site, in these generations."""
        return self.model.copies(self.N, times, self.population.males_among(self.N))

    @cached_property
    def largest_size(self) -> int:
        return self.model.largest_size(self.N, self.t[-1])

    def restricted(self, marginals: Sequence[Marginal]) -> list[tuple[Model, Haplotypes]]:
        """The model and initial counts of each marginal."""
        models = [self.model.marginal(each.sites) for each in marginals]
        starts = [canonical(self.model, each.restrict(self.z0)) for each in marginals]
        return list(zip(models, starts, strict=True))

    @cached_property
    def marginal_models(self) -> list[tuple[Model, Haplotypes]]:
        return self.restricted(self.scope.marginals)

    @cached_property
    def panel_models(self) -> list[tuple[Model, Haplotypes]]:
        return self.restricted(self.scope.panels)


@dataclass(frozen=True)
class Cost:
    """Estimates, from timings on one core of a recent server."""

    seconds: float  # for each sample
    memory: float = 0  # bytes for each sample of a block
    fixed_memory: float = 0
    disk: float = 0  # bytes for each sample
    kept_disk: float = 0  # bytes for each replicate whose frequencies are kept
    fixed_disk: float = 0
    fewest: int = 1  # samples for one line of the journal, where `fixed_disk` is large
    disk_samples: float = math.inf  # those that take `disk`, at most
    later_disk: float = 0  # bytes for each of the others
    scratch_disk: float = 0  # bytes for each of the first, while one run is stored


# As N rises, it must not come back to an answer that it has left: a plan bisects the sizes.
Reason = Callable[[Setting], str | None]


def no_reason(_: Setting) -> None:
    return None


@dataclass(frozen=True, kw_only=True, eq=False)
class _Common:
    name: str  # of its group in the store, if it is simulated
    cost: Callable[[Setting], Cost]
    why_not: Reason = no_reason  # why it cannot run
    why_not_by_default: Reason = no_reason  # why it does not run unless its engine is named
    uses_N: bool = True
    uses_population: bool = True
    is_by_site: bool = False  # whether it has values for every site of a whole genome
    needs_sites: bool = True  # so that it does not run on a continuous chromosome


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement(_Common):
    """What is seen of a simulator. A wrong model is the same measurement of another simulator."""

    observe: Callable[[Simulator, Setting, Block], Variables]
    simulator: Simulator
    engine: str
    samples: Literal["replicates", "lineages"]
    echoes_theory: bool = False  # whether it evaluates Φ, and so can refute but not confirm

    def measure(self, setting: Setting, block: Block) -> Variables:
        return self.observe(self.simulator, setting, block)


@dataclass(frozen=True, kw_only=True, eq=False)
class Prediction(_Common):
    """Theory, which is stored beside the measurements."""

    compute: Callable[[Setting], Variables]
    serves: tuple[Measurement, ...] = ()  # if given, it is left out where none of these runs
    engine: str = "theory"
    samples: None = None

    def measure(self, setting: Setting, block: Block) -> Variables:
        return self.compute(setting)


Experiment = Measurement | Prediction


def needs_single_crossover(setting: Setting) -> str | None:
    if has_cut_sets(setting.model):
        return None
    if has_cut_sets(setting.model.meioses[0]):
        return "it has a meaning only where every meiosis is alike and nobody selfs"
    return "it has a meaning only under a single crossover"


def beyond_the_chain(setting: Setting, sites: int) -> str | None:
    """Why the exact law of an ancestry on so many sites is out of reach, if it is."""
    return at_most(sites, law_sites(setting.model), "sites") or at_most(
        setting.t[-1], stepped_generations(setting.model, sites), "generations"
    )


def at_most(value: float, limit: int, what: str) -> str | None:
    return f"it takes at most {limit:,} {what}" if value > limit else None
