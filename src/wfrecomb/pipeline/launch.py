"""A launch: the plan, with the inputs that it has read, frozen in the results folder.

A job on a cluster reads the Snakefile anew, perhaps hours later. It takes its plan from here, and
never from the config or the input files, which may have been edited meanwhile.
"""

import pickle
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from wfrecomb.errors import RunError
from wfrecomb.fingerprints import source_fingerprint
from wfrecomb.pipeline.folder import OWN, Folder
from wfrecomb.store.journal import journal_files


@dataclass(frozen=True, repr=False)
class Launch:
    folder: Folder

    @cached_property
    def pickled_folder(self) -> bytes:
        return pickle.dumps(self.folder)


def frozen_path(root: Path) -> Path:
    return root / OWN / "launch.pickle"


def freeze(launch: Launch, afresh: bool = False) -> Launch:
    """Only for the holder of the folder's lock. Returns the launch as its jobs will find it.

    What starts `afresh` loses its finished work now, so that a stopped run cannot fall back on it.
    """
    folder, project = launch.folder, launch.folder.project
    folder.remember()
    for name in project.plans:
        folder.claim(name)
        folder.stored(name)  # its name is settled now, and jobs need not check the store again
        if afresh:
            for stage in ("stored", "simulated"):
                for marker in folder.work(name).glob(f"{stage}.*"):
                    marker.unlink()
            for journal in journal_files(folder.work(name)):
                journal.unlink()
    if project.style_file is not None:
        style = (folder.root / OWN / "launch.mplstyle").absolute()
        _write_whole(style, project.style_file)
        launch = replace(launch, folder=replace(folder, project=replace(project, style=str(style))))
    _write_whole(frozen_path(folder.root), _header() + pickle.dumps(launch))
    return launch


def thaw(root: Path) -> Launch:
    path = frozen_path(root)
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


def _write_whole(path: Path, data: bytes) -> None:
    aside = path.with_name(f"{path.name}.partial")
    aside.write_bytes(data)
    aside.replace(path)
