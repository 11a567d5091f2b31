"""A worker's job script, made safe for any path and made to leave a trace of how it ended."""

import copy
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shlex import quote
from typing import Any

from distributed import Security

from wfrecomb.fingerprints import fingerprint

_PLAIN = re.compile(r"[\w./+-]+", re.ASCII)
_SLURM_LOG = re.compile(r"^#SBATCH -[eo] (?!/)", re.MULTILINE)
_SAID_LINES = 15
# These run a script in the shell of the queue or the user, perhaps csh, whatever its first line.
_SHELL_DIRECTIVES = {"sge": "#$ -S", "pbs": "#PBS -S", "moab": "#PBS -S"}


def traced(job_class: Any, kind: str, traces: Path) -> Any:
    """`job_class`, with its output and its exit status going to files in `traces`."""

    class Job(job_class):  # type: ignore[misc]
        job_header: str

        def __init__(self, scheduler: str, name: str, **options: Any) -> None:
            log, status = quote(str(traces / f"{name}.log")), quote(str(traces / f"{name}.status"))
            trace = f"exec >>{log} 2>&1; trap {quote(f'echo $? >{status}')} EXIT"
            options["job_script_prologue"] = [
                f"if [ -w {quote(str(traces))} ]; then {trace}; fi",
                *options["job_script_prologue"],
            ]
            if options["security"]:  # dask-jobqueue joins these paths into the script as they are
                options["security"] = security = copy.copy(options["security"])
                for key in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
                    setattr(security, key, quote(getattr(security, key)))
            super().__init__(scheduler, name=name, **options)
            if kind in _SHELL_DIRECTIVES and not re.search(r"\s-S\s", self.job_header):
                self.job_header += f"\n{_SHELL_DIRECTIVES[kind]} /bin/bash"
            if kind == "slurm" and "%" in str(Path.cwd()):
                # Slurm joins a relative path to this folder, and then takes any % for a pattern.
                here = quote(str(Path.cwd()).replace("%", "%%"))
                self.job_header = _SLURM_LOG.sub(lambda flag: f"{flag[0]}{here}/", self.job_header)

        async def _submit_job(self, script: str) -> str:
            answer: str = await super()._submit_job(script)
            # Without its cluster, the job's number would cancel nothing, or another job.
            if kind == "slurm" and (other := re.search(r"\d(?: on cluster |;)(\S+)", answer)):
                self.cancel_command = f"{job_class.cancel_command} --clusters={quote(other[1])}"
            return answer

    return Job


def ended(traces: Path) -> set[str]:
    """The names of the jobs whose script has come to its end."""
    return {path.stem for path in traces.glob("*.status")}


def last_words(traces: Path, name: str, job_id: str) -> str:
    """The end of what a job printed, and of what the job system printed for it."""
    logs = [traces / f"{name}.log", *traces.glob(f"*-{job_id}.err")]
    said = "".join(log.read_text(errors="replace") for log in logs if log.exists())
    if not said.strip():
        return f"It printed nothing: it was cancelled, or the nodes cannot write to {traces}."
    return "\n".join([f"From {logs[0]}:", *said.strip().splitlines()[-_SAID_LINES:]])


@contextmanager
def keys_in(folder: Path) -> Iterator[Security]:
    """New TLS keys, in a file that only this user can read."""
    made = Security.temporary()
    path = folder / f"keys-{os.urandom(8).hex()}.pem"
    path.touch(mode=0o600, exist_ok=False)
    try:
        path.write_text(f"{made.tls_worker_cert}{made.tls_worker_key}")
        roles = ("client", "scheduler", "worker")
        files = {f"tls_{role}_{part}": str(path) for role in roles for part in ("cert", "key")}
        yield Security(require_encryption=True, tls_ca_file=str(path), **files)
    finally:
        path.unlink(missing_ok=True)


@contextmanager
def plain_path(folder: Path) -> Iterator[str]:
    """A name for `folder` that needs no quoting, since each job system has its own rules for that.

    They all take a relative path from where the job was submitted.
    """
    for path in (str(folder), os.path.relpath(folder.resolve())):
        if _PLAIN.fullmatch(path):
            yield path
            return
    link = Path(".snakemake", f"wfrecomb-{fingerprint(str(folder), os.getpid())[:12]}")
    link.parent.mkdir(exist_ok=True)
    link.unlink(missing_ok=True)
    link.symlink_to(folder)
    try:
        yield str(link)
    finally:
        link.unlink(missing_ok=True)
