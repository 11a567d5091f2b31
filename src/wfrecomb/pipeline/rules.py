"""What the Snakefile asks of the package, so that its rules stay thin."""

import os
import shlex
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, NoReturn

from wfrecomb import snakefile
from wfrecomb.errors import InputError, RunError
from wfrecomb.pipeline.folder import Folder
from wfrecomb.pipeline.invocation import Invocation
from wfrecomb.pipeline.job import Job
from wfrecomb.pipeline.launch import Launch, freeze, thaw
from wfrecomb.pipeline.processes import pass_on_signals
from wfrecomb.pipeline.project import Project, load_project
from wfrecomb.pipeline.resources import Resources
from wfrecomb.pipeline.timings import with_timings
from wfrecomb.report.terminal import tell


class Workflow:
    """`launched` is set by `wfrecomb run`, which has already loaded and locked the folder."""

    launched: Folder | None = None
    # By results folder, since each `use rule` of an imported module reads the Snakefile again.
    _launches: ClassVar[dict[Path, Launch]] = {}
    _locks = ExitStack()  # held until the process ends

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        _make_python_callable()
        self._invocation = invocation = Invocation(workflow, config)
        given = dict(invocation.config)
        self._results = Path(given.pop("results", "results"))  # before a module's prefix
        root = invocation.prefixed(self._results)
        try:
            if invocation.is_job:
                self._launch = thaw(root)
            elif self.launched:
                self._launch = Launch(self.launched)
            else:
                self._launch = Launch(Folder(_project(invocation.config_files, given), root))
                self._launch.folder.check()
        except (InputError, RunError) as error:
            _fail(error)
        self.project = self._launch.folder.project
        self.resources = Resources(self.project)

    def path(self, pattern: str) -> str:
        """In the results folder."""
        return str(self._results / pattern)

    def current(self, pattern: str) -> Callable[[Any], list[str]]:
        """An input function for the files that fit `pattern` under the present config.

        A wildcard that the rule does not have takes every value: {sweep} each sweep, and {part}
        each job of a sweep. {token} stands for all that the file depends on.
        """
        stage = Path(pattern).name.partition(".")[0]
        config = self.project.config
        everything = [
            *self.project.plans,
            *(["controls"] * (config.controls and stage == "gallery")),
        ]

        def files(wildcards: Any) -> list[str]:
            folder, found = self._begin().folder, []
            for name in [wildcards.sweep] if wildcards.get("sweep") else everything:
                token = "{token}" in pattern and folder.token(stage, name)
                if stage == "simulated":  # the store is made from parts of its own name
                    token = wildcards.token
                for part in range(config.sweeps[name].jobs if "{part}" in pattern else 1):
                    found.append(self.path(pattern.format(sweep=name, token=token, part=part)))
            return list(dict.fromkeys(found))

        return files

    def plan(self, wildcards: Any) -> list[str]:
        """The input of the first rules. It is no file, since the tokens stand for its content."""
        self._begin()
        return []

    def job(self, stage: str) -> Callable[[Any], Job]:
        def job(wildcards: Any) -> Job:
            launch = self._begin()
            return Job(stage, launch.pickled_folder, os.getpid())

        return job

    def _begin(self) -> Launch:
        """Lock the folder and freeze the plan, once, if Snakemake is about to run jobs.

        Input functions call this, because `onstart` never runs in an imported module.
        """
        if not self._invocation.will_run_jobs:
            return self._launch
        folder = self._launch.folder
        if (root := folder.root.resolve()) not in self._launches:
            try:
                if not self.launched:
                    self._locks.enter_context(folder.lock())
                folder = replace(folder, project=with_timings(self.project, root, measure=True))
                self._launches[root] = freeze(Launch(folder), self._invocation.is_simulation_forced)
            except (RunError, OSError) as error:
                _fail(error)
            for remark in self.project.remarks():
                tell(remark)
        self.resources.project = self._launches[root].folder.project
        return self._launches[root]

    def start(self) -> None:
        pass_on_signals()

    def finish(self) -> None:
        if not self.launched:
            Folder(self.project, self._launch.folder.root).show()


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
