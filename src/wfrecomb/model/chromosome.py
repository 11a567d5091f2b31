"""A continuous chromosome. Its model has one link, which reaches from end to end."""

import math
from typing import Any

from wfrecomb.errors import InputError
from wfrecomb.model.arguments import is_number
from wfrecomb.model.crossovers import Crossovers, as_crossovers
from wfrecomb.model.definition import Model


def continuous(length: Any, crossovers: Crossovers = "single", ploidy: int = 1) -> Model:
    """The model of a chromosome of `length` Morgans, checked."""
    if not (is_number(length) and 0 <= length < math.inf and int(length) < 2**1023):
        raise InputError(f"length must be a finite number of Morgans, at least 0, not {length!r}.")
    if length > 1 and as_crossovers(crossovers) == "single":
        raise InputError(
            f"length is {float(length):g} Morgans, but with at most one crossover it cannot exceed "
            "1 (100 cM). Set `crossovers: poisson`, or, if it is in cM, divide it by 100."
        )
    return Model.of([float(length)], crossovers, ploidy)
