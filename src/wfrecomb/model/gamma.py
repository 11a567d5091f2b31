"""Interference with an m that is not whole, as a Markov process along the chromosome.

A gap between chiasmata has the shape k + α, with k whole and 0 < α < 1. That is k exponential
phases, and then one whose mean is Beta(α, 1 - α) times theirs. The trapezoid rule on the logit of
that factor leaves a few dozen kinds of last phase, and the chance of every pattern of crossovers
right to 10⁻¹⁰. Only sums and products in a fixed order enter, so all processors agree on the bits.

The theory and the `counts` engine use this. The other engines draw the gaps themselves.
"""

import math
from functools import lru_cache

import numpy as np

from wfrecomb.model.arguments import Array
from wfrecomb.model.crossovers import Interference

_RATIO, _NODES = 1.5, 30  # between the odds of neighbouring nodes, and their number on each side
_TERMS = 12  # of the series, on a piece with a mean of at most a quarter of an event


def _total(values: Array) -> Array:
    return np.asarray(values.cumsum(axis=-1)[..., -1])


def _product(left: Array, right: Array) -> Array:
    return np.asarray(sum(np.outer(column, row) for column, row in zip(left.T, right, strict=True)))


def _last_phases(alpha: float) -> tuple[Array, Array]:
    """Their means and chances. Each tail of the rule is gathered into one phase."""
    growth = float(f"{_RATIO**alpha:.13g}")  # libraries differ in the last digit of a power
    odds, powers = (
        np.concatenate([np.cumprod([1 / x] * 4 * _NODES)[::-1], [1], np.cumprod([x] * 4 * _NODES)])
        for x in (_RATIO, growth)
    )
    means, weights = odds / (1 + odds), powers / (1 + odds)
    # Beyond these, the weights fall geometrically.
    weights[0] *= growth / max(growth - 1, 1e-300)
    weights[-1] *= _RATIO / max(_RATIO - growth, 1e-300)
    groups = [0, *range(3 * _NODES, 5 * _NODES + 2)]
    chances, moments = (
        np.array([math.fsum(part) for part in np.split(values, groups[1:])])
        for values in (weights, weights * means)
    )
    return (moments / chances).clip(min=1e-9), chances / math.fsum(chances)


@lru_cache(maxsize=16)
def _process(m: float) -> tuple[Array, Array, Array]:
    """The rates between phases without a chiasma and with one, and the stationary law.

    The unit of length is the mean of a whole phase.
    """
    whole, (means, chances) = int(m) + 1, _last_phases(m % 1)
    quiet, chiasma = np.zeros((2, whole + len(means), whole + len(means)))
    quiet[np.arange(whole - 1), np.arange(1, whole)] = 1
    quiet[whole - 1, whole:], chiasma[whole:, 0] = chances, 1 / means
    stays = np.concatenate([np.ones(whole), chances * means])
    return quiet, chiasma, stays / math.fsum(stays)


def first_phase(law: Interference) -> Array:
    """The law of the phase at any one place. A whole m has m + 1 phases, all alike."""
    return np.full(int(law.m) + 1, 1 / (law.m + 1)) if law.is_whole else _process(law.m)[2]


@lru_cache(maxsize=256)
def chiasmata(law: Interference, length: float) -> tuple[Array, Array]:
    """[phase before, phase after] a link: with no chiasma, and with some."""
    quiet, chiasma, stationary = _process(law.m)
    span = 2 * (law.m + 1) * (1 - law.p) * length
    if span > 1e9:
        return 0 * quiet, np.tile(stationary, (len(quiet), 1))
    chiasma = chiasma + np.eye(len(quiet)) * law.p / ((law.m + 1) * (1 - law.p))  # the free ones
    leaving = _total(quiet + chiasma)
    doublings = max(math.frexp(4 * span * leaving.max())[1], 0)
    piece = math.ldexp(span, -doublings)
    # Uniformisation: with the same rate of events in every phase, no term is negative.
    quiet, chiasma = piece * (quiet + np.diag(leaving.max() - leaving)), piece * chiasma
    none, some = term = np.eye(len(quiet)), 0 * quiet
    for events in range(1, _TERMS):
        grown = _product(term[0], chiasma) + _product(term[1], quiet + chiasma)
        term = _product(term[0], quiet) / events, grown / events
        none, some = none + term[0], some + term[1]
    for done in range(doublings + 1):
        mass = _total(none + some)[:, None]
        none, some = none / mass, some / mass
        if done < doublings:
            none, some = _product(none, none), _product(none, some) + _product(some, none + some)
    return none, some
