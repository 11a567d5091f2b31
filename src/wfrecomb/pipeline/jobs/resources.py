"""What each rule asks a job system for, from the plan's estimates."""

import math
from dataclasses import dataclass
from typing import Any

from wfrecomb.execution.compiling import uncompiled
from wfrecomb.pipeline.project import Project
from wfrecomb.sweep.budget import Budget

_SECONDS_A_THREAD = 4  # of work, below which another thread is not worth reserving
_DISK_A_PACKER = 4e8  # likewise, in bytes of journal and store
_BLOCKS_A_PACKER = 16_000
_OTHER_FIGURES, _BYTES_A_FIGURE = 2, 1.5e8
_COMPILERS = 4
_MOST_THREADS, _MOST_PACKERS = 256, 16
_MEMORY_MARGIN, _TIME_MARGIN = 1.5, 3  # the second is for slower machines
_START_MINUTES = 10  # to load the libraries and compile the kernels


@dataclass(repr=False)
class Resources:
    project: Project  # replaced once a launch has timed its simulators

    def simulation_threads(self, wildcards: Any) -> int:
        """As many as the sweep can use. Snakemake lowers this to --cores."""
        if self.project.config.cluster.kind != "local":
            return 1
        threads = min(math.ceil(self._seconds(wildcards) / _SECONDS_A_THREAD), _MOST_THREADS)
        return max(
            threads, min(len(uncompiled(self.project.plans[wildcards.sweep])), _COMPILERS), 1
        )

    def simulation_minutes(self, wildcards: Any, threads: int) -> int:
        return _START_MINUTES + math.ceil(_TIME_MARGIN * self._seconds(wildcards) / threads / 60)

    def simulation_mb(self, wildcards: Any, threads: int) -> int:
        return _mb(self.project.budgets[wildcards.sweep].memory(threads))

    def packing_threads(self, wildcards: Any) -> int:
        budget = self.project.budgets[wildcards.sweep]
        worthwhile = budget.disk / _DISK_A_PACKER + budget.blocks / _BLOCKS_A_PACKER
        return min(int(worthwhile), _MOST_PACKERS) or 1

    def packing_mb(self, wildcards: Any, threads: int) -> int:
        return _mb(self.project.budgets[wildcards.sweep].packing_memory(threads))

    def drawing_threads(self, wildcards: Any) -> int:
        """About one for each figure."""
        return len(self.project.plans[wildcards.sweep].claims) + _OTHER_FIGURES

    def drawing_mb(self, wildcards: Any, threads: int) -> int:
        return self.result_mb(wildcards) + _mb((threads - 1) * _BYTES_A_FIGURE)

    def result_minutes(self, wildcards: Any) -> int:
        minutes = sum(each.blocks / 5000 + each.disk / 1e9 for each in self._budgets(wildcards))
        return _START_MINUTES + math.ceil(minutes)

    def result_mb(self, wildcards: Any) -> int:
        return _mb(max(budget.result_memory for budget in self._budgets(wildcards)))

    def _seconds(self, wildcards: Any) -> float:
        jobs = self.project.plans[wildcards.sweep].sweep.jobs
        return self.project.budgets[wildcards.sweep].seconds / jobs

    def _budgets(self, wildcards: Any) -> list[Budget]:
        name, budgets = wildcards.get("sweep"), self.project.budgets
        return [budgets[name]] if name else list(budgets.values())


def _mb(memory: float) -> int:
    return math.ceil(_MEMORY_MARGIN * memory / 1e6)
