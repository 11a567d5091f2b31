"""Exact binomial variates: inversion for small means, and otherwise BTRS, the transformed
rejection of Hörmann (J. Stat. Comput. Simul. 46, 1993).

Counts are held as floats, which are exact far beyond 10¹².
"""

import math

import numpy as np

from wfrecomb.jit import inlined, kernel
from wfrecomb.model import Array
from wfrecomb.simulate.rng.arithmetic import exp, log, log1p
from wfrecomb.simulate.rng.philox import Bits, philox, to_uniform, uniform

SMALL_MEAN = 10.0  # BTRS holds from here on
_REJECTED = -1.0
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


def workspace(lanes: int) -> tuple[Array, Array]:
    """Scratch arrays for `binomials`."""
    return np.ones((4, lanes + _VECTOR)), np.zeros(lanes + _VECTOR, dtype=np.int64)


@kernel
def binomials(
    key: Bits, first: int, position: int, n: Array, p: Array, out: Array, work: tuple[Array, Array]
) -> None:
    """One variate for each of the replicates from `first` on, with every `p` ≤ ½.

    A replicate's variate depends on its own counter alone. The attempt is the upper half of the
    replicate's number.
    """
    floats, lanes = work
    uniforms, open_n, open_p, tried = floats[0], floats[1], floats[2], floats[3]
    for i in range(len(n)):
        a, b = philox(key, first + i, position)
        uniforms[i] = to_uniform(a)
        k, squeezed, _ = _propose(n[i], p[i], to_uniform(a), to_uniform(b))
        mean = n[i] * p[i]
        out[i] = k if squeezed & (mean >= SMALL_MEAN) else (_REJECTED if mean > 0 else 0.0)
    unsettled = 0
    for i in range(len(n)):
        lanes[unsettled] = i
        unsettled += out[i] < 0
    pending = 0
    for j in range(unsettled):
        i = lanes[j]
        if n[i] * p[i] >= SMALL_MEAN:
            lanes[pending], open_n[pending], open_p[pending] = i, n[i], p[i]
            pending += 1
        else:
            out[i] = _invert_until_done(key, first + i, position, n[i], p[i], uniforms[i])
    while pending:
        _attempt(key, first, position, lanes, open_n, open_p, tried, pending)
        first += 1 << 32
        unsettled, pending = pending, 0
        for j in range(unsettled):
            out[lanes[j]] = tried[j]
            lanes[pending], open_n[pending], open_p[pending] = lanes[j], open_n[j], open_p[j]
            pending += tried[j] < 0


@inlined
def _invert_until_done(
    key: Bits, replicate: int, position: int, n: float, p: float, u: float
) -> float:
    while True:
        k = _invert(n, p, u)
        if k >= 0:
            return k
        replicate += 1 << 32
        u = to_uniform(philox(key, replicate, position)[0])


@kernel
def _attempt(
    key: Bits, first: int, position: int, lanes: Array, n: Array, p: Array, out: Array, count: int
) -> None:
    for j in range((count + _VECTOR - 1) // _VECTOR * _VECTOR):
        a, b = philox(key, first + lanes[j], position)
        k, squeezed, height = _propose(n[j], p[j], to_uniform(a), to_uniform(b))
        out[j] = k if squeezed | _accepts(n[j], p[j], k, height) else _REJECTED
