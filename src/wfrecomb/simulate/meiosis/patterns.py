"""The chance of each pattern of parents on a few sites, for engines that draw them in bulk.

It follows the points of the crossover process one by one, and owes nothing to the theory. Only
sums and products in a fixed order enter, so the bits are the same on every processor.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from wfrecomb.model import Array, Interference, Model, gamma
from wfrecomb.simulate.meiosis.crossovers import unlinked

_POINTS = 32  # expected in one piece of a link, at most
_NEGLIGIBLE = 1e-60


def _total(values: Array) -> Array:
    """The sum over the last axis, in order."""
    return np.asarray(values.cumsum(axis=-1)[..., -1])


def _through(law: Interference, length: float) -> Array:
    """[phase before, parity, phase after]: the law of a link's crossovers, by uniformisation."""
    if not law.is_whole:
        none, some = gamma.chiasmata(law, length)
        return np.stack([none + some / 2, some / 2], axis=1)
    phases = int(law.m) + 1
    bound, free = 2 * phases * (1 - law.p), law.p
    state = np.stack([np.eye(phases), np.zeros((phases, phases))], axis=1)
    pieces = math.ceil((bound + free) * length / _POINTS)
    for _ in range(pieces):
        term, points = state, 0
        while term.max() > _NEGLIGIBLE:
            advanced = np.roll(term, 1, axis=2)
            advanced[:, :, 0] = (advanced[:, :, 0] + advanced[:, ::-1, 0]) / 2  # a chiasma
            points += 1
            term = (bound * advanced + free * term[:, ::-1]) * (length / pieces / points)
            state = state + term
        state = state / _total(state.reshape(phases, -1))[:, None, None]
    return state


@lru_cache(maxsize=16)
def pattern_chances(model: Model, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """[pattern, site]: whether the site comes from the second parent; and each pattern's chance.

    The patterns are those that can occur on the sites with several alleles. The first is no change.
    """
    sites = [site for site, alleles in enumerate(shape) if alleles > 1]
    lengths = [math.fsum(model.rho[a:b].clip(max=1e300)) for a, b in pairwise(sites)]
    if model.is_single:
        chances = np.array([max(0.0, 1 - math.fsum(lengths)), *lengths])
        switches = np.eye(len(chances), dtype=bool)[:, 1:]
    else:
        law, breaks = model.interference, unlinked(Model(np.array(lengths), model.crossovers))
        state = gamma.first_phase(law)[None]
        phases, mixed = state.size, np.tile(state / 2, (state.size, 2, 1))
        for length, is_break in zip(lengths, breaks, strict=True):
            link = mixed if is_break else _through(law, length)
            after = np.zeros((2, *state.shape))
            for phase in range(phases):
                after += state[:, phase, None] * link[phase, :, None]
            state = after.reshape(-1, phases)
        chances = _total(state)
        switches = np.arange(len(chances))[:, None] >> np.arange(len(lengths)) & 1 > 0
    second = np.zeros((len(chances), len(shape)), dtype=bool)
    second[:, sites[1:]] = np.logical_xor.accumulate(switches, axis=1)
    kept = np.union1d(0, np.flatnonzero(chances))
    return second[kept], chances[kept]
