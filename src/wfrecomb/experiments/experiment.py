"""An experiment is one thing that a sweep measures or computes, for each N and rho."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from wfrecomb.experiments.scope import Scope
from wfrecomb.experiments.variables import Variables
from wfrecomb.model import Array, Haplotypes, marginal_rho
from wfrecomb.model.marginals import Marginal
from wfrecomb.simulate.streams import Block
from wfrecomb.simulate.wrong import RIGHT_MODEL, WRONG_MODELS, Simulators


@dataclass(frozen=True, eq=False)
class Setting:
    """One N and one rho, with every t of the grid: a single pass serves them all."""

    rho: Array
    N: int
    t: tuple[int, ...]
    population: Haplotypes
    scope: Scope
    keep: int
    control: str | None

    @property
    def n(self) -> int:
        return self.scope.n

    @property
    def times(self) -> Array:
        return np.array(self.t)

    @property
    def simulators(self) -> Simulators:
        return WRONG_MODELS[self.control] if self.control else RIGHT_MODEL

    @cached_property
    def z0(self) -> Haplotypes:
        return self.population.rounded(self.N).merged()

    def restricted(self, marginals: Sequence[Marginal]) -> list[tuple[Array, Array]]:
        """The links and initial counts of each marginal."""
        return [(marginal_rho(self.rho, each.sites), each.project(self.z0)) for each in marginals]

    @cached_property
    def marginal_models(self) -> list[tuple[Array, Array]]:
        return self.restricted(self.scope.marginals)

    @cached_property
    def panel_models(self) -> list[tuple[Array, Array]]:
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


def _never(_: Setting) -> None:
    return None


@dataclass(frozen=True)
class Experiment:
    measure: Callable[[Setting, Block], Variables]
    cost: Callable[[Setting], Cost]
    engine: str = "theory"
    samples: Literal["replicates", "lineages"] | None = None
    obstacle: Callable[[Setting], str | None] = _never  # why it cannot run
    dear: Callable[[Setting], str | None] = _never  # why it does not run unless its engine is named
    serves: tuple[
        str, ...
    ] = ()  # a prediction for just these measurements is left out without them
    uses_N: bool = True
    uses_population: bool = True


def at_most(value: float, limit: int, what: str) -> str | None:
    return f"it takes at most {limit:,} {what}" if value > limit else None
