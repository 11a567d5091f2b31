"""A continuous chromosome. Its model has one link, which reaches from end to end."""

import math
from numbers import Real
from typing import Any

from wfrecomb.errors import InputError
from wfrecomb.model.crossovers import Crossovers, as_crossovers
from wfrecomb.model.meiosis import Model


def continuous(length: Any, crossovers: Crossovers = "single", ploidy: int = 1) -> Model:
    """The model of a chromosome of `length` Morgans, checked."""
    number: Any = length
    if isinstance(length, bool) or not (isinstance(length, Real) and 0 <= number < math.inf):
        raise InputError(f"length must be a finite number of Morgans, at least 0, not {length!r}.")
    if number > 1 and as_crossovers(crossovers) == "single":
        raise InputError(
            f"length is {float(number):g} Morgans, but with at most one crossover it cannot exceed "
            "1 (100 cM). Set `crossovers: poisson`, or, if it is in cM, divide it by 100."
        )
    return Model.of([float(number)], crossovers, ploidy)
