"""A launch: the plan, with the inputs that it has read, frozen in the results folder.

A job on a cluster reads the Snakefile anew, perhaps hours later. It takes its plan from here, and
never from the config or the input files, which may have been edited meanwhile.
"""

import os
import pickle
import time
import uuid
from dataclasses import dataclass, field, replace
from pathlib import Path

from wfrecomb.errors import RunError
from wfrecomb.fingerprints import source_fingerprint
from wfrecomb.pipeline.folder import OWN, Folder
from wfrecomb.report.files import write_whole
from wfrecomb.store.archive import check_file_system

PLAN = f"{OWN}/launch.pickle"


@dataclass(frozen=True, repr=False)
class Launch:
    folder: Folder
    afresh: bool = False  # whether a sweep that is simulated first loses its finished work
    # It also keeps Snakemake from taking a new plan for the last one, by its checksum.
    id: str = field(default_factory=lambda: uuid.uuid4().hex)


def freeze(launch: Launch) -> None:
    """Only for the holder of the folder's lock. It changes no simulated data."""
    folder, project = launch.folder, launch.folder.project
    for name in project.folders:
        folder.claim(name)
    for name in project.plans:
        if launch.afresh or not folder.is_current("store", name):
            check_file_system(folder.work(name), folder.store(name))
    folder.remember()
    if project.style_file is not None:
        style = (folder.root / OWN / "launch.mplstyle").absolute()
        write_whole(style, project.style_file)
        project = replace(project, style=str(style))
    launch = replace(launch, folder=Folder(project, folder.root))  # jobs look for themselves
    write_whole(folder.root / PLAN, _header() + pickle.dumps(launch))
    # Snakemake runs a job only if the plan is newer than its outputs, whatever clock dated them.
    launched = (folder.root / PLAN).stat().st_mtime
    for path in folder.outputs():
        if path.exists() and path.stat().st_mtime >= launched:
            os.utime(path, (time.time(), launched - 2))


def thaw(path: Path) -> Launch:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise RunError(
            f"This job cannot read its plan ({error}). The nodes must see the results folder."
        ) from None
    if not data.startswith(_header()):
        raise RunError(
            f"{path.absolute()} was written by another wfrecomb than this job has. Install the "
            "same version on every node, and run the same command again."
        )
    launch: Launch = pickle.loads(data.removeprefix(_header()))
    return launch


def _header() -> bytes:
    return f"wfrecomb {source_fingerprint('')}\n".encode()
