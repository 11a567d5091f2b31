"""An answer with the method that found it, and the search for where a measure crosses a line."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from wfrecomb.model import Model, limits

Method = Literal["exact", "asymptotic", "simulated", "bound"]


@dataclass(frozen=True)
class Answer:
    value: int | None  # None if there is no such limit up to 10⁹ generations or N = 10¹²
    method: Method
    interval: tuple[int | None, int | None] | None = None  # 95%, where it is simulated
    note: str = ""
    at_least: bool = False  # whether the search had to stop at `value`, short of the true one


def or_endless(value: int | None) -> float:
    return math.inf if value is None else value


def in_order(ends: Iterable[int | None]) -> tuple[int | None, int | None]:
    low, high = sorted(ends, key=or_endless)
    return low, high


def last_where(holds: Callable[[int], bool], most: int) -> int | None:
    """The last number for which `holds`, taking it for granted at 0; None if it holds at `most`."""
    low, high = 0, 1
    while holds(high):
        if high == most:
            return None
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def least_size_where(holds: Callable[[int], bool], model: Model) -> int | None:
    """The least N that the model can have, and for which `holds`."""
    step = model.size_step
    before = last_where(lambda count: not holds(count * step), limits.POPULATION // step)
    return None if before is None else (before + 1) * step
