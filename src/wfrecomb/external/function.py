"""A simulator that is a function in this process."""

import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cached_property
from typing import IO, Any

from wfrecomb.external.call import Call
from wfrecomb.external.serve import TimeIsUp, answer_of
from wfrecomb.external.simulator import Simulator
from wfrecomb.model import Array


def _ring(*_: object) -> None:
    raise TimeIsUp


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Only the main thread can be interrupted. An alarm that was set before is put back."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler, start = signal.signal(signal.SIGALRM, _ring), time.monotonic()
    left, interval = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)
        if left:
            left = max(left - (time.monotonic() - start), 1e-6)
            signal.setitimer(signal.ITIMER_REAL, left, interval)


class Function(Simulator):
    def __init__(self, function: Callable[..., Any], timeout: float) -> None:
        name = getattr(function, "__name__", "")
        super().__init__(name if name.isidentifier() else "The simulator", timeout)
        self._function = function

    @cached_property
    def _stdout(self) -> IO[str]:
        """A real file, since a function may ask for its `buffer` or `fileno`."""
        return tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace")

    def _answer(self, call: Call) -> Array:
        printed = self._stdout
        try:
            with redirect_stdout(printed), _alarm(self.timeout):
                answer: Array = answer_of(
                    self._function, call.founders, call.rho, call.t, call.seed, **call.keywords
                )
        except TimeIsUp:
            raise self._hung() from None
        finally:
            if printed.tell():
                printed.seek(0)
                self._heard(printed.read())
                printed.seek(0)
                printed.truncate()
        return answer

    def close(self) -> None:
        if printed := vars(self).pop("_stdout", None):
            printed.close()
