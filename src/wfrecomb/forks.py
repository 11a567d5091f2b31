"""Work that holds the GIL, such as compiling and drawing, shared among copies of this process."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

_inherited: list[Sequence[Callable[[], Any]]] = []  # a fork needs nothing pickled


def in_forks(calls: Sequence[Callable[[], Result]], processes: int) -> list[Result]:
    """The results of `calls`, in order. The copies end with this process, however it ends."""
    if min(processes, len(calls)) <= 1:
        return [call() for call in calls]
    context, count = multiprocessing.get_context("fork"), min(processes, len(calls))
    with ProcessPoolExecutor(count, context, _begin, (calls, os.getpid())) as pool:
        try:
            return list(pool.map(_call, range(len(calls))))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def end_with(parent: int) -> None:
    """For a pool's workers, which would wait for ever once their parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _begin(calls: Sequence[Callable[[], Any]], parent: int) -> None:
    _inherited.append(calls)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    end_with(parent)


def _call(index: int) -> Any:
    return _inherited[-1][index]()
