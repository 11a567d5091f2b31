"""The tests' error rates, summed exactly over two-point laws, which are the worst case."""

import numpy as np
import pytest
from scipy import stats

from wfrecomb.validate.stats import statistics

LEVELS = (0.05, 1e-3, 1e-9)
CASES = [(samples, chance) for samples in (1, 5, 100, 3000) for chance in (1e-4, 0.02, 1 / 3, 0.9)]


def outcomes(samples, chance):
    """Every possible count, its probability, and the mean and variance of such a sample."""
    k = np.arange(samples + 1.0)
    return (
        k,
        stats.binom.pmf(k, samples, chance),
        k / samples,
        k * (samples - k) / samples / max(samples - 1, 1),
    )


@pytest.mark.parametrize(("samples", "chance"), CASES)
def test_p_values_hold_their_level_far_into_the_tail(samples, chance):
    k, mass, mean, variance = outcomes(samples, chance)
    for p in (
        statistics.p_binomial(k, samples, chance),
        statistics.p_mean_above(mean, variance, samples, chance),
        statistics.p_mean_below(mean, samples, chance, chance),
        statistics.p_share(mean, variance, samples, chance, chance),
    ):
        assert all(mass[p <= level].sum() <= level for level in LEVELS)


def test_a_normal_approximation_would_not():
    _, mass, mean, variance = outcomes(3000, 0.02)
    with np.errstate(divide="ignore"):
        p = 2 * stats.norm.sf(np.abs(mean - 0.02) / np.sqrt(variance / 3000))
    assert mass[p <= 1e-9].sum() > 100 * 1e-9


@pytest.mark.parametrize("wrong", [1e-9, 0.2, 0.5])
def test_a_wrong_mean_is_rejected(wrong):
    k, mass, mean, variance = outcomes(3000, 1 / 3)
    one_sided = np.minimum(
        statistics.p_mean_above(mean, variance, 3000, wrong),
        statistics.p_mean_below(mean, 3000, wrong, wrong),
    )
    for p in (
        statistics.p_binomial(k, 3000, wrong),
        statistics.p_share(mean, variance, 3000, wrong, wrong),
        one_sided,
    ):
        assert mass[p <= 1e-9].sum() > 0.99


@pytest.mark.parametrize(("samples", "chance"), CASES)
def test_intervals_cover_even_where_nothing_is_seen(samples, chance):
    k, mass, mean, variance = outcomes(samples, chance)
    for low, high in (
        statistics.binomial_interval(k, samples),
        statistics.nonnegative_interval(mean, variance, samples, chance),
    ):
        assert mass[(low <= chance) & (chance <= high)].sum() >= 0.95
        assert low[0] == 0 < high[0]


def test_two_samples_are_compared_conservatively():
    one, other = np.random.default_rng(0).exponential(size=(2, 500))
    for factor in (1, 2):
        distance, p = statistics.kolmogorov_smirnov(one, factor * other)
        exact = stats.ks_2samp(one, factor * other)
        assert distance == pytest.approx(exact.statistic)
        assert p >= exact.pvalue
    assert p < 1e-6


@pytest.mark.parametrize(("samples", "chance"), CASES)
def test_martingale_tests_hold_their_level(samples, chance):
    k, mass, *_ = outcomes(samples, chance)
    variance = samples * chance * (1 - chance)
    for sign in (1, -1):
        p = statistics.p_martingale_above(sign * (k - samples * chance), variance, 1)
        assert all(mass[p <= level].sum() <= level for level in LEVELS)


@pytest.mark.parametrize("variance", [1e4, 1e12, 1e22])
def test_a_martingale_far_from_zero_is_rejected(variance):
    assert statistics.p_martingale_above(np.array(8 * variance**0.5), variance, 2) < 1e-9
