"""Gamma variates, exactly (Marsaglia and Tsang, ACM TOMS 26, 2000)."""

import math

from numpy import uint64

from wfrecomb.jit import kernel
from wfrecomb.model import Array
from wfrecomb.simulate.rng.arithmetic import log
from wfrecomb.simulate.rng.philox import pooled_exponential, word


@kernel
def gamma(stream: Array, shape: float) -> float:
    """With the scale 1 and a `shape` of at least 1."""
    d = shape - 1 / 3
    scale = 1 / math.sqrt(9 * d)
    while True:
        size = pooled_exponential(stream)  # of a normal variate, by rejection
        spare = pooled_exponential(stream) - (size - 1) ** 2 / 2  # exponential again, if positive
        if spare < 0:
            continue
        root = 1 + scale * (size if word(stream) & uint64(1) else -size)
        cube, square = root * root * root, size * size
        squeeze = 0.0331 * square * square
        if spare * (1 - squeeze) > squeeze:
            return d * cube
        if cube > 0 and -spare < square / 2 + d * (1 - cube + log(cube)):
            return d * cube
