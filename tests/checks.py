"""Assertions shared by the tests.

Each statistical assertion fails a right model with a chance of at most `ERROR_RATE`, at any sample
size and however rare a category is. Each also takes a `wrong` model, which the same sample must
reject, so that none can pass for want of power.
"""

import math
from collections import Counter

import numpy as np
from hypothesis import settings
from scipy import stats

from tests import reference

ERROR_RATE = 1e-6
SEED = 1

quick = settings(derandomize=True, database=None, deadline=None, max_examples=25)

# Bins are cut at these numbers of standard deviations, so that both tails are seen.
_CUTS = np.arange(-4, 4.1, 0.5)


def assert_close(actual, expected, rel=1e-10, absolute=0.0):
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    assert actual.shape == expected.shape, f"shape {actual.shape}, not {expected.shape}"
    np.testing.assert_allclose(actual, expected, rtol=rel, atol=absolute, equal_nan=False)


def assert_same_law(actual, expected, rel=1e-10, absolute=0.0):
    outcomes = list(actual.keys() | expected.keys())
    both = ([law.get(x, 0) for x in outcomes] for law in (actual, expected))
    assert_close(*both, rel, absolute)


def dense(law, shape, dtype=float):
    """A law on types, as an array with one axis a site."""
    array = np.zeros(shape, dtype=dtype)
    for x, p in law.items():
        array[x] = p
    return array


def counts_of(population, shape):
    return dense(Counter(population), shape, int)


def partition_of(labels):
    """The positions that share a label, as a sorted tuple of sorted tuples."""
    parts = (tuple(i for i, x in enumerate(labels) if x == label) for label in set(labels))
    return tuple(sorted(parts))


def tally(samples, read=tuple):
    """How often each outcome occurs. `read` makes an outcome of one sample, given as lists."""
    samples = np.ascontiguousarray(samples)
    rows = samples.reshape(len(samples), -1).view(f"V{samples[0].nbytes}").ravel()
    _, first, counts = np.unique(rows, return_index=True, return_counts=True)
    seen = Counter()
    for sample, count in zip(samples[first].tolist(), counts.tolist(), strict=True):
        seen[read(sample)] += count
    return seen


def p_value(seen, law):
    """Exact binomial tests with Bonferroni's correction.

    They test each outcome, and the k likeliest outcomes together for each k, which catches a small
    excess that is spread over many rare ones.
    """
    if any(count and not law.get(x) for x, count in seen.items()):
        return 0.0
    outcomes = sorted(law, key=lambda x: -law[x])
    counts, p = np.array([seen.get(x, 0) for x in outcomes]), np.array([law[x] for x in outcomes])
    assert abs(p.sum() - 1) < 1e-9, f"the law sums to {p.sum()}"
    size, counts = counts.sum(), np.append(counts, np.cumsum(counts[::-1])[:-1])
    p = np.append(p, np.cumsum(p[::-1])[:-1]).astype(float).clip(0, 1)
    tails = np.minimum(stats.binom.cdf(counts, size, p), stats.binom.sf(counts - 1, size, p))
    return min(1.0, 2 * len(p) * tails.min())


def _judge(right, wrong):
    assert right > ERROR_RATE, f"the right model is rejected: p = {right:.3g}"
    assert wrong <= ERROR_RATE, f"the wrong model is not rejected: p = {wrong:.3g}"


def assert_law(seen, law, *, wrong):
    """The independent samples tallied in `seen` follow `law`."""
    _judge(p_value(seen, law), p_value(seen, wrong))


def two_sample_p_value(one, other):
    """Fisher's exact test of each outcome, with Bonferroni's correction over those seen."""
    a, b = np.array([(one.get(x, 0), other.get(x, 0)) for x in one.keys() | other.keys()]).T
    drawn = stats.hypergeom(a.sum() + b.sum(), a + b, a.sum())
    return min(1.0, 2 * len(a) * np.minimum(drawn.cdf(a), drawn.sf(a - 1)).min())


def assert_same_source(seen, other, *, wrong):
    """The samples tallied in `seen` and `other` have one law, and those in `wrong` another."""
    _judge(two_sample_p_value(seen, other), two_sample_p_value(seen, wrong))


def assert_chance(events, p, *, wrong):
    """The independent `events` each happen with the chance `p`."""
    seen = {True: int(np.sum(events)), False: int(np.size(events) - np.sum(events))}
    assert_law(seen, {True: p, False: 1 - p}, wrong={True: wrong, False: 1 - wrong})


def assert_mean(values, expected, *, largest, wrong):
    """Independent values from 0 to `largest` have this mean (Maurer and Pontil, COLT 2009)."""
    values = np.asarray(values, dtype=float)
    assert 0 <= values.min() <= values.max() <= largest, "the values leave their range"
    size, log = len(values), math.log(4 / ERROR_RATE)
    margin = math.sqrt(2 * values.var(ddof=1) * log / size) + 7 * largest * log / (3 * (size - 1))
    found = f"{values.mean():.6g} ± {margin:.2g}"
    assert abs(values.mean() - expected) <= margin, f"{found} misses {float(expected):.6g}"
    assert abs(values.mean() - wrong) > margin, f"{found} covers the wrong {float(wrong):.6g}"


def _binned(values, edges, cdf):
    seen = Counter(np.searchsorted(edges, values).tolist())
    return p_value(seen, dict(enumerate(np.diff([0, *cdf, 1]))))


def _binomial_p_value(draws, n, p):
    if np.ndim(p) == 0:
        edges = np.unique(np.floor(n * p + math.sqrt(n * p * (1 - p)) * _CUTS).clip(0, n - 1))
        return _binned(draws, edges, stats.binom.cdf(edges, n, p))
    # With a p for each draw, the randomised quantiles are exactly uniform.
    below, upto = stats.binom.cdf(draws - 1, n, p), stats.binom.cdf(draws, n, p)
    quantiles = below + np.random.default_rng(SEED).random(len(draws)) * (upto - below)
    return _binned(quantiles, stats.norm.cdf(_CUTS), stats.norm.cdf(_CUTS))


def assert_binomial(draws, n, p, *, wrong):
    """The draws are Binomial(n, p), with one `p` or one for each. `wrong` is another `p`."""
    draws = np.asarray(draws)
    assert np.all((draws >= 0) & (draws <= n) & (draws % 1 == 0)), "impossible draws"
    _judge(_binomial_p_value(draws, n, p), _binomial_p_value(draws, n, wrong))


def scaled(rho, factor=0.8):
    """A wrong model: every crossover is too rare."""
    return [factor * x for x in rho]


def count_paths(rho, population, shape, t):
    """The exact joint law of the flat counts in generations 0 to t."""
    paths = reference.wright_fisher_paths(rho, population, t)
    flat = {z: tuple(counts_of(z, shape).ravel().tolist()) for z in set().union(*paths)}
    return reference.image(paths, lambda path: tuple(flat[z] for z in path))


def nested(rows):
    return tuple(map(tuple, rows))
