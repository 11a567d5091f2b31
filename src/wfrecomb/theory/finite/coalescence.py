"""The chance of any coalescence in one individual's ancestry (Lemma 1).

Among diploids, a coalescence is two parts choosing one individual. They choose among N/2, and do so
before they split, so it is the haploids' question for half the size and one generation less.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from wfrecomb.errors import InputError
from wfrecomb.jit import inlined, interruptible, kernel
from wfrecomb.model import (
    Array,
    Crossovers,
    Haplotypes,
    Model,
    Rho,
    as_generation,
    as_whole,
    limits,
)
from wfrecomb.parameters import documented
from wfrecomb.theory.finite import life_cycles
from wfrecomb.theory.infinite.segmentation import chain_step, start
from wfrecomb.theory.meiosis.halves import MOST_SLOTS, halves, split_matrix
from wfrecomb.theory.meiosis.patterns import MOST_SPLIT_SITES, Splits, settled
from wfrecomb.theory.numbers import Number, as_links, as_number, evolve
from wfrecomb.waits import generations

_LEAPING_LINKS = 6  # up to here, `evolve` leaps over the generations of a chain on partitions
_VAST = 10**40  # a population in which the chance of coalescence is its limit, to the last digit


@documented(
    n="The number of links, which is one less than that of the sites. Or a `Model`.",
)
def coalescence_bound(
    n: int | Model, N: int, t: int, *, crossovers: Crossovers = "single", ploidy: int = 1
) -> float:
    """The paper's bound on `coalescence_probability`: n(n+1)t/2N, and twice that for diploids.

    It holds for every N and any crossovers. Under other life cycles, t/N becomes a sum over the
    generations, and selfing adds a term. The manual's page on life cycles has the proof.

    Returns
    -------
    The bound, which can exceed 1.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> theory.coalescence_bound(n=2, N=1000, t=10)
    0.03
    """
    model = Model.of(n if isinstance(n, Model) else [], crossovers, ploidy, "coalescence_bound")
    n = n.n if isinstance(n, Model) else as_whole(n, "n", 0, 2**53)
    return float(coalescence_bounds(model, n, model.check_size(N), as_generation(t)))


def _same_parent(model: Model, N: Any, t: Any, males: int | None = None) -> Array:
    """Σ over the generations before t of a bound on the chance that two draws give one parent."""

    def total(N: int, t: int) -> float:
        if model.why_not("coalescence_bound"):  # for this mating, no bound below 1 is proved
            return t
        epochs = model.epochs(int(N), males)
        ends = [*(each.first for each in epochs[1:]), t]
        return sum(
            max(min(end, t) - each.first, 0) / min(each.females, each.males or math.inf)
            for each, end in zip(epochs, ends, strict=True)
        )

    return np.asarray(np.vectorize(total, [float])(N, t))


def coalescence_bounds(model: Model, n: int, N: Any, t: Any, males: int | None = None) -> Any:
    """The same, unchecked, for arrays or fractions. `males` are those of generation 0."""
    if model.has_standard_ancestry:
        return model.ploidy * n * (n + 1) * t / (2 * N)
    selfed = (n + 1) // 2 * (model.selfing or 0) * t
    return n * (n + 1) / 2 * _same_parent(model, N, t, males) + selfed


def meeting_bounds(model: Model, n: int, N: Any, t: Any, males: int | None = None) -> Array:
    """On the chance that the ancestries of two genomes meet. `males` are those of generation 0."""
    if model.has_standard_ancestry:
        return np.asarray(model.ploidy * (n + 1) ** 2 * t / N)
    # Two genomes of one individual may have been selfed.
    paired = np.vectorize(lambda N, t: 1 / (model.copies(int(N), t) - 1), [float])
    selfed = paired(N, t) if model.selfing else 0
    return np.asarray((n + 1) ** 2 * _same_parent(model, N, t, males) + selfed)


def bound_formulas(model: Model) -> tuple[str, str]:
    """Those two bounds, for labels."""
    if not model.has_standard_ancestry:
        rest = "·Σ 1/parents" + " + selfing" * bool(model.selfing)
        return f"½n(n+1){rest}", f"(n+1)²{rest}"
    return ("n(n+1)t/2N", "(n+1)²t/N") if model.ploidy == 1 else ("n(n+1)t/N", "2(n+1)²t/N")


def collision_chances(parts: int, N: int, exact: bool = False) -> tuple[Array, Array]:
    """q_k and 1 - q_k for k = 0..parts. Neither comes from the other by subtraction."""
    one = Fraction(1) if exact else 1.0
    apart, together = [one], [0 * one]
    for k in range(parts):
        together.append(together[-1] + apart[-1] * min(k, N) / N)
        apart.append(apart[-1] * max(N - k, 0) / N)
    return np.array(apart), np.array(together)


@documented()
def coalescence_probability(
    rho: Rho | Model, N: int, t: int, *, crossovers: Crossovers = "single", ploidy: int = 1
) -> Number:
    """The exact chance that two ancestors of one genome have shared a parent in `t` generations.

    Until that happens, the ancestry is that of an infinite population. It takes up to 24 links
    under a single crossover, and 7 or 8 otherwise.

    Returns
    -------
    A probability.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> round(theory.coalescence_probability([0.1, 0.3], N=1000, t=10), 4)
    0.0151
    """
    model = Model.of(rho, crossovers, ploidy, "coalescence_probability")
    return as_number(coalescence_path(model, model.check_size(N), [as_generation(t)])[0])


def _cut_links(model: Model) -> Array:
    return np.flatnonzero(model.rho + model.male_links)


def separable(model: Model) -> Model:
    """Without the links that are never cut, which only multiply the states."""
    return model.marginal([0, *(_cut_links(model) + 1)])


def _too_many_links(model: Model, most: int) -> str | None:
    links = len(_cut_links(model))
    if links <= most:
        return None
    return f"with {model.description}, it takes at most {most} links above 0, not {links:,}"


def why_no_probability(model: Model) -> str | None:
    """Why the exact chance of coalescence is out of reach, if it is."""
    if not model.has_standard_ancestry:
        return _too_many_links(model, life_cycles.MOST_SLOTS - 1)
    most = limits.DENSE_TYPES.bit_length() if model.is_single else MOST_SLOTS
    return _too_many_links(model, most - 1)


def why_no_constant(model: Model) -> str | None:
    """Why its limit is out of reach, if it is."""
    if model.selfing:
        return "under selfing, the chance of coalescence does not fall with N"
    if model.sizes and not model.sizes_for:
        return "it scales all sizes with N, and the model lacks sizes_for"
    if not model.has_standard_ancestry:
        return why_no_probability(model)
    return None if model.is_single else _too_many_links(model, MOST_SPLIT_SITES - 1)


def _refuse(subject: str, model: Model, reason: str | None) -> None:
    if reason:
        instead = "coalescence_estimate" if model.has_standard_ancestry else "ancestry"
        raise InputError(f"{subject} is out of reach: {reason}. Use simulate.{instead}.")


def _ancestry_without_coalescence(model: Model) -> tuple[Array, Callable[[Array], Array], Array]:
    """Its first law, its step, and the number of parts in each state."""
    if model.is_single:
        rho = as_links(model)
        rho = rho[rho > 0]
        law = start(rho)
        return law, chain_step(rho), np.bitwise_count(np.arange(len(law))) + 1
    _refuse("The exact chance of coalescence", model, why_no_probability(model))
    model = separable(model)
    matrix, parts = split_matrix(model), halves(model.n + 1).sizes
    return 1.0 * (parts == 1), lambda law: (matrix @ law.T).T, parts


def _as_haploid(model: Model, times: Sequence[int]) -> list[int]:
    return [max(t + 1 - model.ploidy, 0) for t in times]


def coalescence_path(
    model: Model, N: int, times: Sequence[int], founders: Haplotypes | None = None
) -> Array:
    """The ancestry without coalescence, killed with 1 - q. The last state gathers what dies."""
    if not model.has_standard_ancestry:
        _refuse("The exact chance of coalescence", model, why_no_probability(model))
        chain = life_cycles.Chain(separable(model), N, 1, founders)  # whose sexes may be known
        return chain.coalescence(times)[:, 0].clip(0, 1)
    law, segment, parts = _ancestry_without_coalescence(model)
    apart, together = collision_chances(int(parts.max()), N // model.ploidy, law.dtype == object)
    times = _as_haploid(model, times)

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
    total, spent = 0.0, 0
    for i in range(len(rho)):
        spent = interruptible(spent + 100 * i)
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


@documented()
def coalescence_constant(
    rho: Rho | Model, t: int, *, crossovers: Crossovers = "single", ploidy: int = 1
) -> float:
    """The limit of N times `coalescence_probability`, as N grows.

    Under a single crossover it takes any number of links.

    Returns
    -------
    The constant. Under random mating at a constant size, it is a bound on the chance once divided
    by N.

    Examples
    --------
    >>> from wfrecomb import theory
    >>> round(theory.coalescence_constant([0.1, 0.3], t=10), 2)
    15.23
    """
    return float(
        coalescence_constant_path(
            Model.of(rho, crossovers, ploidy, "coalescence_constant"), [as_generation(t)]
        )[0]
    )


def coalescence_constant_path(model: Model, times: Sequence[int]) -> Array:
    _refuse("The constant of coalescence", model, why_no_constant(model))
    if not model.has_standard_ancestry:
        return float(_VAST) * coalescence_path(model, _VAST, times)
    links, earlier = model.rho[model.rho > 0], _as_haploid(model, times)
    if model.is_single:
        pairs = [_pairs_of_parts(links, t, np.empty(len(links))) for t in earlier]
    elif len(links) <= _LEAPING_LINKS:
        return float(_VAST) * coalescence_path(model, _VAST, times)
    else:
        pairs = _pairs_by_first_split(separable(model), earlier)
    return np.array([model.ploidy * total for total in pairs])


def _pairs_by_first_split(model: Model, times: Sequence[int]) -> list[float]:
    """Σ_τ E binom(parts, 2), from the mean numbers of parts and pairs of every set of sites."""
    splits = Splits.of(model, (2,) * (model.n + 1))
    parts = np.minimum(np.arange(2.0 ** (model.n + 1)), 1)
    pairs, total, totals = 0 * parts, 0.0, []
    for t, (before, now) in zip(times, pairwise([0, *settled(model, times)]), strict=True):
        for _ in generations(now - before):
            one, other = parts[splits.first], parts[splits.second]
            pairs = splits.mean(2 * pairs[splits.first] + one * other)
            parts = splits.mean(one + other)
            total += pairs[-1]
        totals.append(total + (t - now) * pairs[-1])
    return totals


def killed_mass_square_bound(model: Model, N: int, t: int, mean: float) -> float:
    """A bound on E (1 - Π q)² over paths without coalescence, given a bound on its `mean`.

    The weight is at most `coalescence_bound`, and at most ploidy · Σ_τ binom(F_τ + 1, 2)/N, where
    F_τ counts the links that have been cut. F_τ is below a Poisson variable of mean μ in the
    increasing convex order: μ = tΣρ for a single crossover. Otherwise, toss a coin for every point
    of the chi-square model, chiasma or not. The heads are a Poisson process that holds every
    crossover, so F_τ is at most the number of links with a head, and those are independent. Where m
    is not whole, the chiasmata are a thinning of those points, since their hazard is lower.
    """
    if model.is_single:
        mu = t * float(model.rho.sum())
    else:
        m, p = model.interference.m, model.interference.p
        mu = float(np.minimum(t * ((m + 1) * (1 - p) + p) * model.rho.clip(max=1), 1).sum())
    largest, scale = min(1.0, coalescence_bound(model, N, t)), model.ploidy * t / N
    return min(largest * mean, scale**2 * (mu**4 + 8 * mu**3 + 14 * mu**2 + 4 * mu) / 4)
