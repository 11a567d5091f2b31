"""Running a plan's missing blocks, and writing each to the journal as it arrives."""

import logging
import queue
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfrecomb.config.cluster import Cluster
from wfrecomb.errors import RunError
from wfrecomb.execution.tasks import (
    Result,
    Task,
    batches,
    code_version,
    missing_blocks,
    perform,
    seconds_of,
)
from wfrecomb.store.journal import Journal, appending
from wfrecomb.sweep.budget import duration
from wfrecomb.sweep.plan import Plan

if TYPE_CHECKING:
    from wfrecomb.execution.cluster import Connection

log = logging.getLogger(__name__)

_TASKS_PER_THREAD = 3  # in flight, so that no thread waits and no results pile up


def execute(
    plan: Plan, work: Path, part: int, cluster: Cluster, threads: int, folder: Path
) -> None:
    """Simulate what the journals in `work` lack of one part of the plan."""
    with appending(work, part) as append:
        journal = Journal(work)
        count, seconds = 0, 0.0
        for run, samples in missing_blocks(plan, journal, part, plan.sweep.jobs):
            count, seconds = count + 1, seconds + seconds_of(run, samples)
        log.info("%d blocks to compute", count)
        if not count:
            return
        from wfrecomb.execution.cluster import connect

        tasks = batches(missing_blocks(plan, journal, part, plan.sweep.jobs), plan.seed)
        with (
            connect(cluster, threads, folder, work / "dask") as connection,
            _progress(plan.name, seconds) as advance,
        ):
            computing = 0.0
            for task, (lines, took) in _results(connection, tasks, cluster.wait):
                append(lines)
                advance(task.seconds)
                computing += took
        log.info("%.1f s of computing, against an estimate of %.1f s", computing, seconds)


def execute_here(plan: Plan, work: Path) -> Journal:
    """Compute whatever is missing in this thread, and return the complete journal."""
    journal = Journal(work)
    if next(missing_blocks(plan, journal), None) is None:
        return journal
    with appending(work, 0) as append:
        for task in batches(missing_blocks(plan, journal), plan.seed):
            append(perform(task).lines)
    return Journal(work)


def _results(
    connection: "Connection", tasks: Iterator[Task], wait: float
) -> Iterator[tuple[Task, Result]]:
    from distributed import KilledWorker

    client, finished = connection.client, queue.SimpleQueue[Any]()
    running: dict[Any, Task] = {}
    checked: set[str] = set()
    threads, polled, last_worker = 0, 0.0, time.monotonic()
    try:
        while True:
            if time.monotonic() - polled > (1 if threads else 0.1):
                connection.tend()
                workers = client.nthreads()
                _check_versions(client, set(workers) - checked)
                checked.update(workers)
                threads, polled = sum(workers.values()), time.monotonic()
                last_worker = polled if threads else last_worker
                if polled - last_worker > wait:
                    raise RunError(
                        f"No Dask worker came in {wait:g} s. Check the queue and the workers' "
                        "logs, or raise cluster.wait. Finished blocks are kept."
                    )
            for task in islice(tasks, max(_TASKS_PER_THREAD * threads - len(running), 0)):
                future = client.submit(perform, task, pure=False)
                running[future] = task
                future.add_done_callback(finished.put)
            if threads and not running:
                return
            try:
                future = finished.get(timeout=0.2)
                result = future.result(timeout=2)
            except queue.Empty:
                continue
            except TimeoutError:  # its worker died with the result, and Dask is making it again
                finished.put(future)
                continue
            yield running.pop(future), result
            future.release()
    except KilledWorker:
        raise RunError(
            "One task killed its workers again and again, most likely for want of memory. "
            "`wfrecomb check` shows what a task needs."
        ) from None
    except (OSError, CancelledError) as error:
        raise RunError(
            f"The Dask scheduler was lost ({error}). Finished blocks are kept: run the same "
            "command again."
        ) from None


def _check_versions(client: Any, workers: set[str]) -> None:
    def version() -> str:  # nested, so that it is sent whole to a worker that lacks the package
        try:
            from wfrecomb.execution import tasks
        except ImportError:
            return "not installed"
        return tasks.code_version()

    if workers:
        for worker, found in client.run(version, workers=list(workers), on_error="ignore").items():
            if found != code_version():
                raise RunError(
                    f"The worker {worker} has another version of wfrecomb: {found}, and not "
                    f"{code_version()}. Install the same version on every worker."
                )


@contextmanager
def _progress(name: str, total: float) -> Iterator[Callable[[float], None]]:
    """A bar with the time left on a terminal; a line now and then in a log."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), disable=not sys.stderr.isatty()) as progress:
        bar = progress.add_task(f"Simulating {name}", total=total)
        start = told = time.monotonic()
        done = 0.0

        def advance(seconds: float) -> None:
            nonlocal done, told
            done, now = done + seconds, time.monotonic()
            progress.advance(bar, seconds)
            if progress.disable and now - told > max(5, (now - start) / 10):
                told, left = now, duration((now - start) * (total / done - 1))
                print(f"Simulating {name}: {done / total:.0%}, about {left} left", file=sys.stderr)

        yield advance
