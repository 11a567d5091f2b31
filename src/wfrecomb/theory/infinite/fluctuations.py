"""The constant of the law of large numbers: the limit of N · E‖Z_t/N - p_t‖²."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb.errors import InputError
from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array, Crossovers, Haplotypes, Model, Rho, as_generation, limits
from wfrecomb.model.populations import reduced
from wfrecomb.parameters import documented
from wfrecomb.theory.finite.junctions import recombination_fractions
from wfrecomb.theory.finite.life_cycles import ENDLESS
from wfrecomb.theory.finite.moments import moments_path
from wfrecomb.theory.infinite.contrasts import covariances_by_contrasts
from wfrecomb.theory.infinite.dynamics import marginal, phi
from wfrecomb.theory.meiosis.patterns import variable_sites
from wfrecomb.theory.numbers import as_founders, as_population, stay
from wfrecomb.waits import generations

MOST_TYPES = 8192  # the covariance has the square of this many entries
_MOST_SPLITS = 3**11  # among diploids, where every two are paired
_STRIP = 16  # rows
_LIFETIMES = 35  # of a link, which leave 10⁻¹⁵ of its disequilibrium
_FAR, _MOST_STEPPED = 10_000, 10**7  # generations
_REFINEMENTS, _AGREEMENT = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64), 1e-10
_SQUARED_SITES = 3  # where the exact error leaps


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


def why_no_covariance(model: Model, shape: Sequence[int]) -> str | None:
    """Why the covariance is out of reach on a type space of this shape, if it is."""
    if math.prod(shape) > MOST_TYPES:
        return f"it takes at most {MOST_TYPES:,} possible haplotypes"
    splits = math.prod(2 * shape[site] - 1 for site in variable_sites(shape))
    if model.ploidy == 2 and not model.is_single and splits > _MOST_SPLITS:
        return f"with {model.description}, it takes 11 sites of two alleles, or fewer of more"
    return None


def covariances(model: Model, p: Array) -> Iterator[tuple[Array, Array]]:
    """C_t and p_t for t = 1, 2, ..., where C_t = J C_{t-1} Jᵀ + diag(p_t) - p_t p_tᵀ.

    Among diploids it gains 2 E k kᵀ, with k the part of a pair's law of gametes that neither genome
    explains alone.
    """
    if reason := why_no_covariance(model, p.shape):
        raise InputError(
            f"mse_constant is out of reach: {reason}. Choose fewer sites, with Model.marginal."
        )
    route = _covariances_by_links if model.is_paper_model else covariances_by_contrasts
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
    """The constant for t = 0, 1, ..."""
    yield 0.0
    for covariance, _ in covariances(model, p0):
        yield float(np.trace(covariance))


def link_lifetimes(model: Model, count: float) -> float:
    """The generations in which the weakest link has `count` crossovers, on average."""
    fractions = recombination_fractions(model)
    return count / max(float(fractions[fractions > 0].min(initial=1)), 1e-300)


def resting_generation(model: Model, p0: Array, lifetimes: float = _LIFETIMES) -> int:
    """When the weakest link between sites that vary has had this many crossovers, on average.

    From then on, each generation adds `resting_step` to the constant.
    """
    varying = model.marginal(Haplotypes.of(p0).varying_sites())
    return int(min(link_lifetimes(varying, lifetimes) + p0.ndim, limits.GENERATIONS))


def resting_step(model: Model, p0: Array) -> float:
    """What a generation adds to the constant once p_t is at rest.

    Only the drift of each unbreakable stretch of sites lasts, and those are uncorrelated.
    """
    ends = pairwise([0, *(np.flatnonzero(model.rho) + 1), p0.ndim])
    stretches = [marginal(p0, range(*stretch)) for stretch in ends]
    alike = np.array([(p**2).sum() for p in stretches])
    unlike = np.array([(p * (p.sum() - p)).sum() for p in stretches])
    return float(alike.prod() * (unlike / alike).sum())


def _stepped(model: Model, p0: Array, times: Sequence[int]) -> list[float]:
    constants, found = mse_constants(model, p0), []
    for before, t in pairwise([-1, *times]):
        for _ in generations(t - before):
            constant = next(constants)
        found.append(constant)
    return found


def _by_long_steps(model: Model, p0: Array, t: int) -> float | None:
    """For weak links, or None. Richardson's extrapolation from steps of h generations to h = 1.

    A step of h generations is one generation with links h times as long, and is smooth in h.
    """
    least = max(8.0, 4 * t * float(model.rho.sum()))
    lengths: list[float] = []
    table: list[float] = []
    for multiple in _REFINEMENTS:
        if 4 * multiple * least > min(t, _MOST_STEPPED):
            break
        steps = multiple * int(least)
        lengths.append(h := t / steps)
        table.append(h * _stepped(replace(model, rho=h * model.rho), p0, [steps])[0])
        before = table[0]
        for i in reversed(range(len(table) - 1)):  # Neville's scheme
            table[i] = table[i + 1] + (table[i + 1] - table[i]) * (h - 1) / (lengths[i] - h)
        if len(table) > 3 and abs(table[0] - before) <= _AGREEMENT * table[0] + 1e-16 * t:
            return table[0]
    return None


def _far(model: Model, p0: Array, t: int) -> float | None:
    """Without visiting every generation, or None."""
    model, population = reduced(model, Haplotypes.of(p0))
    p0 = population.marginal()
    constant = _by_long_steps(model, p0, t)
    if constant is None and p0.ndim <= _SQUARED_SITES:
        return float(moments_path(model, p0, ENDLESS, [t]).mse[0] * ENDLESS)
    return constant


def mse_constant_path(
    model: Model, p0: Array, times: Sequence[int], most_stepped: float = math.inf
) -> Array:
    """`mse_constant` at rising `times`."""
    followed = np.minimum(times, resting_generation(model, p0))
    known: dict[int, float] = {}
    left = np.unique(followed).tolist()
    while left and left[-1] > _FAR * len(left) and (far := _far(model, p0, left[-1])) is not None:
        known[left.pop()] = far
    if left and left[-1] > most_stepped:
        raise InputError(
            f"mse_constant is out of reach: with links of such different lengths, it would follow "
            f"{left[-1]:,} generations one by one. Lower t, or choose three sites."
        )
    known |= zip(left, _stepped(model, p0, left), strict=True)
    resting = np.subtract(times, followed) * resting_step(model, p0)
    return np.asarray([known[t] for t in followed.tolist()] + resting)


@documented()
def mse_constant(
    rho: Rho | Model,
    p0: ArrayLike | Haplotypes,
    t: int,
    *,
    crossovers: Crossovers = "single",
    ploidy: int = 1,
) -> float:
    """How far drift takes a large population from `solution`: the limit of N times `mse`.

    Nothing is fitted. It is right to 10⁻⁸ of its value, plus 10⁻¹⁵ t. It takes up to 8,192
    haplotypes under random mating at a constant size, and up to four sites under other life cycles.

    Returns
    -------
    The constant. Divide it by N for the mean squared error among N genomes.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> p0 = [[0.6, 0.0], [0.0, 0.4]]  # two sites, with the haplotypes 00 and 11
    >>> round(theory.mse_constant([0.1], p0, t=10), 3)
    5.709
    """
    model = Model.of(rho, crossovers, ploidy, "mse_constant").in_floats()
    if model.sizes and not model.sizes_for:
        raise InputError("mse_constant scales all sizes with N. Give the model its sizes_for.")
    if not model.is_standard:
        exact = moments_path(model, as_founders(model, p0), ENDLESS, [as_generation(t)])
        return float(exact.mse[0] * ENDLESS)
    p0, t = as_population(model, p0), as_generation(t)
    return float(mse_constant_path(model, p0, [t], _MOST_STEPPED)[0])


def mse_remainder_bound(sites: int, N: Array, t: Array, model: Model) -> Array:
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
    if not model.is_standard:  # we have no proof
        return np.full(np.broadcast(N, t).shape, np.inf)
    ploidy = model.ploidy
    steps = np.maximum(t - 1.0, 0) if ploidy == 1 else 2.0 * (t + 1)
    one, two = (steps * math.comb(k, 2) for k in (sites, 2 * sites))
    return np.where(N >= 2 * ploidy * sites, (two + two**2 + 2 * one**2) / (1.0 * N) ** 2, np.inf)
