"""The laws by which crossovers fall along a chromosome."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wfrecomb.errors import InputError, suggestion
from wfrecomb.model import limits
from wfrecomb.model.arguments import as_real, is_number

_NAMED = ("single", "poisson")


@dataclass(frozen=True)
class Interference:
    """The chi-square model with Stahl's escapes.

    On the four strands, chiasmata are every (m + 1)th point of a stationary Poisson process of rate
    2(m + 1)(1 - p) a Morgan, and all points of a free one of rate 2p. Each is in the offspring with
    the chance ½. An m that is not whole gives the gamma model: the gaps between those chiasmata
    have the shape m + 1.
    """

    m: float  # an int where it is whole
    p: float = 0.0

    @property
    def is_whole(self) -> bool:
        return self.m % 1 == 0

    def __str__(self) -> str:
        return f"{{m: {self.m}, p: {self.p!r}}}"


NO_INTERFERENCE = Interference(0, 1.0)  # Poisson crossovers: every chiasma is free

Crossovers = str | Mapping[str, Any] | Interference


def as_crossovers(crossovers: Crossovers) -> str | Interference:
    """The law, checked, under its one name: interference with m = 0 or p = 1 is `poisson`."""
    if isinstance(crossovers, Interference):
        crossovers = vars(crossovers)
    if isinstance(crossovers, str) and crossovers in _NAMED:
        return str(crossovers)
    if not isinstance(crossovers, Mapping):
        raise InputError(
            "crossovers must be single, poisson, or a mapping such as {m: 4, p: 0.05} for "
            f"interference, not {crossovers!r}."
        )
    for key in crossovers:
        if key not in ("m", "p"):
            raise InputError(f"crossovers has no key {key!r}. {suggestion(str(key), 'mp')}")
    if "m" not in crossovers:
        raise InputError("crossovers needs m, the strength of interference, as in {m: 4, p: 0.05}.")
    m, p = crossovers["m"], crossovers.get("p", 0.0)
    m = as_real(m, "m of crossovers", 0, limits.INTERFERENCE)
    if not (is_number(p) and 0 <= p <= 1):
        raise InputError(
            f"p of crossovers is the share that escapes interference, from 0 to 1, not {p!r}."
        )
    m = m if m % 1 else int(m)
    return "poisson" if m == 0 or p == 1 else Interference(m, abs(float(p)))
