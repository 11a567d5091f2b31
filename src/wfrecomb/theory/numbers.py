"""The theory works in floats, or exactly where it is given fractions."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.model import Array, Haplotypes, Model, check_sites

Number = float | Fraction


def as_links(model: Model) -> Array:
    """rho in the numbers that the theory works in: fractions if the model has them."""
    if model.fractions is None:
        return model.rho
    return as_fractions(np.array(model.fractions, dtype=object))


def as_fractions(rho: Array) -> Array:
    """Exactly the numbers given, scaled down if rounding has taken their sum past 1."""
    exact = [Fraction(x) for x in rho.tolist()]
    total = max(Fraction(1), sum(exact, Fraction(0)))
    return np.array([x / total for x in exact], dtype=object)


def as_number(value: Any) -> Number:
    return value if isinstance(value, Fraction) else float(value)


def as_frequencies(model: Model, p0: ArrayLike | Haplotypes) -> Array:
    """A dense population that fits the model and sums to 1, in fractions if the model is."""
    population = p0.marginal() if isinstance(p0, Haplotypes) else np.asarray(p0)
    check_sites(model, population.ndim)
    floats = population.astype(float)
    check_frequencies(floats)
    if model.fractions is not None:
        population = np.frompyfunc(Fraction, 1, 1)(population.astype(object))
        return np.asarray(population / population.sum())
    return np.asarray(floats / floats.sum())


def check_frequencies(weights: Array) -> None:
    if not np.all(np.isfinite(weights) & (weights >= 0)) or abs(weights.sum() - 1) > 1e-6:
        raise InputError(
            f"p0 must hold frequencies of at least 0 that sum to 1; its sum is {weights.sum():g}. "
            "Divide counts by their sum."
        )


def stay(rho: Array) -> Any:
    """1 - Σ rho: the chance that a segment with these links is not cut."""
    return max(1 - rho.sum(), 0)


def survival(chance: float, t: Any) -> Any:
    """(1 - chance)^t, accurate where the chance is tiny."""
    return np.exp(t * np.log1p(-chance)) if chance < 1 else 0.0**t


def matrix_product(left: Array, right: Array) -> Array:
    """left @ right, without BLAS, whose rounding depends on the processor."""
    return np.asarray(np.einsum("...k,kj->...j", left, right))


def evolve(
    step: Callable[[Array], Array],
    state: Array,
    times: Sequence[int],
    product: Callable[[Array, Array], Array] = np.matmul,
) -> Array:
    """The states of a linear recursion at rising `times`. `step` acts on the last axis.

    A small system leaps over long stretches by squaring its matrix.
    """
    states, now, size = [], 0, len(state)
    powers: list[Array] = []
    for t in times:
        gap, now = int(t) - now, int(t)
        if state.dtype != object and size <= 2048 and gap > 64 + size**2 // 100:
            powers = powers or [step(np.eye(size))]
            while len(powers) < gap.bit_length():
                powers.append(product(powers[-1], powers[-1]))
            for bit in range(gap.bit_length()):
                state = product(state, powers[bit]) if gap >> bit & 1 else state
        else:
            for _ in range(gap):
                state = step(state)
        states.append(state)
    return np.array(states)
