"""A process that loads the libraries once, and forks for each job of a local run.

Loading them takes longer than most jobs do: without the server, the one sweep of `wfrecomb init`
takes a quarter more processor time, and each further sweep loads them four times more. The server
loads while Snakemake starts. Its socket lies in a folder that only this user can enter, and it ends
when its standard input does.
"""

import gc
import io
import os
import pickle
import select
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from wfrecomb.fingerprints import source_fingerprint
from wfrecomb.pipeline.jobs.job import SERVER
from wfrecomb.pipeline.jobs.processes import STOPPING


@contextmanager
def job_server() -> Iterator[None]:
    """While this lasts, the scripts that Snakemake starts find a server."""
    with ExitStack() as stack:
        with suppress(OSError):  # the path is too long for a socket, say; jobs then load their own
            path = str(Path(stack.enter_context(tempfile.TemporaryDirectory()), "jobs"))
            listener = stack.enter_context(socket.socket(socket.AF_UNIX))
            listener.bind(path)
            listener.listen()
            command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
            server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
            stack.enter_context(server)
            stack.callback(server.kill)
            listener.close()  # or a job would wait for a server that has died
            os.environ[SERVER] = path
            stack.callback(os.environ.pop, SERVER, None)
        yield


def _load() -> Iterator[None]:
    """In the order in which the stages need them, with a pause wherever a job may start."""
    import numpy as np

    from wfrecomb.experiments.variables import moments
    from wfrecomb.pipeline.jobs import stages  # noqa: F401

    source_fingerprint("")  # which every job holds against its plan
    moments(np.zeros((1, 1)))  # Numba sets itself up at its first call
    import scipy.sparse

    yield
    from wfrecomb.execution import packing  # noqa: F401

    yield
    import scipy.special  # noqa: F401

    from wfrecomb.validate import judge  # noqa: F401

    yield
    from wfrecomb.report import figures, html, outlook  # noqa: F401
    from wfrecomb.report.views import page  # noqa: F401

    yield
    from matplotlib.backends import backend_agg, backend_pdf, backend_svg  # noqa: F401

    yield
    _draw_a_word()

    yield
    from wfrecomb.execution import cluster, dispatch  # noqa: F401


def _draw_a_word() -> None:
    """Matplotlib loads its fonts, and the tools that embed them, for its first figure."""
    from matplotlib.figure import Figure

    from wfrecomb.report.views.saving import styled

    with styled(quickly=True):
        figure = Figure((1, 1))
        figure.text(0, 0, "word")
        for kind in ("pdf", "png"):
            figure.savefig(io.BytesIO(), format=kind)


def _work(connection: socket.socket) -> None:
    from wfrecomb.pipeline.jobs.stages import run_job

    # Held back until the job has handlers of its own.
    signal.pthread_sigmask(signal.SIG_BLOCK, STOPPING)
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    folder, job = pickle.load(connection.makefile("rb"))
    os.chdir(folder)
    connection.sendall(b"%d\n" % os.getpid())
    gc.enable()
    run_job(job, lambda status: connection.sendall(b"%d\n" % status))


def serve(listener: socket.socket) -> None:
    for number in STOPPING:
        signal.signal(number, lambda *_: None)  # Snakemake passes these on to the jobs
    gc.disable()
    loading, is_loaded = _load(), False
    next(loading)
    while sys.stdin not in (
        ready := select.select([listener, sys.stdin], [], [], None if is_loaded else 0)[0]
    ):
        if not ready:
            is_loaded = next(loading, True) is True
            continue
        with listener.accept()[0] as connection:
            gc.freeze()  # so that a job's collections leave the shared pages alone
            if os.fork() == 0:
                try:
                    listener.close()
                    _work(connection)
                finally:
                    os._exit(1)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)
