"""What the Snakefile asks of the package, so that its rules stay thin."""

import os
import shlex
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import IO, Any, ClassVar, NoReturn

from snakemake.io import ancient

from wfrecomb import snakefile
from wfrecomb.errors import InputError, RunError
from wfrecomb.pipeline.folder import Folder
from wfrecomb.pipeline.invocation import Invocation
from wfrecomb.pipeline.jobs.job import OWNER
from wfrecomb.pipeline.jobs.processes import pass_on_signals
from wfrecomb.pipeline.jobs.resources import Resources
from wfrecomb.pipeline.launch import PLAN, Launch, freeze, thaw
from wfrecomb.pipeline.project import Project, load_project
from wfrecomb.pipeline.timings import with_timings
from wfrecomb.report.terminal import tell


class Workflow:
    """`launched` is set by `wfrecomb run`, which has already loaded and locked the folder."""

    launched: Folder | None = None
    # By results folder, since each `use rule` of an imported module reads the Snakefile again.
    _begun: ClassVar[dict[Path, Folder]] = {}
    _locks = ExitStack()  # held until the process ends

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        _make_python_callable()
        os.environ[OWNER] = str(os.getpid())
        self._invocation = invocation = Invocation(workflow, config)
        given = dict(invocation.config)
        self._results = Path(given.pop("results", "results"))  # before a module's prefix
        try:
            if invocation.uses_storage:
                raise InputError(
                    "--default-storage-provider would deliver the tables, but leave the store, the "
                    "journals and the figures in scratch. Run without it, in a folder that all "
                    "nodes see, and copy the results afterwards."
                )
            root = invocation.prefixed(self._results)
            if invocation.is_job:
                self._folder = thaw(root / PLAN).folder
            elif self.launched:
                self._folder = self.launched
            else:
                self._folder = Folder(_project(invocation.config_files, given), root)
                self._folder.check()
        except (InputError, RunError) as error:
            _fail(error)
        self.project = self._folder.project
        self.resources = Resources(self.project)

    def path(self, pattern: str) -> str:
        """In the results folder."""
        return str(self._results / pattern)

    def each_part(self, pattern: str) -> Callable[[Any], list[str]]:
        """An input function, with a file for each job that simulates the {sweep}."""
        return lambda wildcards: [
            self.path(pattern.format(sweep=wildcards.sweep, part=part))
            for part in range(self.project.config.sweeps[wildcards.sweep].jobs)
        ]

    def plan(self, stage: str) -> Callable[[Any], Any]:
        """An input function for the plan. It is ancient while the results of `stage` are current.

        Each launch writes the plan anew, so otherwise it is newer than they are.
        """

        def plan(wildcards: Any) -> Any:
            if self._invocation.is_job:
                return self.path(PLAN)
            folder = self._begin()
            if folder.is_current(stage, wildcards.get("sweep", "")):
                return ancient(self.path(PLAN)) if (folder.root / PLAN).exists() else []
            return self.path(PLAN) if self._invocation.will_run_jobs else self._unwritten_plan.name

        return plan

    @cached_property
    def _unwritten_plan(self) -> IO[bytes]:
        """A file as new as the plan would be, for a dry run, which leaves the results alone."""
        return tempfile.NamedTemporaryFile(prefix="wfrecomb-plan-")

    def _begin(self) -> Folder:
        """Lock the folder and freeze the plan, once, if Snakemake is about to run jobs.

        Input functions call this, because `onstart` never runs in an imported module.
        """
        if not self._invocation.will_run_jobs:
            return self._folder
        if (root := self._folder.root.resolve()) not in self._begun:
            try:
                if not self.launched:
                    self._locks.enter_context(self._folder.lock())
                timed = with_timings(self.project, root, measure=True)
                self._begun[root] = replace(self._folder, project=timed)
                freeze(Launch(self._begun[root], self._invocation.is_simulation_forced))
            except (RunError, OSError) as error:
                _fail(error)
            for remark in self.project.remarks():
                tell(remark)
        self.resources.project = self._begun[root].project
        return self._begun[root]

    def start(self) -> None:
        pass_on_signals()

    def finish(self) -> None:
        if not self.launched:
            Folder(self.project, self._folder.root).show()


def _make_python_callable() -> None:
    """Snakemake puts sys.executable into shell commands unquoted, so a space in it breaks them."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", os.defpath)])


def _project(files: list[Path], given: dict[str, Any]) -> Project:
    """Files are read again by our own reader: Snakemake's takes 0011 for 9, and merges defaults."""
    if "configfile" in given:
        files = [Path(given.pop("configfile"))]
    elif not files and "sweeps" not in given:
        files = [Path(snakefile()).parent / "config" / "config.yaml"]
        if not files[0].exists():
            raise InputError(
                "No config was given. Pass --configfile, or a module's `configfile` key."
            )
    return load_project(files, given)


def _fail(error: Exception) -> NoReturn:
    """Snakemake would wrap an exception in a traceback."""
    print(f"Error: {error}", file=sys.stderr, flush=True)
    os._exit(2 if isinstance(error, InputError) else 1)
