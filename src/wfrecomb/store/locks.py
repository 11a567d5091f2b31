"""Locks that the operating system releases when their holder dies, however it dies."""

import errno
import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from wfrecomb.errors import RunError


@contextmanager
def exclusive(path: Path, patience: float = 20.0) -> Iterator[BinaryIO]:
    """`path`, locked and open for appending. The jobs of a killed run take a moment to end."""
    path.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + patience
    with path.open("a+b") as file:
        while not _try_lock(file, path):
            if time.monotonic() >= deadline:
                raise RunError(
                    f"Another wfrecomb run is at work in this folder: it holds {path.absolute()}. "
                    "Wait for it, stop it, or choose another folder with --out."
                )
            time.sleep(0.1)
        yield file


def _try_lock(file: BinaryIO, path: Path) -> bool:
    # Lustre and some NFS mounts offer only one of the two kinds of lock.
    for lock in (fcntl.flock, fcntl.lockf):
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
