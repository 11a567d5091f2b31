"""Progress on standard error, for a command that turns out to take long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wfrecomb import waits

_SECONDS_OF_SILENCE = 3.0
_SECONDS_ON_A_TERMINAL, _SECONDS_IN_A_LOG = 1.0, 15.0  # between two reports

Step = Callable[[str], None]


@contextmanager
def progress() -> Iterator[Step]:
    """It gives a function that names the step at hand. Loops over generations report themselves."""
    began, ended, words = time.monotonic(), threading.Event(), ["", ""]
    is_terminal = sys.stderr.isatty()

    def step(name: str) -> None:
        words[:] = name, ""

    def passed(done: int, total: int) -> None:
        words[1] = f", at generation {done:,} of {total:,}" * (done < total)

    def report() -> None:
        pause = _SECONDS_OF_SILENCE
        while not ended.wait(pause):
            line = f"Working out {''.join(words)} ({time.monotonic() - began:.0f} s so far)"
            print(f"\x1b[K{line}\r" if is_terminal else f"{line}\n", end="", file=sys.stderr)
            sys.stderr.flush()
            pause = _SECONDS_ON_A_TERMINAL if is_terminal else _SECONDS_IN_A_LOG
        if is_terminal:
            print("\x1b[K", end="", file=sys.stderr, flush=True)

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        with waits.reported_to(passed):
            yield step
    finally:
        ended.set()
        reporter.join()
