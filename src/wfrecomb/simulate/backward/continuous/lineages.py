"""The ancestors of a continuous chromosome, sorted into classes by how often they split.

An ancestor that spans s Morgans has a clock. Under Poisson crossovers it rings at the rate s, and
each ring is one. Under other laws a crossover is *proposed* with the chance s, as in `crossovers`.
That is the first ring of a clock with the rate s/(1 - sτ), when the share τ of the generation has
gone by. Each class bounds its rates by a power of two, so the next ancestor to ring is found by
rejection, in a time that does not grow with their number. Those whose bound is 1 or more are in the
class `WIDE`, and every generation visits them all.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from wfrecomb.jit import inlined
from wfrecomb.model import Array, Model
from wfrecomb.simulate.backward.continuous.material import NONE, Material, renew, signed, take
from wfrecomb.simulate.rng.arithmetic import reinterpret

WIDE = 24  # the class c below it has the rate 2^c units

_ANCESTOR = np.dtype(
    [("first", "f8"), ("last", "f8")] + [(name, "u4") for name in ("root", "twin", "rank", "seat")]
)


class Lineages(NamedTuple):
    ancestor: Array  # by number. `twin` is the other genome of its individual, in one generation.
    spare: Array  # as for gaps
    members: Array  # [class, seat]: an ancestor's number
    sizes: Array  # by class, and last the units of all classes below `WIDE`
    alive: Array  # the numbers of those that choose a parent
    busy: Array  # and of those that may have a twin
    haste: float  # 1 where rates rise within a generation, or else 0
    unit: float
    offset: int  # from the exponent's bits in a rate to its class

    @classmethod
    def empty(cls, room: int, model: Model) -> Self:
        length, haste = float(model.rho[0]), float(model.crossovers != "poisson")
        bound = min(length * (1 + 2 * haste * length), 0.5)
        top = max(math.frexp(bound)[1], -900)  # no rate exceeds 2^top
        return cls(
            np.zeros(room, dtype=_ANCESTOR),
            np.zeros(room, dtype=np.uint32),
            np.zeros((WIDE + 1, room), dtype=np.uint32),
            np.zeros(WIDE + 2, dtype=np.int64),
            np.zeros(room, dtype=np.uint32),
            np.zeros(2 * room, dtype=np.uint32),
            haste,
            2.0 ** (top + 1 - WIDE),
            1022 + top + 1 - WIDE,
        )


@inlined
def material_of(lineages: Lineages, number: int) -> Material:
    ancestor = lineages.ancestor[np.uint64(number)]
    return ancestor.first, ancestor.last, signed(ancestor.root)


@inlined
def assign(lineages: Lineages, number: int, material: Material) -> None:
    ancestor = lineages.ancestor[np.uint64(number)]
    ancestor.first, ancestor.last, ancestor.root = material


@inlined
def create(lineages: Lineages, material: Material) -> int:
    number = take(lineages.spare)
    lineages.ancestor[np.uint64(number)].twin = NONE
    assign(lineages, number, material)
    return number


@inlined
def _units(rank: int) -> int:
    return (1 << rank) & ((1 << WIDE) - 1)


@inlined
def enrol(lineages: Lineages, number: int) -> None:
    ancestor, sizes = lineages.ancestor[np.uint64(number)], lineages.sizes
    span = ancestor.last - ancestor.first
    bound = span * (1 + 2 * lineages.haste * span)  # at least s/(1 - s), up to s = ½
    exponent = reinterpret(bound) >> 52
    ancestor.rank = min(max(exponent - lineages.offset, 0), WIDE)
    ancestor.seat = sizes[ancestor.rank]
    lineages.members[ancestor.rank, ancestor.seat] = number
    sizes[ancestor.rank] += 1
    sizes[WIDE + 1] += _units(signed(ancestor.rank))


@inlined
def begin(lineages: Lineages, material: Material) -> None:
    """Forget all ancestors, and start from this one."""
    renew(lineages.spare)
    for rank in range(len(lineages.sizes)):
        lineages.sizes[rank] = 0
    number = create(lineages, material)
    lineages.alive[0] = number
    enrol(lineages, number)


@inlined
def withdraw(lineages: Lineages, number: int) -> None:
    ancestor, sizes = lineages.ancestor[np.uint64(number)], lineages.sizes
    rank, seat = ancestor.rank, ancestor.seat
    sizes[rank] -= 1
    sizes[WIDE + 1] -= _units(signed(rank))
    moved = lineages.members[rank, np.uint64(sizes[rank])]
    lineages.members[rank, seat], lineages.ancestor[moved].seat = moved, seat


@inlined
def total_units(lineages: Lineages) -> int:
    return int(lineages.sizes[WIDE + 1])


@inlined
def holder(lineages: Lineages, unit: int) -> tuple[int, float]:
    """The ancestor that holds this one of all units, and the rate of its class."""
    for rank in range(WIDE - 1, -1, -1):
        held = lineages.sizes[rank] << rank
        if unit < held:
            break
        unit -= held
    number = lineages.members[rank, np.uint64(unit >> rank)]
    return signed(number), lineages.unit * (1 << rank)
