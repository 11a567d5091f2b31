"""The constant of the law of large numbers: the limit of N · E‖Z_t/N - p_t‖²."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Crossovers, Haplotypes, Model, Rho, as_generation
from wfrecomb.theory.contrasts import covariances_by_contrasts
from wfrecomb.theory.dynamics import marginal, phi, recombinator
from wfrecomb.theory.numbers import as_frequencies, stay
from wfrecomb.theory.patterns import variable_sites

MOST_TYPES = 8192  # the covariance has the square of this many entries
_MOST_SPLITS = 3**11  # among diploids, where every two are paired
_STRIP = 16  # rows


@inlined
def _add_scaled(target: Array, source: Array, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def _jacobian(rho: Array, sizes: Array, p: Array, v: Array, work: Array, out: Array) -> None:
    """Add the recombinators' share of J v to `out`, for each column of `v`.

    The recombinators are taken as R_α(p)/‖p‖, so that an error in the mass does not grow.
    """
    types = len(p)
    for link in range(len(rho)):
        size, rest = sizes[link], types // sizes[link]
        left, right, mass = work[:size], work[size : size + rest], work[size + rest]
        for row in work[: size + rest + 1]:
            for i in range(len(row)):
                row[i] = 0.0
        # The last column of `work` holds the marginals of p.
        for x in range(size):
            for y in range(rest):
                _add_scaled(left[x, :-1], v[x * rest + y], 1.0)
                _add_scaled(right[y, :-1], v[x * rest + y], 1.0)
                left[x, -1] += p[x * rest + y]
                right[y, -1] += p[x * rest + y]
            _add_scaled(mass[:-1], left[x, :-1], 1.0)
        for y in range(rest):
            _add_scaled(right[y, :-1], mass[:-1], -right[y, -1])
        for x in range(size):
            for y in range(rest):
                _add_scaled(out[x * rest + y], left[x, :-1], rho[link] * right[y, -1])
                _add_scaled(out[x * rest + y], right[y, :-1], rho[link] * left[x, -1])


def covariance_obstacle(model: Model, shape: Sequence[int]) -> str | None:
    """Why the covariance is out of reach on a type space of this shape, if it is."""
    if math.prod(shape) > MOST_TYPES:
        return f"it takes at most {MOST_TYPES:,} types"
    splits = math.prod(2 * shape[site] - 1 for site in variable_sites(shape))
    if model.ploidy == 2 and not model.is_single and splits > _MOST_SPLITS:
        return f"with {model.description}, it takes 11 sites of two alleles, or fewer of more"
    return None


def covariances(model: Model, p: Array) -> Iterator[tuple[Array, Array]]:
    """C_t and p_t for t = 1, 2, ..., where C_t = J C_{t-1} Jᵀ + diag(p_t) - p_t p_tᵀ.

    Among diploids it gains 2 E k kᵀ, with k the part of a pair's law of gametes that neither genome
    explains alone.
    """
    if reason := covariance_obstacle(model, p.shape):
        raise InputError(f"mse_constant is out of reach: {reason}. Use a marginal.")
    route = _covariances_by_links if model.is_papers else covariances_by_contrasts
    return route(model.in_floats(), p)


def _transposed(square: Array) -> Array:
    """By strips: a whole column, at a stride of a power of two, does not stay in the cache."""
    out = np.empty(square.shape)
    for start in range(0, len(square), _STRIP):
        out[:, start : start + _STRIP] = square[start : start + _STRIP].T
    return out


def _covariances_by_links(model: Model, p: Array) -> Iterator[tuple[Array, Array]]:
    rho, sizes = model.rho, np.cumprod(p.shape)[:-1]
    work = np.empty((max(sizes + p.size // sizes, default=0) + 1, p.size + 1))
    covariance = np.zeros((p.size, p.size))
    while True:
        for _ in range(2):
            before = _transposed(covariance)
            covariance = stay(rho) * before
            _jacobian(rho, sizes, p.ravel(), before, work, covariance)
        p = phi(model, p)
        covariance -= np.outer(p, p)
        covariance.flat[:: p.size + 1] += p.ravel()
        yield covariance, p


def mse_constants(model: Model, p0: Array) -> Iterator[float]:
    """The constant for t = 0, 1, ..., until p_t is at rest and the steps have become equal."""
    before, step, rest = 0.0, math.inf, recombinator(p0, np.flatnonzero(model.rho))
    yield before
    for covariance, p in covariances(model, p0):
        yield (trace := float(np.trace(covariance)))
        if np.abs(p - rest).max() < 1e-13 and abs(trace - before - step) <= 1e-14 * trace:
            return
        before, step = trace, trace - before


def resting_step(model: Model, p0: Array) -> float:
    """What a generation adds to the constant once p_t is at rest.

    Only the drift of each unbreakable stretch of sites lasts, and those are uncorrelated.
    """
    ends = pairwise([0, *(np.flatnonzero(model.rho) + 1), p0.ndim])
    alike = np.array([(marginal(p0, range(*stretch)) ** 2).sum() for stretch in ends])
    return float(alike.prod() * (1 / alike - 1).sum())


def mse_constant_path(model: Model, p0: Array, times: Sequence[int]) -> Array:
    known = np.fromiter(islice(mse_constants(model, p0), max(times) + 1), float)
    last = len(known) - 1
    slope = known[last] - known[max(last - 1, 0)]
    return np.array([known[t] if t <= last else known[last] + (t - last) * slope for t in times])


def mse_constant(
    rho: Rho | Model,
    p0: ArrayLike | Haplotypes,
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> float:
    """The limit of N · E‖Z_t/N - p_t‖² from a fixed start, with nothing fitted."""
    model = Model.of(rho, crossovers, ploidy).in_floats()
    return float(mse_constant_path(model, as_frequencies(model, p0), [as_generation(t)])[0])


def mse_remainder_bound(sites: int, N: Array, t: Array, ploidy: int = 1) -> Array:
    """A bound on |E‖Z_t/N - p_t‖² - trace(C_t)/N| for any alleles and law; infinite if N is tiny.

    The error is (1 - s)/N + s - 2c + ‖p_t‖², where s is the chance that two individuals have one
    type, and c that one has the type of a draw from p_t. Let the k parts of an ancestry choose
    their parents in turn: each choice is a kernel I + B/N, and the rates of the B add up to at
    most r = (t - 1) binom(k, 2). A product of such kernels and of splits, applied to a chance, has
    in 1/N a first derivative of at most r and a second of at most 2r². Taylor's theorem does the
    rest, with k = 2·sites for s and k = sites for c.

    Diploids choose in t generations at twice the rate, so r = 2tb with b = binom(k, 2). Their
    founders are drawn without replacement, which moves the chance by at most b/N, and by a term in
    1/N to within 3b²/N². The remainder is then at most (r² + 2rb + 3b²)/N², so r + 2b serves as r.
    """
    generations = np.maximum(t - 1.0, 0) if ploidy == 1 else 2.0 * (t + 1)
    one, two = (generations * math.comb(k, 2) for k in (sites, 2 * sites))
    return np.where(N >= 2 * ploidy * sites, (two + two**2 + 2 * one**2) / (1.0 * N) ** 2, np.inf)
