"""A rule's job, as its script gets it. This module imports next to nothing.

Under `wfrecomb run`, the script hands its job to `job_server`, which has the libraries loaded.
Anywhere else it does the job itself.
"""

import os
import pickle
import signal
import socket
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NoReturn

SERVER = "WFRECOMB_JOB_SERVER"  # the variable that holds the path of its socket


@dataclass(frozen=True)
class Job:
    """A rule's parameter. Snakemake does not compare it between runs; the markers do that."""

    stage: str
    pickled_folder: bytes  # since its classes would import the libraries
    owner: int  # the Snakemake process

    def __repr__(self) -> str:
        return self.stage

    def caption(self, figure: str) -> str:
        """For `snakemake --report`, as reStructuredText."""
        from wfrecomb.report.figures import FIGURES

        return f"**{FIGURES[figure].title}.** {FIGURES[figure].caption}"


def run_script(snakemake: Any) -> NoReturn:
    """The body of the workflow's one script."""
    with socket.socket(socket.AF_UNIX) as server, server.makefile("rb") as answers:
        try:
            server.connect(os.environ[SERVER])
            server.sendall(pickle.dumps((os.getcwd(), snakemake)))  # noqa: PTH109
            worker = int(answers.readline())
        except (KeyError, OSError, ValueError):
            worker = 0
        if not worker:
            from wfrecomb.pipeline.stages import run_job

            run_job(snakemake)

        def pass_on(number: int, frame: Any) -> None:
            with suppress(ProcessLookupError):
                os.kill(worker, number)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, pass_on)
        if not (status := answers.readline()):
            print("Error: a job was killed, perhaps for want of memory.", file=sys.stderr)
    os._exit(int(status or 1))
