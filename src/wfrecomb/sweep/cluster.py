"""Where tasks run: a local Dask cluster, a running scheduler, or a job system."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask
from distributed import Client, LocalCluster, WorkerPlugin

from wfrecomb.errors import RunError
from wfrecomb.inputs.config import Cluster

_SETTINGS = {
    "distributed.scheduler.allowed-failures": 20,  # pre-empted workers are not the task's fault
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.tick.limit": "1h",  # Numba holds the GIL while it compiles
}
_CLASSES = {"htcondor": "HTCondorCluster", "moab": "MoabCluster"}


@dataclass(frozen=True)
class Connection:
    client: Client
    tend: Callable[[], None] = lambda: None  # called every second or so


class _OneBlasThread(WorkerPlugin):
    def setup(self, worker: Any) -> None:
        from threadpoolctl import threadpool_limits

        threadpool_limits(1)


@contextmanager
def connect(config: Cluster, threads: int, folder: Path, scratch: Path) -> Iterator[Connection]:
    """A client of the configured cluster. Paths in `config` are relative to `folder`."""
    with dask.config.set(_SETTINGS):
        if config.kind == "scheduler":
            with _join(config, folder) as client:
                yield Connection(client)
        elif config.kind == "local":
            with _local(config, threads, scratch) as cluster, Client(cluster) as client:
                client.register_plugin(_OneBlasThread())
                yield Connection(client)
        else:
            with _job_system(config, scratch) as connection:
                yield connection


def _local(config: Cluster, threads: int, scratch: Path) -> LocalCluster:
    # The kernels release the GIL, so threads scale; and they start at once and cannot be orphaned.
    return LocalCluster(
        n_workers=threads if config.processes else 1,
        threads_per_worker=1 if config.processes else threads,
        processes=config.processes,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        silence_logs=logging.ERROR,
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


class _Rejections(logging.Handler):
    """dask-jobqueue only logs a submission that fails."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.errors: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and record.exc_info[1]:
            self.errors.append(str(record.exc_info[1]))


@contextmanager
def _job_system(config: Cluster, scratch: Path) -> Iterator[Connection]:
    import dask_jobqueue
    import yaml

    # The config keeps every scalar as text, and only dask-jobqueue knows the types of its options.
    def typed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: typed(item) for key, item in value.items()}
        is_plain = isinstance(value, str) and (value.isdigit() or value in ("true", "false"))
        return yaml.safe_load(value) if is_plain else value

    texts = {
        key: config.options[key]
        for key in ("account", "queue", "walltime")
        if key in config.options
    }
    options = (
        {
            "cores": 1,
            "memory": "2GB",
            "processes": 1,
            "nanny": False,
            "log_directory": str(scratch.absolute()),
            "shared_temp_directory": str(scratch.absolute()),
            "security": True if config.tls else None,
        }
        | typed(config.options)
        | texts
    )
    options["job_script_prologue"] = [
        "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1",
        *options.get("job_script_prologue", []),
    ]
    options["scheduler_options"] = {"dashboard_address": "127.0.0.1:0"} | options.get(
        "scheduler_options", {}
    )
    scratch.mkdir(parents=True, exist_ok=True)
    rejections = _Rejections()
    logging.getLogger().addHandler(rejections)
    try:
        cluster = getattr(
            dask_jobqueue, _CLASSES.get(config.kind, f"{config.kind.upper()}Cluster")
        )(**options)
    except (ValueError, TypeError, RuntimeError, OSError) as error:
        raise RunError(f"cluster.options: dask-jobqueue refused them: {error}") from None
    try:
        with Client(cluster) as client:
            cluster.scale(jobs=config.workers)
            yield Connection(client, _keeper(cluster, config, rejections))
    finally:
        logging.getLogger().removeHandler(rejections)
        with suppress(Exception):  # closing after a failed submission raises, and hides the cause
            cluster.close()


def _keeper(cluster: Any, config: Cluster, rejections: _Rejections) -> Callable[[], None]:
    """A function that replaces lost workers, which dask-jobqueue does not do by itself."""
    seen: set[str] = set()

    def tend() -> None:
        names = {str(worker.name) for worker in list(cluster.scheduler.workers.values())}
        if rejections.errors and not names and not seen:
            raise RunError(
                f"{config.kind} rejected the workers' job. Check cluster.options.\n"
                + rejections.errors[0].strip()
            )
        jobs = list(cluster.worker_spec)
        alive = {job for job in jobs for name in names if name == job or name.startswith(f"{job}-")}
        if lost := (seen - alive) & set(jobs):
            for job in lost:
                del cluster.worker_spec[job]
            cluster.scale(jobs=config.workers)
        seen.update(alive)

    return tend
