"""Compiling a plan's kernels before it runs: on several cores, and off its tasks' clock."""

import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from wfrecomb.experiments import EXPERIMENTS
from wfrecomb.experiments.engines import FORWARD
from wfrecomb.fingerprints import fingerprint, source_fingerprint
from wfrecomb.forks import end_with, in_forks
from wfrecomb.jit import cache_folder
from wfrecomb.simulate.costs import compiled_kind
from wfrecomb.simulate.rng.streams import Block
from wfrecomb.sweep.plan import Plan, Run


def _marker(run: Run) -> Path:
    """It says that a run like this one has been compiled. A wrong guess only costs time."""
    model, is_short = run.setting.model, run.setting.scope.whole
    source = source_fingerprint("experiments", "simulate", "theory")
    kind = fingerprint(source, run.name, compiled_kind(model), is_short, run.setting.n > 3)
    return Path(cache_folder() or "", f"compiled-{kind[:12]}")


def uncompiled(*plans: Plan) -> list[Run]:
    """A run of each kind whose kernels the cache lacks, in the order in which to compile them."""
    if cache_folder() is None:
        return []
    grids = (grid for plan in plans for grid in plan.grids)
    firsts = (next(grid.runs(name), None) for grid in grids for name in grid.skip_reasons)
    runs = {
        _marker(run): run
        for run in firsts
        if run and run.name in EXPERIMENTS and run.name != "external"
    }
    lacking = [run for marker, run in runs.items() if not marker.exists()]
    # Forward engines share the kernels that measure them. One begins, and the others come once
    # those are there.
    engines = [run for run in lacking if EXPERIMENTS[run.name] in FORWARD]
    return [
        *engines[:1],
        *(run for run in lacking if EXPERIMENTS[run.name] not in FORWARD),
        *engines[1:],
    ]


def _compile(run: Run) -> None:
    setting = replace(run.setting, N=min(run.setting.N, 100), t=(1,))
    EXPERIMENTS[run.name].measure(setting, Block(0, 0, 1))
    with suppress(OSError):
        _marker(run).touch()


def compile_kernels(plans: Sequence[Plan], processes: int) -> None:
    in_forks([partial(_compile, run) for run in uncompiled(*plans)], processes)


@contextmanager
def compiling_meanwhile(plan: Plan) -> Iterator[None]:
    """While batch jobs wait in their queue. Nodes like this one then find the kernels cached."""

    def work(parent: int) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        end_with(parent)
        with suppress(Exception):  # a worker will meet it too, and report it
            compile_kernels([plan], 1)

    if not uncompiled(plan):
        yield
        return
    process = multiprocessing.get_context("fork").Process(target=work, args=(os.getpid(),))
    process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()
