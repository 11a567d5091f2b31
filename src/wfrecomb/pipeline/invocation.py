"""How Snakemake was started. It has no public way to ask, so this module reads its internals."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any


class Invocation:
    """Made while the Snakefile is read. Its properties hold once the rules' inputs are sought."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._modifier = workflow, workflow.modifier
        self.is_job: bool = not workflow.is_main_process
        self.uses_storage: bool = workflow.storage_settings.default_storage_provider is not None
        is_module = not self._modifier.is_main_snakefile()
        settings = workflow.config_settings
        self.config_files = [] if is_module else [Path(path) for path in settings.configfiles]
        self.config: Mapping[str, Any] = config if is_module else settings.config or {}

    def prefixed(self, folder: Path) -> Path:
        """Where a folder of outputs is, after a module's `prefix` or `replace_prefix`."""
        return Path(self._modifier.modify_path(str(folder / "report.html"))).parent

    @property
    def will_run_jobs(self) -> bool:
        """Not in a job, or for --dry-run, --touch, --report, --summary and the like."""
        workflow = self._workflow
        if self.is_job or workflow.execution_settings is None:
            return False
        return not (workflow.dryrun or workflow.touch)

    @property
    def is_simulation_forced(self) -> bool:
        settings = self._workflow.dag_settings
        return settings.forceall or self._modifier.modify_rulename("simulate") in settings.forcerun
