"""Stopping promptly and leaving no process behind, however a run ends."""

import os
import signal
import threading
import time
from contextlib import suppress
from types import FrameType
from typing import NoReturn

import psutil

STOPPING = signal.SIGINT, signal.SIGTERM
_GRACE_SECONDS = 10  # for a job to cancel its workers


def _is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False


def stop_with(owner: int) -> None:
    """Interrupt this job on SIGTERM, or when the Snakemake process `owner` dies."""
    stopping = threading.Event()

    def interrupt(number: int, frame: FrameType | None) -> None:
        if not stopping.is_set():
            stopping.set()
            raise KeyboardInterrupt

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(owner)
            while _is_alive(process) and not stopping.wait(0.2):
                pass
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE_SECONDS)  # a kernel cannot be interrupted
        exit_now(1)

    for number in STOPPING:
        signal.signal(number, interrupt)
    threading.Thread(target=watch, daemon=True).start()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOPPING)


def exit_now(status: int) -> NoReturn:
    """Exit without waiting for worker threads, and take any worker processes along."""
    _signal_children(signal.SIGKILL)
    os._exit(status)


def pass_on_signals() -> None:
    """Make Snakemake stop its jobs. By itself, it would wait for them, perhaps for hours."""

    def interrupt(number: int, frame: FrameType | None) -> None:
        _signal_children(signal.SIGTERM)
        raise KeyboardInterrupt

    if threading.current_thread() is threading.main_thread():
        for number in STOPPING:
            signal.signal(number, interrupt)


def _signal_children(number: int) -> None:
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            child.send_signal(number)
