"""Tests and intervals, element by element. docs/verdicts.md has the reasoning.

Every p-value here is valid at any sample size and far into the tail, where a normal approximation
is not: a grid of thousands of cells is tested at levels like 10⁻⁹. A NaN means no test.
"""

import math
from typing import Any

import numpy as np

from wfrecomb.model import Array

COVERAGE = 0.95  # of the intervals that are shown, and that a confirmation rests on
Z = 1.959963984540054
FEWEST_SAMPLES = 100  # for a large-sample interval to count

# The stakes λ of the betting test, and ψ(λ) = -log(1 - λ) - λ.
_STAKES = 0.8 * 0.5 ** np.arange(16)
_PENALTIES = -np.log1p(-_STAKES) - _STAKES
_BENNETT_STAKES = 8 * 0.5 ** np.arange(44)  # down to a sum over 10⁹ populations of 10¹²


def both_sides(one: Array, other: Array) -> Array:
    return np.asarray(np.minimum(2 * np.minimum(one, other), 1))


def p_too_many(events: Any, samples: int, chance: Any) -> Array:
    """The exact binomial P(X ≥ events)."""
    from scipy.special import betainc

    tail = betainc(np.maximum(events, 1), samples - events + 1, np.clip(chance, 0, 1))
    return np.asarray(np.where(events == 0, 1 + 0 * tail, tail))


def p_binomial(events: Any, samples: int, low: Any, high: Any = None) -> Array:
    """Two-sided and exact, for the chance `low`, or for any chance from `low` to `high`."""
    # The last term keeps a chance that should be 1 from falling short by rounding.
    above = p_too_many(events, samples, (low if high is None else high) * (1 + 1e-9))
    return both_sides(above, p_too_many(samples - events, samples, 1 - low * (1 - 1e-9)))


def binomial_interval(events: Any, samples: int) -> tuple[Array, Array]:
    """Clopper and Pearson's interval, which stays valid at zero events."""
    from scipy.special import betaincinv

    tail = (1 - COVERAGE) / 2
    low = betaincinv(np.maximum(events, 1), samples - events + 1, tail)
    high = betaincinv(events + 1, np.maximum(samples - events, 1), 1 - tail)
    return np.where(events == 0, 0.0, low), np.where(events == samples, 1.0, high)


def mean_interval(mean: Any, variance: Any, samples: int) -> tuple[Array, Array, Array]:
    """The standard error and Student's interval."""
    from scipy.special import stdtrit

    se = np.sqrt(variance / samples) if samples > 1 else mean * np.nan
    reach = stdtrit(max(samples - 1, 1), (1 + COVERAGE) / 2) * se
    return se, mean - reach, mean + reach


def p_sum_above(total: Any, squares: Any) -> Array:
    """Against E y ≤ 0, given the past, for terms y ≥ -1 with this sum and sum of squares.

    Π (1 + λy) has a mean of at most 1, so its inverse is a p-value. Its logarithm is at least
    λ Σy - ψ(λ) Σy².
    """
    best = np.zeros_like(total + squares)
    for stake, penalty in zip(_STAKES, _PENALTIES, strict=True):
        best = np.maximum(best, stake * total - penalty * squares)
    return np.asarray(np.minimum(len(_STAKES) * np.exp(-best), 1))


def p_martingale_above(total: Any, variance: Any, largest: float) -> Array:
    """For a martingale with steps of at most `largest`, whose variances add up to `variance`.

    With steps of at most 1, exp(λ total - (e^λ - 1 - λ) variance) has a mean of at most 1.
    """
    best = np.zeros_like(total + variance)
    for stake in _BENNETT_STAKES:
        penalty = stake**2 / 2 * (1 + stake) if stake < 1e-3 else math.expm1(stake) - stake
        best = np.maximum(best, stake * total / largest - penalty * variance / largest**2)
    return np.asarray(np.minimum(len(_BENNETT_STAKES) * np.exp(-best), 1))


def p_mean_above(mean: Any, variance: Any, samples: int, most: Any) -> Array:
    """Against E X ≤ `most`, for any X ≥ 0: `p_sum_above` with y = X/most - 1."""
    # The product falls as `most` rises, so a gross excess may be judged against a larger one.
    scale = np.maximum(most, np.maximum(mean / 2, 1e-150))
    excess = mean / scale - 1
    squares = samples * excess**2 + (samples - 1) * variance / scale**2
    return p_sum_above(samples * excess, squares)


def p_mean_below(mean: Any, samples: int, least: Any, square: Any) -> Array:
    """Against E X = `least` or more, for X ≥ 0 with E X² ≤ `square`: a sub-Gaussian lower tail."""
    spread = np.maximum(np.maximum(square - least**2, least**2), 1e-300)
    return np.asarray(np.exp(-samples * np.maximum(least - mean, 0) ** 2 / (2 * spread)))


def p_share(mean: Any, variance: Any, samples: int, low: Any, high: Any) -> Array:
    """Two-sided, for a variable between 0 and 1 whose mean should lie from `low` to `high`."""
    above = p_mean_above(mean, variance, samples, high + 1e-9)
    return both_sides(above, p_mean_above(1 - mean, variance, samples, 1 - low + 1e-9))


def nonnegative_interval(
    mean: Any, variance: Any, samples: int, square: Any, coverage_gap: float = 1 - COVERAGE
) -> tuple[Array, Array]:
    """An interval for E X, given X ≥ 0 and E X² ≤ `square`, valid even if every sample is 0."""
    evidence = -math.log(coverage_gap / 2)
    needed = (evidence + math.log(len(_STAKES))) / samples
    relative = variance / np.maximum(mean, 1e-150) ** 2
    low = 0 * mean
    for stake, penalty in zip(_STAKES, _PENALTIES, strict=True):
        # The least d = mean/low - 1 with λd - ψ(relative (1 + d)² + d²) = needed.
        a, b, c = (
            penalty * (relative + 1),
            stake - 2 * penalty * relative,
            penalty * relative + needed,
        )
        solvable = (b > 0) & (b * b >= 4 * a * c)
        d = 2 * c / np.where(solvable, b + np.sqrt(np.abs(b * b - 4 * a * c)), 1)
        low = np.maximum(low, np.where(solvable, mean / (1 + d), 0))
    return low, mean + np.sqrt(2 * square * evidence / samples)


def kolmogorov_smirnov(one: Array, other: Array) -> tuple[float, float]:
    """The distance between two samples of one size, and a p-value that holds with ties.

    The bound is the two-sample form of the Dvoretzky–Kiefer–Wolfowitz inequality.
    """
    one, other = np.sort(one), np.sort(other)
    points = np.concatenate([one, other])
    gaps = np.searchsorted(one, points, "right") - np.searchsorted(other, points, "right")
    distance = float(np.abs(gaps).max()) / len(one)
    return distance, min(1.0, math.exp(1 - len(one) * distance**2))
