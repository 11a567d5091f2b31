"""What the Snakefile asks of the package, so that its rules stay thin."""

import math
import os
import shlex
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from wfrecomb import snakefile
from wfrecomb.errors import InputError, RunError
from wfrecomb.pipeline.folder import Folder
from wfrecomb.pipeline.processes import pass_on_signals
from wfrecomb.pipeline.project import load_project
from wfrecomb.pipeline.stages import Job
from wfrecomb.sweep.budget import Budget

_SECONDS_A_THREAD = 4  # of work, below which another thread is not worth reserving


class Workflow:
    """`launched` is set by `wfrecomb run`, which has already loaded and locked the folder."""

    launched: Folder | None = None

    def __init__(self, workflow: Any, config: Mapping[str, Any], is_main: bool) -> None:
        self._held = ExitStack()
        _make_python_callable()
        try:
            self.folder = self.launched or _folder(workflow, config, is_main)
            if workflow.is_main_process and not self.launched:
                self.folder.check()
        except InputError as error:
            _fail(error, 2)
        self.project = self.folder.project

    def path(self, pattern: str) -> str:
        return str(self.folder.root / pattern)

    def job(self, stage: str) -> Job:
        return Job(stage, self.folder, os.getpid())

    def targets(self) -> list[str]:
        """Markers are named too: Snakemake would not remake one that only an old output needs."""
        folder, names = self.folder, list(self.project.plans)
        markers = [*map(folder.stored, names), *map(folder.judging, names), *folder.galleries()]
        markers += [folder.gathered()] if self.project.config.paper else []
        tables = [
            folder.root / name / file for name in names for file in ("summary.csv", "verdicts.tex")
        ]
        return list(
            map(str, [folder.report, *markers, *tables, *self.verdict_files(), folder.reporting()])
        )

    def verdict_files(self) -> list[str]:
        return [self.path(f"{name}/verdicts.json") for name in self.project.plans]

    def simulated(self, wildcards: Any) -> list[str]:
        work, jobs = (
            self.folder.work(wildcards.sweep),
            self.project.plans[wildcards.sweep].sweep.jobs,
        )
        return [str(work / f"simulated.{wildcards.token}.{part}") for part in range(jobs)]

    def threads(self, wildcards: Any) -> int:
        """As many as the sweep can use. Snakemake lowers this to --cores."""
        if self.project.config.cluster.kind != "local":
            return 1
        return min(math.ceil(self._seconds(wildcards) / _SECONDS_A_THREAD), 256) or 1

    def _seconds(self, wildcards: Any) -> float:
        jobs = self.project.plans[wildcards.sweep].sweep.jobs
        return self.project.budgets[wildcards.sweep].seconds / jobs

    # The estimates are trebled for slower machines, and minutes are added to compile the kernels.
    def simulation_minutes(self, wildcards: Any, threads: int) -> int:
        return 10 + math.ceil(3 * self._seconds(wildcards) / threads / 60)

    def simulation_mb(self, wildcards: Any, threads: int) -> int:
        return math.ceil(1.5 * self.project.budgets[wildcards.sweep].memory(threads) / 1e6)

    def result_minutes(self, wildcards: Any) -> int:
        return 10 + math.ceil(sum(b.blocks / 5000 + b.disk / 1e9 for b in self._budgets(wildcards)))

    def result_mb(self, wildcards: Any) -> int:
        return math.ceil(
            1.5 * max(budget.result_memory for budget in self._budgets(wildcards)) / 1e6
        )

    def _budgets(self, wildcards: Any) -> list[Budget]:
        name, budgets = wildcards.get("sweep"), self.project.budgets
        return [budgets[name]] if name else list(budgets.values())

    def start(self) -> None:
        try:
            if not self.launched:
                self._held.enter_context(self.folder.lock())
            self.folder.remember()
            for name in self.project.plans:
                self.folder.claim(name)
        except (RunError, OSError) as error:
            _fail(error, 1)
        pass_on_signals()

    def finish(self) -> None:
        if not self.launched:
            Folder(self.project, self.folder.root).show()


def _make_python_callable() -> None:
    """Snakemake puts sys.executable into shell commands unquoted, so a space in it breaks them."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", os.defpath)])


def _folder(workflow: Any, config: Mapping[str, Any], is_main: bool) -> Folder:
    """Files are read again by our own reader: Snakemake's takes 0011 for 9, and merges defaults."""
    files = [Path(path) for path in workflow.overwrite_configfiles] if is_main else []
    given = dict((workflow.config_settings.config or {}) if is_main else config)
    root = Path(given.pop("results", "results"))
    if "configfile" in given:
        files = [Path(given.pop("configfile"))]
    elif not files and "sweeps" not in given:
        files = [Path(snakefile()).parent / "config" / "config.yaml"]
        if not files[0].exists():
            raise InputError(
                "No config was given. Pass --configfile, or a module's `configfile` key."
            )
    return Folder(load_project(files, given), root)


def _fail(error: Exception, status: int) -> None:
    """Snakemake would wrap an exception in a traceback."""
    print(f"Error: {error}", file=sys.stderr, flush=True)
    os._exit(status)
