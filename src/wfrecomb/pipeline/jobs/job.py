"""A rule's job, as its script starts it. This module imports next to nothing.

Under `wfrecomb run`, the script hands its job to `server`, which has the libraries loaded.
Anywhere else it does the job itself.
"""

import os
import pickle
import signal
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

SERVER = "WFRECOMB_JOB_SERVER"  # the variable that holds the path of its socket
OWNER = "WFRECOMB_OWNER"  # and that of the Snakemake process, with which a job ends


class Captions:
    """A rule's parameter, in which `snakemake --report` looks up each figure's caption."""

    def __getitem__(self, figure: str) -> str:
        from wfrecomb.report.figures import FIGURES

        return f"**{FIGURES[figure].title}.** {FIGURES[figure].caption}"

    def __repr__(self) -> str:
        return "captions"


def run_stage(stage: str, snakemake: Any, **arguments: Any) -> NoReturn:
    """Call the function `stage` of the module `stages`, with the rule's plan and its log."""
    owner = int(os.environ.get(OWNER, os.getppid()))
    job = stage, arguments, Path(str(snakemake.input.plan)), Path(snakemake.log[0]), owner
    with socket.socket(socket.AF_UNIX) as server, server.makefile("rb") as answers:
        try:
            server.connect(os.environ[SERVER])
            server.sendall(pickle.dumps((Path.cwd(), job)))
            worker = int(answers.readline())
        except (KeyError, OSError, ValueError):
            worker = 0
        if not worker:
            from wfrecomb.pipeline.jobs.stages import run_job

            run_job(job)

        def pass_on(number: int, frame: Any) -> None:
            with suppress(ProcessLookupError):
                os.kill(worker, number)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, pass_on)
        if not (status := answers.readline()):
            print("Error: a job was killed, perhaps for want of memory.", file=sys.stderr)
    os._exit(int(status or 1))
