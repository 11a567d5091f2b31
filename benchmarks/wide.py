"""How busy one sweep keeps 1,024 threads.

The scheduler, the workers' processes, the connections and the journal are real. The threads are
stand-ins: they sleep for as long as their samples would take, and return results of the real size.
"""

import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil
from distributed import Client

from wfrecomb.config.cluster import Cluster
from wfrecomb.config.schema import Sweep
from wfrecomb.execution.execute import execute
from wfrecomb.execution.tasks import seconds_of
from wfrecomb.execution.time_left import Progress, TimeLeft
from wfrecomb.experiments.variables import Variables, rows, tally
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.sweep.plan import Plan, Run, make_plan

WORKERS, THREADS, SECONDS = 16, 64, 120
TARGET = 0.85
SWEEP = {
    "N": [300_000, 10**6, 3 * 10**6],
    "t": [1, 5, 20],
    "n": 4,
    "rho": [0.01, 0.05, 0.1],
    "engines": "individuals",
    "claims": "lln",
}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def stand_in() -> None:
    """On a worker: from now on, runs sleep for their estimate."""

    @cache
    def noise(values: int) -> Any:
        return np.random.default_rng(0).random(values)

    def measure(run: Run, block: Block) -> Variables:
        samples = range(block.start, block.stop)
        time.sleep(seconds_of(run, samples))
        each = np.random.default_rng(block.start).random((len(samples), int(run.cost.disk) // 8))
        return {"rows": rows(each), "sums": tally(noise(int(run.cost.fixed_disk) // 8))}

    Run.measure = measure


@contextmanager
def cluster(folder: Path) -> Iterator[Client]:
    def start(*arguments: str) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", file]
        return subprocess.Popen(command, stderr=subprocess.DEVNULL)

    file = str(folder / "scheduler.json")
    # Profiling a thousand threads would take up this machine. On a cluster, each node has its own.
    quiet = "import dask; dask.config.set({'distributed.worker.profile.enabled': False})"
    worker = ["worker", "--no-nanny", f"--nthreads={THREADS}", "--memory-limit=0"]
    worker += ["--preload", quiet, "--preload", "import wfrecomb.execution.shipping"]
    processes = [start("scheduler", "--port", "0"), *(start(*worker) for _ in range(WORKERS))]
    try:
        with Client(scheduler_file=file, timeout=300) as client:
            client.wait_for_workers(WORKERS, timeout=600)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


@dataclass(frozen=True)
class Misjudged(Plan):
    """A plan whose estimates are off by a factor. Workers work out the true ones for themselves."""

    factor: float

    def runs(self) -> Iterator[Run]:
        for run in super().runs():
            vars(run)["cost"] = replace(run.cost, seconds=self.factor * run.cost.seconds)
            yield run


def plan_of(replicates: int) -> Plan:
    sweep = Sweep.model_validate(SWEEP | {"replicates": replicates})
    return make_plan("wide", sweep, 1, Path(), lambda *_: "wide")


def work_in(plan: Plan) -> float:
    """Only the sleep that the samples call for counts, and not what a crowded machine adds."""
    return sum(run.cost.seconds * run.samples for run in plan.runs() if run.experiment.samples)


@contextmanager
def watching_memory() -> Iterator[list[float]]:
    megabytes, ended = [], threading.Event()

    def watch() -> None:
        while not ended.wait(0.5):
            megabytes.append(psutil.Process().memory_info().rss / 1e6)

    threading.Thread(target=watch, daemon=True).start()
    yield megabytes
    ended.set()


@contextmanager
def watching_estimates() -> Iterator[list[tuple[float, float]]]:
    """When each estimate of the time left was made, and what it said."""
    said, progress = [], TimeLeft.progress

    def noted(self: TimeLeft) -> Progress:
        if (found := progress(self)).seconds_left:
            said.append((time.perf_counter(), found.seconds_left))
        return found

    with patch.object(TimeLeft, "progress", noted):
        yield said


def report() -> None:
    threads = WORKERS * THREADS
    plan = plan_of(round(threads * SECONDS / work_in(plan_of(1))))
    given = {field.name: getattr(plan, field.name) for field in fields(plan)}
    config = Cluster(scheduler_file="scheduler.json")
    print(
        f"\n| {threads:,} stand-in threads | Time | Busy | Target | | Coordinator's CPU | "
        "Its memory after a quarter | At most | Time left in the first half, over the true one |\n"
        + "|---" * 9
        + "|"
    )
    with tempfile.TemporaryDirectory() as name, cluster(folder := Path(name)) as client:
        client.run(stand_in)
        for label, factor in (("right", 1), ("100× too low", 0.01), ("100× too high", 100)):
            start, cpu = time.perf_counter(), time.process_time()
            with watching_memory() as memory, watching_estimates() as said:
                execute(Misjudged(**given, factor=factor), folder / label, 0, config, 1, folder)
            seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
            # From when a log first says it, until half time. Later, the last tasks decide.
            errors = [
                left / (start + seconds - at)
                for at, left in said
                if said[0][0] + 3 < at < start + seconds / 2
            ]
            busy = work_in(plan) / threads / seconds
            print(
                f"| the estimate is {label} | {seconds:.0f} s | {busy:.0%} | {TARGET:.0%} | "
                f"{'met' if busy >= TARGET else 'missed'} | {cpu:.0f} s | "
                f"{memory[len(memory) // 4]:.0f} MB | {max(memory):.0f} MB | "
                f"{min(errors):.2f} to {max(errors):.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    report()
