"""Planning a million cells without a look at each."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

Value = TypeVar("Value")

_REPRESENTATIVES = 8


def stepwise(function: Callable[[int], Value], points: Sequence[int]) -> list[Value]:
    """The values at rising `points` of a function that never returns to a value it has left."""
    values: list[Value] = []
    while len(values) < len(points):
        value = function(points[len(values)])
        end = bisect_left(points, True, len(values) + 1, key=lambda x: function(x) != value)
        values += [value] * (end - len(values))
    return values


def representatives(sizes: ArrayLike) -> list[tuple[int, float]]:
    """The places of a few items, from the smallest to the largest, with a weight for each.

    Their weighted sum of a cost is the sum over all items, if the cost is linear in the size
    between one representative and the next. A short list stands for itself.
    """
    sizes = np.asarray(sizes, dtype=float)
    if len(sizes) <= _REPRESENTATIVES:
        return [(place, 1.0) for place in range(len(sizes))]
    ranks = np.linspace(0, len(sizes) - 1, _REPRESENTATIVES).round().astype(int)
    places = np.argsort(sizes, kind="stable")[ranks]
    weights = (np.interp(sizes, sizes[places], hat).sum() for hat in np.eye(len(places)))
    return list(zip(places.tolist(), map(float, weights), strict=True))
