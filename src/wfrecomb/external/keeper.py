"""`python keeper.py PARENT COMMAND…` runs a simulator, and leaves none of its processes behind.

They are killed when the simulator exits, when the keeper gets SIGTERM, or when the process PARENT
has gone, even by SIGKILL. The keeper then exits as the simulator did. On Linux it adopts every
orphan. Elsewhere it misses one that has left the simulator's process group.
"""

import ctypes
import os
import resource
import signal
import subprocess
import sys
import threading
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36


def _kill_group(leader: int) -> None:
    with suppress(OSError):
        os.killpg(leader, signal.SIGKILL)


def _kill_descendants() -> None:
    with suppress(ChildProcessError):  # there are none, which is the usual case
        while True:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                import psutil

                for process in psutil.Process().children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                os.wait()


def keep(parent: int, command: list[str]) -> int:
    """Returns the simulator's status, or minus the signal that ended it."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    try:
        simulator = subprocess.Popen(command, process_group=0)
    except OSError as error:
        print(f"fault could not be started: {error}\nend", flush=True)
        return 1
    for stream in (0, 1):  # the parent must notice when the simulator closes them
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)

    def watch() -> None:
        while os.getppid() == parent and not stopping.wait(0.2):
            pass
        _kill_group(simulator.pid)

    threading.Thread(target=watch, daemon=True).start()
    while (ended := os.wait())[0] != simulator.pid:
        pass
    simulator.returncode = os.waitstatus_to_exitcode(ended[1])
    _kill_group(simulator.pid)
    _kill_descendants()
    return simulator.returncode


if __name__ == "__main__":
    if (status := keep(int(sys.argv[1]), sys.argv[2:])) < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # ours would replace the simulator's
        with suppress(OSError):
            signal.signal(-status, signal.SIG_DFL)
        signal.raise_signal(-status)
    os._exit(status)
