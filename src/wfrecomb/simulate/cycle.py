"""A life cycle, as the kernels take it in either direction of time."""

from typing import NamedTuple, Self

import numpy as np

from wfrecomb.jit import inlined
from wfrecomb.model import Array, Model

BY_CHANCE = -1.0


class Cycle(NamedTuple):
    """Females come before males. Without sexes, all individuals count as female."""

    firsts: Array  # the generation in which each epoch begins
    numbers: Array  # [epoch, sex]
    ploidy: int
    selfing: float  # or BY_CHANCE
    x_linked: bool
    has_sexes: bool
    sexes_known: bool  # in generation 0

    @classmethod
    def of(cls, model: Model, N: int, founding_males: int | None = None) -> Self:
        epochs = model.epochs(N, founding_males)
        return cls(
            np.array([each.first for each in epochs]),
            np.array([(each.females, each.males) for each in epochs]),
            model.ploidy,
            BY_CHANCE if model.selfing is None else model.selfing,
            model.x_linked,
            bool(model.males),
            founding_males is not None,
        )

    def numbers_at(self, generations: Array | int) -> Array:
        return np.asarray(self.numbers[np.searchsorted(self.firsts, generations, side="right") - 1])


@inlined
def numbers_in(cycle: Cycle, generation: int) -> tuple[int, int]:
    """Of females and of males."""
    epoch, count = 0, len(cycle.firsts)
    while count > 1:
        half = count >> 1
        epoch, count = epoch + half * (cycle.firsts[epoch + half] <= generation), count - half
    return cycle.numbers[epoch, 0], cycle.numbers[epoch, 1]


@inlined
def genomes_in(cycle: Cycle, generation: int) -> int:
    """A male's one X counts twice."""
    females, males = numbers_in(cycle, generation)
    return cycle.ploidy * (females + males)
