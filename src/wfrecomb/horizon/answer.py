"""An answer with the method that found it, and the search for where a measure crosses a line."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from wfrecomb.model import Array, Model, limits

Method = Literal["exact", "asymptotic", "simulated", "bound"]
Measure = Callable[[int, Sequence[int]], Array]  # of N, at rising generations

_TURNS, _POINTS = 8, 8


@dataclass(frozen=True)
class Answer:
    """A last generation, or a least N in genomes, by one criterion.

    Attributes
    ----------
    value
        The answer. It is None if there is no such limit up to 10⁹ generations or N = 10¹².
    method
        How it was found: "exact", "asymptotic", "simulated" or "bound".
    interval
        Its 95% interval, where it was simulated.
    note
        What else you should know of it, in words.
    at_least
        Whether the search had to stop at `value`, short of the true one.
    measured_on
        The sites on which it was measured, where that is in doubt.

    Examples
    --------
    >>> from wfrecomb.horizon import horizon
    >>> answer = horizon([0.01], N=2000).drift
    >>> answer.value, answer.method
    (102, 'exact')
    """

    value: int | None
    method: Method
    interval: tuple[int | None, int | None] | None = None
    note: str = ""
    at_least: bool = False
    measured_on: str = ""

    @classmethod
    def on(
        cls,
        sites: str,
        value: int | None,
        method: Method,
        interval: tuple[int | None, int | None] | None = None,
        note: str = "",
    ) -> "Answer":
        notes = filter(None, [sites and f"measured on {sites}", note])
        return cls(value, method, interval, "; ".join(notes), measured_on=sites)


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
    step, below = model.size_step, model.size_from(1) - model.size_step
    most = (limits.POPULATION - below) // step
    before = last_where(lambda count: not holds(below + count * step), most)
    return None if before is None else below + (before + 1) * step


def turns(model: Model, N: int) -> set[int]:
    """The generations around the steepest changes of size, where a measure can peak or jump."""
    changes = [(abs(1 / a.copies - 1 / b.copies), b.first) for a, b in pairwise(model.epochs(N))]
    return {first + i for _, first in sorted(changes)[-_TURNS:] for i in (-1, 0)} - {0}


def _looked_at(model: Model, N: int, last: int) -> list[int]:
    times = {1, 2, 3, *turns(model, N), *(2**i for i in range(30))}
    return [*sorted(t for t in times if t < last), last]


def last_within(measure: Measure, most: float, model: Model, N: int) -> int | None:
    """The generation before a `measure` first passes `most`. It need not keep rising."""
    low, ahead = 0, _looked_at(model, N, limits.GENERATIONS)
    while ahead:
        times, ahead = ahead[:_POINTS], ahead[_POINTS:]
        for t, value in zip(times, measure(N, times).tolist(), strict=True):
            if value > most and t == low + 1:
                return low
            if value > most:
                ahead = np.unique(np.linspace(low + 1, t, _POINTS).astype(int)).tolist()
                break
            low = t
    return None if low == limits.GENERATIONS else low


def least_within(measure: Measure, most: float, model: Model, t: int) -> int | None:
    """The least N at which a `measure` is at most `most` all the way to generation `t`."""
    return least_size_where(
        lambda N: not t or bool(measure(N, _looked_at(model, N, t)).max() <= most), model
    )
