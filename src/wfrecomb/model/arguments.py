"""Whole numbers that callers pass, checked."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from numpy.typing import NDArray

from wfrecomb.errors import InputError
from wfrecomb.model import limits

Array = NDArray[Any]


def as_whole(value: Any, name: str, least: int, most: int) -> int:
    """`value` as an int; a float such as 1e6 is welcome."""
    number: Any = value
    if not (isinstance(value, Real) and least <= number <= most and number % 1 == 0):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(number)


def as_generation(t: Any) -> int:
    return as_whole(t, "t", 0, limits.GENERATIONS)


def as_size(N: Any) -> int:
    return as_whole(N, "N", 1, limits.POPULATION)


def as_indices(indices: Iterable[int], name: str, count: int) -> list[int]:
    """Sites or links, checked, in rising order and without repeats."""
    return sorted({as_whole(index, name, 0, count - 1) for index in indices})
