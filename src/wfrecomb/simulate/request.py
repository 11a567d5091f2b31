"""What the public simulators share: checking a request and labelling its answer."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.machine import usable_memory
from wfrecomb.model import (
    OPTIONS,
    Array,
    Model,
    as_generation,
    as_indices,
    as_seed,
    as_whole,
    limits,
)
from wfrecomb.simulate.rng.streams import Block

if TYPE_CHECKING:
    import xarray as xr

_SHARE_OF_MEMORY = 0.75  # that one answer may take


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
            _check_size(2 * (t + 1))
            times = np.arange(t + 1)
        elif not len(times := np.array(as_indices(generations, "generations", t + 1))):
            raise InputError("generations must name at least one generation.")
        seed = secrets.randbits(63) if seed is None else as_seed(seed)
        as_whole(model.n + 1, "The number of sites", 1, limits.SITES)
        return cls(model, times, Block(seed, 0, replicates))

    def check_size(self, words: float) -> None:
        """Refuse an answer that takes too many `words` of 8 bytes a replicate and generation."""
        _check_size(len(self.block) * (len(self.times) * words + 2))  # and the replicates' labels

    def answer(
        self, variables: Mapping[str, Any], coords: Mapping[str, Any], **attrs: Any
    ) -> "xr.Dataset":
        import xarray as xr

        labels = {"replicate": np.arange(len(self.block)), "t": self.times, **coords}
        law = {name: _plain(getattr(self.model, name)) for name in OPTIONS}
        about = {"rho": self.model.rho.copy(), "seed": self.block.seed, **attrs, **law}
        return xr.Dataset(variables, labels, about)


def _plain(value: object) -> object:
    """As netCDF can store it."""
    return value if isinstance(value, int | float) else str(value)


def _check_size(words: float) -> None:
    if words > 2**24 and 8 * words > _SHARE_OF_MEMORY * (memory := usable_memory()):
        raise InputError(
            f"The answer would take {8e-9 * words:,.1f} GB, and this machine has "
            f"{memory / 1e9:,.1f} GB. Ask for fewer numbers: pass generations=[t], fewer "
            "replicates, or fewer sites or marginals."
        )
