"""The model: a meiosis and a life cycle."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model.arguments import Array
from wfrecomb.model.crossovers import Crossovers, Interference
from wfrecomb.model.life_cycle import LifeCycle
from wfrecomb.model.meiosis import Meiosis, Rho
from wfrecomb.parameters import documented


@documented(
    rho="The map distance in Morgans between each two neighbouring sites, with inf where a new "
    "chromosome begins. With two maps, it is the females'.",
    male_rho="The males' distances in Morgans, if they differ. 0 means no crossing over in males.",
    male_crossovers="The males' `crossovers`, if they differ.",
    sizes="The number of genomes from some generations on, as in {10: 40, 12: 2000}. "
    "Generation 0 has N.",
    sizes_for="The N that `sizes` are meant for. At another N, they are scaled with it.",
    selfing="The share of individuals whose two parents are one. All others have two, so 0 "
    "forbids selfing. By default, it happens by chance.",
    males="The share of males. Each individual then has a mother and a father.",
    x_linked="Whether the sites lie on the X, of which a male has one, from his mother.",
    pairs='How generation 0 is paired: "random", "inbred" (each individual has one haplotype '
    'twice) or "given" (rows 2i and 2i + 1 of `Haplotypes`).',
)
@dataclass(frozen=True, eq=False, repr=False)
class Model(LifeCycle, Meiosis):
    """How a population reproduces: its genetic map, its crossovers and its life cycle.

    It can stand for `rho` in every function that takes that. A value or a combination without a
    meaning raises `InputError`.

    Examples
    --------
    >>> from wfrecomb import Model
    >>> flies = Model([0.1, 0.3], "poisson", ploidy=2, males=0.5, male_rho=0)
    >>> flies.description
    'Poisson crossovers in females and none in males, diploid, 50% males'
    """

    if TYPE_CHECKING:  # the fields have the types that the checks leave

        def __init__(
            self, rho: Rho, crossovers: Crossovers = ..., ploidy: int = ..., **options: Any
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sexes_differ and not self.males:
            raise InputError("male_rho and male_crossovers need two sexes. Set males, such as 0.5.")
        if self.x_linked and np.isinf(self.rho).any():
            raise InputError(
                "x_linked puts every site on the X, but these lie on several chromosomes. Study "
                "the X and the autosomes apart."
            )
        if self.x_linked and (self.male_crossovers or np.any(self.male_rho)):
            raise InputError(
                "A male has one X, which cannot cross over. Remove male_rho and male_crossovers."
            )

    @cached_property
    def meioses(self) -> tuple["Model", "Model"]:
        """The females' and the males', each as a haploid model. The X does not change in males."""
        female = Model(self.rho, self.crossovers)
        if not (self.x_linked or self.sexes_differ):
            return female, female
        links = np.zeros(self.n) if self.x_linked else self.male_links
        return female, Model(links, self.male_crossovers or self.crossovers)

    @property
    def mean_rho(self) -> Array:
        """The links, averaged over the two sexes' meioses. It serves for rules of thumb."""
        if not (self.x_linked or self.sexes_differ):
            return self.rho
        return np.asarray(np.mean([each.rho for each in self.meioses], axis=0))

    @property
    def has_standard_splits(self) -> bool:
        """Whether, among infinitely many, every ancestor splits by `rho` and on its own."""
        return not (self.inbreeds or self.x_linked or self.sexes_differ)

    def check_single(self, subject: str, instead: str) -> None:
        """Refuse a `subject` that is defined by the paper's one crossover."""
        if not self.is_single:
            raise InputError(
                f"{subject} exist only under crossovers: single. With more crossovers, a part "
                f"need not be a stretch of neighbouring sites. {instead}"
            )
        if not self.has_standard_splits:
            raise InputError(
                f"{subject} exist only where every meiosis is alike and nobody selfs, and this "
                f"model has {self.description}. {instead}"
            )

    @classmethod
    def of(
        cls, rho: "Rho | Model", crossovers: Crossovers = "single", ploidy: int = 1, use: str = ""
    ) -> "Model":
        """From the arguments of the function `use`. A model for `rho` brings its own options."""
        if not isinstance(rho, Model):
            return cls(rho, crossovers, ploidy)
        if not cls([], crossovers, ploidy).changes.items() <= rho.changes.items():
            raise InputError(f"The model has {rho.description}. Pass its rho to change that.")
        if reason := rho.why_not(use):
            raise InputError(f"{use} cannot take this model: {reason}.")
        return rho

    def why_not(self, use: str) -> str | None:
        """Why a function or an experiment of this name does not support the model, if so."""
        for name in self.changes:
            if use and use not in (users := OPTIONS[name].metadata["only_in"] or [use]):
                return f"{name} is supported only by {', '.join(users)}"
        return None

    @property
    def changes(self) -> dict[str, Any]:
        """The options that differ from the paper's model."""
        values = {name: getattr(self, name) for name in OPTIONS}
        return {
            name: value
            for name, value in values.items()
            if isinstance(value, np.ndarray) or value != OPTIONS[name].default
        }

    @property
    def is_paper_model(self) -> bool:
        return not self.changes

    @property
    def keywords(self) -> dict[str, Any]:
        """The first two options, and others that are set, as a config or a store gives them."""
        first = {name: getattr(self, name) for name in _FIRST_OPTIONS}
        return {name: _plain(value) for name, value in (first | self.changes).items()}

    @property
    def description(self) -> str:
        return f"{self.law}, {self.mating}"

    @cached_property
    def digest(self) -> bytes:
        """What the keys of streams and stores take from the model.

        An option at its default adds nothing, so a new one leaves released seeds as they are. The
        first two options were released as a pair.
        """
        changes = self.changes
        words = [f"{self.crossovers} ploidy {self.ploidy}"] if changes else []
        maps = [self.rho] if changes.pop("male_rho", None) is None else [self.rho, self.male_links]
        words += [f"{name} {changes[name]}" for name in sorted(changes.keys() - _FIRST_OPTIONS)]
        links: bytes = (np.concatenate(maps) + 0.0).astype("<f8").tobytes()  # no -0.0
        return " ".join([*words, f"{self.n} "]).encode() + links

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return NotImplemented
        return (self.digest, self.fractions) == (other.digest, other.fractions)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        changes = "".join(f", {name}={self.keywords[name]!r}" for name in self.changes)
        return f"Model({list(self.fractions or self.rho.tolist())}{changes})"

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, since a pickled array comes back writeable.
        options = {name: _plain(value, lists=False) for name, value in self.changes.items()}
        return partial(Model, **options), (self.fractions or self.rho,)


def _plain(value: Any, lists: bool = True) -> Any:
    """As JSON can hold it, which has no inf."""
    if isinstance(value, np.ndarray) and lists:
        return [x if x < np.inf else "inf" for x in value.tolist()]
    if isinstance(value, Interference):
        return asdict(value)
    return dict(value) if isinstance(value, Mapping) else value


OPTIONS = {each.name: each for each in fields(Model) if each.metadata}
_FIRST_OPTIONS = ("crossovers", "ploidy")
