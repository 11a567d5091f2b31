"""Where tasks run: a local Dask cluster, a running scheduler, or a job system."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import dask
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from wfrecomb.config.cluster import Cluster
from wfrecomb.errors import RunError
from wfrecomb.execution.batch.jobqueue import job_cluster
from wfrecomb.sweep.budget import Budget

MOST_DEATHS = 20  # of workers that hold the same task. Most are pre-empted, and not its fault.

_SETTINGS = {
    "distributed.scheduler.allowed-failures": MOST_DEATHS,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.limit": "1h",  # Numba holds the GIL while it compiles
}


class Connection(NamedTuple):
    client: Client
    tend: Callable[[], None] = lambda: None  # called every second or so


@contextmanager
def connect(
    config: Cluster, threads: int, folder: Path, scratch: Path, budget: Budget
) -> Iterator[Connection]:
    """A client of the configured cluster. Paths in `config` are relative to `folder`."""
    with dask.config.set(_SETTINGS):
        if config.kind == "scheduler":
            with _join(config, folder) as client:
                yield Connection(client)
        elif config.kind == "local":
            with _local(config, threads, scratch) as cluster, Client(cluster) as client:
                threadpool_limits(1)  # Dask does so only for workers in processes of their own
                yield Connection(client)
        else:
            with job_cluster(config, scratch, budget) as jobs, Client(jobs.cluster) as client:
                yield Connection(client, jobs.tend)


def _is_not_heartbeat(record: logging.LogRecord) -> bool:
    """One that is under way as the cluster closes fails, and would print a traceback."""
    return "heartbeat" not in str(record.msg)


def _local(config: Cluster, threads: int, scratch: Path) -> LocalCluster:
    logging.getLogger("distributed.worker").addFilter(_is_not_heartbeat)
    # The kernels release the GIL, so threads scale; and they start at once and cannot be orphaned.
    return LocalCluster(
        n_workers=threads if config.processes else 1,
        threads_per_worker=1 if config.processes else threads,
        processes=config.processes,
        host="127.0.0.1",
        protocol="tls://",
        security=True,  # keys made for this run: loopback is open to every user of the machine
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.CRITICAL,  # a task's error comes back with its future
        local_directory=str(scratch),
    )


def _join(config: Cluster, folder: Path) -> Client:
    where = config.address or folder / str(config.scheduler_file)
    deadline = time.monotonic() + config.wait
    # Dask would wait for the file for ever.
    while isinstance(where, Path) and not where.exists():
        if time.monotonic() > deadline:
            raise RunError(f"No scheduler wrote {where} in {config.wait:g} s (cluster.wait).")
        time.sleep(0.2)
    try:
        if isinstance(where, Path):
            return Client(scheduler_file=str(where), timeout=config.wait)
        return Client(where, timeout=config.wait)
    except (OSError, ValueError, TypeError) as error:
        raise RunError(
            f"No Dask scheduler answered at {where} in {config.wait:g} s (cluster.wait): {error}. "
            "Check that it is running and can be reached."
        ) from None
