"""Compiling a plan's kernels before it runs: on several cores, and off its tasks' clock."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from wfrecomb.experiments import EXPERIMENTS
from wfrecomb.fingerprints import fingerprint, source_fingerprint
from wfrecomb.forks import in_forks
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


def uncompiled(plan: Plan) -> list[Run]:
    """A run of each kind whose kernels the cache lacks, with the engines first."""
    if cache_folder() is None:
        return []
    firsts = (next(grid.runs(name), None) for grid in plan.grids for name in grid.skip_reasons)
    runs = {
        _marker(run): run
        for run in firsts
        if run and run.name in EXPERIMENTS and run.name != "external"
    }
    return [run for marker, run in runs.items() if not marker.exists()]


def _compile(run: Run) -> None:
    setting = replace(run.setting, N=min(run.setting.N, 100), t=(1,))
    EXPERIMENTS[run.name].measure(setting, Block(0, 0, 1))
    with suppress(OSError):
        _marker(run).touch()


def compile_kernels(plan: Plan, processes: int) -> None:
    in_forks([partial(_compile, run) for run in uncompiled(plan)], processes)
