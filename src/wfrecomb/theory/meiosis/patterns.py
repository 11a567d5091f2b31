"""One meiosis under any crossover law: which sites an offspring takes from which parent.

A pattern is the set of links with an odd number of crossovers, as an integer whose bit i stands for
link i. Every chance here is a sum of positive terms, so tiny ones keep their digits.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Interference, Model, gamma
from wfrecomb.theory.numbers import matrix_product

MOST_SITES = 20
MOST_SPLIT_SITES = 14  # where every split of every set of sites is listed: 3 to this power

_MIXED = 1e9  # points in a link that leave no memory of the phase


def _chiasmata(points: float, phases: int) -> tuple[Array, Array]:
    """[phase before, phase after] a link with this mean of points: with no chiasma, and with some.

    The phase is the number of points since the last chiasma.
    """
    if points > _MIXED:
        return np.zeros((phases, phases)), np.full((phases, phases), 1 / phases)
    doublings = max(math.frexp(points)[1], 0)
    mean, rounds = math.ldexp(points, -doublings), 3 + 20 // phases
    poisson = math.exp(-mean) * np.cumprod([1, *(mean / np.arange(1, (rounds + 1) * phases))])
    advance = np.arange(phases) - np.arange(phases)[:, None]
    none = np.triu(poisson[advance])
    some = np.sum([poisson[advance + c * phases] for c in range(1, rounds + 1)], axis=0)
    for _ in range(doublings):
        some = matrix_product(none, some) + matrix_product(some, none + some)
        none = matrix_product(none, none)
        mass = (none + some).sum(axis=1, keepdims=True)
        none, some = none / mass, some / mass
    return none, some


def _parities(law: Interference, length: float) -> tuple[Array, Array]:
    """[phase before, phase after] a link: with an even number of crossovers, and an odd one."""
    if not law.is_whole:
        none, some = gamma.chiasmata(law, length)
        return none + some / 2, some / 2
    points = 2 * (law.m + 1) * (1 - law.p) * length if law.p < 1 else 0.0
    none, some = _chiasmata(points, int(law.m) + 1)
    free = -math.expm1(-2 * law.p * length) / 2 if law.p > 0 else 0.0
    return (1 - free) * none + some / 2, free * none + some / 2


def pattern_law(model: Model) -> Array:
    """r(C) for each of the 2ⁿ patterns."""
    if model.n >= MOST_SITES:
        raise InputError(
            f"Patterns of crossovers are listed for at most {MOST_SITES} sites. Choose fewer sites."
        )
    if model.is_single:
        law = np.zeros(2**model.n)
        law[0], law[2 ** np.arange(model.n)] = max(1 - math.fsum(model.rho), 0), model.rho
        return law
    law = gamma.first_phase(model.interference)[None]
    for length in model.rho.tolist():
        parities = _parities(model.interference, length)
        law = np.concatenate([matrix_product(law, parity) for parity in parities])
    return np.asarray(law.sum(axis=1))


def recombination_fraction(model: Model, sites: Sequence[int]) -> float:
    """The chance that two `sites` come from different parents."""
    return float(pattern_law(model.marginal(sorted(sites)))[1])


def settled(model: Model, times: Sequence[int]) -> list[int]:
    """`times`, cut off where all that can split has, for all that a float could tell."""
    if not (links := np.flatnonzero(model.rho)).size:
        return [0] * len(times)
    shortest = int(links[model.rho[links].argmin()])
    last = int(800 / max(recombination_fraction(model, (shortest, shortest + 1)), 1e-12))
    return [min(t, last) for t in times]


def side_law(model: Model) -> Array:
    """The law of the parent, 0 or 1, that each site comes from, with one axis a site."""
    law, sides = pattern_law(model), np.arange(2 ** (model.n + 1))
    patterns = (sides ^ sides >> 1) % len(law)
    return np.ascontiguousarray((law[patterns] / 2).reshape((2,) * (model.n + 1)).T)


def all_marginals(p: Array) -> Array:
    """`p` with one more entry on each axis, in which that axis is summed out."""
    for axis in reversed(range(p.ndim)):
        p = np.concatenate([p, p.sum(axis=axis, keepdims=True)], axis=axis)
    return p


def split_table(model: Model) -> Array:
    """The law of the sides of every set of sites: `side_law`, with 2 for a site that is left out.

    Each law is rescaled, so that a set that cannot split loses no mass in 10⁹ generations.
    """
    table = totals = all_marginals(side_law(model))
    for site in range(table.ndim):
        first, second, left_out = np.split(totals, 3, axis=site)
        totals = np.concatenate([first + second, first + second, left_out], axis=site)
    return np.asarray(table / totals)


def variable_sites(shape: Sequence[int]) -> list[int]:
    """The sites that patterns need to know of: those with several alleles, or else any one."""
    return [site for site, alleles in enumerate(shape) if alleles > 1] or [0]


class Splits(NamedTuple):
    """Every way to share a product of factors, one for each site, between the two parents.

    A product is a flat index into an array with one axis a site, and 0 on an axis leaves that site
    out. So with two entries on each axis, a product is a set of sites.
    """

    whole: Array  # in rising order
    first: Array
    second: Array
    chance: Array

    @classmethod
    def of(cls, model: Model, shape: Sequence[int]) -> Self:
        whole, first, sides = np.zeros((3, 1), dtype=np.int64)
        for size in shape:
            factor = np.concatenate([[0], np.arange(1, size), np.arange(1, size)])
            side = np.repeat([2, 0, 1], [1, size - 1, size - 1])
            whole = np.add.outer(whole * size, factor).ravel()
            first = np.add.outer(first * size, factor * (side == 0)).ravel()
            sides = np.add.outer(sides * 3, side).ravel()
        chance = split_table(model).ravel()[sides]
        order = np.argsort(whole, kind="stable")
        order = order[chance[order] > 0]
        return cls(whole[order], first[order], (whole - first)[order], chance[order])

    def mean(self, values: Array) -> Array:
        """For each product, the mean over its splits of `values`, which has one for each split."""
        return np.bincount(self.whole, self.chance * values)
