"""What the public simulators share: checking a request and labelling its answer."""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.machine import usable_memory
from wfrecomb.model import (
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

_SHARE_OF_MEMORY, _SURELY_FITS = 0.75, 2**27  # for one answer


@dataclass(frozen=True)
class Request:
    model: Model
    generations: Sequence[int]
    block: Block

    @classmethod
    def of(
        cls,
        model: Model,
        t: int,
        replicates: int,
        seed: int | None,
        generations: Iterable[int] | None,
        sites: int = limits.SITES,
    ) -> Self:
        t = as_generation(t)
        replicates = as_whole(replicates, "replicates", 1, limits.SAMPLES)
        every = generations is None
        times = range(t + 1) if every else as_indices(generations, "generations", t + 1)
        if not times:
            raise InputError("generations must name at least one generation.")
        seed = secrets.randbits(63) if seed is None else as_seed(seed)
        as_whole(model.n + 1, "The number of sites", 1, sites)
        return cls(model, times, Block(seed, 0, replicates))

    @cached_property
    def times(self) -> Array:
        """The generations as an array, which should wait until `check_size` has passed."""
        return np.array(self.generations)

    def check_size(self, words: float) -> None:
        """Refuse an answer that takes too many `words` of 8 bytes a replicate and generation."""
        labels = 2 * (len(self.block) + len(self.generations))
        size = 8 * (len(self.block) * len(self.generations) * words + labels)
        if size > _SURELY_FITS and size > _SHARE_OF_MEMORY * (memory := usable_memory()):
            raise InputError(
                f"The answer would take {size / 1e9:,.1f} GB, and this machine has "
                f"{memory / 1e9:,.1f} GB. Ask for fewer numbers: pass generations=[t], fewer "
                "replicates, or fewer sites or marginals."
            )

    def answer(
        self, variables: Mapping[str, Any], coords: Mapping[str, Any], **attrs: Any
    ) -> "xr.Dataset":
        import xarray as xr

        labels = {"replicate": np.arange(len(self.block)), "t": self.times, **coords}
        law = {name: _plain(getattr(self.model, name)) for name in self.model.keywords}
        about = {"rho": self.model.rho.copy(), "seed": self.block.seed, **attrs, **law}
        return xr.Dataset(variables, labels, about)


def _plain(value: object) -> object:
    """As netCDF can store it."""
    if isinstance(value, int | float | np.ndarray):
        return int(value) if isinstance(value, bool) else value
    return str(value)
