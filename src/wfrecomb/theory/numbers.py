"""The theory works in floats, or exactly where it is given fractions."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.model import Array, Haplotypes, Model, check_sites
from wfrecomb.model.arguments import as_frequencies
from wfrecomb.model.populations import as_start, canonical
from wfrecomb.waits import generations

Number = float | Fraction

_MOST_SQUARED = 2049  # states: the sets of 11 links, and one that gathers what is killed
_BETWEEN_LOOKS = 2**12  # generations
_SAFE_SQUARINGS = 12  # after which a rounding error has grown to 10⁻¹²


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


def dense_frequencies(p0: ArrayLike | Haplotypes, name: str = "p0") -> Array:
    return as_frequencies(p0.marginal() if isinstance(p0, Haplotypes) else p0, name)


def as_population(model: Model, p0: ArrayLike | Haplotypes) -> Array:
    """A dense population that fits the model and sums to 1, in fractions if the model is."""
    population = dense_frequencies(p0)
    check_sites(model, population.ndim)
    if model.fractions is None:
        population = population.astype(float)
    else:
        population = np.frompyfunc(Fraction, 1, 1)(population.astype(object))
    return np.asarray(population / population.sum())


def as_founders(model: Model, p0: ArrayLike | Haplotypes) -> Haplotypes:
    """The same as haplotypes, which keep their pairs and sexes."""
    population = as_start(model, p0)
    as_frequencies(population.weights, "p0")
    return canonical(model, population)


def stay(rho: Array) -> Any:
    """1 - Σ rho: the chance that a segment with these links is not cut."""
    return max(1 - rho.sum(), 0)


def survival(chance: float, t: Any) -> Any:
    """(1 - chance)^t, accurate where the chance is tiny."""
    return np.exp(t * np.log1p(-chance)) if chance < 1 else 0.0**t


def matrix_product(left: Array, right: Array) -> Array:
    """left @ right, without BLAS, whose rounding depends on the processor."""
    return np.asarray(np.einsum("...k,kj->...j", left, right))


def leaps(states: int, gap: int) -> bool:
    """Whether `evolve` crosses this many generations by squaring a matrix."""
    return states <= _MOST_SQUARED and gap > 64 + states**2 // 100


def evolve(
    step: Callable[[Array], Array],
    state: Array,
    times: Sequence[int],
    product: Callable[[Array, Array], Array] = np.matmul,
) -> Array:
    """The states at rising `times` of a linear recursion that keeps their sum.

    `step` acts on the last axis. A small system leaps over long stretches by squaring its matrix.
    """
    states, now, size = [], 0, state.shape[-1]
    powers: list[Array] = []
    is_far = max(times, default=0) > 2 ** (_SAFE_SQUARINGS + 1) and leaps(size, times[-1])
    for t in times:
        gap, now = int(t) - now, int(t)
        if state.dtype != object and (leaps(size, gap) or (is_far and gap > 8)):
            powers = powers or [step(np.eye(size))]
            while len(powers) < gap.bit_length():
                square = product(powers[-1], powers[-1])
                powers.append(_mended(square) if len(powers) > _SAFE_SQUARINGS else square)
            for bit in range(gap.bit_length()):
                state = product(state, powers[bit]) if gap >> bit & 1 else state
        else:
            state = _stepped(step, state, gap)
        states.append(state)
    return np.array(states)


def _stepped(step: Callable[[Array], Array], state: Array, gap: int) -> Array:
    """It stops once the state is at rest, for all that a float can tell."""
    before = state
    for done, _ in enumerate(generations(gap), start=1):
        state = step(state)
        if done % _BETWEEN_LOOKS == 0 and state.dtype != object:
            if np.allclose(state / state.sum(), before / before.sum(), rtol=1e-13, atol=1e-300):
                break
            before = state
    return state


def _mended(matrix: Array) -> Array:
    """Rows that sum to 1 again. Each squaring doubles the error of their sums.

    The chance to leave a state has all its digits where the chance to stay, near 1, has not.
    """
    stays = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0)
    leaves = matrix.sum(axis=1)
    np.fill_diagonal(matrix, np.where(stays > 0.5, 1 - leaves, stays))
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))
