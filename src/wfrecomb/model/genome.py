"""A genome: sites, or a continuous chromosome that has none. Its links are the model's.

What there is of each site lies in arrays, so that millions of sites can be mapped from a file.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model.arguments import Array, is_number
from wfrecomb.model.crossovers import Crossovers, as_crossovers
from wfrecomb.model.definition import Model

Value = TypeVar("Value")


class Texts(Sequence[str]):
    """Laid end to end, so that one long text does not widen the rest."""

    def __init__(self, texts: Iterable[str]) -> None:
        encoded = [text.encode(errors="surrogatepass") for text in texts]
        self._bytes = np.frombuffer(b"".join(encoded), np.uint8)
        self._bounds = np.cumsum([0, *map(len, encoded)])

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __getitem__(self, index: Any) -> Any:
        if isinstance(at := range(len(self))[index], range):
            return [self[each] for each in at]
        text = self._bytes[self._bounds[at] : self._bounds[at + 1]]
        return text.tobytes().decode(errors="surrogatepass")


class Categories(Sequence[Value]):
    """Values of which few are `distinct`, each held as its number among those."""

    def __init__(self, values: Iterable[Value]) -> None:
        numbers: dict[Value, int] = {}
        self.codes = np.fromiter((numbers.setdefault(x, len(numbers)) for x in values), np.int32)
        self.distinct = list(numbers)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, site: Any) -> Any:
        return self.distinct[self.codes.item(site)]


class Sites:
    """Without `names` they are numbered. Chromosomes and positions are empty where unknown."""

    def __init__(
        self,
        alleles: Iterable[tuple[str, ...]],  # the names of each site's, by allele number
        names: Sequence[str] = (),
        chromosomes: Iterable[str] = (),
        positions: Sequence[int] = (),  # in base pairs
    ) -> None:
        self.alleles, self.chromosomes = Categories(alleles), Categories(chromosomes)
        self.names = Texts(names or map(str, range(len(self.alleles))))
        self.are_named = any(name != str(site) for site, name in enumerate(names))
        self.positions: Array = np.array(positions, dtype=np.int64)


@dataclass(frozen=True)
class Continuum:
    """A chromosome without sites. Its model has one link, which reaches from end to end."""

    scales: tuple[int, ...] = (1,)  # at the scale k, a cell has k·N, k·t and length/k


Genome = Sites | Continuum


def continuous(
    length: Any, crossovers: Crossovers = "single", ploidy: int = 1, use: str = ""
) -> Model:
    """The model of a chromosome of `length` Morgans, checked. A model brings it as its one link."""
    if isinstance(length, Model):
        if length.n != 1 or np.isinf(length.rho[0]):
            raise InputError("The model of a continuous chromosome has one link: its length.")
        return Model.of(length, crossovers, ploidy, use)
    if not (is_number(length) and 0 <= length < math.inf and int(length) < 2**1023):
        raise InputError(f"length must be a finite number of Morgans, at least 0, not {length!r}.")
    if length > 1 and as_crossovers(crossovers) == "single":
        raise InputError(
            f"length is {float(length):g} Morgans, but with at most one crossover it cannot exceed "
            "1 (100 cM). Set `crossovers: poisson`, or, if it is in cM, divide it by 100."
        )
    return Model.of([float(length)], crossovers, ploidy)
