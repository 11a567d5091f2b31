"""Locks that the operating system releases when their holder dies, however it dies.

A lock's file must be one that nothing else opens: SMB refuses a second opening of a locked file,
and a POSIX lock is dropped when its process closes any descriptor of the file.
"""

import errno
import fcntl
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from wfrecomb.errors import RunError

_IN_THIS_PROCESS: dict[Path, threading.Lock] = {}  # POSIX locks keep out only other processes


@contextmanager
def exclusive(path: Path, patience: float = 20.0) -> Iterator[None]:
    """Hold the lock `path`. The jobs of a killed run take a moment to end, hence the patience."""
    path.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + patience
    busy = RunError(
        f"Another wfrecomb run is at work in this folder: it holds {path.absolute()}. "
        "Wait for it, stop it, or choose another folder with --out."
    )
    with ExitStack() as held:
        here = _IN_THIS_PROCESS.setdefault(path.resolve(), threading.Lock())
        if not here.acquire(timeout=patience):
            raise busy
        held.callback(here.release)
        file = held.enter_context(path.open("a+b"))
        while not _try_lock(file, path):
            if time.monotonic() >= deadline:
                raise busy
            time.sleep(0.1)
        yield


def _try_lock(file: BinaryIO, path: Path) -> bool:
    # POSIX locks come first: on GPFS, flock succeeds but keeps out only the same node.
    for lock in (fcntl.lockf, fcntl.flock):
        try:
            lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                return False
        else:
            return True
    raise RunError(
        f"The file system of {path.absolute()} has no locks, so two runs could harm each other. "
        "Choose another folder with --out, or have it mounted with flock."
    )
