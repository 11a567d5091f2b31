"""The life cycle: who the parents of a genome are. It knows nothing of crossovers."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError, suggestion
from wfrecomb.model import limits
from wfrecomb.model.arguments import Array, as_flag, as_real, as_size, as_whole, is_number
from wfrecomb.model.options import Options, option

PAIRS = ("random", "inbred", "given")
_HALF = Fraction(1, 2)
_MOST_NAMED = 6  # sizes
_MOST_COUNTED = 2**62  # genomes, which the engines hold in 64 bits


def _as_ploidy(ploidy: Any) -> int:
    if not is_number(ploidy) or ploidy not in (1, 2):
        raise InputError(f"ploidy must be 1 or 2, not {ploidy!r}.")
    return int(ploidy)


def _as_sizes(sizes: Any) -> Mapping[int, int] | None:
    if not isinstance(sizes, Mapping):
        raise InputError(
            f"sizes must map generations to genomes, as in {{10: 40, 12: 2000}}, not {sizes!r}."
        )
    checked = {}
    for first, size in sizes.items():
        number = int(first) if isinstance(first, str) and first.isdecimal() else first  # from JSON
        if number == 0:
            raise InputError("Generation 0 has N genomes. Remove it from sizes.")
        number = as_whole(number, "Each generation in sizes", 1, limits.GENERATIONS)
        checked[number] = as_whole(size, f"The size in generation {number}", 1, limits.POPULATION)
    if len(checked) < len(sizes):
        raise InputError("sizes names a generation twice. Remove one of them.")
    return MappingProxyType(dict(sorted(checked.items()))) if checked else None


def _as_males(males: Any) -> float:
    if not (is_number(males) and 0 < males < 1):
        raise InputError(f"males is their share, above 0 and below 1, such as 0.5, not {males!r}.")
    return float(males)


def _as_pairs(pairs: Any) -> str:
    if not isinstance(pairs, str) or pairs not in PAIRS:
        raise InputError(f"pairs cannot be {pairs!r}. {suggestion(str(pairs), PAIRS)}")
    return str(pairs)


class Epoch(NamedTuple):
    """The generations from `first` on, until the size changes."""

    first: int
    females: int  # without sexes, all individuals
    males: int
    copies: int  # of a site
    male_share: Fraction  # before it was rounded to whole individuals


@dataclass(frozen=True, eq=False, repr=False)
class LifeCycle(Options):
    ploidy: int = option(1, _as_ploidy, "1 or 2. N counts haploid genomes at either.", 1, 2)
    _: KW_ONLY
    sizes: Mapping[int, int] | None = option(
        None,
        _as_sizes,
        "Later sizes, in genomes, each from its generation on, as in {10: 40, 12: 2000}.",
    )
    sizes_for: int | None = option(
        None,
        lambda N: as_whole(N, "sizes_for", 1, limits.POPULATION),
        "The N that sizes are meant for. At another N, they are scaled with it.",
        1,
        limits.POPULATION,
    )
    selfing: float | None = option(
        None,
        lambda share: abs(as_real(share, "selfing", 0, 1)),
        "The share of offspring that come from selfing. By default, it happens by chance.",
        0,
        1,
    )
    males: float | None = option(
        None, _as_males, "The share of males. By default, there are no sexes.", 0, 1
    )
    x_linked: bool = option(
        False, lambda x: as_flag(x, "x_linked"), "The sites lie on the X, of which males have one."
    )
    pairs: str = option(
        "random",
        _as_pairs,
        "How the initial haplotypes are paired into diploids: random, inbred or given.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.ploidy == 1:
            for name in ("selfing", "males", "x_linked", "pairs"):
                if getattr(self, name) != getattr(LifeCycle, name):
                    raise InputError(f"{name} has a meaning only for diploids. Set ploidy to 2.")
        if self.males and self.selfing:
            raise InputError("With two sexes, nobody can self. Remove selfing or males.")
        if self.males:
            object.__setattr__(self, "selfing", None)
        elif self.x_linked:
            raise InputError("An X chromosome needs two sexes. Set males, such as 0.5.")
        if self.sizes_for and not self.sizes:
            raise InputError("sizes_for can only go with sizes.")
        for first, size in (self.sizes or {}).items():
            self.check_size(size, f"The size in generation {first}")

    @property
    def mates_at_random(self) -> bool:
        """Whether every genome draws its parent from all individuals, independently."""
        return self.selfing is None and self.males is None

    @property
    def inbreeds(self) -> bool:
        """Whether mates can be relatives even in an infinite population."""
        return bool(self.selfing)

    @property
    def has_standard_ancestry(self) -> bool:
        """Whether it is Wright and Fisher's: random mating at a constant size."""
        return self.mates_at_random and self.sizes is None

    @property
    def is_standard(self) -> bool:
        """Whether the founders are paired at random too."""
        return self.has_standard_ancestry and self.pairs == "random"

    def scaling_from(self, N: int) -> Self:
        """The same at `N`. At another, all its sizes are scaled together."""
        return replace(self, sizes_for=N) if self.sizes and not self.sizes_for else self

    def magnified(self, k: int) -> Self:
        """With `k` times as many genomes, and as many times the generations between changes."""
        sizes = self.sizes and {k * first: k * size for first, size in self.sizes.items()}
        return replace(self, sizes=sizes, sizes_for=self.sizes_for and k * self.sizes_for)

    def at_constant_size(self) -> Self:
        return replace(self, sizes=None, sizes_for=None) if self.sizes else self

    @property
    def mating(self) -> str:
        """In words."""
        words = ["haploid" if self.ploidy == 1 else "diploid"]
        if self.selfing is not None:
            words.append(f"{100 * self.selfing:g}% selfing" if self.selfing else "no selfing")
        if self.males:
            words.append(f"{100 * self.males:g}% males")
        words += ["on the X"] * self.x_linked + ["changing size"] * bool(self.sizes)
        founders = {"inbred": ["inbred founders"], "given": ["founders paired as given"]}
        return ", ".join(words + founders.get(self.pairs, []))

    @property
    def size_step(self) -> int:
        """N is a multiple of this."""
        return self.ploidy

    def size_in_words(self, N: int) -> str:
        """Such as "500 diploids (1,000 genomes)"."""
        genomes = f"{N:,} genome{'s' * (N != 1)}"
        return genomes if self.ploidy == 1 else f"{N // 2:,} diploid{'s' * (N != 2)} ({genomes})"

    def history_in_words(
        self, N: int, founding_males: int | None = None, sexes: bool = True
    ) -> str:
        """Such as "500 diploids (1,000 genomes); from generation 3, 10 diploids (20 genomes)"."""
        words: list[tuple[str, str]] = []
        for first, females, males, *_ in self.epochs(N, founding_males):
            size = self.size_in_words(self.ploidy * (females + males))
            size += f", {males:,} of them male" * (sexes and males > 0)
            if not words or size != words[-1][1]:
                words.append((f"from generation {first:,}, " * bool(first), size))
        phrases = ["".join(each) for each in words]
        if len(phrases) > _MOST_NAMED:
            phrases[2:-1] = [f"{len(phrases) - 3:,} more changes"]
        return "; ".join(phrases)

    def size_from(self, least: float | Fraction) -> int:
        """The least N from `least` on that a population can have."""
        return max(2 if self.males else 1, math.ceil(least / self.size_step)) * self.size_step

    def check_size(self, N: Any, name: str = "N") -> int:
        """`N` as an int, if a population can have that many genomes."""
        size = as_size(N)
        if size % self.size_step:
            raise InputError(
                f"{name} counts genomes, so it must be even at ploidy 2, not {size:,}. "
                f"For {size:,} diploid individuals, {'N' if name == 'N' else 'it'} is {2 * size:,}."
            )
        if self.males and size < 4:
            raise InputError(f"{name} must be at least 4 genomes, for a female and a male.")
        return size

    def epochs(self, N: int, founding_males: int | None = None) -> list[Epoch]:
        """Who there is in each generation, from `N` genomes in generation 0.

        `founding_males` is their number there, if the initial population says so.
        """
        factor = Fraction(N, self.sizes_for) if self.sizes_for else 1
        later = {
            first: self.size_from(round(size * factor / self.size_step) * self.size_step)
            for first, size in (self.sizes or {}).items()
        }
        if N <= limits.POPULATION and (most := max(later.values(), default=0)) > _MOST_COUNTED:
            raise InputError(f"From N = {N:,}, sizes grow to {most:,} genomes. Raise sizes_for.")
        if founding_males is not None:
            later = {1: N} | later
        founding = self._epoch(0, N, founding_males)
        return [founding, *(self._epoch(first, size) for first, size in later.items())]

    def _epoch(self, first: int, N: int, males: int | None = None) -> Epoch:
        individuals = N // self.ploidy
        share = Fraction(str(self.males or 0)) if males is None else Fraction(males, individuals)
        males = min(max(int(individuals * share + _HALF), 1), individuals - 1) if share else 0
        return Epoch(first, individuals - males, males, N - males * self.x_linked, share)

    def copies(self, N: int, times: ArrayLike, founding_males: int | None = None) -> Array:
        """How many there are of each site in these generations."""
        epochs = self.epochs(N, founding_males)
        places = np.searchsorted([each.first for each in epochs], times, side="right") - 1
        return np.asarray(np.array([each.copies for each in epochs])[places])

    def largest_size(self, N: int, t: int) -> int:
        """The most genomes in any generation up to `t`."""
        reached = (each for each in self.epochs(N) if each.first <= t)
        return self.ploidy * max(each.females + each.males for each in reached)
