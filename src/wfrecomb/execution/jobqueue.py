"""Workers from a job system, through dask-jobqueue."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from wfrecomb.config.cluster import JOB_SYSTEMS, Cluster
from wfrecomb.errors import RunError

_ALWAYS_TEXT = ("account", "job_name", "name", "queue", "walltime")
_ONE_THREAD = "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1"


def _typed(key: str, value: Any) -> Any:
    """The config keeps every scalar as text, and has no schema for these options."""
    if isinstance(value, dict):
        return {inner: _typed(inner, item) for inner, item in value.items()}
    if not isinstance(value, str) or key in _ALWAYS_TEXT:
        return value
    return (
        int(value)
        if value.isdecimal()
        else {"true": True, "false": False}.get(value.lower(), value)
    )


def _options(config: Cluster, scratch: Path) -> dict[str, Any]:
    given = _typed("options", config.options)
    defaults = {
        "cores": 1,
        "memory": "2GB",
        "processes": 1,
        "nanny": False,
        "log_directory": str(scratch),
        "shared_temp_directory": str(scratch),  # for the TLS keys
        "security": True if config.tls else None,
    }
    scheduler = {"dashboard_address": "127.0.0.1:0", **given.get("scheduler_options", {})}
    prologue = [_ONE_THREAD, *given.get("job_script_prologue", [])]
    return {**defaults, **given, "scheduler_options": scheduler, "job_script_prologue": prologue}


class _Rejections(logging.Handler):
    """dask-jobqueue only logs a submission that fails."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.errors: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info and record.exc_info[1]:
            self.errors.append(str(record.exc_info[1]).strip())


@contextmanager
def job_cluster(config: Cluster, scratch: Path) -> Iterator[tuple[Any, Callable[[], None]]]:
    """The cluster, and a function to call now and then, which replaces its lost workers."""
    import dask_jobqueue

    scratch.mkdir(parents=True, exist_ok=True)
    try:
        cluster = getattr(dask_jobqueue, JOB_SYSTEMS[config.kind])(
            **_options(config, scratch.absolute())
        )
    except (ValueError, TypeError, RuntimeError, OSError) as error:
        raise RunError(f"cluster.options: dask-jobqueue refused them: {error}") from None
    rejections, seen = _Rejections(), set[str]()

    def tend() -> None:
        names = {str(worker.name) for worker in list(cluster.scheduler.workers.values())}
        if rejections.errors and not names and not seen:
            raise RunError(
                f"{config.kind} rejected the workers' job. Check "
                f"cluster.options.\n{rejections.errors[0]}"
            )
        jobs = set(cluster.worker_spec)
        alive = {job for job in jobs for name in names if f"{name}-".startswith(f"{job}-")}
        seen.update(alive)
        if lost := (seen & jobs) - alive:
            # Add before removing, or a new job would get a lost one's name and never start.
            cluster.scale(jobs=config.workers + len(lost))
            for job in lost:
                del cluster.worker_spec[job]
            cluster.scale(jobs=config.workers)

    logging.getLogger().addHandler(rejections)
    try:
        cluster.scale(jobs=config.workers)
        yield cluster, tend
    finally:
        logging.getLogger().removeHandler(rejections)
        with suppress(Exception):  # closing after a failed submission raises, and hides the cause
            cluster.close()
