"""The chance of any coalescence in one individual's ancestry (Lemma 1)."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Model, Rho, as_generation, as_size, as_whole
from wfrecomb.theory.numbers import Number, as_links, as_number, evolve
from wfrecomb.theory.segmentation import chain_step, start


def coalescence_bound(n: int, N: int, t: int) -> float:
    """The paper's n(n+1)t/2N. It holds for every N, with no remainder."""
    n = as_whole(n, "n", 0, 2**53)
    return n * (n + 1) * as_generation(t) / (2 * as_size(N))


def collision_chances(parts: int, N: int, exact: bool = False) -> tuple[Array, Array]:
    """q_k and 1 - q_k for k = 0..parts. Neither comes from the other by subtraction."""
    one = Fraction(1) if exact else 1.0
    apart, together = [one], [0 * one]
    for k in range(parts):
        together.append(together[-1] + apart[-1] * min(k, N) / N)
        apart.append(apart[-1] * max(N - k, 0) / N)
    return np.array(apart), np.array(together)


def coalescence_probability(rho: Rho | Model, N: int, t: int) -> Number:
    """The exact 1 - P(Ω_t) among `N` haploid genomes. The cost is O(n 2ⁿ t)."""
    return as_number(coalescence_path(Model.of(rho), as_size(N), [as_generation(t)])[0])


def coalescence_path(model: Model, N: int, times: Sequence[int]) -> Array:
    """The segmentation chain, killed with 1 - q. The last state gathers the killed mass."""
    # A link that is never cut only doubles the states.
    rho = as_links(model)
    rho = rho[rho > 0]
    law, segment = start(rho), chain_step(rho)
    parts = np.bitwise_count(np.arange(len(law))) + 1
    apart, together = collision_chances(len(rho) + 1, N, rho.dtype == object)

    def step(state: Array) -> Array:
        alive = segment(state[..., :-1])
        killed = state[..., -1:] + (alive * together[parts]).sum(axis=-1, keepdims=True)
        return np.concatenate([alive * apart[parts], killed], axis=-1)

    return np.minimum(evolve(step, np.append(law, 0 * law[0]), times)[:, -1], 1)


@inlined
def _generations_cut(x: float, t: int) -> float:
    """Σ_{τ=1..t} (1 - (1 - x)^τ)."""
    if x >= 1:
        return float(t)
    if x * t > 0.25:
        return t + (1 - x) * math.expm1(t * math.log1p(-x)) / x
    term = total = x * t * (t + 1) / 2  # the closed form would cancel: sum its series
    k = 1
    while abs(term) > 1e-17 * total:
        term *= -x * (t - k) / (k + 2)
        total, k = total + term, k + 1
    return total


@kernel
def _pairs_of_parts(rho: Array, t: int, alone: Array) -> float:
    """Σ_τ E binom(|F_τ| + 1, 2): a term for each link that is cut, and for each pair."""
    total = 0.0
    for i in range(len(rho)):
        alone[i] = row = _generations_cut(rho[i], t)
        between = 0.0
        for j in range(i - 1, -1, -1):
            # Were the links independent, both would be cut in this many generations ...
            both = rho[i] * rho[j]
            either = _generations_cut(rho[i] + rho[j] - both, t)
            row += alone[i] + alone[j] - either
            # ... but they exclude each other while they share a segment.
            if both > 0:
                shared = _generations_cut(rho[i] + rho[j] + between, t) - either
                row -= both / (between + both) * shared
            between += rho[j]
        total += row
    return total


def coalescence_constant(rho: Rho | Model, t: int) -> float:
    """The limit of N (1 - P(Ω_t)), in O(n²) for any t. Divided by N, it is an upper bound."""
    links = Model.of(rho).rho
    return _pairs_of_parts(links[links > 0], as_generation(t), np.empty(len(links)))


def killed_mass_square_bound(model: Model, N: int, t: int, mean: float) -> float:
    """A bound on E (1 - Π q)² over segmentation paths, given a bound on its `mean`.

    The weight is at most 1 - q_{n+1}^t, and at most Σ_τ binom(|F_τ| + 1, 2)/N. Here |F_τ| is below
    a Poisson variable of mean tΣρ in the increasing convex order.
    """
    mu, largest = t * float(model.rho.sum()), min(1.0, coalescence_bound(model.n, N, t))
    return min(largest * mean, (t / N) ** 2 * (mu**4 + 8 * mu**3 + 14 * mu**2 + 4 * mu) / 4)
