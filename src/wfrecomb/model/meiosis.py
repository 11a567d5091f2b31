"""Meiosis: the map, and how crossovers fall on it. It knows nothing of who the parents are."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from numbers import Rational
from typing import Any, Self

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model.arguments import Array, as_array, is_number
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
            "(100 cM). Set `crossovers: poisson`, or, if rho is in cM, divide it by 100."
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


def _as_male_rho(rho: Any) -> float | Array:
    try:
        links = as_rho([rho] if is_number(rho) else rho, "poisson")
    except InputError as error:
        raise InputError(str(error).replace("rho", "male_rho")) from None
    links.flags.writeable = False
    return float(links[0]) if is_number(rho) else links


def _in_words(law: str | Interference) -> str:
    if isinstance(law, Interference):
        return f"interference with m = {law.m}" + (f" and p = {law.p:g}" if law.p else "")
    return "a single crossover" if law == "single" else "Poisson crossovers"


@dataclass(frozen=True, eq=False, repr=False)
class Meiosis(Options):
    """With sexes, `rho` and `crossovers` are the females'."""

    rho: Array  # the length of each link, as read-only floats
    crossovers: str | Interference = option(
        "single",
        as_crossovers,
        "single (at most one in a meiosis), poisson, or {m: 4, p: 0.05} for interference.",
    )
    _: KW_ONLY
    male_rho: float | Array | None = option(
        None,
        _as_male_rho,
        "The males' distances in Morgans, if they differ. 0 is no crossing over.",
    )
    male_crossovers: str | Interference | None = option(
        None, as_crossovers, "The males' crossovers, if they differ, as in {m: 8, p: 0.05}."
    )
    fractions: tuple[Fraction, ...] | None = field(init=False)  # rho again, for exact answers

    def __post_init__(self) -> None:
        super().__post_init__()
        rho = as_rho(self.rho, self.crossovers)
        rho.flags.writeable = False
        object.__setattr__(self, "fractions", _fractions(self.rho) if self.is_single else None)
        object.__setattr__(self, "rho", rho)
        if self.male_crossovers == self.crossovers:
            object.__setattr__(self, "male_crossovers", None)
        if self.sexes_differ:
            self._check_males()

    def _check_males(self) -> None:
        if len(links := self.male_links) != self.n:
            raise InputError(
                f"male_rho has {len(links)} links, and rho has {self.n}. Give as many."
            )
        if np.any(np.isinf(links) != np.isinf(self.rho)):
            raise InputError(
                "Chromosomes assort in both sexes, so male_rho must be inf exactly where rho is."
            )
        try:
            as_rho(links, self.male_crossovers or self.crossovers)
        except InputError as error:
            raise InputError(f"In males, {error}") from None

    @property
    def sexes_differ(self) -> bool:
        return self.male_rho is not None or self.male_crossovers is not None

    @property
    def male_links(self) -> Array:
        """`male_rho`, with a number for each link."""
        if isinstance(self.male_rho, float):
            return np.where(np.isinf(self.rho), np.inf, self.male_rho)
        return self.rho if self.male_rho is None else self.male_rho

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
        words = _in_words(self.crossovers)
        links = np.atleast_1d([] if self.male_rho is None else self.male_rho)
        if len(within := links[np.isfinite(links)]) and not within.any():
            return f"{words} in females and none in males"
        if self.male_crossovers:
            words += f" in females and {_in_words(self.male_crossovers)} in males"
        return words + ", a map for each sex" * (self.male_rho is not None)

    @property
    def longest_map(self) -> float:
        """In Morgans. Only an endless one can hold several chromosomes."""
        return 1.0 if self.is_single else math.inf

    def quickened(self, k: float) -> Self:
        """One generation of this acts as `k` of ours, among k times as many genomes."""
        fits = k == 1 or k * self.rho.sum() <= self.longest_map
        law = self if fits else replace(self, crossovers="poisson")
        return law.remapped(lambda rho: k * rho)

    def with_links(self, rho: Rho, male_rho: Rho | None = None) -> Self:
        """The males' map stays as it is, unless they have their own and it is given too."""
        male = self.male_rho if male_rho is None or self.male_rho is None else male_rho
        return replace(self, rho=rho, male_rho=male)  # type: ignore[arg-type]

    def remapped(self, change: Callable[[Array], Rho]) -> Self:
        """With the same change to the links of both sexes."""
        male = None if self.male_rho is None else change(self.male_links)
        return replace(self, rho=change(self.rho), male_rho=male)  # type: ignore[arg-type]

    def marginal(self, sites: Sequence[int]) -> Self:
        """The same on `sites` alone, which are in rising order."""
        if not (len(sites) and 0 <= sites[0] and sites[-1] <= self.n and all(np.diff(sites) > 0)):
            raise InputError(f"sites must rise, from 0 to {self.n} at most.")
        if self.fractions and self.male_rho is None:
            return self.with_links(marginal_rho(self.fractions, sites))
        return self.remapped(lambda rho: marginal_rho(rho, sites))

    def in_floats(self) -> Self:
        return self if self.fractions is None else self.with_links(self.rho)
