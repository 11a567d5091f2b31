"""Φ under any crossover law: Σ_C r(C) p_A ⊗ p_B, with A and B the sites of the two parents."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.jit import kernel
from wfrecomb.model import Array, Model
from wfrecomb.theory.meiosis.patterns import all_marginals, side_law, variable_sites

_MOST_MARGINALS = 2**26  # entries of all marginals together
_MOST_TERMS = 2**31  # patterns × types


def why_no_phi(model: Model, shape: Sequence[int]) -> str | None:
    """Why Φ and its solution are out of reach on a type space of this shape, if they are."""
    alleles = [shape[site] for site in variable_sites(shape)]
    terms, entries = math.prod(alleles) << len(alleles) - 1, math.prod(a + 1 for a in alleles)
    if model.is_single or (terms <= _MOST_TERMS and entries <= _MOST_MARGINALS):
        return None
    return "with many crossovers, the theory reaches 16 sites of two alleles, or fewer of more"


@kernel
def _sum_over_patterns(
    chances: Array, head: Array, tail: Array, marginals: Array, out: Array
) -> None:
    """Sides and types each have one index for the head of the chromosome and one for its tail.

    The other parent's sides are the same list, read from its end.
    """
    for a in range(len(chances)):
        for x in range(len(out)):
            first, second, row = marginals[head[a, x] :], marginals[head[-1 - a, x] :], out[x]
            for b in range(len(tail)):
                chance, own, other = chances[a, b], tail[b], tail[-1 - b]
                if chance > 0:
                    for y in range(len(row)):
                        row[y] += chance * first[own[y]] * second[other[y]]


def _places(shape: Sequence[int], stride: int) -> Array:
    """[sides, type]: where `all_marginals` holds the type's marginal on the sites of side 0."""
    places = np.zeros((1, 1), dtype=np.int64)
    for alleles in shape:
        site = np.array([np.arange(alleles), np.full(alleles, alleles)])
        places = places[:, None, :, None] * (alleles + 1) + site[:, None]
        places = places.reshape(2 * len(places), -1)
    return (places * stride).astype(np.uint32)


@lru_cache(maxsize=16)
def _layout(model: Model, shape: tuple[int, ...]) -> tuple[Array, Array, Array]:
    half = (len(shape) + 1) // 2
    head = _places(shape[:half], math.prod(alleles + 1 for alleles in shape[half:]))
    # The parents are alike, so site 0 may as well come from the first.
    return 2 * side_law(model)[0].reshape(len(head) // 2, -1), head, _places(shape[half:], 1)


def offspring_law(model: Model, p: Array) -> Array:
    if reason := why_no_phi(model, p.shape):
        raise InputError(f"There are too many haplotypes: {reason}. Use solution(..., sites=).")
    sites = variable_sites(p.shape)
    shape = tuple(p.shape[site] for site in sites)
    chances, head, tail = _layout(model if len(sites) == p.ndim else model.marginal(sites), shape)
    out = np.zeros((head.shape[1], tail.shape[1]))
    _sum_over_patterns(chances, head, tail, all_marginals(p.reshape(shape)).ravel(), out)
    return out.reshape(p.shape)
