"""Loops over very many generations: they can be interrupted, and warn of a long wait."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SECONDS_A_STRIDE = 0.1
_SECONDS_TO_JUDGE, _SECONDS_TO_WARN = 2, 30
_LISTENER: ContextVar[Callable[[int, int], None] | None] = ContextVar("listener", default=None)


class LongWait(UserWarning):
    """A calculation is under way that will take long."""


@contextmanager
def reported_to(listener: Callable[[int, int], None]) -> Iterator[None]:
    """After each stride, `listener` gets the generations that are done, and their total."""
    before = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(before)


def strides(total: int) -> Iterator[int]:
    """Numbers of generations that add up to `total`, each of which takes the caller a moment."""
    began, done, stride, has_warned = time.monotonic(), 0, 1, False
    while done < total:
        yield (stride := min(stride, total - done))
        done += stride
        if listener := _LISTENER.get():
            listener(done, total)
        pace = (time.monotonic() - began) / done
        stride = max(1, int(min(8 * done, _SECONDS_A_STRIDE / max(pace, 1e-12))))
        left = pace * (total - done)
        if not has_warned and pace * done > _SECONDS_TO_JUDGE and left > _SECONDS_TO_WARN:
            has_warned = True
            warnings.warn(
                f"Following {total:,} generations one by one will take about {_in_words(left)} "
                "more. Ctrl-C stops it; fewer sites or generations would be quicker.",
                LongWait,
                stacklevel=2,
            )


def generations(total: int) -> Iterator[None]:
    """`total` turns of a loop."""
    for stride in strides(total):
        for _ in range(stride):
            yield


def _in_words(seconds: float) -> str:
    units = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
    name = next(name for name, unit in units.items() if seconds >= 2 * unit)
    return f"{seconds / units[name]:,.0f} {name}"
