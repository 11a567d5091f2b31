"""The model: how an offspring is pieced together from its parents."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from numbers import Rational
from typing import Any

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model.arguments import Array

Rho = Sequence[float] | Sequence[Fraction] | Array

# Ten times 0.1 exceeds 1 in binary, and is meant as 1.
_ROUNDING = 1e-12


def as_rho(rho: Rho) -> Array:
    """The crossover probability of each link, checked, as floats."""
    try:
        values = np.array(rho, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(())
    if values.ndim != 1:
        raise InputError("rho must be a sequence with one number for each link.")
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise InputError("Every rho must be a finite number of at least 0.")
    if (total := math.fsum(values)) > 1 + _ROUNDING:
        raise InputError(
            f"rho sums to {total:.12g}, but with at most one crossover the sum cannot exceed 1. "
            "Lower rho or use fewer links."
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
class Model:
    """All that the theory and the engines know of meiosis. `Model.of` checks and builds one."""

    rho: Array  # the length of each link, as read-only floats
    fractions: tuple[Fraction, ...] | None = None  # the same, where exact answers are wanted

    def __post_init__(self) -> None:
        rho = np.array(self.rho, dtype=float)
        rho.flags.writeable = False
        object.__setattr__(self, "rho", rho)

    @classmethod
    def of(cls, rho: "Rho | Model") -> "Model":
        return rho if isinstance(rho, Model) else cls(as_rho(rho), _fractions(rho))

    @property
    def n(self) -> int:
        """The number of links."""
        return len(self.rho)

    @cached_property
    def digest(self) -> bytes:
        """What the keys of streams and stores take from the model."""
        return f"{self.n} ".encode() + (self.rho + 0.0).astype("<f8").tobytes()  # -0.0 is 0.0

    def marginal(self, sites: Sequence[int]) -> "Model":
        """The model on `sites` alone, which are in rising order."""
        links = marginal_rho(self.rho if self.fractions is None else self.fractions, sites)
        return Model(links, _fractions(links))

    def in_floats(self) -> "Model":
        return self if self.fractions is None else Model(self.rho)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return (self.digest, self.fractions) == (other.digest, other.fractions)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"Model.of({list(self.fractions or self.rho.tolist())})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.rho, self.fractions)  # a pickled array comes back writeable
