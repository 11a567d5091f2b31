"""How long a run will keep its user waiting. The figures are timings on a recent server."""

from wfrecomb.execution.compiling import uncompiled
from wfrecomb.execution.tasks import seconds_of
from wfrecomb.pipeline.folder import Folder
from wfrecomb.store.journal import Journal

_START, _A_SWEEP, _A_FIGURE, _A_KERNEL, _CONTROLS = 3.0, 1.5, 0.8, 2.0, 15.0  # seconds
_A_CELL_AND_CLAIM, _A_BYTE = 2e-4, 5e-8  # to judge, and to pack
_OTHER_FIGURES = 2


def seconds_to_wait(folder: Folder, cores: int) -> float:
    """For what the folder lacks, on this machine."""
    project, serial, shared = folder.project, _START, 0.0
    kernels = set()
    for name, plan in project.plans.items():
        if not folder.is_current("store", name):
            journal = Journal(folder.work(name))
            for run, weight in plan.typical_runs():
                gaps = journal.gaps(run.key, run.samples)
                shared += weight * sum(seconds_of(run, gap) for gap in gaps)
            kernels |= {(run.name, run.setting.model.description) for run in uncompiled(plan)}
            serial += _A_BYTE * project.budgets[name].disk
        if not folder.is_current("figures", name):
            serial += _A_CELL_AND_CLAIM * plan.cells * len(plan.claims)
            serial += _A_SWEEP / min(cores, len(project.plans))
            shared += _A_FIGURE * (len(plan.claims) + _OTHER_FIGURES)
    if project.config.controls and not folder.is_current("controls"):
        shared += _CONTROLS
    return serial + (shared + _A_KERNEL * len(kernels)) / cores
