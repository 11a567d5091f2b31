"""The model: a meiosis and a life cycle."""

from dataclasses import asdict, dataclass, fields, is_dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from wfrecomb.errors import InputError
from wfrecomb.model.crossovers import Crossovers
from wfrecomb.model.life_cycle import LifeCycle
from wfrecomb.model.meiosis import Meiosis, Rho


@dataclass(frozen=True, eq=False, repr=False)
class Model(LifeCycle, Meiosis):
    """How a population reproduces. It can stand for `rho` in every function that takes that.

    `rho` has the length in Morgans of each link between neighbouring sites, and inf where a new
    chromosome begins. `crossovers` is "single" (at most one, as in the paper), "poisson", or
    {"m": 4, "p": 0.05} for interference. `ploidy` is 1 or 2. Anything else raises InputError.

    >>> Model([0.1, 0.3], crossovers="poisson", ploidy=2).description
    'Poisson crossovers, diploid'
    """

    if TYPE_CHECKING:  # the fields have the types that the checks leave

        def __init__(self, rho: Rho, crossovers: Crossovers = ..., ploidy: int = ...) -> None: ...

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
        return {name: value for name, value in values.items() if value != OPTIONS[name].default}

    @property
    def is_paper_model(self) -> bool:
        return not self.changes

    @property
    def keywords(self) -> dict[str, Any]:
        """The options as plain values, the way a config or a store gives them."""
        values: dict[str, Any] = {name: getattr(self, name) for name in OPTIONS}
        return {name: asdict(x) if is_dataclass(x) else x for name, x in values.items()}  # type: ignore[arg-type]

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
        words += [f"{name} {changes[name]}" for name in sorted(changes.keys() - _FIRST_OPTIONS)]
        links = (self.rho + 0.0).astype("<f8").tobytes()  # no -0.0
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
        return partial(Model, **self.changes), (self.fractions or self.rho,)


OPTIONS = {each.name: each for each in fields(Model) if each.metadata}
_FIRST_OPTIONS = {"crossovers", "ploidy"}
