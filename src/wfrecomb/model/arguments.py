"""What callers pass, checked: each public function gets its numbers, lists and arrays from here."""

import os
from collections.abc import Iterable, Mapping
from numbers import Real
from reprlib import repr as brief
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfrecomb.errors import InputError
from wfrecomb.model import limits

Array = NDArray[Any]


def is_number(value: Any) -> bool:
    """True and False are not: they come from a mask or a comparison, and are never meant as 1."""
    return isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)


def as_whole(value: Any, name: str, least: int, most: int) -> int:
    """`value` as an int; a float such as 1e6 is welcome."""
    number = value.item() if isinstance(value, np.generic) else value
    if not (is_number(value) and least <= number <= most and number % 1 == 0):
        raise InputError(
            f"{name} must be a whole number from {least} to {most:,}, not {brief(number)}."
        )
    return int(number)


def as_real(value: Any, name: str, least: float, most: float) -> float:
    number = value.item() if isinstance(value, np.generic) else value
    if not (is_number(value) and least <= number <= most):
        raise InputError(
            f"{name} must be a number from {least:g} to {most:g}, not {brief(number)}."
        )
    return float(number)


def as_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {brief(value)}.")
    return bool(value)


def as_generation(t: Any) -> int:
    return as_whole(t, "t", 0, limits.GENERATIONS)


def as_size(N: Any) -> int:
    return as_whole(N, "N", 1, limits.POPULATION)


def as_seed(seed: Any) -> int:
    # A float would have lost the last digits of a large seed.
    if not (is_number(seed) and isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed must be an integer of at least 0, not {brief(seed)}.")
    return int(seed)


def is_list(values: Any) -> bool:
    """Whether iterating over `values` gives what they hold. Text and mappings do not."""
    return (
        isinstance(values, Iterable)
        and not isinstance(values, str | bytes | bytearray | Mapping)
        and getattr(values, "ndim", 1) > 0
    )


def as_list(values: Any, name: str, example: str = "[0, 2]") -> list[Any]:
    if not is_list(values):
        raise InputError(f"{name} must be a list, such as {example}, not {brief(values)}.")
    is_array = hasattr(values, "__array__")  # so that xarray gives numbers, and pandas its rows
    return list(as_array(values, name) if is_array else values)


def as_positions(indices: Any, name: str, count: int) -> list[int]:
    """Sites, links or generations, in the order given."""
    items = as_list(indices, name)
    if set(map(type, items)) == {int} and 0 <= min(items) and max(items) < count:
        return items  # at once, since there may be one for each site
    if any(isinstance(item, bool | np.bool_) for item in items):
        raise InputError(
            f"{name} must hold numbers, not True or False. For a mask, pass np.flatnonzero(mask)."
        )
    return [as_whole(item, f"Each number in {name}", 0, count - 1) for item in items]


def as_indices(indices: Any, name: str, count: int) -> list[int]:
    """The same as a set: in rising order and without repeats."""
    return sorted(set(as_positions(indices, name, count)))


def as_array(values: Any, name: str) -> Array:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values. Fill them in, or leave them out.")
    try:
        return np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array, with rows of equal length.") from None


def as_weights(values: Any, name: str) -> Array:
    """Counts or frequencies, in a type that their sums cannot outgrow. Fractions stay exact."""
    given = as_array(values, name)
    kind = given.dtype.kind
    if kind not in "biufO" or (kind == "O" and not all(map(is_number, given.flat))):
        raise InputError(f"{name} must hold numbers, not {brief(values)}.")
    with np.errstate(all="ignore"):
        try:
            floats = given.astype(float, copy=False)
        except OverflowError:
            floats = np.array(np.inf)
        total = floats.sum()
    if not (np.all(floats >= 0) and 0 < total < np.inf):
        raise InputError(f"The numbers in {name} must be finite, at least 0, and not all 0.")
    if kind in "biu" and total < 2**62:
        return given.astype(np.int64, copy=False)
    if kind != "O":
        return floats
    plain = [x.item() if isinstance(x, np.generic) else x for x in given.flat]
    return np.array(plain, object).reshape(given.shape)


def as_frequencies(values: Any, name: str) -> Array:
    weights = as_weights(values, name)
    if abs((total := weights.astype(float).sum()) - 1) > 1e-6:
        raise InputError(
            f"{name} must hold frequencies that sum to 1; its sum is {total:.7g}. Divide counts "
            "by their sum."
        )
    return weights


def as_plain(value: Any) -> Any:
    """As a config has it, where a notebook has paths, arrays or tuples."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {as_plain(key): as_plain(each) for key, each in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(map(as_plain, value)) if is_list else value
