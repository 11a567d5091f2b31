"""A simulator that is a function in this process."""

import io
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from wfrecomb.external.call import Call, Simulator
from wfrecomb.external.serve import answer_of
from wfrecomb.model import Array


class _TimeIsUp(BaseException):
    """Not an Exception, which the simulator might catch."""


def _ring(*_: object) -> None:
    raise _TimeIsUp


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

    def _answer(self, call: Call) -> Array:
        printed = io.StringIO()
        try:
            with redirect_stdout(printed), _alarm(self.timeout):
                answer: Array = answer_of(
                    self._function, call.founders, call.rho, call.t, call.seed
                )
        except _TimeIsUp:
            raise self._hung() from None
        finally:
            self._heard(printed.getvalue())
        return answer

    def close(self) -> None:
        """Nothing was started."""
