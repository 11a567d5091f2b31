"""What the public simulators share: checking a request and labelling its answer."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Model, as_generation, as_indices, as_whole, limits
from wfrecomb.simulate.streams import Block

if TYPE_CHECKING:
    import xarray as xr

_MOST_VALUES = 2**32  # in one answer


@dataclass(frozen=True)
class Request:
    model: Model
    times: Array
    block: Block

    @classmethod
    def of(
        cls,
        model: Model,
        t: int,
        replicates: int,
        seed: int | None,
        generations: Iterable[int] | None,
    ) -> Self:
        t = as_generation(t)
        replicates = as_whole(replicates, "replicates", 1, limits.SAMPLES)
        if generations is None:
            _check_size(replicates * (t + 1))
            times = np.arange(t + 1)
        elif not len(times := np.array(as_indices(generations, "A generation", t + 1))):
            raise InputError("generations must name at least one generation.")
        if seed is None:
            seed = secrets.randbits(63)
        elif not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed must be an integer of at least 0, not {seed!r}.")
        as_whole(model.n + 1, "The number of sites", 1, limits.SITES)
        return cls(model, times, Block(int(seed), 0, replicates))

    def check_size(self, values: int) -> None:
        """Refuse an answer with too many `values` for each replicate and generation."""
        _check_size(len(self.block) * len(self.times) * values)

    def answer(
        self, variables: Mapping[str, Any], coords: Mapping[str, Any], **attrs: Any
    ) -> "xr.Dataset":
        import xarray as xr

        labels = {"replicate": np.arange(len(self.block)), "t": self.times, **coords}
        law = {"crossovers": str(self.model.crossovers), "ploidy": self.model.ploidy}
        about = {"rho": self.model.rho.copy(), "seed": self.block.seed, **attrs, **law}
        return xr.Dataset(variables, labels, about)


def _check_size(values: int) -> None:
    if values > _MOST_VALUES:
        raise InputError(
            f"The answer would hold {values:.2g} numbers. Ask for fewer: pass generations=[t], "
            "fewer replicates, or fewer sites or marginals."
        )
