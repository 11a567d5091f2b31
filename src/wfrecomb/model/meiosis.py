"""Meiosis: the map, and how crossovers fall on it. It knows nothing of who the parents are."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from numbers import Rational
from typing import Self

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model.arguments import Array, as_array
from wfrecomb.model.crossovers import NO_INTERFERENCE, Crossovers, Interference, as_crossovers
from wfrecomb.model.options import Options, option

Rho = Sequence[float] | Sequence[Fraction] | Array

# Ten times 0.1 exceeds 1 in binary, and is meant as 1.
_ROUNDING = 1e-12


def as_rho(rho: Rho, crossovers: Crossovers = "single") -> Array:
    """The length of each link in Morgans, checked, as floats. A new chromosome begins at inf."""
    try:
        given = as_array(rho, "rho")
        values = np.empty(()) if given.dtype.kind in "bcmM" else given.astype(float)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(())
    if values.ndim != 1:
        raise InputError("rho must be a sequence with one number for each link.")
    if not np.all(values >= 0):
        raise InputError("Every rho must be a number of at least 0.")
    if crossovers != "single":
        return values
    if np.isinf(values).any():
        raise InputError(
            "rho is inf where a new chromosome begins, but a single crossover cannot assort "
            "several chromosomes. Set `crossovers: poisson`, or use sites of one chromosome."
        )
    if (total := math.fsum(values.clip(max=1e300))) > 1 + _ROUNDING:
        raise InputError(
            f"rho sums to {total:.12g}, but with at most one crossover the sum cannot exceed 1 "
            "(100 cM). Set `crossovers: poisson`, or lower rho or use fewer links."
        )
    return values


def marginal_rho(rho: Rho, sites: Sequence[int]) -> Array:
    """The links of the model on `sites` alone: each is the sum of the links that it spans."""
    return np.array([np.asarray(rho[a:b]).sum() for a, b in pairwise(sites)])


def _fractions(rho: Rho) -> tuple[Fraction, ...] | None:
    """The links as fractions, if they hold a fraction and no float."""
    if isinstance(rho, np.ndarray) and rho.dtype != object:
        return None
    if any(isinstance(x, Fraction) for x in rho) and all(isinstance(x, Rational) for x in rho):
        return tuple(map(Fraction, np.array(rho, dtype=object).tolist()))
    return None


@dataclass(frozen=True, eq=False, repr=False)
class Meiosis(Options):
    rho: Array  # the length of each link, as read-only floats
    crossovers: str | Interference = option(
        "single", as_crossovers, "single, poisson, or {m: 4, p: 0.05} for interference."
    )
    fractions: tuple[Fraction, ...] | None = field(init=False)  # rho again, for exact answers

    def __post_init__(self) -> None:
        super().__post_init__()
        rho = as_rho(self.rho, self.crossovers)
        rho.flags.writeable = False
        object.__setattr__(self, "fractions", _fractions(self.rho) if self.is_single else None)
        object.__setattr__(self, "rho", rho)

    @property
    def n(self) -> int:
        """The number of links."""
        return len(self.rho)

    @property
    def is_single(self) -> bool:
        return self.crossovers == "single"

    @property
    def interference(self) -> Interference:
        """m and p of any law but `single`."""
        return self.crossovers if isinstance(self.crossovers, Interference) else NO_INTERFERENCE

    @property
    def law(self) -> str:
        """In words."""
        if isinstance(law := self.crossovers, Interference):
            return f"interference with m = {law.m}" + (f" and p = {law.p:g}" if law.p else "")
        return "a single crossover" if self.is_single else "Poisson crossovers"

    @property
    def longest_map(self) -> float:
        """In Morgans. Only an endless one can hold several chromosomes."""
        return 1.0 if self.is_single else math.inf

    def quickened(self, k: float) -> Self:
        """One generation of this acts as `k` of ours, among k times as many genomes."""
        fits = k == 1 or k * self.rho.sum() <= self.longest_map
        return replace(self, rho=k * self.rho, crossovers=self.crossovers if fits else "poisson")

    def with_links(self, rho: Rho) -> Self:
        return replace(self, rho=rho)  # type: ignore[arg-type]

    def marginal(self, sites: Sequence[int]) -> Self:
        """The same on `sites` alone, which are in rising order."""
        if not (len(sites) and 0 <= sites[0] and sites[-1] <= self.n and all(np.diff(sites) > 0)):
            raise InputError(f"sites must rise, from 0 to {self.n} at most.")
        return self.with_links(marginal_rho(self.fractions or self.rho, sites))

    def in_floats(self) -> Self:
        return self if self.fractions is None else self.with_links(self.rho)

    def check_single(self, subject: str, instead: str) -> None:
        """Refuse a `subject` that is defined by the paper's one crossover."""
        if not self.is_single:
            raise InputError(
                f"{subject} exist only under crossovers: single. With more crossovers, a part "
                f"need not be a stretch of neighbouring sites. {instead}"
            )
