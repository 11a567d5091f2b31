"""Workers from a job system, through dask-jobqueue."""

import itertools
import logging
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from wfrecomb.config.cluster import JOB_SYSTEMS, Cluster
from wfrecomb.errors import RunError
from wfrecomb.execution.batch.job_options import (
    expanded,
    job_options,
    load_dask_jobqueue,
    own_address,
)
from wfrecomb.execution.batch.job_script import ended, keys_in, last_words, plain_path, traced
from wfrecomb.sweep.budget import Budget

_SPARE_FAILURES = 2  # in a row, beyond one for each job: a bad node is no reason to give up
_QUEUE_SECONDS = 10  # between questions to Slurm
_SLURM_ENDS = (
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
)


class Jobs(logging.Handler):
    """Keeps a cluster's jobs running. It is a handler, as a failed submission is only logged."""

    def __init__(self, cluster: Any, config: Cluster, traces: Path) -> None:
        super().__init__(logging.ERROR)
        self.cluster, self._config, self._traces = cluster, config, traces
        self._numbers = itertools.count()
        self._connected: set[str] = set()  # jobs that have had a worker
        self._seen: set[str] = set()  # the IDs that Slurm has listed
        self._rejection = self._failure = ""
        self._failures = 0  # of jobs that ended before they connected, since one last did
        self._next_look, self._next_question = 0.0, time.monotonic() + _QUEUE_SECONDS

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and record.exc_info[1]:
            self._rejection = self._rejection or str(record.exc_info[1]).strip()

    def tend(self) -> None:
        """Replace the jobs that were lost, or give up if none can start."""
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + 0.5
        names = {str(worker.name) for worker in list(self.cluster.scheduler.workers.values())}
        jobs = set(self.cluster.worker_spec)
        alive = jobs & (names | {name.rpartition("-")[0] for name in names})
        if alive - self._connected:
            self._failures = 0
        self._connected |= alive
        ids = {job: each.job_id for job, each in dict(self.cluster.workers).items() if job in jobs}
        if self._rejection and ids and not any(ids.values()):
            raise RunError(
                f"{self._config.kind} rejected the workers' job. Check cluster.options.\n"
                f"{self._rejection}"
            )
        waiting = {job: ids[job] for job in jobs - self._connected if ids.get(job)}
        failed = self._ended(waiting) if waiting else set()
        for job in sorted(failed):
            self._note_failure(job, waiting[job])
        is_hopeless = self._failures >= self._config.workers + _SPARE_FAILURES
        if is_hopeless and not names:
            raise RunError(
                f"{self._failures} {self._config.kind} jobs in a row ended before their workers "
                f"connected. Check cluster.options. {self._failure}"
            )
        if lost := failed | ((self._connected & jobs) - alive):
            self.renew(lost, len(lost - failed if is_hopeless else lost))

    def _note_failure(self, job: str, job_id: str) -> None:
        self._failures, self._failure = self._failures + 1, last_words(self._traces, job, job_id)
        if self._failures == 1:
            print(f"Job {job_id} ended before it connected. {self._failure}", file=sys.stderr)

    def _ended(self, waiting: dict[str, str]) -> set[str]:
        gone = ended(self._traces) & set(waiting)
        # A job that is cancelled in the queue, or killed outright, leaves no trace of its own.
        if self._config.kind == "slurm" and time.monotonic() > self._next_question:
            self._next_question = time.monotonic() + _QUEUE_SECONDS
            if (is_alive := _slurm_jobs()) is not None:
                self._seen.update(is_alive)  # a job that went to another cluster is never listed
                lost = {job_id for job_id in self._seen if not is_alive.get(job_id)}
                gone |= {job for job, job_id in waiting.items() if job_id in lost}
        return gone

    def renew(self, lost: set[str], count: int) -> None:
        """Cancel the `lost` jobs, and submit `count` new ones."""

        async def change() -> None:  # in the cluster's own loop, which reads the same lists
            jobs = self.cluster.worker_spec
            for job in lost:
                del jobs[job]
            # Dask's own names recur, and a job with a lost one's name would never start.
            jobs |= {f"job{next(self._numbers)}": self.cluster.new_spec for _ in range(count)}
            self.cluster.scale(jobs=len(jobs))

        self.cluster.sync(change)


def _slurm_jobs() -> dict[str, bool] | None:
    """Whether each of the user's jobs is alive. Slurm lists one for some minutes after its end."""
    command = ["squeue", "--me", "--all", "--states=all", "--noheader", "--format=%A %T"]
    with suppress(OSError, subprocess.SubprocessError):
        done = subprocess.run(command, capture_output=True, text=True, timeout=30, check=True)
        rows = filter(None, map(str.split, done.stdout.splitlines()))
        return {row[0]: row[-1] not in _SLURM_ENDS for row in rows}
    return None


@contextmanager
def job_cluster(config: Cluster, scratch: Path, budget: Budget) -> Iterator[Jobs]:
    options = job_options(config, budget)
    cluster_class = getattr(load_dask_jobqueue(), JOB_SYSTEMS[config.kind])
    scratch.mkdir(parents=True, exist_ok=True)
    traces = Path(tempfile.mkdtemp(prefix=time.strftime("%Y-%m-%d-%H%M-"), dir=scratch)).absolute()
    logs, keys = (
        Path(expanded(options[key])).absolute() if options[key] else traces
        for key in ("log_directory", "shared_temp_directory")
    )
    if not (options["interface"] or {"host", "interface"} & set(options["scheduler_options"])):
        options["scheduler_options"]["host"] = own_address()
    with ExitStack() as stack:
        try:
            logs.mkdir(parents=True, exist_ok=True)
            options["log_directory"] = stack.enter_context(plain_path(logs))
            options["security"] = (
                stack.enter_context(keys_in(keys)) if options["security"] else None
            )
            cluster = cluster_class(
                job_cls=traced(cluster_class.job_cls, config.kind, traces), **options
            )
        except (ValueError, TypeError, RuntimeError, OSError) as error:
            raise RunError(f"cluster.options: dask-jobqueue refused them: {error}") from None
        jobs = Jobs(cluster, config, traces)
        logging.getLogger().addHandler(jobs)
        try:
            jobs.renew(set(), config.workers)
            yield jobs
        finally:
            logging.getLogger().removeHandler(jobs)
            with suppress(Exception):  # after a failed submission it raises, and hides the cause
                cluster.close()
