"""When and where a stretch of sites is next cut. `distance[i]` is the sum of rho before site i."""

import numpy as np

from wfrecomb.jit import inlined
from wfrecomb.model import Array
from wfrecomb.simulate.rng.arithmetic import log1p

NEVER = 2**40


def distances(rho: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(rho)])


@inlined
def waiting_time(span: float, exponential: float) -> int:
    """Generations until the first cut, which has the chance `span` in each: a geometric variate."""
    if span >= 1:
        return 1
    return 1 + int(min(exponential / abs(log1p(-span)), NEVER))  # the logarithm can round to +0


@inlined
def point_within(start: float, stop: float, u: float) -> float:
    x = start + u * (stop - start)
    return x if x < stop else start  # by rounding alone


@inlined
def link_at(distance: Array, first: int, last: int, u: float) -> int:
    """A link between two sites, in proportion to rho, from a uniform `u`."""
    return link_of(distance, first, last, point_within(distance[first], distance[last], u))


@inlined
def link_of(distance: Array, first: int, last: int, x: float) -> int:
    """The link between two sites that holds the point `x` of the map."""
    link, count = first, last - first
    while count > 1:
        half = count >> 1
        link += half * (distance[np.uint64(link + half)] <= x)
        count -= half
    return link
