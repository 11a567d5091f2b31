"""Running what a plan's journal lacks, and writing it down as it arrives."""

import logging
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from wfrecomb.config.cluster import Cluster
from wfrecomb.execution.backlog import Backlog
from wfrecomb.execution.compiling import compile_kernels, compiling_meanwhile
from wfrecomb.execution.tasks import Result, line_of, missing_blocks, missing_samples, perform
from wfrecomb.execution.time_left import TimeLeft
from wfrecomb.external.call import SimulatorError
from wfrecomb.fingerprints import fingerprint
from wfrecomb.store.journal import Journal, appending
from wfrecomb.sweep.budget import Budget, duration
from wfrecomb.sweep.plan import Plan

log = logging.getLogger(__name__)

# The length of a task on a narrow cluster. An adaptive one grows only while each of its threads
# has over 5 s of tasks.
_LOCAL_SECONDS, _REMOTE_SECONDS = 0.5, 3.0
_WORTH_A_CLUSTER = 2.0  # seconds of work that repay starting one
_LOOK_SECONDS = 0.5  # between estimates of the time left


def execute(
    plan: Plan,
    work: Path,
    part: int,
    cluster: Cluster,
    threads: int,
    folder: Path,
) -> float:
    """Simulate what the journals in `work` lack of one part of the plan.

    Returns the seconds that workers spent computing.
    """
    with appending(work, part) as append, ExitStack() as stack:
        missing = partial(missing_samples, plan, Journal(work), part, plan.sweep.jobs)
        seconds = _LOCAL_SECONDS if cluster.kind == "local" else _REMOTE_SECONDS
        backlog = Backlog(missing, plan.seed, seconds)
        if not backlog.estimate:
            log.info("nothing to compute")
            return 0.0
        if cluster.kind == "local":
            compile_kernels([plan], threads)
        elif cluster.kind != "scheduler":
            stack.enter_context(compiling_meanwhile(plan))
        is_small = threads == 1 or backlog.estimate < _WORTH_A_CLUSTER
        if cluster.kind == "local" and is_small and not cluster.processes:
            results = _perform_all(backlog)
        else:
            from wfrecomb.execution.cluster import connect
            from wfrecomb.execution.dispatch import Dispatcher
            from wfrecomb.execution.shipping import Shipper

            # Under this name, a run replaces what a killed one left on a user's scheduler.
            name = f"wfrecomb-{fingerprint(str(work.resolve()), part, socket.gethostname())}"
            budget = Budget.of(plan)
            shipper = Shipper(plan, budget, name)
            link = stack.enter_context(connect(cluster, threads, folder, work / "dask", budget))
            dispatcher = Dispatcher(link, backlog, shipper, budget, cluster.wait)
            stack.callback(dispatcher.close, cluster_runs_on=cluster.kind == "scheduler")
            results = dispatcher.results()
        show = stack.enter_context(_progress(plan.name, backlog.time_left))
        for result in results:
            append(result.lines)
            if result.fault:
                raise SimulatorError(f"{result.fault}\nFinished simulations are kept.")
            show()
    measured = backlog.time_left.measured
    log.info("%.1f s of computing, against an estimate of %.1f s", measured, backlog.estimate)
    return measured


def _perform_all(backlog: Backlog) -> Iterator[Result]:
    while task := backlog.take(threads=1):
        backlog.settle(task, result := perform(task))
        yield result


def execute_here(plan: Plan, work: Path) -> Journal:
    """Compute whatever is missing in this thread, and return the complete journal."""
    journal = Journal(work)
    if next(missing_blocks(plan, journal), None) is None:
        return journal
    with appending(work, 0) as append:
        for run, samples in missing_blocks(plan, journal):
            append(line_of(run, samples, plan.seed))
    return Journal(work)


@contextmanager
def _progress(name: str, time_left: TimeLeft) -> Iterator[Callable[[], None]]:
    """A bar with the time left on a terminal; a line now and then in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn

    columns = "{task.description}", BarColumn(), TaskProgressColumn(), "{task.fields[left]}"
    hidden, console = not sys.stderr.isatty(), Console(stderr=True)
    with Progress(*columns, console=console, disable=hidden) as progress:
        bar = progress.add_task(f"Simulating {name}", total=1, left="")
        start = looked = told = 0.0  # from the first result: a queue says nothing of the pace

        def show() -> None:
            nonlocal start, looked, told
            if (now := time.monotonic()) - looked < _LOOK_SECONDS:
                return
            start, looked, (share, seconds) = start or now, now, time_left.progress()
            left = "" if seconds is None else f"about {duration(seconds)} left"
            progress.update(bar, completed=share, left=left)
            if hidden and left and now - max(told, start) > max(5, (now - start) / 10):
                told = now
                print(f"Simulating {name}: {share:.0%}, {left}", file=sys.stderr)

        yield show
        progress.update(bar, completed=1, left="")
