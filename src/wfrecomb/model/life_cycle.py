"""The life cycle: who the parents of a genome are. It knows nothing of crossovers."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from wfrecomb.errors import InputError
from wfrecomb.model.arguments import as_size, is_number
from wfrecomb.model.options import Options, option


def _as_ploidy(ploidy: Any) -> int:
    if not is_number(ploidy) or ploidy not in (1, 2):
        raise InputError(f"ploidy must be 1 or 2, not {ploidy!r}.")
    return int(ploidy)


@dataclass(frozen=True, eq=False, repr=False)
class LifeCycle(Options):
    ploidy: int = option(1, _as_ploidy, "1 or 2. N counts haploid genomes at either.", 1, 2)

    @property
    def mating(self) -> str:
        """In words."""
        return "haploid" if self.ploidy == 1 else "diploid"

    @property
    def size_step(self) -> int:
        """N is a multiple of this."""
        return self.ploidy

    def size_from(self, least: float | Fraction) -> int:
        """The least N from `least` on that a population can have."""
        return max(1, math.ceil(least / self.size_step)) * self.size_step

    def size_in_words(self, N: int) -> str:
        """Such as "500 diploids (1,000 genomes)", or "1,000 genomes" for haploids."""
        genomes = f"{N:,} genome{'s' * (N != 1)}"
        return genomes if self.ploidy == 1 else f"{N // 2:,} diploid{'s' * (N != 2)} ({genomes})"

    def check_size(self, N: Any) -> int:
        """`N` as an int, if a population can have that many genomes."""
        size = as_size(N)
        if size % self.size_step:
            raise InputError(
                f"N counts genomes, so it must be even at ploidy 2, not {size:,}. "
                f"For {size:,} diploid individuals, N is {2 * size:,}."
            )
        return size
