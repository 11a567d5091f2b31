"""Gamma variates, exactly (Marsaglia and Tsang, ACM TOMS 26, 2000)."""

import math

from wfrecomb.jit import kernel
from wfrecomb.model import Array
from wfrecomb.simulate.rng.arithmetic import log
from wfrecomb.simulate.rng.philox import pooled_exponential, uniform


@kernel
def gamma(stream: Array, shape: float) -> float:
    """With the scale 1 and a `shape` of at least 1."""
    d = shape - 1 / 3
    while True:
        u, v = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        radius = u * u + v * v
        if radius >= 1:
            continue
        normal = u * math.sqrt(-2 * log(radius) / radius)  # by the polar method
        root = 1 + normal / math.sqrt(9 * d)
        cube = root * root * root
        if cube > 0 and -pooled_exponential(stream) < normal * normal / 2 + d * (
            1 - cube + log(cube)
        ):
            return d * cube
