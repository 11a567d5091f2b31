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
from wfrecomb.execution.compiling import compile_kernels
from wfrecomb.execution.tasks import Result, line_of, missing_blocks, missing_samples, perform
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
            compile_kernels(plan, threads)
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
        show = stack.enter_context(_progress(plan.name))
        for result in results:
            append(result.lines)
            if result.fault:
                raise SimulatorError(f"{result.fault}\nFinished blocks are kept.")
            show(1 - backlog.share_left)
    log.info(
        "%.1f s of computing, against an estimate of %.1f s", backlog.measured, backlog.estimate
    )
    return backlog.measured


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
def _progress(name: str) -> Iterator[Callable[[float], None]]:
    """A bar with the time left on a terminal; a line now and then in a log."""
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), disable=not sys.stderr.isatty()) as progress:
        bar = progress.add_task(f"Simulating {name}", total=1)
        first: tuple[float, float] | None = None  # the time and share of the first result
        told = time.monotonic()

        def show(done: float) -> None:
            nonlocal first, told
            now = time.monotonic()
            # What came before, such as a queue or a worker's compiling, says nothing of the pace.
            start, begun = first = first or (now, done)
            progress.update(bar, completed=done)
            if (
                progress.disable
                and done > begun
                and now - max(told, start) > max(5, (now - start) / 10)
            ):
                told, left = now, duration((now - start) * (1 - done) / (done - begun))
                print(f"Simulating {name}: {done:.0%}, about {left} left", file=sys.stderr)

        yield show
