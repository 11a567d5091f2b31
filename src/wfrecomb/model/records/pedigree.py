"""A recorded pedigree. It stands in place of a life cycle, and knows nothing of crossovers."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model.arguments import Array
from wfrecomb.model.definition import Model
from wfrecomb.model.populations import Haplotypes, founding

FOUNDER = -1  # in place of a parent


class OwnGenomes(Haplotypes):
    """Two rows for each founder of a pedigree, in its order. Other haplotypes are dealt out."""

    @classmethod
    def of_rows(cls, rows: Haplotypes) -> "OwnGenomes":
        return cls(rows.alleles, np.ones(len(rows.weights), np.int64), rows.shape)


@dataclass(frozen=True, eq=False, repr=False)
class Pedigree:
    """Who descends from whom. `wfrecomb.read_pedigree` makes one from a file.

    Individuals are numbered by their depth, the longest line from a founder down to them, so
    parents come before their children. Individual i has the genomes 2i, from its mother, and
    2i + 1.

    Attributes
    ----------
    ids : the name of each individual.
    parents : [individual, 2], the numbers of the mother and the father, or -1 twice for a founder.
    male : whether each individual is male.
    generation : the generation t in which each is counted.
    notes : what was assumed in reading the file.
    unsexed : those of unknown sex, or that are both a mother and a father.
    """

    ids: Sequence[str]
    parents: Array
    male: Array
    generation: Array
    notes: tuple[str, ...] = ()
    unsexed: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Pedigree: {len(self.ids):,} individuals in {len(self.generations)} generations, "
            f"from {self.founders:,} founders>"
        )

    @cached_property
    def layers(self) -> Array:
        """The first individual at each depth, and last of all their number."""
        latest, firsts = np.maximum.accumulate(self.parents.max(axis=1)), [0]
        while firsts[-1] < len(latest):
            firsts.append(int(np.searchsorted(latest, firsts[-1])))
            assert firsts[-1] > firsts[-2], "parents come before their children"
        return np.array(firsts)

    @property
    def founders(self) -> int:
        return int(self.layers[1])

    @cached_property
    def generations(self) -> list[int]:
        return list(np.unique(self.generation).tolist())

    def check_generations(self, wanted: Iterable[int]) -> None:
        for missing in sorted(set(wanted) - set(self.generations)):
            known = ", ".join(map(str, self.generations))
            raise InputError(f"The pedigree has no generation {missing}. It has {known}.")

    def members(self, t: int) -> Array:
        return np.flatnonzero(self.generation == t)

    def genomes(self, t: int, x_linked: bool) -> Array:
        """Those of a generation. A male's one X is his first."""
        members = self.members(t)
        both = 2 * members[:, None] + np.arange(2)
        return np.asarray(both[~np.outer(self.male[members] & x_linked, [False, True])])

    @cached_property
    def digest(self) -> str:
        arrays = (each.astype("<i8").tobytes() for each in (self.parents, self.male))
        return hashlib.sha256(b"".join(arrays)).hexdigest()

    def founding(self, model: Model, population: Haplotypes) -> Haplotypes:
        """Two genomes for each founder: their own, or the nearest to these frequencies."""
        if model.ploidy != 2:
            raise InputError("The individuals of a pedigree are diploid. Set ploidy to 2.")
        if model.sizes or model.selfing is not None:
            raise InputError("A pedigree says who mates with whom. Remove sizes and selfing.")
        if model.x_linked and self.unsexed:
            raise InputError(
                f"On the X, everybody needs one sex, and {len(self.unsexed):,} in the pedigree "
                f"lack it, such as {self.unsexed[0]}. Record it, or take sites on autosomes."
            )
        population = replace(population, male=None)  # the pedigree has the sexes
        if isinstance(population, OwnGenomes):
            return population
        return founding(model, population, 2 * self.founders)
