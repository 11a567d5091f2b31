"""For how long the infinite-population model holds, and how large a population it needs.

This is where theory and simulation meet: each question goes to the best method that can answer it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wfrecomb import simulate, theory
from wfrecomb.errors import InputError
from wfrecomb.model import (
    Array,
    Haplotypes,
    Rho,
    as_generation,
    as_rho,
    as_size,
    check_sites,
    largest_remainder,
    limits,
    marginal_rho,
)
from wfrecomb.model.marginals import choose_marginals
from wfrecomb.theory.fluctuations import mse_constants
from wfrecomb.validate.statistics import Z

__all__ = ["Answer", "Answers", "horizon", "required_size"]

_PATHS = 20_000
_STEPPED_WORK = 2**22  # states × generations of an exact chain that is followed step by step


@dataclass(frozen=True)
class Answer:
    value: int | None  # None if there is no such limit up to 10⁹ generations or N = 10¹²
    method: Literal["exact", "asymptotic", "simulated", "bound"]
    interval: tuple[int | None, int | None] | None = None  # 95%, where it is simulated
    note: str = ""


@dataclass(frozen=True)
class Answers:
    coalescence: Answer  # by the chance of any coalescence in one individual's ancestry
    bound: Answer  # by the paper's n(n+1)t/2N
    error: Answer | None  # by the root-mean-square error, if a population was given


def horizon(
    rho: Rho,
    N: int,
    tolerance: float = 0.05,
    p0: ArrayLike | Haplotypes | None = None,
    *,
    seed: int = 0,
) -> Answers:
    """The last generation at which each measure is still within `tolerance`, among `N` genomes."""
    links, N = _checked(rho, tolerance), as_size(N)
    pairs = len(links) * (len(links) + 1) // 2
    allowed = Fraction(str(tolerance)) * N // pairs if pairs else None

    def last(within: Callable[[int], bool]) -> int | None:
        return _last(within, limits.GENERATIONS)

    cut = links[links > 0]
    guess = 0
    if 8 < len(cut) <= 16:
        guess = (
            last(lambda t: theory.coalescence_constant(cut, t) <= tolerance * N)
            or limits.GENERATIONS
        )
    coalescence = _solve(cut, guess, tolerance, seed, lambda within: last(lambda t: within(N, t)))
    error = None
    if p0 is not None:
        answers = [_error_horizon(r, p, N, tolerance, note) for r, p, note in _models(links, p0)]
        error = min(answers, key=lambda answer: math.inf if answer.value is None else answer.value)
    return Answers(coalescence, Answer(allowed, "bound"), error)


def required_size(
    rho: Rho,
    t: int,
    tolerance: float = 0.05,
    p0: ArrayLike | Haplotypes | None = None,
    *,
    seed: int = 0,
) -> Answers:
    """The least N at which each measure stays within `tolerance` for `t` generations."""
    links, t = _checked(rho, tolerance), as_generation(t)
    allowed = max(1, math.ceil(len(links) * (len(links) + 1) // 2 * t / Fraction(str(tolerance))))

    def least(within: Callable[[int, int], bool]) -> int | None:
        too_small = _last(lambda N: not within(N, t), limits.POPULATION)
        return None if too_small is None else too_small + 1

    error = None
    if p0 is not None:
        answers = [_error_size(r, p, t, tolerance, note) for r, p, note in _models(links, p0)]
        error = max(answers, key=lambda answer: answer.value or 0)
    return Answers(
        _solve(links[links > 0], t, tolerance, seed, least), Answer(allowed, "bound"), error
    )


def _checked(rho: Rho, tolerance: float) -> Array:
    if not 0 < tolerance < 1:
        raise InputError(f"The tolerance must lie between 0 and 1, such as 0.05, not {tolerance}.")
    return as_rho(rho)


def _last(holds: Callable[[int], bool], most: int) -> int | None:
    """The last number for which `holds`, taking it for granted at 0; None if it holds at `most`."""
    low, high = 0, 1
    while holds(high):
        if high == most:
            return None
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _solve(
    rho: Array,
    t: int,
    tolerance: float,
    seed: int,
    search: Callable[[Callable[[int, int], bool]], int | None],
) -> Answer:
    """Give `search` a test of (N, t): exact if that is within reach near `t`, or else simulated."""
    if len(rho) <= 8 or (len(rho) <= 16 and 2 ** len(rho) * t <= _STEPPED_WORK):
        return Answer(
            search(lambda N, t: theory.coalescence_probability(rho, N, t) <= tolerance), "exact"
        )

    @cache
    def estimate(N: int, t: int) -> tuple[float, float]:
        # The same paths serve every N and t, so the estimate is monotone in both.
        found = simulate.coalescence_estimate(
            rho, N, t, replicates=_PATHS, seed=seed, generations=[t]
        )
        return found["estimate"].item(), found["se"].item()

    def shifted(z: float) -> int | None:
        return search(lambda N, t: estimate(N, t)[0] + z * estimate(N, t)[1] <= tolerance)

    low, high = sorted((shifted(-Z), shifted(Z)), key=lambda end: math.inf if end is None else end)
    return Answer(shifted(0), "simulated", (low, high), f"{_PATHS:,} segmentation paths")


def _models(rho: Array, p0: ArrayLike | Haplotypes) -> list[tuple[Array, Array, str]]:
    """The whole model, or its marginals if it has too many types, each with a note."""
    population = Haplotypes.of(p0)
    check_sites(rho, population.sites)
    marginals = choose_marginals(population)
    return [
        (
            marginal_rho(rho, each.sites),
            each.project(population) / population.weights.sum(),
            "" if each.size == population.types else f"worst marginal: sites {each.name}",
        )
        for each in marginals
    ]


def _affordable_steps(p0: Array) -> int:
    """Generations of the recursion for `mse_constant` that take a few seconds."""
    return max(300, min(10**5, 10**9 // (p0.ndim * p0.size**2)))


def _error_size(rho: Array, p0: Array, t: int, tolerance: float, note: str) -> Answer:
    steps = 10 * _affordable_steps(p0)
    if t > steps and rho[rho > 0].min(initial=1) * steps < 30:  # p_t would not have come to rest
        raise InputError(
            f"With so small a rho, the error can be followed for {steps:,} generations. Lower t, "
            "or leave out the population."
        )
    size = math.ceil(theory.mse_constant(rho, p0, t) / tolerance**2)
    return Answer(max(1, size), "asymptotic", note=note)


def _error_horizon(rho: Array, p0: Array, N: int, tolerance: float, note: str) -> Answer:
    most, steps = tolerance**2, _affordable_steps(p0)
    t, before, constant = 0, 0.0, 0.0
    for t, after in enumerate(islice(mse_constants(rho, p0), steps + 1)):  # noqa: B007
        before, constant = constant, after
        if constant > most * N:
            break
    if len(rho) < 3 or (len(rho) == 3 and t <= 300 and constant > most * N):
        z0 = largest_remainder(p0.ravel(), N).reshape(p0.shape)
        last = _last(
            lambda t: theory.mse(rho, z0, t) <= most, limits.GENERATIONS if len(rho) < 3 else 2000
        )
        if last is not None or len(rho) < 3:
            if np.count_nonzero(z0) < np.count_nonzero(p0):
                note = f"N is too small to hold the rarest types, which were left out; {note}"
            return Answer(last, "exact", note=note.rstrip("; "))
    if constant > most * N:
        return Answer(t - 1, "asymptotic", note=note)
    if t == steps:
        return Answer(t, "asymptotic", note=f"at least this long; {note}".rstrip("; "))
    # p_t has come to rest, and the constant grows by the same step from here on.
    more = (most * N - constant) / (constant - before) if constant > before else math.inf
    return Answer(t + int(more) if t + more < limits.GENERATIONS else None, "asymptotic", note=note)
