"""Preloaded by the workers that we submit, so that none outlives its job or its scheduler.

A worker that is told to stop can hang while it waits for its threads. And when a job's shell dies
first, a job system that tracks processes by their parents loses sight of the worker.
"""

import os
import threading
import time
from typing import Any

_GRACE_SECONDS = 3


def dask_setup(server: Any) -> None:
    parent = os.getppid()

    def is_wanted() -> bool:
        is_open = server.status.name not in ("closing", "closed", "failed")
        return is_open and os.getppid() == parent and threading.main_thread().is_alive()

    def watch() -> None:
        while is_wanted():
            time.sleep(0.5)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
