"""The model: how an offspring is pieced together from its parents."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from numbers import Rational
from typing import Any

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model.arguments import Array, as_array, as_size, is_number
from wfrecomb.model.crossovers import NO_INTERFERENCE, Crossovers, Interference, as_crossovers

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


def as_ploidy(ploidy: Any) -> int:
    if not is_number(ploidy) or ploidy not in (1, 2):
        raise InputError(f"ploidy must be 1 or 2, not {ploidy!r}.")
    return 1 if ploidy == 1 else 2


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
class Model:
    """All that the theory and the engines know of meiosis. `Model.of` checks and builds one."""

    rho: Array  # the length of each link, as read-only floats
    crossovers: str | Interference = "single"
    ploidy: int = 1
    fractions: tuple[Fraction, ...] | None = None  # rho again, where exact answers are wanted

    def __post_init__(self) -> None:
        rho = np.array(self.rho, dtype=float)
        rho.flags.writeable = False
        object.__setattr__(self, "rho", rho)

    @classmethod
    def of(cls, rho: "Rho | Model", crossovers: Crossovers = "single", ploidy: int = 1) -> "Model":
        """A model may stand for `rho`, and then brings its own crossovers and ploidy."""
        law, ploidy = as_crossovers(crossovers), as_ploidy(ploidy)
        if not isinstance(rho, Model):
            return cls(as_rho(rho, law), law, ploidy, _fractions(rho) if law == "single" else None)
        if law not in ("single", rho.crossovers) or ploidy not in (1, rho.ploidy):
            raise InputError(f"The model has {rho.description}. Pass its rho to change that.")
        return rho

    @property
    def n(self) -> int:
        """The number of links."""
        return len(self.rho)

    @property
    def is_single(self) -> bool:
        return self.crossovers == "single"

    @property
    def is_papers(self) -> bool:
        return self.is_single and self.ploidy == 1

    @property
    def interference(self) -> Interference:
        """m and p of any law but `single`."""
        return self.crossovers if isinstance(self.crossovers, Interference) else NO_INTERFERENCE

    @property
    def keywords(self) -> dict[str, Any]:
        """`crossovers` and `ploidy` as plain values, the way a config gives them."""
        law = self.crossovers
        return {"crossovers": law if isinstance(law, str) else asdict(law), "ploidy": self.ploidy}

    @property
    def description(self) -> str:
        law = self.crossovers
        if isinstance(law, Interference):
            words = f"interference with m = {law.m}" + (f" and p = {law.p:g}" if law.p else "")
        else:
            words = "a single crossover" if self.is_single else "Poisson crossovers"
        return f"{words}, {'haploid' if self.ploidy == 1 else 'diploid'}"

    @cached_property
    def digest(self) -> bytes:
        """What the keys of streams and stores take from the model."""
        name = "" if self.is_papers else f"{self.crossovers} ploidy {self.ploidy} "
        return f"{name}{self.n} ".encode() + (self.rho + 0.0).astype("<f8").tobytes()  # no -0.0

    def marginal(self, sites: Sequence[int]) -> "Model":
        """The model on `sites` alone, which are in rising order."""
        links = marginal_rho(self.rho if self.fractions is None else self.fractions, sites)
        return replace(self, rho=links, fractions=_fractions(links))

    def in_floats(self) -> "Model":
        return self if self.fractions is None else replace(self, fractions=None)

    def check_size(self, N: Any) -> int:
        """`N` as an int, if a population of this model can have that many genomes."""
        size = as_size(N)
        if size % self.ploidy:
            raise InputError(
                f"N counts genomes, so it must be even at ploidy 2, not {size:,}. "
                f"For {size:,} diploid individuals, N is {2 * size:,}."
            )
        return size

    def check_single(self, subject: str, instead: str) -> None:
        """Refuse a `subject` that is defined by the paper's one crossover."""
        if not self.is_single:
            raise InputError(
                f"{subject} exist only under crossovers: single. With more crossovers, a part "
                f"need not be a stretch of neighbouring sites. {instead}"
            )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return (self.digest, self.fractions) == (other.digest, other.fractions)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        rho = list(self.fractions or self.rho.tolist())
        return f"Model.of({rho}, {self.crossovers!r}, {self.ploidy})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since a pickled array comes back writeable.
        return Model, (self.rho, self.crossovers, self.ploidy, self.fractions)
