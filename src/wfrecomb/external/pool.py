"""A sweep's simulator, whose processes are kept from one block to the next."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

from wfrecomb.errors import RunError
from wfrecomb.external.process import Process
from wfrecomb.external.program import Program

_IDLE_SECONDS = 15.0  # after which a process is ended, since a worker may outlive the run
_idle: list[tuple[object, Process, threading.Timer]] = []
_lock = threading.Lock()


@dataclass(frozen=True)
class Pool:
    program: Program
    timeout: float
    checksums: Mapping[str, str]  # of its files, when the run was planned
    key: str  # stands for all that its answers are known to depend on
    # By N, once they are measured: the seconds of a call, and of each generation in it.
    timings: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    @contextmanager
    def process(self) -> Iterator[Process]:
        """One that no other thread is using."""
        kind = self.key, self.program, self.timeout
        process = _taken(kind) or self._new()
        try:
            yield process
        except BaseException:
            process.close()
            raise
        timer = threading.Timer(_IDLE_SECONDS, _retire, [process])
        timer.daemon = True
        with _lock:
            _idle.append((kind, process, timer))
        timer.start()

    def _new(self) -> Process:
        try:
            now = self.program.checksums()
        except OSError as error:
            raise RunError(
                f"The simulator cannot be read here ({error}). Every worker must see its files."
            ) from None
        if changed := [name for name in now if now[name] != self.checksums[name]]:
            raise RunError(
                f"{changed[0]} has changed since this run began. Run the same command again, and "
                "the simulator starts anew. It must not write to a file that its command names."
            )
        return Process(self.program, self.timeout)


def _taken(kind: object) -> Process | None:
    with _lock:
        for i, (its_kind, process, timer) in enumerate(_idle):
            if its_kind == kind:
                timer.cancel()
                del _idle[i]
                return process
    return None


def _retire(process: Process) -> None:
    with _lock:
        entries = [entry for entry in _idle if entry[1] is process]
        for entry in entries:
            _idle.remove(entry)
    if entries:
        process.close()
