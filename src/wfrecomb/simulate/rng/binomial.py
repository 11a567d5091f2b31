"""Exact binomial variates: inversion for small means, and otherwise BTRS, the transformed
rejection of Hörmann (J. Stat. Comput. Simul. 46, 1993).

Counts are held as floats, which are exact far beyond 10¹².
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.simulate.rng.arithmetic import exp, log, log1p
from wfrecomb.simulate.rng.philox import Bits, philox, to_uniform, uniform

SMALL_MEAN = 10.0  # BTRS holds from here on
_REJECTED, _UNSURE = -1.0, -2.0
_ROUNDING = 1e-6  # far more than that of `log_mass_ratio` and its bounds
_NEARLY_ONE = 1 - 1e-9  # by far more than rounding
_VECTOR = 8  # retries are padded to a multiple of this, so that none runs in scalar code


@inlined
def _invert(n: float, p: float, u: float) -> float:
    mass = exp(n * log1p(-p))
    odds = p / (1 - p)
    k = 0.0
    while u > mass:
        if mass == 0:
            return _REJECTED  # rounding left the masses short of u
        u -= mass
        mass *= odds * (n - k) / (k + 1)
        k += 1
    return k


@inlined
def _propose(n: float, p: float, u: float, v: float) -> tuple[float, bool, float]:
    """A candidate, whether the squeeze accepts it, and the height to test it at otherwise."""
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    u -= 0.5
    edge = 0.5 - abs(u)
    # The whole part of the mean is added last, or it would swallow the fraction's digits.
    whole = np.floor(n * p)
    k = whole + np.floor((2 * a / edge + b) * u + (n * p - whole + 0.5))
    squeezed = (edge >= 0.07) & (v * b <= 0.92 * b - 4.2)
    height = v * (2.83 * b + 5.1) * spread * edge * edge / (b * (a + b * edge * edge))
    return k, squeezed, height


@inlined
def _stirling_rest(k: float) -> float:
    """log k! less Stirling's formula at k + 1."""
    z = 1 / (k + 1)
    w = z * z
    rest = z * (
        1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w * (1 / 1188 - w * 691 / 360360))))
    )
    # The series is too coarse for small k. Selects vectorise, where a table would not.
    for small, value in enumerate(_SMALL_RESTS):
        rest = value if k == small else rest
    return rest


_SMALL_RESTS = tuple(
    math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + k + 1 - math.log(2 * math.pi) / 2
    for k in range(8)
)


@inlined
def log_mass_ratio(n: float, p: float, k: float) -> float:
    """log(P(k)/P(mode)), arranged so that nothing of size n cancels."""
    mode = np.floor((n + 1) * p)
    d = k - mode
    return float(
        d * log((n - k + 1) * p / ((k + 1) * (1 - p)))
        - (mode + 0.5) * log1p(d / (mode + 1))
        - (n - mode + 0.5) * log1p(-d / (n - mode + 1))
        + (_stirling_rest(mode) - _stirling_rest(k))
        + (_stirling_rest(n - mode) - _stirling_rest(n - k))
    )


@inlined
def log_mass_bounds(n: float, p: float, k: float) -> tuple[float, float]:
    """Below and above `log_mass_ratio`, at a fraction of its cost, for a mean of 10 or more.

    With M = (n + 1)p, V = M(1 - p) and x = (i - M)/V, the masses at i and i - 1 have the log ratio
    log(1 - px) - log(1 + (1 - p)x). That is -x + (1 - 2p)x²/2 to within 2|x|³/3, while |x| ≤ ½.
    These are summed from the mode to k. Further out, the masses only fall.
    """
    centre = (n + 1) * p
    mode, variance = np.floor(centre), centre * (1 - p)
    reach, inverse = np.floor(variance / 2) - 1, 1 / variance
    d = min(max(k - mode, -reach), reach)
    a = mode - centre + 0.5
    b = a + d
    skew = (1 - 2 * p) * (a * a + a * b + b * b - 0.25) * inverse
    estimate = d * inverse * (skew * (1 / 6) - (a + b) * 0.5)
    error = (a**4 + b**4) * inverse**3 * (1 / 6) + _ROUNDING
    return estimate - error if d == k - mode else -np.inf, estimate + error


@inlined
def _accepts(n: float, p: float, k: float, height: float) -> bool:
    return (k >= 0) & (k <= n) & (log(height) <= log_mass_ratio(n, p, k))


@kernel
def binomial(stream: Array, trials: int, weight: float, other: float) -> int:
    """The successes among `trials`, each with the odds `weight` to `other`."""
    if trials == 0 or weight == 0 or other == 0:
        return trials if weight > 0 else 0
    n, p = float(trials), min(weight, other) / (weight + other)
    k = _REJECTED
    while k < 0:
        if n * p < SMALL_MEAN:
            u = uniform(stream)  # the mass at 0 is at least 1 - np, which mostly settles it
            k = 0.0 if u < _NEARLY_ONE - n * p else _invert(n, p, u)
        else:
            k, squeezed, height = _propose(n, p, uniform(stream), uniform(stream))
            if not (squeezed or _accepts(n, p, k, height)):
                k = _REJECTED
    return int(k) if weight <= other else trials - int(k)


class Workspace(NamedTuple):
    """Scratch for `binomials`. All but the first are about the lanes that are being tried."""

    unsettled: Array
    lanes: Array
    n: Array
    p: Array
    u: Array
    v: Array
    tried: Array
    odds: Array


def workspace(lanes: int) -> Workspace:
    return Workspace(*np.zeros((2, lanes + _VECTOR), np.int64), *np.ones((6, lanes + _VECTOR)))


@kernel
def binomials(
    key: Bits, first: int, position: int, n: Array, p: Array, out: Array, work: Workspace
) -> None:
    """One variate for each of the replicates from `first` on, with every `p` ≤ ½.

    A replicate's variate depends on its own counter alone. The attempt is the upper half of the
    replicate's number. Loops are kept short, so that the processor overlaps their rounds.
    """
    u, v, small, count = work.u, work.v, 0, 0
    for i in range(len(n)):
        a, b = philox(key, first + i, position)
        u[i], v[i] = to_uniform(a), to_uniform(b)
    for i in range(len(n)):
        k, squeezed, _ = _propose(n[i], p[i], u[i], v[i])
        mean = n[i] * p[i]
        is_small, is_zero = mean < SMALL_MEAN, (mean == 0) | (u[i] < _NEARLY_ONE - mean)
        out[i] = 0.0 if is_zero else (_REJECTED if is_small | (not squeezed) else k)
        small += is_small & (not is_zero)
    for i in range(len(n)):
        work.unsettled[uint64(count)] = i
        count += out[i] < 0
    for inverts in range(int(small == count), 1 + (small > 0)):
        pending = uint64(0)
        for j in range(count):
            lane = uint64(work.unsettled[j])
            work.lanes[pending], work.n[pending], work.p[pending] = lane, n[lane], p[lane]
            pending += uint64((n[lane] * p[lane] < SMALL_MEAN) == inverts)
        _settle(key, first, position, work, np.int64(pending), inverts, out)


@inlined
def _settle(
    key: Bits, first: int, position: int, work: Workspace, count: Any, inverts: int, out: Array
) -> None:
    """Try so many lanes, until each has its variate."""
    _, lanes, n, p, u, v, tried, odds = work
    while count:
        padded = (count + _VECTOR - 1) // _VECTOR * _VECTOR
        for j in range(padded):
            a, b = philox(key, first + lanes[j], position)
            u[j], v[j] = to_uniform(a), to_uniform(b)
        for j in range(count, padded):  # the padding must be settled at once
            n[j], p[j], u[j], v[j] = 100.0, 0.5, 0.0 if inverts else 0.5, 0.5
        if inverts:
            _invert_all(n, p, u, v, odds, tried, padded)
        else:
            _test_all(n, p, u, v, tried, padded)
        pending = uint64(0)
        for j in range(count):
            out[uint64(lanes[j])] = tried[j]
            lanes[pending], n[pending], p[pending] = lanes[j], n[j], p[j]
            pending += uint64(tried[j] < 0)
        first, count = first + (1 << 32), np.int64(pending)


@kernel
def _invert_all(
    n: Array, p: Array, u: Array, mass: Array, odds: Array, out: Array, count: int
) -> None:
    """`_invert`, with a step for all at a time."""
    for j in range(count):
        mass[j], odds[j], out[j] = exp(n[j] * log1p(-p[j])), p[j] / (1 - p[j]), 0.0
    k, searching = 0.0, count
    while searching:
        searching = 0
        for j in range(count):
            goes_on = (u[j] > mass[j]) & (mass[j] > 0)
            u[j] -= mass[j]
            mass[j] *= odds[j] * (n[j] - k) / (k + 1) * goes_on
            out[j] += goes_on
            searching += goes_on
        k += 1
    for j in range(count):
        out[j] = _REJECTED if u[j] > 0 else out[j]


@kernel
def _test_all(n: Array, p: Array, u: Array, v: Array, out: Array, count: int) -> None:
    """One attempt of BTRS for each. The bounds settle nearly all."""
    unsure = 0
    for j in range(count):
        k, squeezed, height = _propose(n[j], p[j], u[j], v[j])
        level, (low, high) = log(height), log_mass_bounds(n[j], p[j], k)
        is_out = (level > high) | (k < 0) | (k > n[j])
        out[j] = k if squeezed | (level < low) else (_REJECTED if is_out else _UNSURE)
        unsure += out[j] == _UNSURE
    size = count if 2 * _VECTOR * unsure > count else _VECTOR
    for base in range(0, count if unsure else 0, size):
        part, unsure = out[base : base + size], 0
        for j in range(size):
            unsure += part[j] == _UNSURE
        if unsure:
            _test_exactly(n[base:], p[base:], u[base:], v[base:], part)


@kernel
def _test_exactly(n: Array, p: Array, u: Array, v: Array, out: Array) -> None:
    for j in range(len(out)):
        k, squeezed, height = _propose(n[j], p[j], u[j], v[j])
        out[j] = k if squeezed | _accepts(n[j], p[j], k, height) else _REJECTED
